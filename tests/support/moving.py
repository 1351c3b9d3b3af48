# SPDX-License-Identifier: GPL-3.0-or-later
"""A link on the imperfect bench, and a receiver that knows its channel. Neither uses the module."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import fft, interpolate, optimize, signal, special

from support.imperfect import Emitter, ImperfectBench
from support.reference import PREAMBLE, add_bpsk, pole, pulse_spectrum

BITS = {"bpsk": 1, "qpsk": 2, "16qam": 4, "64qam": 6}
# Over the comb of 320 MHz at 126 kHz, on IFs from 11 to 53 kHz
SPREAD = tuple(
    126e3 * line + (-1) ** k * (11e3 + 7e3 * k)
    for k, line in enumerate((-2300, -1500, -700, 110, 900, 1700, 2380))
)
# What is left of the imperfect bench without its faults: a clock and a deviation that are off
STEADY = {"harmonics": (), "wander": 0, "linewidth": 0, "echo": 0, "response": pole}
STEADY |= {"gain_noise": 0, "flicker_corner": 0, "hum": 0, "highest_if": 495e3}


def mapped(bits):
    """The symbols of 3GPP TS 38.211, 5.1.3 to 5.1.5, or real BPSK, for a row of bits each."""
    a = (1 - 2 * np.asarray(bits)).T
    if len(a) == 1:
        return a[0] + 0j
    if len(a) == 2:
        return (a[0] + 1j * a[1]) / np.sqrt(2)
    if len(a) == 4:
        return (a[0] * (2 - a[2]) + 1j * a[1] * (2 - a[3])) / np.sqrt(10)
    return (a[0] * (4 - a[2] * (2 - a[4])) + 1j * a[1] * (4 - a[3] * (2 - a[5]))) / np.sqrt(42)


def alphabet(bits):
    """Every row of so many bits, and its symbol."""
    rows = (np.arange(2**bits)[:, None] >> np.arange(bits)) & 1
    return rows, mapped(rows)


def error_rate(bits, esn0):
    """The BER of deciding for the nearest point, from every pair of levels on the real axis."""
    rows, points = alphabet(bits)
    levels, first = np.unique(points.real.round(9), return_index=True)
    edges = np.array([-np.inf, *(levels[1:] + levels[:-1]) / 2, np.inf])
    below = special.ndtr(np.multiply.outer(np.sqrt(2 * esn0), edges - levels[:, None]))
    wrong = np.mean(rows[first, None, ::2] != rows[None, first, ::2], axis=-1)
    return np.mean(np.sum(np.diff(below) * wrong, axis=-1))


@dataclass
class MovingLink:
    """Frames that follow each other, at a mean Eb/N0 that is summed over the replicas."""

    faults: dict = field(default_factory=dict)  # of the ImperfectBench
    modulation: str = "bpsk"
    ebn0_db: float | tuple = 5  # for all carriers, or for each
    symbol_rate: float = 1000
    symbols: int = 1500
    frames: int = 3
    gap: int = 0
    pilot_spacing: int = 0
    carriers: tuple = SPREAD
    drift: float = 0  # up to so many Hz/s
    seed: int = 0

    def setup(self):
        link = {"carriers": list(self.carriers), "payload_bits": self.symbols * self.bits}
        link |= {"modulation": self.modulation, "symbol_rate": self.symbol_rate}
        return ImperfectBench(**self.faults).setup(
            link=link | {"pilot_spacing": self.pilot_spacing}
        )

    @property
    def bits(self):
        return BITS[self.modulation]

    def _framed(self, payload):
        data, known = mapped(payload.reshape(-1, self.bits)), 1 - 2 * PREAMBLE
        if self.pilot_spacing:
            places = np.arange(self.pilot_spacing, len(data) + 1, self.pilot_spacing)
            data = np.insert(data, places, np.resize(known, len(places)))
        return np.concatenate([known, data, np.zeros(self.gap)])

    def _noise(self, ifs):
        """The variance of a matched filter's output."""
        colour = 1 + self.bench.flicker_corner / np.abs(ifs)
        return self.bench.noise**2 * colour * self.symbol_rate / self.bench.sample_rate

    def _amplitude(self, offset, ebn0_db):
        bench = self.bench
        lines = round(offset / bench.rate) + np.arange(-20, 21)
        ifs = offset - lines * bench.rate
        lines, ifs = (
            x[np.abs(ifs) < bench.sample_rate / 2 - self.symbol_rate] for x in (lines, ifs)
        )
        wander = bench.wander * special.ndtri((np.arange(41) + 0.5) / 41)
        power = np.mean(np.abs(bench.lo_lines(1 + wander)[:, lines]) ** 2, axis=0)
        power *= np.abs(bench.response(ifs) * bench.path(offset)) ** 2
        return np.sqrt(self.bits * 10 ** (ebn0_db / 10) / np.sum(power / self._noise(ifs)))

    def record(self):
        """Return the samples. `payloads`, `starts`, `esn0` and `known_bits` keep the truth."""
        random = np.random.default_rng(self.seed)
        shape = len(self.carriers), self.frames, self.symbols * self.bits
        self.payloads = random.integers(0, 2, shape)
        trains = [np.concatenate([self._framed(p) for p in each]) for each in self.payloads]
        seconds = (len(trains[0]) + 150) / self.symbol_rate
        drawn = {"phase": random.uniform(-np.pi, np.pi), "seconds": seconds}
        self.bench = bench = ImperfectBench(**drawn | self.faults)
        late = []

        def envelope(train):
            def made(random, count, rate):
                # The record is the middle of the time that an envelope covers.
                late.append(
                    (count / rate - seconds) / 2 + random.uniform(20, 120) / self.symbol_rate
                )
                spectrum = np.zeros(count, complex)
                add_bpsk(spectrum, rate / count, train, late[-1], self.symbol_rate, 0, 1)
                return fft.ifft(spectrum, norm="forward")

            return made

        width, levels = 1.35 * self.symbol_rate, np.resize(self.ebn0_db, len(trains))
        emitters = [
            Emitter(f, self._amplitude(f, level), width, envelope(train), 3, self.drift)
            for f, level, train in zip(self.carriers, levels, trains, strict=True)
        ]
        samples = bench.record(emitters, random)
        self.starts = bench.truth["time"][0] + np.array(late)
        self._receive_knowing_all(samples, len(trains[0]))
        return samples

    def _receive_knowing_all(self, samples, length):
        bench, period = self.bench, length // self.frames
        true_rate = bench.sample_rate * (1 + bench.clock_error)
        size = fft.next_fast_len(len(samples))
        # The record's DC and hum would leak from its ends.
        faded = samples * signal.windows.tukey(len(samples), 10 / length)
        spectrum, step = fft.fft(faded.astype(np.float32), size) / true_rate, true_rate / size
        data = np.arange(self.symbols)
        data = len(PREAMBLE) + data + (data // self.pilot_spacing if self.pilot_spacing else 0)
        kept = (period * np.arange(self.frames)[:, None] + data).ravel()
        rows, points = alphabet(self.bits)
        esn0, decided = [], []
        for start, (ifs, gains_at) in zip(self.starts, bench.truth["channels"], strict=True):
            used = np.abs(ifs) < bench.sample_rate / 2 - self.symbol_rate
            gains = gains_at(start + kept / self.symbol_rate)[:, used]
            combined, snr = 0, 0
            for f, gain in zip(ifs[used], gains.T, strict=True):
                bins = np.arange(*np.rint((f + np.array([-0.7, 0.7]) * self.symbol_rate) / step))
                off = bins * step - f
                part = spectrum[bins.astype(int)] * pulse_spectrum(off / self.symbol_rate, 0.35)
                part *= np.exp(2j * np.pi * off * start) * step
                heard = signal.czt(part, length, np.exp(2j * np.pi * step / self.symbol_rate))[kept]
                heard *= np.exp(2j * np.pi * off[0] * kept / self.symbol_rate)
                combined += heard * gain.conj() / self._noise(f)
                snr += np.abs(gain) ** 2 / self._noise(f)
            decided.append(rows[np.abs((combined / snr)[:, None] - points).argmin(axis=1)])
            esn0.append(snr)
        self.esn0 = np.reshape(esn0, (len(self.carriers), self.frames, -1))
        self.known_bits = np.reshape(decided, self.payloads.shape)

    def frame_number(self, frame):
        """Which of its carrier's frames began at that time, or None."""
        period = len(self._framed(self.payloads[0, 0]))
        true_time = frame.time / (1 + self.bench.clock_error)
        number, rest = divmod(
            (true_time - self.starts[frame.carrier]) * self.symbol_rate + 1, period
        )
        return int(number) if rest < 2 and 0 <= number < self.frames else None


def loss_db(bits, esn0, ber):
    """By how much those Es/N0 would have to fall for a receiver that knows them to give a BER."""
    some = np.ravel(esn0)[:: np.size(esn0) // 3000 + 1]

    def excess(loss):
        return error_rate(bits, some * 10 ** (-loss / 10)) - ber

    return (
        optimize.brentq(excess, -10, 60) if excess(-10) < 0 < excess(60) else np.inf * (ber - 0.1)
    )


@dataclass
class Score:
    """A receiver's frames beside the truth, over any number of links of one modulation."""

    sent: int = 0
    false: int = 0
    bits: int = 1  # in a symbol
    found: list = field(default_factory=list)  # frame, errors, known channel's errors, Es/N0

    def add(self, link, frames):
        self.sent, self.bits = self.sent + len(link.carriers) * link.frames, link.bits
        for frame in frames:
            if (number := link.frame_number(frame)) is None:
                self.false += 1
                continue
            place = frame.carrier, number
            errors = [
                np.sum(b != link.payloads[place]) for b in (frame.bits, link.known_bits[place])
            ]
            self.found.append((frame, *errors, link.esn0[place]))
        return self

    @property
    def lost(self):
        return self.sent - len(self.found)

    @property
    def flagged(self):
        return sum(frame.cycle_slip for frame, *_ in self.found)

    def slipped(self, flagged):
        """Count the frames, with or without the flag, that have far too many errors."""
        return sum(
            frame.cycle_slip == flagged and errors > 2 * known + 0.03 * len(frame.llrs)
            for frame, errors, known, _ in self.found
        )

    def loss_db(self):
        """Behind the receiver that knows the channel, and heard the same noise."""
        frames, errors, known, esn0 = zip(*self.found, strict=True)
        count = len(frames) * len(frames[0].llrs)
        ours, its = (loss_db(self.bits, esn0, sum(each) / count) for each in (errors, known))
        return ours - its

    def ebn0_errors_db(self):
        """What each frame reports, over its true mean."""
        ratios = [f.combined_snr * self.bits / esn0.mean() for f, *_, esn0 in self.found]
        return 10 * np.log10(ratios)


def tuner_loss_db(bench, emitter, tune, rate, others=(), seed=0):
    """How far `tune`, from a record to a baseband at `rate`, is behind the MVDR combiner that knows
    every gain. One complex factor serves the whole record, so a drift of the phase counts as noise.
    """
    random, envelopes = np.random.default_rng(seed), []

    def kept(*arguments):
        envelopes.append(emitter.envelope(*arguments))
        return envelopes[0]

    got = tune(bench.record([replace(emitter, envelope=kept), *others], random))
    got = fft.ifft(fft.fft(got) * (np.abs(fft.fftfreq(len(got), 1 / rate)) <= emitter.width / 2))
    times = np.arange(len(got)) / rate / (1 + bench.clock_error)
    got, times = (x[len(got) // 50 : -len(got) // 50] for x in (got, times))
    (ifs, gains_at), *rest = bench.truth["channels"]
    used = np.abs(ifs) < bench.sample_rate / 2 - emitter.width
    gains = gains_at(times)[:, used]
    noise = bench.noise**2 * (1 + bench.flicker_corner / np.abs(ifs[used]))
    covariance = np.diag(noise * emitter.width / bench.sample_rate) + 0j
    for _, other_at in rest:  # on the same IFs
        other = other_at(times)[:, used]
        covariance += other.T @ other.conj() / len(times)
    snr = np.sum(gains.conj() * np.linalg.solve(covariance, gains.T).T, axis=1).real
    sent = interpolate.CubicSpline(bench.truth["time"], envelopes[0])(times)
    wanted = sent * np.linalg.norm(gains, axis=1)
    # The recorder's clock moves the output's frequency by a part of a hertz.
    size = 64 * len(got)
    step = fft.fftfreq(size)[np.abs(fft.fft(got * wanted.conj(), size)).argmax()]
    wanted = wanted * np.exp(2j * np.pi * step * np.arange(len(got)))
    error = got / (np.vdot(wanted, got) / np.vdot(wanted, wanted)) - wanted
    ideal = np.mean(np.linalg.norm(gains, axis=1) ** 2 / snr)
    return 10 * np.log10(np.mean(np.abs(error) ** 2) / ideal)
