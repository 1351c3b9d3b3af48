# SPDX-License-Identifier: GPL-3.0-or-later
"""An emitter that is narrower than the rate, from step to step: placed or ambiguous."""

import collections
import math
import statistics

import numpy as np

from ..common.arrays import probabilities
from .placement import DRIFT, LEAST_LIKENESS
from .steps import COMB_BINS, HIDING_BINS, Sighting, Step
from .tracks import Band, Place, Track

# A placed emitter is sought within so many standard deviations, and so many bins more.
_GATE_SIGMAS, _GATE_BINS = 5, 3
# An emitter is off after so many steps in which it would have been seen.
_MISSES = 2
# It would, if it has so many times the SNR that is detected.
_RELIABLE = 8
# A sighting with this share of an emitter's level is all of it, and one with under the second may
# be a piece of it all the same.
_WHOLE, _FAINT = 0.5, 0.1
# A pause of this share of a step ends an emission.
_PAUSE = 0.2
_WIDTHS_KEPT = 15


class NarrowTrack(Track):
    """A track of sightings."""

    def __init__(self, band: Band, start: float) -> None:
        super().__init__(band, start)
        self._widths: collections.deque[float] = collections.deque(maxlen=_WIDTHS_KEPT)
        self.width, self.has_ended, self._snr = 0.0, False, 0.0

    def _add(self, seen: Sighting) -> None:
        self._count(seen.step, seen.level, seen.stop - seen.start)
        self.stop, self.has_ended = max(self.stop, seen.on_until), seen.ends_within
        self._snr += (seen.snr - self._snr) * (0.3 if self._snr else 1)
        if not seen.is_short or not self._widths:
            self._widths.append(seen.width)
            self.width = statistics.median_high(self._widths)


class PlacedTrack(NarrowTrack):
    """An emitter whose frequency is sure. A Kalman filter follows its drift."""

    def __init__(self, band: Band, frequency: float, like: Sighting) -> None:
        super().__init__(band, like.on_since)
        self.frequency, self._variance = frequency, like.uncertainty**2
        self._time, self.last_level = like.stop, like.level
        self.width, self._snr = like.width, like.snr
        self._weight = self._mean = self._scatter = 0.0
        self._misses = 0

    def _predicted_variance(self, step: Step) -> float:
        return (
            self._variance
            + (3 * DRIFT * max(abs(step.end - self._time), step.end - step.begin)) ** 2
        )

    def find(self, step: Step) -> Sighting | None:
        """Return its sighting in a step, if it has one that nothing else explains."""
        residue, variance = abs(step.residue_of(self.frequency)), self._predicted_variance(step)
        best, highest = None, 0.0
        for seen in step.sightings:
            distance = abs(seen.residue - residue)
            if distance > step.rate / 20 or (seen.level < _WHOLE * self.level and seen.is_burst):
                continue
            error = math.sqrt(variance + seen.uncertainty**2)
            if distance < _GATE_SIGMAS * error + _GATE_BINS * step.bin and not seen.is_explained:
                likeness = seen.likeness(self.level, self.width)
                score = likeness / (1 + (distance / error) ** 2)
                if score > highest and (
                    likeness > LEAST_LIKENESS / 2 or not (seen.width or self.width)
                ):
                    best, highest = seen, score
        return best

    def add(self, seen: Sighting) -> None:
        """Take its next sighting."""
        seen.track, seen.is_explained, self._misses = self, True, 0
        self._add(seen)
        signed = seen.step.residue_of(self.frequency)
        measured = self.frequency - signed + math.copysign(seen.residue, signed)
        variance = self._predicted_variance(seen.step)
        error = seen.uncertainty**2 * (4 if seen.is_blended else 1)
        self.frequency += variance / (variance + error) * (measured - self.frequency)
        self._variance, self._time = variance * error / (variance + error), seen.step.end
        weight = 1 / (error + seen.step.bin**2)
        self._weight += weight
        before = measured - self._mean
        self._mean += weight / self._weight * before
        self._scatter += weight * before * (measured - self._mean)

    def has_paused(self, seen: Sighting) -> bool:
        """Tell whether it was seen to go off, and is now seen to come on again."""
        return (
            self.has_ended
            and seen.begins_within
            and seen.start - self.stop > _PAUSE / seen.step.bin
        )

    def _is_another(self, seen: Sighting, own: Sighting | None) -> bool:
        """Tell whether a sighting on its IFs is a burst, and no piece of its start or its stop."""
        if not seen.is_short:
            return False
        if (pause := max(seen.on_since - self.stop, self.start - seen.on_until)) >= 0:
            return pause > _PAUSE / 2 / seen.step.bin
        is_steady = own and not (own.begins_within or own.ends_within)
        return bool(is_steady or (self.width and seen.is_burst))

    def explain_parts(self, step: Step) -> None:
        """Take the sightings that are pieces of it, as where it overlaps another or itself."""
        residue, level = abs(step.residue_of(self.frequency)), self.level
        own = next((seen for seen in step.sightings if seen.track is self), None)
        is_whole = own and own.level > _WHOLE * level
        for seen in step.unexplained():
            apart = abs(seen.residue - residue) - (self.width + seen.spread) / 2
            seen.touches_placed |= apart < HIDING_BINS * step.bin
            is_faint = seen.level * seen.duty < _FAINT * level
            is_like = bool(seen.width) or not self.width
            is_part = (is_faint or (is_like and not is_whole)) and not self._is_another(seen, own)
            if is_part and apart < self.width / 5 + COMB_BINS * step.bin:
                seen.is_explained = True

    def is_hidden(self, step: Step) -> bool:
        """Tell whether it could have been on in a step with no sighting of its own."""
        return step.hides(abs(step.residue_of(self.frequency)), self.level, self.width)

    def allowed_misses(self, step: Step) -> int:
        """Return after how many steps without it, in which it was not hidden, it is off."""
        bins = self.width / step.bin
        if self._snr < _RELIABLE * (40 + 10 * math.sqrt(bins) + 0.2 * bins):
            return max(self.band.settings, _MISSES)
        return 1 if self.has_ended else _MISSES

    def miss(self, step: Step) -> bool:
        """Count a step with no sighting, and tell whether it is off."""
        self._misses += not self.is_hidden(step)
        is_overdue = step.number - self.last_step > self.band.settings + _MISSES
        return is_overdue or self._misses >= self.allowed_misses(step)

    def place(self) -> Place:
        """Return its mean frequency. The uncertainty covers its drift."""
        scale = float(self.band.sweep.line_power(self._mean - self.band.center)) ** -0.5
        uncertainty = math.sqrt((1 + max(self._scatter, 0)) / self._weight)
        return Place(self._mean, uncertainty, self.width, scale, True)


