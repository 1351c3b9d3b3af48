# SPDX-License-Identifier: GPL-3.0-or-later
"""A VISA session in which no answer is taken for that of another query.

It opens the one resource that it is given. It never lists resources, since that broadcasts.
"""

import contextlib
import re
import time
from collections.abc import Iterator
from typing import Any

from ..common.errors import RydbergError
from ..common.packages import package

_EXAMPLES = "TCPIP::HOST::5025::SOCKET, TCPIP::HOST::INSTR or GPIB0::28::INSTR"
# No error queue is so long, so an instrument that gives more is not emptying it.
_MOST_ERRORS = 200
# The most answers that can stand before the one that marks the end of the old ones
_MOST_STALE = 8
# Far above any answer to these queries. It ends a read from something that streams.
_LONGEST_ANSWER = 4096
_ROUND_TRIP = 0.02  # s, ample on a local network


class InstrumentError(RydbergError):
    """What an instrument did wrong. The message goes on from the instrument's name."""


class LostError(InstrumentError):
    """The session is of no more use."""


class NoAnswerError(InstrumentError):
    """The instrument let the timeout pass."""


def _cause(error: Exception) -> str:
    return getattr(error, "strerror", None) or " ".join(str(error).split()) or type(error).__name__


def _manager(visa: Any) -> Any:
    """Return that of a maker's VISA library if one is installed, and otherwise pyvisa-py's."""
    try:
        return visa.ResourceManager()
    except (ValueError, OSError) as error:
        package("pyvisa_py", "--generator")
        raise RydbergError(f"PyVISA cannot load its VISA library: {_cause(error)}") from None


def is_error(entry: str) -> bool:
    """Tell an entry of the error queue from the answer of an empty one."""
    return not re.match(r"[+-]?0+\s*(,|$)", entry)


class Connection:
    """Asks an instrument, one message at a time. `timeout` is in s."""

    def __init__(self, resource: str, timeout: float) -> None:
        self._visa = package("pyvisa", "--generator")
        self._resource, self._timeout = resource.strip(), timeout
        self._manager = _manager(self._visa)
        self._session: Any = None
        self._is_behind = False
        self.identity = ""
        self._check_name()

    def _check_name(self) -> None:
        try:
            kind = self._manager.resource_info(self._resource).interface_type
        except (ValueError, IndexError, self._visa.Error):
            kind = None
        port = re.search(r"([^:]*)::SOCKET$", self._resource, re.IGNORECASE)
        has_bad_port = port and not (port[1].isdecimal() and 0 < int(port[1]) < 1 << 16)
        is_pattern = re.search(r"[*?]", self._resource)
        if kind in (None, self._visa.constants.InterfaceType.unknown) or has_bad_port or is_pattern:
            raise RydbergError(f"'{self._resource}' is no VISA resource; write it like {_EXAMPLES}")

    @contextlib.contextmanager
    def _transfer(self, message: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # the backends raise anything, down to a bare Exception
            timeout = self._visa.constants.StatusCode.error_timeout
            if getattr(error, "error_code", None) == timeout:
                raise NoAnswerError(
                    f"did not answer '{message}' within the --generator-timeout of "
                    f"{self._timeout:g} s"
                ) from None
            state = "has gone away" if self.identity else "cannot be reached"
            raise LostError(f"{state} ({_cause(error)})") from None

    def open(self) -> None:
        """Open a session. A later one must reach the same instrument as the first."""
        self.close()
        milliseconds = round(1e3 * self._timeout)
        with self._transfer("the connection"):
            self._session = self._manager.open_resource(
                self._resource,
                open_timeout=milliseconds,
                timeout=milliseconds,
                read_termination="\n",
                write_termination="\n",
            )
        self._is_behind = False
        identity = self.ask("*IDN?")
        if self.identity and identity != self.identity:
            raise LostError(f"now calls itself {identity[:100]!r}")
        self.identity = identity

    def close(self) -> None:
        """End the session."""
        session, self._session = self._session, None
        with contextlib.suppress(Exception):  # one that is lost has nothing left to close
            session.close()

    def _write(self, message: str) -> None:
        with self._transfer(message):
            self._session.write(message)

    def _read(self, message: str) -> str:
        with self._transfer(message):
            answer = self._session.read_bytes(_LONGEST_ANSWER, break_on_termchar=True)
        return str(answer.decode("ascii", "replace").strip())

    def _catch_up(self) -> None:
        if not any(self._read("*IDN?") == self.identity for _ in range(_MOST_STALE)):
            raise LostError("gives answers that were not asked for")
        self._is_behind = False

    def ask(self, message: str) -> str:
        """Send a message that holds a query, and return the answer.

        After a timeout the answer may still come. So *IDN? is sent behind it, and the next call
        first drops everything up to the answer to that.
        """
        if self._is_behind:
            self._catch_up()
        self._write(message)
        try:
            return self._read(message)
        except NoAnswerError:
            self._is_behind = True
            if self._resource.upper().endswith("SOCKET"):
                # pyvisa-py takes a closed socket for a silent one. That shows only when it writes,
                # and only once an earlier write has been turned away.
                self._write("")
                time.sleep(_ROUND_TRIP)
            self._write("*IDN?")
            raise

    def errors(self) -> list[str]:
        """Empty the error queue, and return what it held."""
        entries: list[str] = []
        while is_error(entry := self.ask(":SYST:ERR?")):
            entries.append(entry)
            if len(entries) > _MOST_ERRORS:
                raise InstrumentError(f"reports errors without end, such as {entry}")
        return entries
