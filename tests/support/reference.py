# SPDX-License-Identifier: GPL-3.0-or-later
"""Closed forms in NumPy and SciPy. Nothing here uses the module under test."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, interpolate, signal, special

PREAMBLE = (np.random.RandomState(12345).random_sample(260) >= 0.5).astype(int)
SEVEN = (-9.99e6, -6.485e6, -2.98e6, 1.025e6, 3.03e6, 6.535e6, 10.04e6)


def db(amplitude):
    return 20 * np.log10(np.maximum(np.abs(amplitude), 1e-300))


def error_db(got, wanted):
    return db(np.linalg.norm(got - wanted) / np.linalg.norm(wanted))


def pole(frequency, bandwidth=126e3):
    return 1 / (1 + 1j * np.asarray(frequency) / bandwidth)


def tone(frequency, sample_rate, count):
    return np.exp(2j * np.pi * frequency * np.arange(count) / sample_rate)


def line(samples, frequency, sample_rate):
    """The c of a term 2*Re{c*exp(j2*pi*frequency*t)}."""
    window = signal.windows.kaiser(len(samples), 16)
    return np.sum(samples * window * tone(-frequency, sample_rate, len(samples))) / window.sum()


def sweep_phase(part, sweep="sine", harmonics=()):
    """The LO's phase over beta at shares of a period, from the sweep's straight pieces.

    `harmonics` are (order, amplitude, phase).
    """
    part = np.mod(part, 1)
    if sweep == "sine":
        plain = np.sin(2 * np.pi * part)
    else:
        corners = ([0, 0.5, 1], [1, -1, 1]) if sweep == "triangle" else ([0, 1], [-1, 1])
        plain = 2 * np.pi * interpolate.make_interp_spline(*corners, k=1).antiderivative()(part)
    return plain + sum(h / k * np.sin(2 * np.pi * k * part + phi) for k, h, phi in harmonics)


def lo_lines(lines, beta, sweep="sine", harmonics=()):
    """The LO's Fourier coefficients: Bessel functions, or else Gauss-Legendre quadrature."""
    if sweep == "sine" and not harmonics:
        return special.jv(lines, beta)
    # An even number of panels, each of which holds under two cycles, has the corners on its edges.
    panels = 2 * int(beta + np.abs(lines).max() / 2 + 16)
    nodes, weights = np.polynomial.legendre.leggauss(12)
    part = ((np.arange(panels)[:, None] + (nodes + 1) / 2) / panels).ravel()
    lo = np.exp(1j * beta * sweep_phase(part, sweep, harmonics)) * np.tile(weights, panels)
    return np.array([lo @ np.exp(-2j * np.pi * m * part) for m in lines]) / (2 * panels)


def written(harmonics):
    """(order, amplitude, phase) as a setup has them."""
    return [dict(zip(("order", "amplitude", "phase"), term, strict=True)) for term in harmonics]


def ebn0_db_of(ber):
    """The inverse of Q(sqrt(2*Eb/N0))."""
    return db(special.erfcinv(2 * ber))


def pulse_spectrum(f, rolloff):
    """The root-raised cosine of unit energy, at frequencies in units of the bit rate."""
    return np.cos(np.pi / 2 * np.clip((np.abs(f) - (1 - rolloff) / 2) / rolloff, 0, 1))


def add_bpsk(spectrum, step, symbols, start, bit_rate, frequency, gain, rolloff=0.35):
    """Add gain*a(t)*exp(j2*pi*frequency*t), as Fourier coefficients `step` Hz apart."""
    half = bit_rate * (1 + rolloff) / 2
    bins = np.arange(np.ceil((frequency - half) / step), (frequency + half) / step).astype(int)
    f = (bins * step - frequency) / bit_rate
    ratio = np.exp(-2j * np.pi * step / bit_rate)
    train = signal.czt(symbols, len(bins), ratio, np.exp(2j * np.pi * f[0]))
    delay = np.exp(-2j * np.pi * f * bit_rate * start)
    spectrum[bins] += gain * step / bit_rate * pulse_spectrum(f, rolloff) * train * delay


