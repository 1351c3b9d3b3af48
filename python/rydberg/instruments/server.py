# SPDX-License-Identifier: GPL-3.0-or-later
"""A virtual generator's raw SCPI socket, on loopback only, and the faults that it can be given."""

import contextlib
import os
import select
import socket
import threading
import time

from ..common.errors import RydbergError
from .scpi import ScpiError
from .virtual_generator import VirtualGenerator

LOOPBACK = "127.0.0.1"
FAULTS = ("clamp", "late", "slow", "silent", "disconnect", "gone")
# In s: the longest that a late answer is held, and what each one takes once they are slow
_LATE, _SLOW = 10.0, 0.1
_LONGEST_MESSAGE = 4096


def _hang_up(connection: socket.socket) -> None:
    """Unlike close, this also wakes the thread that waits on it."""
    with contextlib.suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)


class Server:
    """Serves until `close`. A `fault` comes when the centre is set for the `fault_after`th time."""

    def __init__(
        self, generator: VirtualGenerator, port: int, fault: str | None = None, fault_after: int = 1
    ) -> None:
        self._generator, self._fault, self._fault_after = generator, fault, fault_after
        self._lock = threading.Lock()
        self._connections: set[socket.socket] = set()
        self._has_struck = False
        try:
            self._listener = socket.create_server((LOOPBACK, port))
        except OSError as error:
            cause = os.strerror(error.errno or 0)
            raise RydbergError(
                f"cannot listen on port {port}: {cause}; give another --port"
            ) from None
        self.resource = f"TCPIP::{LOOPBACK}::{self._listener.getsockname()[1]}::SOCKET"
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self) -> None:
        with contextlib.suppress(OSError):
            while True:
                connection, _ = self._listener.accept()
                self._connections.add(connection)
                threading.Thread(target=self._serve, args=[connection], daemon=True).start()

    def _serve(self, connection: socket.socket) -> None:
        with contextlib.suppress(OSError), connection, connection.makefile("rb") as stream:
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
            is_overrun = False
            while line := stream.readline(_LONGEST_MESSAGE):
                if not line.endswith(b"\n"):
                    is_overrun = True
                elif is_overrun:
                    is_overrun = False
                    self._generator.interpreter.report(ScpiError(-363))
                elif answer := self._run(line.decode("ascii", "replace"), connection):
                    connection.sendall(f"{answer}\n".encode())
        self._connections.discard(connection)

    def _run(self, message: str, connection: socket.socket) -> str | None:
        with self._lock:
            if self._has_struck and self._fault == "silent":
                return None
            answer = self._generator.run(message)
            if not self._has_struck and self._generator.moves >= self._fault_after:
                self._has_struck = True
                self._strike(connection)
            if self._has_struck and self._fault == "slow":
                time.sleep(_SLOW)
            return answer

    def _strike(self, connection: socket.socket) -> None:
        if self._fault == "clamp":
            self._generator.halve_deviation()
        elif self._fault == "late":  # at the worst time, just ahead of the next query's answer
            select.select([connection], [], [], _LATE)
        elif self._fault == "disconnect":
            _hang_up(connection)
        elif self._fault == "gone":
            self.close()

    def close(self) -> None:
        """Stop listening, and end every session."""
        _hang_up(self._listener)
        self._listener.close()
        for connection in list(self._connections):
            _hang_up(connection)
