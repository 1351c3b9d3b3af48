# SPDX-License-Identifier: GPL-3.0-or-later
"""Emitters that are wider than the rate, from the covariance of IFs that are whole rates apart.

Such an emitter fills the IF like noise, but it still comes in two pulses. So replicas d lines apart
have the covariance H(f)*conj(H(f - d*rate))*exp(j*d*phase)*cos(d*theta), times its density. Its
width spreads theta, which damps the higher d. The noise is only on the diagonal, which is not used.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...common.arrays import Complexes, Integers, Reals, squared
from .response import Fit, Response, is_good

# The k of the replicas that are used, in their IF of residue + k*rate, from the lowest IF on
LINES = np.array([0, -1, 1, -2, 2, -3, 3])
# Narrow emitters leave up to this share of themselves in the rest of the IF.
FAINT = 3e-3
# Under this modulation index there are no separate pulses.
WIDE_BETA = 5

_PHASES = np.arange(96) * (2 * np.pi / 96)
_ANGLES = (np.arange(48) + 0.5) * (np.pi / 48)
# The replicas are correlated if the ten pairs among the lowest five have so much SNR, which noise
# has about once in 1e7 times, and such a mean squared coefficient. Narrow emitters leave less.
_TESTED, _CORRELATED_SNR, _LEAST_CORRELATION = 5, 36, 0.001
_UPPER = np.triu(np.ones((_TESTED, _TESTED)), 1)
# The model's relative error, and the IF in Hz at which AC coupling adds a radian to it
_MODEL_ERROR, _COUPLING = 0.025, 1500
# The prior of the squared half-width of the pulses' angles
SPREAD_PRIOR = 0.04
# Narrow emitters may hide so much of the IF that too few real values are left to fit.
_FEWEST_VALUES = 24
# A richer model must lower chi-square by this factor.
_WORTH = 2
# The model of a coherent emitter is rough, and may have so many times the misfit.
_COHERENT_MISFIT = 4


@dataclass(frozen=True)
class ReplicaCovariance:
    """The covariance of the replicas at some residues, as the power of a coefficient in 1 Hz.

    `values` and `samples` are by residue and two replicas. Only their upper triangles are read.
    """

    rate: float
    sample_rate: float
    residues: Reals
    lines: Integers
    values: Complexes
    samples: Reals

    def is_correlated(self) -> bool:
        """Tell whether it holds more than independent noise."""
        values, samples = (x[:, :_TESTED, :_TESTED] for x in (self.values, self.samples))
        powers = np.einsum("sii->si", values).real + 1e-150
        counted = samples * _UPPER[: len(values[0]), : len(values[0])]
        sums = np.sum(counted * values / np.sqrt(powers[:, :, None] * powers[:, None]), axis=0)
        snr = np.sum(squared(sums) / (counted.sum(axis=0) + 1))
        return bool(snr > max(_CORRELATED_SNR, _LEAST_CORRELATION * counted.sum()))

    def largest_eigenvalue(self) -> float:
        """Return that of the replicas' correlation, which is 1 on independent noise."""
        sizes = np.sqrt(np.einsum("sii->si", self.values).real) + 1e-150
        correlation = self.values / (sizes[:, :, None] * sizes[:, None])
        return float(np.linalg.eigvalsh(correlation, "U")[:, -1].max())


@dataclass(frozen=True)
class WideEmitter:
    """One look at a wide emitter. `theta` is under pi/2, and `phase` that of the nearer end."""

    phase: float
    theta: float
    theta_variance: float
    power: float
    """That of its replicas together, over the response's."""
    spread: float
    """The squared half-width of its angles. It may come out negative."""
    spread_variance: float
    is_good: bool
    """Whether the covariance fits the model."""
    is_coherent: bool
    """Whether it is so from pulse to pulse, and so at most a few rates wide."""