class AmbiguousTrack(NarrowTrack):
    """Sightings in a row that are alike, and that no frequency explains."""

    def __init__(self, band: Band, start: float) -> None:
        super().__init__(band, start)
        self._logs, self._sides = np.zeros(len(band.timer.cells)), 0.0

    def likeness(self, seen: Sighting) -> float:
        """Return how much likelier a sighting is to go on from it than to be another's."""
        steps, edges = seen.step.number - self.last_step, self.has_ended + seen.begins_within
        # It may be hidden for a while, but a burst is not taken to go on so.
        is_brief = seen.is_short or self.stop - self.start < (seen.step.end - seen.step.begin) / 2
        has_paused = steps > 1 or (is_brief and seen.on_since - self.stop > _PAUSE / seen.step.bin)
        if not steps or edges > 1 or (has_paused and (edges or is_brief)):
            return 0
        timing = float(probabilities(self._logs) @ seen.likelihood)
        return 0.2**edges * timing * seen.likeness(self.level, self.width)

    def add(self, seen: Sighting, highest_at: float | None) -> None:
        """Take a sighting, and the angle at which the LO was highest if that is known."""
        seen.track = self
        self._add(seen)
        # The errors of timing repeat from step to step, so the older ones fade.
        self._logs = 0.6 * self._logs + np.log(seen.likelihood)
        if highest_at is not None and seen.timing.is_good:
            self._sides += math.cos(seen.timing.phase - highest_at)

    def place(self) -> Place:
        """Return where its pulses put it."""
        cells, chances = self.band.timer.cells, probabilities(self._logs)
        near = np.abs(np.arange(len(cells)) - chances.argmax()) <= 8
        offset = float(np.average(cells[near], weights=chances[near]))
        if not self.band.sweep.has_two_pulses:
            offset = 0
        error = math.sqrt(chances @ (cells - offset) ** 2)
        scale = float(self.band.sweep.line_power(min(offset, self.band.sweep.deviation))) ** -0.5
        side = int(np.sign(self._sides)) * (abs(self._sides) > 0.8)
        return self._rough_place(offset, error, self.width, scale, side, False)
