# SPDX-License-Identifier: GPL-3.0-or-later
"""Records of a bench with faults, in NumPy. Nothing here uses the module.

The LO's lines come from integrating its frequency step by step. Each replica is made at a low rate,
and laid into the record's spectrum, where the response acts on it bin by bin and it may alias.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.polynomial import chebyshev
from scipy import fft, signal, special

from support.reference import pole
from support.scenes import CENTER

# Rates, and shifts of the centre.
FIVE = ((126e3, 0), (121.7e3, 18.4e3), (131.9e3, -41.3e3), (116.3e3, 33.1e3), (137.1e3, -7.7e3))
_STEPS = 1 << 15
_MARGIN = 0.1


def two_poles_and_coupling(f):
    return pole(f) * pole(f, 200e3) * (1 - pole(f, 1e3))


def slow_noise(random, count, seconds, width):
    """Real noise of rms 1 whose spectrum is a Gaussian, with the standard deviation `width`."""
    f = random.normal(0, width, 100)
    coarse = np.linspace(0, seconds, int(200 * width * seconds) + 50)
    values = np.cos(2 * np.pi * (np.outer(coarse, f) + random.random(100))).sum(1) / np.sqrt(50)
    return np.interp(np.arange(count) * (seconds / count), coarse, values)


@dataclass
class Emitter:
    """`envelope` takes a generator, a number of samples and their rate, and has an rms of 1."""

    offset: float
    amplitude: float = 0.01
    width: float = 0
    envelope: Callable | None = None
    moves: float = 0  # up to so far either way, from record to record
    drift: float = 0  # up to so many Hz/s


def noise_like(width):
    def envelope(random, count, rate):
        spectrum = random.standard_normal(2 * count).view(complex)
        made = fft.ifft(spectrum * (np.abs(fft.fftfreq(count, 1 / rate)) < width / 2))
        return made / made.std()

    return envelope


def keyed(width):
    """BPSK with root-raised-cosine pulses, whose roll-off of 0.35 ends at `width`."""

    def envelope(random, count, rate):
        symbols = round(count / rate * width / 1.35)
        bins = np.rint(fft.fftfreq(count, 1 / count)).astype(int)
        pulse = np.cos(np.pi / 2 * np.clip((np.abs(bins) / symbols - 0.325) / 0.35, 0, 1))
        made = fft.ifft(fft.fft(random.choice([-1, 1], symbols))[bins % symbols] * pulse)
        return made / np.sqrt(np.mean(np.abs(made) ** 2))

    return envelope


@dataclass
class ImperfectBench:
    """A receiver as it truly is. Offsets count from CENTER, whatever its `shift`."""

    rate: float = 126e3
    shift: float = 0
    deviation: float = 320e6
    sweep: str = "sine"
    phase: float = 1.3
    sample_rate: float = 1e6
    seconds: float = 0.2
    noise: float = 2e-4
    deviation_error: float = 0.004
    harmonics: tuple = ((2, 0.001, 0.7), (3, 0.001, -2.1))  # order, size and phase
    wander: float = 3e-4
    linewidth: float = 1
    echo: complex = 0.03
    echo_delay: float = 11e-9
    response: Callable = two_poles_and_coupling
    gain_noise: float = 0.005
    flicker_corner: float = 30e3
    hum: float = 10  # over the noise's rms
    mains: float = 50
    highest_if: float = 3.2e6  # under half the sample rate, this is an anti-alias filter
    clock_error: float = 12e-6
    rician: float = np.inf
    doppler: float = 2
    truth: dict = field(default_factory=dict)

    def setup(self, **sections):
        """What the user believes."""
        fmlo = {"center": CENTER + self.shift, "deviation": self.deviation, "rate": self.rate}
        return {
            "fmlo": {**fmlo, "sweep": self.sweep},
            "detector": {"sample_rate": self.sample_rate},
            **sections,
        }

    def frequency(self, x):
        """The LO's offset at modulation angles, before any wander."""
        plain = {
            "sine": np.cos(x),
            "triangle": -signal.sawtooth(x, 0.5),
            "ramp": signal.sawtooth(x),
        }[self.sweep]
        added = sum(size * np.cos(k * x + phase) for k, size, phase in self.harmonics)
        return self.deviation * (1 + self.deviation_error) * (plain + added)

    def path(self, offsets):
        """The gain on the way to the atoms."""
        return 1 + self.echo * np.exp(-2j * np.pi * offsets * self.echo_delay)

    def lo_lines(self, ratios):
        """The lines at the atoms, with a row for each ratio to the mean deviation."""
        step = 2 * np.pi / _STEPS
        middles = (np.arange(_STEPS) + 0.5) * step
        # Gauss's rule of two points for each step
        gained = sum(self.frequency(middles + s * step / np.sqrt(12)) for s in (-1, 1)) * step / 2
        angle = (np.cumsum(gained) - gained) / self.rate
        lines = fft.fft(np.exp(1j * np.outer(ratios, angle - angle.mean())), norm="forward")
        m = fft.fftfreq(_STEPS, 1 / _STEPS)
        return lines * np.exp(1j * m * self.phase) * self.path(self.shift + m * self.rate)

    def _fading(self, random, time):
        if np.isinf(self.rician):
            return 1
        f = self.doppler * np.cos(random.uniform(0, np.pi, 64))
        coarse = np.linspace(time[0], time[-1], int(500 * self.doppler * np.ptp(time)) + 50)
        scattered = np.exp(2j * np.pi * (np.outer(coarse, f) + random.random(64))).sum(1) / 8
        scattered = np.interp(time, coarse, scattered)
        return (np.sqrt(self.rician) + scattered) / np.sqrt(self.rician + 1)

    def record(self, emitters, random):
        """Return the samples. `truth` keeps what was drawn, on a time axis that starts earlier."""
        count, true_rate = round(self.seconds * self.sample_rate), self.sample_rate
        true_rate *= 1 + self.clock_error
        size = 256 * fft.next_fast_len(int(count * (1 + 2 * _MARGIN) / 256) + 1, real=True)
        first, seconds = (size - count) // 2, size / true_rate
        time = (np.arange(size // 16) * 16 - first) / true_rate
        wander = self.wander * slow_noise(random, len(time), seconds, 1)
        steps = random.standard_normal(len(time))
        jitter = np.cumsum(steps) * np.sqrt(2 * np.pi * self.linewidth * 16 / true_rate)
        # The lines are smooth in the deviation, so a few ratios stand for all.
        span = np.abs(wander).max() + 1e-12
        nodes = chebyshev.chebpts1(int(1.3 * span * self.deviation / self.rate) + 6)
        lo = self.lo_lines(1 + span * nodes)
        weights = chebyshev.chebvander(wander / span, len(nodes) - 1) @ np.linalg.inv(
            chebyshev.chebvander(nodes, len(nodes) - 1)
        )
        fade = special.ndtr(
            (np.minimum(time + first / true_rate, time[-1] - time) * true_rate / first - 0.5) * 10
        )
        spectrum = np.zeros(size, complex)

        def lay(ifs, streams):
            """Add streams of any length that span the transform, each at its IF."""
            length = streams.shape[1]
            each = size // 16 // length
            whole, near = np.rint(ifs * seconds), np.rint(fft.fftfreq(length, 1 / length))
            cycles = np.outer(ifs, time[::each]) - np.outer(whole, np.arange(length) / length)
            parts = fft.fft(streams * fade[::each] * np.exp(2j * np.pi * cycles), norm="forward")
            for start, part in zip(whole, parts, strict=True):
                bins = (start + near).astype(int)
                spectrum[bins % size] += part * self.response(bins / seconds)

        def channel(carrier, m, ifs):
            """The replicas' IFs, and a function from times to their gains."""

            def gains_at(times):
                i = np.searchsorted(time, times)
                laser = 1 + self.truth["gain"][np.rint(times * true_rate).astype(int)]
                common = carrier[i] * np.exp(-1j * jitter[i]) * laser
                return common[:, None] * (weights[i] @ lo[:, m]).conj() * self.response(ifs)

            return ifs, gains_at

        self.truth = {"time": time, "wander": wander, "jitter": jitter}
        self.truth |= {"signals": [], "channels": []}
        for emitter in emitters:
            offset = emitter.offset + emitter.moves * random.uniform(-1, 1)
            chirp = emitter.drift * random.uniform(-1, 1) * (time - self.seconds / 2) ** 2 / 2
            sent = emitter.amplitude * np.exp(2j * np.pi * (chirp + random.random()))
            sent = carrier = sent * self._fading(random, time)
            if emitter.envelope:
                sent = sent * emitter.envelope(random, len(time), true_rate / 16)
            self.truth["signals"].append((offset, sent))
            furthest = np.ceil(self.highest_if / self.rate)
            m = (
                np.rint((offset - self.shift) / self.rate) + np.arange(-furthest, furthest + 1)
            ).astype(int)
            ifs = offset - self.shift - m * self.rate
            m, ifs = m[np.abs(ifs) < self.highest_if], ifs[np.abs(ifs) < self.highest_if]
            self.truth["channels"].append(channel(carrier * self.path(offset), m, ifs))
            each = 2 ** int(np.clip(np.log2(true_rate / 16 / (1.3 * emitter.width + 1)), 0, 4))
            beat = (sent * self.path(offset) * np.exp(-1j * jitter))[::each]
            lay(ifs, beat * (weights[::each] @ lo[:, m]).T.conj())
        # |lo|² has DC, and the lines that the echo makes.
        n = np.arange(int(self.highest_if / self.rate) + 1)
        power = fft.fft(np.abs(fft.ifft(lo, norm="forward")) ** 2, norm="forward")[:, n]
        lay(n * self.rate, (weights[::16] @ power).T * np.where(n, 1, 0.5)[:, None])
        for i, (offset, sent) in enumerate(self.truth["signals"]):
            lay(np.zeros(1), np.abs(sent * self.path(offset))[None] ** 2 / 2)
            for other, heard in self.truth["signals"][:i]:
                if abs(offset - other) < self.highest_if:
                    beat = sent * self.path(offset) * np.conj(heard * self.path(other))
                    lay(np.array([offset - other]), beat[None])
        samples = 2 * fft.ifft(spectrum, norm="forward").real[first : first + count]
        return self._recorded(samples, true_rate, random)

    def _recorded(self, samples, true_rate, random):
        count = len(samples)
        gain = self.gain_noise * slow_noise(random, count, count / true_rate, 20)
        self.truth["gain"] = gain
        # The laser's noise multiplies the DC too, of which the coupling lets some through.
        size = fft.next_fast_len(2 * count, real=True)
        ifs = fft.rfftfreq(size, 1 / true_rate)
        mirrored = np.pad(gain, (0, size - count), "reflect")
        samples = samples * (1 + gain) - gain * np.real(self.response(np.zeros(1)))
        samples += fft.irfft(fft.rfft(mirrored) * self.response(ifs), size)[:count]
        colour = np.sqrt(1 + self.flicker_corner / np.maximum(ifs, 10))
        samples += self.noise * fft.irfft(fft.rfft(random.standard_normal(size)) * colour)[:count]
        cycle = np.exp(2j * np.pi * self.mains / true_rate * np.arange(count))
        sizes = np.exp(2j * np.pi * random.random(12)) / np.arange(1, 13)
        hum = np.polynomial.polynomial.polyval(cycle, [0, *sizes]).real
        return (samples + self.hum * self.noise * np.sqrt(2) * hum).astype(np.float32)


def imperfect_benches(random, settings=FIVE, distortion=0.001, **shared):
    """One bench at several settings, with a new modulation phase at each."""
    harmonics = tuple((k, distortion, random.uniform(-np.pi, np.pi)) for k in (2, 3))
    drawn = {"harmonics": harmonics, "echo": 0.03 * np.exp(2j * np.pi * random.random())}
    return [
        ImperfectBench(*setting, **{"phase": random.uniform(-np.pi, np.pi)} | drawn | shared)
        for setting in settings
    ]


def random_emitters(random, count, modulated=0, span=290e6, **shared):
    """Emitters of amplitudes from 0.003 to 0.01. The first `modulated` are 1 to 10 kHz wide."""
    made = []
    for number in range(count):
        width = random.uniform(1e3, 1e4) if number < modulated else 0
        envelope = (noise_like, keyed)[number % 2](width) if width else None
        offset, amplitude = random.uniform(-span, span), 10 ** random.uniform(-2.5, -2)
        made.append(Emitter(offset, amplitude, width, envelope, **shared))
    return made


def known_tones(random, count, amplitude=0.01, span=290e6):
    """Tones for calibration, nearly evenly spread, and their list for a setup at CENTER."""
    offsets = np.linspace(-span, span, count) + random.uniform(-1, 1, count) * span / 4 / count
    listed = [{"offset": offset, "amplitude": amplitude} for offset in offsets]
    return [Emitter(offset, amplitude) for offset in offsets], listed
