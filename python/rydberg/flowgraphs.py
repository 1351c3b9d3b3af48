# SPDX-License-Identifier: GPL-3.0-or-later
"""What the module's flowgraphs share."""

import threading
from collections.abc import Callable, Iterator

import pmt
from gnuradio import gr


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


class message_sink(gr.basic_block):
    """A block that handles every message sent to its one port, the very last too."""

    def __init__(self, name: str, port: str) -> None:
        gr.basic_block.__init__(self, name, in_sig=None, out_sig=None)
        self._port = pmt.intern(port)
        self.message_port_register_in(self._port)
        self.set_msg_handler(self._port, self._handle)

    def _handle(self, message: pmt.pmt_base) -> None:
        raise NotImplementedError

    def stop(self) -> bool:
        """Handle what is still queued: the scheduler may end a block with messages waiting."""
        while not self.empty_p(self._port):
            self._handle(self.delete_head_nowait(self._port))
        return True
