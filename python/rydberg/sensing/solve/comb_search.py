# SPDX-License-Identifier: GPL-3.0-or-later
"""The search for the deviation and the phase at which the comb's own gains fit the signatures."""

import math
import statistics
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...common.arrays import Reals, probabilities
from ..measure.replica_sets import ReplicaSets
from .candidates import FORGOTTEN, Weighted

# Of the search, in beta. A signature turns by at most a radian when beta changes by 1.
FIRST_STEP = 0.25
_LEAST_MODEL_ERROR = 1e-3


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
        # Separate peaks are compared on a grid, and through a model, so both get some benefit.
        variance = probabilities(self.evidence / 4) @ (self.betas - best) ** 2 + self.step**2 / 12
        return float(best), math.sqrt(variance)


# Takes betas, phases and weights. Gives a log-likelihood and a misfit, by set and cell.
Judge = Callable[[Reals, Reals, Weighted], tuple[Reals, Reals]]


def search(
    sets: ReplicaSets, judge: Judge, betas: Reals, phases: Reals, phase_step: float, most: int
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
        evidence, misfits = judge(betas, phases, weighted)
        best = np.argmin(np.log(misfits + weighted.expected[:, None] + 0.1).sum(axis=0))
        shown = float(statistics.median_low(weighted.model_error(misfits[:, best])[strong]))
        is_last = 3 * shown > allowance or allowance == _LEAST_MODEL_ERROR
        if 3 * shown > allowance:
            allowance = 3 * shown
            evidence, _ = judge(betas, phases, Weighted(sets, allowance))
        total = evidence.sum(axis=0)
        kept = total > total.max() - FORGOTTEN
        betas, phases = betas[kept], phases[kept]
        turns = thirds * phase_step if phase_step else np.zeros(1)
        if is_last or 3 * len(turns) * len(betas) > most:
            return Cells(betas, phases, total[kept], step, allowance, shown)
        finer = np.broadcast_arrays(
            np.abs(betas[:, None, None] + step * thirds[:, None]), phases[:, None, None] + turns
        )
        betas, phases = finer[0].ravel(), finer[1].ravel()
        step, phase_step = step / 3, phase_step / 3
