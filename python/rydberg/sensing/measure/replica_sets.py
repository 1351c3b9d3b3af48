# SPDX-License-Identifier: GPL-3.0-or-later
"""Replica sets, which are what a record shows of its emitters.

An emitter's residue u is its distance from the nearest comb line, from 0 to rate/2. Its replicas
are at the signed IFs u - k*rate, where the integer k is called the step. Together they are its
replica set. Their complex gains are its signature, which array processing calls a steering vector.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from ...common.arrays import Complexes, Flags, Integers, Reals
from ...model.comb import fold, lowest_replicas

# In units of the rate. Every residue between 0 and 1/2 has its replicas in the same order of IF.
_ANY_RESIDUE = 0.25


@dataclass(frozen=True)
class ReplicaSets:
    """Arrays with a row for each set. Frequencies are in the recorder's clock."""

    residues: Reals
    uncertainties: Reals
    """The standard deviation of each residue, in Hz."""
    widths: Reals
    """The band that holds 99 % of the power, in Hz. 0 for a steady tone."""
    values: Complexes
    """The signature: the rms coefficient of each replica."""
    variances: Reals
    """The noise variance of each of `values`."""
    changes: Complexes
    """The second principal component: how the signature varies while the deviation wanders."""

    def __len__(self) -> int:
        return len(self.residues)

    def __getitem__(self, rows: Integers | Flags | slice | list[int]) -> "ReplicaSets":
        return ReplicaSets(*(getattr(self, field.name)[rows] for field in fields(self)))

    @staticmethod
    def joined(parts: Sequence["ReplicaSets"]) -> "ReplicaSets":
        """Put the rows of several together."""
        names = [field.name for field in fields(ReplicaSets)]
        return ReplicaSets(*(np.concatenate([getattr(part, n) for part in parts]) for n in names))

    @staticmethod
    def steady(
        residues: Reals, uncertainties: Reals, values: Complexes, variances: Reals
    ) -> "ReplicaSets":
        """Return the sets of steady tones."""
        return ReplicaSets(residues, uncertainties, 0 * residues, values, variances, 0 * values)

    @property
    def replica_snr(self) -> Reals:
        """The SNR of each replica, as a ratio."""
        return np.asarray(np.abs(self.values) ** 2 / self.variances)

    @property
    def clearest(self) -> Integers:
        """The column of each set's replica with the highest SNR."""
        return np.asarray(np.argmax(self.replica_snr, axis=1))

    @property
    def snr(self) -> Reals:
        """The SNR summed over the replicas, which maximal-ratio combining would give."""
        return np.asarray(self.replica_snr.sum(axis=1))

    @property
    def power(self) -> Reals:
        """The squared coefficients, summed over the replicas."""
        return np.asarray(np.sum(np.abs(self.values) ** 2 + np.abs(self.changes) ** 2, axis=1))


def residue_of(offsets: Reals, rate: float) -> Reals:
    """Return each offset's distance from the nearest comb line, which is its lowest IF."""
    return np.abs(fold(offsets, rate)[1])


def lowest_steps(count: int) -> Integers:
    """Return the steps k of the `count` lowest replicas, rising. All residues have the same."""
    return np.array(sorted(lowest_replicas(_ANY_RESIDUE, 1, count)[0]), int)


def by_if(steps: Integers) -> Integers:
    """Return the order of the replicas from the lowest IF up, which is that of any residue."""
    return np.argsort(np.abs(steps - _ANY_RESIDUE))


def squared_correlation(first: Complexes, second: Complexes) -> float:
    """Return |a^H b|² / (|a|²|b|²) of two signatures: 1 if they differ only by a factor."""
    sizes = np.vdot(first, first).real * np.vdot(second, second).real
    return float(abs(np.vdot(first, second)) ** 2 / (sizes + 1e-300))
