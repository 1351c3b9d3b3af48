# SPDX-License-Identifier: GPL-3.0-or-later
"""What sensing finds. Frequencies are in Hz, and uncertainties are standard deviations."""

import json
import os
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from ..common.packages import require_matplotlib
from .arrays import Reals

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A tone is ambiguous unless its frequency has this probability.
SURE = 0.999
POOR_FIT = 0.1
# The causes for which nothing but a tone's IF is known
CROWDED, NO_FIT, DISAGREE = UNPLACEABLE = (
    "its records are too crowded",
    "its signature fits no model",
    "the records disagree",
)


@dataclass(frozen=True)
class Detection:
    """An emitter. If it is ambiguous, `frequency` is only the likeliest of its `candidates`."""

    frequency: float
    frequency_uncertainty: float
    """For an ambiguous tone, 1.96 times this reaches every candidate."""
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
    ifs: tuple[float, ...] = ()
    """Its lowest IF in each of `records`, in the recorder's clock."""
    if_uncertainty: float = 0.0
    """That of the first of `ifs`, and so of each candidate by itself."""
    cause: str = ""
    """Why it is ambiguous."""

    def _frequency_interval(self) -> list[float]:
        reach = 1.96 * (self.if_uncertainty if self.candidates[1:] else self.frequency_uncertainty)
        return [max(min(self.candidates) - reach, 0.0), max(self.candidates) + reach]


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


@dataclass(frozen=True, repr=False)
class Sensing:
    """The emitters in order of frequency, and what else the records show."""

    tones: tuple[Detection, ...]
    records: tuple[RecordFit, ...]
    clock: str
    """Whose clock the frequencies are in: "fmlo" or "recorder"."""
    next_setting: dict[str, float] | None
    """The `center`, `deviation` and `rate` of a record that would settle ambiguous tones."""
    learnt_response: bool = False
    """Whether the signatures called for another response than the setup's."""

    # It is no field, so that results compare and convert by what they say.
    _views: ClassVar[tuple[RecordView, ...]] = ()

    def _viewing(self, views: tuple[RecordView, ...]) -> "Sensing":
        object.__setattr__(self, "_views", views)
        return self

    def __repr__(self) -> str:
        doubtful = sum(tone.ambiguous for tone in self.tones)
        records = f"{len(self.records)} record{'s' * (len(self.records) != 1)}"
        return (
            f"<Sensing: {len(self.tones) - doubtful} placed, {doubtful} ambiguous, from {records}>"
        )

    def to_dict(self) -> dict[str, Any]:
        """Return plain data for JSON, with a 95 % interval beside each tone's uncertainties."""
        plain: dict[str, Any] = json.loads(json.dumps(asdict(self)))
        for tone, facts in zip(self.tones, plain["tones"], strict=True):
            reach = 1.96 * tone.amplitude_uncertainty
            facts["frequency_interval"] = tone._frequency_interval()
            facts["amplitude_interval"] = [max(tone.amplitude - reach, 0.0), tone.amplitude + reach]
        return plain

    def table(self) -> str:
        """Return the text that the command `sense` prints."""
        from .table import sensing_text

        return sensing_text(self, self._views)

    def figure(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Return the command's picture as a Matplotlib figure, and save it if given a path."""
        require_matplotlib()
        from .figure import sensing_figure  # Matplotlib is slow to import

        figure = sensing_figure(self, self._views)
        if path is not None:
            figure.savefig(path, dpi=100)
        return figure
