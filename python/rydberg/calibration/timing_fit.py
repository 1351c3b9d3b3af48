# SPDX-License-Identifier: GPL-3.0-or-later
"""The sweep and the response, from the timing of known tones' pulses. It holds on any bench.

By the method of stationary phase, comb line m has a term for each angle x at which the LO passes
it, exp(j*(beta*area(x) - m*x)) / sqrt(2*pi*beta*|slope(x)|). Each term of a tone gets a free
complex factor, so the phase between them, which any fault scrambles, does not matter.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from ..common.arrays import Complexes, Flags, Integers, Reals, squared
from ..model.comb import Comb
from ..sensing.measure.reduced import FEWEST_REPLICAS
from ..sensing.solve.alignment import SPREADS, Correction
from ..sensing.solve.sweep_error import HARMONIC_SPREADS
from .known_tones import KnownTones

ORDERS = tuple(HARMONIC_SPREADS)
# Standard deviations before the fit: of the deviation's ratio, and of each part of a harmonic
_SWEEP_SPREADS = np.array([0.03, *np.repeat([*HARMONIC_SPREADS.values()], 2)])
# The relative error that the replicas are allowed in each round of the fit
_ALLOWANCES = (0.2, 0.03, 0.005, 0.001)
# The share of the stated deviation that is surely swept, if the generator is up to 2 % off
_SURELY_SWEPT = 0.98


def is_swept_through(tones: KnownTones) -> Flags:
    """Mark the tones far enough inside the comb to have separate pulses, and enough replicas."""
    comb = tones.comb()
    # Stationary phase fails near the comb's edge, which is about beta^(1/3) lines wide for a sine
    # and beta^(1/2) for a sweep with corners.
    margin = 4 * comb.beta ** (1 / 3) if comb.sweep == "sine" else 3 * comb.beta**0.5
    inside = np.abs(tones.lines).max(axis=1) < _SURELY_SWEPT * comb.beta - margin
    return np.asarray(inside & (tones.lines.shape[1] >= FEWEST_REPLICAS))


def pulses(comb: Comb, lines: Integers) -> Complexes:
    """Return the replicas of each pulse of a tone of amplitude 1, along a new last axis."""
    x, m = comb.passes(lines * comb.rate), lines[..., None]
    slopes = np.abs(comb.shape(x + 1e-4) - comb.shape(x - 1e-4)) / 2e-4
    sizes = comb.amplitude(m * comb.rate) / np.sqrt(2 * np.pi * comb.beta * (slopes + 1e-3))
    made = sizes * np.exp(-1j * (comb.beta * comb.area(x) - m * x))
    # A ramp's edge is a second, weak pulse, at the angle 0.
    return np.asarray(made if x.shape[-1] == 2 else np.concatenate([made, sizes], axis=-1))


@dataclass(frozen=True)
class TimingFit:
    """The lists go by record, and their arrays by tone."""

    ratio: float
    """The true deviation over the stated one."""
    ratio_uncertainty: float
    harmonics: Complexes
    """Those of ORDERS, as Comb has them."""
    harmonic_uncertainties: Reals
    correction: Correction
    """The response over the stated one, but for its gain."""
    models: list[Complexes]
    """The replicas of each pulse, as they are in the record."""
    factors: list[Complexes]
    """The factor of each pulse."""
    levels: list[Reals]
    """The gain that each tone shows."""
    level_uncertainties: list[Reals]
    misfit: float
    """The rms error of the replicas beyond noise, as a ratio."""


def stated_shape(tones: KnownTones, ifs: Reals) -> Complexes:
    """Return the setup's response, without its gain and the detector's pole."""
    path = tones.record.changed({"atoms.stark": [1]}).path
    return path.gain(ifs) / path.detector_gain(ifs)


def swept(tones: KnownTones, ratio: float, harmonics: Complexes) -> Comb:
    """Return a record's comb with a fitted sweep."""
    comb = tones.comb(ratio)
    return replace(comb, harmonics=(*harmonics.tolist(), *comb.harmonics[len(ORDERS) :]))


