# SPDX-License-Identifier: GPL-3.0-or-later
"""A wide emitter's place, side, width and amplitude, from several looks at it."""

import math

import numpy as np

from .narrow import NarrowTiming
from .sweep import Sweep
from .wide import SPREAD_PRIOR, WideEmitter

# Looks at one wide emitter agree within this share of the deviation.
GATE = 0.08
# The least error of the squared half-width of the pulses' angles
_SPREAD_ERROR = 0.004
# Two emitters on one side of the centre can pass for one that spans both. That is suspected from
# this share of the deviation on, and this many Hz, which few transmitters exceed.
_SUSPECT_SHARE, _SUSPECT_WIDTH = 0.15, 30e6


class WideAverage:
    """Several looks at one wide emitter."""

    def __init__(self, sweep: Sweep) -> None:
        self._sweep = sweep
        self._weight = self._theta = self._spread = 0.0
        self._spread_variance = SPREAD_PRIOR**2
        self._looks = self._coherent = self._good = self._side_votes = self._sides = 0

    def add(self, look: WideEmitter, highest_at: float | None) -> None:
        """Add a look. `highest_at` is the angle at which the LO was highest, if that is known."""
        trust = 1 if look.is_good else 0.1
        weight = trust / (look.theta_variance + 1e-4)
        self._weight += weight
        self._theta += weight / self._weight * (look.theta - self._theta)
        # Each look was drawn toward no spread by the prior, which must count only once.
        added = trust * max(1 / look.spread_variance - SPREAD_PRIOR**-2, 0)
        total = self._spread / self._spread_variance + trust * look.spread / look.spread_variance
        self._spread_variance = 1 / (1 / self._spread_variance + added)
        self._spread = total * self._spread_variance
        self._looks, self._good = self._looks + 1, self._good + look.is_good
        self._coherent += look.is_coherent
        if highest_at is not None and look.is_good:
            self._sides += 1
            self._side_votes += round(0.6 * math.cos(look.phase - highest_at))

    @property
    def offset(self) -> float:
        """The distance of its middle from the centre, under the stated deviation."""
        return sum(self._ends(max(self._spread, 0))) / 2

    @property
    def timing_error(self) -> float:
        """The standard deviation that noise and the response give to that, in Hz."""
        error = math.hypot(self._weight**-0.5, 0.01 if self.fits else 0.1)
        return float(np.ptp(self._sweep.offset_at([self._theta - error, self._theta + error])) / 2)

    @property
    def fits(self) -> bool:
        """Whether most looks fit the model."""
        return 2 * self._good > self._looks

    @property
    def may_be_two(self) -> bool:
        """Whether it is so wide that it may be two emitters."""
        return self.width > max(_SUSPECT_SHARE * self._sweep.deviation, _SUSPECT_WIDTH)

    def place(self, timer: NarrowTiming) -> tuple[float, float, bool]:
        """Return its distance from the centre, the error of that, and whether it is only rough."""
        if not self._sweep.has_two_pulses:
            return 0, self._sweep.edge / 2, True
        offset = self.offset * timer.deviation_ratio
        error = math.hypot(self.timing_error, float(timer.error_at(offset)))
        return offset, error, not self.fits or self.may_be_two

    def side(self, votes: int) -> int:
        """Return 1 above the centre or -1 below it, if that many looks agree on it, or else 0."""
        is_sure = abs(self._side_votes) >= max(votes, 0.7 * self._sides)
        return int(np.sign(self._side_votes)) * is_sure

    def _ends(self, spread: float) -> tuple[float, float]:
        """Return the offsets of its two edges. The second is negative across the centre."""
        far, near = self._theta + math.sqrt(spread) * np.array([-1, 1])
        sizes = self._sweep.offset_at([abs(far), min(near, math.pi - near)])
        return float(sizes[0]), math.copysign(sizes[1], math.pi / 2 - near)

    def _across(self, spread: float) -> float:
        far, near = self._ends(spread)
        return max(far - near, self._sweep.rate)

    @property
    def width(self) -> float:
        """Its width if the pulses resolve that. If not, the geometric mean of its limits."""
        if 2 * self._coherent > self._looks:
            return 1.5 * self._sweep.rate
        error = math.hypot(self._spread_variance**0.5, _SPREAD_ERROR)
        if self._spread > 3 * error:
            return self._across(self._spread)
        return math.sqrt(4 * self._sweep.rate * self._across(max(self._spread, 0) + 2 * error))

    def amplitude(self, power: float) -> float:
        """Return the rms amplitude that gives its replicas a power."""
        across = self.offset + self.width * np.linspace(-0.4, 0.4, 5)
        return math.sqrt(
            power / self._sweep.line_power(np.minimum(across, self._sweep.deviation)).mean()
        )
