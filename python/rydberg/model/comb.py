# SPDX-License-Identifier: GPL-3.0-or-later
"""The FMLO's comb, and the replicas that it makes of an emitter. Frequencies are in Hz."""

import functools
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

# The paper's edge of 326.6 MHz is where its comb is this far down.
EDGE_DB = 39
# Lines further down than this give no replica worth extracting.
WEAKEST_DB = 60


def line_amplitudes(
    lines: ArrayLike, beta: ArrayLike, fm_to_am: Sequence[float] = ()
) -> NDArray[np.float64]:
    """Return the amplitudes of comb lines m: J_m(beta), mixed by any FM-to-AM conversion."""
    from scipy.special import jv  # here, because it takes longer to import than all the rest

    m, beta = np.asarray(lines), np.asarray(beta)
    # The envelope is a polynomial in cos(angle), so its harmonics are Chebyshev coefficients.
    harmonics = np.polynomial.chebyshev.poly2cheb([1.0, *fm_to_am])
    terms = [c / 2 * (jv(m - k, beta) + jv(m + k, beta)) for k, c in enumerate(harmonics)]
    return np.asarray(np.sum(terms, axis=0))


@functools.lru_cache(maxsize=64)
def last_line(beta: float, depth_db: float) -> int:
    """Return the outermost comb line that is within `depth_db` of the strongest."""
    # The strongest line and the whole of the fall lie within a few beta^(1/3) of beta.
    width = 12 * beta ** (1 / 3) + 12
    lines = np.arange(max(0, math.floor(beta - width)), math.ceil(beta + width))
    levels = np.abs(line_amplitudes(lines, beta))
    return int(lines[levels >= levels.max() * 10 ** (-depth_db / 20)][-1])


def nearest_lines(offset: float, rate: float, count: int, last: float = math.inf) -> list[int]:
    """Return up to `count` lines within ±last, from the one that gives the lowest IF.

    Line m puts a replica at the signed IF offset - m*rate.
    """
    nearest = round(max(-last, min(offset / rate, last)))
    lines = [m for m in range(nearest - count, nearest + count + 1) if abs(m) <= last]
    return sorted(lines, key=lambda m: abs(offset - m * rate))[:count]


def fold(offset: ArrayLike, rate: ArrayLike) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """Return the nearest comb line, and the signed IF of the direct replica."""
    line = np.rint(np.divide(offset, rate))
    return line.astype(int), np.asarray(offset - line * np.asarray(rate))


def bessel_table(betas: ArrayLike, last: int) -> NDArray[np.float32]:
    """Return J_m(beta) to 1e-7, with a row for each beta and the columns m = -last ... last.

    The rows are the Fourier series of exp(j*beta*sin(t)), which for thousands of orders is a
    hundred times faster than evaluating each.
    """
    from scipy import fft

    beta = np.asarray(betas, float)
    highest = max(last, beta.max() + 8 * beta.max() ** (1 / 3) + 12)
    quarter = fft.next_fast_len(int(highest) // 2 + 2, real=True)
    sine = np.sin((np.arange(quarter) + 0.5) * (np.pi / 2 / quarter))
    table = np.empty((len(beta), 2 * last + 1), np.float32)
    for first in range(0, len(beta), 64):
        turns = np.outer(beta[first : first + 64], sine / (2 * np.pi))
        angle = ((turns - np.rint(turns)) * (2 * np.pi)).astype(np.float32)
        rows = table[first : first + 64, last:]
        rows[:, 0::2] = fft.dct(np.cos(angle), 2)[:, : last // 2 + 1] / (2 * quarter)
        rows[:, 1::2] = fft.dst(np.sin(angle), 4)[:, : (last + 1) // 2] / (2 * quarter)
    table[:, :last] = table[:, :last:-1] * (-1.0) ** np.arange(last, 0, -1)
    return table
