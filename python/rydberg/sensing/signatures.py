# SPDX-License-Identifier: GPL-3.0-or-later
"""Signatures against the model, and the search for the deviation and the phase that fit them.

A family of residue u belongs to a candidate (side, n) at the offset (1 - 2*side)*(n*rate + u) if

    value[k] = amplitude * J_(n+k)(beta) * exp(-j*k*(phase + side*pi))

so adding pi to the modulation phase is the same as mirroring every emitter about the centre.
"""

import math
import statistics
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..model import comb
from ..setups.schema import Setup
from .arrays import Integers, Reals, probabilities
from .families import Families

# Of the search, in beta. A signature turns by at most a radian when beta changes by 1.
FIRST_STEP = 0.25
# How much less likely than the best, as a logarithm, something must be to be forgotten.
FORGOTTEN = 20
_LEAST_MODEL_ERROR = 1e-3


def candidates_of(offsets: Reals, rate: float) -> tuple[Integers, Integers, Reals]:
    """Return the side, the n and the residue of offsets."""
    lines, ifs = comb.fold(offsets, rate)
    return (ifs < 0).astype(int), np.where(ifs < 0, -lines, lines), np.abs(ifs)


def outermost(setup: Setup, steps: Integers) -> int:
    """Return the largest |n| of an emitter that leaves any replica in a record."""
    widest = setup.fmlo.beta * (1 + setup.sense.max_deviation_error)
    return comb.last_line(widest, comb.WEAKEST_DB) + int(np.abs(steps).max())


def first_betas(setup: Setup, step: float = FIRST_STEP) -> Reals:
    """Return modulation indices that span the deviation's possible error."""
    half = math.ceil(setup.fmlo.beta * setup.sense.max_deviation_error / step - 0.5)
    return np.abs(setup.fmlo.beta + step * np.arange(-half, half + 1))


class Weighted:
    """Families weighted for their noise and for a relative error of the model.

    A misfit is the weighted squared distance of a family from the best multiple of a signature.
    """

    def __init__(self, families: Families, model_error: float) -> None:
        precision = 1 / families.variances
        power = families.snr / precision.sum(axis=1)
        self.weights: Reals = 1 / (families.variances + model_error**2 * power[:, None])
        self.energy: Reals = np.sum(self.weights * np.abs(families.values) ** 2, axis=1)
        self.expected: Reals = np.sum(self.weights * families.variances, axis=1)
        """The misfit that noise alone leaves."""
        self.worst: Reals = self.expected + 4 * np.sqrt(self.expected) + FORGOTTEN + 5
        """Beyond this misfit the family is more likely a blend of several emitters."""
        self._scale = power * self.weights.sum(axis=1)

    def model_error(self, misfits: Reals) -> Reals:
        """Return the relative error that it takes, beside noise, to explain each misfit."""
        excess = misfits - self.expected - 2 * np.sqrt(self.expected)
        return np.asarray(np.sqrt(np.maximum(excess, 0) / self._scale))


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
    """The model error that the families show."""

    def beta(self) -> tuple[float, float]:
        """Return the most likely index, and the rms distance of the others from it."""
        best = self.betas[np.argmax(self.evidence)]
        # Separate peaks are compared on a grid, and through a model, so both get some benefit.
        variance = probabilities(self.evidence / 4) @ (self.betas - best) ** 2 + self.step**2 / 12
        return float(best), math.sqrt(variance)


# Takes betas, phases and weights. Gives a log-likelihood and a misfit, by family and cell.
Judge = Callable[[Reals, Reals, Weighted], tuple[Reals, Reals]]


def search(
    families: Families, judge: Judge, betas: Reals, phases: Reals, phase_step: float, most: int
) -> Cells:
    """Narrow down the index and the phase, with ever finer cells and less allowance for error.

    The allowance starts as large as a cell's size demands. It stops at three times the error that
    the families show, so a real receiver's departures from the model make the result less certain
    instead of wrong. It also stops where more than `most` cells would be left.
    """
    strong = np.argsort(-families.snr)[: max(3, (len(families) + 1) // 2)]
    step, thirds = FIRST_STEP, np.array([-1, 0, 1]) / 3
    while True:
        allowance = max(step * math.sqrt(families.values.shape[1] / 5), _LEAST_MODEL_ERROR)
        weighted = Weighted(families, allowance)
        evidence, misfits = judge(betas, phases, weighted)
        best = np.argmin(np.log(misfits + weighted.expected[:, None] + 0.1).sum(axis=0))
        shown = float(statistics.median_low(weighted.model_error(misfits[:, best])[strong]))
        is_last = 3 * shown > allowance or allowance == _LEAST_MODEL_ERROR
        if 3 * shown > allowance:
            allowance = 3 * shown
            evidence, _ = judge(betas, phases, Weighted(families, allowance))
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
