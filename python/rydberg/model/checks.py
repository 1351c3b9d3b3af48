# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks of the model's arguments."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..common.errors import RydbergError
from .comb import SWEEPS, Comb

MAX_BETA = 1e6  # the limit of the C++ blocks


def finite(name: str, values: ArrayLike) -> NDArray[np.float64]:
    """Return the values as an array, if all are real and finite."""
    array = np.asarray(values)
    if array.dtype.kind not in "iuf" or not np.isfinite(array).all():
        raise RydbergError(f"{name} must be real and finite")
    return array.astype(float)


def above_zero(**values: ArrayLike) -> None:
    """Refuse any value that is not above 0. Infinity passes."""
    for name, value in values.items():
        array = np.asarray(value)
        if array.dtype.kind not in "iuf" or not (array > 0).all():
            raise RydbergError(f"{name} must be above 0, not {np.asarray(value)}")


def checked_comb(
    deviation: float, rate: float, sweep: str = "sine", harmonics: Sequence[complex] = ()
) -> Comb:
    """Return the comb that a function's arguments describe."""
    above_zero(rate=finite("rate", rate))
    beta = float(finite("deviation", deviation)) / rate
    if not 0 <= beta <= MAX_BETA:
        raise RydbergError(f"deviation must be from 0 to a million times the rate, not {deviation}")
    if sweep not in SWEEPS:
        raise RydbergError(f"sweep must be one of {', '.join(SWEEPS)}, not {sweep!r}")
    terms = np.asarray(harmonics)
    if terms.dtype.kind not in "iufc" or terms.ndim != 1 or len(terms) > 15:
        raise RydbergError("harmonics must be a list of up to 15 numbers, from the second order on")
    if not (np.abs(terms) <= 0.5).all():
        raise RydbergError(f"each of the harmonics may be at most 0.5 in size, not {terms}")
    return Comb(float(deviation), float(rate), sweep, tuple(map(complex, terms)))
