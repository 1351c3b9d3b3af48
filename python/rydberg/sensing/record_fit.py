# SPDX-License-Identifier: GPL-3.0-or-later
"""What a result keeps of each record."""

from dataclasses import dataclass
from typing import Any

from ..common.arrays import Reals


@dataclass(frozen=True)
class RecordFit:
    """What a record shows of its own FMLO. None stands for what it has no emitter to show."""

    rate: float
    """In the recorder's clock. For a single-tone LO the stated one, or else 0."""
    deviation: float | None
    deviation_uncertainty: float | None
    phase: float | None
    """At the first sample, in rad. While the tones' signs are ambiguous it may be off by pi."""
    misfit: float | None
    """How far the signatures are from the model, beyond noise, as a ratio."""
    set_aside: tuple[dict[str, Any], ...]
    """The `frequency`, at the IF, and the `kind` of lines that are no emitters."""
    model: str | None = None
    """What the signatures fit: "comb" for the comb's own gains, or only the pulses' "timing"."""


@dataclass(frozen=True)
class RecordView:
    """What the table and the figure show of a record. Levels are squared coefficients."""

    name: str
    center: float
    deviation: float
    rate: float
    ifs: Reals
    peaks: Reals
    floor: Reals
