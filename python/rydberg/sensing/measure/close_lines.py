# SPDX-License-Identifier: GPL-3.0-or-later
"""Lines that are too close to each other, to a comb line or to DC for the tapered periodogram.

Tones are added at the highest peaks of the residual and all are fitted again, as in CLEAN or RELAX.
Any narrow signal can be built of tones, so they count only if they stay apart and leave next to
nothing between them.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, special

from ...common.arrays import Flags, Integers, Reals, distances
from .cfar import DYNAMIC_RANGE
from .line_fit import LineFit
from .replica_sets import ReplicaSets

# The least distance in bins from other tones, of a new tone and of a fitted one. Phase noise and
# drift leave their largest residual one bin from the line, and tones two bins apart must pass.
_FIRST_APART, _APART = 1.2, 1.6
_MOST_ROUNDS = 10
_POINTS_PER_BIN = 4
# A flat window's sidelobes are at most 1/(pi*bins)² of their line. A peak must be 6 dB over that.
_OVER_SIDELOBES = 4
# A tone's prominence is its energy over that of the residual within so many bins. Tones that are
# fitted to noise have about 2.
_BESIDE = 4
# Empirical: lower values resolve weaker tones, but break more modulated emitters into tones. Tones
# count from the first prominence on, and must hold the first share of a range's power. Those of the
# second prominence must hold the second share.
_PROMINENCES, _SHARES = (3.5, 10), (0.8, 0.3)
# The widest range that is tried, in bins. An FMLO scatters tones over the residues, but under a
# single-tone LO they keep their pattern, which may be a dense comb.
_WIDEST_FOLDED, _WIDEST_PLAIN = 64, 800
# Tones two bins apart beat twice in a record, so they put about half their energy in any half of
# it. A burst has _BURST_ENERGY of its energy in _BURST_TIME of the record.
_BURST_ENERGY, _BURST_TIME = 0.85, 0.45


@dataclass(frozen=True)
class Resolved:
    """A fit with the close tones in it."""

    fit: LineFit
    ranges: Reals
    """The first and last residues of the ranges that were resolved."""
    reported: Flags
    """Which tones are results. The others are fitted only to remove their leakage."""
    unresolved: Reals
    """The residues of those others that may be tones all the same."""


def within(ranges: Reals, residues: Reals) -> Integers:
    """Return the place of the range that holds each residue, or -1."""
    edges = np.searchsorted(ranges.ravel(), residues, "right")
    return np.asarray(np.where(edges % 2 == 1, edges // 2, -1))


def _points(ranges: Reals, spacing: float) -> Reals:
    return np.concatenate([[], *(np.arange(low, high, spacing) for low, high in ranges)])


def _power(fit: LineFit, residues: Reals) -> Reals:
    pieces = np.array_split(residues, len(residues) // 2000 + 1)
    return np.concatenate([np.sum(np.abs(fit.residual(some)) ** 2, axis=1) for some in pieces])


def _distances(known: Reals, residues: Reals) -> Reals:
    """Return the distance to the nearest known tone, or to the comb."""
    return distances(np.append(known, 0), residues)


def _new_tones(fit: LineFit, points: Reals, level: float, barred: Reals) -> Reals:
    """Return the peaks of the residual that are neither sidelobes nor beside a tone."""
    power, bin_ = _power(fit, points), fit.spectrum.bin
    highest = ndimage.maximum_filter1d(power, 2 * _POINTS_PER_BIN + 3)
    peaks = np.flatnonzero((power == highest) & (power > level))
    at, heights = points[peaks], power[peaks]
    sidelobes = heights / np.maximum(np.pi * np.abs(at[:, None] - at) / bin_, 3) ** 2
    at = at[heights > _OVER_SIDELOBES * sidelobes.max(axis=1, initial=0)]
    free = _distances(fit.residues, at) > _FIRST_APART * bin_
    return np.asarray(at[free & (_distances(barred, at) > bin_)])


def _crowding(fit: LineFit) -> Flags:
    """Mark the tones that have come too near to a stronger one, or to the comb."""
    snr, limit = fit.tones().snr, _APART * fit.spectrum.bin
    near = np.abs(fit.residues[:, None] - fit.residues) < limit
    return np.asarray((near & (snr > snr[:, None])).any(axis=1) | (fit.residues < limit))


def _grown(fit: LineFit, ranges: Reals, level: float) -> LineFit:
    """Fit tones to the ranges afresh, and add more for as long as the residual has peaks."""
    fit = fit.with_tones(fit.residues[within(ranges, fit.residues) < 0], 1)
    failed, barred, active = np.empty(0), np.empty(0), ranges
    for _ in range(_MOST_ROUNDS):
        points = _points(active, fit.spectrum.bin / _POINTS_PER_BIN)
        added = _new_tones(fit, points, level, barred)
        if not len(added):
            break
        fit = fit.with_tones(np.append(fit.residues, added), 4)
        active = active[np.unique(within(active, added))]
        if (crowding := _crowding(fit) & (within(ranges, fit.residues) >= 0)).any():
            # A tone may be drawn off its place by a neighbour that is yet to be found.
            lost = np.append(fit.residues[crowding], added[crowding[-len(added) :]])
            barred = np.append(barred, lost[_distances(failed, lost) < fit.spectrum.bin])
            failed = np.append(failed, lost)
            fit = fit.with_tones(fit.residues[~crowding], 2)
    return fit


def _prominence(fit: LineFit, level: float) -> Reals:
    """Return each tone's energy over that of the residual beside it, both beyond noise."""
    cells = np.arange(-_BESIDE, _BESIDE, 0.5) * fit.spectrum.bin
    energy = _power(fit, (fit.residues[:, None] + cells).ravel()).reshape(-1, len(cells)).sum(1) / 2
    noise = 2 * _BESIDE * len(fit.steps)
    return np.asarray((fit.tones().snr - level) / np.maximum(energy - noise, 1e-3))


