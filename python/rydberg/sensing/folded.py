# SPDX-License-Identifier: GPL-3.0-or-later
"""What the solvers need of a record, whether it holds samples or an analyser's trace."""

import copy
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ..atoms.cell import cell_of
from ..errors import RydbergError
from ..setups.response import if_gain
from ..setups.schema import Setup
from .arrays import Complexes, Integers, Reals
from .families import Families

FoldedT = TypeVar("FoldedT", bound="Folded")

MAX_REPLICAS = 64
MAX_FAMILIES = 1000
_MAX_BETA = 30_000


def check_receiver(setup: Setup) -> None:
    """Refuse a receiver that cannot be sensed with."""
    if setup.fmlo.beta > _MAX_BETA:
        raise RydbergError(
            f"sensing takes a deviation of at most {_MAX_BETA} times the rate; raise fmlo.rate"
        )
    if cell := cell_of(setup):
        cell.check_hears()
    if not if_gain(setup, np.array([0, setup.fmlo.rate / 2])).any():
        raise RydbergError("atoms.stark or atoms.response leaves the mixer no gain")


class Folded:
    """A record's families, in order of residue.

    Replica k of the residue u is at the signed IF u - k*rate, for k in `steps`. The families'
    values have the IF path's gain divided out.
    """

    name: str
    setup: Setup
    steps: Integers
    rate: float
    rate_uncertainty: float
    bin: float
    """Lines within about five of these, in Hz, are not resolved."""
    crowded: bool
    lo_level: float = 1
    """What an amplitude like the LO's comes to, as far as the record shows."""
    families: Families
    _measured: Families

    def picture(self, top: float, columns: int) -> tuple[Reals, Reals, Reals]:
        """Return IFs up to `top`, and at each the peak and the floor as squared coefficients."""
        raise NotImplementedError

    def phase_advance(self) -> float:
        """Return how far the modulation phase turns from the first sample to the middle."""
        return 0

    def ifs(self, residues: Reals) -> Reals:
        """Return the signed IFs of the replicas, with a row for each residue."""
        return residues[:, None] - self.steps * self.rate

    def gain(self, residues: Reals) -> Complexes:
        """Return the IF path's gain for each replica. It is never quite 0."""
        gain = if_gain(self.setup, self.ifs(residues))
        return np.where(gain == 0, 1e-9 * np.abs(gain).max(initial=1e-9), gain)

    def under(self: FoldedT, setup: Setup) -> FoldedT:
        """Return the same record with another IF path, or other settings for sensing."""
        other = copy.copy(self)
        other.setup = setup
        other.families = other.equalised(self._measured)
        return other

    def equalised(self, families: Families) -> Families:
        """Divide out the IF path's gain."""
        gain = self.gain(families.residues)
        variances = families.variances / np.abs(gain) ** 2
        return replace(families, values=families.values / gain, variances=variances)

    @property
    def rate_error(self) -> float:
        """How far the measured rate is from the stated one, as a ratio."""
        return self.rate / self.setup.fmlo.rate - 1

    def true_rate(self, clock: str) -> float:
        """Return the rate if the clock of the "fmlo", or that of the "recorder", is right."""
        return self.setup.fmlo.rate if clock == "fmlo" else self.rate
