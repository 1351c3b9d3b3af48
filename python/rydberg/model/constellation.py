# SPDX-License-Identifier: GPL-3.0-or-later
"""BPSK and Gray-mapped square QAM at unit mean power, and their errors in white Gaussian noise."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


def _gray_distance(first: int, second: int) -> int:
    """Count the bits in which the Gray codes of two levels differ."""
    differing = first ^ second
    return (differing ^ differing >> 1).bit_count()


@dataclass(frozen=True)
class Constellation:
    """Evenly spaced levels on the real axis, and with more than one bit on the imaginary too."""

    name: str
    bits_per_symbol: int

    @property
    def _axes(self) -> int:
        return min(self.bits_per_symbol, 2)

    @property
    def _levels(self) -> int:
        return 1 << self.bits_per_symbol // self._axes

    @property
    def _half_spacing(self) -> float:
        """The levels ±d, ±3d, ... of L on an axis have a mean power of d²*(L² - 1)/3."""
        return math.sqrt(3 / (self._axes * (self._levels**2 - 1)))

    @property
    def points(self) -> NDArray[np.complex128]:
        """Where the symbols lie, in no particular order. Their bits are the modulator's matter."""
        axis = self._half_spacing * np.arange(1 - self._levels, self._levels, 2)
        return np.add.outer(axis, 1j * axis if self._axes == 2 else [0j]).ravel()

    @property
    def peak(self) -> float:
        """The amplitude of the outermost symbol."""
        return float(np.abs(self.points).max())

    def bit_error_rate(self, ebn0: float) -> float:
        """Return the exact BER of decisions for the nearest point, for Eb/N0 as a ratio.

        Noise carries a level past the n-th boundary above it with the probability
        Q((2n - 1)*d*sqrt(2/N0)), and each boundary spoils or restores one bit. The way down is the
        mirror image. For BPSK and QPSK that leaves Q(sqrt(2*Eb/N0)).
        """
        distance = self._half_spacing * math.sqrt(self.bits_per_symbol * ebn0)
        wrong_bits = sum(
            (_gray_distance(sent, past) - _gray_distance(sent, past - 1))
            * math.erfc((2 * (past - sent) - 1) * distance)
            for sent in range(self._levels)
            for past in range(sent + 1, self._levels)
        )
        return wrong_bits * self._axes / (self._levels * self.bits_per_symbol)


BPSK = Constellation("BPSK", 1)
CONSTELLATIONS = {
    "bpsk": BPSK,
    "qpsk": Constellation("QPSK", 2),
    "16qam": Constellation("16-QAM", 4),
    "64qam": Constellation("64-QAM", 6),
}
