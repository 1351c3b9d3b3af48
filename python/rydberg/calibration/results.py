# SPDX-License-Identifier: GPL-3.0-or-later
"""What calibration finds. None stands for what the tones do not show."""

import os
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

from ..common.packages import require_matplotlib
from .estimates import Estimates, Measurements
from .table import calibration_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Calibration(Estimates):
    """The estimates, with their table and their figure."""

    _measurements: Measurements | None = field(default=None, repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """Return plain data for JSON."""
        facts = {f.name: getattr(self, f.name) for f in fields(self) if f.repr}
        return {**facts, "setup": self.setup.to_dict(), "distortion": list(self.distortion)}

    def table(self) -> str:
        """Return the text that the command `calibrate` prints."""
        return calibration_text(self, self._measured())

    def figure(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Return the command's picture as a Matplotlib figure, and save it if given a path."""
        require_matplotlib()
        from .figure import calibration_figure  # Matplotlib is slow to import

        figure = calibration_figure(self, self._measured())
        if path is not None:
            figure.savefig(path, dpi=100)
        return figure

    def _measured(self) -> Measurements:
        if self._measurements is None:
            raise ValueError("only a result of calibrate has measurements to show")
        return self._measurements
