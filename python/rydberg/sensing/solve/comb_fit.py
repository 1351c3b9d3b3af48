# SPDX-License-Identifier: GPL-3.0-or-later
"""The comb's complex gains against one record's signatures: a coherent refinement of the timing.

Unlike the timing, the gains also fix the phase between an emitter's two pulses, which tells each
comb line from the next. But that phase is thousands of radians, so any fault scrambles it. `odds`
says whether it fits better than a random phase would.
"""

import math

import numpy as np

from ...common.arrays import Flags, Gains, Integers, Reals, log_sum, probabilities, squared
from .candidates import Weighted, signatures
from .comb_search import FIRST_STEP, Cells, search
from .placement import Placement, Table, TracePlacement
from .timing import Planes

# These bound the cost of the search for the deviation. It uses only the strongest sets, the
# anchors, and at most _BUDGET products of cells, candidates and replicas.
_MOST_CANDIDATES = 1500
_MOST_ANCHORS = 24
_BUDGET = 3e7
# The most cells, with over _MANY_CANDIDATES for a set and without. Where other records have settled
# the candidates, a long search would gain nothing.
_LONG_SEARCH, _SHORT_SEARCH, _MANY_CANDIDATES = 4000, 600, 30
# This change of beta rotates a signature by up to 40 degrees, so the two span its plane.
_SPANNING_STEP = 0.7
# A misfit is a small difference of energies. Up to this energy, single precision gives it to 0.01.
_SINGLE_PRECISION = 2e4

Surviving = list[tuple[Integers, Reals]]


