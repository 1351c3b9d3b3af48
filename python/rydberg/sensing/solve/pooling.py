# SPDX-License-Identifier: GPL-3.0-or-later
"""Each emitter's frequency, amplitude and width, pooled over the records that show it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...common.arrays import Reals
from ..measure.line_shapes import CORE_BINS
from .assignment import Emitter
from .comb_fit import CombFit
from .detection import CROWDED, Detection
from .findings import pooled, ripple
from .matching import Listing

# The rms ripple of a level from reflections on the way to the atoms, at 1 dB from peak to peak, and
# what is left of that after calibration
_RIPPLE, _RIPPLE_LEFT = 0.045, 0.02
# A set that is wider than so many bins is more than the core of a line.
_WIDE = 4 * CORE_BINS
# The rest are empirical. They set how often the 95 % intervals hold the truth.
# Emitters closer than so many bins disturb each other's measurement.
_DISTURBED = 1.5
# The relative error of an amplitude that is disturbed, blended or folded onto itself
_DISTURBED_ERROR = 0.2
# A set with this many times an emitter's usual amplitude (1 dB) or width holds something else too.
_TOO_STRONG, _TOO_WIDE = 1.12, 1.25
# The width of a line's core, over the rms shift that the same phase noise gives its frequency
_WIDTH_OVER_JITTER = 40


@dataclass(frozen=True)
class _Reading:
    """What one record says of one emitter."""

    frequency: float
    frequency_variance: float
    amplitude: float
    amplitude_variance: float
    width: float
    is_clean: bool


class _Reader:
    """Reads emitters off one record."""

    def __init__(self, listing: Listing, comb_fit: CombFit | None, others: Reals) -> None:
        """`others` are the frequencies of the emitters that could disturb a reading."""
        self._listing, self._comb_fit, self._others = listing, comb_fit, others
        self._levels = listing.placement.amplitudes(listing.flip)
        sets = listing.placement.sets
        self._is_folded = listing.placement.record.is_folded(sets)
        cores = sets.widths[sets.widths < _WIDE * listing.placement.record.bin]
        # The LO's phase noise moves all lines alike, also those whose own core hides that.
        cores = cores[cores > 0]
        self._jitter = float(np.mean(cores)) / _WIDTH_OVER_JITTER if len(cores) else 0.0

    def read(self, number: int, at: float, is_faulty: bool) -> _Reading:
        """Return what a set says of the emitter near the frequency `at`."""
        listing, placement = self._listing, self._listing.placement
        (side,), (line,), residue = listing.locate(np.array([at]))
        frequency = listing.center + line * listing.rate + (1 - 2 * side) * listing.residues[number]
        frequency_variance = (
            float(listing.variance(np.array(number), line)) + is_faulty * self._jitter**2
        )
        amplitude, variance = self._levels[0][number], self._levels[1][number]
        if self._comb_fit and not placement.blended[number]:
            amplitude, variance = self._comb_fit.amplitude(number, side, line, listing.flip == 1)
        limit = _DISTURBED * placement.record.bin
        apart = np.abs(listing.locate(self._others[self._others != at])[2] - residue)
        nearest = apart.min(initial=np.inf)
        width, is_folded = float(placement.sets.widths[number]), self._is_folded[number]
        is_clean = not placement.blended[number] and nearest > limit and not is_folded
        if not is_clean:
            frequency_variance += min(nearest, limit) ** 2
            variance = variance + (_DISTURBED_ERROR * amplitude) ** 2
        gain = ripple(placement.record, at)
        return _Reading(
            frequency, frequency_variance, amplitude / gain, variance / gain**2, width, is_clean
        )


def _without_outliers(readings: list[_Reading], bin_: float) -> list[_Reading]:
    """Leave out the readings that another emitter has spoilt, if any others are left."""
    readings = [reading for reading in readings if reading.is_clean] or readings
    if len(readings) < 3:
        return readings
    amplitude = np.median([reading.amplitude for reading in readings])
    width = np.median([reading.width for reading in readings]) + _WIDE * bin_

    def is_usual(reading: _Reading) -> bool:
        tolerance = _TOO_STRONG + 3 * reading.amplitude_variance**0.5 / amplitude
        is_as_wide = 1 / _TOO_WIDE < (reading.width + _WIDE * bin_) / width < _TOO_WIDE
        return bool(1 / tolerance < reading.amplitude / amplitude < tolerance and is_as_wide)

    usual = list(filter(is_usual, readings))
    # If most are unusual, it is the emitter that varies.
    return usual if 2 * len(usual) > len(readings) else readings


def _cause(emitter: Emitter, listings: Sequence[Listing]) -> str:
    """Say why an emitter is ambiguous, if it is."""
    candidates, centres = emitter.candidates, {listing.center for listing in listings}
    if all(listings[r].placement.record.crowded for r in emitter.sets):
        return CROWDED
    if len(candidates) == 1:
        return ""
    if len(candidates) == 2 and len(centres) == 1 and abs(candidates.mean() - min(centres)) < 1:
        return "records with one centre do not show its side"
    if len(listings) == 1:
        return "one record does not show its comb line"
    if emitter.missed:
        return "it is not in every record, so it may come and go or hop"
    if len(emitter.sets) < len(listings):
        return f"it is clear in only {len(emitter.sets)} of {len(listings)} records"
    return "several places fit all records"


def _joined(strong: Detection, weak: Detection) -> Detection:
    powers = np.square([strong.amplitude, weak.amplitude])
    at, widths = np.transpose([(tone.frequency, tone.width) for tone in (strong, weak)])
    frequency = float(np.average(at, weights=powers))
    uncertainties = [tone.frequency_uncertainty for tone in (strong, weak)]
    return replace(
        strong,
        frequency=frequency,
        frequency_uncertainty=float(np.average(uncertainties, weights=powers)),
        candidates=(frequency,),
        amplitude=math.sqrt(powers.sum()),
        width=float(np.ptp([at - widths / 2, at + widths / 2])),
    )


def _one_each(tones: list[Detection], bin_: float, is_faulty: bool) -> list[Detection]:
    """Join placed entries that touch, such as a carrier and its sidebands.

    Steady tones on a steady bench are told apart however close they are.
    """
    kept: list[Detection] = []
    for tone in sorted(tones, key=lambda tone: -tone.amplitude):
        for number, other in enumerate(kept if not tone.ambiguous else ()):
            widths = tone.width + other.width
            uncertainty = math.hypot(tone.frequency_uncertainty, other.frequency_uncertainty)
            limit = widths / 2 + CORE_BINS * bin_ + 2 * uncertainty
            touch = abs(tone.frequency - other.frequency) < limit
            if touch and not other.ambiguous and (is_faulty or widths > 0):
                kept[number] = _joined(other, tone)
                break
        else:
            kept.append(tone)
    return kept


def detections(
    emitters: list[Emitter],
    listings: Sequence[Listing],
    numbers: list[int],
    comb_fits: Sequence[CombFit | None],
    is_faulty: bool,
    level_error: float,
) -> list[Detection]:
    """Return a detection for each emitter. `numbers` has each listing's place among all records.

    A bench that `is_faulty` may have ripple. `level_error` is the relative error of an amplitude
    that an unknown response causes.
    """
    others = np.array([emitter.candidates[0] for emitter in emitters if len(emitter.sets) > 1])
    readers = [_Reader(own, fit, others) for own, fit in zip(listings, comb_fits, strict=True)]
    bin_ = max(listing.placement.record.bin for listing in listings)
    ripple_error = _RIPPLE_LEFT if listings[0].placement.record.prior.ripple else _RIPPLE
    found, moves = [], [emitter.moves @ emitter.move_sizes**2 / 2 for emitter in emitters]
    for emitter, own_move in zip(emitters, moves, strict=True):
        shown, at = sorted(emitter.sets), emitter.candidates[0]
        readings = [readers[r].read(emitter.sets[r], at, is_faulty) for r in shown]
        readings = _without_outliers(readings, bin_)
        columns = np.transpose([list(vars(reading).values()) for reading in readings])
        # A few records that agree by chance do not show that the emitter stays put.
        # The centre of a band is too rough to show it at all, so a band may move as others do.
        is_wide = np.median(columns[4]) > _WIDE * bin_
        moved = max(own_move, np.mean(moves) * is_wide) if is_faulty and len(shown) > 1 else 0
        frequency, uncertainty = pooled(columns[0], columns[1] + moved)
        amplitude, amplitude_uncertainty = pooled(columns[2], columns[3])
        amplitude_uncertainty = math.hypot(amplitude_uncertainty, level_error * amplitude)
        if is_faulty:
            amplitude_uncertainty = math.hypot(amplitude_uncertainty, ripple_error * amplitude)
        sets = [listings[r].placement.sets[[emitter.sets[r]]] for r in shown]
        cause = _cause(emitter, listings)
        found.append(
            Detection(
                frequency,
                uncertainty,
                amplitude,
                amplitude_uncertainty,
                ambiguous=bool(cause),
                candidates=(frequency, *emitter.candidates[1:].tolist()),
                records=tuple(numbers[r] for r in shown),
                width=float(np.median(columns[4])),
                ifs=tuple(float(one.residues[0]) for one in sets),
                if_uncertainty=float(sets[0].uncertainties[0]),
                cause=cause,
            )
        )
    return _one_each(found, bin_, is_faulty)
