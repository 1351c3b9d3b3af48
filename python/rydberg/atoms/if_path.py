# SPDX-License-Identifier: GPL-3.0-or-later
"""The way from an emitter's field to the record: comb, atoms and detector. Frequencies in Hz."""

import cmath
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..common.errors import RydbergError
from ..common.units import hertz
from ..model import response
from ..model.comb import EDGE_DB, Comb
from ..setups.derived import comb_of
from ..setups.schema import Atoms, Detector, Setup
from .cell import Cell, cell_of

# The replicas that are left out then cost 0.09 dB.
_KEPT_ENERGY = 0.98
# The share above counts the response alone, and an emitter at the comb's edge has its energy in
# later replicas. The number is empirical: more cost time.
_FEWEST_REPLICAS = 32


@dataclass(frozen=True, eq=False)
class IfPath:
    """The small-signal gain and the noise of a setup's receiver. `cell` stands in for `atoms`."""

    comb: Comb
    atoms: Atoms
    cell: Cell | None
    detector: Detector
    sample_rate: float

    def detector_gain(self, frequency: ArrayLike) -> NDArray[np.complex128]:
        """Return the detector's part of `gain`."""
        return response.pole(frequency, self.detector.bandwidth or np.inf)

    def gain(self, frequency: ArrayLike) -> NDArray[np.complex128]:
        """Return H(f) of the mixer, the atoms and the detector, at signed IFs."""
        atoms, cell = self.atoms, self.cell
        if cell:
            gain = response.table(frequency, *cell.table)
        elif atoms.response:
            values = [cmath.rect(point.gain, point.phase) for point in atoms.response]
            gain = response.table(frequency, [point.frequency for point in atoms.response], values)
        else:
            gain = response.pole(frequency, atoms.bandwidth)
        if self.detector.bandwidth:
            gain = gain * self.detector_gain(frequency)
        # The derivative of sum(stark_k * x^k) at x = |lo|² = 1
        return gain if cell else gain * sum(k * value for k, value in enumerate(atoms.stark, 1))

    @property
    def shot_noise(self) -> float:
        """The rms of the probe's shot noise in a sample, ahead of the detector's pole."""
        return self.cell.shot_noise(self.sample_rate) if self.cell else 0.0

    def noise_variance(self, frequency: ArrayLike) -> NDArray[np.float64]:
        """Return the variance per sample of white noise with the record's density at these IFs."""
        detector = self.detector
        colour = response.flicker_factor(frequency, detector.flicker_corner, self.sample_rate)
        shot = self.shot_noise * np.abs(self.detector_gain(frequency))
        return np.asarray(detector.noise**2 * colour + shot**2 + detector.adc_step**2 / 12)

    def cumulative_energy(self, ifs: ArrayLike) -> NDArray[np.float64]:
        """Return the sum of |H|² over the first 1, 2, ... of these IFs."""
        return np.cumsum(np.abs(self.gain(ifs)) ** 2)

    def worth_extracting(self, ifs: ArrayLike) -> int:
        """Count the first replicas that hold nearly all the energy."""
        energy = self.cumulative_energy(ifs)
        return max(int(np.sum(energy < _KEPT_ENERGY * energy.max(initial=0))) + 1, _FEWEST_REPLICAS)

    def check_in_comb(self, offset: float, what: str) -> None:
        """Refuse an offset whose beat with the comb's last line is outside the IF band."""
        comb, cell = self.comb, self.cell
        edge = abs(comb.extent(EDGE_DB)[offset > 0]) * comb.rate
        bandwidth = min(cell.bandwidth, self.sample_rate / 2) if cell else self.atoms.bandwidth
        if comb.deviation and abs(offset) > edge + max(comb.rate / 2, bandwidth):
            raise RydbergError(
                f"the {what} {hertz(offset)} is outside the comb, which ends at ±{hertz(edge)}; "
                "move it in or raise fmlo.deviation (offsets count from fmlo.center)"
            )


def if_path_of(setup: Setup) -> IfPath:
    """Return the IF path that a setup describes."""
    return IfPath(comb_of(setup), setup.atoms, cell_of(setup), setup.detector, setup.sample_rate)


def if_gain(setup: Setup, frequency: ArrayLike) -> NDArray[np.complex128]:
    """Return `IfPath.gain`, for a caller that needs nothing else of the path."""
    return if_path_of(setup).gain(frequency)
