# SPDX-License-Identifier: GPL-3.0-or-later
"""Modulated, drifting and keyed emitters, found in the residual that the fitted lines leave.

An energy detector marks ranges of residues. Each is cut into blocks of bins, separation.py fits
emitters to the blocks' covariances, and each hump in an emitter's spectrum becomes a replica set.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, special

from ...common.arrays import Complexes, Flags, Reals, runs
from .cfar import DYNAMIC_RANGE
from .close_lines import within
from .line_shapes import CORE_BINS, Lines, occupied_width
from .replica_sets import ReplicaSets, by_if
from .separation import Mixture, separate

# The energy detector sums so many bins, and so many of the lowest replicas. Each pair is a test.
_WINDOWS, _REPLICA_COUNTS = (8, 32, 128, 512), (2, 4, 16)
# A skirt is measured on eight bins, so it may well be this many times higher.
_SKIRT_MARGIN = 5
# A skirt is followed until it is this many times under the noise of a bin.
_SKIRT_END = 20
# The floor may be this much too low.
_FLOOR_MARGIN = 1.05
# These bound the cost of separating emitters, which goes as blocks times replicas cubed.
_MOST_REPLICAS, _MOST_BLOCKS = 8, 64
# Twice as many bins as replicas estimate a covariance to within 3 dB (Reed, Mallett and Brennan).
_FEWEST_BINS = 2 * _MOST_REPLICAS
# The rest are empirical. They trade emitters that are split or false against those that are joined
# or missed.
# A hump ends where it has fallen to this share of its peak.
_EDGE = 0.04
# Its tail ends where the spectrum rises again by this factor from one block to the next.
_RISE = 1.5
# A hump of n bins needs an energy of _LEAST_ENERGY + _SIGMAS*sqrt(n), in units of a bin's noise.
_LEAST_ENERGY, _SIGMAS = 20, 5
# An equally strong emitter in the same band moves the centre by this share of the width, rms.
_PULLED = 0.04


def _skirts(lines: Lines, residues: Reals) -> Reals:
    """Return the SNR per bin that the lines may have left at each residue."""
    total, bin_ = np.zeros(len(residues)), lines.fit.spectrum.bin
    for residue, skirt in zip(lines.sets.residues, _SKIRT_MARGIN * lines.skirts, strict=True):
        half_width = math.sqrt(_SKIRT_END * skirt) * bin_
        near = slice(*np.searchsorted(residues, [residue - half_width, residue + half_width]))
        bins = np.abs(residues[near] - residue) / bin_
        total[near] += skirt * np.where(bins <= CORE_BINS + 0.5, 1e3, 1 / np.maximum(bins, 1) ** 2)
    return total


def _energy_detector(power: NDArray[np.float32], expected: Reals, probability: float) -> Flags:
    """Mark the bins of windows with too much energy. `power` is by bin and rising replica."""
    detected = np.zeros(len(power), bool)
    counts = sorted({min(count, power.shape[1]) for count in _REPLICA_COUNTS})
    for count in counts:
        ratios = power[:, :count].sum(axis=1) / (count + expected)
        for window in (w for w in _WINDOWS if 4 * w <= len(power)):
            share = probability / len(counts) / len(_WINDOWS) / len(power)
            level = special.gammainccinv(count * window, share) / (count * window) * _FLOOR_MARGIN
            # One strong bin must not raise a long window.
            means = ndimage.uniform_filter1d(np.minimum(ratios, 4 * level), window)
            detected |= ndimage.maximum_filter1d(means > level, window // 2 + 1)
    return detected


def _humps(spectrum: Reals, bins: int, replicas: int) -> Iterator[slice]:
    """Yield the blocks of each separate hump of an emitter's spectrum, the highest first."""
    left = ndimage.uniform_filter1d(spectrum, 3) if bins < 2 * _FEWEST_BINS else spectrum.copy()
    noise = 1.5 * math.sqrt(replicas / bins / 2)
    while (peak := left.max()) > noise:
        top = int(np.argmax(left))
        above = np.pad(left > max(_EDGE * peak, noise / 2), 1)
        above = above[1:-1] | (above[:-2] & above[2:] & (left >= 0))
        first, end = next(run for run in runs(above) if run[0] <= top < run[1])
        yield slice(first, end)
        # Remove its tails too, or they would be found as humps of their own.
        while first > 0 and 0 <= left[first - 1] < _RISE * left[first]:
            first -= 1
        while end < len(left) and 0 <= left[end] < _RISE * left[end - 1]:
            end += 1
        left[first:end] = -1


