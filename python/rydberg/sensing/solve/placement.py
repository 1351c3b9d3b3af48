# SPDX-License-Identifier: GPL-3.0-or-later
"""What one record's signatures say of where its emitters are, with nothing known beforehand."""

import copy
import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...common.arrays import Flags, Integers, Reals, log_sum
from ...common.errors import warn
from ...model.comb import fold
from ..measure.reduced import FEWEST_REPLICAS, ReducedRecord
from .alignment import FIRST_ERROR, PHASE_TOLERANCE, planes_for
from .candidates import Weighted, candidates_of, outermost

Table = NDArray[np.float32]

# The least model error. Even harmonics of the sweep move both pulses the same way, which no plane
# allows for.
_LEAST_ALLOWANCE = 0.02
# A set whose relative error from every plane is larger is a blend. Empirical: a lower value
# discards the timing of more single emitters.
_BLEND = 0.2
# The best phase must lead any other by this log-likelihood, which is odds of 400.
CLEAR_PHASE = 6
# Timing whose log-likelihood is further under the best, at odds of 2e-6, is not considered.
_UNLIKELY = 13
# The prior odds that an emitter with the IF of a place on the grid is at that place. They must
# outweigh a set's thousands of other candidates by the 1000 to 1 that make a tone sure.
_ON_GRID = 1e8


