# SPDX-License-Identifier: GPL-3.0-or-later
"""What one record's signatures say of where its emitters are, with nothing known beforehand."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..errors import warn
from ..model import comb
from .arrays import Complexes, Flags, Integers, Reals, log_sum, probabilities
from .families import Families
from .folded import Folded
from .signatures import Cells, Weighted, first_betas, outermost, search

# A delay in the detector or its cable adds to the modulation phase. So much is let pass.
PHASE_SLACK = 0.4
_COARSE_ERROR = 0.25
_MOST_CANDIDATES = 1500
# Bounds the products of cells, candidates and replicas in the search for the deviation.
_BUDGET = 3e7


def _realness(families: Families, steps: Integers, weights: Reals, phases: Reals) -> Reals:
    """Return the misfit of the best real signature at each phase, by family."""
    squares = (weights * families.values**2) @ np.exp(2j * np.outer(steps, phases))
    energy = np.sum(weights * np.abs(families.values) ** 2, axis=1)
    return np.asarray((energy[:, None] - np.abs(squares)) / 2)


def _polished(families: Families, steps: Integers, phase: float) -> float:
    """Refine a phase, giving little say to families that are blends."""
    for width in 0.03 / 4.0 ** np.arange(6):
        weighted = Weighted(families, 4 * width)
        phases = phase + np.linspace(-width, width, 17)
        misfits = _realness(families, steps, weighted.weights, phases)
        scale = np.maximum(1, misfits.min(axis=1) / (weighted.expected + 1))
        phase = phases[np.argmin((misfits / scale[:, None] ** 2).sum(axis=0))]
    return float(phase)


class Placement:
    """The likelihood of every candidate of every family, in `table`[family, side, n + last].

    The table holds logarithms, relative to the mean over a family's candidates. Its sides refer to
    `phase`, which is known only up to pi: `flips` lists the multiples of pi that may be missing.
    """

    def __init__(self, observation: Folded, families: Families) -> None:
        self.observation, self.families = observation, families
        self._steps = observation.steps
        self._signs = self._side_signs()
        self.last = outermost(observation.setup, self._steps)
        self._margin = self.last + int(np.abs(self._steps).max()) + 1
        self._prepare_coarse()
        self.flips: tuple[int, ...] = (0, 1)
        self.phase = self._find_phase()
        self._values = families.values * np.exp(1j * self._steps * self.phase)
        weighted = Weighted(families, _COARSE_ERROR)
        misfits = self._coarse_misfits(self._values, weighted)
        least = misfits.min(axis=(1, 2))
        self.blended: Flags = least > weighted.worst
        lone = weighted.energy - np.max(weighted.weights * np.abs(families.values) ** 2, axis=1)
        self.lone_line: Reals = least - lone
        """How much better one line alone explains a family than any signature does."""
        logs = -np.minimum(misfits, weighted.worst[:, None, None].astype(np.float32))
        logs[:, :, ~self._possible] = -np.inf
        self._candidates = 2 * int(self._possible.sum())
        means = log_sum(logs.reshape(len(logs), -1), 1) - math.log(self._candidates)
        self.table = logs - means[:, None, None]

    def _side_signs(self) -> Reals:
        return np.asarray((-1.0) ** np.outer([0, 1], self._steps))

    def keep(self, rows: Flags) -> None:
        """Forget the other families."""
        self.families, self._values = self.families[rows], self._values[rows]
        self.table, self.blended = self.table[rows], self.blended[rows]

    def _prepare_coarse(self) -> None:
        """Make pairs of vectors that span the signatures near a few modulation indices."""
        setup = self.observation.setup
        step = max(1.5, setup.fmlo.beta * 0.008)
        rows = comb.bessel_table(first_betas(setup, step), self._margin)
        first = self._margin - self.last + self._steps[0]
        windows = [
            sliding_window_view(rows, len(self._steps), axis=1)[:, first + shift :][
                :, : 2 * self.last + 1
            ]
            for shift in (-1, 0, 1)
        ]
        sizes = np.sqrt(np.sum(windows[1] ** 2, axis=2, keepdims=True))
        self._possible = sizes.max(axis=(0, 2)) > 3e-3 * sizes.max()
        self._shapes = windows[1] / (sizes + 1e-5)
        self._changes = (windows[0] - windows[2]) / 2 / (sizes + 1e-5)

    def _coarse_misfits(self, values: Complexes, weighted: Weighted) -> Reals:
        """Return the misfit of each candidate, whatever the deviation's error."""
        count = len(values)
        weights = weighted.weights / weighted.weights.max(axis=1, keepdims=True)
        turned = (values * np.sqrt(weights * weighted.weights))[:, None] * self._signs
        parts = np.stack([turned.real, turned.imag]).reshape(4 * count, -1).astype(np.float32)
        weights = weights.astype(np.float32)
        best = np.zeros((count, 2, 2 * self.last + 1), np.float32)
        for shape, change in zip(self._shapes, self._changes, strict=True):
            size = (weights @ (shape**2).T + 1e-12)[:, None]
            overlap = (weights @ (shape * change).T)[:, None] / size
            whole = (weights @ (change**2).T)[:, None]
            rest = np.maximum(whole - overlap**2 * size, 0) + 1e-3 * (size + whole)
            along = (parts @ shape.T).reshape(2, *best.shape)
            across = (parts @ change.T).reshape(along.shape) - overlap * along
            explained = (along**2).sum(axis=0) / size + (across**2).sum(axis=0) / rest
            np.maximum(best, explained, out=best)
        best[:, :, ~self._possible] = 0
        return np.asarray(weighted.energy[:, None, None].astype(np.float32) - best)

    def _find_phase(self) -> float:
        """Return the phase at the record's middle, at which all signatures are real."""
        observation, steps = self.observation, self._steps
        strong = self.families[np.argsort(-self.families.snr)[:16]]
        weighted = Weighted(strong, _COARSE_ERROR)
        stated = observation.setup.fmlo.phase
        expected = (stated or 0) + observation.phase_advance()
        turns = np.linspace(-np.pi / 2, np.pi / 2, 512, endpoint=False)
        misfits = _realness(strong, steps, weighted.weights, expected + turns).sum(axis=0)
        dips = np.flatnonzero((misfits <= np.roll(misfits, 1)) & (misfits <= np.roll(misfits, -1)))
        dips = dips[np.argsort(misfits[dips])[:3]]
        dips = dips[misfits[dips] < misfits.min() + 0.1 * weighted.energy.sum() + 10]
        if stated is not None:
            dips = np.append(dips, np.argmin(misfits + 1e30 * (np.abs(turns) > PHASE_SLACK)))

        def misfit(dip: int) -> float:
            values = strong.values * np.exp(1j * steps * (expected + turns[dip]))
            return float(self._coarse_misfits(values, weighted).min(axis=(1, 2)).sum())

        scores = {dip: misfit(dip) for dip in set(dips)} if len(set(dips)) > 1 else {dips[0]: 0.0}
        best = min(scores, key=scores.__getitem__)
        if stated is not None and scores[dips[-1]] < scores[best] + 10:
            best, self.flips = dips[-1], (0,)
        elif stated is not None:
            warn_of_phase(observation)
        return _polished(self.families, steps, expected + turns[best])

    def _misfits(
        self, table: Reals, family: int, places: Integers, weights: Reals, energy: float
    ) -> Reals:
        """Return the misfit of some of a family's candidates, by cell and candidate.

        `table` has a row for each comb line and a column for each cell.
        """
        # A misfit is a small difference of energies, so high ones need every digit.
        real = np.float32 if energy < 2e4 else np.float64
        scale = weights.max()
        turned = weights * self._values[family] * self._signs / np.sqrt(scale)
        parts = np.stack([turned.real, turned.imag], axis=1).astype(real)
        sides, columns = np.divmod(places, 2 * self.last + 1)
        rows = (columns - self.last + self._margin)[:, None] + self._steps
        explained = np.empty((len(places), table.shape[1]), real)
        faintest = self._faintest(weights) / scale
        piece = max(1, 20_000 // table.shape[1])
        for some in (slice(first, first + piece) for first in range(0, len(places), piece)):
            windows = table[rows[some]].astype(real, copy=False)
            along = (parts[sides[some]] @ windows) ** 2
            sizes = (weights / scale).astype(real) @ np.square(windows, out=windows)
            explained[some] = (along[:, 0] + along[:, 1]) / np.maximum(sizes, faintest)
        return np.asarray(np.maximum(np.subtract(energy, explained, dtype=real), 0).T)

    def _faintest(self, weights: Reals) -> float:
        """Return the least weighted size of a signature that can stand for an emitter."""
        # Far beyond the comb's edge any one line could be fitted, by an absurd amplitude.
        return float(1e-6 * weights.mean() / (np.pi * self.observation.setup.fmlo.beta + 1))

    def _bessel_table(self, betas: Reals) -> Reals:
        return np.ascontiguousarray(comb.bessel_table(betas, self._margin).T)

    def refine(self, alive: list[tuple[Integers, Reals]]) -> None:
        """Fit the deviation, and sharpen the table with it.

        `alive` has for each family the flat places in its table that are still in question, and
        what the other records make of them, as logarithms.
        """
        alive = [
            (places[:_MOST_CANDIDATES], prior[:_MOST_CANDIDATES] - log_sum(prior))
            for places, prior in alive
        ]
        betas = first_betas(self.observation.setup)
        order = np.lexsort((-self.families.snr, self.blended))[:24]
        costs = np.cumsum([len(alive[i][0]) for i in order]) * len(betas) * len(self._steps)
        anchors = order[: max(1, int(np.sum(costs <= _BUDGET)))]

        def judge(betas: Reals, _: Reals, weighted: Weighted) -> tuple[Reals, Reals]:
            table = self._bessel_table(betas)
            evidence, least = np.empty((2, len(anchors), len(betas)))
            for row, family in enumerate(anchors):
                places, prior = alive[family]
                misfits = self._misfits(
                    table, family, places, weighted.weights[row], weighted.energy[row]
                )
                logs = prior.astype(misfits.dtype) - np.minimum(misfits, weighted.worst[row])
                evidence[row], least[row] = log_sum(logs, 1), misfits.min(axis=1)
            return evidence, least

        phases = np.full(len(betas), self.phase)
        # Where other records have settled the candidates, a long search would gain nothing.
        most = 4000 if max(len(alive[i][0]) for i in anchors) > 30 else 600
        self.cells: Cells = search(self.families[anchors], judge, betas, phases, 0, most)
        self._bessel = self._bessel_table(self.cells.betas)
        self._weighted = weighted = Weighted(self.families, self.cells.allowance)
        self._others = np.empty((len(alive), len(self.cells.betas)))
        for family, (places, prior) in enumerate(alive):
            weights, energy = weighted.weights[family], weighted.energy[family]
            misfits = self._misfits(self._bessel, family, places, weights, energy)
            self.blended[family] = misfits.min() > weighted.worst[family]
            logs = -np.minimum(misfits, weighted.worst[family])
            # A family must not vouch for itself through the deviation.
            others = self.cells.evidence - (log_sum(prior + logs, 1) if family in anchors else 0)
            self._others[family] = others - log_sum(others)
            logs = log_sum(logs + self._others[family][:, None], 0)
            # Some candidate that is no longer in question would fit about as well as noise allows.
            fair = -weighted.expected[family] - 2 * math.sqrt(weighted.expected[family])
            mean = max(float(log_sum(logs)), fair) - math.log(self._candidates)
            mean = -weighted.worst[family] if self.blended[family] else mean
            self.table[family].flat[places] = logs - mean

    def amplitudes(self, family: int, sides: Integers, lines: Integers) -> tuple[Reals, Reals]:
        """Return the amplitudes, and their variances, of the candidates that share a family."""
        weights, values = self._weighted.weights[family], self._values[family]
        columns = np.clip(lines, -self.last, self.last)[:, None] + self._margin + self._steps
        shapes = self._bessel[columns].transpose(2, 0, 1) * self._signs[sides]
        gram = (shapes * weights) @ shapes.transpose(0, 2, 1)
        gram += np.eye(len(sides)) * (1e-9 * gram.max() + self._faintest(weights))
        solver = np.linalg.solve(gram, shapes * weights)
        found = solver @ values
        misfits = np.abs(values - np.einsum("cm,cmk->ck", found, shapes)) ** 2 @ weights
        chances = probabilities(self._others[family] - misfits)
        error = self._weighted.model_error(np.full(len(self.families), misfits.min()))[family]
        noise = self.families.variances[family] + error**2 * np.mean(np.abs(values) ** 2)
        mean = chances @ np.abs(found)
        return mean, chances @ (solver**2 @ noise / 2 + (np.abs(found) - mean) ** 2)


def warn_of_phase(observation: Folded) -> None:
    """Say that the setup's modulation phase cannot be right."""
    warn(f"{observation.name}: its signatures are at odds with fmlo.phase, which is ignored")
