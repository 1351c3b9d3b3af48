# SPDX-License-Identifier: GPL-3.0-or-later
"""The estimators of Chen et al., and the Cramér-Rao bounds."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..common.errors import RydbergError
from . import comb, response
from .checks import above_zero, checked_comb, finite

# This keeps the arrays within some GB.
_MAX_CANDIDATES = 10_000_000
# A comb line below this is the transform's rounding error.
_ROUNDING = 1e-13


class Candidates(NamedTuple):
    """The offsets that could give the observed IFs, the best first.

    Attributes:
        offsets: Their sizes, in Hz. The IFs do not tell their signs.
        costs: The sum of the squared misses of each, in Hz².
    """

    offsets: NDArray[np.float64]
    costs: NDArray[np.float64]


class Estimate(NamedTuple):
    """An emitter's frequency.

    Attributes:
        offset: From the FMLO's centre, in Hz.
        bound: The Cramér-Rao bound on its standard deviation, in Hz.
    """

    offset: float
    bound: float


def compensate_envelope(
    levels: ArrayLike,
    offsets: ArrayLike,
    deviation: float,
    rate: float,
    lines: ArrayLike | None = None,
    bandwidth: float = 126e3,
    sweep: str = "sine",
    harmonics: Sequence[complex] = (),
) -> NDArray[np.float64]:
    """Return tones' amplitudes from one replica each: its level over the size of its gain.

    This is the paper's method. J_m(beta) oscillates with beta, so it needs the deviation to a
    small part of the rate.

    Args:
        levels: For each tone, the size of c in its IF term ``2*Re(c*exp(j*2*pi*f*t))``.
        offsets: The tones', from the FMLO's centre, in Hz.
        deviation: The FMLO's peak deviation, in Hz.
        rate: Its modulation rate, in Hz.
        lines: The comb line m that made each replica. The default is the nearest.
        bandwidth: That of the atoms' one-pole response H(f), in Hz. Infinity leaves H out.
        sweep: The waveform of the modulation: ``"sine"``, ``"triangle"`` or ``"ramp"``.
        harmonics: Its distortion, as for :class:`~gnuradio.rydberg.fmlo_source`.

    Returns:
        The amplitudes, in units of the LO's.

    Raises:
        RydbergError: If one of the comb lines is empty.

    Example:
        >>> level = 0.01 * abs(model.replicas(1.025e6, 10e6, 100e3, max_if=50e3).gains)
        >>> model.compensate_envelope(level, [1.025e6], 10e6, 100e3).round(6).tolist()
        [0.01]
    """
    lo, at = checked_comb(deviation, rate, sweep, harmonics), finite("offsets", offsets)
    above_zero(bandwidth=bandwidth)
    m = comb.fold(at, rate)[0] if lines is None else np.rint(finite("lines", lines))
    sizes = np.abs(lo.gains(m))
    if (empty := m[sizes < _ROUNDING]).size:
        raise RydbergError(f"comb line {empty.flat[0]:.0f} is empty, so it has no replica")
    gains = sizes * np.abs(response.pole(comb.replica_if(at, m, rate), bandwidth))
    return np.asarray(finite("levels", np.abs(levels)) / gains)


def congruence_candidates(
    lowest_ifs: Sequence[float],
    rates: Sequence[float],
    max_offset: float,
    tolerance: float = 10,
) -> Candidates:
    """Return the offsets that explain the lowest IF seen at each of several rates.

    The lowest IF is the offset's distance to the nearest multiple of the rate. It has no sign, so
    there can be several solutions even below the rates' least common multiple.

    Args:
        lowest_ifs: The direct replica's IF in each record, in Hz.
        rates: The FMLO's modulation rate in each, in Hz.
        max_offset: The largest offset to consider, in Hz.
        tolerance: The rms miss of the IFs that is accepted, in Hz.

    Returns:
        The named tuple ``(offsets, costs)``, the best first: the offsets' sizes in Hz, and the sums
        of their squared misses in Hz². If none is within the tolerance, it holds the best.

    Example:
        >>> model.congruence_candidates([25e3, 17e3], [100e3, 126e3], 1.5e6).offsets.tolist()
        [1025000.0]
    """
    seen, periods = finite("lowest_ifs", lowest_ifs), finite("rates", rates)
    above_zero(rates=periods, max_offset=finite("max_offset", max_offset), tolerance=tolerance)
    if seen.ndim != 1 or seen.shape != periods.shape or not len(seen):
        raise RydbergError("give one lowest IF for each rate")
    if (seen < 0).any() or (seen > periods / 2 + tolerance).any():
        raise RydbergError("a lowest IF must be from 0 to half its rate")
    if max_offset / periods[0] > _MAX_CANDIDATES:
        raise RydbergError(f"max_offset may be at most {_MAX_CANDIDATES} times the first rate")

    def distances(offsets: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return the signed distance from each offset to the nearest solution at each rate."""
        residues = comb.fold(offsets[:, None], periods)[1]
        return np.asarray(np.copysign(seen, residues) - residues)

    lines = np.arange(math.ceil(max_offset / periods[0]) + 1) * periods[0]
    offsets = np.concatenate([lines - seen[0], lines + seen[0]])
    for _ in range(3):  # the signs may change as an offset moves
        offsets = offsets + distances(offsets).mean(axis=1)
    offsets = np.unique(np.abs(offsets).round(6))
    offsets = offsets[offsets <= max_offset + tolerance]
    costs = np.sum(distances(offsets) ** 2, axis=1)
    limit = max(len(seen) * tolerance**2, costs.min(initial=math.inf) * (1 + 1e-6))
    order = np.argsort(costs.round(6), kind="stable")[: np.sum(costs <= limit)]
    return Candidates(offsets[order], costs[order])


