# SPDX-License-Identifier: GPL-3.0-or-later
"""Array types, and the small numerical helpers that sensing and calibration share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
# A plain sine has real gains, which are faster to work with.
Gains = NDArray[Any]

# The half-width of a Gaussian's 95 % interval, in standard deviations
Z95 = 1.96


def log_sum(logs: NDArray[np.floating[Any]], axis: int | None = None) -> Reals:
    """Return log(sum(exp(logs))), several times faster than SciPy does.

    No term is under exp(-80) of the largest, so that none underflows in single precision.
    """
    top = logs.max(axis, keepdims=True)
    return np.asarray(np.log(np.exp(np.maximum(logs - top, -80)).sum(axis)) + top.squeeze(axis))


def probabilities(logs: Reals) -> Reals:
    """Return exp(logs), scaled to sum to 1."""
    return np.asarray(np.exp(logs - log_sum(logs)))


def nearest(known: Reals, wanted: Reals) -> Integers:
    """Return the place of the nearest of the rising values `known` to each wanted one."""
    return np.asarray(np.searchsorted((known[1:] + known[:-1]) / 2, wanted))


def distances(known: Reals, wanted: Reals) -> Reals:
    """Return how far each wanted value is from the nearest known one. `known` is in any order."""
    known = np.sort(known)
    return np.asarray(np.abs(known[nearest(known, wanted)] - wanted))


def runs(flags: Flags) -> Integers:
    """Return the start and the end of each run of true values."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def squared(values: Gains) -> Reals:
    """Return the squared magnitudes."""
    return np.asarray(values.real**2 + values.imag**2 if np.iscomplexobj(values) else values**2)


def peak_offset(left: Reals, top: Reals, right: Reals) -> Reals:
    """Return the vertex of the parabola through three points, in steps from the middle one."""
    return (right - left) / (4 * top - 2 * left - 2 * right)
