# SPDX-License-Identifier: GPL-3.0-or-later
"""A spectrum analyser. A line's level is the |c| of a term 2*Re{c*exp(j*2*pi*f*t)}."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft, signal

from ..common.arrays import Reals
from ..common.noise_floor import in_blocks, noise_rms

# The CFAR threshold of a line, over the noise's rms. A bin of noise exceeds it with probability
# exp(-10^1.4), which is 1e-11.
SEEN_DB = 14
# The half-width of the flat-top window's main lobe.
_LOBE_BINS = 5
# The noise floor is a median over so many bins, of which a line's lobe takes under a tenth.
_FLOOR_BINS = 128
# The lowest floor, as a fraction of the strongest line. It keeps the window's sidelobes, at about
# -93 dB, below the threshold.
_SIDELOBES = 1e-5


def db(level: ArrayLike) -> Reals:
    """Convert amplitudes to dB."""
    return np.asarray(20 * np.log10(np.maximum(np.abs(level), 1e-15)))


class Trace:
    """A record's spectrum through a flat-top window, which reads a line to 0.01 dB."""

    def __init__(self, samples: NDArray[np.float32], sample_rate: float) -> None:
        window = signal.get_window("flattop", len(samples))
        self._step = sample_rate / len(samples)
        self._levels = np.abs(fft.rfft((samples - samples.mean()) * window)) / window.sum()
        rms = noise_rms(in_blocks(self._levels, _FLOOR_BINS), axis=1)
        self._floor = np.maximum(rms, _SIDELOBES * self._levels.max())
        self._floor_at = (np.arange(len(rms)) + 0.5) * _FLOOR_BINS * self._step

    def level(self, frequency: ArrayLike) -> Reals:
        """Return the levels at signed IFs in Hz."""
        return np.asarray(self._levels[np.rint(np.abs(frequency) / self._step).astype(int)])

    def floor(self, frequency: ArrayLike) -> Reals:
        """Return the rms level of the noise."""
        return np.asarray(np.interp(np.abs(frequency), self._floor_at, self._floor))

    def shows(self, frequency: ArrayLike) -> NDArray[np.bool_]:
        """Tell whether a line is seen."""
        return np.asarray(db(self.level(frequency) / self.floor(frequency)) > SEEN_DB)

    def lines(self, low: float, high: float) -> Reals:
        """Return the frequencies of all lines seen. Next to DC the floor is too steep for any."""
        peaks = signal.find_peaks(self._levels, distance=2 * _LOBE_BINS)[0] * self._step
        peaks = peaks[(peaks > max(low, self._floor_at[0])) & (peaks < high)]
        lobes = peaks[self.shows(peaks), None] + np.arange(-_LOBE_BINS, _LOBE_BINS + 1) * self._step
        power = self.level(lobes) ** 2
        return np.asarray(np.sum(lobes * power, axis=1) / np.sum(power, axis=1))

    def display(self, top: float, points: int = 1500) -> tuple[Reals, Reals]:
        """Return kHz and dB up to `top`. Each point is the peak of its bins, as on an analyser."""
        edges = np.unique(np.rint(np.linspace(0, top / self._step, points + 1)).astype(int))
        highest = np.maximum.reduceat(self._levels[: edges[-1]], edges[:-1])
        return (edges[:-1] + edges[1:] - 1) / 2 * self._step / 1e3, db(highest)
