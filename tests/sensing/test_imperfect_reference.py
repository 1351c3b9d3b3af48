# SPDX-License-Identifier: GPL-3.0-or-later
"""The reference of the imperfect bench against brute force: the fields, sample by sample."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import fft, integrate, signal

from support.imperfect import Emitter, ImperfectBench, keyed
from support.reference import db

OVERSAMPLING, DELAY = 16, 3
QUIET = {"noise": 0, "hum": 0, "gain_noise": 0}


def brute_force(bench, truth):
    rate = OVERSAMPLING * bench.sample_rate * (1 + bench.clock_error)
    coarse = truth["time"]
    time = coarse[0] + np.arange(len(coarse) * 16 * OVERSAMPLING) / rate
    x = 2 * np.pi * bench.rate * time + bench.phase
    shape = np.cos(x) if bench.sweep == "sine" else 2 * np.arccos(-np.cos(x)) / np.pi - 1
    shape = shape + sum(size * np.cos(k * x + phase) for k, size, phase in bench.harmonics)
    deviation = bench.deviation * (1 + bench.deviation_error)
    deviation = deviation * (1 + np.interp(time, coarse, truth["wander"]))
    angle = 2 * np.pi * integrate.cumulative_trapezoid(deviation * shape, time, initial=0)
    angle -= np.average(angle, weights=np.hanning(len(angle)))
    field = np.exp(1j * (angle + np.interp(time, coarse, truth["jitter"])))
    for offset, sent in truth["signals"]:
        field += signal.resample(sent, len(time)) * np.exp(2j * np.pi * offset * time)
    power = np.abs(field + bench.echo * np.roll(field, DELAY)) ** 2
    heard = fft.irfft(fft.rfft(power) * bench.response(fft.rfftfreq(len(time), 1 / rate)))
    first = round(-time[0] * rate)
    return heard[first::OVERSAMPLING][: round(bench.seconds * bench.sample_rate)]


@pytest.mark.parametrize("sweep", ["sine", "triangle"])
def test_the_reference_is_the_square_of_the_fields(sweep):
    bench = ImperfectBench(
        deviation=1e6, sweep=sweep, seconds=0.03, deviation_error=0.03, wander=0.03, **QUIET
    )
    bench.harmonics, bench.linewidth = ((2, 0.05, 0.7), (3, 0.05, -2.1)), 0.1
    bench.echo, bench.echo_delay = 0.1j, DELAY / OVERSAMPLING / 1e6
    emitters = [Emitter(-611e3, 0.1, drift=100), Emitter(307e3, 0.1, 4e3, keyed(4e3))]
    record = bench.record(emitters, np.random.default_rng(1))

    def error(**without):
        wanted = brute_force(replace(bench, **without), bench.truth)
        return db(np.std(record - wanted) / np.std(wanted))

    assert error() < -35
    for without in ({"echo": 0}, {"harmonics": ()}, {"deviation_error": 0}):
        assert error(**without) > -25


def test_the_reference_has_its_phase_noise_wander_and_hum():
    bench, random = ImperfectBench(deviation=1e6, seconds=0.1), np.random.default_rng(0)
    steps, wanders = [], []
    for _ in range(12):
        record = bench.record([], random)
        steps.append(np.diff(bench.truth["jitter"]).var() / 16e-6)
        wanders.append(np.mean(bench.truth["wander"] ** 2))
    assert np.mean(steps) == pytest.approx(2 * np.pi * bench.linewidth, rel=0.03)
    assert np.sqrt(np.mean(wanders)) == pytest.approx(bench.wander, rel=0.5)
    fundamental = np.sqrt(2) * np.abs(fft.rfft(record)[5]) / len(record)
    assert fundamental == pytest.approx(10 * bench.noise, rel=0.1)
