# SPDX-License-Identifier: GPL-3.0-or-later
"""The ladder's master equation by brute force. Nothing here uses the module under test."""

from dataclasses import asdict, dataclass

import numpy as np
from scipy import constants, linalg

EYE = np.eye(3)
GE = 1  # the place of rho_ge in the flattened matrix


def _dissipator(to, source, rate):
    c = np.sqrt(rate) * np.outer(EYE[to], EYE[source])
    return np.kron(c, c) - (np.kron(c.T @ c, EYE) + np.kron(EYE, c.T @ c)) / 2


@dataclass
class Ladder:
    probe_rabi: float = 18.5e6
    coupling_rabi: float = 7.7e6
    probe_detuning: float = 0
    coupling_detuning: float = 0
    intermediate_linewidth: float = 6.07e6
    rydberg_decay_rate: float = 12e3
    transit_rate: float = 725.9e3

    def keywords(self):
        return asdict(self)

    def liouvillian(self, shift, velocity=0.0):
        """Either argument may be an array."""
        probe = self.probe_detuning - np.asarray(velocity) / 780.241e-9
        both = probe + self.coupling_detuning + np.asarray(velocity) / 480e-9 - shift
        p, c = self.probe_rabi / 2, self.coupling_rabi / 2

        def commutator(h):
            return -2j * np.pi * (np.kron(h, EYE) - np.kron(EYE, h))

        return (
            commutator(np.array([[0, p, 0], [p, 0, c], [0, c, 0]]))
            - np.multiply.outer(probe, commutator(np.diag(EYE[1])))
            - np.multiply.outer(both, commutator(np.diag(EYE[2])))
            + _dissipator(0, 1, 2 * np.pi * self.intermediate_linewidth)
            + _dissipator(1, 2, self.rydberg_decay_rate)
            + sum(_dissipator(0, level, self.transit_rate) for level in range(3))
        )

    def steady(self, shift, velocity=0.0):
        matrix = self.liouvillian(shift, velocity)
        matrix[..., 0, :] = EYE.ravel()  # the trace
        return np.linalg.inv(matrix)[..., 0]

    def run(self, shifts, sample_rate, average, velocity=0.0):
        """Im rho_ge for each held sample, from the steady state of the first."""
        rho, out = self.steady(shifts[0], velocity), []
        for shift in shifts:
            # The lower half of the doubled system integrates the upper half.
            doubled = np.zeros((*rho.shape[:-1], 18, 18), complex)
            doubled[..., :9, :9] = self.liouvillian(shift, velocity) / sample_rate
            doubled[..., 9:, :9] = np.eye(9)
            after = (linalg.expm(doubled)[..., :9] @ rho[..., None])[..., 0]
            rho = after[..., :9]
            out.append(after[..., GE + 9 * average].imag)
        return np.array(out)

    def response(self, shift, frequency, velocity=0.0):
        """Im rho_ge for each Hz of a weak swing."""
        matrix, rho = self.liouvillian(shift, velocity), self.steady(shift, velocity)
        push = ((self.liouvillian(shift + 1e6, velocity) - matrix) @ rho[..., None]) / 1e6
        x = np.linalg.solve(2j * np.pi * frequency * np.eye(9) - matrix, push)[..., 0]
        return (x[..., GE] - x[..., 3]) / 2j


def maxwell(count=4001, temperature=300, half_width=3.5):
    """A plain, even grid of the velocities of 85Rb, and its weights."""
    probable = np.sqrt(2 * constants.k * temperature / (84.9118 * constants.atomic_mass))
    t = np.linspace(-half_width, half_width, count)
    return probable * t, np.exp(-(t**2)) / np.exp(-(t**2)).sum()
