# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a record holds emitters, at a constant false-alarm rate.

The record is folded onto the residue, the distance of a line from the nearest comb line, so that
all of an emitter's replicas are tested together.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, special

from .arrays import Flags, Integers, Reals
from .spectrum import LOBE_BINS, Spectrum

# Whatever is further below the strongest emitter is taken for rounding or distortion.
_DYNAMIC_RANGE = 1e-8
# Modulated emitters are looked for in blocks of so many bins.
_BLOCK_BINS = (64, 512)
# The window leaves one independent value in so many bins.
_INDEPENDENT_BINS = 2.7


@dataclass(frozen=True)
class Detected:
    """Residues of steady tones, the strongest first, and ranges of modulated emitters."""

    tones: Reals
    bands: list[tuple[float, float]]
    occupancy: float
    """The share of all residues that is taken."""


def _raised(total: Reals, replicas: int, bins: int, per_bin: float, probability: float) -> Flags:
    """Mark the residues of blocks whose median is raised, and of doubtful blocks beside them."""
    half, raised = round(bins * per_bin / 2), np.zeros(len(total), bool)
    if len(total) < 8 * half:
        return raised
    blocks = np.lib.stride_tricks.sliding_window_view(total, 2 * half)[::half]
    medians, needed = np.median(blocks[:, ::2], axis=1), bins / _INDEPENDENT_BINS / 2
    # The median is over a level if half of the values are, each with the chance `shares`.
    shares = special.betaincinv(needed, needed + 1, [probability / len(blocks), 0.01])
    sure, doubtful = medians > special.gammainccinv(replicas, shares)[:, None]
    for first, end in _runs(doubtful):
        raised[half // 2 :][first * half : end * half] = sure[first:end].any()
    return raised


def _runs(taken: Flags) -> Integers:
    """Return the start and the end of each run of true values."""
    return np.flatnonzero(np.diff(taken, prepend=False, append=False)).reshape(-1, 2)


def detect(spectrum: Spectrum, rate: float, steps: Integers, probability: float) -> Detected:
    """Find the emitters. `probability` is that of any false one.

    Replica k of the residue u is at the signed IF u - k*rate, for k in `steps`.
    """
    residues = np.arange(int(rate / 2 / spectrum.step) + 1) * spectrum.step
    per_bin = spectrum.bin / spectrum.step
    # Most of the energy is in the first replicas, but beyond the comb's edge it is in the last.
    tested = sorted({min(count, len(steps)) for count in (2, 6, len(steps))})
    total, peak = np.zeros((2, len(residues)))
    wide = np.zeros(len(residues), bool)
    for count, k in enumerate(sorted(steps, key=lambda k: abs(k - 0.25)), 1):
        ifs = np.abs(residues - k * rate)
        floor = (
            spectrum.floor(ifs)
            if k == 0
            else np.interp(residues, residues[::64], spectrum.floor(ifs[::64]))
        )
        total += spectrum.power[np.rint(ifs / spectrum.step).astype(int)] / floor
        if count in tested:
            share = probability / len(tested) / 2
            peak = np.maximum(peak, total / special.gammainccinv(count, share / len(residues)))
            for bins in _BLOCK_BINS:
                wide |= _raised(total, count, bins, per_bin, share / 2)

    guard = round(LOBE_BINS * per_bin)
    level = max(1, _DYNAMIC_RANGE * peak[2 * guard :].max())
    highest = ndimage.maximum_filter1d(peak, 2 * round(2 * per_bin) + 1)
    places = np.flatnonzero((peak == highest) & (peak > level))
    taken = (peak > level) | wide
    in_band = np.zeros(len(residues), bool)
    for first, end in _runs(taken):
        peaks = np.diff(np.searchsorted(places, [first, end]))[0]
        if peaks > 3 or wide[first:end].any():
            # A band frays at its edges, into peaks no higher than its own.
            reach, own = max((end - first) // 4, guard), peak[first:end].max()
            near = places[(np.abs(places - (first + end) / 2) < (end - first) / 2 + reach)]
            near = near[peak[near] < max(min(own, 4 * np.median(peak[first:end])), 2 * level)]
            in_band[min([first, *near]) : max([end, *(near + 1)])] = True
    # What begins at the comb lines is their skirt.
    runs = [run for run in _runs(in_band) if run[0] > guard]
    runs = [(first, end) for first, end in runs if level == 1 or peak[first:end].max() > level]
    bands = [(residues[first], residues[end - 1]) for first, end in runs]
    is_tone = (places > guard) & ~in_band[places]
    places = places[is_tone]
    return Detected(residues[places[np.argsort(-peak[places])]], bands, float(taken.mean()))
