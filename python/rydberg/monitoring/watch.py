# SPDX-License-Identifier: GPL-3.0-or-later
"""The monitor's events over one run, handed on to whatever keeps them."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..common.wall_clock import iso_time
from .emission import Emission, Event

# A prime above the most steps of a cycle, so that the statuses which are kept are of every step.
_THINNING = 17
_MOST_FLOORS = _THINNING**2


class Watch:
    """Knows what is on, adds the time of day to each event, and ends what a run leaves open.

    It holds nothing that grows with the length of the run.
    """

    def __init__(self) -> None:
        self.on: dict[int, Emission] = {}
        self.overloaded_since: float | None = None
        self.emissions = self.overloads = 0
        self.overload_seconds = 0.0
        self.start_time: float | None = None
        """The POSIX time of the first sample, if it is known."""
        self.listeners: list[Callable[[Event], None]] = []
        """Each is given every event."""
        self.keepers: list[Callable[[Emission], None]] = []
        """Each is given every emission once, when it has ended."""
        self._floors: list[NDArray[np.float64]] = []
        self._band = 0.0, 0.0
        self._statuses, self._stride = 0, 1

    def datetime(self, time: float) -> str | None:
        """Return the time of day so many seconds after the first sample, if it is known."""
        return None if self.start_time is None else iso_time(self.start_time + time)

    def add(self, event: Event) -> Event:
        """Take an event of the monitor, and return it with its time of day."""
        kind = event["event"]
        moment = event["stop"] if kind in ("off", "recovered") else event["start"]
        # A message keeps no order among its keys, and people read these as JSON.
        first = Emission.from_dict(event).to_dict() if "id" in event else {}
        event = {"event": kind, "datetime": self.datetime(moment), **first} | event
        for listener in self.listeners:
            listener(event)
        if kind in ("on", "placed"):
            self.emissions += kind == "on"
            self.on[event["id"]] = Emission.from_dict(event)
        elif kind == "off":
            self.on.pop(event["id"], None)
            for keeper in self.keepers:
                keeper(Emission.from_dict(event))
        elif kind == "overload":
            self.overloads, self.overloaded_since = self.overloads + 1, event["start"]
        elif kind == "recovered":
            self.overload_seconds += event["stop"] - event["start"]
            self.overloaded_since = None
        return event

    def close(self, seconds: float, latest: Iterable[Emission] = ()) -> list[Event]:
        """End what is still open at `seconds`, as far as possible with the `latest` estimates.

        The monitor does that itself, unless it is stopped before its stream has ended.
        """
        newer = {emission.id: emission for emission in latest}
        ends = [
            {"event": "off", **replace(newer.get(id_, old), stop=max(seconds, old.start)).to_dict()}
            for id_, old in self.on.items()
        ]
        if (since := self.overloaded_since) is not None:
            ends.append({"event": "recovered", "start": since, "stop": max(seconds, since)})
        return [self.add(end | {"time": seconds}) for end in ends]

    def add_status(self, read: Callable[[], dict[str, Any]]) -> None:
        """Take the floor from a sample of the statuses that is spread evenly over the run."""
        self._statuses += 1
        if (self._statuses - 1) % self._stride:
            return
        status = read()
        self._band = status["low"], status["high"]
        self._floors.append(np.asarray(status["floor"], float))
        if len(self._floors) == _MOST_FLOORS:
            self._floors, self._stride = self._floors[::_THINNING], self._stride * _THINNING

    def floor(self, frequencies: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return the median of the weakest amplitude that a step detects; NaN before any step."""
        floors = [floor for floor in self._floors if len(floor) and np.all(floor > 0)]
        if not floors:
            return np.full(len(frequencies), np.nan)
        median = np.median(floors, axis=0)
        return np.interp(frequencies, np.linspace(*self._band, len(median)), median)