class CombFit:
    """The deviation at which the comb's gains fit a record, and the candidates' likelihood then.

    `surviving` has, for each set, the flat indices in its table of the candidates that were not
    pruned, and their support.
    """

    def __init__(self, placement: Placement, flip: int, surviving: Surviving, betas: Reals) -> None:
        self._placement, self._flip, self._values = placement, flip, placement.derotated(flip)
        sets, self._steps = placement.sets, placement.record.steps
        priors = [
            support + placement.grid_prior(i, at) for i, (at, support) in enumerate(surviving)
        ]
        self._surviving = surviving = [
            (places[:_MOST_CANDIDATES], prior[:_MOST_CANDIDATES] - log_sum(prior))
            for (places, _), prior in zip(surviving, priors, strict=True)
        ]
        order = np.lexsort((-sets.snr, placement.blended))[:_MOST_ANCHORS]
        costs = np.cumsum([len(surviving[i][0]) for i in order]) * len(betas) * len(self._steps)
        self._anchors = anchors = order[: max(1, int(np.sum(costs <= _BUDGET)))]

        def score(betas: Reals, _: Reals, weighted: Weighted) -> tuple[Reals, Reals]:
            gains = self._gains(betas)
            evidence, least = np.empty((2, len(anchors), len(betas)))
            for row, number in enumerate(anchors):
                misfits = self._misfits(gains, number, weighted.weights[row], weighted.energy[row])
                prior = surviving[number][1].astype(misfits.dtype)
                logs = prior - np.minimum(misfits, weighted.worst[row])
                evidence[row], least[row] = log_sum(logs, 1), misfits.min(axis=1)
            return evidence, least

        is_open = max(len(surviving[i][0]) for i in anchors) > _MANY_CANDIDATES
        most = _LONG_SEARCH if is_open else _SHORT_SEARCH
        self.cells: Cells = search(sets[anchors], score, betas, 0 * betas, 0, most)
        self._weighted = Weighted(sets, self.cells.allowance)
        share = self.cells.step / (np.ptp(betas) + FIRST_STEP)
        self.odds = float(log_sum(self.cells.evidence)) + math.log(share) - self._if_scrambled()
        """The logarithm of the Bayes factor over a bench that scrambles the pulses' phases."""

    def _gains(self, betas: Reals) -> Gains:
        margin = self._placement.last + int(np.abs(self._steps).max())
        table = self._placement.record.comb.table(betas, np.arange(-margin, margin + 1)).T
        return np.ascontiguousarray(
            np.abs(table) if isinstance(self._placement, TracePlacement) else table
        )

    def _shapes(self, gains: Gains, places: Integers) -> Gains:
        sides, columns = np.divmod(places, 2 * self._placement.last + 1)
        return signatures(gains, sides, columns - self._placement.last, self._steps)

    def _faintest(self, weights: Reals) -> float:
        """Return the least weighted size of a signature that can stand for an emitter."""
        # Far beyond the comb's edge any one line could be fitted, by an absurd amplitude.
        return float(1e-6 * weights.mean() / (np.pi * self._placement.record.comb.beta + 1))

    def _misfits(self, gains: Gains, number: int, weights: Reals, energy: float) -> Reals:
        """Return the misfit of a set's candidates, by cell and candidate."""
        real = np.float32 if energy < _SINGLE_PRECISION else np.float64
        places, scale = self._surviving[number][0], weights.max()
        matched = (weights * self._values[number] / np.sqrt(scale)).conj()
        parts = matched[None] if np.iscomplexobj(gains) else np.stack([matched.real, matched.imag])
        kind = np.result_type(gains, real)
        explained = np.empty((len(places), gains.shape[1]), real)
        piece = max(1, 20_000 // gains.shape[1])
        for some in (slice(first, first + piece) for first in range(0, len(places), piece)):
            shapes = self._shapes(gains, places[some]).astype(kind, copy=False)
            along = squared(parts.astype(kind) @ shapes).sum(axis=1)
            sizes = (weights / scale).astype(real) @ squared(shapes)
            explained[some] = along / np.maximum(sizes, self._faintest(weights) / scale)
        return np.asarray(np.maximum(np.subtract(energy, explained, dtype=real), 0).T)

    def _if_scrambled(self) -> float:
        """Return the anchors' log-likelihood if each has any phase between its pulses."""
        gains = self._gains(self.cells.beta()[0] + np.array([0, _SPANNING_STEP]))
        weighted, total = self._weighted, 0.0
        for number in self._anchors:
            places, prior = self._surviving[number]
            planes = Planes(places, self._shapes(gains, places) + 1e-12j)
            misfits = planes.misfits(self._values[[number]], weighted.weights[[number]])[0]
            # An angle a from the right one costs energy*a², and a is anywhere in a range of pi.
            misfits += math.log1p(np.pi * weighted.energy[number]) / 2
            total += float(log_sum(prior - np.minimum(misfits, weighted.worst[number])))
        return total

    def table(self) -> tuple[Table, Flags]:
        """Return the placement's table under the comb fit, and the sets that are blends."""
        placement, weighted = self._placement, self._weighted
        table, blended = placement.tables[self._flip].copy(), placement.blended.copy()
        self._table_gains = self._gains(self.cells.betas)
        self._others = np.empty((len(table), len(self.cells.betas)))
        for number, (places, prior) in enumerate(self._surviving):
            misfits = self._misfits(
                self._table_gains, number, weighted.weights[number], weighted.energy[number]
            )
            logs = -np.minimum(misfits, weighted.worst[number])
            # Leave one out: a set is scored with the deviation that the other sets give.
            others = self.cells.evidence - (
                log_sum(prior + logs, 1) if number in self._anchors else 0
            )
            self._others[number] = others - log_sum(others)
            if misfits.min() > weighted.worst[number]:  # a blend, or an emitter that is not steady
                blended[number] = True
                table[number] = np.logaddexp(table[number], 0) - math.log(2)
                continue
            logs = log_sum(logs + self._others[number][:, None], 0)
            logs += placement.grid_prior(number, places)
            # Some pruned candidate would fit about as well as noise allows.
            typical = -weighted.expected[number] - 2 * math.sqrt(weighted.expected[number])
            mean = max(float(log_sum(logs)), typical) - math.log(table[number].size)
            if len(places) < _MOST_CANDIDATES:
                table[number] = -np.inf
            table[number].flat[places] = logs - mean
        return table, blended

    def amplitude(self, number: int, side: int, line: int, mirrored: bool) -> tuple[float, float]:
        """Return a candidate's amplitude and its variance. `table` must have been called."""
        weights, values = self._weighted.weights[number], self._values[number]
        side, line = (1 - side, -line) if mirrored else (side, line)
        shapes = signatures(self._table_gains, np.array([side]), np.array([line]), self._steps)[0].T
        sizes = squared(shapes) @ weights + self._faintest(weights)
        estimator = shapes.conj() * weights / sizes[:, None]
        found = estimator @ values
        misfits = squared(values - found[:, None] * shapes) @ weights
        chances = probabilities(self._others[number] - misfits)
        error = self._weighted.model_error(np.full(len(self._values), misfits.min()))[number]
        noise = self._placement.sets.variances[number] + error**2 * np.mean(squared(values))
        mean = float(chances @ np.abs(found))
        return mean, float(chances @ (squared(estimator) @ noise / 2 + (np.abs(found) - mean) ** 2))
