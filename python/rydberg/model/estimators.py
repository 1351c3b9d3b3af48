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

_MAX_CANDIDATES = 10_000_000
_ROUNDING = 1e-13


class Candidates(NamedTuple):
    """Offsets, the best first, and the cost of each in Hz²."""

    offsets: NDArray[np.float64]
    costs: NDArray[np.float64]


class Estimate(NamedTuple):
    """An offset, and the Cramér-Rao bound on its standard deviation."""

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
    """Return tones' amplitudes from one replica each, by dividing by the size of its gain.

    A level is the |c| of an IF term 2*Re{c*exp(j*2*pi*f*t)}. `lines` are the comb lines m that
    made them, by default the nearest. This needs the deviation to a small part of the rate.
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
    """Return every |offset| up to `max_offset` that explains the lowest IF seen at each rate.

    The cost is the sum of the squared wrap-around distances, for the best signs. All its minima
    whose rms distance is within `tolerance` are returned, or the lowest if none is. Residues have
    no sign, so there can be several even below the rates' least common multiple.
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
        """Return the signed way from each offset to the nearest solution at each rate."""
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
    """Return the bound 1/sqrt(sum((k/sigma)^2)) for peaks of orders k, each read to ±sigma."""
    above_zero(sigma=finite("sigma", sigma), orders=finite("orders", orders))
    return float(np.sum(np.divide(orders, sigma) ** 2) ** -0.5)


def average_peaks(
    peaks: ArrayLike, rate: float, guess: float, orders: ArrayLike = 1, sigma: ArrayLike = 1
) -> Estimate:
    """Return the offset that best explains IF peaks at |k*offset - m*rate|, of orders k.

    `guess` tells which comb line and sign each peak has, so it must be nearer to the truth than
    to its mirror. `sigma` is the error of a peak's frequency.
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
    """Return the Cramér-Rao bound on the standard deviation of a tone's frequency in a record.

    `levels` are its replicas' amplitudes times gains, and `noise` is the white noise's rms.
    """
    above_zero(noise=noise, sample_rate=sample_rate, seconds=seconds)
    snr = np.sum(finite("levels", np.abs(levels)) ** 2) * sample_rate * seconds / noise**2
    return math.sqrt(6 / snr) / (2 * math.pi * seconds) if snr else math.inf
