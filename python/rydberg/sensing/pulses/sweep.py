# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the LO is at each angle, and how strong its comb is there. Frequencies are in Hz."""

import numpy as np
from numpy.typing import ArrayLike

from ...common.arrays import Reals, squared
from ...model.comb import Comb

# An emitter is sought as far as the comb is within so many dB of its strongest line.
_EDGE_DB = 25
# The lines' powers are averaged over this share of them, or else so many.
_AVERAGED_SHARE, _FEWEST_AVERAGED = 0.005, 7


class Sweep:
    """An offset is a distance from the centre here, with no sign."""

    def __init__(self, comb: Comb) -> None:
        self.deviation, self.rate = comb.deviation, comb.rate
        self.has_two_pulses = comb.sweep != "ramp"
        last = comb.last_line(_EDGE_DB)
        self.edge = (last + 1) * comb.rate
        reach = max(round(_AVERAGED_SHARE * last), _FEWEST_AVERAGED // 2)
        window = np.hanning(4 * reach + 1)
        powers = squared(comb.gains(np.arange(-last - 2 * reach, last + 2 * reach + 1)))
        powers = np.convolve(powers, window / window.sum(), "valid")
        self._lines, self._powers = (
            np.arange(last + 1) * comb.rate,
            (powers + powers[::-1])[last:] / 2,
        )
        self._angles = np.linspace(0, np.pi / 2, 257)
        self._offsets = comb.deviation * Comb(1, 1, comb.sweep).shape(self._angles)

    def line_power(self, offset: ArrayLike) -> Reals:
        """Return the mean power of the comb's lines near offsets, whatever their sign."""
        return np.asarray(np.interp(np.abs(offset), self._lines, self._powers))

    def offset_at(self, theta: ArrayLike) -> Reals:
        """Return the offsets that are passed at angles from 0 to pi/2."""
        return np.asarray(np.interp(np.asarray(theta), self._angles, self._offsets))

    def angle_of(self, offset: ArrayLike) -> Reals:
        """Return the inverse of that, whatever the sign."""
        return np.asarray(np.interp(np.abs(offset), self._offsets[::-1], self._angles[::-1]))
