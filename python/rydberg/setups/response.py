# SPDX-License-Identifier: GPL-3.0-or-later
"""What a setup's receiver hears, and how well."""

import cmath

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import RydbergError
from ..model import comb, response
from ..units import hertz
from .schema import Setup


def if_gain(setup: Setup, frequency: ArrayLike) -> NDArray[np.complex128]:
    """Return the small-signal gain of the mixer, the atoms and the detector at signed IFs."""
    atoms = setup.atoms
    if atoms.response:
        values = [cmath.rect(point.gain, point.phase) for point in atoms.response]
        gain = response.table(frequency, [point.frequency for point in atoms.response], values)
    else:
        gain = response.pole(frequency, atoms.bandwidth)
    if setup.detector.bandwidth:
        gain = gain * response.pole(frequency, setup.detector.bandwidth)
    return gain * sum(order * value for order, value in enumerate(atoms.stark, 1))


def worth_extracting(setup: Setup, ifs: ArrayLike) -> int:
    """Count the first replicas that hold nearly all the energy. More cost more than they add."""
    energy = np.cumsum(np.abs(if_gain(setup, ifs)) ** 2)
    return max(int(np.sum(energy < 0.98 * energy.max(initial=0))) + 1, 32)


def check_in_comb(setup: Setup, offset: float, what: str) -> None:
    """Refuse an offset beyond the comb's edge."""
    fmlo = setup.fmlo
    edge = comb.last_line(fmlo.beta, comb.EDGE_DB) * fmlo.rate
    if fmlo.deviation and abs(offset) > edge + max(fmlo.rate / 2, setup.atoms.bandwidth):
        raise RydbergError(
            f"the {what} {hertz(offset)} is outside the comb, which ends at ±{hertz(edge)}; move "
            "it in or raise fmlo.deviation (offsets count from fmlo.center)"
        )
