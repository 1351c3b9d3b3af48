# SPDX-License-Identifier: GPL-3.0-or-later
"""The share of the time for which each channel is in use, as ITU-R SM.2256 defines occupancy."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..common.errors import RydbergError
from ..common.units import decibels, hertz
from .emission import Emission
from .watch import Watch

MOST_CHANNELS = 100_000
# A channel's old spans are joined when it has this many.
_MOST_SPANS = 64
# The seconds by which an emission's report may follow its start: one and a half of the longest
# cycle, and a margin. The overlap of one that reaches the trigger even later is estimated.
_LATEST_REPORT = 15.0


class _Span(NamedTuple):
    start: float
    stop: float
    busy: float

    def part(self, start: float, stop: float) -> "_Span":
        return _Span(start, stop, self.busy * (stop - start) / (self.stop - self.start))


class _BusyTime:
    """The length of a union of intervals, in bounded memory."""

    def __init__(self) -> None:
        self._spans: list[_Span] = []
        self._limit = _MOST_SPANS

    def seconds(self) -> float:
        return sum(span.busy for span in self._spans)

    def add(self, start: float, stop: float, open_starts: list[float]) -> None:
        """Add an interval. Those that are still to come begin at `open_starts`, or about now."""
        if stop <= start:
            return
        touched = []
        while self._spans and self._spans[-1].stop > start:
            touched.append(self._spans.pop())
        self._spans += [span.part(span.start, start) for span in touched if span.start < start]
        self._spans.append(_Span(start, stop, stop - start))
        later = [span for span in reversed(touched) if span.stop > stop]
        self._spans += [span.part(max(span.start, stop), span.stop) for span in later]
        if len(self._spans) > self._limit:
            self._join(stop - _LATEST_REPORT, open_starts)

    def _join(self, until: float, open_starts: list[float]) -> None:
        """Join neighbours that a later interval will cover together or not at all."""
        joined = self._spans[:1]
        for span in self._spans[1:]:
            last = joined[-1]
            if span.stop > until or any(last.start < start < span.stop for start in open_starts):
                joined.append(span)
            else:
                joined[-1] = _Span(last.start, span.stop, last.busy + span.busy)
        self._spans, self._limit = joined, len(joined) + _MOST_SPANS


@dataclass
class _Channel:
    sure: _BusyTime = field(default_factory=_BusyTime)
    every: _BusyTime = field(default_factory=_BusyTime)
    emissions: int = 0
    energy: float = 0.0
    peak_power: float = 0.0


class Occupancy:
    """Counts a watch's emissions in channels of one width, one of which has the centre given."""

    FIELDS = (
        "frequency",
        "width",
        "occupancy",
        "with_ambiguous",
        "emissions",
        "max_level_db",
        "mean_level_db",
        "threshold_db",
    )

    def __init__(self, watch: Watch, band: tuple[float, float], width: float, center: float):
        self._watch, self.width, self._center = watch, width, center
        if (band[1] - band[0]) / width > MOST_CHANNELS:
            raise RydbergError(
                f"channels of {hertz(width)} make over {MOST_CHANNELS} in the band; make them at "
                f"least {hertz((band[1] - band[0]) / MOST_CHANNELS * 1.005, 3)} wide"
            )
        self._numbers = range(self._number(band[0]), self._number(band[1]) + 1)
        self._channels: dict[int, _Channel] = defaultdict(_Channel)
        watch.keepers.append(self._add)

    def _number(self, frequency: float) -> int:
        return math.floor((frequency - self._center) / self.width + 0.5)

    def _shares(self, emission: Emission) -> Iterator[tuple[int, float]]:
        """Yield each channel that it overlaps, with the share of its power, taken as flat."""
        low, high = (emission.frequency + side * emission.width / 2 for side in (-1, 1))
        # The comb's lines reach a little beyond the deviation, and so may an emitter.
        margin = len(self._numbers) // 10 + 1
        first = max(self._number(low), self._numbers.start - margin)
        for number in range(first, min(self._number(high) + 1, self._numbers.stop + margin)):
            lower = self._center + (number - 0.5) * self.width
            inside = min(high, lower + self.width) - max(low, lower)
            if inside > 0 or high == low:
                yield number, inside / (high - low) if high > low else 1.0

    def _add(self, emission: Emission) -> None:
        start, stop = emission.start, emission.stop or emission.start
        open_starts = [other.start for other in self._watch.on.values()]
        for number, share in self._shares(emission):
            channel = self._channels[number]
            channel.every.add(start, stop, open_starts)
            if not emission.ambiguous:
                channel.sure.add(start, stop, open_starts)
            channel.emissions += 1
            channel.energy += share * emission.amplitude**2 * (stop - start)
            channel.peak_power = max(channel.peak_power, share * emission.peak_amplitude**2)

    def channels(self, seconds: float, trigger: float, idle_too: bool) -> list[dict[str, Any]]:
        """Return the FIELDS of each channel that was used in a run of `seconds`, or of all."""
        numbers = sorted({*self._channels, *(self._numbers if idle_too else ())})
        centers = self._center + self.width * np.array(numbers, float)
        thresholds = np.fmax(self._watch.floor(centers), trigger)
        rows = []
        for number, center, threshold in zip(numbers, centers, thresholds, strict=True):
            channel = self._channels.get(number) or _Channel()
            sure, busy = channel.sure.seconds(), channel.every.seconds()
            shares = [
                round(min(part / seconds, 1.0), 6) if seconds else 0.0 for part in (sure, busy)
            ]
            powers = channel.peak_power, channel.energy / busy if busy else 0, threshold**2
            levels = [round(decibels(power), 2) if power > 0 else None for power in powers]
            values = float(center), self.width, *shares, channel.emissions, *levels
            rows.append(dict(zip(self.FIELDS, values, strict=True)))
        return rows
