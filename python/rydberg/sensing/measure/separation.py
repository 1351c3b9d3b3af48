# SPDX-License-Identifier: GPL-3.0-or-later
"""Modulated emitters that overlap at the IF, told apart by their signatures.

The replicas' covariance in block b of the bins is modelled as S_b = N_b + sum_j p_jb*C_j: noise,
and for each emitter a spectrum p and a covariance C. Both are fitted by multiplicative updates,
as in multichannel non-negative matrix factorisation. That needs no model of the bench.
"""

from dataclasses import dataclass

import numpy as np

from ...common.arrays import Complexes, Reals
from .replica_sets import squared_correlation

_MOST_EMITTERS = 4
_ROUNDS = 20
# With fewer replicas or blocks, two emitters can fit any covariances, so one is assumed.
_FEWEST = 3
# Diagonal loading, as a share of a block's power: the response tilts across a band, and aliases
# fall into it, at up to this level.
_MODEL_ERROR = 3e-3
# Two parts with a higher squared correlation are one emitter. Empirical: a higher value splits one.
_SAME = 0.97
# The exponent of the spectra's update. 1/2 is sure to converge and a larger one is faster.
_STEP = 0.7


def _matrix_power(matrices: Complexes, exponent: float) -> Complexes:
    values, vectors = np.linalg.eigh(matrices)
    values = np.maximum(values, 1e-10 * values[..., -1:] + 1e-100) ** exponent
    return np.asarray((vectors * values[..., None, :]) @ vectors.conj().swapaxes(-1, -2))


def _traces(matrices: Complexes) -> Reals:
    return np.asarray(np.trace(matrices, axis1=-2, axis2=-1).real)


@dataclass(frozen=True)
class Mixture:
    """Spectra as the SNR by emitter and block, and covariances with a trace of 1."""

    spectra: Reals
    covariances: Complexes
    noise: Complexes

    def model(self) -> Complexes:
        """Return the covariance of each block."""
        return np.asarray(self.noise + np.tensordot(self.spectra, self.covariances, (0, 0)))

    def signatures(self) -> Complexes:
        """Return each emitter's strongest signature."""
        return np.asarray(np.linalg.eigh(self.covariances)[1][..., -1])

    def costs(self, measured: Complexes) -> Reals:
        """Return each block's log-det divergence, tr(X) - ln det(X) - n, with X =
        model^-1*measured.
        """
        ratios = np.linalg.solve(self.model(), measured)
        return np.asarray(_traces(ratios) - np.linalg.slogdet(ratios)[1] - measured.shape[1])

    def fitted(self, measured: Complexes, rounds: int) -> "Mixture":
        """Return the mixture after some multiplicative updates towards the maximum likelihood."""
        mixture = self
        for _ in range(rounds):
            inverse = np.linalg.inv(mixture.model())
            weighted = inverse @ measured @ inverse
            flat = mixture.covariances.conj().reshape(len(mixture.spectra), -1)
            above, below = ((flat @ m.reshape(len(m), -1).T).real for m in (weighted, inverse))
            spectra = mixture.spectra * np.maximum(above / below, 1e-6) ** _STEP
            # The new C solves the Riccati equation C*A*C = B.
            a, b = (np.tensordot(mixture.spectra, m, 1) for m in (inverse, weighted))
            b = mixture.covariances @ b @ mixture.covariances
            root, inverse_root = _matrix_power(a, 0.5), _matrix_power(a, -0.5)
            covariances = inverse_root @ _matrix_power(root @ b @ root, 0.5) @ inverse_root
            sizes = _traces(covariances)
            mixture = Mixture(
                spectra * sizes[:, None], covariances / sizes[:, None, None], self.noise
            )
        return mixture


def separate(blocks: Complexes, bins: int, noise: Reals) -> Mixture:
    """Fit the fewest emitters to the covariances of blocks. `noise` is by block and replica.

    An emitter is added only if it raises the log-likelihood by twice its number of parameters.
    """
    count, eye = blocks.shape[1], np.eye(blocks.shape[1])
    loading = _MODEL_ERROR * _traces(blocks)[:, None, None] * eye
    loading, signal = loading + 0.1 * eye, blocks - noise[:, None] * eye
    measured, snr = blocks + loading, np.maximum(_traces(signal), 0.1)
    weighted = np.tensordot(snr / (snr + count) ** 2, signal, 1)
    first = _matrix_power(weighted, 1) + 1e-3 * abs(_traces(weighted)) * eye + 1e-30 * eye
    best = Mixture(snr[None], first[None] / _traces(first), measured - signal).fitted(measured, 4)
    while min(count, len(blocks)) >= _FEWEST and len(best.spectra) < _MOST_EMITTERS:
        costs = best.costs(measured)
        # Chance alone costs each block count²/2, over its number of bins.
        if np.sum(np.maximum(bins * costs - count**2, 0)) < 2 * count**2:
            break
        worst = int(np.argmax(np.convolve(costs, [1, 2, 1], "same")))
        added = _matrix_power(signal[worst], 1) + 1e-3 * snr[worst] * eye
        covariances = np.concatenate([best.covariances, [added / _traces(added)]])
        spectra = np.vstack([best.spectra + 0.02 * snr, snr]) / 2
        trial = Mixture(spectra, covariances, best.noise).fitted(measured, _ROUNDS)
        signatures = trial.signatures()
        alike = max(
            squared_correlation(s, t) for i, s in enumerate(signatures) for t in signatures[:i]
        )
        gain = bins * np.sum(costs - trial.costs(measured))
        if alike > _SAME or gain < 2 * (count**2 + len(blocks)):
            break
        best = trial
    return best
