# SPDX-License-Identifier: GPL-3.0-or-later
"""The noise floor under a periodogram that has lines, modulated emitters and 1/f noise."""

import itertools

import numpy as np
from scipy import ndimage

from ...common.arrays import Flags, Reals
from ...common.noise_floor import in_blocks, noise_power

# The median of n exponential values has a relative error of 1/(ln(2)*sqrt(n)), here 13 %.
_INDEPENDENT = 116
# A block this far over the lower envelope of its neighbours holds a signal: 1.8 is exp(4.4*0.13).
_RAISED = 1.8
# Neighbouring points are correlated, so a median over every third loses little.
_STRIDE = 3
# The floor is extrapolated towards DC by this ratio of frequencies, at most as steeply as 1/f².
_EXTRAPOLATED, _STEEPEST = 256, 2
# More than so many points from DC, the floor changes by under 2 % in _COARSE points.
_FAR, _COARSE = 4096, 32


def _is_quiet(power: Reals, block: int, widest: int) -> Flags:
    """Mark the points outside humps narrower than `widest` points.

    A morphological opening removes such humps from the blocks' medians, but follows a sloping
    floor.
    """
    count, quiet = len(power) // block, np.ones(len(power), bool)
    if widest >= 3 * block and count >= 3:
        medians = np.median(in_blocks(power, block)[:, ::_STRIDE], axis=1)
        size = widest // block
        envelope = ndimage.grey_opening(np.pad(medians, size, "edge"), size)[size:-size]
        quiet[: count * block] = np.repeat(medians <= _RAISED * envelope, block)
    return quiet


class Floor:
    """The mean of a periodogram on noise, from medians over bands that are short near DC.

    Its points are `step` Hz apart, and independent at `resolution`. A hump narrower than `widest`
    is taken for a signal, and no level is below `lowest`.
    """

    def __init__(
        self, power: Reals, step: float, resolution: float, widest: float, lowest: float
    ) -> None:
        self._step, shortest, edges = step, round(_INDEPENDENT * resolution / step), [1]
        quiet = _is_quiet(power, shortest, int(widest / step))
        while edges[-1] + 2 * shortest < len(power):
            width = max(shortest, min(edges[-1] // 4, int(widest / 2 / step)))
            edges.append(min(edges[-1] + width, len(power) - shortest))
        points = []
        for first, end in itertools.pairwise([*edges, len(power)]):
            places = np.arange(first, end, _STRIDE)[quiet[first:end:_STRIDE]]
            if 2 * _STRIDE * len(places) >= min(shortest, end - first):
                level = max(float(noise_power(power[places])), lowest)
                independent = _STRIDE * len(places) * step / resolution
                points.append((places.mean() * step, level, independent**-0.5))
        self.points: Reals = np.transpose(points)
        """Three rows: frequencies, the floor at each, and about how uncertain it is, as a ratio."""
        frequencies = list(self.points[0])
        # False alarms rise exponentially where the floor is too low, so it is raised by twice its
        # error.
        levels = list(self.points[1] * (1 + 2 * self.points[2]))
        if len(levels) > 1:
            slope = np.log(levels[0] / levels[1]) / np.log(frequencies[1] / frequencies[0])
            levels.insert(0, levels[0] * _EXTRAPOLATED ** np.clip(slope, 0, _STEEPEST))
            frequencies.insert(0, frequencies[0] / _EXTRAPOLATED)
        self._logs = np.log([frequencies, levels])

    def multiply(self, factor: float) -> None:
        """Raise the floor that lines must stand out from. `points` stay as measured."""
        self._logs[1] += np.log(factor)

    def __call__(self, frequency: Reals) -> Reals:
        """Return the floor at signed frequencies."""
        at = np.log(np.maximum(np.abs(frequency), self._step))
        return np.asarray(np.exp(np.interp(at, *self._logs)))

    def along(self, frequency: Reals) -> Reals:
        """Return the same for a long, even row of frequencies, faster."""
        if len(frequency) < _FAR or np.abs(frequency[[0, -1]]).min() < _FAR * self._step:
            return self(frequency)
        return np.repeat(self(frequency[::_COARSE]), _COARSE)[: len(frequency)]
