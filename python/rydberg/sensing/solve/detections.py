# SPDX-License-Identifier: GPL-3.0-or-later
"""Each emitter's frequency, amplitude and width, pooled over the records that show it."""

import math
from collections.abc import Sequence

import numpy as np

from ..arrays import Reals
from ..results import Detection
from .comb_fit import CombFit
from .emitters import Emitter
from .findings import pooled, ripple
from .matching import Listing

# The rms ripple of a level from reflections on the way to the atoms: 1 dB from peak to peak.
_RIPPLE = 0.045
# Emitters closer than so many bins disturb each other's measurement.
_DISTURBED = 1.5


def _reading(
    listing: Listing, comb_fit: CombFit | None, levels: tuple[Reals, Reals], number: int, at: float
) -> tuple[float, float, float, float]:
    """Return one record's frequency and amplitude of the emitter near `at`, with their variances."""
    (side,), (line,), _ = listing.locate(np.array([at]))
    frequency = listing.center + line * listing.rate + (1 - 2 * side) * listing.residues[number]
    amplitude, variance = levels[0][number], levels[1][number]
    if comb_fit and not listing.placement.blended[number]:
        amplitude, variance = comb_fit.amplitude(number, side, line, listing.flip == 1)
    gain, doubt = ripple(listing.placement.record, at), listing.variance(np.array(number), line)
    return frequency, float(doubt), amplitude / gain, variance / gain**2


def _cause(emitter: Emitter, listings: Sequence[Listing]) -> str:
    """Say why an emitter is ambiguous."""
    candidates, centres = emitter.candidates, {listing.center for listing in listings}
    if len(candidates) == 2 and len(centres) == 1 and abs(candidates.mean() - min(centres)) < 1:
        return "one centre does not show its side"
    if len(listings) == 1:
        return "one record does not show its comb line"
    if len(emitter.sets) < len(listings):
        return f"it is clear in only {len(emitter.sets)} of {len(listings)} records"
    return "several places fit all records"


def detections(
    emitters: list[Emitter],
    listings: Sequence[Listing],
    numbers: list[int],
    comb_fits: Sequence[CombFit | None],
    is_faulty: bool,
) -> list[Detection]:
    """`numbers` counts the listings' records among all. A bench that `is_faulty` may have ripple."""
    levels = [listing.placement.amplitudes(listing.flip) for listing in listings]
    places = np.array([emitter.candidates[0] for emitter in emitters])
    is_shown_twice = np.array([len(emitter.sets) > 1 for emitter in emitters])
    residues = [listing.locate(places)[2] for listing in listings]
    found = []
    for e, emitter in enumerate(emitters):
        rows, is_clean = [], []
        for r, number in emitter.sets.items():
            placement = listings[r].placement
            frequency, doubt, amplitude, variance = _reading(
                listings[r], comb_fits[r], levels[r], number, places[e]
            )
            apart = np.abs(residues[r] - residues[r][e])[is_shown_twice & (places != places[e])]
            reach = _DISTURBED * placement.record.bin
            is_clean.append(not placement.blended[number] and apart.min(initial=np.inf) > reach)
            if not is_clean[-1]:
                doubt += min(apart.min(initial=np.inf), reach) ** 2
                variance += (0.2 * amplitude) ** 2
            rows.append((frequency, doubt, amplitude, variance, placement.sets.widths[number]))
        columns = np.transpose(rows)[:, np.array(is_clean) | (not any(is_clean))]
        frequency, uncertainty = pooled(columns[0], columns[1])
        amplitude, amplitude_uncertainty = pooled(columns[2], columns[3])
        # Two records that agree by chance do not show that the emitter stays put.
        moved = 0 if len(columns[0]) > 2 else emitter.moves @ emitter.move_sizes**2 / 2 / len(rows)
        shown = sorted(emitter.sets)
        records = [listings[r].placement.record for r in shown]
        if is_faulty:
            amplitude_uncertainty = math.hypot(amplitude_uncertainty, _RIPPLE * amplitude)
        cause = _cause(emitter, listings) if len(emitter.candidates) > 1 else ""
        if all(record.crowded for record in records):
            cause = "its records are too crowded"
        sets = [listings[r].placement.sets[[emitter.sets[r]]] for r in shown]
        found.append(
            Detection(
                frequency,
                math.hypot(uncertainty, math.sqrt(moved)) if is_faulty and len(rows) > 1 else uncertainty,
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
    return found
