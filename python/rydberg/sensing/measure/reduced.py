# SPDX-License-Identifier: GPL-3.0-or-later
"""What the solvers need of a record, whether it holds samples or an analyser's trace."""

import copy
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from ...atoms.if_path import IfPath, if_path_of
from ...common.arrays import Complexes, Flags, Integers, Reals
from ...common.errors import RydbergError
from ...model.comb import replica_if
from ...setups.derived import comb_of, recentred, unstepped
from ...setups.files import load_setup
from ...setups.schema import Setup
from .replica_sets import ReplicaSets

RecordT = TypeVar("RecordT", bound="ReducedRecord")

# These three bound time and memory. The solvers' tables go as sets times beta.
MAX_REPLICAS = 64
MAX_SETS = 1000
_MAX_BETA = 30_000
# An emitter's two amplitudes and its timing are five real unknowns, so with fewer complex replicas
# than this nearly any signature fits.
FEWEST_REPLICAS = 4
# Under this modulation index the carrier has most of the LO's power, so an emitter may be one line.
LEAST_BETA = 1
# If lines take this share of the residues, about half of them overlap another.
CROWDED_SHARE = 0.3
# A band that is folded onto itself has its centre about half its width from the fold. The rest of
# this share is an empirical margin.
_NEAR_FOLD = 0.65


def check_receiver(setup: Setup) -> None:
    """Refuse a receiver that cannot be sensed with."""
    if comb_of(unstepped(setup)).beta > _MAX_BETA:
        raise RydbergError(
            f"sensing takes a deviation of at most {_MAX_BETA} times the rate; raise fmlo.rate"
        )
    path = if_path_of(setup)
    if path.cell:
        path.cell.check_responds()
    if not path.gain([0, (setup.fmlo.stated_rate or setup.sample_rate / 8) / 2]).any():
        raise RydbergError("atoms.stark or atoms.response leaves the mixer no gain")


def shifted(setup: Setup, shift: float) -> Setup:
    """Return a setup whose centre is higher by the carrier's shift, with the same emitters."""
    if not shift:
        return setup
    moved = recentred(setup, setup.fmlo.center + shift)
    return replace(moved, sense=replace(moved.sense, carrier_shift=0))


def _scaled(sets: ReplicaSets, gain: Complexes) -> ReplicaSets:
    variances = sets.variances * np.abs(gain) ** 2
    return replace(
        sets, values=sets.values * gain, variances=variances, changes=sets.changes * gain
    )


class ReducedRecord:
    """A record's replica sets, in order of residue.

    Replica k of the residue u is at the signed IF u - k*rate, for k in `steps`. The values of
    `sets` have the IF path's gain divided out.
    """

    steps: Integers
    rate: float
    """In the recorder's clock. A single-tone LO gets twice the highest IF, so nothing folds."""
    stated_rate: float
    rate_uncertainty: float
    bin: float
    """Lines within a few of these, in Hz, disturb each other."""
    crowded: bool
    """Whether the lines are too many for the record's length to resolve."""
    lo_level: float = 1
    """The LO's amplitude in the units of `sets`, estimated from the DC. 1 if calibrated."""
    measured: ReplicaSets
    """The sets as they are in the record, with the IF path's gain in them."""
    sets: ReplicaSets
    set_aside: tuple[tuple[float, str], ...] = ()
    """The IF and the kind of what is no emitter."""
    obscured: Reals = np.empty((0, 2))
    """The residue and the width of each set that is left out, and could hide an emitter."""
    at_aliases: Reals = np.empty(0)
    """The residues of sets that stand where an alias would, but may be emitters."""
    correction: Callable[[Reals], Complexes] | None = None
    """The IF path's gain at signed IFs, over the one that the setup states."""

    def __init__(self, name: str, setup: Setup) -> None:
        self.name = name
        self._take(setup)

    def _take(self, setup: Setup) -> None:
        """Take the setup apart into the values that the solvers need."""
        self.setup, self.sample_rate = setup, setup.sample_rate
        self.comb, self.center = comb_of(setup), setup.fmlo.center
        self.stated_phase = setup.fmlo.phase
        """The modulation phase at the first sample in rad, if it is known."""
        self.prior = setup.sense
        """What is known beforehand of the emitters, and of the deviation's error."""

    @property
    def path(self) -> IfPath:
        """The IF path as the setup states it."""
        return if_path_of(self.setup)

    def picture(self, top: float, columns: int) -> tuple[Reals, Reals, Reals]:
        """Return IFs up to `top`, and at each the peak and the floor as squared coefficients."""
        raise NotImplementedError

    def phase_advance(self) -> float:
        """Return the modulation phase's advance in rad, from the first sample to the middle."""
        return 0

    def ifs(self, residues: Reals) -> Reals:
        """Return the signed IFs of the replicas, with a row for each residue."""
        return replica_if(residues[:, None], self.steps, self.rate)

    def gain(self, residues: Reals) -> Complexes:
        """Return the IF path's gain for each replica. It is never quite 0."""
        ifs = self.ifs(residues)
        gain = self.path.gain(ifs) * (self.correction(ifs) if self.correction else 1)
        return np.where(gain == 0, 1e-9 * np.abs(gain).max(initial=1e-9), gain)

    def under(self: RecordT, setup: Setup) -> RecordT:
        """Return the same record under another setup, with no correction of its response."""
        other = copy.copy(self)
        other._take(setup)
        return other.corrected(None)

    def changed(self: RecordT, changes: dict[str, Any]) -> RecordT:
        """Return the same record with some keys of its setup changed."""
        return self.under(load_setup(self.setup, changes))

    def corrected(self: RecordT, correction: Callable[[Reals], Complexes] | None) -> RecordT:
        """Return the same record, equalised for the stated response times a correction."""
        other = copy.copy(self)
        other.correction = correction
        other.sets = other.equalised(self.measured)
        return other

    def only(self: RecordT, rows: Flags) -> RecordT:
        """Return the same record with some of its sets. The others obscure their residues."""
        other, left = copy.copy(self), self.sets[~rows]
        other.measured, other.sets = self.measured[rows], self.sets[rows]
        other.obscured = np.vstack([self.obscured, np.transpose([left.residues, left.widths])])
        return other

    def with_sets(self: RecordT, sets: ReplicaSets) -> RecordT:
        """Return the same record with other sets, which must be equalised."""
        other, gain = copy.copy(self), self.gain(sets.residues)
        other.sets, other.measured = sets, _scaled(sets, gain)
        return other

    def equalised(self, sets: ReplicaSets) -> ReplicaSets:
        """Divide out the IF path's gain."""
        return _scaled(sets, 1 / self.gain(sets.residues))

    def is_folded(self, sets: ReplicaSets) -> Flags:
        """Mark the bands that may lie across a comb line, or halfway between two.

        Such a band is folded onto itself, which moves its centre away from there.
        """
        to_fold = np.minimum(sets.residues, self.rate / 2 - sets.residues)
        return np.asarray((to_fold < _NEAR_FOLD * sets.widths + 2 * self.bin) & (sets.widths > 0))

    def strongest_ifs(self, sets: ReplicaSets) -> Reals:
        """Return the IF of each set's clearest replica."""
        return np.abs(self.ifs(sets.residues)[np.arange(len(sets)), sets.clearest])

    @property
    def rate_error(self) -> float:
        """How far the measured rate is from the stated one, as a ratio."""
        return self.rate / self.stated_rate - 1

    def true_rate(self, clock: str) -> float:
        """Return the rate if the clock of the "fmlo", or that of the "recorder", is right."""
        return self.stated_rate if clock == "fmlo" else self.rate
