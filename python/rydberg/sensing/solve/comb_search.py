# SPDX-License-Identifier: GPL-3.0-or-later
"""A coarse-to-fine grid search for the modulation index and phase at which the comb fits."""

import math
import statistics
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...common.arrays import Reals, probabilities
from ..measure.replica_sets import ReplicaSets
from .candidates import PRUNING_DEPTH, Weighted

# The first cells' size in beta. A change of 1 in beta rotates a signature by at most a radian.
FIRST_STEP = 0.25
# Comb.table is good to this ratio.
_LEAST_MODEL_ERROR = 1e-3
# The model error that is allowed for, over the one that the sets show. It is an empirical margin.
ALLOWANCE_MARGIN = 3
# Log-likelihoods are divided by this for the uncertainty, which doubles it for one peak. Separate
# peaks are compared on a grid and through a model, so their ratio is not to be taken at face value.
_TEMPERING = 4


def first_betas(beta: float, error: float) -> Reals:
    """Return modulation indices that span a relative error."""
    half = math.ceil(beta * error / FIRST_STEP - 0.5)
    return np.abs(beta + FIRST_STEP * np.arange(-half, half + 1))


@dataclass(frozen=True)
class Cells:
    """Pairs of modulation index and phase, and the logarithm of each one's likelihood."""

    betas: Reals
    phases: Reals
    evidence: Reals
    step: float
    """A cell's size in beta."""
    allowance: float
    """The model error that the likelihood allows for."""
    misfit: float
    """The model error that the sets show."""

    def beta(self) -> tuple[float, float]:
        """Return the most likely index, and the rms distance of the others from it."""
        best = self.betas[np.argmax(self.evidence)]
        variance = probabilities(self.evidence / _TEMPERING) @ (self.betas - best) ** 2
        return float(best), math.sqrt(variance + self.step**2 / 12)


# Takes betas, phases and weights. Gives a log-likelihood and a misfit, by set and cell.
Scorer = Callable[[Reals, Reals, Weighted], tuple[Reals, Reals]]


def search(
    sets: ReplicaSets, score: Scorer, betas: Reals, phases: Reals, phase_step: float, most: int
) -> Cells:
    """Narrow down the index and the phase, with ever finer cells and less allowance for error.

    The allowance starts as large as a cell's size demands. It stops at three times the error that
    the sets show, so a real receiver's departures from the model make the result less certain
    instead of wrong. It also stops where more than `most` cells would be left.
    """
    strong = np.argsort(-sets.snr)[: max(3, (len(sets) + 1) // 2)]
    step, thirds = FIRST_STEP, np.array([-1, 0, 1]) / 3
    while True:
        allowance = max(step * math.sqrt(sets.values.shape[1] / 5), _LEAST_MODEL_ERROR)
        weighted = Weighted(sets, allowance)
        evidence, misfits = score(betas, phases, weighted)
        best = np.argmin(np.log(misfits + weighted.expected[:, None] + 0.1).sum(axis=0))
        shown = float(statistics.median_low(weighted.model_error(misfits[:, best])[strong]))
        is_last = ALLOWANCE_MARGIN * shown > allowance or allowance == _LEAST_MODEL_ERROR
        if ALLOWANCE_MARGIN * shown > allowance:
            allowance = ALLOWANCE_MARGIN * shown
            evidence, _ = score(betas, phases, Weighted(sets, allowance))
        total = evidence.sum(axis=0)
        kept = total > total.max() - PRUNING_DEPTH
        betas, phases = betas[kept], phases[kept]
        shifts = thirds * phase_step if phase_step else np.zeros(1)
        if is_last or 3 * len(shifts) * len(betas) > most:
            return Cells(betas, phases, total[kept], step, allowance, shown)
        finer = np.broadcast_arrays(
            np.abs(betas[:, None, None] + step * thirds[:, None]), phases[:, None, None] + shifts
        )
        betas, phases = finer[0].ravel(), finer[1].ravel()
        step, phase_step = step / 3, phase_step / 3
