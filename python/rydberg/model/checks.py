# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks of the model's arguments."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import RydbergError

MAX_BETA = 1e6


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


def modulation_index(deviation: float, rate: float) -> float:
    """Return deviation/rate."""
    above_zero(rate=finite("rate", rate))
    beta = float(finite("deviation", deviation)) / rate
    if not 0 <= beta <= MAX_BETA:
        raise RydbergError(f"deviation must be from 0 to a million times the rate, not {deviation}")
    return beta
