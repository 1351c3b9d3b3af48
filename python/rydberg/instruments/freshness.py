# SPDX-License-Identifier: GPL-3.0-or-later
"""Telling when a live stream's samples were taken after a change. Times are in s.

A stream has no time stamps, and any number of old samples may wait in buffers on its way. But no
sample arrives before it is taken. So the least that `arrival - n/rate` has been, over the samples
n so far, is when the stream began, plus the delay that every sample has. Only that delay cannot be
seen, and must be given. Samples that are lost make the wait longer, and never too short.
"""

import math

from ..common.errors import RydbergError
from ..common.units import hertz

# The estimate falls for as long as a backlog drains. It is trusted once it has fallen by less than
# so much in so long, which leaves room for a sample clock that is 1 % fast.
_FALL, _HOLD = 0.005, 0.2
# No backlog takes so long to drain, with no pause of so long.
_LONGEST_DRAIN, _PAUSE = 15.0, 2.0


class Freshness:
    """Watches a stream's arrivals. `latency` is the delay that all of its samples have."""

    def __init__(self, sample_rate: float, latency: float) -> None:
        self._rate, self._latency = sample_rate, latency
        self._origin = self._steady_origin = self._steady_since = self._changed = math.inf
        self._draining_since = self._last_fall = -math.inf

    def change(self, now: float) -> None:
        """Take all that was sampled up to now for stale."""
        self._changed, self._steady_since = now, math.inf

    def see(self, now: float, samples: int) -> bool:
        """Take the count that has arrived by now, and tell whether all later ones are fresh."""
        self._origin = min(self._origin, now - samples / self._rate)
        has_fallen = self._origin < self._steady_origin - _FALL
        if has_fallen:
            if now > self._last_fall + _PAUSE:
                self._draining_since = now
            self._steady_origin, self._last_fall = self._origin, now
            if now > self._draining_since + _LONGEST_DRAIN:
                raise RydbergError(
                    f"samples keep coming faster than {hertz(self._rate)}; --generator needs a "
                    "live source, and its true --sample-rate"
                )
        if self._origin + samples / self._rate < self._changed + self._latency:
            self._steady_since = math.inf
        elif has_fallen or self._steady_since > now:
            self._steady_since = now
        return now >= self._steady_since + _HOLD
