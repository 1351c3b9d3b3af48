# SPDX-License-Identifier: GPL-3.0-or-later
"""Running a flowgraph that has to stop when it is told to, whatever its source is doing."""

import signal
import threading
import time
from collections.abc import Callable

from gnuradio import gr

# In seconds. The last two, and a tick, stay well within the second that a stop may take.
_TICK, _DRAIN, _STOP = 0.05, 0.25, 0.2

# Flowgraphs that did not stop. To collect one would be to wait for it.
_stuck: list[gr.top_block] = []


def any_stuck() -> bool:
    """Tell whether a block still hangs in a call, so that the process can only be cut off."""
    return bool(_stuck)


def run_live(
    top: gr.top_block,
    tick: Callable[[], None],
    drain: Callable[[], None] | None = None,
    is_done: Callable[[], bool] = lambda: False,
) -> bool:
    """Run to the end, or until Ctrl-C, SIGTERM or a hang-up, and tell whether it was the latter.

    `tick` is called many times a second. `drain` is to end the stream at its source, so that
    what has been received is still decoded. `is_done` tells of an end that the scheduler misses:
    it ends a source only once its buffer is full, which a silent one's never is.
    """
    ended, signals = threading.Event(), []

    def wait() -> None:
        top.wait()
        ended.set()

    # One that the caller has set to be ignored, as nohup does, stays so.
    caught = [signal.SIGINT, signal.SIGTERM]
    caught += [signal.SIGHUP] if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN else []
    before = {s: signal.signal(s, lambda number, _: signals.append(number)) for s in caught}
    try:
        top.start()
        threading.Thread(target=wait, daemon=True).start()
        try:
            while not signals and not is_done() and not ended.wait(_TICK):
                tick()
        finally:
            if drain:
                drain()
                ended.wait(_DRAIN)
            top.stop()
            if not ended.wait(_STOP):
                _stuck.append(top)
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
    return bool(signals)


class Every:
    """Is true once in each interval of the wall clock, from the first one's end."""

    def __init__(self, seconds: float) -> None:
        self._seconds, self._next = seconds, time.monotonic() + seconds

    def __bool__(self) -> bool:
        if (now := time.monotonic()) < self._next:
            return False
        self._next = now + self._seconds
        return True
