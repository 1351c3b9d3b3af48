# SPDX-License-Identifier: GPL-3.0-or-later
"""The complex gains that an emitter should have across a carrier's replicas.

The replicas act as the elements of an antenna array, and an emitter's signature is its steering
vector: conj(line m of the comb) * H(f_m). The FMLO's modulation phase is unknown, and multiplies
element m by exp(-j*m*phase). Its deviation is known only roughly, so several are tried.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..atoms.if_path import IfPath
from ..model.comb import Comb, fold
from ..setups.link import Link
from .replica_layout import Carrier

Gains = NDArray[np.complex128]

# How far off the deviation is taken to be, if the setup does not say
USUAL_DEVIATION_ERROR = 0.02
# J_m(beta) oscillates in beta with a period of 2*pi or more, so this step errs by 0.05 rad at most.
_BETA_STEP = 0.1
# This bounds the work for each frame. A wide comb then gets a coarser step.
_MOST_TRIALS_TO_A_SIDE = 64
# Neighbouring lines come from one transform, and are kept together.
_GROUP = 32
# These bound the work of a correlation: the replicas of lowest IF, the trial deviations of the
# carrier, and the modulation phases. Between two phases, the outermost replica moves by 0.4 rad.
_COMPARED_REPLICAS, _COMPARED_TRIALS, _COMPARED_PHASES = 16, 5, 128


@functools.lru_cache(maxsize=256)
def _line_group(
    comb: Comb, error: float, group: int, all_trials: bool
) -> NDArray[np.float32 | np.complex64]:
    side = min(math.ceil(comb.beta * error / _BETA_STEP), _MOST_TRIALS_TO_A_SIDE)
    betas = comb.beta * (1 + error * np.arange(-side, side + 1) / max(side, 1))
    lines = group * _GROUP + np.arange(_GROUP)
    # The largest beta sets the transform's length. With it, the row has the same rounding alone.
    return comb.table(betas, lines) if all_trials else comb.table(betas[[side, -1]], lines)[:1]


@dataclass(frozen=True)
class SteeringVectors:
    """Those of a receiver whose deviation is within ±`deviation_error` of the stated one."""

    path: IfPath
    deviation_error: float

    def _lines(self, lines: Sequence[int], all_trials: bool) -> Gains:
        comb, error = self.path.comb, self.deviation_error
        columns = [_line_group(comb, error, m // _GROUP, all_trials)[:, m % _GROUP] for m in lines]
        return np.array(columns, complex).T

    def trials(self, carrier: Carrier) -> Gains:
        """Return a carrier's steering vector at each trial deviation, one in a row."""
        return self._lines(carrier.lines, True).conj() * self.path.gain(carrier.frequencies)

    def nominal(self, carrier: Carrier) -> Gains:
        """Return a carrier's steering vector at the stated deviation."""
        return self._lines(carrier.lines, False)[0].conj() * self.path.gain(carrier.frequencies)

    def interferer(
        self, carrier: Carrier, offset: float, all_trials: bool = False
    ) -> tuple[float, Gains]:
        """Return how far another emitter is from a carrier's IFs, and its rows in those replicas.

        It lands there either as the carrier does, or as a mirror image from the negative IFs.
        """
        rate, ifs = self.path.comb.rate, np.array(carrier.frequencies)
        distances = {sign: float(fold(sign * offset - ifs[0], rate)[1]) for sign in (1, -1)}
        sign = min(distances, key=lambda sign: abs(distances[sign]))
        ifs = ifs + distances[sign]
        levels = self._lines(fold(offset - sign * ifs, rate)[0].tolist(), all_trials)
        # A mirror image is conjugated. That undoes its line's conjugate, and makes H(-f) H(f).
        return distances[sign], (levels.conj() if sign > 0 else levels) * self.path.gain(ifs)

    def correlation(self, carrier: Carrier, offset: float) -> float:
        """Return |b^H a|² / (|a|² |b|²) of a carrier's vector a and another emitter's b.

        This is the worst case over the modulation phase and the deviation of each.
        """
        own = self.trials(carrier)[:, :_COMPARED_REPLICAS]
        own = own[np.unique(np.linspace(0, len(own) - 1, _COMPARED_TRIALS).round().astype(int))]
        own, other = own[:, None], self.interferer(carrier, offset, True)[1][:, :_COMPARED_REPLICAS]
        lines = np.array(carrier.lines[:_COMPARED_REPLICAS])
        cycles = np.outer(lines - lines[0], np.arange(_COMPARED_PHASES) / _COMPARED_PHASES)
        products = np.einsum("abm,mp->abp", other.conj() * own, np.exp(2j * np.pi * cycles))
        powers = np.sum(np.abs(other) ** 2, axis=-1) * np.sum(np.abs(own) ** 2, axis=-1)
        return float(np.max(np.abs(products).max(axis=-1) ** 2 / np.maximum(powers, 1e-300)))


def steering_vectors(path: IfPath, link: Link) -> SteeringVectors:
    """Return the steering vectors over the link's max_deviation_error, or the usual one."""
    error = link.max_deviation_error
    return SteeringVectors(path, USUAL_DEVIATION_ERROR if error is None else error)