def _emitter(
    mixture: Mixture, emitter: int, blocks: slice, cells: Complexes, at: Reals, noise: Reals
) -> ReplicaSets | None:
    """Return a hump's set. `cells` is by block, bin and replica, and `at` by block and bin."""
    spectrum, cells, at = mixture.spectra[emitter, blocks], cells[blocks], at[blocks].ravel()
    powers, vectors = np.linalg.eigh(mixture.covariances[emitter])
    components = (vectors * np.sqrt(np.maximum(powers, 0)))[:, :-3:-1]
    weights = np.linalg.solve(mixture.model()[blocks], components[None])
    # The Wiener estimate of its waveform, whose correlation with each replica is the signature.
    waveform = cells[..., : len(components)] @ weights.conj() * spectrum[:, None, None]
    total = spectrum.sum() * cells.shape[1]
    if total * powers[-1] < _LEAST_ENERGY + _SIGMAS * math.sqrt(len(at)):
        return None
    signatures = np.einsum("bik,bic->ck", cells, waveform.conj()) / np.sqrt(total)
    # An MVDR beam on the signature a passes the power 1/(a^H S^-1 a). What of that is not the
    # emitter's is noise and other emitters.
    gains = np.einsum("bkc,kc->bc", weights.conj(), components).real[:, 0] + 1e-300
    interference = np.maximum(1 / gains - spectrum, 0)
    power = np.abs(waveform[..., 0] / (spectrum * gains)[:, None]) ** 2 - interference[:, None]
    power = np.maximum(ndimage.uniform_filter1d(power.ravel(), len(at) // 50 + 1), 0) + 1e-30
    centre = np.average(at, weights=power)
    # A bin's power is exponentially distributed, so its standard deviation is its mean.
    scatter = np.linalg.norm((power + np.repeat(interference, cells.shape[1])) * (at - centre))
    others = (mixture.spectra[:, blocks].sum(axis=0) - spectrum) @ spectrum / (spectrum @ spectrum)
    width = occupied_width(at, power)
    uncertainty = math.hypot(1.2 * scatter / power.sum(), _PULLED * min(others, 1) * width)
    # Where the signatures leave more than noise in a replica, an alias or a neighbour is in it.
    unexplained = np.mean(np.abs(cells) ** 2, axis=(0, 1)) - np.sum(
        np.abs(signatures) ** 2, 0
    ) / len(at)
    variances = noise * np.maximum(unexplained, 1) * (1 + len(at) / total)
    signatures = np.vstack([signatures, 0 * signatures]) * np.sqrt(noise)
    return ReplicaSets(
        np.array([centre]),
        np.array([uncertainty + 0.1 * (at[1] - at[0])]),
        np.array([width]),
        signatures[:1],
        variances[None],
        signatures[1:2],
    )


def find_bands(lines: Lines, resolved: Reals, probability: float) -> list[ReplicaSets]:
    """Return a set for each emitter that is no line, outside the ranges that are all lines."""
    fit, order = lines.fit, by_if(lines.fit.steps)
    residues, rest = fit.whole_residual()
    rest, skirts = rest[:, order], _skirts(lines, residues)
    rest[within(resolved, residues) >= 0] = 0
    power = rest.real**2 + rest.imag**2
    faintest = DYNAMIC_RANGE * lines.sets.snr.max()
    detected = _energy_detector(power, skirts + faintest / _WINDOWS[-1], probability)
    # Where a skirt may be the larger part of a bin, the bin says nothing of other emitters.
    typical = ndimage.uniform_filter1d(power.sum(axis=1) * (skirts < power.sum(axis=1)), 256)
    usable = skirts < _SKIRT_MARGIN * np.maximum(typical / 4, 1)
    found = []
    for first, end in runs(ndimage.maximum_filter1d(detected, 2 * CORE_BINS + 1)):
        places = first + np.flatnonzero(usable[first:end])
        bins = max(_FEWEST_BINS, -(-len(places) // _MOST_BLOCKS))
        if len(places) < bins:
            continue
        spare = len(places) % bins
        places = places[spare // 2 :][: len(places) - spare].reshape(-1, bins)
        # Whitened by one level for each replica, so that a signature is the same in every block.
        noise = fit.noise(residues[places[:, bins // 2]])[:, order]
        typical_noise = np.median(noise, axis=0)
        scale = np.sqrt(noise / typical_noise)
        cells = rest[places] * scale[:, None]
        lowest = cells[..., :_MOST_REPLICAS]
        covariances = lowest.transpose(0, 2, 1) @ lowest.conj() / bins
        mixture = separate(covariances, bins, scale[:, :_MOST_REPLICAS] ** 2)
        per_bin = (residues[1] - residues[0]) / fit.spectrum.bin / fit.spectrum.noise_bins
        for emitter, spectrum in enumerate(mixture.spectra):
            for blocks in _humps(spectrum, bins, lowest.shape[2]):
                at = residues[places]
                if band := _emitter(mixture, emitter, blocks, cells, at, typical_noise * per_bin):
                    for values in (band.values, band.variances, band.changes):
                        values[:, order] = values.copy()
                    found.append(band)
    return [band for band in found if band.snr[0] > faintest]