class Placement:
    """The likelihood of every candidate of every set, in `tables`[flip][set, side, m + last].

    The tables hold logarithms, relative to the mean over a set's candidates. There is one for each
    of `phases`, the modulation phases at the record's middle that its signatures allow. For a
    symmetric sweep, adding pi to the phase mirrors every emitter about the centre.
    """

    def __init__(self, record: ReducedRecord, phases: list[float] | None, error: float) -> None:
        """With no `phases`, the timing says nothing. `error` is that of the signatures."""
        self.record, self.sets, self.last = record, record.sets, outermost(record)
        self.is_timed, self.phases = phases is not None, phases or [0.0]
        self.planes = planes_for(record)
        self.error = error
        self.weighted = self._weighted(float(np.clip(1.5 * error, _LEAST_ALLOWANCE, FIRST_ERROR)))
        misfits = np.array([self._misfits(phase) for phase in self.phases])
        self.best: Integers = np.argmin(misfits, axis=2)
        """By flip and set, the place of the plane that fits best."""
        self.least: Reals = misfits.min(axis=(0, 2))
        self.errors: Reals = self.weighted.model_error(self.least) * self.is_timed
        self.blended: Flags = self.errors > max(_BLEND, 2 * error)
        # A set that fits poorly has its misfits divided by its reduced chi-squared. The fit took
        # five real unknowns, or 2.5 complex ones.
        freedom = max(len(record.steps) - 2.5, 1)
        scale = np.maximum(1, self.least / freedom)[:, None]
        likelihoods = np.exp(-np.minimum((misfits - self.least[:, None]) / scale, 100))
        self._likelihoods: Reals = np.where(
            self.blended[:, None] | (not self.is_timed), 1, likelihoods
        )
        self._on_grid = self._places_on_grid()
        self.tables: list[Table] = []
        self.grid_evidence: list[Reals] = []
        """By flip and set, the logarithm of how much likelier the grid makes it."""

    def _weighted(self, allowance: float) -> Weighted:
        record, sets = self.record, self.sets
        sample_rate = record.sample_rate
        # If the rate divides the sample rate, each replica has an alias of its own emitter on it,
        # which is counted as noise.
        on_itself = abs(fold(sample_rate, record.rate)[1]) < 3 * record.bin + sets.widths / 20
        if on_itself.any() and len(record.steps) > 1:
            ifs = np.abs(record.ifs(sets.residues))
            aliased = Weighted(sets, 0).power[:, None] * (ifs / (sample_rate - ifs)) ** 3
            sets = replace(sets, variances=sets.variances + aliased * on_itself[:, None])
        return Weighted(sets, allowance)

    def derotated(self, flip: int) -> NDArray[np.complex128]:
        """Return the signatures with the modulation phase taken out."""
        return np.asarray(self.sets.values * np.exp(1j * self.record.steps * self.phases[flip]))

    def _misfits(self, phase: float) -> Reals:
        values = self.sets.values * np.exp(1j * self.record.steps * phase)
        return self.planes.misfits(values, self.weighted.weights)

    def _weights_of_lines(self) -> Reals:
        lines = self.planes.lines[::2].astype(float)
        return np.repeat(np.gradient(lines) if len(lines) > 1 else 1.0, 2)

    def timing(self, flip: int) -> tuple[Reals, Reals]:
        """Return the offset that each set's timing shows, over the deviation, and its variance."""
        chances = self._likelihoods[flip] * self._weights_of_lines()
        chances /= chances.sum(axis=1, keepdims=True) + 1e-300
        shown = self.planes.lines / self.record.comb.beta
        mean = chances @ shown
        return mean, np.sum(chances * (shown - mean[:, None]) ** 2, axis=1)

    def tabulate(self, shifts: Reals, variances: Reals) -> None:
        """Make the tables, given the bias and the variance of the timing at each trial line.

        Both are in comb lines. The likelihoods of the trial lines are smoothed by that error.
        """
        trial, lines = self.planes.lines, np.arange(-self.last, self.last + 1)
        widths = self._weights_of_lines()
        spreads = np.sqrt(variances + widths**2 / 12)
        at = np.unique(np.rint(np.linspace(-self.last, self.last, 600)))
        spreads = np.maximum(spreads, np.ptp(at) / len(at) / 2 * (len(at) < len(lines)))
        distances = (at - (trial + shifts)[:, None]) / spreads[:, None]
        kernel = np.exp(-np.minimum(distances**2 / 2, 100)) * (widths / spreads)[:, None]
        self.tables, self.grid_evidence = [], []
        for likelihoods in self._likelihoods:
            sides = [
                np.log(likelihoods[:, s::2].copy() @ kernel[s::2].copy() + 1e-300) for s in (0, 1)
            ]
            logs = np.array([[np.interp(lines, at, row) for row in side] for side in sides], "f4")
            logs[logs < logs.max(axis=(0, 2), keepdims=True) - _UNLIKELY] = -np.inf
            self._add_table(logs.transpose(1, 0, 2).copy())

    def _places_on_grid(self) -> list[Integers]:
        """Return the flat places in each set's table at which sense.grid has an offset."""
        record, prior = self.record, self.record.prior
        sides, lines, residues = candidates_of(np.array(prior.grid, float), record.stated_rate)
        places, inside = sides * (2 * self.last + 1) + lines + self.last, np.abs(lines) <= self.last
        tolerance = 4 * self.sets.uncertainties + prior.drift + self.sets.widths / 2
        measured = self.sets.residues * record.stated_rate / record.rate
        near = np.abs(residues - measured[:, None]) < tolerance[:, None]
        return [np.unique(places[row & inside]) for row in near]

    def grid_prior(self, number: int, places: Integers) -> Reals:
        """Return by how much the grid favours some flat places of a set, as a logarithm."""
        return np.asarray(math.log(_ON_GRID) * np.isin(places, self._on_grid[number]))

    def _add_table(self, table: Table) -> None:
        """Favour the places of any grid, and make the mean over each set's candidates 1."""
        plain = log_sum(table.reshape(len(table), -1), 1)
        for row, places in zip(table, self._on_grid, strict=True):
            row.flat[places] += math.log(_ON_GRID)
        sums = log_sum(table.reshape(len(table), -1), 1)
        self.tables.append(
            np.asarray(table - (sums - math.log(table[0].size))[:, None, None], "f4")
        )
        self.grid_evidence.append(sums - plain)

    def possible(self) -> Flags:
        """Mark, by set, side and line, the candidates that any of the tables allows."""
        return np.asarray(np.any([np.isfinite(table) for table in self.tables], axis=0))

    def with_tables(self, tables: dict[int, Table]) -> "Placement":
        """Return a copy with other tables for some of the flips, and without the other flips."""
        other, flips = copy.copy(self), list(tables)
        other.phases, other.tables = [self.phases[flip] for flip in flips], list(tables.values())
        other.best, other._likelihoods = self.best[flips], self._likelihoods[flips]
        other.grid_evidence = [self.grid_evidence[flip] for flip in flips]
        return other

    def amplitudes(self, flip: int) -> tuple[Reals, Reals]:
        """Return each set's amplitude, whatever the phase between its pulses, and its variance."""
        weighted, phasors = self.weighted, np.exp(1j * self.record.steps * self.phases[flip])
        estimators = self.planes.estimators(self.best[flip], weighted.weights, weighted.energy)
        parts = estimators @ (
            np.stack([self.sets.values, self.sets.changes], axis=2) * phasors[:, None]
        )
        if self.record.comb.sweep == "ramp":  # the second pulse is too weak to show a level
            parts[:, 1] = 0
        amplitudes = np.linalg.norm(parts, axis=(1, 2)) + 1e-300
        noise = (
            self.sets.variances
            + (np.maximum(self.errors, self.error) ** 2 * weighted.power)[:, None]
        )
        along = np.einsum("sc,sck->sk", parts[..., 0].conj(), estimators) / amplitudes[:, None]
        variances = np.sum(np.abs(along) ** 2 * noise, axis=1) / 2
        # Where the plane's two vectors are nearly parallel, the ridge shrinks the estimate. The
        # share that is lost adds to the variance.
        shown = np.linalg.eigvals(estimators @ self.planes.vectors[self.best[flip]]).real.min(
            axis=1
        )
        unseen = (1 - shown) ** 2 / 16 * (self.record.comb.sweep != "ramp" and self.last > 0)
        return amplitudes, variances + unseen * amplitudes**2


