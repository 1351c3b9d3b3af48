# SPDX-License-Identifier: GPL-3.0-or-later
"""Records of tones and modulated emitters, from the closed form. Nothing here uses the module."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import fft, signal, special

from support.reference import pole

CENTER = 4.5e9
# Rates and shifts of the centre that leave no ambiguity.
THREE = ((126e3, 0), (125e3, 0), (127.3e3, 37e3))


def sum_of_lines(cycles, gains, count):
    """sum(gains*exp(j2*pi*cycles*n)) for n below count, as a product of two matrices."""
    side = int(np.sqrt(count)) + 1
    fine = np.exp(2j * np.pi * np.outer(cycles, np.arange(side)))
    coarse = gains * np.exp(2j * np.pi * np.outer(np.arange(side) * side, cycles))
    return (coarse @ fine).ravel()[:count]


def random_tones(random, count, span=290e6):
    """Offsets, and amplitudes from 0.001 to 0.01."""
    return np.sort(random.uniform(-span, span, count)), 10 ** random.uniform(-3, -2, count)


@dataclass
class Bench:
    """A receiver as it truly is. Offsets count from CENTER, whatever its `shift`."""

    rate: float = 126e3
    shift: float = 0
    deviation: float = 320e6
    deviation_error: float = 0.003
    phase: float = 1.3
    sample_rate: float = 2.5e6
    seconds: float = 0.4
    noise: float = 3e-4
    flicker_corner: float = 0
    clock_error: float = 0
    comb_lines: float = 0.01
    response: Callable = pole

    def setup(self, known_phase=False, **sections):
        """What the user believes."""
        fmlo = {"center": CENTER + self.shift, "deviation": self.deviation, "rate": self.rate}
        fmlo["phase"] = self.phase if known_phase else None
        return {"fmlo": fmlo, "detector": {"sample_rate": self.sample_rate}, **sections}

    @property
    def true_rate(self):
        return self.sample_rate * (1 + self.clock_error)

    def signatures(self, offsets):
        """The IFs and the gains of the replicas, with a row for each offset."""
        offsets = np.atleast_1d(offsets)[:, None] - self.shift
        furthest = np.ceil(self.true_rate / 2 / self.rate)
        lines = np.rint(offsets / self.rate) + np.arange(-furthest, furthest + 1)
        ifs, beta = (
            offsets - lines * self.rate,
            self.deviation * (1 + self.deviation_error) / self.rate,
        )
        gains = special.jv(lines, beta) * np.exp(-1j * lines * self.phase) * self.response(ifs)
        return ifs, gains * (np.abs(ifs) < self.true_rate / 2)

    def tones(self, offsets, amplitudes, random):
        """Steady tones of random phases: their replicas and beats, DC, comb lines and noise."""
        offsets = np.asarray(offsets, float)
        amplitudes = amplitudes * np.exp(2j * np.pi * random.random(len(offsets)))
        ifs, gains = self.signatures(offsets)
        first, second = np.triu_indices(len(offsets), 1)
        beats = offsets[first] - offsets[second]
        ifs = np.concatenate([ifs.ravel(), beats])
        products = amplitudes[first] * amplitudes[second].conj() * self.response(beats)
        gains = np.concatenate([(amplitudes[:, None] * gains).ravel(), products])
        return self._finish(self._lines(ifs, gains), random)

    def modulated(self, offset, envelope, random):
        """An emitter whose envelope, of any length, spans the record."""
        ifs, gains = self.signatures(offset)
        kept = np.abs(ifs) < 0.49 * self.true_rate
        carrier = self._lines(ifs[kept], gains[kept])
        return self._finish(signal.resample(envelope, len(carrier)) * carrier, random)

    def _lines(self, ifs, gains):
        kept = np.abs(ifs) < self.true_rate / 2
        count = round(self.seconds * self.sample_rate)
        return sum_of_lines(ifs[kept] / self.true_rate, gains[kept], count)

    def _finish(self, emitters, random):
        k = np.array([1, 2])
        comb = self._lines(k * self.rate, self.comb_lines / k**2 * np.exp(1j * k * self.phase))
        noise = self.noise * random.standard_normal(len(comb))
        if self.flicker_corner:
            ifs = np.maximum(fft.rfftfreq(len(noise), 1 / self.sample_rate), 100)
            noise = fft.irfft(fft.rfft(noise) * np.sqrt(1 + self.flicker_corner / ifs), len(noise))
        return (1 + 2 * (emitters + comb).real + noise).astype(np.float32)

    def frequency_information(self, offset, amplitude):
        """One over the Cramér-Rao bound on the variance of a tone's frequency."""
        count = self.seconds * self.sample_rate
        power = np.sum(np.abs(2 * amplitude * self.signatures(offset)[1]) ** 2)
        return power * count * (2 * np.pi * self.seconds) ** 2 / (24 * self.noise**2)


def benches(random, settings=THREE, **shared):
    """Receivers with random phases, and deviations up to 0.5 % from the stated one."""
    drawn = [
        {"phase": random.uniform(-np.pi, np.pi), "deviation_error": random.uniform(-0.005, 0.005)}
        for _ in settings
    ]
    return [Bench(*setting, **own | shared) for setting, own in zip(settings, drawn, strict=True)]


def band_noise(random, count, share):
    """Complex noise of rms 0.01 that fills a share of its band."""
    spectrum = random.standard_normal(2 * count).view(complex)
    envelope = fft.ifft(spectrum * (np.abs(fft.fftfreq(count)) < share / 2))
    return 0.01 * envelope / envelope.std()


def combining_loss(bench, offset, width, snr_db, tune, rate, seed=0):
    """How many dB `tune`, from a record to a baseband at `rate`, is behind ideal combining."""
    random = np.random.default_rng(seed)
    envelope = band_noise(random, round(bench.seconds * rate), 0.9 * width / rate)
    ifs, gains = bench.signatures(offset)
    power = 1e-4 * np.sum(np.abs(gains) ** 2 / (1 + bench.flicker_corner / np.abs(ifs)))
    bench.noise = np.sqrt(power * bench.sample_rate / width / 10 ** (snr_db / 10))
    got = tune(bench.modulated(offset, envelope, random))
    got = fft.ifft(fft.fft(got) * (np.abs(fft.fftfreq(len(got), 1 / rate)) <= width / 2))
    # One gain for the whole record, so that any jump or drift of the phase counts as noise.
    inner = slice(len(got) // 50, -len(got) // 50)
    got, sent = got[inner], envelope[inner]
    error = got / (np.vdot(sent, got) / np.vdot(sent, sent)) - sent
    return snr_db + 20 * np.log10(np.linalg.norm(error) / np.linalg.norm(sent))
