# SPDX-License-Identifier: GPL-3.0-or-later
"""The pulse timing of an emitter that is narrower than the rate, from its signature.

Its two pulses are equally strong, so replica k has the gain H(f_k)*exp(j*k*phase) times
a*cos(k*theta) + b*sin(k*theta), where a and b share one complex phase. A signature does not tell
(phase, theta) from (phase + pi, pi - theta), which is the other side of the centre. So theta is
kept under pi/2, and `phase` is that of the nearer end of the sweep.
"""

import functools
from dataclasses import dataclass

import numpy as np

from ...common.arrays import Complexes, Integers, Reals, squared
from .response import Response, is_good
from .sweep import Sweep

_PHASES = np.arange(128) * (2 * np.pi / 128)
_ANGLES = (np.arange(64) + 0.5) * (np.pi / 2 / 64)
# The likelihood is kept for so many cells of the offset.
_CELLS = 96
# The model's relative error in a replica, with the response known and not
_MODEL_ERROR, _RAW_MODEL_ERROR = 0.05, 0.15
# AC coupling may turn the phase of the direct replica by this over its IF, in Hz.
_COUPLING = 1500
# The sweep's distortion moves an emitter by about this share of the deviation.
SWEEP_ERROR = 0.008
# An emitter tells when the LO is highest if it is this share of the deviation from the centre.
SIDE_OFFSET = 0.12


@dataclass(frozen=True)
class Signature:
    """An emitter's replicas, but for a common phase. Replica k is at the IF residue + k*rate."""

    lines: Integers
    ifs: Reals
    values: Complexes
    variances: Reals


@dataclass(frozen=True)
class Timing:
    """What a signature says of its emitter's distance from the centre."""

    likelihood: Reals
    """For equal cells from the centre to the comb's edge. Its mean is 1."""
    phase: float
    theta: float
    is_good: bool
    """Whether the signature fits the model."""


@functools.cache
def _tables(lines: tuple[int, ...]) -> tuple[Complexes, Reals, Reals]:
    angles = np.outer(lines, _ANGLES)
    return np.exp(-1j * np.outer(_PHASES, lines)), np.cos(angles), np.sin(angles)