class _Problem:
    """The parameters are the sweep's and the exponents, in their spreads, and then the phases."""

    def __init__(self, records: Sequence[KnownTones]) -> None:
        self.records, self.none = records, Correction(records[0].record.stated_rate, 0 * SPREADS)
        self._stated = [stated_shape(records[0], tones.ifs) for tones in records]
        self._terms = [self.none.terms(tones.ifs) for tones in records]
        stated = [*records[0].comb().harmonics, *[0j] * len(ORDERS)]
        self._harmonics = np.array(stated[: len(ORDERS)])
        self.with_prior = len(_SWEEP_SPREADS) + len(SPREADS)
        self._sweep, self._pulses = np.empty(0), [np.empty(0, complex)]
        self.weights: list[Reals] = []

    def split(self, x: Reals) -> tuple[float, Complexes, Reals, Reals]:
        sweep, exponents, phases = np.split(x, [len(_SWEEP_SPREADS), self.with_prior])
        sweep = sweep * _SWEEP_SPREADS
        harmonics = self._harmonics + sweep[1::2] + 1j * sweep[2::2]
        return float(1 + sweep[0]), harmonics, exponents * SPREADS, phases

    def models(self, x: Reals) -> list[Complexes]:
        ratio, harmonics, exponents, phases = self.split(x)
        if not np.array_equal(self._sweep, x[: len(_SWEEP_SPREADS)]):
            self._sweep = x[: len(_SWEEP_SPREADS)].copy()
            self._pulses = [pulses(swept(t, ratio, harmonics), t.lines) for t in self.records]
        made = []
        for r, tones in enumerate(self.records):
            steps = tones.lines - tones.lines[:, :1]
            gain = self._stated[r] * np.exp(self._terms[r] @ exponents - 1j * steps * phases[r])
            # Without this, each pulse's phase, thousands of radians, would change fast with the
            # parameters.
            own = self._pulses[r] * np.exp(-1j * np.angle(self._pulses[r][:, :1]))
            made.append(own * gain[..., None])
        return made

    def weigh(self, x: Reals, allowance: float) -> None:
        """Allow for an error of the model. The first round weights the lowest replicas most."""
        self.weights = []
        for tones, model in zip(self.records, self.models(x), strict=True):
            shape = squared(model).sum(axis=2)
            power = shape * (squared(tones.values).sum(axis=1) / shape.sum(axis=1))[:, None]
            spread = 1 + (tones.record.steps / 3) ** 4 * (allowance == _ALLOWANCES[0])
            self.weights.append((tones.variances + allowance**2 * power * spread) ** -0.5)

    def solve(self, r: int, model: Complexes, values: Complexes) -> tuple[Complexes, Complexes]:
        """Return the pulses' factors, and the weighted errors that they leave."""
        columns, white = model * self.weights[r][..., None], values * self.weights[r]
        rows = columns.conj().swapaxes(-1, -2)
        gram = rows @ columns
        gram = gram + 1e-6 * gram[..., :1, :1].real * np.eye(2)
        factors = np.linalg.solve(gram, rows @ white[..., None])
        return factors[..., 0], white - (columns @ factors)[..., 0]

    def errors(self, x: Reals) -> list[Complexes]:
        pairs = enumerate(zip(self.records, self.models(x), strict=True))
        return [self.solve(r, model, tones.values)[1] for r, (tones, model) in pairs]

    def residuals(self, x: Reals) -> Reals:
        """A tone that is blended with another signal counts for little."""
        errors = [
            (e / (1 + squared(e).mean(axis=1, keepdims=True) / 4) ** 0.4).ravel()
            for e in self.errors(x)
        ]
        return np.append(np.sqrt(2) * np.concatenate(errors).view(float), x[: self.with_prior])

    def start(self) -> Reals:
        """Scan each record's phase."""
        x = np.zeros(self.with_prior + len(self.records))
        self.weigh(x, _ALLOWANCES[0])
        trials, costs = np.linspace(-np.pi, np.pi, 128, endpoint=False), []
        for phase in trials:
            x[self.with_prior :] = phase
            costs.append([np.log1p(squared(e).sum(axis=1)).sum() for e in self.errors(x)])
        x[self.with_prior :] = trials[np.argmin(costs, axis=0)]
        return x


@np.errstate(all="ignore")  # the wrong sweep can drive the fit anywhere
def fit_timing(records: Sequence[KnownTones]) -> TimingFit:
    """Fit records all of whose tones are swept through."""
    problem = _Problem(records)
    x = problem.start()
    for allowance in _ALLOWANCES:
        problem.weigh(x, allowance)
        solved = optimize.least_squares(problem.residuals, x, diff_step=1e-4, max_nfev=25)
        x = solved.x
        if np.median(np.concatenate([squared(e).mean(axis=1) for e in problem.errors(x)])) > 1:
            break  # the errors are as large as was allowed
    errors, models = problem.errors(x), problem.models(x)
    shown, factors, levels, level_errors, scatter = [], [], [], [], []
    for r, tones in enumerate(records):
        weights, freedom = problem.weights[r] ** 2, tones.values.shape[1] - 2
        misfits, energy = squared(errors[r]).sum(axis=1), np.sum(weights * squared(tones.values), 1)
        noise = np.mean(weights * tones.variances, axis=1) * (freedom + np.sqrt(freedom))
        shown.append(np.sqrt(np.maximum(misfits - noise, 0) / energy))
        scatter.append(misfits / freedom)
        both = [problem.solve(r, models[r], values)[0] for values in (tones.values, tones.changes)]
        power = squared(np.array(both)).sum(axis=0)
        factors.append(both[0])
        levels.append(np.sqrt(power[:, 0] if tones.comb().sweep == "ramp" else power.mean(axis=1)))
        level_errors.append(np.hypot(shown[-1], energy**-0.5))
    scale = max(1.0, float(np.median(np.concatenate(scatter))))
    spreads = np.sqrt(np.diag(np.linalg.pinv(solved.jac.T @ solved.jac)))[: len(_SWEEP_SPREADS)]
    spreads = np.minimum(spreads * np.sqrt(scale), 1) * _SWEEP_SPREADS
    ratio, harmonics, exponents, _ = problem.split(x)
    return TimingFit(
        ratio,
        float(spreads[0]),
        harmonics,
        np.maximum(spreads[1::2], spreads[2::2]),
        replace(problem.none, exponents=exponents),
        models,
        factors,
        levels,
        level_errors,
        float(np.median(np.concatenate(shown))),
    )