class TracePlacement(Placement):
    """Magnitudes are the same for an emitter and its mirror, so the two sides always tie."""

    def _misfits(self, phase: float) -> Reals:
        """Try every phase between the pulses."""
        weights, values = self.weighted.weights, self.sets.values.real
        best = np.zeros((len(values), len(self.planes.lines)))
        self._shapes = np.zeros((*best.shape, 1))
        for angle in np.linspace(0, np.pi, 24, endpoint=False):
            shapes = np.abs(self.planes.vectors @ [np.cos(angle), np.sin(angle)])
            along, sizes = (weights * values) @ shapes.T, weights @ (shapes**2).T + 1e-300
            better = along**2 / sizes > best
            best[better] = (along**2 / sizes)[better]
            self._shapes[better, 0] = (along / sizes)[better]
        return np.asarray(self.weighted.energy[:, None] - best)

    def amplitudes(self, flip: int) -> tuple[Reals, Reals]:
        """Return each set's amplitude, and its variance."""
        amplitudes = self._shapes[np.arange(len(self.sets)), self.best[flip], 0] + 1e-300
        return amplitudes, amplitudes**2 / self.weighted.energy


def possible_phases(record: ReducedRecord, fitted: float, costs: Reals) -> list[float] | None:
    """Return the phases that a record allows, or None if its signatures do not show any."""
    stated = record.stated_phase
    if len(record.steps) < FEWEST_REPLICAS or len(costs) == 1:
        return None
    trials = np.arange(len(costs)) * (np.pi / len(costs))

    def apart(first: Reals | float, second: float) -> Reals:
        return np.asarray(np.abs((first - second + np.pi / 2) % np.pi - np.pi / 2))

    if stated is not None:
        expected = stated + record.phase_advance()
        if apart(fitted, expected) < PHASE_TOLERANCE:
            return [expected + math.remainder(fitted - expected, np.pi)]
        if costs[apart(trials, expected) < PHASE_TOLERANCE].min() < costs.min() + CLEAR_PHASE:
            return None
        warn_of_phase(record)
    is_clear = (
        costs[apart(trials, fitted) > 1.5 * PHASE_TOLERANCE].min() > costs.min() + CLEAR_PHASE
    )
    return [fitted, fitted + np.pi] if is_clear else None


def warn_of_phase(record: ReducedRecord) -> None:
    """Say that the setup's modulation phase cannot be right."""
    warn(f"{record.name}: its signatures are at odds with fmlo.phase, which is ignored")
