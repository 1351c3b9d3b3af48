# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a record holds lines, at a constant false-alarm rate (CFAR).

The tapered periodogram is folded onto the residue, the distance from the nearest comb line, so that
all of an emitter's replicas are tested together.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, special

from ...common.arrays import Flags, Integers, Reals, runs
from ...common.noise_floor import reference_cells
from ...model.comb import replica_if
from .replica_sets import by_if
from .spectrum import LOBE_BINS, Spectrum

# 80 dB. Whatever is further below the strongest emitter is taken for rounding or distortion.
DYNAMIC_RANGE = 1e-8
# The reference cells on each side of a peak, in bins. Its main lobe is left out as guard cells.
_CELLS = np.arange(LOBE_BINS + 1, 40, 2)
# A low quantile of those overlooks other lines. An exponential has it at -ln(1 - q) of its mean.
_QUANTILE, _QUANTILE_OVER_MEAN = 0.35, 0.43
# Noise-like modulation exceeds its mean so many times in one bin of exp(16) = 1e7.
_OVER_CONTINUUM = 16
# The sums of so many of the lowest replicas are tested, and that of all. Most of the energy is in
# the first replicas, but beyond the comb's edge it is in the last.
_REPLICA_COUNTS = (2, 6)


@dataclass(frozen=True)
class Peaks:
    """Residues of lines, the strongest first, and the ranges of residues that hold any signal."""

    lines: Reals
    occupied: Reals
    occupancy: float
    """The share of all residues that the lines take."""


def _over_continuum(total: Reals, places: Integers, replicas: int, per_bin: float) -> Flags:
    """Mark the peaks that are no chance highs of a modulated emitter, or of a line's skirt.

    This is an ordered-statistic CFAR test against the greater of the two sides.
    """
    cells = np.rint(np.outer([-1, 1], _CELLS) * per_bin).astype(int)
    beside = np.quantile(reference_cells(total, places, cells), _QUANTILE, axis=2).max(axis=1)
    continuum = np.maximum(beside - replicas - 0.5 * np.sqrt(replicas), 0) / _QUANTILE_OVER_MEAN
    return np.asarray(total[places] > _OVER_CONTINUUM * continuum)


def find_peaks(spectrum: Spectrum, rate: float, steps: Integers, probability: float) -> Peaks:
    """Find the lines. `probability` is that of any false alarm in the record.

    On noise, the sum of n bins over their floors is gamma distributed with the shape n, which gives
    the threshold.
    """
    residues = np.arange(int(rate / 2 / spectrum.step) + 1) * spectrum.step
    per_bin = spectrum.bin / spectrum.step
    tested = sorted({min(count, len(steps)) for count in (*_REPLICA_COUNTS, len(steps))})
    total, peak = np.zeros((2, len(residues)))
    for count, k in enumerate(steps[by_if(steps)], 1):
        ifs = np.abs(replica_if(residues, k, rate))
        power = spectrum.power[np.rint(ifs / spectrum.step).astype(int)]
        total += power / spectrum.floor.along(ifs)
        if count in tested:
            share = probability / len(tested) / len(residues)
            peak = np.maximum(peak, total / special.gammainccinv(count, share))

    guard = round(LOBE_BINS * per_bin)
    level = max(1, DYNAMIC_RANGE * peak[2 * guard :].max())
    highest = ndimage.maximum_filter1d(peak, 2 * round(2 * per_bin) + 1)
    places = np.flatnonzero((peak == highest) & (peak > level))
    places = places[places > guard]
    places = places[_over_continuum(total, places, len(steps), per_bin)]
    occupied = ndimage.maximum_filter1d(peak > level, 2 * round(3 * per_bin) + 1)
    occupied[:guard] = True  # the taper hides what is beside the comb lines, and DC
    return Peaks(
        residues[places[np.argsort(-peak[places])]],
        (runs(occupied) - [0, 1]) * spectrum.step,
        2 * guard * max(len(places) - 2, 0) / len(residues),
    )
