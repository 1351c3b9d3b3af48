# SPDX-License-Identifier: GPL-3.0-or-later
"""An emitter that is wider than the rate, from step to step."""

from ..sensing.pulses.wide import WideEmitter
from ..sensing.pulses.wide_average import WideAverage
from .steps import Step
from .tracks import Band, Place, Track

# Its side is sure once so many steps agree on it.
_SIDE_VOTES = 3


class WideTrack(Track):
    """An emitter wider than the rate. Its levels in the first and last step give its times."""

    def __init__(self, band: Band, step: Step) -> None:
        super().__init__(band, step.begin)
        self.average, self.looks = WideAverage(band.sweep), 0
        self._first: tuple[Step, float] | None = None

    def add(self, step: Step, look: WideEmitter, highest_at: float | None) -> None:
        """Take its next look."""
        self.average.add(look, highest_at)
        self.looks += 1
        # A few looks that fit badly are of a click, or of a weak emitter that is not so wide.
        is_brief = self.looks <= (1 if self.average.fits else self.band.settings)
        self.is_artefact = is_brief and self.id is None
        before = self.last_level
        if self.looks == 1:
            self._first = step, look.power
        elif self._first:
            first, power = self._first
            if power < 0.8 * look.power:
                self.start = first.end - (first.end - first.begin) * power / look.power
            self._first, self._energy, self._seconds = None, 0, 0
        self._count(step, look.power, step.end - step.begin)
        has_ended = look.power < 0.8 * before
        self.stop = step.begin + (step.end - step.begin) * (look.power / before if has_ended else 1)

    def place(self) -> Place:
        """Return where its pulses put it. Only a placed emitter beside it gives its side."""
        average = self.average
        offset, error, is_rough = average.place(self.band.timer)
        side, scale = average.side(_SIDE_VOTES), average.amplitude(1)
        return self._rough_place(offset, error, average.width, scale, side, not is_rough)
