# SPDX-License-Identifier: GPL-3.0-or-later
"""When in each period the LO passes an emitter, from the emitter's signature.

Each pass gives the atoms a pulse. With passes at the angles x1 and x2, replica k has the gain
A*exp(j*k*x1) + B*exp(j*k*x2). Faults hardly move the angles, but the phase between A and B is
thousands of radians, which any fault scrambles. So a signature is only known to lie in a signal
subspace of two dimensions, here called a plane. The comb's gains and their derivative by beta span
that plane. They do so at the comb's edge and at a low modulation index too, where there are no
separate pulses.
"""

import functools
from dataclasses import dataclass

import numpy as np

from ...common.arrays import Complexes, Integers, Reals
from ...model.comb import Comb
from .candidates import MOST_DISTORTION, signatures

# The change of beta over which the derivative is taken
_DELTA = 0.1
# Trial lines are spread evenly over the offsets, and again over the angles.
_EVEN_OFFSETS, _EVEN_ANGLES = 250, 450
# A line whose replicas are further down than this, 50 dB, could be fitted only by an absurd
# amplitude.
_FAINTEST = 3e-3


def _phase_rates(comb: Comb, lines: Integers) -> tuple[Reals, Reals]:
    """Return the derivatives by beta of the pulses' common phase, and of half their difference."""
    areas = comb.area(comb.passes(lines * comb.rate))
    if areas.shape[1] == 1:  # a ramp's edge is a second, weak pulse
        return areas[:, 0], np.maximum(np.abs(areas[:, 0] - comb.area(0)), 0.3)
    at_edge = 0.7 * max(comb.beta, 1) ** (-1 / 3 if comb.sweep == "sine" else -1 / 2)
    return areas.mean(axis=1), np.maximum(np.abs(areas[:, 0] - areas[:, 1]) / 2, at_edge)


@dataclass(frozen=True)
class Planes:
    """For each trial line, two signatures of an emitter of amplitude 1, at a phase of 0.

    On a perfect bench it has the first. A fault rotates that towards the second. Each line is there
    twice in a row, for side 0 and for side 1.
    """

    lines: Integers
    vectors: Complexes
    """By line, replica and vector."""

    def every(self, step: int) -> "Planes":
        """Return fewer trial lines."""
        return Planes(self.lines[:: step | 1], self.vectors[:: step | 1])

    def misfits(self, values: Complexes, weights: Reals) -> Reals:
        """Return how far signatures are from each plane. `values` may have more leading axes."""
        first, second = self.vectors[..., 0], self.vectors[..., 1]
        weighted = weights * values
        energy = np.sum(weighted.conj() * values, axis=-1, keepdims=True).real
        a, d = weights @ (np.abs(first) ** 2).T, weights @ (np.abs(second) ** 2).T
        b = weights @ (first.conj() * second).T
        # Both coefficients are about the amplitude in size, which bounds what a weak vector adds.
        ridge = (a + d) / (2 * energy + 2) + 1e-30
        a, d = a + ridge, d + ridge
        along = weighted @ first.conj().T
        across = weighted @ second.conj().T - b.conj() / a * along
        explained = np.abs(along) ** 2 / a + np.abs(across) ** 2 / (d - np.abs(b) ** 2 / a)
        return np.asarray(np.maximum(energy - explained, 0))

    def estimators(self, places: Integers, weights: Reals, energy: Reals) -> Complexes:
        """Return the ridge least-squares matrices that give a signature's two coefficients."""
        vectors = self.vectors[places]
        weighted = vectors.conj().transpose(0, 2, 1) * weights[:, None]
        gram = weighted @ vectors
        ridge = np.trace(gram, axis1=1, axis2=2).real / (2 * energy + 2) + 1e-30
        return np.asarray(np.linalg.solve(gram + ridge[:, None, None] * np.eye(2), weighted))


@functools.lru_cache(maxsize=16)
def planes_of(comb: Comb, steps: tuple[int, ...], last: int) -> Planes:
    """Return the planes of enough lines within ±last to follow the timing."""
    even = np.linspace(-last, last, _EVEN_OFFSETS)
    swept = comb.beta * comb.shape(
        np.linspace(0, np.pi, _EVEN_ANGLES) * (1 + (comb.sweep == "ramp"))
    )
    edge = comb.beta + max(comb.beta, 1) ** (1 / 3) * np.linspace(-2, 4, 25)
    lines = np.unique(np.rint([*even, *swept, *edge, *-edge]).clip(-last, last)).astype(int)
    margin = last + max(map(abs, steps))
    table = comb.table(comb.beta + np.array([0, -_DELTA, _DELTA]), np.arange(-margin, margin + 1))
    sides, lines = np.tile([0, 1], len(lines)), np.repeat(lines, 2)
    gains = signatures(table.T.astype(complex), sides, lines, np.array(steps))
    first, change = gains[..., 0], (gains[..., 2] - gains[..., 1]) / (2 * _DELTA)
    together, apart = _phase_rates(comb, lines)
    # At a low index no fault rotates the signature far.
    angle = min(1.0, 2 * MOST_DISTORTION * comb.beta)
    second = (change + 1j * ((1 - 2 * sides) * together)[:, None] * first) * (angle / apart)[
        :, None
    ]
    sizes = np.linalg.norm(first, axis=1) + np.linalg.norm(second, axis=1)
    possible = np.repeat(sizes.reshape(-1, 2).max(axis=1) > _FAINTEST * sizes.max(), 2)
    return Planes(lines[possible], np.stack([first, second], axis=2)[possible])
