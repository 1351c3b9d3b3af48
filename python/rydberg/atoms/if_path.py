# SPDX-License-Identifier: GPL-3.0-or-later
"""What a setup's receiver hears, and how well."""

import cmath

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..common.errors import RydbergError
from ..common.units import hertz
from ..model import comb, response
from ..setups.schema import Setup, comb_of
from .cell import cell_of


def _detector_gain(setup: Setup, frequency: ArrayLike) -> NDArray[np.complex128]:
    return response.pole(frequency, setup.detector.bandwidth or np.inf)


def if_gain(setup: Setup, frequency: ArrayLike) -> NDArray[np.complex128]:
    """Return the small-signal gain of the mixer, the atoms and the detector at signed IFs."""
    atoms, cell = setup.atoms, cell_of(setup)
    if cell:
        gain = response.table(frequency, *cell.table)
    elif atoms.response:
        values = [cmath.rect(point.gain, point.phase) for point in atoms.response]
        gain = response.table(frequency, [point.frequency for point in atoms.response], values)
    else:
        gain = response.pole(frequency, atoms.bandwidth)
    if setup.detector.bandwidth:
        gain = gain * _detector_gain(setup, frequency)
    return gain if cell else gain * sum(k * value for k, value in enumerate(atoms.stark, 1))


def noise_variance(setup: Setup, frequency: ArrayLike) -> NDArray[np.float64]:
    """Return the variance per sample of white noise as dense as the record's is at these IFs."""
    detector, cell = setup.detector, cell_of(setup)
    colour = response.flicker_factor(frequency, detector.flicker_corner, setup.sample_rate)
    shot = (
        cell.shot_noise(setup.sample_rate) * np.abs(_detector_gain(setup, frequency)) if cell else 0
    )
    return np.asarray(detector.noise**2 * colour + shot**2 + detector.adc_step**2 / 12)


def worth_extracting(setup: Setup, ifs: ArrayLike) -> int:
    """Count the first replicas that hold nearly all the energy. More cost more than they add."""
    energy = np.cumsum(np.abs(if_gain(setup, ifs)) ** 2)
    return max(int(np.sum(energy < 0.98 * energy.max(initial=0))) + 1, 32)


def check_in_comb(setup: Setup, offset: float, what: str) -> None:
    """Refuse an offset beyond the comb's edge."""
    fmlo = setup.fmlo
    edge = abs(comb_of(setup).extent(comb.EDGE_DB)[offset > 0]) * fmlo.rate
    cell = cell_of(setup)
    bandwidth = min(cell.bandwidth, setup.sample_rate / 2) if cell else setup.atoms.bandwidth
    if fmlo.deviation and abs(offset) > edge + max(fmlo.rate / 2, bandwidth):
        raise RydbergError(
            f"the {what} {hertz(offset)} is outside the comb, which ends at ±{hertz(edge)}; move "
            "it in or raise fmlo.deviation (offsets count from fmlo.center)"
        )
