# SPDX-License-Identifier: GPL-3.0-or-later
"""The result of sensing."""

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
    """The emitters that `sense` found, and what else the records show.

    Attributes:
        tones: A `Detection` for each emitter, in order of frequency.
        records: For each record, what it shows of its FMLO. That is the ``rate``, the ``deviation``
            and the ``deviation_uncertainty`` in Hz, the ``phase`` in rad, the ``misfit`` as a
            ratio, the ``model`` that fits, and the lines that were ``set_aside``.
        clock: Whose clock the frequencies take to be right, "fmlo" or "recorder".
        next_setting: The ``center``, ``deviation`` and ``rate`` in Hz of a further record that
            would settle the ambiguous tones. None if there are none.
        learnt_response: Whether the signatures called for another response than the setup's.

    Example:
        >>> time = np.arange(4000) / 1e6
        >>> noise = np.random.default_rng(0).normal(0, 1e-4, len(time))
        >>> samples = 1 + 0.02 * np.cos(2 * np.pi * 50e3 * time) + noise
        >>> setup = {"fmlo": {"center": 5e9, "deviation": 0}, "detector": {"sample_rate": 1e6}}
        >>> result = rydberg.sense(samples, setup)
        >>> result
        <Sensing: 0 placed, 1 ambiguous, from 1 record>
        >>> result.next_setting["center"] > 5e9
        True
    """

    tones: tuple[Detection, ...]
    records: tuple[RecordFit, ...]
    clock: str
    next_setting: dict[str, float] | None
    learnt_response: bool = False

    # It is no field, so that it stays out of comparisons and of to_dict().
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
        """Return plain data for JSON, as ``gr_rydberg sense --json`` prints it.

        Returns:
            The attributes by name. Each tone also has a ``frequency_interval`` in Hz and an
            ``amplitude_interval``, which hold the truth with a probability of 95 %.
        """
        plain: dict[str, Any] = json.loads(json.dumps(asdict(self)))
        for tone, facts in zip(self.tones, plain["tones"], strict=True):
            margin = Z95 * tone.amplitude_uncertainty
            facts["frequency_interval"] = tone._frequency_interval()
            lowest = max(tone.amplitude - margin, 0.0)
            facts["amplitude_interval"] = [lowest, tone.amplitude + margin]
        return plain

    def table(self) -> str:
        """Return the text that the command `sense` prints."""
        return sensing_text(
            self.tones, self.records, self._views, self.next_setting, self.learnt_response
        )

    def figure(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Draw the records' IF spectra and the recovered RF spectrum, as the command does.

        Args:
            path: A file in which to save the picture. Its suffix gives the format.

        Returns:
            The Matplotlib figure.

        Raises:
            RydbergError: If Matplotlib is not installed.
            ValueError: If this object was not made by `sense`.
        """
        require_matplotlib()
        from .figure import sensing_figure  # Matplotlib is slow to import

        figure = sensing_figure(self.tones, self.records, self._views)
        if path is not None:
            figure.savefig(path, dpi=100)
        return figure
