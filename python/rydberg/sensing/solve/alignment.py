# SPDX-License-Identifier: GPL-3.0-or-later
"""Blind estimation of the IF path's response, and of each record's modulation phase.

All emitters share the response, so it is the curve that brings all their signatures into the planes
of timing.py. Its overall gain cannot be learnt this way, and is the setup's at low IFs.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...common.arrays import Complexes, Reals
from ...model.response import pole
from ..measure.reduced import FEWEST_REPLICAS, ReducedRecord
from ..measure.replica_sets import ReplicaSets
from .candidates import Weighted, outermost
from .timing import Planes, planes_of

# The tolerance on a stated modulation phase, in rad. A delay in the detector or its cable adds to
# the phase, and this is 0.5 µs at a rate of 126 kHz.
PHASE_TOLERANCE = 0.4
# The relative error of a signature under a response that is only guessed, and under the best. Both
# are empirical. The fit starts at the first and tightens towards the second.
FIRST_ERROR, _LEAST_ERROR = 0.25, 2e-3
# Bounds the cost. The strongest sets of a record have nearly all the information.
_MOST_SETS = 24
# What each set is fitted with: two complex amplitudes and its timing
_REAL_UNKNOWNS = 5
# A fit that leaves a larger error may be in a local minimum, and is tried from another start.
_RETRY_ERROR = FIRST_ERROR / 5
# A learnt response replaces the stated one if it leads by this log Bayes factor, or odds of 20.
_LEAD = 3
# The standard deviation of the logarithm of a squared cosine of random phase, pi/sqrt(3)
_LOG_SCATTER = 1.8
# The corners and the centres of the correction's terms, in units of the rate
_POLES = 0.15 * 2.0 ** np.arange(8)
_HIGH_PASSES = np.array([0.003, 0.012, 0.05])
_BUMPS = np.array([0.3, 0.6, 1, 1.5, 2.1, 2.8, 3.7, 4.8, 6.2, 8, 10.5, 14, 19, 26])
# The prior standard deviation of each term's exponent
SPREADS = np.repeat([0.5, 0.4, 0.05], [len(_POLES), len(_HIGH_PASSES), 2 * len(_BUMPS)])


@dataclass(frozen=True)
class Correction:
    """A product of powers of poles, of high-passes, and of smooth bumps in gain and in phase.

    The first two keep the phase that goes with their gain. `scale` is the unit of the corners.
    """

    scale: float
    exponents: Reals

    def terms(self, ifs: Reals) -> Complexes:
        """Return the logarithm of each term at signed IFs, along a last axis."""
        f = ifs[..., None] / self.scale
        f = np.where(np.abs(f) < 1e-4, 1e-4, f)
        bumps = np.exp(-((np.log((np.abs(f) + 0.5) / (_BUMPS + 0.5)) / 0.25) ** 2) / 2)
        filters = [pole(f / _POLES, 1), 1 - pole(f / _HIGH_PASSES, 1)]
        return np.concatenate([*map(np.log, filters), bumps, 1j * np.sign(f) * bumps], axis=-1)

    def __call__(self, ifs: Reals) -> Complexes:
        """Return the gain at signed IFs."""
        return np.asarray(np.exp(self.terms(ifs) @ self.exponents))


@dataclass(frozen=True)
class Alignment:
    """What makes the signatures fit. The lists go by record."""

    correction: Correction | None
    """None if the stated response will do."""
    phases: list[float]
    """At the record's middle, and known only up to pi. That of a ramp is not known at all."""
    phase_costs: list[Reals]
    """The misfit at phases from 0 to pi."""
    error: float
    """What is left of the signatures beyond noise, as a ratio."""
    freedom: float
    """The fit's degrees of freedom."""
    cost: float = 0
    """Minus the logarithm of the marginal likelihood."""


def planes_for(record: ReducedRecord) -> Planes:
    """Return the planes of a record's comb."""
    return planes_of(record.comb, tuple(record.steps.tolist()), outermost(record))


def has_timing(record: ReducedRecord) -> bool:
    """Tell whether a record's signatures can show anything of the bench."""
    return len(record.sets) > 0 and len(record.steps) >= FEWEST_REPLICAS


