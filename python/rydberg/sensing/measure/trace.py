# SPDX-License-Identifier: GPL-3.0-or-later
"""A spectrum analyser's trace, reduced to replica sets that have magnitudes but no phases."""

import numpy as np
from scipy import ndimage, optimize, special

from ...common.arrays import Complexes, Reals, nearest, peak_offset
from ...common.errors import RydbergError, blame
from ...common.units import hertz
from ...setups.schema import Setup
from .reduced import CROWDED_SHARE, MAX_REPLICAS, MAX_SETS, ReducedRecord, check_receiver
from .replica_sets import ReplicaSets, lowest_steps, residue_of

# The squared rms volts of 0 dB, with power taken into 50 ohms.
_REFERENCES = {"dBm": 0.05, "dBW": 50, "dBV": 1, "dBmV": 1e-6, "dBuV": 1e-12, "dB": 1}
# The standard deviation that is assumed of the analyser's clock error, which a trace cannot show
_CLOCK_ERROR = 20e-6
_FEWEST_POINTS = 32
# The rate must span so many resolutions, which leaves eight distinct residues.
_FEWEST_RESOLUTIONS = 16
# The analyser's averaging is not known, so the floor is a running percentile and not the noise's
# mean. It is under the median because lines take some of the points.
_FLOOR_PERCENTILE = 40
# Empirical: peak detectors and averaged decibels have longer tails than averaged power.
_TAIL_MARGIN = 1.4
# A line can be placed between points only if both its neighbours are so many times the floor.
_RAISED = 3
# The rms error in points of a line that is, and of one that is not. Rounding alone gives 0.29.
_INTERPOLATED, _ROUNDED = 0.1, 0.35
# So many lines with no replicas and no comb line show that the rate is wrong.
_MANY_LINES = 10


def _squared_coefficients(values: Reals, unit: str) -> Reals:
    """A sinusoid of rms v has the coefficient v/sqrt(2)."""
    if not unit and np.median(values) < 0:
        unit = "dBm"
    if unit in _REFERENCES:
        return np.asarray(10 ** (np.clip(values, -500, 500) / 10) * _REFERENCES[unit] / 2)
    if unit not in ("V", "W", ""):
        raise RydbergError(f"its unit {unit} is no level; export it in dBm")
    return np.asarray(np.abs(values) * 25 if unit == "W" else values**2 / 2) + 1e-60


def _threshold(ratios: Reals, probability: float) -> float:
    """Return the CFAR threshold over the floor, however much the analyser has averaged.

    Averaged noise is gamma distributed. The ratio of its upper quartile to its median gives the
    shape.
    """
    spread = np.clip(np.quantile(ratios, 0.75) / np.median(ratios), 1.01, 2.5)

    def quantile(shape: float, above: float) -> float:
        return float(special.gammainccinv(shape, above) / special.gammainccinv(shape, 0.5))

    shape = optimize.brentq(lambda shape: quantile(shape, 0.25) - spread, 0.3, 1e5)
    return _TAIL_MARGIN * quantile(shape, probability / len(ratios))


