# SPDX-License-Identifier: GPL-3.0-or-later
"""The response at the IF, as the setup states it and as the emitters correct it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...atoms.if_path import IfPath
from ...common.arrays import Complexes, Reals

# Fits stop after so many steps, or once a step gains less than this in chi-square.
_MOST_STEPS, _SETTLED = 8, 0.3
# The correction is never taken to be known better than this.
_LEAST_COVARIANCE = np.eye(2) * 0.004**2


def _inverse(matrix: Reals) -> Reals:
    """Solve for one column at a time. For several, OpenBLAS wakes threads, which then spin."""
    return np.asarray(np.linalg.solve(matrix, np.eye(len(matrix))[:, :, None])[:, :, 0].T)


@dataclass(frozen=True)
class Fit:
    """A least-squares fit of some parameters, followed by the two of the correction."""

    parameters: Reals
    covariance: Reals
    chi_square: float


class Response:
    """The setup's H(f), times (1 + j*x)/(1 + j*a*x - b*x²), with x the IF over the bandwidth.

    That is 1 for (a, b) = (1, 0). It can move the atoms' pole, and add a second one such as the
    detector's. A wrong phase of H would move the pulses, and an emitter by some per cent of the
    deviation. (a, b) has a Gaussian estimate, which each fit that is accepted updates.
    """

    def __init__(self, path: IfPath) -> None:
        self._path, self._bandwidth = path, min(path.atoms.bandwidth, 2 * path.comb.rate)
        is_stated = bool(path.atoms.response or path.detector.bandwidth)
        self.mean = np.array([1.0, 0.0] if is_stated else [1.25, 0.25])
        self._prior = np.array([[0.3, 0.14], [0.14, 0.12]])
        self._covariance = self._prior

    @property
    def is_known(self) -> bool:
        """Whether the correction is good to a few per cent."""
        return bool(self._covariance[0, 0] < 0.05**2 and self._covariance[1, 1] < 0.05**2)

    def at(self, ifs: Reals) -> Callable[[Reals], Complexes]:
        """Return H at signed IFs, as a function of (a, b)."""
        x = ifs / self._bandwidth
        stated = self._path.gain(ifs) * (1 + 1j * x)
        return lambda ab: stated / (1 + 1j * ab[0] * x - ab[1] * x * x)

    def gain(self, ifs: Reals) -> Complexes:
        """Return the present estimate of H."""
        return self.at(ifs)(self.mean)

    def fit(self, residuals: Callable[[Reals], Reals], start: list[float]) -> Fit:
        """Fit by Gauss-Newton steps. `residuals` have a variance of 1, and take (a, b) last."""
        root = np.linalg.cholesky(_inverse(self._covariance)).T

        def with_prior(x: Reals) -> Reals:
            return np.concatenate([residuals(x), root @ (x[-2:] - self.mean)])

        x = np.array([*start, *self.mean])
        errors, nudges = with_prior(x), 1e-5 * np.eye(len(x))
        for _ in range(_MOST_STEPS):
            slopes = (np.array([with_prior(x + nudge) for nudge in nudges]) - errors) / 1e-5
            # The ridge keeps a step under about a radian where the data leave it open.
            covariance = _inverse(slopes @ slopes.T + np.eye(len(x)))
            step, gain = -covariance @ (slopes @ errors), 0.0
            for share in (1, 0.3, 0.1):
                tried = with_prior(x + share * step)
                if (gain := float(errors @ errors - tried @ tried)) > 0:
                    x, errors = x + share * step, tried
                    break
            if not gain > _SETTLED:
                break
        return Fit(x, covariance, float(errors @ errors))

    def accept(self, fit: Fit) -> None:
        """Learn from a fit that is good."""
        self.mean = fit.parameters[-2:]
        self._covariance = fit.covariance[-2:, -2:] + _LEAST_COVARIANCE

    def doubt(self) -> None:
        """Loosen the estimate after a fit that is not, since the estimate may be at fault."""
        if np.trace(self._covariance) < np.trace(self._prior):
            self._covariance = 1.3 * self._covariance + 1e-3 * self._prior


def is_good(chi_square: float, freedom: int) -> bool:
    """Tell whether noise explains a fit's misfit."""
    return bool(chi_square < freedom + 4 * np.sqrt(2 * freedom) + 4)
