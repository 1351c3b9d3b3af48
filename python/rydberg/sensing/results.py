# SPDX-License-Identifier: GPL-3.0-or-later
"""What sensing finds. Frequencies are in Hz, and uncertainties are standard deviations."""

import json
import os
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from ..common.arrays import Z95
from ..common.packages import require_matplotlib
from .record_fit import RecordFit, RecordView
from .solve.detection import Detection
from .table import sensing_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
            reach = Z95 * tone.amplitude_uncertainty
            facts["frequency_interval"] = tone._frequency_interval()
            facts["amplitude_interval"] = [max(tone.amplitude - reach, 0.0), tone.amplitude + reach]
        return plain

    def table(self) -> str:
        """Return the text that the command `sense` prints."""
        return sensing_text(
            self.tones, self.records, self._views, self.next_setting, self.learnt_response
        )

    def figure(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Return the command's picture as a Matplotlib figure, and save it if given a path."""
        require_matplotlib()
        from .figure import sensing_figure  # Matplotlib is slow to import

        figure = sensing_figure(self.tones, self.records, self._views)
        if path is not None:
            figure.savefig(path, dpi=100)
        return figure
