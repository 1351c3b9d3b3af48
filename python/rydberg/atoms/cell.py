# SPDX-License-Identifier: GPL-3.0-or-later
"""A setup's vapour cell at its operating point. Its output is the probe's transmission."""

import functools
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._blocks import ladder_equation
from ..common.errors import RydbergError, blame
from ..common.units import hertz, significant
from ..model.ladder import Equation
from ..setups.derived import ladder_of, lo_field
from ..setups.schema import Ladder, Setup

_PLANCK_TIMES_C = 1.986445857e-25  # J·m
# The response's table is refined until it interpolates to 0.01 dB, or has so many points.
_TABLE_ERROR, _MOST_TABLE_POINTS = 1e-3, 2000
# Enough velocity classes for the paper's atoms. sampling.velocity_classes doubles them as needed.
USUAL_CLASSES = 128
# A Stark shift in Hz that only a mistake in the units gives
_ABSURD_SHIFT = 1e10
# A response below this share of that on the steepest flank is rounding error.
_NO_RESPONSE = 1e-7
# A grid may miss the top of a peak, so several that come near the highest are refined.
_RIVAL_HEIGHT, _MOST_RIVALS = 0.8, 8

Curve = Callable[[Any], NDArray[np.float64]]


def equation_of(ladder: Ladder, **changes: float) -> Equation:
    """Return the equation at a coupling detuning of 0. Any other is a shift the other way."""
    classes = ladder.velocity_classes or USUAL_CLASSES
    keys = {**ladder.to_dict(), "coupling_detuning": 0, "velocity_classes": classes, **changes}
    with blame("ladder"):
        return Equation(*ladder_equation(SimpleNamespace(**keys)))


def highest_point(curve: Curve, points: NDArray[np.float64]) -> float:
    """Return where a curve is highest, given sorted points between which it is smooth.

    Of two equal peaks, as on the sides of a symmetric line, it is the first.
    """
    points = points[np.diff(points, prepend=-np.inf) > 1e-9 * np.abs(points)]
    heights = curve(points)
    padded = np.pad(heights, 1)
    peaks = (
        (heights >= padded[:-2])
        & (heights >= padded[2:])
        & (heights >= _RIVAL_HEIGHT * heights.max())
    )
    best, height = points[0], -np.inf
    for peak in np.flatnonzero(peaks)[:_MOST_RIVALS]:
        around, at = points, peak
        for _ in range(7):  # each pass makes the step six times finer
            around = np.linspace(around[max(at - 2, 0)], around[min(at + 2, len(around) - 1)], 25)
            at = np.argmax(curve(around))
        if curve(around[at]) > height * (1 + 1e-6):
            best, height = around[at], float(curve(around[at]))
    return float(best)


