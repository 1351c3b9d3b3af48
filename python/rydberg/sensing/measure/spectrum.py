# SPDX-License-Identifier: GPL-3.0-or-later
"""One record's spectrum. A line's coefficient is the c of a term 2*Re{c*exp(j*2*pi*f*t)}."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import fft, special

from ...common.arrays import Complexes, Reals
from ...common.noise_floor import in_blocks
from .floor import Floor

# Lines are first sought through a Kaiser window, whose sidelobes of -114 dB hide nothing beside a
# comb line. This is the half-width of its main lobe, in bins of 1/seconds.
LOBE_BINS = 5
_KAISER = np.kaiser(4097, 15)
# Its equivalent noise bandwidth, in bins
_KAISER_NOISE = float(np.mean(_KAISER**2) / np.mean(_KAISER) ** 2)
# The floor is never put under those sidelobes' mean, 117 dB below the strongest line.
_LEAKAGE = 2e-12
_PICTURE_POINTS = 1 << 18

# All else is done through a flat window, which sees the whole record and loses next to nothing
# against the Cramér-Rao bound. Its edges are Gaussian, so its leakage ends. Their standard
# deviation is a share of the record within these limits.
_EDGES = (0.001, 0.005)
# The leakage falls as exp(-2*(pi*edge*bins)²), which is under 1e-6 at this value of edge*bins.
_LEAKAGE_END = 0.85

# A Gaussian interpolates the twice oversampled transform to 1e-6, as in a non-uniform FFT.
_KERNEL_WIDTH = 1.2
_KERNEL_TAPS = np.arange(-7, 8)


def _resampled(shape: Reals, count: int) -> NDArray[np.float32]:
    """Resample a smooth window."""
    places = np.linspace(0, count - 1, len(shape))
    return np.interp(np.arange(count), places, shape).astype(np.float32)


class Spectrum:
    """A periodogram and its noise floor up to `top`, and the coefficient at any frequency.

    Phases refer to the time `middle`. A hump wider than `widest` is taken for the floor, and lines
    further apart than that leak little into each other.
    """

    def __init__(
        self, samples: NDArray[np.floating], sample_rate: float, top: float, widest: float
    ) -> None:
        count = len(samples)
        self.seconds = count / sample_rate
        self.middle = count // 2 / sample_rate
        self.bin = 1 / self.seconds
        self._size = size = 2 * fft.next_fast_len(count, real=True)
        self.step = sample_rate / size
        kept = int(top / self.step) + 2 * len(_KERNEL_TAPS)

        mean = float(samples.mean(dtype=float))
        self._scale = float(max(samples.max() - mean, mean - samples.min()))
        centred = ((samples - mean) / self._scale).astype(np.float32, copy=False)

        self._edge = _EDGES[0] if 2 * top >= sample_rate else np.clip(self.bin / widest, *_EDGES)
        self._flat = 1 - 8 * self._edge
        self.leakage_range = float(_LEAKAGE_END / self._edge * self.bin)
        """The distance at which `leakage` ends."""
        self.noise_bins = float(self._flat - 2 * self._edge / math.sqrt(math.pi)) / self._flat**2
        """The equivalent noise bandwidth of a coefficient, in bins."""

        padded, middle = np.zeros((2, size), np.float32), count // 2
        padded[0, :count] = centred * _resampled(_KAISER / _KAISER[1:].mean(), count)
        self._flatten(centred)
        padded[1, : count - middle], padded[1, size - middle :] = centred[middle:], centred[:middle]
        tapered, flat = fft.rfft(padded, overwrite_x=True, workers=2)[:, :kept]
        del padded
        self._grid = flat.copy()
        self.power: Reals = np.square(np.abs(tapered), dtype=float) * (self._scale / count) ** 2
        self.thinned = 1
        lowest = max(_LEAKAGE * self.power.max(), (1e-8 * mean) ** 2)
        self.floor = Floor(self.power, self.step, _KAISER_NOISE * self.bin, widest, lowest)
        """The mean of `power` on noise."""
        self._scale /= self._flat * count * _KERNEL_WIDTH * math.sqrt(2 * math.pi)

    def _flatten(self, samples: NDArray[np.float32]) -> None:
        """Apply the flat window, and undo what interpolating the transform will do."""
        count = len(samples)
        time = (np.arange(count, dtype=np.float32) - count // 2) / np.float32(count)
        ends = np.flatnonzero(np.abs(time) > 0.5 - 10 * self._edge)
        samples[ends] *= special.ndtr((self._flat / 2 - np.abs(time[ends])) / self._edge)
        samples *= np.exp(
            np.float32(2 * (np.pi * _KERNEL_WIDTH * count / self._size) ** 2) * time**2
        )

    def thin_out(self) -> None:
        """Keep only the peak of every `thinned` points of `power`, which will do for a picture."""
        self.thinned = len(self.power) // _PICTURE_POINTS + 1
        self.power = in_blocks(self.power, self.thinned).max(axis=1)

    def density(self, power: Reals) -> Reals:
        """Convert values of `power` to a one-sided density per Hz."""
        return 2 * power * self.seconds / _KAISER_NOISE

    def variance(self, floor: Reals) -> Reals:
        """Return the noise variance of a coefficient, given the floor there."""
        return floor * (self.noise_bins / _KAISER_NOISE)

    def _points(self, places: NDArray[np.int64]) -> NDArray[np.complex64]:
        """Return points of the transform, which is periodic and conjugate at negative places."""
        half = self._size // 2
        places = (places + half) % self._size - half
        values = self._grid[np.minimum(np.abs(places), len(self._grid) - 1)]
        return np.where(places < 0, values.conj(), values)

    def coefficients(self, frequency: Reals) -> tuple[Complexes, Complexes]:
        """Return the coefficients at signed frequencies, and their derivatives per Hz."""
        place = frequency[..., None] / self.step
        taps = np.rint(place).astype(int) + _KERNEL_TAPS
        distance = (taps - place) / _KERNEL_WIDTH
        terms = self._points(taps) * (self._scale * np.exp(-(distance**2) / 2))
        return terms.sum(-1), (terms * distance).sum(-1) / (_KERNEL_WIDTH * self.step)

    def whitened(self, first: float, count: int) -> NDArray[np.complex64]:
        """Return coefficients two steps apart from `first` up, in units of the noise's rms."""
        start = round(first / self.step)
        weights = np.exp(-(((start + _KERNEL_TAPS - first / self.step) / _KERNEL_WIDTH) ** 2) / 2)
        points = self._points(start + _KERNEL_TAPS[0] + np.arange(2 * count + len(weights)))
        total = np.zeros(count, np.complex64)
        for tap, weight in enumerate(weights.astype(np.float32)):
            total += weight * points[tap : tap + 2 * count : 2]
        floor = self.floor.along(first + 2 * self.step * np.arange(count))
        return total * (self._scale / np.sqrt(self.variance(floor))).astype(np.float32)

    def leakage(self, distance: Reals) -> Reals:
        """Return what a line of coefficient 1 adds to the coefficient `distance` Hz above it."""
        near = np.abs(distance) < self.leakage_range
        bins, leaked = distance[near] * self.seconds, np.zeros(distance.shape)
        leaked[near] = np.sinc(self._flat * bins) * np.exp(-2 * (np.pi * self._edge * bins) ** 2)
        return leaked

    def leakage_derivative(self, distance: Reals) -> Reals:
        """Return the derivative of `leakage` per Hz."""
        delta = 1e-4 * self.bin
        return (self.leakage(distance + delta) - self.leakage(distance - delta)) / (2 * delta)

    @property
    def curvature(self) -> float:
        """Minus the second derivative of `leakage` at 0."""
        return float((math.pi * self.seconds) ** 2 * (self._flat**2 / 3 + 4 * self._edge**2))
