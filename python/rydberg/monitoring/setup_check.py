# SPDX-License-Identifier: GPL-3.0-or-later
"""Signs in the signal that the setup is not that of the bench. Each is told once."""

import collections
import itertools
import statistics
from collections.abc import Iterator

from ..common.units import hertz
from ..setups.schema import Fmlo
from .steps import Step

# The steps are judged over so many cycles.
_CYCLES = 4
# The dwell is suspect if it is this share off.
_DWELL_ERROR = 0.3
# A setting is suspect if, in so many chances, it shows placed emitters under this share as often as
# the others do.
_CHANCES, _SHARE = 16, 0.25
# The sweep is suspect if most of so many timings give their emitter's place under this likelihood.
_TIMINGS, _UNLIKELY = 5, 0.05
# A recorder clips if this share of a step's samples is at its highest or lowest value.
_CLIPPED = 0.01


class SetupCheck:
    """Gathers the signs, and keeps the warnings that have not been taken."""

    def __init__(self, fmlo: Fmlo) -> None:
        self._fmlo, count = fmlo, len(fmlo.steps)
        self._shown: collections.deque[Step] = collections.deque(maxlen=_CYCLES * count)
        self._sighted = [collections.deque[bool](maxlen=_CHANCES) for _ in range(count)]
        self._timings: collections.deque[float] = collections.deque(maxlen=_TIMINGS)
        self._clipped, self._steps = 0.0, 0
        self._told: set[str] = set()

    def note_step(self, step: Step, is_shown: bool, clipped: float) -> None:
        """Take a step, and the share of its samples that are at their extremes."""
        self._clipped, self._steps = max(self._clipped, clipped), self._steps + 1
        if is_shown and step.setting >= 0:
            self._shown.append(step)
        elif not is_shown and len(self._shown) and step.number - self._shown[-1].number > 1:
            self._shown.clear()  # the band is quiet, and the comb has no lines

    def note_chance(self, step: Step, is_sighted: bool) -> None:
        """Take whether a placed emitter was seen in a step."""
        if step.is_clear:
            self._sighted[step.setting].append(is_sighted)

    def note_timing(self, likelihood: float) -> None:
        """Take the likelihood that a strong emitter's pulse timing gives to its placed offset."""
        self._timings.append(likelihood)

    def _of_steps(self) -> Iterator[tuple[str, str]]:
        steps, settings = list(self._shown), self._fmlo.steps
        if len(steps) < _CYCLES * len(settings):
            return
        seen = {step.setting for step in steps}
        pairs = itertools.pairwise(steps)
        changes = [(a, b) for a, b in pairs if a.setting != b.setting]
        if len(seen) == 1:
            rate = hertz(settings[steps[0].setting].rate)
            yield "steps", f"the FMLO stays at a rate of {rate}, so no emitter can be placed"
        elif missing := [step.rate for n, step in enumerate(settings) if n not in seen]:
            yield "steps", f"the step at a rate of {hertz(missing[0])} does not show in the signal"
        elif 2 * sum((b.setting - a.setting) % len(settings) != 1 for a, b in changes) > len(
            changes
        ):
            yield "steps", "the FMLO's steps come in another order than fmlo.steps"
        elif len(changes) > 2:
            starts = [b.begin for _, b in changes]
            dwell = statistics.median(b - a for a, b in itertools.pairwise(starts))
            if abs(dwell / self._fmlo.dwell - 1) > _DWELL_ERROR:
                yield "steps", f"the FMLO's steps last about {dwell:.2g} s, which is not fmlo.dwell"

    def _signs(self) -> Iterator[tuple[str, str]]:
        yield from self._of_steps()
        shares = [statistics.fmean(one) if len(one) == _CHANCES else -1 for one in self._sighted]
        if 0 <= min(shares) < _SHARE * statistics.median(shares):
            center = hertz(self._fmlo.steps[shares.index(min(shares))].center, 13)
            yield (
                "center",
                f"the step at {center} misses the placed emitters; check its center and rate",
            )
        if sum(likelihood < _UNLIKELY for likelihood in self._timings) >= _TIMINGS - 1:
            yield (
                "sweep",
                (
                    "the emitters' pulses do not come when they should, so levels and rough "
                    "frequencies are wrong; check fmlo.deviation and fmlo.sweep"
                ),
            )
        if self._clipped > _CLIPPED:
            yield "clipping", "the IF is clipped, which makes false emitters; lower the gain"

    def warnings(self) -> list[str]:
        """Return those that are new. It looks once in a cycle."""
        if self._steps % len(self._fmlo.steps):
            return []
        new = {kind: text for kind, text in self._signs() if kind not in self._told}
        self._told |= set(new)
        return list(new.values())