class Cell:
    """A thin cell: the probe has one Rabi frequency all along it. `field` is the LO's, in V/m.

    `bias` is the operating point on the EIT line: the LO's Stark shift less the coupling
    detuning, in Hz. `level` is the transmission there.
    """

    def __init__(self, ladder: Ladder, field: float) -> None:
        self.ladder, self.field = ladder, field
        # A polarizability of 1 MHz/(V/cm)² is 100 Hz/(V/m)².
        self.lo_shift = -100 * ladder.polarizability * field**2 / 4
        if abs(self.lo_shift) > _ABSURD_SHIFT:
            raise RydbergError(
                f"an fmlo.field of {field:g} V/m would shift the Rydberg level by "
                f"{self.lo_shift / 1e9:.3g} GHz, far beyond the square law; lower it, or "
                "ladder.polarizability, which is in MHz/(V/cm)²"
            )
        self.equation = equation_of(ladder)

        # The optical depth is stated for a weak, resonant probe with no coupling laser.
        faint = ladder.intermediate_linewidth / 1000
        weak = equation_of(ladder, probe_rabi=faint, coupling_rabi=1, probe_detuning=0)
        per_rabi = weak.absorption(0) / faint
        # The transmission is exp(-depth * Im rho_ge).
        self.depth = ladder.optical_depth / (float(per_rabi) * ladder.probe_rabi)

        steepest = highest_point(lambda shift: np.abs(self.slope(shift)), self.equation.line_grid())
        self.best_detuning = round(self.lo_shift - steepest, 1)
        self._steepest = float(abs(self.slope(steepest)))
        given = ladder.coupling_detuning
        self.detuning = self.best_detuning if given is None else given
        self.bias = self.lo_shift - self.detuning
        self.level = float(self.transmission(self.bias))

    def transmission(self, shift: ArrayLike) -> NDArray[np.float64]:
        """Return the steady transmission, against the Stark shift less the coupling detuning."""
        return np.asarray(np.exp(-self.depth * self.equation.absorption(shift)))

    def slope(self, shift: ArrayLike) -> NDArray[np.float64]:
        """Return the derivative of `transmission`, in 1/Hz."""
        absorbed = self.equation.response(shift, 0).real
        return np.asarray(-self.depth * self.transmission(shift) * absorbed)

    def response(self, frequency: ArrayLike) -> NDArray[np.complex128]:
        """Return the transmission for each unit of a weak swing in |lo + s|², at signed IFs."""
        absorbed = self.equation.response(self.bias, frequency)
        return np.asarray(-self.depth * self.level * self.lo_shift * absorbed)

    @functools.cached_property
    def table(self) -> tuple[NDArray[np.float64], NDArray[np.complex128]]:
        """Points of `response` from DC up, between which gain and phase are nearly straight."""
        ladder = self.ladder
        top = 4 * (ladder.probe_rabi + ladder.coupling_rabi + ladder.intermediate_linewidth)
        slowest = (ladder.transit_rate + ladder.rydberg_decay_rate / 2) / (2 * np.pi)
        start = np.geomspace(min(slowest, top) / 8, top, 64)
        points = np.array(sorted({0, *(significant(f, 2) for f in start)}))
        for _ in range(12):
            middles = (points[:-1] + points[1:]) / 2
            gains, exact = self.response(points), self.response(middles)
            size, angle = np.abs(gains), np.unwrap(np.angle(gains))
            between = (size[:-1] + size[1:]) / 2 * np.exp(0.5j * (angle[:-1] + angle[1:]))
            allowed = _TABLE_ERROR * np.maximum(np.abs(exact), size.max() / 10)
            coarse = np.abs(between - exact) > allowed
            if not coarse.any() or len(points) > _MOST_TABLE_POINTS:
                break
            points = np.sort(np.append(points, middles[coarse]))
        return points, self.response(points)

    @functools.cached_property
    def bandwidth(self) -> float:
        """The first frequency at which the response is 3 dB below its value at DC."""
        points, gains = self.table
        half = abs(gains[0]) / np.sqrt(2)
        below = np.flatnonzero(np.abs(gains) < half)
        if not below.size:
            return np.inf
        fine = np.linspace(points[below[0] - 1], points[below[0]], 65)
        return float(np.interp(-half, -np.abs(self.response(fine)), fine))

    @functools.cached_property
    def flank_width(self) -> float:
        """The line's height over its steepest slope, in Hz."""
        return float(np.ptp(self.transmission(self.equation.line_grid())) / self._steepest)

    @functools.cached_property
    def linear_range(self) -> float:
        """That width times the slope at the bias over the steepest: the shift that stays linear."""
        return float(self.flank_width * abs(self.slope(self.bias)) / self._steepest)

    @property
    def responds(self) -> bool:
        """Whether its response to a weak signal is more than rounding."""
        return bool(
            np.abs(self.table[1]).max() > _NO_RESPONSE * self._steepest * abs(self.lo_shift)
        )

    @property
    def flat_line_message(self) -> str:
        """What to say if it does not respond."""
        return (
            f"at a ladder.coupling_detuning of {hertz(self.detuning)} the EIT line is flat, so "
            f"the atoms hear no weak signal; it is steepest at {hertz(self.best_detuning, 4)}"
        )

    def check_responds(self) -> None:
        """Refuse an operating point with no response to a weak signal."""
        if not self.responds:
            raise RydbergError(self.flat_line_message)

    def shot_noise(self, sample_rate: float) -> float:
        """Return the rms of the transmitted probe's shot noise in a sample."""
        ladder = self.ladder
        photons = ladder.probe_power * ladder.probe_wavelength / _PLANCK_TIMES_C
        variance = self.level * sample_rate / (ladder.quantum_efficiency * photons)
        return float(np.sqrt(variance)) if ladder.shot_noise else 0.0


cell_for = functools.lru_cache(maxsize=16)(Cell)


def cell_of(setup: Setup) -> Cell | None:
    """Return the setup's cell, or None if its atoms are a power series."""
    ladder = ladder_of(setup)
    return cell_for(ladder, lo_field(setup)) if ladder else None
