# SPDX-License-Identifier: GPL-3.0-or-later
"""The least-squares fit of the comb lines and some steady tones to a spectrum."""

import numpy as np
from numpy.typing import NDArray

from ...common.arrays import Complexes, Integers, Reals
from ...model.comb import replica_if
from .replica_sets import ReplicaSets
from .spectrum import Spectrum

# The prior standard deviation of a recorder's clock error, as a ratio: that of a plain crystal.
_CLOCK_SPREAD = 30e-6
# Noise alone gives a replica this SNR with a probability of exp(-4), or 2 %. A weaker one is not
# used for the frequency, unless it is its set's best.
_LEAST_SNR = 4
# A replica whose frequency is over so many standard deviations off counts for less in the rate.
_OUTLIER = 4
# In bins. A tone nearer than this to rate/2 cannot be told from its mirror: the system is singular.
_ON_MIRROR = 0.1
# Empirical: neighbours leave at least this share of the Fisher information on a tone's frequency.
_LEAST_INFORMATION = 0.3


class LineFit:
    """The coefficients of the comb lines and of steady tones at some residues, in all replicas.

    Lines leak into each other by the distance of their residues alone, so one small system of
    equations serves all steps k. Its nodes are the comb at 0, each tone at u, and the tone's
    mirrors at -u and rate - u where those are near enough to leak.
    """

    def __init__(self, spectrum: Spectrum, rate: float, steps: Integers, residues: Reals) -> None:
        self.spectrum, self.steps = spectrum, steps
        self.rate, self.rate_uncertainty = rate, _CLOCK_SPREAD * rate
        self.residues = residues
        self._uncertainties = np.full(len(residues), spectrum.bin)
        self._solve()

    def with_tones(self, residues: Reals, rounds: int = 5) -> "LineFit":
        """Return the refined fit of other tones."""
        fit = LineFit(self.spectrum, self.rate, self.steps, residues)
        fit.refine(rounds)
        return fit

    def ifs(self, residues: Reals) -> Reals:
        """Return the signed IFs of the replicas, with a row for each residue."""
        return replica_if(residues[:, None], self.steps, self.rate)

    def noise(self, residues: Reals) -> Reals:
        """Return the variance that the floor gives each replica's coefficient."""
        return self.spectrum.variance(self.spectrum.floor(self.ifs(residues)))

    def _solve(self) -> None:
        spectrum, u = self.spectrum, self.residues
        span = min(spectrum.leakage_range, self.rate / 2)
        to_half = self.rate / 2 - u
        mirrors = self.rate - u[(to_half < span) & (to_half > _ON_MIRROR * spectrum.bin)]
        self._nodes = np.concatenate([[0], u, -u[u < span], mirrors])
        self._apart = self._nodes[:, None] - self._nodes
        inverse = np.linalg.inv(spectrum.leakage(self._apart) + 1e-9 * np.eye(len(self._nodes)))
        measured, self._derivatives = spectrum.coefficients(self.ifs(self._nodes))
        self._values = inverse @ measured
        self._variances = self.noise(self._nodes) * np.abs(np.diag(inverse))[:, None]

    def refine(self, rounds: int = 5) -> None:
        """Move the residues and the rate to the top of the likelihood, by Newton's method.

        Each replica gives a shift of its IF, which is du - k*d(rate). A regression on k, weighted
        by the Fisher information 2*curvature*SNR, gives the changes of the residues and the rate.
        """
        spectrum, k, count = self.spectrum, self.steps, len(self.residues) + 1
        for round_ in range(rounds):
            values = self._values[:count]
            derivatives = spectrum.leakage_derivative(self._apart[:count])
            unexplained = self._derivatives[:count] - derivatives @ self._values
            power = np.abs(values) ** 2 + 1e-300
            shifts = np.real(unexplained * values.conj()) / power / spectrum.curvature
            shifts = np.clip(shifts, -spectrum.bin / 2, spectrum.bin / 2)
            snr = power / self._variances[:count]
            weights = 2 * spectrum.curvature * np.where(snr > _LEAST_SNR, snr - 1, 1e-9)
            weights[1:] += 2 * spectrum.curvature * (snr == snr.max(axis=1, keepdims=True))[1:]
            weights[0, k > 0] = 0  # the comb's negative lines repeat its positive ones
            # A line that another disturbs must not drag the rate along.
            shrinkage = np.maximum(1, weights * shifts**2 / _OUTLIER**2) if round_ > 1 else 1
            robust = weights / shrinkage
            centres = (robust @ k) / robust.sum(axis=1)
            centres[0] = 0
            centred_steps = k - centres[:, None]
            information = np.sum(robust * centred_steps**2) + (_CLOCK_SPREAD * self.rate) ** -2
            change = -np.sum(robust * centred_steps * shifts) / information
            updates = np.sum(weights * (shifts + k * change), axis=1) / weights.sum(axis=1)
            self.rate, self.rate_uncertainty = self.rate + change, information**-0.5
            self.residues = np.clip(self.residues + updates[1:], spectrum.bin, self.rate / 2)
            self._solve()
        from_rate = (centres[1:] - self.residues / self.rate) * self.rate_uncertainty
        # A change of a neighbour's amplitude can mimic a part of a shift, which costs information.
        lost = np.sum(derivatives[1:] ** 2, axis=1) / spectrum.curvature
        share = np.maximum(1 - lost, _LEAST_INFORMATION)
        self._uncertainties = np.sqrt(1 / (share * weights[1:].sum(axis=1)) + from_rate**2)
        on_mirror = self.rate / 2 - self.residues < 2 * spectrum.bin
        self._uncertainties[on_mirror] = spectrum.bin

    def tones(self) -> ReplicaSets:
        """Return the tones' sets, in the order given."""
        rows = slice(1, len(self.residues) + 1)
        return ReplicaSets.steady(
            self.residues, self._uncertainties, self._values[rows], self._variances[rows]
        )

    def comb(self) -> ReplicaSets:
        """Return the comb lines, as the set of residue 0."""
        return ReplicaSets.steady(np.zeros(1), np.zeros(1), self._values[:1], self._variances[:1])

    def residual(self, residues: Reals) -> Complexes:
        """Return what the lines leave at some residues, in units of the noise's rms."""
        lines = self.spectrum.leakage(residues[:, None] - self._nodes) @ self._values
        measured = self.spectrum.coefficients(self.ifs(residues))[0]
        return np.asarray((measured - lines) / np.sqrt(self.noise(residues)))

    def whole_residual(self) -> tuple[Reals, NDArray[np.complex64]]:
        """Return all residues about a bin apart, and `residual` at each."""
        spectrum, span = self.spectrum, self.spectrum.leakage_range
        residues = np.arange(int(self.rate / 4 / spectrum.step) + 1) * (2 * spectrum.step)
        rows = [spectrum.whitened(-k * self.rate, len(residues)) for k in self.steps]
        rest = np.stack(rows, axis=1)
        for node, values in zip(self._nodes, self._values, strict=True):
            near = slice(*np.searchsorted(residues, [node - span, node + span]))
            at = residues[near]
            each = 1 if abs(node) < 2 * span else 32  # the floor is steep only near DC
            noise = np.repeat(self.noise(at[::each]) ** -0.5, each, axis=0)[: len(at)]
            rest[near] -= spectrum.leakage(at - node)[:, None] * noise * values
        return residues, rest
