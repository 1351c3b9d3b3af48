# SPDX-License-Identifier: GPL-3.0-or-later
"""A family is all the replicas of one residue. This measures their frequencies and signatures."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from .arrays import Complexes, Flags, Integers, Reals
from .spectrum import LOBE_BINS, REACH_BINS, Spectrum

# How far off a recorder's clock is taken to be where the record does not show it.
_CLOCK_SPREAD = 30e-6


@dataclass(frozen=True)
class Families:
    """Arrays with a row for each family. Frequencies are in the recorder's clock."""

    residues: Reals
    uncertainties: Reals
    widths: Reals
    """What holds 99 % of the power. 0 for a steady tone."""
    values: Complexes
    """The coefficient of each replica."""
    variances: Reals

    def __len__(self) -> int:
        return len(self.residues)

    def __getitem__(self, rows: Integers | Flags | slice) -> "Families":
        return Families(*(getattr(self, field.name)[rows] for field in fields(self)))

    @staticmethod
    def joined(parts: Sequence["Families"]) -> "Families":
        """Put the rows of several together."""
        names = [field.name for field in fields(Families)]
        return Families(*(np.concatenate([getattr(part, n) for part in parts]) for n in names))

    @property
    def snr(self) -> Reals:
        """Summed over the replicas."""
        return np.asarray(np.sum(np.abs(self.values) ** 2 / self.variances, axis=1))