def peak_bound(sigma: ArrayLike, orders: ArrayLike) -> float:
    """Return the Cramér-Rao bound on an offset that is read from several IF peaks.

    A peak of mixing order k moves k times as far as the offset, so the bound is
    ``1/sqrt(sum((k/sigma)**2))``.

    Args:
        sigma: The standard deviation of a peak's frequency, in Hz: one for all, or one for each.
        orders: Each peak's mixing order k.

    Returns:
        The least standard deviation of the offset, in Hz.

    Example:
        >>> model.peak_bound(1.0, [1, 1, 1, 1])
        0.5
    """
    above_zero(sigma=finite("sigma", sigma), orders=finite("orders", orders))
    return float(np.sum(np.divide(orders, sigma) ** 2) ** -0.5)


def average_peaks(
    peaks: ArrayLike, rate: float, guess: float, orders: ArrayLike = 1, sigma: ArrayLike = 1
) -> Estimate:
    """Return the weighted least-squares offset from IF peaks at ``abs(k*offset - m*rate)``.

    Args:
        peaks: Their frequencies, in Hz.
        rate: The FMLO's modulation rate, in Hz.
        guess: A rough offset, in Hz. It decides each peak's comb line m and sign, so it must be
            nearer to the truth than to the truth's mirror image.
        orders: The mixing order k: one for all peaks, or one for each.
        sigma: The standard deviation of a peak's frequency, in Hz: likewise.

    Returns:
        The named tuple ``(offset, bound)``, in Hz. The bound is that of :func:`peak_bound`.

    Example:
        >>> model.average_peaks([25_001, 74_997, 125_002, 174_998], rate=100e3, guess=1.025e6)
        Estimate(offset=1025002.0, bound=0.5)
    """
    above_zero(rate=finite("rate", rate))
    try:
        at, k, spread = np.broadcast_arrays(finite("peaks", peaks), orders, sigma)
    except ValueError:
        raise RydbergError("orders and sigma need one value, or one for each peak") from None
    if not at.size:
        raise RydbergError("give at least one peak")
    bound = peak_bound(spread, k)
    misses = [comb.fold(sign * at - k * finite("guess", guess), rate)[1] for sign in (1, -1)]
    miss = np.where(np.abs(misses[0]) <= np.abs(misses[1]), *misses)
    return Estimate(float(guess + np.sum(k * miss / spread**2) * bound**2), bound)


def frequency_bound(levels: ArrayLike, noise: float, sample_rate: float, seconds: float) -> float:
    """Return the Cramér-Rao bound on a tone's frequency, from all its replicas in a record.

    It is ``sqrt(6/snr)/(2*pi*seconds)``, where ``snr`` is the sum of the squared levels, times the
    number of samples, over the noise's variance.

    Args:
        levels: For each replica, the tone's amplitude times the replica's gain.
        noise: The rms of the white noise in a sample, in the same units.
        sample_rate: The record's, in Hz.
        seconds: Its length.

    Returns:
        The least standard deviation of the frequency, in Hz.

    Example:
        >>> round(model.frequency_bound([1e-4], noise=1e-3, sample_rate=1e6, seconds=1), 4)
        0.0039
    """
    above_zero(noise=noise, sample_rate=sample_rate, seconds=seconds)
    snr = np.sum(finite("levels", np.abs(levels)) ** 2) * sample_rate * seconds / noise**2
    return math.sqrt(6 / snr) / (2 * math.pi * seconds) if snr else math.inf
