# SPDX-License-Identifier: GPL-3.0-or-later
"""The deviation and the response, by least squares on the comb's complex gains.

It holds only on a steady, undistorted bench. On any other, timing_fit.py does the job.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize

from ..common.arrays import Complexes, Reals
from ..common.units import significant
from ..model import response
from ..sensing.solve.grid_fit import GridFit, modes
from .known_tones import KnownTones
from .response_table import response_points

# No line counts as more exact than this ratio, or a few strong ones would decide the whole fit.
_LINE_ERROR = 2e-3
_MOST_KNOTS = 20
# A pole alone will do if it leaves a misfit under this, which is 0.04 dB.
_POLE_FITS = 0.005


@dataclass(frozen=True)
class ResponseFit:
    """A pole, times a correction that is linear between knots if the pole alone does not fit."""

    ratio: float
    """The true deviation over the stated one."""
    ratio_uncertainty: float
    gain: float
    bandwidth: float
    knots: Reals
    corrections: Complexes
    """The logarithm of the correction at each knot."""
    cost: float
    """The chi-squared."""
    freedom: int
    misfit: float
    """The rms error of the lines beyond noise, as a ratio."""

    def shape(self, ifs: Reals) -> Complexes:
        """Return the response, but for the gain."""
        return _shape(ifs, self.bandwidth, self.knots, self.corrections)

    def atoms(self, top: float) -> dict[str, Any]:
        """Return the changes to a setup that give it this shape, up to the IF `top`."""
        table = response_points(self.shape, top) if len(self.knots) else []
        return {"atoms.bandwidth": significant(self.bandwidth, 5), "atoms.response": table}


def _shape(ifs: Reals, bandwidth: float, knots: Reals, corrections: Complexes) -> Complexes:
    logs = np.interp(np.abs(ifs), np.append(0, knots), np.append(0, corrections))
    return np.asarray(response.pole(ifs, bandwidth) * np.exp(np.where(ifs < 0, logs.conj(), logs)))


class _Problem:
    """The parameters are a change of beta, log gain, log bandwidth, phases and corrections."""

    def __init__(self, records: list[KnownTones], knots: Reals) -> None:
        self.records, self.knots = records, knots
        self.scale = max(1.0, *(record.comb().beta for record in records))
        self.weights = []
        for record in records:
            nearby = np.abs(record.values) ** 2
            nearby = (nearby + np.roll(nearby, 1, axis=1) + np.roll(nearby, -1, axis=1)) / 3
            self.weights.append((record.variances + _LINE_ERROR**2 * nearby) ** -0.5)
        self._ratio, self._gains = np.nan, [np.empty(0, complex)]

    def split(self, x: Reals) -> tuple[float, float, float, Reals, Complexes]:
        phases, rest = np.split(x[3:], [len(self.records)])
        return (
            1 + x[0] / self.scale,
            np.exp(x[1]),
            np.exp(x[2]),
            phases,
            rest[::2] + 1j * rest[1::2],
        )

    def models(self, x: Reals) -> list[Complexes]:
        """Return each record's weighted model, with every tone's own phase left out."""
        ratio, gain, bandwidth, phases, corrections = self.split(x)
        if ratio != self._ratio:
            self._ratio = ratio
            self._gains = [r.comb(ratio).gains(r.lines).conj() for r in self.records]
        return [
            weights
            * gain
            * gains
            * np.exp(-1j * phase * (record.lines - record.lines[:, :1]))
            * _shape(record.ifs, bandwidth, self.knots, corrections)
            for record, weights, gains, phase in zip(
                self.records, self.weights, self._gains, phases, strict=True
            )
        ]

    def errors(self, x: Reals) -> Complexes:
        errors = []
        for record, weights, model in zip(self.records, self.weights, self.models(x), strict=True):
            values = weights * record.values
            phasor = np.exp(1j * np.angle(np.sum(values * model.conj(), axis=1, keepdims=True)))
            errors.append((values / phasor - model).ravel())
        return np.concatenate(errors)

    def residuals(self, x: Reals) -> Reals:
        corrections = self.split(x)[4]
        # Weak priors hold what the tones leave open: bands with no line, and a pure delay.
        prior = [np.diff(corrections, prepend=0) / 0.3, [(x[2] - np.log(126e3)) / 10]]
        errors = np.concatenate([self.errors(x), *prior]) * np.sqrt(2)
        return np.concatenate([errors.real, errors.imag])

    def start(self, ratio: float, bandwidth: float) -> Reals:
        """Scan each record's phase, and match the power."""
        x = np.zeros(3 + len(self.records) + 2 * len(self.knots))
        x[0], x[2] = (ratio - 1) * self.scale, np.log(bandwidth)
        trials, seen, modelled = np.linspace(-np.pi, np.pi, 720), 0.0, 1e-300
        for r, (record, model) in enumerate(zip(self.records, self.models(x), strict=True)):
            values = self.weights[r] * record.values
            phasors = np.exp(1j * (record.lines - record.lines[:, :1])[..., None] * trials)
            match = np.abs(np.einsum("tk,tkp->tp", values * model.conj(), phasors)).sum(axis=0)
            x[3 + r] = trials[np.argmax(match)]
            seen += np.sum(np.abs(values) ** 2)
            modelled += np.sum(np.abs(model) ** 2)
        x[1] = np.log(seen / modelled) / 2
        return x