class Trace(ReducedRecord):
    """`resolution` is the analyser's bandwidth in Hz, if it is known."""

    def __init__(
        self,
        name: str,
        frequencies: Reals,
        values: Reals,
        unit: str,
        resolution: float | None,
        setup: Setup,
    ) -> None:
        super().__init__(name, setup)
        known = np.isfinite(frequencies) & np.isfinite(values) & (frequencies >= 0)
        self._ifs, first = np.unique(frequencies[known], return_index=True)
        with blame(name):
            check_receiver(setup)
            if len(self._ifs) < _FEWEST_POINTS:
                raise RydbergError(f"has under {_FEWEST_POINTS} points, too few to resolve lines")
            self.stated_rate = setup.fmlo.rate if setup.fmlo.deviation else 2 * self._ifs[-1]
            self.rate, self.rate_uncertainty = self.stated_rate, _CLOCK_ERROR * self.stated_rate
            self._power = _squared_coefficients(values[known][first].astype(float), unit)
            self._step = float(np.median(np.diff(self._ifs)))
            self._width = max(resolution or 0, self._step)
            self._check_span()
        self.bin = self._width / 2.5
        count = min(int(2 * self._ifs[-1] / self.rate) + 1, MAX_REPLICAS)
        count = count if setup.fmlo.deviation else 1
        self.steps = lowest_steps(count)
        half_width = min(
            int(max(self.rate / 2, 20 * self._width) / self._step), len(self._ifs) // 2, 1000
        )
        self._floor = ndimage.percentile_filter(
            self._power, _FLOOR_PERCENTILE, 2 * half_width + 1, mode="reflect"
        )
        with blame(name):
            self.measured = self._sets(*self._peaks())
        self.sets = self.equalised(self.measured)
        taken = 3 * self._width  # by each line
        self.crowded = len(self.sets) * taken > CROWDED_SHARE * self.rate / 2 + taken

    def _check_span(self) -> None:
        if self._ifs[0] > MAX_REPLICAS * self.rate / 2:
            raise RydbergError(
                f"it begins at {hertz(self._ifs[0])}, above every replica of a rate of "
                f"{hertz(self.rate)}; it must show the photodetector's IF, from near 0 Hz"
            )
        if self._width > (coarsest := self.rate / _FEWEST_RESOLUTIONS):
            raise RydbergError(
                f"its resolution of {hertz(self._width)} is too coarse to resolve lines; narrow "
                f"the span or the bandwidth to {hertz(coarsest)} a point or less"
            )

    def _peaks(self) -> tuple[Reals, Reals]:
        """Return the lines' IFs and their uncertainties, the strongest first."""
        ratios = self._power / self._floor
        level = _threshold(ratios, self.prior.false_alarm_probability)
        highest = ndimage.maximum_filter1d(self._power, 2 * round(self._width / self._step) + 1)
        is_peak = (self._power == highest) & (ratios > level)
        places = np.flatnonzero(is_peak[1:-1] & (self._power[1:-1] > self._power[:-2])) + 1
        places = places[np.argsort(-ratios[places])][: 20 * MAX_SETS]
        logs = (np.log(self._power[places + side]) for side in (-1, 0, 1))
        resolved = np.minimum(ratios[places - 1], ratios[places + 1]) > _RAISED
        shifts = resolved * peak_offset(*logs)
        ifs = self._ifs[places] + shifts * (self._ifs[places + 1] - self._ifs[places - 1]) / 2
        errors = [
            np.where(resolved, _INTERPOLATED, _ROUNDED) * self._step,
            self._width / np.sqrt(2 * ratios[places]),
            _CLOCK_ERROR * ifs,
        ]
        return ifs, np.linalg.norm(errors, axis=0)

    def _sets(self, ifs: Reals, errors: Reals) -> ReplicaSets:
        residues = residue_of(ifs, self.rate)
        left = residues > self._width + 3 * errors  # the rest are DC and comb lines
        has_comb = (np.abs(ifs - self.rate) < self._width).any()
        found: list[tuple[float, float, int]] = []
        while left.any() and len(found) < MAX_SETS:
            seed = np.argmax(left)
            same = left & (
                np.abs(residues - residues[seed])
                < 3 * np.hypot(errors, errors[seed]) + self._width / 4
            )
            # Rounding to points can err the same way for every replica, so it does not average out.
            mean = np.average(residues[same], weights=errors[same] ** -2)
            found.append((mean, errors[same].min(), same.sum()))
            left &= ~same
        at, uncertainties, _ = np.reshape(sorted(found), (-1, 3)).T
        # The strongest lines have the most replicas above the floor.
        repeats = np.median([size for _, _, size in found[:6]] or [0]) > len(self.steps) / 4
        if self.comb.deviation and len(at) >= _MANY_LINES and not repeats and not has_comb:
            raise RydbergError(
                f"its lines do not repeat every {hertz(self.rate)}, so it is at odds with the "
                "setup's rate; correct fmlo.rate"
            )
        wanted = np.abs(self.ifs(at))
        places = nearest(self._ifs, wanted)
        near = np.clip(places[..., None] + [-1, 0, 1], 0, len(self._ifs) - 1)
        power, floor = self._power[near].max(axis=-1), self._floor[places]
        seen = (wanted > self._ifs[0]) & (wanted < self._ifs[-1])
        values = np.sqrt(np.maximum(power - 1.5 * floor, 0.01 * floor)) * seen
        return ReplicaSets.steady(at, uncertainties, values + 0j, floor * np.where(seen, 2, 1e12))

    def gain(self, residues: Reals) -> Complexes:
        """Return the IF path's gain for each replica, without its phase."""
        return np.abs(super().gain(residues)) + 0j

    def picture(self, top: float, columns: int) -> tuple[Reals, Reals, Reals]:
        """Return the whole trace, and its floor."""
        return self._ifs, self._power, self._floor
