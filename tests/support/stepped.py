# SPDX-License-Identifier: GPL-3.0-or-later
"""Records under a stepping FMLO on the imperfect bench, in NumPy. Nothing here uses the module.

An emitter's replicas are its envelope times a periodic function of the modulation angle. That is
tabulated from the LO's lines and read at each sample, so what is over half the sample rate aliases.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import chebyshev
from scipy import fft

from support.imperfect import FIVE, ImperfectBench, imperfect_benches, keyed, noise_like
from support.scenes import CENTER

_TABLE = 1 << 13
_LOW_RATE = 16  # samples for each of an envelope's


@dataclass
class Transmission:
    """One time that an emitter is on. One with a width and no envelope is white across that."""

    offset: float
    amplitude: float = 0.005
    start: float = 0
    stop: float = np.inf
    width: float = 0
    envelope: Callable | None = None
    drift: float = 0  # in Hz/s, about its middle
    snr: float = 0  # sets the amplitude: its replicas' energy over the noise's density

    @property
    def frequency(self):
        return CENTER + self.offset


def _slow(random, width):
    """Return a function of time with an rms of 1, whose spectrum is a Gaussian."""
    f, phases = random.normal(0, width, 60), random.random(60)
    return lambda time: np.cos(2 * np.pi * (np.outer(time, f) + phases)).sum(1) / np.sqrt(30)


def _phasors(cycles):
    angle = (2 * np.pi * (cycles - np.rint(cycles))).astype("f4")
    return np.cos(angle) + 1j * np.sin(angle)


class SteppedBench:
    """`faults` are those of an ImperfectBench. The first `settling` of a step is spoilt."""

    def __init__(self, seed, dwell=0.05, uneven=0.2, settling=5e-4, settings=FIVE, **faults):
        self.random = random = np.random.default_rng(seed)
        self.benches = imperfect_benches(random, settings, **faults | {"phase": 0})
        self.bench: ImperfectBench = self.benches[0]
        self.dwell, self.uneven, self.settling = dwell, uneven, settling
        self.boundaries = []
        """The start of each step so far, and its setting."""
        self._wander, self._gain = _slow(random, 1), _slow(random, 20)
        self._hum = np.exp(2j * np.pi * random.random(12)) / np.arange(1, 13)
        self._lines = functools.cache(self._lines_of)

    def setup(self, **sections):
        """What the user believes."""
        made = self.bench.setup(**sections)
        steps = [{"center": CENTER + bench.shift, "rate": bench.rate} for bench in self.benches]
        made["fmlo"] |= {"center": CENTER, "steps": steps, "dwell": self.dwell}
        return made

    def _lines_of(self, setting):
        """The LO's lines, as Chebyshev series in the wander over five times its rms."""
        bench = self.benches[setting]
        span = 5 * bench.wander + 1e-12
        nodes = chebyshev.chebpts1(int(1.3 * span * bench.deviation / bench.rate) + 6)
        lines = bench.lo_lines(1 + span * nodes)
        power = fft.fft(np.abs(fft.ifft(lines, norm="forward")) ** 2, norm="forward")[:, :64]
        to_series = np.linalg.inv(chebyshev.chebvander(nodes, len(nodes) - 1))
        return to_series @ lines, to_series @ power

    def _envelope(self, sent, seconds):
        """Return its envelope and that one's derivative over j·2π, at a low rate from its start."""
        rate = self.bench.sample_rate / _LOW_RATE
        count = fft.next_fast_len(int((min(sent.stop, seconds) - sent.start) * rate) + 64)
        values = sent.envelope(self.random, count, rate)
        slope = fft.ifft(fft.fft(values) * fft.fftfreq(count, 1 / rate))
        return sent.start + np.arange(count) / rate, values, slope

    def _narrow(self, sent, envelope, bench, lines, step):
        time, places, blend, carrier = step
        on = slice(*np.searchsorted(time, [sent.start, sent.stop]))
        time, places = time[on], places[on]
        k = np.arange(-int(bench.highest_if / bench.rate), int(bench.highest_if / bench.rate) + 1)
        nearest = round((sent.offset - bench.shift) / bench.rate)
        residue = sent.offset - bench.shift - nearest * bench.rate
        ifs, gains = residue + k * bench.rate, lines[:, nearest - k].conj()

        def pulses(response, rows):
            series = np.zeros((len(rows), _TABLE), "c8")
            series[:, k] = rows * response
            return fft.ifft(series, norm="forward").take(places, axis=1)

        made = np.einsum("ij,ij->j", pulses(bench.response(ifs), gains), blend[:, on])
        if envelope:
            known, values, slope = envelope
            tilt = (bench.response(ifs + 1500) - bench.response(ifs - 1500)) / 3000
            near = slice(*np.searchsorted(known, [time[0] - 1e-3, time[-1] + 1e-3]))
            made *= np.interp(time, known[near], values[near])
            made += pulses(tilt, gains[1:2])[0] * np.interp(time, known[near], slope[near])
        cycles = residue * time + self.random.random() + carrier[on]
        if sent.drift:
            cycles += sent.drift * (time - (sent.start + sent.stop) / 2) ** 2 / 2
        made *= _phasors(cycles)
        if sent.snr:
            heard = blend[:, on].mean(1) @ gains * bench.response(ifs) * bench.path(sent.offset)
            noise = bench.noise**2 * (1 + bench.flicker_corner / np.abs(ifs))
            each = np.sum((np.abs(heard) ** 2 / noise)[np.abs(ifs) < bench.sample_rate / 2])
            sent.amplitude = np.sqrt(
                sent.snr / (each * (sent.stop - sent.start) * bench.sample_rate)
            )
        return on, 2 * (sent.amplitude * np.complex64(bench.path(sent.offset)) * made).real

    def _wide(self, sent, bench, lines, time, cycles):
        """Each rate of its band is independent noise, which every comb line beats with."""
        on = slice(*np.searchsorted(time, [sent.start, sent.stop]))
        periods, each, k = fft.next_fast_len(int(np.ptp(cycles)) + 2), 64, np.arange(-10, 11)
        offset = sent.offset - bench.shift
        q = np.arange(
            int((offset - sent.width / 2) / bench.rate) - 2,
            int((offset + sent.width / 2) / bench.rate) + 2,
        )
        parts = np.arange(periods) / periods
        at = np.add.outer(q, parts) * bench.rate
        drawn = self.random.standard_normal((len(q), 2 * periods), "f4").view("c8")
        drawn *= np.abs(at - offset) < sent.width / 2
        scale = sent.amplitude * np.sqrt(bench.rate / periods / sent.width / 2)
        gains = lines[1, q - k[:, None]].conj() * bench.path(bench.shift + q * bench.rate)
        beats = gains.astype("c8") @ drawn * bench.response(np.add.outer(k, parts) * bench.rate)
        spectrum = np.zeros(periods * each, "c8")
        spectrum[np.arange(k[0] * periods, (k[-1] + 1) * periods)] = scale * beats.ravel()
        fine = 2 * fft.ifft(spectrum, norm="forward").real
        places = (cycles[on] - np.floor(cycles.min())) * each
        return on, np.interp(places, np.arange(len(fine)), fine)

    def _step(self, setting, time, sent, envelopes, jitter):
        bench, random = self.benches[setting], self.random
        unsettled = np.clip(1 - (time - time[0]) / (self.settling + 1e-12), 0, 1) ** 2
        cycles = bench.rate * (time - time[0]) + random.random() + 3 * unsettled
        places = (cycles * _TABLE + 0.5).astype(int) % _TABLE
        # The wander is followed by a parabola through the step's start, middle and end.
        wander = np.clip(self._wander(np.linspace(time[0], time[-1], 3)) / 5, -1, 1)
        series, power = self._lines(setting)
        basis = chebyshev.chebvander(wander, len(series) - 1)
        x = np.linspace(-1, 1, len(time), dtype="f4")
        blend = np.array([x * (x - 1) / 2, 1 - x * x, x * (x + 1) / 2])

        n = np.arange(int(bench.highest_if / bench.rate) + 1)
        comb = (basis @ power[:, n]) * bench.response(n * bench.rate)
        table = fft.irfft(comb, _TABLE, norm="forward").astype("f4")
        samples = np.einsum("ij,ij->j", table.take(places, axis=1), blend)
        lines = _Lines(basis, series)
        for one, envelope in zip(sent, envelopes, strict=True):
            if one.width and not one.envelope:
                on, beat = self._wide(one, bench, lines, time, cycles)
            else:
                step = time, places, blend, 20 * unsettled - jitter
                on, beat = self._narrow(one, envelope, bench, lines, step)
            samples[on] += beat
        return samples

    def _recorded(self, samples, time):
        bench, coarse = self.bench, np.linspace(time[0], time[-1], 2 + int(np.ptp(time) * 8e3))
        samples *= 1 + bench.gain_noise * np.interp(time, coarse, self._gain(coarse))
        size = fft.next_fast_len(len(time), real=True)
        ifs = fft.rfftfreq(size, 1 / bench.sample_rate).astype("f4")
        drawn = self.random.standard_normal(2 * len(ifs), "f4").view("c8")
        drawn *= np.sqrt((1 + bench.flicker_corner / np.maximum(ifs, 100)) * size / 2)
        hum = np.polynomial.polynomial.polyval(_phasors(bench.mains * coarse), [0, *self._hum])
        hum = np.interp(time, coarse, bench.hum * np.sqrt(2) * hum.real)
        return (samples + bench.noise * (fft.irfft(drawn, size)[: len(time)] + hum)).astype("f4")

    def steps(self, sent, seconds):
        """Yield the samples of each step in turn. The record begins anywhere in the cycle."""
        bench, random = self.bench, self.random
        rate, total = (
            bench.sample_rate * (1 + bench.clock_error),
            round(seconds * bench.sample_rate),
        )
        setting, first, phase, envelopes = random.integers(len(self.benches)), 0, 0.0, {}
        while first < total:
            length = self.dwell * rate * (1 + self.uneven * random.uniform(-1, 1))
            end = min(first + round(length * (1 if first else random.uniform(0.05, 1))), total)
            end = total if total - end < 16 else end
            time = np.arange(first, end) / rate
            on = [one for one in sent if one.start < time[-2] and one.stop > time[1]]
            envelopes = {
                id(one): envelopes.get(id(one)) or self._envelope(one, seconds)
                for one in on
                if one.envelope
            }
            kicks = random.standard_normal(len(time) // 64 + 1)
            walk = phase + np.cumsum(kicks) * np.sqrt(bench.linewidth * 64 / rate / (2 * np.pi))
            jitter, phase = np.repeat(walk, 64)[: len(time)], walk[-1]
            self.boundaries.append((time[0], int(setting)))
            samples = self._step(setting, time, on, [envelopes.get(id(one)) for one in on], jitter)
            yield self._recorded(samples, time)
            setting, first = (setting + 1) % len(self.benches), end

    def record(self, sent, seconds):
        return np.concatenate(list(self.steps(sent, seconds)))


@dataclass
class _Lines:
    """The LO's lines at a step's start, middle and end, worked out only where they are read."""

    basis: np.ndarray
    series: np.ndarray

    def __getitem__(self, place):
        return np.tensordot(self.basis[place[0]], self.series[:, place[1]], 1)


def busy_band(random, seconds, most=8, modulated=0.25, span=290e6, durations=(0.6, 3)):
    """Return transmissions of which up to `most` are on at once, with drifts up to 100 Hz/s."""
    made = []
    for _ in range(most):
        stop = 0
        while (start := stop + random.uniform(0.02, 0.6)) + durations[0] < seconds:
            stop = min(start + random.uniform(*durations), seconds)
            offset, amplitude = random.uniform(-span, span), 10 ** random.uniform(-2.5, -2)
            one = Transmission(offset, amplitude, start, stop, drift=random.uniform(-100, 100))
            if random.random() < modulated:
                width = random.uniform(1e3, 1e4)
                one = replace(one, width=width, envelope=random.choice([noise_like, keyed])(width))
            made.append(one)
    return made


def bursts(random, seconds, snr=100, length=0.005, span=290e6):
    """Return one in each 0.1 s."""
    starts = np.arange(0.1, seconds - 0.2, 0.1)
    starts += random.uniform(0, 0.05, len(starts))
    return [Transmission(random.uniform(-span, span), 0, t, t + length, snr=snr) for t in starts]


def entries(events):
    """Return a monitor's log: the final event of each emission."""
    return [event for event in events if event["event"] == "off"]


def entries_of(sent, events):
    """Return the sure entries that are of a transmission."""
    return [
        entry
        for entry in entries(events)
        if not entry["ambiguous"] and abs(entry["frequency"] - sent.frequency) < 1e3
        if entry["start"] < sent.stop and entry["stop"] > sent.start
    ]


def entries_of_burst(sent, events):
    """Return the ambiguous entries at a burst's time, and no further from it than they allow."""
    return [
        entry
        for entry in entries(events)
        if entry["ambiguous"] and entry["stop"] - entry["start"] < 0.07
        if entry["start"] < sent.stop + 0.002 and entry["stop"] > sent.start - 0.002
        if abs(abs(entry["frequency"] - CENTER) - abs(sent.offset))
        < 4 * entry["frequency_uncertainty"]
    ]
