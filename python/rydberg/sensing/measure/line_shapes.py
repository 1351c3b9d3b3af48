# SPDX-License-Identifier: GPL-3.0-or-later
"""The replica sets of lines, which on a real bench are not quite steady.

Phase noise, drift and a wandering deviation spread a line over its core, a few bins to each side,
and give it a skirt that falls as the square of the distance.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...common.arrays import Complexes, Flags, Reals
from ...common.noise_floor import noise_power
from .broadening import is_broadened
from .close_lines import Resolved, within
from .line_fit import LineFit
from .replica_sets import ReplicaSets, squared_correlation

# The half-width of a line's core. The cells out to four times that are its reference.
CORE_BINS = 8
_CELLS = np.arange(-4 * CORE_BINS, 4 * CORE_BINS + 1)
_CORE = np.abs(_CELLS) <= CORE_BINS
# An excess of energy counts from so many standard deviations of the noise's on.
_SIGMAS = 5
# A bin of a modulated emitter is so many times its neighbours' mean with a probability of exp(-25).
_CHANCE_HIGH = 25
# The median of 48 cells of noise gives its mean to 20 %, so twice the mean is another signal.
_RAISED_BACKGROUND = 2
# The mean of the nine cells at a line is good to 33 %, so three times the noise is a disturbance.
_DISTURBED = 3
# The Cramér-Rao bound on the variance of a frequency is 3/(2*pi²*SNR), in squared bins.
_CRAMER_RAO = 0.15
# The rest are empirical. They trade false entries for pieces of one emitter against lost
# neighbours.
# Signatures with a higher squared correlation are taken for one emitter's.
SAME_SIGNATURE = 0.7
# A line is part of a band if its signature, outside its core, has this share of the core's energy.
_BEYOND_CORE = 0.3
# A line in the core of a broadened one is a part of it under this many times the energy that is
# unexplained there, if it has its signature. Under the second share, it is so with any signature.
_ALIKE_PART, _ANY_PART = 3, 0.1
# With this share of its energy unexplained, a line is put at its centroid and not at its peak.
_SMEARED = 0.5
# A second principal component counts if it is this many times the most that noise gives.
_OVER_NOISE_EDGE = 1.5


@dataclass(frozen=True)
class Lines:
    """The comb's set, then the tones', and the fit that takes them out of the spectrum."""

    fit: LineFit
    sets: ReplicaSets
    skirts: Reals
    """The S of each line's skirt, whose SNR per bin is S/d² at a distance of d bins."""


def principal_components(cells: Complexes, noise: Reals) -> tuple[Complexes, Complexes]:
    """Return the two strongest signatures of whitened bins, scaled to their total power."""
    powers, vectors = np.linalg.eigh(cells.T @ cells.conj())
    # Noise alone gives eigenvalues up to the Marchenko-Pastur edge.
    edge = (np.sqrt(len(cells)) + np.sqrt(len(noise))) ** 2
    first = np.sqrt(max(powers[-1] - len(cells), 0.1 * powers[-1])) * vectors[:, -1]
    is_double = len(noise) > 1 and powers[-2] > _OVER_NOISE_EDGE * edge
    second = np.sqrt(powers[-2] - len(cells)) * vectors[:, -2] if is_double else 0 * first
    return first * np.sqrt(noise), second * np.sqrt(noise)


def occupied_width(residues: Reals, power: Reals) -> float:
    """Return the width that holds 99 % of the power in evenly spaced bins."""
    shares = np.maximum.accumulate(np.cumsum(power))
    low, high = np.searchsorted(shares, shares[-1] * np.array([0.005, 0.995])).clip(
        0, len(power) - 1
    )
    return float((high - low + 1) * (residues[-1] - residues[0]) / max(len(residues) - 1, 1))


