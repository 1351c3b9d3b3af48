# SPDX-License-Identifier: GPL-3.0-or-later
"""What calibration estimates of a bench, and the measurements behind that."""

from dataclasses import dataclass

from ..common.arrays import Complexes, Reals
from ..setups.schema import Setup
from .steadiness import History


@dataclass(frozen=True)
class Measurements:
    """What the table and the figure show beside the results."""

    stated: Setup
    ifs: Reals
    responses: Complexes
    """Each strong replica over the fitted model, at `ifs`."""
    frequencies: Reals
    levels: Reals
    """The gain that each tone shows, at `frequencies`, but for a common factor."""
    histories: list[History]
    set_aside: frozenset[str]
    """The kinds of lines that were no tones."""


@dataclass(frozen=True)
class Estimates:
    """The fields of a Calibration, which describes them. Its table and figure need only these."""

    setup: Setup
    deviation_uncertainty: float
    misfit: float
    tones: int
    model: str = "comb"
    distortion: tuple[dict[str, float], ...] = ()
    carrier_shift: float = 0.0
    ripple_db: float | None = None
    echo_delay: float | None = None
    linewidth: float | None = None
    deviation_wander: float | None = None
    gain_noise: float | None = None
