# SPDX-License-Identifier: GPL-3.0-or-later
"""What every track has: one emission's times, levels and place."""

from dataclasses import dataclass

from ..sensing.pulses.narrow import NarrowTiming
from ..sensing.pulses.sweep import Sweep
from .steps import Step


@dataclass(frozen=True)
class Band:
    """What every track needs to give its frequency and amplitude."""

    center: float
    sweep: Sweep
    timer: NarrowTiming
    settings: int


@dataclass(frozen=True)
class Place:
    """Where a track is, and what turns the root of its level into an amplitude."""

    frequency: float
    uncertainty: float
    width: float
    scale: float
    is_sure: bool
    mirror: float | None = None


class Track:
    """The times and levels of one emission."""

    def __init__(self, band: Band, start: float) -> None:
        self.band, self.start, self.stop = band, start, start
        self.id: int | None = None
        """Given when it is first reported."""
        self.is_reported_sure = self.is_artefact = False
        self.peak_level = self.last_level = 0.0
        self._energy = self._seconds = 0.0
        self.last_step = 0

    def _count(self, step: Step, level: float, seconds: float) -> None:
        self._energy += level * seconds
        self._seconds += seconds
        self.last_level, self.peak_level = level, max(self.peak_level, level)
        self.last_step = step.number

    @property
    def level(self) -> float:
        """The mean of its sightings' levels."""
        return self._energy / self._seconds if self._seconds else self.last_level

    def place(self) -> Place:
        """Return where it is."""
        raise NotImplementedError

    def _rough_place(
        self, offset: float, error: float, width: float, scale: float, side: int, is_sure: bool
    ) -> Place:
        center = self.band.center
        frequency = center + (side or 1) * offset
        mirror = None if side else center - offset
        return Place(frequency, error, width, scale, is_sure and mirror is None, mirror)
