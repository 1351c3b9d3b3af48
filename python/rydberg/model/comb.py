# SPDX-License-Identifier: GPL-3.0-or-later
"""The FMLO's comb, and the replicas that it makes of an emitter. Frequencies are in Hz."""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

# The paper's edge of 326.6 MHz is where its comb is this far down.
EDGE_DB = 39
# Lines further down than this give no replica worth extracting.
WEAKEST_DB = 60

SWEEPS = ("sine", "triangle", "ramp")
# The sweep is tabulated at so many angles, to find where it passes an offset.
_ANGLES = 4096
# A transform gives all of about 2*beta lines at once. One Bessel function costs about as much as it
# does for so much of beta, which is empirical and bears only on the speed and the rounding.
_BETA_PER_BESSEL = 256
# Beyond m = beta, J_m(beta) falls as an Airy function of (m - beta)/beta^(1/3). So many of those
# widths further out it is below 1e-16, or below 1e-9, which is lost in single precision.
_DOUBLE_WIDTHS, _SINGLE_WIDTHS = 12, 8


def _skirt(beta: float, widths: int = _DOUBLE_WIDTHS) -> float:
    """Return how many lines beyond beta a sine's comb has. The constant serves a small beta."""
    return float(widths * beta ** (1 / 3) + 12)


