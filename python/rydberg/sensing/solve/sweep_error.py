# SPDX-License-Identifier: GPL-3.0-or-later
"""How far the sweep is from the stated one, and so how far off the timing puts an emitter.

An emitter at the offset f shows the timing of the offset g, where in units of the deviation

    f - g = e*g + sum over k of (a_k*cos(k*x) + b_k*sin(k*x)),

averaged over the angles x at which the stated sweep passes g. The deviation's error e is nearly the
same in all records, and the harmonics a_k and b_k are the same.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...common.arrays import Integers, Reals
from ..measure.reduced import ReducedRecord

# By order, the prior standard deviation of a_k and of b_k. Generators are specified to 1 % of
# distortion, which is 0.007 in each of the two.
HARMONIC_SPREADS = {2: 0.007, 3: 0.007, 4: 0.002, 5: 0.002}
# Both are empirical; lower values narrow the candidates, at the risk of pruning the true one. The
# first is the share of the deviation's error that differs from record to record, and the second the
# timing's error that this model leaves, over the deviation.
_OWN_SHARE = 0.3
_LEAST = 1e-3


@dataclass(frozen=True)
class SweepError:
    """A Gaussian distribution of each record's own e, then the common e, then the harmonics."""

    records: Sequence[ReducedRecord]
    mean: Reals
    covariance: Reals

    @staticmethod
    def expected(records: Sequence[ReducedRecord]) -> "SweepError":
        """Return the prior, in which sense.max_deviation_error is two standard deviations."""
        limit = max(record.prior.max_deviation_error for record in records) / 2
        harmonics = np.repeat([*HARMONIC_SPREADS.values()], 2)
        spreads = [*[limit * _OWN_SHARE] * len(records), limit, *harmonics]
        return SweepError(records, np.zeros(len(spreads)), np.diag(np.square(spreads)))

    def _terms(self, record: int, shown: Reals) -> Reals:
        comb, count = self.records[record].comb, len(self.records)
        angles = np.multiply.outer(comb.passes(shown * comb.deviation), [*HARMONIC_SPREADS])
        harmonics = np.stack([np.cos(angles), np.sin(angles)], axis=3).mean(axis=1)
        terms = np.zeros((len(shown), len(self.mean)))
        terms[:, record] = terms[:, count] = shown
        if comb.sweep == "ramp":  # an error of its phase moves all emitters alike
            terms[:, record] = 3
        terms[:, count + 1 :] = harmonics.reshape(len(shown), len(self.mean) - count - 1)
        return terms

    def at(self, record: int, shown: Reals) -> tuple[Reals, Reals]:
        """Return f - g at each g, and its variance."""
        terms = self._terms(record, shown)
        return terms @ self.mean, np.sum(terms @ self.covariance * terms, axis=1) + _LEAST**2

    def given(self, records: Integers, true: Reals, shown: Reals, variances: Reals) -> "SweepError":
        """Return the posterior by a Kalman update, given placed emitters. Outliers count less."""
        terms = np.zeros((len(true), len(self.mean)))
        for record in np.unique(records):
            terms[records == record] = self._terms(record, shown[records == record])
        errors, variances = true - shown - terms @ self.mean, variances + _LEAST**2
        widened = variances
        for _ in range(4):
            system = terms @ self.covariance @ terms.T + np.diag(widened)
            gain = np.linalg.solve(system, terms @ self.covariance).T
            widened = np.maximum(variances, (errors - terms @ gain @ errors) ** 2 / 2)
        covariance = self.covariance - gain @ terms @ self.covariance
        return SweepError(self.records, self.mean + gain @ errors, covariance)

    def deviation(self, record: int) -> tuple[float, float]:
        """Return a record's true deviation over the stated one, and its uncertainty."""
        both = [len(self.records)] + [record] * (self.records[record].comb.sweep != "ramp")
        variance = self.covariance[np.ix_(both, both)].sum()
        return float(1 + self.mean[both].sum()), float(np.sqrt(max(variance, 0) + _LEAST**2 / 4))