@dataclass
class Scene:
    """A photodetector record of BPSK carriers, with DC, comb lines and white noise."""

    carriers: tuple = SEVEN
    deviation: float = 10e6
    rate: float = 100e3
    sample_rate: float = 1e6
    bit_rate: float = 1000
    payload_bits: int = 1500
    gap_bits: int = 0
    frames: int = 2
    ebn0_db: float = 4
    carrier_error: float = 5
    clock_error: float = 20e-6
    deviation_error: float = 0.003
    bandwidth: float = 126e3
    noise: float = 1e-3
    comb_lines: float = 0.01
    seed: int = 0
    common_offset: float = 0
    drift: float = 0
    delays: tuple = ()  # in bits; random if not given
    interferers: tuple = ()  # (offset, dB over the carriers, "tone", "data" or "frames")
    sweep: str = "sine"
    harmonics: tuple = ()  # (order, amplitude, phase)

    def setup(self):
        """What a receiver is told."""
        return {
            "fmlo": {
                "deviation": self.deviation,
                "rate": self.rate,
                "sweep": self.sweep,
                "harmonics": written(self.harmonics),
            },
            "detector": {"sample_rate": self.sample_rate},
            "link": {
                "carriers": list(self.carriers),
                "bit_rate": self.bit_rate,
                "payload_bits": self.payload_bits,
            },
        }

    def bound(self, carrier, null=False):
        """After record(): the Eb/N0 of the MMSE combiner, or of a null, if all share one IF."""
        # Every second replica lies on the other side of its comb line, and so is conjugated.
        mirrored = np.arange(len(self.signatures[0])) % 2 == 1
        vectors = [np.where(mirrored, s.conj(), s) for s in self.signatures]
        own = vectors.pop(carrier)
        others = np.transpose(vectors) * (1e4 if null else 1)
        noise = np.eye(len(own)) + others @ others.conj().T
        return 10 * np.log10(np.real(own.conj() @ np.linalg.solve(noise, own)))

    def record(self):
        """Return the samples, and keep the truth: payloads, starts, offsets and snr."""
        random = np.random.default_rng(self.seed)
        period = len(PREAMBLE) + self.payload_bits + self.gap_bits
        seconds = (self.frames * period + 150) / self.bit_rate
        count = 2 * fft.next_fast_len(round(seconds * self.sample_rate / 2), real=True)
        true_rate = self.sample_rate * (1 + self.clock_error)
        spectrum = np.zeros(count, np.complex64)
        beta = self.deviation * (1 + self.deviation_error) / self.rate
        phase = random.uniform(0, 2 * np.pi)
        self.payloads = random.integers(0, 2, (len(self.carriers), self.frames, self.payload_bits))
        self.starts = random.uniform(20, 120, len(self.carriers)) / self.bit_rate
        self.offsets = np.linspace(1, -1, len(self.carriers)) * self.carrier_error
        self.starts = np.array(self.delays) / self.bit_rate if self.delays else self.starts
        self.offsets = self.offsets + self.common_offset
        self.snr, self.signatures = [], []

        def add(offset, symbols, start, ebn0_db):
            lines = round(offset / self.rate) + np.arange(-100, 101)
            ifs = offset - lines * self.rate
            kept = np.argsort(np.abs(ifs))[: np.sum(np.abs(ifs) < true_rate / 2 - self.bit_rate)]
            lines, ifs = lines[kept], ifs[kept]
            levels = lo_lines(lines, beta, self.sweep, self.harmonics)
            gains = np.conj(levels * np.exp(1j * lines * phase)) * pole(ifs, self.bandwidth)
            scale = np.sqrt(true_rate / self.bit_rate) / self.noise
            gains *= 10 ** (ebn0_db / 20) / scale / np.linalg.norm(gains)
            self.snr.append(np.abs(gains * scale) ** 2)
            self.signatures.append(scale * np.where(ifs < 0, gains.conj(), gains))
            gains = gains * np.exp(2j * np.pi * random.random())
            for f, gain in zip(ifs, gains, strict=True):
                add_bpsk(spectrum, true_rate / count, symbols, start, self.bit_rate, f, gain)

        def framed(payloads):
            frames = [[*(1 - 2 * PREAMBLE), *(1 - 2 * bits)] for bits in payloads]
            return np.pad(frames, ((0, 0), (0, self.gap_bits))).ravel()

        for c, carrier in enumerate(self.carriers):
            add(carrier + self.offsets[c], framed(self.payloads[c]), self.starts[c], self.ebn0_db)
        for offset, over_db, kind in self.interferers:
            symbols = {
                "tone": np.ones(self.frames * period + 130),
                "data": random.choice([-1, 1], self.frames * period + 130),
                "frames": framed(random.integers(0, 2, self.payloads.shape[1:])),
            }[kind]
            add(offset, symbols, 10.3 / self.bit_rate, self.ebn0_db + over_db)
        if self.drift:
            chirp = np.exp(1j * np.pi * self.drift * (np.arange(count) / true_rate) ** 2)
            spectrum = fft.fft(fft.ifft(spectrum) * chirp.astype(np.complex64))
        half = np.arange(count // 2 + 1)
        samples = fft.irfft(spectrum[half] + spectrum[-half].conj(), norm="forward")
        samples += 1 + self.noise * random.standard_normal(count, np.float32)
        angle = (np.arange(count) * (self.rate / true_rate) % 1 * 2 * np.pi).astype(np.float32)
        for k in (1, 2):
            if k * self.rate < true_rate / 2:
                samples += self.comb_lines / k * np.cos(k * (angle + np.float32(phase)))
        return samples