@dataclass(frozen=True)
class Comb:
    """The LO exp(j*beta*integral of shape(x) dx), at the modulation angle x = 2*pi*rate*t + phase.

    `harmonics` holds h_k*exp(j*phi_k) from k = 2 on, and each adds h_k*cos(k*x + phi_k) to the
    shape. `fm_to_am` holds c_k from k = 1 on: the LO's amplitude is 1 + sum of c_k*shape(x)^k.
    """

    deviation: float
    rate: float
    sweep: str = "sine"
    harmonics: tuple[complex, ...] = ()
    fm_to_am: tuple[float, ...] = ()

    @property
    def beta(self) -> float:
        """The modulation index."""
        return self.deviation / self.rate

    @property
    def spacing(self) -> float | None:
        """The distance between lines, or None for a single tone."""
        return self.rate if self.deviation else None

    def shape(self, angle: ArrayLike) -> NDArray[np.float64]:
        """Return the instantaneous offset over the deviation."""
        x = np.mod(angle, 2 * np.pi)
        if self.sweep == "sine":
            plain = np.cos(x)
        else:
            plain = np.abs(2 - 2 * x / np.pi) - 1 if self.sweep == "triangle" else x / np.pi - 1
        added = sum(np.real(h * np.exp(1j * k * x)) for k, h in enumerate(self.harmonics, 2))
        return np.asarray(plain + added)

    def area(self, angle: ArrayLike) -> NDArray[np.float64]:
        """Return the integral of `shape`, which is the LO's phase over beta."""
        x = np.mod(angle, 2 * np.pi)
        if self.sweep == "sine":
            plain = np.sin(x)
        elif self.sweep == "triangle":
            plain = (np.pi - x) * (1 - np.abs(1 - x / np.pi))
        else:
            plain = x * (x / (2 * np.pi) - 1)
        added = sum(np.imag(h * np.exp(1j * k * x)) / k for k, h in enumerate(self.harmonics, 2))
        return np.asarray(plain + added)

    def amplitude(self, offset: ArrayLike) -> NDArray[np.float64]:
        """Return the LO's amplitude as it passes an offset."""
        place = np.clip(np.divide(offset, self.deviation or np.inf), -1, 1)
        return np.asarray(np.polynomial.polynomial.polyval(place, [1, *self.fm_to_am]))

    def passes(self, offset: ArrayLike) -> NDArray[np.float64]:
        """Return the angles, from 0 to 2*pi along a last axis, at which the LO passes an offset.

        A ramp has one. The others have two, the falling pass first. An offset beyond the sweep gets
        the angle at which the LO comes nearest.
        """
        wanted = np.divide(offset, self.deviation or np.inf)
        x = (np.arange(_ANGLES) + 0.5) * (2 * np.pi / _ANGLES)
        shape = self.shape(x)
        if self.sweep == "ramp":
            return np.asarray(np.interp(wanted, np.maximum.accumulate(shape), x))[..., None]
        x = np.append(x, x + 2 * np.pi)[np.argmax(shape) :][: _ANGLES + 1]
        shape = self.shape(x)
        lowest = int(np.argmin(shape))
        falling = np.interp(-wanted, np.maximum.accumulate(-shape[: lowest + 1]), x[: lowest + 1])
        rising = np.interp(wanted, np.maximum.accumulate(shape[lowest:]), x[lowest:])
        return np.asarray(np.stack([falling, rising], axis=-1) % (2 * np.pi))

    def gains(self, lines: ArrayLike) -> NDArray[np.complex128]:
        """Return lines m of the LO's Fourier series at a phase of 0. A plain sine has J_m(beta).

        The replica that line m makes has the conjugate of this, times exp(-j*m*phase).
        """
        m = np.asarray(lines).astype(int)
        if self._is_plain_sine and m.size <= max(64, self.beta / _BETA_PER_BESSEL):
            return self._bessel(np.array([self.beta]), m)[0].astype(complex)
        series = _series(self)
        return np.where(np.abs(m) < len(series) // 2, series[m % len(series)], 0)

    def table(self, betas: ArrayLike, lines: ArrayLike) -> NDArray[np.float32 | np.complex64]:
        """Return `gains` to 1e-3 or better, with a row for each of other modulation indices.

        Those of a plain sine are real, and good to 1e-6.
        """
        beta, m = np.atleast_1d(betas).astype(float), np.asarray(lines).astype(int)
        if not self._is_plain_sine:
            return self._transformed(beta, m)
        if m.size <= beta.max() / _BETA_PER_BESSEL:
            return self._bessel(beta, m).astype(np.float32)
        weights = self._sidebands().astype(np.float32)
        last = int(np.abs(m).max(initial=0)) + len(weights) // 2
        plain = _bessel_rows(beta, last)
        if len(weights) == 1:
            return plain.take(m + last, axis=1)
        first = m + last - len(weights) // 2
        return np.asarray(sum(w * plain.take(first + k, axis=1) for k, w in enumerate(weights)))

    def extent(self, depth_db: float) -> tuple[int, int]:
        """Return the lowest and the highest line that is within `depth_db` of the strongest.

        The corners of a triangle, and still more the edge of a ramp, give the comb long skirts.
        """
        return _extent(replace(self, fm_to_am=()), depth_db)

    def last_line(self, depth_db: float) -> int:
        """Return the further of the two ends of `extent`, without its sign."""
        return max(map(abs, self.extent(depth_db)))

    def half_width(self, depth_db: float = WEAKEST_DB) -> float:
        """Return the offset that a sample rate must hold, to either side.

        This leaves out the skirts of a triangle or a ramp, which hold under 0.3 % of the power:
        they count as a sine of the same peak deviation does.
        """
        if not self.deviation:
            return 0.0
        last = self.last_line(depth_db) if self.sweep == "sine" else 0
        x = np.linspace(0, 2 * np.pi, _ANGLES, endpoint=False)
        sine = Comb(self.deviation * float(np.abs(self.shape(x)).max()), self.rate)
        return (max(last, sine.last_line(depth_db)) + 1) * self.rate

    @property
    def _is_plain_sine(self) -> bool:
        return self.sweep == "sine" and not any(self.harmonics)

    def _sidebands(self) -> NDArray[np.float64]:
        """Return the Fourier series of a plain sine's envelope, with line 0 in the middle."""
        # The envelope is a polynomial in cos(x), so its harmonics are Chebyshev coefficients.
        envelope = np.polynomial.chebyshev.poly2cheb([1, *self.fm_to_am] if self.deviation else [1])
        return np.concatenate([envelope[:0:-1] / 2, envelope[:1], envelope[1:] / 2])

    def _bessel(self, betas: NDArray[np.float64], lines: NDArray[np.int64]) -> NDArray[np.float64]:
        """Return the lines of a plain sine one by one, which for a few beats a transform."""
        from scipy.special import jv  # here, because it takes longer to import than all the rest

        weights = self._sidebands()
        mixed = lines[..., None] + np.arange(len(weights)) - len(weights) // 2
        orders, places = np.unique(mixed, return_inverse=True)
        return np.asarray(jv(orders, betas[:, None])[:, places.reshape(mixed.shape)] @ weights)

    def _transformed(
        self, betas: NDArray[np.float64], lines: NDArray[np.int64]
    ) -> NDArray[np.complex64]:
        """Return `table` from a transform of one period for each modulation index."""
        from scipy import fft

        # Lines one transform's length apart alias, so those must be beyond the comb.
        last = self._last(betas.max())
        needed = max(np.abs(lines).max(initial=0), last) + last
        size = fft.next_fast_len(int(needed * (1 if self.sweep == "sine" else 2)) + 64)
        x = np.arange(size) * (2 * np.pi / size)
        cycles, envelope = self.area(x) / (2 * np.pi), self._envelope(x).astype(np.float32)
        table = np.empty((len(betas), *lines.shape), np.complex64)
        for first in range(0, len(betas), 16):
            unwrapped = np.outer(betas[first : first + 16], cycles)
            angle = (unwrapped - np.rint(unwrapped)).astype(np.float32) * np.float32(2 * np.pi)
            lo = np.empty(angle.shape, np.complex64)
            lo.real, lo.imag = envelope * np.cos(angle), envelope * np.sin(angle)
            series = fft.fft(lo, norm="forward", overwrite_x=True)
            table[first : first + 16] = series[:, lines % size]
        return table

    def _envelope(self, angle: NDArray[np.float64]) -> NDArray[np.float64]:
        shape = self.shape(angle) if self.deviation else 0 * angle
        return np.asarray(np.polynomial.polynomial.polyval(shape, [1, *self.fm_to_am]))

    def _last(self, beta: float) -> float:
        """Return a line beyond which a smooth sweep has only rounding errors."""
        widest = beta * (1 + sum(map(abs, self.harmonics)))
        orders = (1 + len(self.harmonics)) * (1 + len(self.fm_to_am))
        return float(widest + _skirt(widest) + 4 * orders)


@functools.lru_cache(maxsize=8)
def _series(comb: Comb) -> NDArray[np.complex128]:
    """Return the LO's Fourier series, in the order of an FFT."""
    smooth = 2 * comb._last(comb.beta)
    # The lines of a triangle or a ramp fall only as a power of m, so they need more room to alias.
    wanted = smooth if comb.sweep == "sine" else max(2 * smooth, min(64 * smooth, 2**20), 2**14)
    size = 2 ** math.ceil(math.log2(wanted))
    x = np.arange(size) * (2 * np.pi / size)
    return np.asarray(np.fft.fft(comb._envelope(x) * np.exp(1j * comb.beta * comb.area(x))) / size)


@functools.lru_cache(maxsize=64)
def _extent(comb: Comb, depth_db: float) -> tuple[int, int]:
    if not comb.deviation:
        return 0, 0
    if comb._is_plain_sine:
        # The strongest line and the whole of the fall lie within a few beta^(1/3) of beta.
        width = _skirt(comb.beta)
        lines = np.arange(max(0, math.floor(comb.beta - width)), math.ceil(comb.beta + width))
        levels = np.tile(np.abs(comb._bessel(np.array([comb.beta]), lines)[0]), 2)
        lines = np.append(-lines, lines)
    else:
        levels = np.fft.fftshift(np.abs(_series(comb)))
        lines = np.arange(len(levels)) - len(levels) // 2
    strong = lines[levels >= levels.max() * 10 ** (-depth_db / 20)]
    return int(strong.min()), int(strong.max())


def _bessel_rows(betas: ArrayLike, last: int) -> NDArray[np.float32]:
    """Return J_m(beta) to 1e-7, with a row for each beta and the columns m = -last ... last.

    The rows are the Fourier series of exp(j*beta*sin(t)), which for thousands of orders is a
    hundred times faster than evaluating each.
    """
    from scipy import fft

    beta = np.asarray(betas, float)
    highest = max(last, beta.max() + _skirt(beta.max(), _SINGLE_WIDTHS))
    quarter = fft.next_fast_len(int(highest) // 2 + 2, real=True)
    sine = np.sin((np.arange(quarter) + 0.5) * (np.pi / 2 / quarter))
    table = np.empty((len(beta), 2 * last + 1), np.float32)
    for first in range(0, len(beta), 64):
        unwrapped = np.outer(beta[first : first + 64], sine / (2 * np.pi))
        angle = ((unwrapped - np.rint(unwrapped)) * (2 * np.pi)).astype(np.float32)
        rows = table[first : first + 64, last:]
        rows[:, 0::2] = fft.dct(np.cos(angle), 2)[:, : last // 2 + 1] / (2 * quarter)
        rows[:, 1::2] = fft.dst(np.sin(angle), 4)[:, : (last + 1) // 2] / (2 * quarter)
    table[:, :last] = table[:, :last:-1] * (-1.0) ** np.arange(last, 0, -1)
    return table


def replica_if(offset: ArrayLike, line: ArrayLike, rate: ArrayLike) -> NDArray[np.float64]:
    """Return the signed IF f_m = offset - m*rate at which comb line m puts a replica."""
    return np.asarray(np.subtract(offset, np.multiply(line, rate)))


def fold(offset: ArrayLike, rate: ArrayLike) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """Return the nearest comb line, and the signed IF of the direct replica."""
    line = np.rint(np.divide(offset, rate))
    return line.astype(int), replica_if(offset, line, rate)


def lowest_replicas(
    offset: float, rate: float, count: int, last: float = math.inf
) -> tuple[list[int], list[float]]:
    """Return the comb lines and signed IFs of up to `count` replicas, from the direct one on.

    The comb ends at the lines ±last.
    """
    nearest = round(max(-last, min(offset / rate, last)))
    lines = [m for m in range(nearest - count, nearest + count + 1) if abs(m) <= last]
    ifs = replica_if(offset, np.array(lines, float), rate)
    order = np.argsort(np.abs(ifs), kind="stable")[:count]
    return [lines[k] for k in order], ifs[order].tolist()