def _fit_response(
    records: list[KnownTones], ratio: float, bandwidth: float, with_corrections: bool
) -> ResponseFit:
    """Fit from a first guess of the deviation's ratio and of the bandwidth."""
    ifs = np.unique(np.concatenate([np.abs(record.ifs).ravel() for record in records]).round())
    count = min(_MOST_KNOTS, len(ifs) // 3) if with_corrections else 0
    problem = _Problem(records, np.quantile(ifs, np.arange(1, count + 1) / max(count, 1)))
    start = problem.start(ratio, bandwidth)
    solved = optimize.least_squares(problem.residuals, start, ftol=1e-5, max_nfev=60)
    ratio, gain, bandwidth, _, corrections = problem.split(solved.x)
    lines = sum(record.values.size for record in records)
    freedom = max(1, 2 * lines - len(solved.x) - sum(len(record.values) for record in records))
    cost = 2 * solved.cost
    variance = np.linalg.pinv(solved.jac.T @ solved.jac)[0, 0] * max(1, cost / freedom)
    signal = 2 * sum(np.sum(np.abs(model) ** 2) for model in problem.models(solved.x))
    excess = max(0, cost - freedom - 3 * np.sqrt(2 * freedom))
    return ResponseFit(
        float(ratio),
        float(np.sqrt(variance) / problem.scale),
        float(gain),
        float(bandwidth),
        problem.knots,
        corrections,
        float(cost),
        freedom,
        float(np.sqrt(excess / signal)),
    )


def _ratios(tones: KnownTones, clock: str, changes: dict[str, Any]) -> tuple[float, list[float]]:
    """Return the misfit under another response, and the deviations that fit, over the stated."""
    record = tones.record.changed({**changes, "fmlo.phase": None})
    cells = GridFit(record, tones.offsets, clock).search()
    if cells is None or not record.comb.deviation:
        return 0, [1]
    found = cells.betas[modes(cells, 24)[0]] / tones.comb().beta
    return cells.misfit, list(dict.fromkeys(found.tolist()))


def fit_comb(records: list[KnownTones], clock: str) -> list[ResponseFit]:
    """Return a fit for each deviation that may be the true one, the best first."""
    best = max(records, key=lambda r: float(np.sum(np.abs(r.values) ** 2 / r.variances)))
    top = max(np.abs(record.ifs).max() for record in records)
    trials = {
        width: _ratios(best, clock, {"atoms.bandwidth": width, "atoms.response": None})
        for width in best.record.setup.atoms.bandwidth * 3.0 ** np.array([0, -1, 1, 2])
    }
    bandwidth = min(trials, key=lambda width: trials[width][0])

    def fits(ratios: list[float], pole: float, with_corrections: bool) -> list[ResponseFit]:
        made = [_fit_response(records, ratio, pole, with_corrections) for ratio in ratios]
        return sorted(made, key=lambda fit: fit.cost)

    first = fits(trials[bandwidth][1], bandwidth, True)[0]
    # With the response nearly right, the signatures point to the deviation more truly.
    ratios = [first.ratio, *_ratios(best, clock, first.atoms(top))[1]]
    poles = fits(ratios, first.bandwidth, False)
    return poles if poles[0].misfit < _POLE_FITS else fits(ratios, first.bandwidth, True)
