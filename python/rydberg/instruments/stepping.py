# SPDX-License-Identifier: GPL-3.0-or-later
"""Stepping a generator through an FMLO's steps, on the computer's clock. Times are in s."""

import contextlib
import itertools
import math
import statistics
import sys
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import replace

from ..common.errors import RydbergError, warn
from ..setups.schema import Fmlo
from .generator import Generator

# Each step is timed so often before the run. The median is proof against one stall of the computer.
_TRIALS = 3
# The room that is left above a time that was measured
_MARGIN = 1.25
# After a step that began late, the schedule catches up by no more than this share of a dwell at a
# time. The monitor bears 20 %.
_CATCH_UP = 0.1
# So many steps in a row that outlast the dwell are no stall of the computer.
_MOST_OVERRUNS = 10
# A smaller share of steps that are confirmed after their settling time does not harm the monitor.
_NOTABLE_SHARE = 0.05
# Beside Python's other threads, this one may need so long to send a message and see the answer.
_OWN_DELAY = 0.01
_TURN = 3e-4


@contextlib.contextmanager
def prompt_threads() -> Iterator[None]:
    """Have Python's threads take turns more often.

    By default one waits up to 5 ms for its turn after each call to the system. A message takes
    several of those, which would make a dwell uneven by more than the monitor bears.
    """
    before = sys.getswitchinterval()
    sys.setswitchinterval(_TURN)
    try:
        yield
    finally:
        sys.setswitchinterval(before)


def _in_whole_ms(seconds: float) -> float:
    return math.ceil(round(1e3 * seconds, 6)) / 1e3


def fitted(fmlo: Fmlo, confirming: float, checking: float) -> Fmlo:
    """Return an FMLO with the settling time for a generator, or refuse its dwell.

    The generator takes `confirming` to confirm a step, and `checking` until it is read back too.
    """
    settling = max(fmlo.settling, _in_whole_ms(_MARGIN * confirming))
    if (dwell := max(2 * settling, _MARGIN * checking)) > fmlo.dwell:
        raise RydbergError(
            f"the generator takes {1e3 * confirming:.1f} ms to confirm a step and "
            f"{1e3 * checking:.1f} ms with reading it back, too long for an fmlo.dwell of "
            f"{1e3 * fmlo.dwell:g} ms; add --set fmlo.dwell={math.ceil(1e3 * _MARGIN * dwell)}ms"
        )
    return replace(fmlo, settling=settling)


def tried(generator: Generator, fmlo: Fmlo, between: Callable[[], None]) -> tuple[Fmlo, float]:
    """Try every step. Return the FMLO that the generator can make, and its time to confirm one."""
    steps = list(fmlo.steps)
    confirming: list[list[float]] = [[] for _ in steps]
    checking: list[list[float]] = [[] for _ in steps]
    for _, (place, step) in itertools.product(range(_TRIALS), enumerate(fmlo.steps)):
        between()
        start = time.monotonic()
        steps[place], seconds = generator.step(step)
        confirming[place].append(seconds)
        checking[place].append(time.monotonic() - start)
    slowest = [max(map(statistics.median, times)) for times in (confirming, checking)]
    return fitted(replace(fmlo, steps=tuple(steps)), *slowest), slowest[0]


def step_until(stopping: threading.Event, generator: Generator, fmlo: Fmlo) -> None:
    """Make the steps in turn, one in each dwell."""
    due, made, unsettled, overruns = time.monotonic(), 0, 0, 0
    while not stopping.wait(max(due - time.monotonic(), 0)):
        start = time.monotonic()
        _, confirming = generator.step(fmlo.steps[made % len(fmlo.steps)])
        unsettled += confirming > fmlo.settling + _OWN_DELAY
        made, taken = made + 1, time.monotonic() - start
        overruns = overruns + 1 if taken > fmlo.dwell else 0
        if overruns == _MOST_OVERRUNS:
            raise RydbergError(
                f"{generator.name} now answers late: {overruns} steps in a row took longer than "
                f"the fmlo.dwell of {1e3 * fmlo.dwell:g} ms, and the last {1e3 * taken:.0f} ms"
            )
        due = max(due + fmlo.dwell, start + (1 - _CATCH_UP) * fmlo.dwell)
    if unsettled > max(_NOTABLE_SHARE * made, 1):
        warn(
            f"{unsettled} of {made} steps were confirmed only after the fmlo.settling of "
            f"{1e3 * fmlo.settling:g} ms; raise that, or give the computer less to do"
        )
