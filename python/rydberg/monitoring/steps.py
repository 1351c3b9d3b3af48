# SPDX-License-Identifier: GPL-3.0-or-later
"""One step of the FMLO as the monitor keeps it, and the emitters seen in it."""

import functools
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..common.arrays import Reals
from ..sensing.pulses.narrow import NarrowTiming, Signature, Timing

# An emitter hides one that is not 10 dB stronger up to so many bins from its edge, as the comb's
# lines do up to the second.
HIDING_BINS, COMB_BINS = 100, 10
# An emitter is a tone if it is narrower than this over the time for which it was seen.
_TONE_WIDTH = 7
# Widths are compared with this added, in bins, since a tone's own is all chance.
_WIDTH_PEDESTAL = 15
# Under this share of a step is too short to show a width.
_SHORT = 0.3
# An emitter is taken to have been on during a spoilt start that is under this share of a step.
_SPOILT = 0.15


@dataclass(eq=False)
class Step:
    """Times are in s, and frequencies in Hz."""

    number: int
    """Counts the steps of the stream."""
    setting: int
    is_clear: bool
    """Whether its setting is known, and an emitter that was on would have been seen."""
    center: float
    rate: float
    begin: float
    clean_begin: float
    clean_end: float
    end: float
    weakest_level: float = 0
    """That of the weakest tone that it would show."""
    comb_residues: list[float] = field(default_factory=list)
    """Where the comb's lines and their aliases hide a tone."""
    sightings: list["Sighting"] = field(default_factory=list)

    @functools.cached_property
    def bin(self) -> float:
        """Its resolution."""
        return 1 / (self.clean_end - self.clean_begin + 1e-9)

    def residue_of(self, frequency: float) -> float:
        """Return a frequency's signed distance from the nearest comb line."""
        return math.remainder(frequency - self.center, self.rate)

    def hides(self, residue: float, level: float, width: float) -> bool:
        """Tell whether such an emitter could be on, and yet have no sighting of its own."""
        if not self.is_clear or level < self.weakest_level:
            return True
        lines = self.comb_residues if width < HIDING_BINS * self.bin else [0]
        if any(
            abs(residue - line) < width / 2 + COMB_BINS * self.bin
            for line in [*lines, self.rate / 2]
        ):
            return True
        return any(
            abs(seen.residue - residue)
            < (width + seen.spread) / 2 + HIDING_BINS * self.bin * (10 * seen.level > level)
            for seen in self.sightings
        )

    def unexplained(self) -> list["Sighting"]:
        """Return the sightings of no placed emitter."""
        return [seen for seen in self.sightings if not seen.is_explained]


@dataclass(eq=False)
class Sighting:
    """One emitter in one step."""

    step: Step
    residue: float
    uncertainty: float
    spread: float
    """The width of its spectrum, which for a tone is that of the window."""
    start: float
    stop: float
    snr: float
    is_blended: bool
    level: float
    """Its replicas' mean power over the response's: the square of its amplitude times a line's."""
    signature: Signature
    timer: NarrowTiming
    is_explained: bool = False
    touches_placed: bool = False
    failures: int = 0
    """How many sightings like it in a row could not be placed."""
    track: Any = None
    """The track that holds it, placed or not."""

    @property
    def begins_within(self) -> bool:
        """Whether it was seen to come on."""
        return self.start > self.step.clean_begin + 1e-6

    @property
    def ends_within(self) -> bool:
        """Whether it was seen to go off."""
        return self.stop < self.step.clean_end - 1e-4 * (self.step.end - self.step.begin)

    @property
    def on_since(self) -> float:
        """Its start, or the step's if little of that was spoilt."""
        is_near = (self.start - self.step.begin) * self.step.bin < _SPOILT
        return self.step.begin if is_near and not self.begins_within else self.start

    @property
    def on_until(self) -> float:
        """Its stop, or the step's."""
        return self.stop if self.ends_within else self.step.end

    @property
    def duty(self) -> float:
        """The share of the step for which it was on."""
        return (self.stop - self.start) * self.step.bin

    @property
    def is_short(self) -> bool:
        """Whether it was on for only a small part of the step."""
        return self.duty < _SHORT

    @property
    def is_burst(self) -> bool:
        """Whether it is short, and was seen to come on and to go off."""
        return self.is_short and self.begins_within and self.ends_within

    @functools.cached_property
    def width(self) -> float:
        """The emitter's own width, or 0 for a tone."""
        return self.spread if self.spread * (self.stop - self.start) > _TONE_WIDTH else 0.0

    @functools.cached_property
    def timing(self) -> Timing:
        """Its pulse timing."""
        return self.timer.time(self.signature)

    @functools.cached_property
    def likelihood(self) -> Reals:
        """The likelihood of each cell of the offset, allowing for a timing that is wrong."""
        wrong = 0.01 if self.timing.is_good and not self.is_blended else 0.3
        return np.asarray(wrong + (1 - wrong) * self.timing.likelihood)

    def likeness(self, level: float, width: float) -> float:
        """Return how much likelier its level and width are for such an emitter than for another.

        The numbers are empirical. The level changes by a few dB from step to step, as the phase
        between the two pulses does.
        """
        pedestal = _WIDTH_PEDESTAL * self.step.bin
        widths = abs(math.log((self.width + pedestal) / (width + pedestal)))
        decibels = abs(10 * math.log10(self.level / level))
        if self.duty < _SHORT and not self.width:
            widths = max(widths - math.log1p(self.spread / pedestal), 0)
        return (0.05 + 2.5 * math.exp(-decibels / 4)) * (0.03 + 3 * math.exp(-widths / 0.35))
