# SPDX-License-Identifier: GPL-3.0-or-later
"""The steady state of the ladder's master equation, and its response to a weak Stark shift.

An atom obeys dx/dt = (drift + shift*per_hertz + velocity*per_velocity)·(x, 1), where x[0] is
Im rho_ge. Each result is a ratio of polynomials in the velocity, so its mean over a Maxwell
distribution has a closed form in the Faddeeva function. Shifts and frequencies are in Hz.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]

# Points at a time, each of which takes several matrices
_CHUNK = 4096
# Below this the closed forms lose digits, and the series to second order is good to 1e-12.
_SMALL = 1e-3
# Two poles so close, as a ratio, are taken as a double one: their difference would lose digits.
_COINCIDENT = 1e-6


def _mean_inverse(a: Complexes) -> Complexes:
    """Return the mean of 1/(1 + a*t), for t distributed as exp(-t²)."""
    from scipy.special import wofz  # here, because SciPy is slow to import

    z = -1 / np.where(np.abs(a) < _SMALL, 1, a)
    z = np.where(z.imag < 0, -z, z)  # the distribution is even
    return np.where(np.abs(a) < _SMALL, 1 + a**2 / 2, -1j * np.sqrt(np.pi) * z * wofz(z))


def _mean_of_product(a: Complexes, b: Complexes) -> Complexes:
    """Return the mean of 1/((1 + a*t)*(1 + b*t))."""
    small = np.maximum(np.abs(a), np.abs(b)) < _SMALL
    same = (np.abs(a - b) < _COINCIDENT * np.abs(a)) & (a.imag * b.imag > 0)
    apart = (a * _mean_inverse(a) - b * _mean_inverse(b)) / np.where(small | same, 1, a - b)
    middle = np.where(same & ~small, (a + b) / 2, 1)
    together = 2 * (_mean_inverse(middle) - 1) / middle**2
    return np.select([small, same], [1 + (a**2 + a * b + b**2) / 2, together], apart)


def _solve(matrices: Any, vectors: Any) -> Any:
    vectors = np.broadcast_to(vectors, matrices.shape[:-1])
    return np.linalg.solve(matrices, vectors[..., None])[..., 0]


class Equation:
    """The master equation, averaged over a Maxwell distribution.

    `probable_speed` is in m/s, and 0 for atoms at rest. The `class_` methods take the average as
    eit_ladder does, over the classes `velocities` with their `weights`. The others are exact.
    """

    def __init__(
        self,
        drift: ArrayLike,
        per_hertz: ArrayLike,
        per_velocity: ArrayLike,
        probable_speed: float,
        velocities: ArrayLike,
        weights: ArrayLike,
    ) -> None:
        self._drift, self._source = np.asarray(drift)[:, :-1], np.asarray(drift)[:, -1]
        self._per_hertz = np.asarray(per_hertz)[:, :-1]
        self._per_velocity = np.asarray(per_velocity)[:, :-1]
        self._speed = probable_speed
        self._velocities, self._weights = np.asarray(velocities), np.asarray(weights)
        # The coherences, which come first. No shift or velocity acts on the populations.
        self._coherences = np.flatnonzero((self._per_hertz + 1j * self._per_velocity).any(axis=0))

    def _modes(self, matrices: Any) -> tuple[Complexes, Complexes]:
        """Diagonalise K, where the velocity t*probable_speed changes M to M·(1 + t*K)."""
        k = np.linalg.solve(matrices, self._speed * self._per_velocity[None, :, self._coherences])
        values, vectors = np.linalg.eig(k[:, self._coherences])
        return values.astype(complex), vectors

    def _steady(self, shifts: Reals) -> tuple[Reals, Complexes, Complexes]:
        """Return the matrices, and a and c of the coherences sum(c[:, i] / (1 + a[i]*t))."""
        matrices = self._drift + shifts[:, None, None] * self._per_hertz
        values, vectors = self._modes(matrices)
        at_rest = _solve(matrices, -self._source)[:, self._coherences]
        return matrices, values, vectors * _solve(vectors, at_rest)[:, None, :]

    def _absorption(self, shifts: Reals) -> Reals:
        _, values, parts = self._steady(shifts)
        return np.asarray(np.sum(parts[:, 0] * _mean_inverse(values), axis=1).real)

    def _response(self, shifts: Reals, frequencies: Reals) -> Complexes:
        matrices, values, parts = self._steady(shifts)
        driven_matrices = matrices - 2j * np.pi * frequencies[:, None, None] * np.eye(
            len(self._source)
        )
        driven = np.linalg.solve(driven_matrices, -self._per_hertz[:, self._coherences] @ parts)
        others, vectors = self._modes(driven_matrices)
        pairs = vectors[:, 0, :, None] * np.linalg.solve(vectors, driven[:, self._coherences])
        means = _mean_of_product(others[:, :, None], values[:, None, :])
        return np.asarray(np.sum(pairs * means, axis=(1, 2)))

    @staticmethod
    def _over(function: Any, *arguments: ArrayLike) -> Any:
        """Apply a function of flat arrays to arrays of any shape, in bounded memory."""
        arrays = np.broadcast_arrays(*(np.asarray(argument, float) for argument in arguments))
        pieces = [np.array_split(a.ravel(), a.size // _CHUNK + 1) for a in arrays]
        return np.concatenate(list(map(function, *pieces))).reshape(arrays[0].shape)

    def absorption(self, shift: ArrayLike) -> Reals:
        """Return the steady Im rho_ge."""
        return np.asarray(self._over(self._absorption, shift))

    def response(self, shift: ArrayLike, frequency: ArrayLike) -> Complexes:
        """Return Im rho_ge for each Hz of a weak modulation about `shift`."""
        return np.asarray(self._over(self._response, shift, frequency))

    def _classes(self, shift: float) -> tuple[Reals, Reals]:
        moving = self._velocities[:, None, None] * self._per_velocity
        matrices = self._drift + shift * self._per_hertz + moving
        return matrices, _solve(matrices, -self._source)

    def class_absorption(self, shift: float) -> float:
        """Return `absorption` as the velocity classes have it."""
        return float(self._weights @ self._classes(shift)[1][:, 0])

    def class_response(self, shift: float, frequency: float) -> complex:
        """Return `response` as the velocity classes have it."""
        matrices, states = self._classes(shift)
        driven_matrices = matrices - 2j * np.pi * frequency * np.eye(len(self._source))
        return complex(self._weights @ _solve(driven_matrices, -states @ self._per_hertz.T)[:, 0])

    def line_grid(self) -> Reals:
        """Return sorted shifts that are dense at the EIT line's poles, and so resolve it."""
        # The atoms at rest, and those that the probe excites, where the classes are densest
        dense = self._velocities[np.argmin(np.diff(self._velocities, append=np.inf))]
        matrices = self._drift + np.array([0, dense])[:, None, None] * self._per_velocity
        shifted = np.flatnonzero(self._per_hertz.any(axis=0))
        k = np.linalg.solve(matrices, self._per_hertz[None, :, shifted])[:, shifted]
        poles = -1 / np.linalg.eigvals(k).ravel()
        poles = poles[poles.imag >= 0, None]
        narrowest = np.abs(self._drift[shifted, shifted]).min() / (2 * np.pi)
        steps = np.geomspace(narrowest / 4, 10 * np.abs(poles.imag).max(), 48)
        return np.asarray(np.unique(poles.real + np.concatenate([-steps, [0], steps])))
