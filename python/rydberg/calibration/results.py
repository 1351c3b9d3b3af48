# SPDX-License-Identifier: GPL-3.0-or-later
"""What calibration finds. None stands for what the tones do not show."""

import os
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

from ..common.packages import require_matplotlib
from ..sensing.arrays import Complexes, Reals
from ..setups.schema import Setup

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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
    courses: list["Course"]
    set_aside: frozenset[str]
    """The kinds of lines that were no tones."""


@dataclass(frozen=True)
class Calibration:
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
    _measurements: Measurements | None = field(default=None, repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """Return plain data for JSON."""
        facts = {f.name: getattr(self, f.name) for f in fields(self) if f.repr}
        return {**facts, "setup": self.setup.to_dict(), "distortion": list(self.distortion)}

    def table(self) -> str:
        """Return the text that the command `calibrate` prints."""
        from .table import calibration_text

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