class LineFit:
    """The least-squares fit of the comb lines and some steady tones to a spectrum.

    Lines leak into each other by the distance of their residues alone, so one small system of
    equations serves all replicas. Its nodes are the comb, the tones, and nearby mirrors of tones.
    """

    def __init__(self, spectrum: Spectrum, rate: float, steps: Integers, residues: Reals) -> None:
        self._spectrum, self._steps = spectrum, steps
        self.rate, self.rate_uncertainty = rate, _CLOCK_SPREAD * rate
        self._residues = residues
        self._uncertainties = np.full(len(residues), spectrum.bin)
        self._solve()

    def _solve(self) -> None:
        spectrum, u = self._spectrum, self._residues
        reach = min(REACH_BINS * spectrum.bin, self.rate / 2)
        to_half = self.rate / 2 - u
        mirrors = self.rate - u[(to_half < reach) & (to_half > 0.1 * spectrum.bin)]
        self._nodes = np.concatenate([[0], u, -u[u < reach], mirrors])
        self._apart = self._nodes[:, None] - self._nodes
        inverse = np.linalg.inv(spectrum.leakage(self._apart) + 1e-9 * np.eye(len(self._nodes)))
        ifs = self._nodes[:, None] - self._steps * self.rate
        measured, self._slopes = spectrum.coefficients(ifs)
        self._values = inverse @ measured
        self._variances = spectrum.variance(ifs) * np.diag(inverse)[:, None]

    def refine(self) -> None:
        """Move the residues and the rate to the top of the likelihood, by Newton's method."""
        spectrum, k, count = self._spectrum, self._steps, len(self._residues) + 1
        for round_ in range(5):
            values = self._values[:count]
            unexplained = self._slopes - spectrum.leakage_slope(self._apart) @ self._values
            power = np.abs(values) ** 2 + 1e-300
            shifts = np.real(unexplained[:count] * values.conj()) / power / spectrum.curvature
            shifts = np.clip(shifts, -spectrum.bin / 2, spectrum.bin / 2)
            snr = power / self._variances[:count]
            weights = 2 * spectrum.curvature * np.where(snr > 4, snr - 1, 1e-9)
            weights[1:] += 2 * spectrum.curvature * (snr == snr.max(axis=1, keepdims=True))[1:]
            weights[0, k > 0] = 0  # the comb's negative lines repeat its positive ones
            # A line that another disturbs must not drag the rate along.
            trusted = weights / np.maximum(1, weights * shifts**2 / 16) if round_ > 1 else weights
            centres = (trusted @ k) / trusted.sum(axis=1)
            centres[0] = 0
            levers = k - centres[:, None]
            information = np.sum(trusted * levers**2) + (_CLOCK_SPREAD * self.rate) ** -2
            change = -np.sum(trusted * levers * shifts) / information
            moves = np.sum(weights * (shifts + k * change), axis=1) / weights.sum(axis=1)
            self.rate, self.rate_uncertainty = self.rate + change, information**-0.5
            self._residues = np.clip(self._residues + moves[1:], spectrum.bin, self.rate / 2)
            self._solve()
        from_rate = (centres[1:] - self._residues / self.rate) * self.rate_uncertainty
        self._uncertainties = np.sqrt(1 / weights[1:].sum(axis=1) + from_rate**2)
        on_mirror = self.rate / 2 - self._residues < 2 * spectrum.bin
        self._uncertainties[on_mirror] = spectrum.bin

    def tones(self) -> Families:
        """Return the tones' families, in the order given."""
        rows, widths = slice(1, len(self._residues) + 1), np.zeros(len(self._residues))
        return Families(
            self._residues, self._uncertainties, widths, self._values[rows], self._variances[rows]
        )

    def comb(self) -> Families:
        """Return the comb lines, as the family of residue 0."""
        zero = np.zeros(1)
        return Families(zero, zero, zero, self._values[:1], self._variances[:1])

    def unsteady(self) -> Flags:
        """Mark the tones that drift or come and go, to which two windows give two strengths."""
        spectrum, tones = self._spectrum, self.tones()
        ifs = np.abs(tones.residues[:, None] - self._steps * self.rate)
        tapered = spectrum.power[np.rint(ifs / spectrum.step).astype(int)] - spectrum.floor(ifs)
        ratio = np.sum(tapered / tones.variances, axis=1) / np.maximum(
            tones.snr - len(self._steps), 1
        )
        alone = (
            np.sum(np.abs(self._apart[1 : len(tones) + 1]) < LOBE_BINS * spectrum.bin, axis=1) == 1
        )
        return np.asarray(alone & (np.abs(ratio - 0.98) > 0.08 + 10 / np.sqrt(tones.snr)))

    def _rest(self, residues: Reals) -> tuple[Complexes, Reals]:
        """Return what the steady lines leave at some residues, whitened, and the variances."""
        ifs = residues[:, None] - self._steps * self.rate
        lines = self._spectrum.leakage(residues[:, None] - self._nodes) @ self._values
        variances = self._spectrum.variance(ifs).mean(axis=0)
        return (self._spectrum.coefficients(ifs)[0] - lines) / np.sqrt(variances), variances

    def extent(self, low: float, high: float) -> tuple[float, float]:
        """Widen a range to all of its emitter. Detection sees only the record's middle."""
        step, count = 4 * self._spectrum.bin, len(self._steps)

        def power(first: float, end: float) -> float:
            rest = self._rest(np.linspace(first, end, 16))[0]
            return float(np.mean(np.abs(rest) ** 2) * count)

        level = max(2 * count + 4, 0.01 * power(low, high))
        step = max(step, (high - low) / 16)
        while low > step + LOBE_BINS * self._spectrum.bin and power(low - step, low) > level:
            low -= step
        while high < self.rate / 2 - step and power(high, high + step) > level:
            high += step
        return low, high

    def band(self, low: float, high: float) -> Families:
        """Return a modulated emitter's family, whose signature is the principal component."""
        spectrum = self._spectrum
        residues = np.arange(low, high + spectrum.bin / 2, spectrum.bin)
        white, variances = self._rest(residues)
        signature = np.linalg.eigh(white.T @ white.conj())[1][:, -1]
        power = np.abs(white @ signature.conj()) ** 2
        excess = max(power.mean() - 1, 0.1)
        centre = np.average(residues, weights=power)
        spread = np.sqrt(np.average((residues - centre) ** 2, weights=power))
        shares = np.maximum.accumulate(np.cumsum(power - power.mean() + excess))
        shares /= shares[-1]
        values = signature * np.sqrt(variances * excess * len(residues) / spectrum.noise_bins)
        return Families(
            np.array([centre]),
            np.array([2 * spread / np.sqrt(len(residues)) + 0.1 * spectrum.bin]),
            np.array([np.ptp(residues[np.searchsorted(shares, [0.005, 0.995])]) + spectrum.bin]),
            values[None],
            variances[None] * (1 + 1 / excess),
        )