class Surroundings:
    """The residual around each line of a fit, the comb first, in units of the noise's rms.

    `cells` is by line, cell and replica. `total` is each cell's energy, and `along` the part of
    that which has the line's own signature.
    """

    def __init__(self, fit: LineFit) -> None:
        self.sets = sets = ReplicaSets.joined([fit.comb(), fit.tones()])
        self.at = sets.residues[:, None] + _CELLS * fit.spectrum.bin
        self.noise = fit.noise(sets.residues)
        pieces = np.array_split(self.at, len(sets) // 32 + 1)
        self.cells = np.concatenate([fit.residual(some.ravel()) for some in pieces])
        self.cells = self.cells.reshape(*self.at.shape, -1)
        self.white = sets.values / np.sqrt(self.noise)
        self.snr = np.sum(np.abs(self.white) ** 2, axis=1) + 1e-30
        unit = self.white / np.sqrt(self.snr)[:, None]
        along = np.einsum("lck,lk->lc", self.cells, unit.conj())
        self.along, self.total = np.abs(along) ** 2, np.sum(np.abs(self.cells) ** 2, axis=2)
        across = np.abs(self.cells - along[..., None] * unit[:, None]) ** 2
        self.background = noise_power(across[:, ~_CORE], axis=1)
        """What other signals add to each replica's noise, as a factor."""
        # The greater of the two sides, so that the edge of a modulated emitter does not count.
        beside = np.maximum(*(self.total[:, s * _CELLS > CORE_BINS].mean(axis=1) for s in (-1, 1)))
        expected = _CORE.sum() * np.maximum(beside, len(fit.steps))
        excess = self.total[:, _CORE].sum(axis=1) - expected
        is_significant = excess > _SIGMAS * np.maximum(
            np.sqrt(expected), (expected - _CORE.sum() * len(fit.steps)) / 4
        )
        self.unexplained = np.where(is_significant, excess, 0)
        """The energy that a steady tone leaves unexplained in each core, over the noise's."""
        self.is_broadened = is_broadened(self.unexplained, self.snr)

    def is_peak_of_band(self) -> Flags:
        """Mark the lines that are only chance highs of a modulated emitter.

        Their signature continues outside their core, with much energy or at nearly their level.
        """
        own = np.sum(self.along[:, ~_CORE] - 1, axis=1)
        every = np.sum(self.total[:, ~_CORE] - self.noise.shape[1], axis=1)
        is_large = own > _BEYOND_CORE * (self.snr + self.unexplained)
        continues = is_large & (own > SAME_SIGNATURE * every)
        level = np.maximum(*(self.along[:, s * _CELLS > CORE_BINS].mean(axis=1) for s in (-1, 1)))
        is_significant = own > _SIGMAS * np.sqrt(np.sum(~_CORE))
        return np.asarray(is_significant & (continues | (self.snr < _CHANCE_HIGH * level)))

    def is_part_of_another(self, bin_: float) -> Flags:
        """Mark the lines in the core of a stronger, unsteady line with the same signature."""
        marked, residues = np.zeros(len(self.snr), bool), self.sets.residues
        for line in np.flatnonzero(self.unexplained):
            near = np.abs(residues - residues[line]) < 1.5 * CORE_BINS * bin_
            for other in np.flatnonzero(near & (self.snr < self.snr[line])):
                marked[other] |= self.snr[other] < _ALIKE_PART * self.unexplained[line] and (
                    squared_correlation(self.white[line], self.white[other]) > SAME_SIGNATURE
                    or self.snr[other] < _ANY_PART * self.unexplained[line]
                )
        return marked


def measure_lines(resolved: Resolved, around: Surroundings) -> Lines:
    """Return the lines that are emitters of their own. The others go back to the residual.

    `around` is that of the resolved fit.
    """
    fit, reported, spectrum = resolved.fit, resolved.reported, resolved.fit.spectrum
    dropped = (around.is_peak_of_band() | around.is_part_of_another(spectrum.bin))[1:]
    dropped &= within(resolved.ranges, fit.residues) < 0
    if dropped.any():
        fit, reported = fit.with_tones(fit.residues[~dropped], 3), reported[~dropped]
        around = Surroundings(fit)
    sets = around.sets
    background = np.where(around.background > _RAISED_BACKGROUND, around.background, 1)
    share = np.minimum(around.unexplained / around.snr, 1)
    # Noise beside a line moves it as the Cramér-Rao bound says, whatever made that noise.
    beside = around.along[:, np.abs(_CELLS) <= _CELLS.max() // 8].mean(axis=1)
    disturbed = np.where(beside > _DISTURBED, _CRAMER_RAO * beside / around.snr, 0)
    sets = replace(
        sets,
        residues=sets.residues.copy(),
        uncertainties=np.hypot(
            sets.uncertainties, spectrum.bin * np.sqrt(disturbed + _CRAMER_RAO * share)
        ),
        variances=sets.variances * background,
    )
    if len(fit.steps) == 1:  # nothing tells other signals from a line's own skirt
        sets.variances[:, 0] *= np.where(beside > _DISTURBED, beside, 1)
    for line in np.flatnonzero(around.is_broadened & (within(resolved.ranges, sets.residues) < 0)):
        if line:
            at, scale = around.at[line, _CORE], np.sqrt(background[line])
            own = spectrum.leakage(at - sets.residues[line])[:, None] * around.white[line]
            cells = (around.cells[line, _CORE] + own) / scale
            noise = around.noise[line] * background[line] / spectrum.noise_bins
            sets.values[line], sets.changes[line] = principal_components(cells, noise)
            power = np.maximum(np.sum(np.abs(cells) ** 2, axis=1) - len(noise), 0)
            sets.widths[line] = occupied_width(at, power)
            if share[line] > _SMEARED:
                sets.residues[line] = np.average(at, weights=power)
    rim = _CORE & (np.abs(_CELLS) > CORE_BINS // 2)
    skirts = np.mean((around.total[:, rim] - len(fit.steps)) * _CELLS[rim] ** 2, axis=1)
    skirts = np.where(around.unexplained > 0, np.maximum(skirts, 0.1 * around.unexplained), 0)
    kept = np.append(True, reported)
    return Lines(fit, sets[kept], skirts[kept])
