# SPDX-License-Identifier: GPL-3.0-or-later
"""Running a flowgraph that has to stop when it is told to, whatever its source is doing."""

import math
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any

from gnuradio import gr

from ..common.errors import RydbergError, warn

# All times are in seconds. Ctrl-C must end a command within one, and it waits for at most a tick,
# the draining of the buffers and the stop of the threads.
_TICK, _DRAIN, _STOP = 0.05, 0.25, 0.2
# A start that takes longer is given up, and a source that is silent for longer is warned of. Both
# are empirical: they trade a false alarm on a slow computer against the user's wait.
_LONGEST_START, _SILENCE = 20.0, 3.0

# Flowgraphs that did not stop. They are kept, since a top block's destructor waits for its threads.
_stuck: list[gr.top_block] = []


def any_stuck() -> bool:
    """Tell whether a block still hangs in a call, so that the process can only be cut off."""
    return bool(_stuck)


def note_signals(noted: list[int]) -> dict[int, Any]:
    """Have Ctrl-C, SIGTERM and a hang-up only add to a list. Return the handlers that they had."""
    # SIGHUP stays ignored under nohup.
    caught = [signal.SIGINT, signal.SIGTERM]
    caught += [signal.SIGHUP] if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN else []
    return {s: signal.signal(s, lambda number, _: noted.append(number)) for s in caught}


def _start(top: gr.top_block, signals: list[int], longest: float) -> bool:
    """Start, and tell whether that was done before a signal came.

    If a block's start() throws, as gr-uhd's does when the radio gives it no stream, GNU Radio logs
    the error and waits for ever.
    """
    started: Future[None] = Future()

    def start() -> None:
        try:
            started.set_result(top.start())
        except Exception as error:  # raised again in the caller's thread
            started.set_exception(error)

    threading.Thread(target=start, daemon=True).start()
    deadline = time.monotonic() + longest
    while not wait([started], _DRAIN).done:
        if signals or time.monotonic() > deadline:
            _stuck.append(top)
            if signals:
                return False
            raise RydbergError(
                f"the flowgraph has not started in {longest:g} s; any error above names the cause"
            )
    started.result()
    return True


def run_live(
    top: gr.top_block,
    tick: Callable[[], None],
    drain: Callable[[], None] | None = None,
    is_done: Callable[[], bool] = lambda: False,
    pause: Callable[[float], None] | None = None,
) -> bool:
    """Run to the end, or until Ctrl-C, SIGTERM or a hang-up, and tell whether it was the latter.

    `tick` is called many times a second. `drain` is to end the stream at its source, so that
    what has been received is still decoded. `is_done` tells of an end that the scheduler misses:
    it ends a source only once its buffer is full, which a silent one's never is. `pause` is to
    spend the seconds between two ticks, as a window must.
    """
    ended = threading.Event()
    signals: list[int] = []

    def await_end() -> None:
        top.wait()
        ended.set()

    before = note_signals(signals)
    try:
        if not _start(top, signals, _LONGEST_START):
            return True
        threading.Thread(target=await_end, daemon=True).start()
        try:
            while not signals and not is_done() and not ended.wait(0 if pause else _TICK):
                tick()
                if pause:
                    pause(_TICK)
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


class Watchdog:
    """Warns when a count has stood still for some seconds, once each time."""

    def __init__(self, problem: str, cure: str = "") -> None:
        self._message = f"{problem} for {_SILENCE:g} s; still waiting{cure}"
        self._count, self._deadline = 0.0, time.monotonic() + _SILENCE

    def see(self, count: float) -> None:
        """Take the count as it is now."""
        if count > self._count:
            self._count, self._deadline = count, time.monotonic() + _SILENCE
        elif time.monotonic() > self._deadline:
            warn(self._message)
            self._deadline = math.inf