class NarrowTiming:
    """Times signatures under one sweep, and learns the response from them."""

    def __init__(self, sweep: Sweep, response: Response, max_deviation_error: float) -> None:
        self._sweep, self._response = sweep, response
        self.cells = (np.arange(_CELLS) + 0.5) * (sweep.edge / _CELLS)
        """The offset of each cell of a likelihood."""
        self.deviation_ratio, self._ratio_variance = 1.0, (max_deviation_error / 2) ** 2 + 1e-6
        """The true deviation over the stated one."""
        self._blur: Reals | None = None

    def error_at(self, offset: Reals | float) -> Reals:
        """Return the standard deviation that the sweep's errors give to a timing's offset."""
        fixed = np.hypot(SWEEP_ERROR * self._sweep.deviation, 2 * self._sweep.rate)
        return np.asarray(np.sqrt(fixed**2 + self._ratio_variance * np.square(offset)))

    def _weights(self, signature: Signature, gains: Complexes, error: float) -> Reals:
        powers = squared(signature.values)
        shape = squared(gains)
        level = np.sum(powers * shape / signature.variances) / np.sum(
            shape**2 / signature.variances
        )
        error = np.hypot(error, 3 * self._sweep.rate / self._sweep.deviation)
        coupling = (_COUPLING / (np.abs(signature.ifs) + _COUPLING)) ** 2
        return np.asarray(1 / (signature.variances + (error**2 + coupling) * level * shape))

    def _explained(self, signature: Signature, angles: slice) -> tuple[Reals, float]:
        """Return the energy that each phase and angle explains, and all that there is."""
        gains = self._response.gain(signature.ifs)
        error = _MODEL_ERROR if self._response.is_known else _RAW_MODEL_ERROR
        weights = self._weights(signature, gains, error)
        turns, cosines, sines = _tables(tuple(signature.lines))
        cosines, sines, metric = cosines[:, angles], sines[:, angles], weights * squared(gains)
        first = cosines / np.sqrt(metric @ cosines**2)
        second = sines - first * (metric @ (first * sines))
        second /= np.sqrt(metric @ second**2)
        matched = turns * (weights * signature.values * gains.conj())
        parts = np.array([matched.real, matched.imag], np.float32)
        c, s = parts @ first.astype(np.float32), parts @ second.astype(np.float32)
        # The larger eigenvalue of a real 2 by 2 matrix, which chooses the common phase
        real, imaginary = c * c + s * s
        cross, half = c[0] * c[1] + s[0] * s[1], (real - imaginary) / 2
        explained = imaginary + half + np.sqrt(half * half + cross * cross)
        return explained, float(weights @ squared(signature.values))

    def time(self, signature: Signature) -> Timing:
        """Return a signature's timing. Under a ramp it says nothing."""
        if not self._sweep.has_two_pulses:
            return Timing(np.ones(_CELLS), 0, np.pi / 4, True)
        explained, energy = self._explained(signature, slice(None))
        profile = explained.max(axis=0).astype(float)
        best = int(profile.argmax())
        if self._blur is None:
            offsets = self.deviation_ratio * self._sweep.offset_at(_ANGLES)
            spread = np.hypot(self.error_at(offsets), self.cells[1] - self.cells[0])
            blur = np.exp(-(((self.cells[:, None] - offsets) / spread) ** 2) / 2) + 1e-12
            self._blur = blur / blur.sum(axis=1, keepdims=True)
        misfit, freedom = 2 * (energy - profile[best]), 2 * len(signature.lines) - 5
        likelihood = self._blur @ np.exp((profile - profile[best]) / max(1, misfit / freedom))
        phase = _PHASES[explained[:, best].argmax()]
        return Timing(
            likelihood / likelihood.mean(), phase, _ANGLES[best], is_good(misfit, freedom)
        )

    def phase_of(self, signature: Signature, offset: float) -> float:
        """Return the angle at which the LO is highest, from an emitter whose offset is known."""
        theta = self._sweep.angle_of(offset / self.deviation_ratio)
        column = int(np.abs(_ANGLES - theta).argmin())
        explained, _ = self._explained(signature, slice(column, column + 1))
        return float(_PHASES[explained.argmax()] + np.pi * (offset < 0))

    def learn(self, signature: Signature, timing: Timing, offset: float | None) -> None:
        """Learn the response from a strong signature, and the deviation from its known offset."""
        gain_for, lines = self._response.at(signature.ifs), signature.lines
        scales = np.sqrt(2 * self._weights(signature, gain_for(self._response.mean), 0.02))
        values = scales * signature.values

        def residuals(x: Reals) -> Reals:
            common = scales * gain_for(x[2:]) * np.exp(1j * x[0] * lines)
            left, first, second = (
                values,
                common * np.cos(x[1] * lines),
                common * np.sin(x[1] * lines),
            )
            second = second - first * (np.vdot(first, second) / np.vdot(first, first))
            for vector in (first, second):
                left = left - vector * (np.vdot(vector, left) / (np.vdot(vector, vector) + 1e-300))
            return left.view(float)

        fit = self._response.fit(residuals, [timing.phase, timing.theta])
        if not is_good(fit.chi_square, 2 * len(lines) - 6):
            self._response.doubt()
            return
        self._response.accept(fit)
        theta = abs(fit.parameters[1])
        if offset and self._response.is_known and theta < np.pi / 2:
            timed, nearby = self._sweep.offset_at([theta, theta + fit.covariance[1, 1] ** 0.5])
            variance = (timed - nearby) ** 2 + (2 * SWEEP_ERROR * self._sweep.deviation) ** 2
            error, spread = abs(offset) - self.deviation_ratio * timed, self._ratio_variance * timed
            if error**2 < 25 * (variance + spread * timed):
                gain = spread / (variance + spread * timed)
                self.deviation_ratio += gain * error
                self._ratio_variance = max(self._ratio_variance * (1 - gain * timed), 0.002**2)
                self._blur = None
