# SPDX-License-Identifier: GPL-3.0-or-later
"""How the FMLO projects the RF spectrum onto the IF."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..common.errors import RydbergError
from . import comb, response
from .checks import above_zero, checked_comb, finite

_MAX_ENTRIES = 50_000_000
# Where the comb's lines are lost in rounding.
_WHOLE_COMB_DB = 160


class Lines(NamedTuple):
    """Spectral lines: the number m of the comb line behind each, its frequency and its gain."""

    lines: NDArray[np.int64]
    frequencies: NDArray[np.float64]
    gains: NDArray[np.complex128]


def comb_lines(
    deviation: float,
    rate: float,
    phase: float = 0,
    depth_db: float = 60,
    sweep: str = "sine",
    harmonics: Sequence[complex] = (),
) -> Lines:
    """Return the FMLO's lines, out to `depth_db` below the strongest.

    Those of a plain sine are J_m(beta)*exp(j*m*phase).
    """
    lo = checked_comb(deviation, rate, sweep, harmonics)
    lowest, highest = lo.extent(_depth(depth_db))
    m = np.arange(lowest, highest + 1)
    gains = lo.gains(m) * np.exp(1j * m * finite("phase", phase))
    return Lines(m, m * float(rate), gains)


def _depth(depth_db: float) -> float:
    if not 0 <= float(finite("depth_db", depth_db)) <= _WHOLE_COMB_DB:
        raise RydbergError(f"depth_db must be from 0 to {_WHOLE_COMB_DB}, not {depth_db}")
    return float(depth_db)


def _all_replicas(
    offsets: NDArray[np.float64],
    lo: comb.Comb,
    max_if: float,
    phase: float,
    bandwidth: float,
) -> tuple[NDArray[np.int64], Lines]:
    """Return the replicas of all the offsets, and which offset each belongs to."""
    above_zero(max_if=finite("max_if", max_if), bandwidth=bandwidth)
    rate, last = lo.rate, lo.last_line(_WHOLE_COMB_DB)
    first = np.clip(np.ceil((offsets - max_if) / rate), -last, last + 1).astype(int)
    counts = np.clip(np.floor((offsets + max_if) / rate), -last - 1, last).astype(int) - first + 1
    if counts.sum() > _MAX_ENTRIES:
        raise RydbergError(
            f"that makes {counts.sum()} replicas, more than {_MAX_ENTRIES}; use fewer offsets or "
            "a lower max_if"
        )
    owners = np.repeat(np.arange(len(offsets)), counts)
    m = np.arange(len(owners)) + (first - np.cumsum(counts) + counts)[owners]
    ifs = comb.replica_if(offsets[owners], m, rate)
    used, places = np.unique(m, return_inverse=True)
    gains = lo.gains(used).conj() * np.exp(-1j * used * finite("phase", phase))
    return owners, Lines(m, ifs, gains[places] * response.pole(ifs, bandwidth))


def replicas(
    offset: float,
    deviation: float,
    rate: float,
    max_if: float,
    phase: float = 0,
    bandwidth: float = 126e3,
    sweep: str = "sine",
    harmonics: Sequence[complex] = (),
) -> Lines:
    """Return an offset's replicas up to `max_if`, from the direct one on.

    The frequencies are signed IFs, and the gains are the signature. A `bandwidth` of infinity
    leaves out the atoms' response.
    """
    offsets = finite("offset", offset).reshape(1)
    lo = checked_comb(deviation, rate, sweep, harmonics)
    _, found = _all_replicas(offsets, lo, max_if, phase, bandwidth)
    order = np.argsort(np.abs(found.frequencies), kind="stable")
    return Lines(found.lines[order], found.frequencies[order], found.gains[order])


def sensing_matrix(
    offsets: ArrayLike,
    deviation: float,
    rate: float,
    max_if: float,
    resolution: float,
    phase: float = 0,
    bandwidth: float = 126e3,
    sweep: str = "sine",
    harmonics: Sequence[complex] = (),
) -> tuple[NDArray[np.float64], Any]:
    """Return the signed IFs of the rows, and the sparse matrix A with a column for each offset.

    The rows are `resolution` apart, and a replica goes to the nearest. Tones of complex
    amplitudes x make the IF 2*Re{sum_i (A @ x)[i]*exp(j*2*pi*ifs[i]*t)}. So a real record's line
    at +f is the row of +f plus the conjugate of the row of -f.
    """
    from scipy import sparse

    columns = finite("offsets", offsets).ravel()
    above_zero(resolution=finite("resolution", resolution))
    lo = checked_comb(deviation, rate, sweep, harmonics)
    owners, found = _all_replicas(columns, lo, max_if, phase, bandwidth)
    half = round(max_if / resolution)
    if half > _MAX_ENTRIES:
        raise RydbergError(f"that makes {2 * half + 1} rows; use a coarser resolution")
    rows = np.rint(found.frequencies / resolution).astype(int) + half
    matrix = sparse.csc_matrix((found.gains, (rows, owners)), (2 * half + 1, len(columns)))
    return np.arange(-half, half + 1) * float(resolution), matrix


def recoverable_range(
    deviation: float,
    rate: float,
    depth_db: float = comb.EDGE_DB,
    sweep: str = "sine",
    harmonics: Sequence[complex] = (),
) -> float:
    """Return the offset of the outermost comb line within `depth_db` of the strongest.

    The range runs that far to each side of the centre; where the sides differ, this is the nearer.
    The depth stands for the SNR to spare.
    """
    ends = checked_comb(deviation, rate, sweep, harmonics).extent(_depth(depth_db))
    return min(map(abs, ends)) * float(rate)


def channel_availability(
    deviation: float,
    rate: float,
    threshold: float = 0.01,
    sweep: str = "sine",
    harmonics: Sequence[complex] = (),
) -> float:
    """Return the share of the comb lines within ±deviation whose amplitude exceeds `threshold`."""
    lo = checked_comb(deviation, rate, sweep, harmonics)
    above_zero(threshold=threshold)
    lines = np.arange(-math.floor(lo.beta), math.floor(lo.beta) + 1)
    return float(np.mean(np.abs(lo.gains(lines)) > threshold))
