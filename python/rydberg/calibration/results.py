# SPDX-License-Identifier: GPL-3.0-or-later
"""The result of calibration."""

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
    """What `calibrate` measured. None stands for what the tones do not show.

    Attributes:
        setup: The first record's `Setup`, with the measured deviation, distortion, response, gain,
            ripple, noise and clock error.
        deviation_uncertainty: The standard deviation of its ``fmlo.deviation``, in Hz.
        misfit: How far the replicas are from the fitted model, beyond noise, as a ratio.
        tones: How many tones were used, over all records.
        model: What the replicas fit: "comb" for the comb's complex gains, or "timing" for only the
            times at which the LO passes each tone.
        distortion: For each harmonic of the sweep, its ``order``, its ``amplitude`` and
            ``uncertainty`` as ratios to the deviation, and its ``phase`` in rad.
        carrier_shift: How far the FMLO's carrier is above its setting, in Hz.
        ripple_db: The gain's ripple over the band, in dB from peak to peak.
        echo_delay: The delay of an echo that explains the ripple, in s.
        linewidth: That of the LO and the tones together, in Hz. 0 if noise hides it.
        deviation_wander: The deviation's rms change within a record, as a ratio. 0 if noise hides
            it.
        gain_noise: The gain's rms change within a record, as a ratio. 0 if noise hides it.

    Example:
        >>> time = np.arange(4000) / 1e6
        >>> noise = np.random.default_rng(0).normal(0, 1e-4, len(time))
        >>> samples = 1 + 0.02 * np.cos(2 * np.pi * 5e3 * time) + noise
        >>> setup = {
        ...     "fmlo": {"deviation": 0},
        ...     "detector": {"sample_rate": 1e6},
        ...     "tones": [{"offset": 5e3, "amplitude": 0.01}],
        ... }
        >>> made = rydberg.calibrate(samples, setup)
        >>> made.tones, round(made.setup.detector.noise, 4), made.ripple_db
        (1, 0.0001, None)
    """

    _measurements: Measurements | None = field(default=None, repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """Return the attributes as plain data, as ``gr_rydberg calibrate --json`` prints them."""
        facts = {f.name: getattr(self, f.name) for f in fields(self) if f.repr}
        return {**facts, "setup": self.setup.to_dict(), "distortion": list(self.distortion)}

    def table(self) -> str:
        """Return the text that the command `calibrate` prints."""
        return calibration_text(self, self._measured())

    def figure(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Draw the response, the sweep, the ripple and the bench against time.

        Args:
            path: A file in which to save the picture. Its suffix gives the format.

        Returns:
            The Matplotlib figure.

        Raises:
            RydbergError: If Matplotlib is not installed.
            ValueError: If this object was not made by `calibrate`.
        """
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
