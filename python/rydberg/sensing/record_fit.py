# SPDX-License-Identifier: GPL-3.0-or-later
"""What a result keeps of each record."""

from dataclasses import dataclass
from typing import Any

from ..common.arrays import Reals


@dataclass(frozen=True)
class RecordFit:
    """What a record shows of its own FMLO. None stands for what it has no emitter to show.

    Attributes:
        rate: In Hz, by the recorder's clock. For a single-tone LO the stated one, or else 0.
        deviation: In Hz.
        deviation_uncertainty: Its standard deviation, in Hz.
        phase: The modulation phase at the first sample, in rad. While the tones' sides of the
            centre are ambiguous it may be off by pi.
        misfit: How far the signatures are from the model, beyond noise, as a ratio.
        set_aside: The ``frequency`` in Hz at the IF, and the ``kind``, of lines that are no
            emitters.
        model: What the signatures fit: "comb" for the comb's complex gains, or "timing" for only
            the times at which the LO passes each emitter.
    """

    rate: float
    deviation: float | None
    deviation_uncertainty: float | None
    phase: float | None
    misfit: float | None
    set_aside: tuple[dict[str, Any], ...]
    model: str | None = None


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
