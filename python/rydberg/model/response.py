# SPDX-License-Identifier: GPL-3.0-or-later
"""Gains and noise along the IF path, as the simulators apply them. Frequencies are in Hz."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

# A sampled model is exact up to this share of its sample rate. Its filters fall from there to 0.5.
FLAT_BAND = 0.4
# Flicker noise levels off below this share of the sample rate, so that its power is finite.
_FLICKER_FLOOR = 1e-4


def pole(frequency: ArrayLike, bandwidth: float) -> NDArray[np.complex128]:
    """Return 1/(1 + jf/bandwidth)."""
    return np.asarray(1 / (1 + 1j * (np.asarray(frequency) / bandwidth)))


def table(frequency: ArrayLike, points: ArrayLike, values: ArrayLike) -> NDArray[np.complex128]:
    """Interpolate a measured response. It is real at DC, and falls as 1/f beyond its end."""
    known, gains = np.asarray(points, float), np.asarray(values, complex)
    at_dc = math.copysign(abs(gains[0]), gains[0].real)
    known, gains = np.append(0, known[known > 0]), np.append(at_dc, gains[known > 0])
    f = np.abs(np.asarray(frequency, float))
    size = np.interp(f, known, np.abs(gains)) * known[-1] / np.maximum(f, known[-1])
    angle = np.copysign(1, frequency) * np.interp(f, known, np.unwrap(np.angle(gains)))
    return np.asarray(size * np.exp(1j * angle))


def anti_alias_gain(frequency: ArrayLike, sample_rate: float) -> NDArray[np.float64]:
    """Return the gain of the filter that takes a simulated IF from 1 at 0.4 to 0 at 0.5."""
    edge = 64 * (np.abs(np.asarray(frequency)) / sample_rate - 0.45)
    return np.asarray(np.vectorize(math.erfc, otypes=[float])(edge) / 2)


def flicker_factor(frequency: ArrayLike, corner: float, sample_rate: float) -> NDArray[np.float64]:
    """Return the noise density relative to that of the white noise."""
    return np.asarray(1 + corner / np.hypot(np.asarray(frequency), _FLICKER_FLOOR * sample_rate))
