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

# This keeps the arrays within some GB.
_MAX_ENTRIES = 50_000_000
# Where the comb's lines are lost in rounding.
_WHOLE_COMB_DB = 160


class Lines(NamedTuple):
    """Spectral lines, as three arrays of one length.

    Attributes:
        lines: The number m of the comb line behind each.
        frequencies: Their signed frequencies, in Hz.
        gains: Their complex gains.
    """

    lines: NDArray[np.int64]
    frequencies: NDArray[np.float64]
    gains: NDArray[np.complex128]


def comb_lines(
    deviation: float,
    rate: float,
    phase: float = 0,
    depth_db: float = comb.WEAKEST_DB,
    sweep: str = "sine",
    harmonics: Sequence[complex] = (),
) -> Lines:
    """Return the FMLO's spectrum. Under a sine, line m is ``J_m(beta)*exp(j*m*phase)``.

    Args:
        deviation: The FMLO's peak deviation, in Hz.
        rate: Its modulation rate, in Hz.
        phase: Its modulation phase at t = 0, in rad.
        depth_db: The comb ends at its last lines within so many dB of the strongest, up to 160.
        sweep: The waveform of the modulation: ``"sine"``, ``"triangle"`` or ``"ramp"``.
        harmonics: Its distortion, as for :class:`~gnuradio.rydberg.fmlo_source`.

    Returns:
        The named tuple ``(lines, frequencies, gains)``: each line's number m, its offset
        ``m*rate`` in Hz, and its complex amplitude. Their powers sum to 1.

    Example:
        >>> comb = model.comb_lines(deviation=100e3, rate=100e3, depth_db=20)
        >>> comb.lines.tolist(), comb.gains.real.round(3).tolist()
        ([-2, -1, 0, 1, 2], [0.115, -0.44, 0.765, 0.44, 0.115])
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
    """Return the replicas that the comb makes of an emitter, from the direct one on.

    An emitter of the envelope a(t) adds ``2*Re(a(t)*gain*exp(j*2*pi*f*t))`` to the IF for each.
    Under a sine, comb line m gives ``f = offset - m*rate`` and the gain
    ``J_m(beta)*exp(-j*m*phase)*H(f)``.

    Args:
        offset: The emitter's, from the FMLO's centre, in Hz.
        deviation: The FMLO's peak deviation, in Hz.
        rate: Its modulation rate, in Hz.
        max_if: The highest IF to list, in Hz.
        phase: The modulation phase at t = 0, in rad.
        bandwidth: That of the atoms' one-pole response H(f), in Hz. Infinity leaves H out.
        sweep: The waveform of the modulation: ``"sine"``, ``"triangle"`` or ``"ramp"``.
        harmonics: Its distortion, as for :class:`~gnuradio.rydberg.fmlo_source`.

    Returns:
        The named tuple ``(lines, frequencies, gains)``: each replica's comb line m, its signed IF
        in Hz, and its complex gain. The gains are the emitter's signature, or steering vector.

    Example:
        >>> found = model.replicas(1.025e6, deviation=10e6, rate=100e3, max_if=150e3)
        >>> found.lines.tolist(), found.frequencies.tolist()
        ([10, 11, 9], [25000.0, -75000.0, 125000.0])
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
    """Return the matrix A that takes the amplitudes of tones to the lines of the IF.

    Tones of the complex amplitudes x make the IF ``2*Re(sum((A @ x)*exp(j*2*pi*ifs*t)))``. So a
    real record's line at +f is the row of +f plus the conjugate of the row of -f.

    Args:
        offsets: The tones', from the FMLO's centre, in Hz. Each has a column.
        deviation: The FMLO's peak deviation, in Hz.
        rate: Its modulation rate, in Hz.
        max_if: The rows run from minus this IF to plus it, in Hz.
        resolution: The rows' spacing, in Hz. A replica goes to the nearest.
        phase: The modulation phase at t = 0, in rad.
        bandwidth: That of the atoms' one-pole response H(f), in Hz. Infinity leaves H out.
        sweep: The waveform of the modulation: ``"sine"``, ``"triangle"`` or ``"ramp"``.
        harmonics: Its distortion, as for :class:`~gnuradio.rydberg.fmlo_source`.

    Returns:
        The rows' signed IFs in Hz, and A as a complex ``scipy.sparse.csc_matrix``.

    Example:
        >>> ifs, matrix = model.sensing_matrix([1.025e6, -3.01e6], 10e6, 100e3, 100e3, 5e3)
        >>> matrix.shape, ifs[matrix[:, 0].nonzero()[0]].tolist()
        ((41, 2), [-75000.0, 25000.0])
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
    """Return how far to each side of the centre an emitter can be received.

    That is the offset of the outermost comb line within ``depth_db`` of the strongest. Where the
    two sides differ, it is the nearer.

    Args:
        deviation: The FMLO's peak deviation, in Hz.
        rate: Its modulation rate, in Hz.
        depth_db: The SNR that there is to spare, in dB. The default gives the paper's range.
        sweep: The waveform of the modulation: ``"sine"``, ``"triangle"`` or ``"ramp"``.
        harmonics: Its distortion, as for :class:`~gnuradio.rydberg.fmlo_source`.

    Returns:
        The offset, in Hz.

    Example:
        >>> round(model.recoverable_range(deviation=10e6, rate=100e3) / 1e6)
        11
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
    """Return the share of the comb's lines that are strong enough to receive with.

    Args:
        deviation: The FMLO's peak deviation, in Hz.
        rate: Its modulation rate, in Hz.
        threshold: The amplitude that a line must exceed, in units of the whole LO's.
        sweep: The waveform of the modulation: ``"sine"``, ``"triangle"`` or ``"ramp"``.
        harmonics: Its distortion, as for :class:`~gnuradio.rydberg.fmlo_source`.

    Returns:
        The share, from 0 to 1, of the lines within ±deviation.

    Example:
        >>> round(model.channel_availability(deviation=10e6, rate=100e3), 2)
        0.95
    """
    lo = checked_comb(deviation, rate, sweep, harmonics)
    above_zero(threshold=threshold)
    lines = np.arange(-math.floor(lo.beta), math.floor(lo.beta) + 1)
    return float(np.mean(np.abs(lo.gains(lines)) > threshold))
