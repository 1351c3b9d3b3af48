# SPDX-License-Identifier: GPL-3.0-or-later
"""The gain of a setup's IF path."""

import cmath

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..model import response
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
