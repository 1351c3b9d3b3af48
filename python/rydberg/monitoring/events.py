# SPDX-License-Identifier: GPL-3.0-or-later
"""From the step reducer's reports to the monitor's events and status."""

import math
from typing import Any

import numpy as np

from ..atoms.if_path import if_path_of
from ..sensing.pulses.narrow import NarrowTiming
from ..sensing.pulses.response import Response
from ..sensing.pulses.sweep import Sweep
from ..sensing.pulses.wide import find_wide
from ..setups.schema import Setup
from .emission import Emission, Event
from .reports import STREAM_END, UNUSABLE
from .setup_check import SetupCheck
from .step_reader import StepReader
from .steps import Step
from .tracker import Tracker
from .tracks import Band, Track

_FLOOR_POINTS = 65


class EventSource:
    """Takes one stream's reports, which have so many replicas, and says what came and went."""

    def __init__(self, setup: Setup, replicas: int, trigger: float) -> None:
        path = if_path_of(setup)
        self._response, sweep = Response(path), Sweep(path.comb)
        timer = NarrowTiming(sweep, self._response, setup.sense.max_deviation_error)
        center = (
            float(np.mean([step.center for step in setup.fmlo.steps])) + setup.sense.carrier_shift
        )
        self._band = Band(center, sweep, timer, len(setup.fmlo.steps))
        self._reader = StepReader(setup, replicas, self._response, timer)
        self.check = SetupCheck(setup.fmlo)
        self._tracker = Tracker(self._band, setup.sample_rate, self.check)
        self._cycle = len(setup.fmlo.steps) * setup.fmlo.dwell
        self._last_id, self._weakest_level = 0, 0.0
        self._overload: tuple[float, float] | None = None
        self._step: Step | None = None
        self.trigger = trigger
        self.seconds = self.blind_seconds = 0.0
        self.reported: list[Track] = []
        """The tracks that are on, and have had their event. Other threads may read it."""

    def emission(self, track: Track, is_off: bool = False, level: float | None = None) -> Emission:
        """Return a reported track as it stands, with its mean level or the one given."""
        place = track.place()
        amplitude, peak = (
            place.scale * math.sqrt(x) for x in (level or track.level, track.peak_level)
        )
        stop = float(track.stop) if is_off else None
        numbers = map(
            float, (place.frequency, place.uncertainty, place.width, amplitude, peak, track.start)
        )
        mirror = None if place.mirror is None else float(place.mirror)
        return Emission(track.id or 0, *numbers, stop, not place.is_sure, mirror)  # type: ignore[call-arg, arg-type]

    def _event(self, name: str, **facts: Any) -> Event:
        return {"event": name, "time": self.seconds, **facts}

    def _news_of(self, track: Track) -> list[Event]:
        """Return "on" once a track has reached the trigger, and "placed" once it is sure."""
        if track.is_artefact or track.is_reported_sure:
            return []
        emission, is_new = self.emission(track), track.id is None
        if (is_new and emission.peak_amplitude < self.trigger) or (
            not is_new and emission.ambiguous
        ):
            return []
        if is_new:
            track.id = self._last_id = self._last_id + 1
        track.is_reported_sure = not emission.ambiguous
        return [self._event("on" if is_new else "placed", **emission.to_dict() | {"id": track.id})]

    def _news(self) -> list[Event]:
        events, on = [], self._tracker.on()
        for track in self._tracker.take_ended():
            events += self._news_of(track)
            if track.id is not None:
                events.append(self._event("off", **self.emission(track, True).to_dict()))
        for track in on:
            events += self._news_of(track)
        self.reported = [track for track in on if track.id is not None]
        return events

    def _news_of_overload(self, flooded: Step | None, is_end: bool) -> list[Event]:
        if flooded:
            first, last = self._overload or (flooded.begin, flooded.end)
            events = [] if self._overload else [self._event("overload", start=first)]
            self._overload = first, max(last, flooded.end)
            return events
        # It is over once the steps that were waiting for their report are free of it too.
        if self._overload and (is_end or self.seconds > self._overload[1] + 3 * self._cycle):
            (start, stop), self._overload = self._overload, None
            return [self._event("recovered", start=start, stop=stop)]
        return []

    def take(self, report: Any) -> list[Event]:
        """Return the events that a report brings."""
        self.seconds = float(report["end"])
        if report["setting"] == STREAM_END:
            return self.finish()
        self._step = step = self._reader.read(report)
        self.check.note_step(step, bool(report["is_shown"]), float(report["clipped"]))
        wide = []
        if step.is_clear:
            wide = find_wide(self._reader.covariance(report, step), self._response)
        if step.setting != UNUSABLE:
            self._weakest_level = step.weakest_level
        if step.setting == UNUSABLE or not report["is_shown"]:
            self.blind_seconds += step.end - step.begin
        self._tracker.advance(step, wide, self._response.is_known)
        flooded = step if report["is_overloaded"] else self._tracker.flooded
        return self._news_of_overload(flooded, False) + self._news()

    def finish(self) -> list[Event]:
        """Return the last events, once the stream has ended."""
        self._tracker.finish()
        overload = (
            self._news_of_overload(self._tracker.flooded, False) if self._tracker.flooded else []
        )
        self._tracker.flooded = self._step = None
        return overload + self._news() + self._news_of_overload(None, True)

    def status(self) -> dict[str, Any] | None:
        """Return the state after the last step, or None if the stream has ended."""
        if (step := self._step) is None:
            return None
        center, sweep = self._band.center, self._band.sweep
        offsets = np.linspace(-sweep.deviation, sweep.deviation, _FLOOR_POINTS)
        return {
            "time": self.seconds,
            "step": step.setting if step.is_clear else None,
            "emitters": [self.emission(t, level=t.last_level).to_dict() for t in self.reported],
            "low": center - sweep.deviation,
            "high": center + sweep.deviation,
            "floor": np.sqrt(self._weakest_level / sweep.line_power(offsets)).tolist(),
            "overload": self._overload is not None,
        }
