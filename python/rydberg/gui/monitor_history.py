# SPDX-License-Identifier: GPL-3.0-or-later
"""What the monitor's window shows: the recent past of the band, kept as bands and not as pixels.

So it can be drawn at any zoom, and corrected when an emission is reported, placed or ended.
"""

import collections
import math
import threading
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..common.units import decibels
from ..monitoring.band import extent
from ..monitoring.emission import Emission

# The rows of the waterfall.
ROWS = 300
# The emissions that stay in the table after their end.
_MOST_ENDED = 60
# The maximum hold has at most so many bands. Their edges start on a grid of so many Hz.
_MOST_HELD, _FINEST_GRID = 2048, 16.0
# The time constant in s of the floor, which differs from step to step.
_SMOOTHING = 0.5


class Mark(NamedTuple):
    """An emission's band in Hz, and its level in dB."""

    edges: tuple[float, float]
    level: float
    ambiguous: bool

    @classmethod
    def of(cls, emission: Emission, amplitude: float | None = None) -> "Mark":
        """Return that of an emission, at its own amplitude or at another."""
        edges = extent(emission)
        if not math.isfinite(sum(edges)):
            raise ValueError("an emission with no frequency")
        level = decibels((emission.amplitude if amplitude is None else amplitude) ** 2)
        return cls(edges, min(max(level, -300.0), 300.0), emission.ambiguous)


@dataclass
class Row:
    """One row of the waterfall: the emissions by their ids, and whether some may be missing."""

    marks: dict[int, Mark] = field(default_factory=dict)
    overload: bool = False


class MaxHold:
    """The highest level that each frequency has had. When it is full, its grid gets coarser."""

    def __init__(self) -> None:
        self._grid = _FINEST_GRID
        self._levels: dict[tuple[int, int, bool], float] = {}
        self.changes = 0

    def add(self, mark: Mark) -> None:
        """Raise the levels of a band."""
        key = math.floor(mark.edges[0] / self._grid), math.floor(mark.edges[1] / self._grid)
        if mark.level > self._levels.get((*key, mark.ambiguous), -math.inf):
            self._levels[(*key, mark.ambiguous)] = mark.level
            self.changes += 1
        while len(self._levels) > _MOST_HELD:
            rising = sorted(self._levels.items(), key=lambda item: item[1])
            self._levels = {(a // 2, b // 2, kind): level for (a, b, kind), level in rising}
            self._grid *= 2

    def marks(self) -> list[Mark]:
        """Return the bands that are held."""
        return [
            Mark((low * self._grid, (high + 1) * self._grid), level, ambiguous)
            for (low, high, ambiguous), level in self._levels.items()
        ]


class History:
    """Follows a monitor's messages. Whoever reads it from another thread holds `lock`."""

    def __init__(self, seconds: float) -> None:
        self.lock, self.seconds, self.period = threading.RLock(), seconds, seconds / ROWS
        self.messages = 0
        self.band: tuple[float, float] | None = None
        self.floor = np.empty(0)
        """In dB, at evenly spaced frequencies over the band."""
        self._restart()

    def _restart(self) -> None:
        self.time, self._last_status = 0.0, 0.0
        self.last_step_seen = 0.0
        self.overload, self.overloads = False, 0
        self.on: dict[int, Emission] = {}
        self.ended: collections.deque[Emission] = collections.deque(maxlen=_MOST_ENDED)
        self.rows: dict[int, Row] = {}
        self.changed_rows: set[int] = set(range(1 - ROWS, 1))
        """The numbers of those that the reader has to draw again. It clears this."""
        self.hold, self._held_since = MaxHold(), 0.0

    @property
    def newest_row(self) -> int:
        """The number of the row that holds the present."""
        return math.floor(self.time / self.period)

    def _rows(self, start: float, stop: float) -> list[Row]:
        """Return those that are still shown of some time, and note them as changed."""
        first = max(math.floor(start / self.period), self.newest_row - ROWS + 1)
        numbers = range(first, min(math.floor(stop / self.period), self.newest_row) + 1)
        self.changed_rows.update(numbers)
        return [self.rows.setdefault(number, Row()) for number in numbers]

    def _advance(self, time: float) -> None:
        before, self.time = self.newest_row, max(self.time, time)
        self._rows((before + 0.5) * self.period, self.time)
        for number in range(before - ROWS + 1, min(self.newest_row - ROWS, before) + 1):
            self.rows.pop(number, None)
            self.changed_rows.discard(number)

    def add(self, message: dict[str, Any]) -> None:
        """Take an event or a status."""
        with self.lock:
            if not math.isfinite(message["time"]):
                raise ValueError("a message with no time")
            (self._add_event if "event" in message else self._add_status)(message)
            self.messages += 1

    def _add_status(self, status: dict[str, Any]) -> None:
        emissions = [Emission.from_dict(facts) for facts in status["emitters"]]
        if status["time"] < self._last_status:  # the flowgraph was started again
            self._restart()
        self._advance(status["time"])
        since, self._last_status = self._last_status, status["time"]
        self.band, self.overload = (status["low"], status["high"]), status["overload"]
        floor = np.asarray(status["floor"], float)
        if len(floor) and np.all(floor > 0) and np.all(np.isfinite(floor)):
            levels = 20 * np.log10(floor)
            before = self.floor if len(self.floor) == len(levels) else levels
            self.floor = levels + (before - levels) * math.exp(
                (since - status["time"]) / _SMOOTHING
            )
        if status["step"] is not None:
            self.last_step_seen = status["time"]
        # The two ports keep no order between them, so only the events say what is on.
        marks = {e.id: Mark.of(e) for e in emissions if self._is_current(e)}
        self.on |= {e.id: e for e in emissions if e.id in marks}
        for row in self._rows(since, status["time"]):
            row.overload |= self.overload
            for id_, mark in marks.items():
                row.marks[id_] = max(mark, row.marks.get(id_, mark), key=lambda m: m.level)
        for mark in marks.values():
            if not mark.ambiguous:
                self.hold.add(mark)

    def _is_current(self, emission: Emission) -> bool:
        known = self.on.get(emission.id)
        return known is not None and (known.ambiguous or not emission.ambiguous)

    def _add_event(self, event: dict[str, Any]) -> None:
        kind = event["event"]
        self._advance(event["time"])
        if kind in ("overload", "recovered"):
            self.overloads += kind == "overload"
            for row in self._rows(event["start"], event.get("stop") or self.time):
                row.overload = True
            return
        emission = Emission.from_dict(event)
        mark, stop = Mark.of(emission), self.time if emission.stop is None else emission.stop
        for row in self._rows(stop + self.period, self.time):
            row.marks.pop(emission.id, None)
        for row in self._rows(emission.start, stop):
            known = row.marks.get(emission.id, mark)
            row.marks[emission.id] = mark._replace(level=known.level) if known.ambiguous else known
        if kind != "off":
            self.on[emission.id] = emission
            return
        self.on.pop(emission.id, None)
        self.ended.appendleft(emission)
        if emission.start >= self._held_since:  # or its peak may be from before
            self.hold.add(Mark.of(emission, emission.peak_amplitude))

    def clear_hold(self) -> None:
        """Start the maximum hold again."""
        with self.lock:
            self.hold, self._held_since = MaxHold(), self.time
            self.messages += 1
