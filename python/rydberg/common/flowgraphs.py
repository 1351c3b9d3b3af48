# SPDX-License-Identifier: GPL-3.0-or-later
"""What the module's flowgraphs share."""

import threading
from collections.abc import Callable, Iterator
from typing import Any, ClassVar

import pmt
from gnuradio import gr

from .._blocks import owners

# GNU Radio warns of a buffer that is no whole number of 4096-byte pages. This many vectors of
# 8-byte samples always are.
VECTOR_BUFFER = 512


def smooth_numbers(limit: float) -> Iterator[int]:
    """Yield the numbers up to `limit` with no prime factor above 5, which FFTs are fast at."""
    fives = 1
    while fives <= limit:
        threes = fives
        while threes <= limit:
            twos = threes
            while twos <= limit:
                yield twos
                twos *= 2
            threes *= 3
        fives *= 5


def run(top: gr.top_block, progress: Callable[[], None] | None = None) -> None:
    """Run a flowgraph to its end. Unlike top.run(), this lets Ctrl-C through to the caller."""
    ended = threading.Event()

    def wait() -> None:
        top.wait()
        ended.set()

    top.start()
    threading.Thread(target=wait, daemon=True).start()
    try:
        while not ended.wait(0.25):
            if progress:
                progress()
    finally:
        top.stop()
        ended.wait()


class python_block(gr.basic_block):
    """A block that lives as long as its flowgraph, whether or not the user keeps a reference.

    GNU Radio holds none to a block written in Python, and crashes if it is collected.
    """

    _in_use: ClassVar[set["python_block"]] = set()

    def __init__(self, name: str, in_sig: Any, out_sig: Any) -> None:
        super().__init__(name, in_sig=in_sig, out_sig=out_sig)
        self._unconnected = owners(self.gateway)
        # Nothing signals that a flowgraph is gone, so each new block releases those that have no
        # more C++ owners than before they were connected.
        for block in list(self._in_use):
            if owners(block.gateway) <= block._unconnected:
                self._in_use.discard(block)

    def to_basic_block(self) -> Any:
        """Give the C++ block, which GNU Radio asks for when it makes a connection."""
        self._in_use.add(self)
        return super().to_basic_block()


class message_sink(python_block):
    """A block that handles every message sent to its ports, the very last too."""

    def __init__(self, name: str, *ports: str) -> None:
        super().__init__(name, in_sig=None, out_sig=None)
        self._ports = [pmt.intern(port) for port in ports]
        for port in self._ports:
            self.message_port_register_in(port)
            self.set_msg_handler(port, self._handle)

    def _handle(self, message: pmt.pmt_base) -> None:
        raise NotImplementedError

    def stop(self) -> bool:
        """Handle what is still queued: the scheduler may end a block with messages waiting."""
        for port in self._ports:
            while not self.empty_p(port):
                self._handle(self.delete_head_nowait(port))
        return True
