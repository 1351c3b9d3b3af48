# SPDX-License-Identifier: GPL-3.0-or-later
"""What calibration estimates of a bench, and the measurements behind that."""

from dataclasses import dataclass

from ..common.arrays import Complexes, Reals
from ..setups.schema import Setup
from .steadiness import Course


@dataclass(frozen=True)
class Measurements:
    """What the words and the picture show beside the results."""

    stated: Setup
    ifs: Reals
    responses: Complexes
    """Each strong replica over the fitted model, at `ifs`."""
    frequencies: Reals
    levels: Reals
    """The gain that each tone shows, at `frequencies`, but for a common factor."""
    courses: list[Course]
    set_aside: frozenset[str]
    """The kinds of lines that were no tones."""


@dataclass(frozen=True)
class Estimates:
    """The first record's setup with what was measured, and how good that is."""

    setup: Setup
    deviation_uncertainty: float
    """A standard deviation, in Hz."""
    misfit: float
    """How far the replicas are from the fitted model, beyond noise, as a ratio."""
    tones: int
    """How many were used, over all records."""
    model: str = "comb"
    """What the replicas fit: "comb" for the comb's own gains, or only the pulses' "timing"."""
    distortion: tuple[dict[str, float], ...] = ()
    """The `order`, `amplitude`, `uncertainty` and `phase` of the sweep's harmonics."""
    carrier_shift: float = 0.0
    """How far the FMLO's carrier is above its setting, in Hz."""
    ripple_db: float | None = None
    """From peak to peak."""
    echo_delay: float | None = None
    """That of an echo that explains the ripple, in s."""
    linewidth: float | None = None
    """That of the LO and the tones together, in Hz. This and the next two are 0 under the noise."""
    deviation_wander: float | None = None
    """The rms within a record, as a ratio."""
    gain_noise: float | None = None
    """The rms within a record, as a ratio."""
