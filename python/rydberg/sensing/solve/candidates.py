# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a replica set may come from, and the signature that it would then have.

A set of residue u has a candidate (side, m) at the offset m*rate + (1 - 2*side)*u. With c the
comb's gains, replica k then has the value, but for the IF path's gain,

    side 0: amplitude * conj(c[m + k]) * exp(-j*k*phase)
    side 1: amplitude * c[m - k] * exp(-j*k*phase)
"""

import math

import numpy as np
from numpy.typing import NDArray

from ...common.arrays import Integers, Reals
from ...model.comb import WEAKEST_DB, fold
from ..measure.reduced import ReducedRecord
from ..measure.replica_sets import ReplicaSets

# A hypothesis is dropped if its log-likelihood is this far under the best one's. exp(-20) is 2e-9,
# so 100 000 of them together are still under the 0.1 % that makes a tone ambiguous.
PRUNING_DEPTH = 20
# A sweep is taken to be within this share of the deviation of its stated shape. Generators are
# specified to 1 % of distortion, and this leaves a threefold margin.
MOST_DISTORTION = 0.03


def candidates_of(offsets: Reals, rate: float) -> tuple[Integers, Integers, Reals]:
    """Return the side, the line and the residue of offsets."""
    lines, ifs = fold(offsets, rate)
    return (ifs < 0).astype(int), lines, np.abs(ifs)


def outermost(record: ReducedRecord) -> int:
    """Return the largest |m| of an emitter that leaves replicas worth placing in a record."""
    comb = record.comb
    if not comb.deviation:
        return 0
    # The skirt of a triangle's or a ramp's comb goes on and on, but says nothing of the offset.
    swept = comb.beta * (1 + sum(map(abs, comb.harmonics)))
    edge = min(max(map(abs, comb.extent(WEAKEST_DB))), swept + 2 * math.sqrt(swept) + 8)
    wider = comb.beta * (record.prior.max_deviation_error + MOST_DISTORTION)
    return math.ceil(edge + wider) + int(np.abs(record.steps).max())


def signatures(
    gains: NDArray[np.inexact], sides: Integers, lines: Integers, steps: Integers
) -> NDArray[np.inexact]:
    """Return signatures at a phase of 0, by candidate, replica, and any other axis of `gains`.

    `gains` has a row for each comb line, with line 0 in the middle.
    """
    rows = lines[..., None] + (1 - 2 * sides[..., None]) * steps + len(gains) // 2
    values = gains[np.clip(rows, 0, len(gains) - 1)]
    if np.iscomplexobj(values):
        np.conjugate(
            values, out=values, where=(sides == 0).reshape(sides.shape + (1,) * gains.ndim)
        )
    return np.asarray(values)


class Weighted:
    """Weights for least squares on replica sets, which allow for noise and for model error.

    Replica k has the weight w_k = 1/(variance_k + model_error² * mean power). A misfit is the
    chi-squared sum of w_k*|value_k - model_k|², and `energy` is the misfit of a model of 0.
    """

    def __init__(self, sets: ReplicaSets, model_error: float | Reals) -> None:
        precision = 1 / sets.variances
        self.power: Reals = sets.snr / precision.sum(axis=1)
        """The mean squared value of a replica."""
        self.weights: Reals = 1 / (sets.variances + (model_error**2 * self.power)[:, None])
        self.energy: Reals = np.sum(self.weights * np.abs(sets.values) ** 2, axis=1)
        self.expected: Reals = np.sum(self.weights * sets.variances, axis=1)
        """The misfit that noise alone leaves."""
        self.worst: Reals = self.expected + 4 * np.sqrt(self.expected) + PRUNING_DEPTH + 5
        """Beyond this misfit the set is more likely a blend of several emitters."""
        self._scale = self.power * self.weights.sum(axis=1)

    def model_error(self, misfits: Reals) -> Reals:
        """Return the relative error that it takes, beside noise, to explain each misfit."""
        excess = misfits - self.expected - 2 * np.sqrt(self.expected)
        return np.asarray(np.sqrt(np.maximum(excess, 0) / self._scale))
