# SPDX-License-Identifier: GPL-3.0-or-later
"""Gains and noise along the IF path, as the simulators apply them. Frequencies are in Hz."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray


def pole_gain(frequency: ArrayLike, bandwidth: float) -> NDArray[np.float64]:
    """Return |1/(1 + jf/bandwidth)|."""
    return np.asarray(1 / np.hypot(1, np.asarray(frequency) / bandwidth))


def table_gain(frequency: ArrayLike, points: ArrayLike, gains: ArrayLike) -> NDArray[np.float64]:
    """Interpolate a measured gain, which falls as 1/f beyond the last point."""
    f, known = np.abs(np.asarray(frequency, float)), np.asarray(points, float)
    return np.asarray(
        np.interp(f, known, np.asarray(gains, float)) * known[-1] / np.maximum(f, known[-1])
    )


def anti_alias_gain(frequency: ArrayLike, sample_rate: float) -> NDArray[np.float64]:
    """Return the gain of the filter that takes a simulated IF from 1 at 0.4 to 0 at 0.5."""
    edge = 64 * (np.abs(np.asarray(frequency)) / sample_rate - 0.45)
    return np.asarray(np.vectorize(math.erfc, otypes=[float])(edge) / 2)


def flicker_factor(frequency: ArrayLike, corner: float, sample_rate: float) -> NDArray[np.float64]:
    """Return the noise density relative to that of the white noise."""
    return np.asarray(1 + corner / np.hypot(np.asarray(frequency), 1e-4 * sample_rate))
