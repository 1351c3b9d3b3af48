# SPDX-License-Identifier: GPL-3.0-or-later
"""One record's spectrum. A line's coefficient is the c of a term 2*Re{c*exp(j*2*pi*f*t)}."""

import itertools
import math

import numpy as np
from numpy.typing import NDArray
from scipy import fft, special

from .arrays import Complexes, Reals

# Lines are found through a Kaiser window, whose sidelobes of -114 dB hide nothing beside a comb
# line. This is the half-width of its main lobe, in bins of 1/seconds.
LOBE_BINS = 5
_KAISER = np.kaiser(4097, 15)
_KAISER_NOISE = float(np.mean(_KAISER**2) / np.mean(_KAISER) ** 2)
_LEAKAGE = 2e-12

# They are measured through a flat window, which costs next to nothing against the Cramér-Rao
# bound. Its edges are Gaussian, this share of the record wide, so that leakage ends at REACH_BINS.
_EDGE = 0.005
_FLAT = 1 - 8 * _EDGE
_FLAT_NOISE = (_FLAT - 2 * _EDGE / math.sqrt(math.pi)) / _FLAT**2
REACH_BINS = 170

# A Gaussian interpolates the twice oversampled transform to 1e-6.
_KERNEL_WIDTH = 1.2
_KERNEL_TAPS = np.arange(-7, 8)


def _stretched(shape: Reals, count: int) -> NDArray[np.float32]:
    """Resample a smooth window."""
    places = np.linspace(0, count - 1, len(shape))
    return np.interp(np.arange(count), places, shape).astype(np.float32)


class Spectrum:
    """A periodogram and its noise floor up to `top`, and the coefficient at any frequency.

    Phases refer to the time `middle`. `widest` is the widest stretch taken to have one floor.
    """

    def __init__(
        self, samples: NDArray[np.floating], sample_rate: float, top: float, widest: float
    ) -> None:
        count = len(samples)
        self.seconds = count / sample_rate
        self.middle = count // 2 / sample_rate
        self.bin = 1 / self.seconds
        size = fft.next_fast_len(2 * count, real=True)
        self.step = sample_rate / size
        kept = int(top / self.step) + 2 * len(_KERNEL_TAPS)

        mean = float(samples.mean(dtype=float))
        self._scale = float(max(samples.max() - mean, mean - samples.min()))
        centred = ((samples - mean) / self._scale).astype(np.float32, copy=False)

        window = _stretched(_KAISER, count)
        found = np.abs(fft.rfft(centred * window, size)[:kept]).astype(float)
        self.power: Reals = (found * (self._scale / window.sum(dtype=float))) ** 2
        self._fit_floor(widest, max(_LEAKAGE * self.power.max(), (1e-8 * mean) ** 2))

        time = np.linspace(-0.5, 0.5, 16385)
        flat = special.ndtr((_FLAT / 2 - np.abs(time)) / _EDGE) / (_FLAT * count)
        undo_kernel = np.exp(2 * (np.pi * _KERNEL_WIDTH * time * count / size) ** 2)
        centred *= _stretched(flat * undo_kernel, count)
        padded = np.zeros(size, np.float32)
        padded[: count - count // 2] = centred[count // 2 :]
        padded[size - count // 2 :] = centred[: count // 2]
        self._grid = fft.rfft(padded, overwrite_x=True)[:kept]

    def _fit_floor(self, widest: float, lowest: float) -> None:
        """Take medians over stretches that are short where 1/f noise is steep."""
        shortest, edges = round(256 * self.bin / self.step), [1]
        while edges[-1] + 2 * shortest < len(self.power):
            width = max(shortest, min(edges[-1] // 4, int(widest / self.step)))
            edges.append(min(edges[-1] + width, len(self.power) - shortest))
        points = []
        for first, end in itertools.pairwise([*edges, len(self.power)]):
            independent = (end - first) * self.step / self.bin / _KAISER_NOISE
            level = max(np.median(self.power[first:end:3]) / math.log(2), lowest)
            points.append(((first + end) / 2 * self.step, level, independent**-0.5))
        self.floor_points: Reals = np.transpose(points)
        """Three rows: frequencies, the floor at each, and about how uncertain it is, as a ratio."""
        places = list(self.floor_points[0])
        # A floor that errs low costs more false alarms than one that errs high saves.
        levels = list(self.floor_points[1] * (1 + 2 * self.floor_points[2]))
        if len(levels) > 1:  # carry the first slope on towards DC, at most as steep as 1/f²
            slope = np.log(levels[0] / levels[1]) / np.log(3)
            levels.insert(0, levels[0] * 256 ** np.clip(slope, 0, 2))
            places.insert(0, places[0] / 256)
        self._floor = np.log([places, levels])

    def floor(self, frequency: Reals) -> Reals:
        """Return the mean of `power` on noise."""
        at = np.log(np.maximum(np.abs(frequency), self.step))
        return np.asarray(np.exp(np.interp(at, self._floor[0], self._floor[1])))

    def density(self, power: Reals) -> Reals:
        """Convert values of `power` to a one-sided density per Hz."""
        return 2 * power * self.seconds / _KAISER_NOISE

    def variance(self, frequency: Reals) -> Reals:
        """Return the noise variance of a coefficient."""
        return self.floor(frequency) * (_FLAT_NOISE / _KAISER_NOISE)

    def coefficients(self, frequency: Reals) -> tuple[Complexes, Complexes]:
        """Return the coefficients at signed frequencies, and their slopes per Hz."""
        place = frequency[..., None] / self.step
        taps = np.rint(place).astype(int) + _KERNEL_TAPS
        values = self._grid[np.minimum(np.abs(taps), len(self._grid) - 1)]
        distance = (taps - place) / _KERNEL_WIDTH
        terms = np.where(taps < 0, values.conj(), values) * np.exp(-(distance**2) / 2)
        terms *= self._scale / (_KERNEL_WIDTH * math.sqrt(2 * math.pi))
        return terms.sum(-1), (terms * distance).sum(-1) / (_KERNEL_WIDTH * self.step)

    def leakage(self, distance: Reals) -> Reals:
        """Return what a line of coefficient 1 adds to the coefficient `distance` Hz above it."""
        bins = distance * self.seconds
        return np.asarray(np.sinc(_FLAT * bins) * np.exp(-2 * (np.pi * _EDGE * bins) ** 2))

    def leakage_slope(self, distance: Reals) -> Reals:
        """Return the slope of `leakage` per Hz."""
        nudge = 1e-4 * self.bin
        return (self.leakage(distance + nudge) - self.leakage(distance - nudge)) / (2 * nudge)

    @property
    def curvature(self) -> float:
        """Minus the second derivative of `leakage` at 0."""
        return (math.pi * self.seconds) ** 2 * (_FLAT**2 / 3 + 4 * _EDGE**2)

    @property
    def noise_bins(self) -> float:
        """The noise bandwidth of a coefficient."""
        return _FLAT_NOISE