class _Problem:
    """The entries above the diagonal, over their standard deviations."""

    def __init__(self, found: ReplicaCovariance, response: Response) -> None:
        ifs = found.residues[:, None] + found.lines * found.rate
        self._gain_for = response.at(ifs)
        self._one, self._other = one, other = np.triu_indices(len(found.lines), 1)
        self.lags = found.lines[one] - found.lines[other]
        self._sums = found.lines[one] + found.lines[other]
        powers = np.einsum("sii->si", found.values).real
        shape = squared(response.gain(ifs))
        signal = np.minimum(np.median(powers[:, 1:3] / shape[:, 1:3]) * shape, powers)
        # A recorder with no filter adds the replicas from beyond half its rate.
        aliased = signal * squared(response.gain(found.sample_rate - np.abs(ifs))) / shape
        errors = signal * np.hypot(_MODEL_ERROR, _COUPLING / (np.abs(ifs) + _COUPLING))
        samples = found.samples[:, one, other]
        variances = powers[:, one] * powers[:, other] / np.maximum(samples, 1)
        variances += errors[:, one] * errors[:, other] * _MODEL_ERROR
        variances += aliased[:, one] * aliased[:, other] + 1e-300
        self._scales = np.sqrt(2 / variances) * (samples > 20)
        self.values = self._scales * found.values[:, one, other]
        self.freedom = 2 * int(np.count_nonzero(self._scales))

    def shape(self, correction: Reals) -> Complexes:
        gains = self._gain_for(correction)
        return np.asarray(self._scales * gains[:, self._one] * gains[:, self._other].conj())

    def solve(self, x: Reals, is_coherent: bool) -> tuple[Reals, Reals]:
        """Return the densities and the residuals, for the phase, each theta and spread, and (a, b).

        An emitter of under a few rates is coherent from one pulse to the next, which adds a term in
        the sum of the two lines.
        """
        shape = self.shape(x[-2:]) * np.exp(1j * x[0] * self.lags)
        thetas, spreads = x[1:-2:2, None], x[2:-2:2, None]
        damping = np.sinc(np.sqrt(np.clip(spreads, -0.05, 3) + 0j) * self.lags / np.pi).real
        columns = shape * (np.cos(thetas * self.lags) * damping)[:, None]
        if is_coherent:
            terms = np.array([np.cos(x[1] * self._sums), np.sin(x[1] * self._sums)])
            by_residue = shape * terms[:, None, None] * np.eye(len(shape))[:, :, None]
            columns = np.concatenate([columns, by_residue.reshape(-1, *shape.shape)])
        matrix, values = (
            columns.reshape(len(columns), -1).view(float),
            self.values.ravel().view(float),
        )
        gram = matrix @ matrix.T
        gram[np.diag_indices(len(gram))] += 1e-4 * gram[0, 0] + 1e-300
        weights = np.linalg.solve(gram, matrix @ values)
        left = np.concatenate([values - weights @ matrix, spreads[:, 0] / SPREAD_PRIOR])
        return weights[: len(thetas)], left

    def starts(self, correction: Reals) -> tuple[list[float], list[float]]:
        """Return the best of a grid for one emitter, and for two."""
        shape = self.shape(correction)
        matched, weights = np.sum(self.values * shape.conj(), axis=0), squared(shape).sum(axis=0)
        cosines = np.cos(np.outer(self.lags, _ANGLES))
        along = np.maximum((np.exp(-1j * np.outer(_PHASES, self.lags)) * matched).real @ cosines, 0)
        gram = cosines.T @ (weights[:, None] * cosines)
        norms = np.diag(gram)
        phase, angle = np.unravel_index(np.argmax(along**2 / norms), along.shape)

        # Whatever the emitters, the right phase makes every lag real.
        lags = np.abs(self.lags)
        by_lag = np.array(
            [
                np.sum(np.where(self.lags < 0, matched.conj(), matched)[lags == d])
                for d in range(1, lags.max() + 1)
            ]
        )
        real = (np.exp(-1j * np.outer(_PHASES, np.arange(1, len(by_lag) + 1))) * by_lag).real
        realness = real**2 @ (1 / (np.bincount(lags, weights)[1:] + 1e-300))
        best, pair = -1.0, [0.0] * 5
        for row in {int(phase), int(realness.argmax()), (int(realness.argmax()) + 24) % 96}:
            signed = (np.exp(-1j * _PHASES[row] * self.lags) * matched).real @ cosines
            first = (norms * signed[:, None] - gram * signed) / (
                1.01 * np.outer(norms, norms) - gram**2
            )
            explained = np.where(
                (first > 0) & (first.T > 0), first * signed[:, None] + first.T * signed, 0
            )
            if explained.max() > best:
                one, other = np.unravel_index(explained.argmax(), explained.shape)
                best, pair = explained.max(), [_PHASES[row], _ANGLES[one], 0, _ANGLES[other], 0]
        return [_PHASES[phase], _ANGLES[angle], 0], pair


def _emitters(
    fit: Fit, densities: Reals, rate: float, fits: bool, is_coherent: bool
) -> list[WideEmitter]:
    found = []
    for number, density in enumerate(densities):
        place = 1 + 2 * number
        theta, spread = (
            abs(math.remainder(fit.parameters[place], 2 * math.pi)),
            fit.parameters[place + 1],
        )
        phase = fit.parameters[0] + math.pi * (theta > math.pi / 2)
        variances = np.diag(fit.covariance)
        # A replica and its mirror image each fill the IF.
        power = density * rate / 2
        found.append(
            WideEmitter(
                phase,
                min(theta, math.pi - theta),
                variances[place],
                power,
                spread,
                variances[place + 1],
                fits,
                is_coherent,
            )
        )
    return [emitter for emitter in found if emitter.power > 0]


def find_wide(found: ReplicaCovariance, response: Response) -> list[WideEmitter]:
    """Return up to two wide emitters, and improve the response by them."""
    if not found.is_correlated():
        return []
    problem = _Problem(found, response)
    if problem.freedom < _FEWEST_VALUES:
        return []
    one, two = problem.starts(response.mean)

    def model(is_coherent: bool) -> Callable[[Reals], Reals]:
        return lambda x: problem.solve(x, is_coherent)[1]

    best, is_coherent = response.fit(model(False), one), False
    if not is_good(best.chi_square, problem.freedom):
        plain = best
        for start, coherent in ((two, False), (one, True)):
            fit = response.fit(model(coherent), start)
            is_possible = (problem.solve(fit.parameters, coherent)[0] > 0).all()
            excess, needed = (x.chi_square - problem.freedom / 2 for x in (fit, plain))
            if is_possible and _WORTH * excess < needed and fit.chi_square < best.chi_square:
                best, is_coherent = fit, coherent
    fits = is_good(best.chi_square / (_COHERENT_MISFIT if is_coherent else 1), problem.freedom)
    if fits and len(best.parameters) == len(one) + 2 and not is_coherent:
        response.accept(best)
    elif not fits:
        response.doubt()
    return _emitters(
        best, problem.solve(best.parameters, is_coherent)[0], found.rate, fits, is_coherent
    )
