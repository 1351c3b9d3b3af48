# SPDX-License-Identifier: GPL-3.0-or-later
"""What a solver returns, and what both solvers need to make it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ...common.arrays import Z95, Reals
from ..measure.reduced import ReducedRecord
from .comb_search import Cells
from .detection import Detection

# A recorder's crystal is hardly further off than this, so a larger error is put down to the FMLO.
CLOCK_LIMIT = 100e-6
# A difference counts from so many standard deviations on, which noise exceeds once in 16 000 times.
_SIGMAS = 4
# Student's t is 12.7 for two values, which would make their interval useless, so it is capped.
_LARGEST_T = 5


@dataclass(frozen=True)
class Fit:
    """One record's FMLO. None stands for what the record does not show."""

    deviation: tuple[float, float] | None
    """The true one over the stated one, and the uncertainty of that."""
    phase: float | None
    """At the record's middle."""
    misfit: float
    is_exact: bool
    """Whether the comb's complex gains fit, and not only the timing."""

    @staticmethod
    def of_cells(record: ReducedRecord, cells: Cells, phase: float) -> "Fit":
        """Return the result of a comb fit."""
        (beta, uncertainty), stated = cells.beta(), record.comb.beta
        ratio = (beta / stated, uncertainty / stated) if stated else None
        return Fit(ratio, phase, cells.misfit, True)


@dataclass(frozen=True)
class Findings:
    """The result of a solver. The dictionaries' keys are the records' numbers."""

    tones: list[Detection]
    fits: dict[int, Fit]
    set_aside: dict[int, list[tuple[float, str]]]
    clock: str
    learnt_response: bool = False


def clocks(records: Sequence[ReducedRecord]) -> list[str]:
    """List the clocks that may be right, the likelier first.

    A rate that differs from the stated one shows that the FMLO's clock and the recorder's differ.
    """
    if all(abs(o.rate - o.stated_rate) < _SIGMAS * o.rate_uncertainty for o in records):
        return ["fmlo"]
    if all(abs(o.rate_error) <= CLOCK_LIMIT for o in records):
        return ["fmlo", "recorder"]
    return ["recorder", "fmlo"]


def can_tell_clocks_apart(records: Sequence[ReducedRecord]) -> bool:
    """Tell whether unknown emitters could show which clock is right.

    If every rate is off by one ratio, both clocks fit as well, but for that share of the
    differences between the centres.
    """
    errors, drift = np.array([o.rate_error for o in records]), records[0].prior.drift
    tolerance = [5 * o.rate_uncertainty / o.rate + drift / (o.comb.deviation + 1) for o in records]
    centres = np.ptp([o.center for o in records])
    return bool(
        np.any(np.abs(errors - errors.mean()) > tolerance) or abs(errors.mean()) * centres > drift
    )


def ripple(record: ReducedRecord, frequency: float) -> float:
    """Return the gain at a radio frequency that is not in the comb's: a calibrated ripple."""
    points = record.prior.ripple
    if not points:
        return 1
    return float(np.interp(frequency, [p.frequency for p in points], [p.gain for p in points]))


def pooled(values: Reals, variances: Reals) -> tuple[float, float]:
    """Return the weighted mean and its uncertainty, which grows if the values disagree."""
    values, first, freedom = values - values[0], values[0], len(values) - 1

    def scatter(extra: float) -> tuple[float, float]:
        weights = 1 / (variances + extra)
        mean = np.average(values, weights=weights)
        return float(mean), float(weights @ (values - mean) ** 2)

    extra = 0.0
    if freedom and scatter(0)[1] > freedom + _SIGMAS * math.sqrt(2 * freedom):
        # They scatter by more than their variances allow. Find the extra variance, by
        # Paule and Mandel's method.
        extra = float(np.var(values, ddof=1))
        for _ in range(30):
            extra *= scatter(extra)[1] / freedom
    uncertainty = np.sum(1 / (variances + extra)) ** -0.5
    if extra:  # it is known from few values, so 1.96 uncertainties must span Student's interval
        share = extra / (extra + variances.min())
        uncertainty *= 1 + share * (min(special.stdtrit(freedom, 0.975), _LARGEST_T) / Z95 - 1)
    return first + scatter(extra)[0], float(uncertainty)
