# SPDX-License-Identifier: GPL-3.0-or-later
"""The FMLO's comb, and the replicas that it makes of an emitter. Frequencies are in Hz."""

import functools
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray


def line_amplitudes(
    lines: ArrayLike, beta: float, fm_to_am: Sequence[float] = ()
) -> NDArray[np.float64]:
    """Return the amplitudes of comb lines m: J_m(beta), mixed by any FM-to-AM conversion."""
    from scipy.special import jv  # here, because it takes longer to import than all the rest

    m = np.asarray(lines)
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