def _is_burst(tones: ReplicaSets, bin_: float) -> bool:
    """Tell whether the tones are only the Fourier series of one burst."""
    if len(tones) < 4:
        return False
    bins = (tones.residues - tones.residues.min()) / bin_
    times = np.linspace(-0.5, 0.5, 2 * int(bins.max()) + 32)
    streams = np.exp(2j * np.pi * np.outer(times, bins)) @ tones.values
    energy, span = np.cumsum(np.sum(np.abs(streams) ** 2, axis=1)), int(_BURST_TIME * len(times))
    return bool(np.max(energy[span:] - energy[:-span]) > _BURST_ENERGY * energy[-1])


def resolve(fit: LineFit, occupied: Reals, probability: float) -> Resolved:
    """Resolve those of the occupied ranges that turn out to hold more tones than the fit has."""
    bin_, replicas = fit.spectrum.bin, len(fit.steps)
    level = float(special.gammainccinv(replicas, probability * bin_ / fit.rate))
    level = max(level, DYNAMIC_RANGE * fit.tones().snr.max(initial=0))
    widest = _WIDEST_FOLDED if replicas > 1 else _WIDEST_PLAIN
    ranges = occupied[np.diff(occupied)[:, 0] < widest * bin_]
    if replicas > 1:  # a range with no line is a piece of a modulated emitter, or of its alias
        ranges = ranges[np.isin(np.arange(len(ranges)), within(ranges, np.append(fit.residues, 0)))]
    points = _points(ranges, bin_ / 2)
    ranges = ranges[np.unique(within(ranges, points[_power(fit, points) > level]))]
    if len(ranges):
        grown = _grown(fit, ranges, level)
        owners, snr = within(ranges, grown.residues), grown.tones().snr
        points = _points(ranges, bin_)
        prominence = _prominence(grown, level)
        # Under an FMLO, close tones are rarer than lines with a skirt.
        prominent = prominence > _PROMINENCES[replicas > 1]

        def summed(places: Integers, weights: Reals | None = None) -> Reals:
            return np.bincount(places + 1, weights, len(ranges) + 1)[1:].astype(float)

        rest = summed(within(ranges, points), _power(grown, points) - replicas)
        total = summed(owners, snr) + rest
        explained = summed(owners, snr * prominent) > _SHARES[0] * total
        explained &= summed(owners, snr * (prominence > _PROMINENCES[1])) > _SHARES[1] * total
        for place in np.flatnonzero(explained):
            explained[place] = not _is_burst(grown.tones()[owners == place], bin_)
        # One tone alone gains nothing here, unless the taper had hidden it.
        count = summed(owners[prominent])
        ranges = ranges[explained & (count > np.minimum(summed(within(ranges, fit.residues)), 1))]
    if not len(ranges):
        return Resolved(fit, ranges, np.ones(len(fit.residues), bool), np.empty(0))
    old, new = within(ranges, fit.residues) < 0, within(ranges, grown.residues) >= 0
    fit = fit.with_tones(np.append(fit.residues[old], grown.residues[new]), 8)
    doubtful = grown.residues[new & ~prominent & (prominence > 1)]
    return Resolved(fit, ranges, np.append(np.ones(old.sum(), bool), prominent[new]), doubtful)
