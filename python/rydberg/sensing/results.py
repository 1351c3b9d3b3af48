# SPDX-License-Identifier: GPL-3.0-or-later
"""What sensing finds. Frequencies are in Hz, and uncertainties are standard deviations."""

import json
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ..setups.schema import Setup
from .arrays import Reals
from .folded import Folded
from .signatures import Cells

# A tone is ambiguous unless its frequency has this probability.
SURE = 0.999
POOR_FIT = 0.1
# A recorder is hardly further off than this, so beyond it the FMLO's rate is taken to be.
CLOCK_LIMIT = 100e-6


@dataclass(frozen=True)
class Detection:
    """An emitter. If it is ambiguous, `frequency` is only the likeliest of its `candidates`."""

    frequency: float
    frequency_uncertainty: float
    amplitude: float
    """In units of the LO's."""
    amplitude_uncertainty: float
    ambiguous: bool
    candidates: tuple[float, ...]
    records: tuple[int, ...]
    """The records that show it, counted from 0."""
    width: float = 0.0
    """The band that a modulated emitter takes. 0 for a steady tone."""
    on_comb_line: bool = False


@dataclass(frozen=True)
class RecordFit:
    """What a record shows of its own FMLO. None stands for what it has no emitter to show."""

    rate: float
    """In the recorder's clock."""
    deviation: float | None
    deviation_uncertainty: float | None
    phase: float | None
    """At the first sample, in rad. While the tones' signs are ambiguous it may be off by pi."""
    misfit: float | None
    """How far the signatures are from the model, beyond noise, as a ratio."""
    set_aside: tuple[dict[str, Any], ...]
    """The `frequency`, at the IF, and the `kind` of lines that are no emitters."""


@dataclass(frozen=True)
class Sensing:
    """The emitters in order of frequency, and what else the records show."""

    tones: tuple[Detection, ...]
    records: tuple[RecordFit, ...]
    clock: str
    """Whose clock the frequencies are in: "fmlo" or "recorder"."""
    next_setting: dict[str, float] | None
    """The `center`, `deviation` and `rate` of a record that would settle ambiguous tones."""

    def to_dict(self) -> dict[str, Any]:
        """Return plain data for JSON, with a 95 % interval beside each tone's uncertainties."""
        plain: dict[str, Any] = json.loads(json.dumps(asdict(self)))
        for tone in plain["tones"]:
            for name in ("frequency", "amplitude"):
                reach = 1.96 * tone[f"{name}_uncertainty"]
                tone[f"{name}_interval"] = [max(tone[name] - reach, 0.0), tone[name] + reach]
        return plain


@dataclass(frozen=True)
class Findings:
    """What a solver returns. The dictionaries go by record."""

    tones: list[Detection]
    fits: dict[int, tuple[Cells, float]]
    """With the phase at the record's middle."""
    set_aside: dict[int, list[tuple[float, str]]]
    clock: str

    @property
    def misfit(self) -> float:
        """That of the record that fits worst."""
        return max((cells.misfit for cells, _ in self.fits.values()), default=0)


def clocks(observations: Sequence[Folded]) -> list[str]:
    """List the clocks that may be right, the likelier first.

    A rate that differs from the stated one shows that the FMLO's clock and the recorder's differ.
    """
    if all(abs(o.rate - o.setup.fmlo.rate) < 4 * o.rate_uncertainty for o in observations):
        return ["fmlo"]
    if all(abs(o.rate_error) <= CLOCK_LIMIT for o in observations):
        return ["fmlo", "recorder"]
    return ["recorder", "fmlo"]


def lo_amplitude(setup: Setup, frequency: float) -> float:
    """Return the FMLO's amplitude as it passes a radio frequency."""
    fmlo = setup.fmlo
    place = np.clip((frequency - fmlo.center) / fmlo.deviation, -1, 1) if fmlo.deviation else 0
    return max(abs(np.polynomial.polynomial.polyval(place, [1, *setup.atoms.fm_to_am])), 1e-3)


def pooled(values: Reals, variances: Reals) -> tuple[float, float]:
    """Return the weighted mean and its uncertainty, which grows if the values disagree."""
    weights = 1 / variances
    mean = values[0] + np.average(values - values[0], weights=weights)
    scatter, freedom = weights @ (values - mean) ** 2, len(values) - 1
    disagree = freedom and scatter > freedom + 4 * math.sqrt(2 * freedom)
    return float(mean), math.sqrt((scatter / freedom if disagree else 1) / weights.sum())