class _Strongest:
    """A record's strongest sets, under the stated response."""

    def __init__(self, record: ReducedRecord, correction: Correction) -> None:
        self.sets = record.sets[np.argsort(-record.sets.snr)[:_MOST_SETS]]
        self.steps, self.planes = record.steps, planes_for(record)
        self.terms = correction.terms(record.ifs(self.sets.residues))
        self.is_ramp = record.comb.sweep == "ramp"

    def under(self, exponents: Reals, phase: float = 0) -> ReplicaSets:
        gain = np.exp(self.terms @ exponents - 1j * self.steps * phase)
        variances = self.sets.variances / np.abs(gain) ** 2
        return replace(self.sets, values=self.sets.values / gain, variances=variances)

    def phase_costs(self, exponents: Reals, error: float) -> Reals:
        """Return the summed misfit at phases from 0 to pi. The loss is robust to outliers."""
        if self.is_ramp:
            return np.zeros(1)
        sets = self.under(exponents)[:12]
        weighted, count = Weighted(sets, error), 8 * min(len(self.steps), 16)
        phasors = np.exp(1j * np.outer(np.arange(count) * (np.pi / count), self.steps))
        planes = self.planes.every(1 + len(self.planes.lines) // (20 * len(self.steps)))
        # Single precision will do for so coarse a scan, once the sets are scaled to 1.
        planes = replace(planes, vectors=planes.vectors.astype("c8"))
        power = weighted.power[:, None]
        values = (sets.values / np.sqrt(power) * phasors[:, None]).astype("c8")
        misfits = planes.misfits(values, (weighted.weights * power).astype("f4")).min(axis=2)
        freedom = len(self.steps)
        return np.asarray(2 * freedom * np.log1p(misfits / (2 * freedom)).sum(axis=1))

    def linearised(
        self, exponents: Reals, phase: float, error: float
    ) -> tuple[Reals, Reals, Reals, Reals]:
        """Return by set the residuals, their Jacobian in the exponents and the phase, and errors.

        The fourth array says how much of each set's replicas is above the noise.
        """
        sets, k = self.under(exponents, phase), self.steps
        weighted = Weighted(sets, error)
        places = np.argmin(self.planes.misfits(sets.values, weighted.weights), axis=1)
        vectors = self.planes.vectors[places]
        estimators = self.planes.estimators(places, weighted.weights, weighted.energy)
        along = (estimators @ sets.values[..., None])[..., 0]
        model = np.sum(vectors * along[:, None], axis=2)
        # Each set's two coefficients and its timing are projected out (variable projection).
        rotated = along[:, :1] * vectors[..., 1] - along[:, 1:] * vectors[..., 0]
        timing = k * (1j * model if self.is_ramp else rotated)
        free = np.concatenate([vectors, 1j * vectors, timing[..., None]], axis=2)
        jacobian = model[..., None] * np.dstack([self.terms, np.broadcast_to(-1j * k, model.shape)])
        columns = (
            np.dstack([sets.values - model, jacobian, free]) * np.sqrt(weighted.weights)[..., None]
        )
        wanted, free = np.split(np.hstack([columns.real, columns.imag]), [-free.shape[2]], axis=2)
        basis = np.linalg.qr(free)[0]
        wanted = wanted - basis @ (basis.transpose(0, 2, 1) @ wanted)
        share = 1 - basis.shape[2] / basis.shape[1]
        errors = weighted.model_error(np.sum(wanted[..., 0] ** 2, axis=1) / share)
        return wanted[..., 0], wanted[..., 1:], errors, 1 - weighted.expected / len(k)


def _typical(errors: Reals, clarity: Reals) -> float:
    """Return the median error of the clearer half of the sets."""
    return float(np.median(errors[clarity >= np.median(clarity)]))


def _fitted(records: list[_Strongest], first: Correction, learn: bool) -> Alignment:
    """Fit the phases, and with `learn` the exponents, by Gauss-Newton steps."""
    exponents, count, error = first.exponents, len(first.exponents), FIRST_ERROR
    phases = np.zeros(len(records))
    spreads = np.append(SPREADS if learn else 0 * SPREADS + 1e-9, np.full(len(records), 0.3))
    for round_ in range(10 if learn else 6):
        if round_ in (0, 3 if learn else 0):
            costs = [record.phase_costs(exponents, max(error, 0.1)) for record in records]
            phases = np.array([np.argmin(cost) * np.pi / len(cost) for cost in costs])
        normal, gradient = np.diag(spreads**-2), -np.append(exponents, 0 * phases) / spreads**2
        shown, freedom, cost = [], 0.0, float(np.sum((exponents / SPREADS) ** 2) / 2)
        for r, record in enumerate(records):
            residuals, jacobian, *quality = record.linearised(exponents, phases[r], error)
            # A blend of two emitters fits no plane, and must not pull the others with it.
            spare = residuals.shape[1] - _REAL_UNKNOWNS
            misfits = np.sum(residuals**2, axis=1)
            robust_weights = 2 / (1 + (misfits / spare) ** 2)
            used = [*range(count), count + r]
            scaled = (jacobian * robust_weights[:, None, None]).reshape(-1, count + 1)
            normal[np.ix_(used, used)] += scaled.T @ jacobian.reshape(-1, count + 1)
            gradient[used] += scaled.T @ residuals.ravel()
            shown.append(quality)
            freedom += spare * len(misfits)
        inverse = np.linalg.inv(normal)
        step = inverse @ gradient
        exponents, phases = exponents + step[:count], phases + step[count:]
        left = max(freedom - len(step) + np.sum(np.diag(inverse) / spreads**2), 0.1)
        typical = _typical(*np.hstack(shown)) * np.sqrt(freedom / left)
        error = float(np.clip(typical, max(error / 3, _LEAST_ERROR), FIRST_ERROR))
    # The marginal likelihood, with each set's error allowed to be its own
    cost += np.linalg.slogdet(normal * np.outer(spreads, spreads))[1] / 2
    for record, phase in zip(records, phases, strict=True):
        residuals = record.linearised(exponents, phase, error)[0]
        sets, spare = record.under(exponents), residuals.shape[1] - _REAL_UNKNOWNS
        scatter = np.mean(np.log1p(error**2 * Weighted(sets, 0).power[:, None] / sets.variances), 1)
        cost += np.sum(
            (spare / 2 + 3) * np.log1p(np.sum(residuals**2, 1) / 3) + spare / 2 * scatter
        )
    costs = [record.phase_costs(exponents, max(1.5 * error, 0.1)) for record in records]
    correction = replace(first, exponents=exponents) if learn else None
    return Alignment(correction, phases.tolist(), costs, float(typical), left, float(cost))


def _from_levels(records: list[_Strongest]) -> Reals:
    """Return a first guess: the exponents that make all replicas equally strong on average."""
    rows, logs = [], []
    for record in records:
        power, variances = np.abs(record.sets.values) ** 2, record.sets.variances
        weights = (power / (power + 4 * variances))[..., None] / _LOG_SCATTER
        both = np.dstack([np.log(power + variances), 2 * record.terms.real])
        both = weights * (both - np.average(both, 1, np.broadcast_to(weights, both.shape))[:, None])
        logs.append(both[..., 0].ravel())
        rows.append(both[..., 1:].reshape(-1, len(SPREADS)))
    matrix = np.vstack(rows)
    normal = matrix.T @ matrix + np.diag(SPREADS**-2)
    return np.asarray(np.linalg.solve(normal, matrix.T @ np.concatenate(logs)))


def align(records: Sequence[ReducedRecord]) -> Alignment:
    """Fit the records, all of which must have timing, with the stated response or a better one."""
    none = Correction(records[0].stated_rate, 0 * SPREADS)
    strongest = [_Strongest(record, none) for record in records]
    stated = _fitted(strongest, none, False)
    if stated.error < _LEAST_ERROR:
        return stated
    learnt = _fitted(strongest, replace(none, exponents=_from_levels(strongest)), True)
    if learnt.error > _RETRY_ERROR:
        learnt = min(learnt, _fitted(strongest, none, True), key=lambda fit: fit.cost)
    return learnt if learnt.cost < stated.cost - _LEAD else stated
