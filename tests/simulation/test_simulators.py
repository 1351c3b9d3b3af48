# SPDX-License-Identifier: GPL-3.0-or-later
"""atomic_mixer, upconverter and folded_channel, against closed forms and each other."""

import numpy as np
import pytest
from gnuradio import rydberg
from scipy.special import jv

from support.harness import simulate, through
from support.reference import db, error_db, line, pole, tone

BOTH = pytest.mark.parametrize("simulator", ["folded", "wideband"])


def scene(offsets, deviation=2e6, rate=100e3, amplitude=0.01, sample_rate=1e6, **atoms):
    return {
        "fmlo": {"deviation": deviation, "rate": rate, "phase": 0.7},
        "atoms": atoms,
        "detector": {"sample_rate": sample_rate},
        "tones": [{"offset": offset, "amplitude": amplitude} for offset in offsets],
    }


def replicas(offset, rate, limit=400e3):
    lines = np.arange(np.ceil((offset - limit) / rate), (offset + limit) / rate)
    return lines, offset - lines * rate


@BOTH
@pytest.mark.parametrize(
    ("offset", "deviation", "rate"),
    [(70e3, 2e6, 100e3), (-9.99e6, 10e6, 100e3), (300.02e6, 320e6, 126e3)],
)
def test_replicas_have_the_signature(simulator, offset, deviation, rate):
    samples = simulate(scene([offset], deviation, rate), 6000, simulator)[1000:]
    lines, ifs = replicas(offset, rate)
    wanted = 0.01 * jv(lines, deviation / rate) * np.exp(-0.7j * lines) * pole(ifs)
    got = np.array([line(samples, f, 1e6) * np.exp(-2j * np.pi * f * 1e-3) for f in ifs])
    assert np.abs(got / wanted - 1).max() < 1e-3  # 0.01 dB and 1 mrad


@pytest.mark.parametrize(
    "setup",
    [
        scene([70e3, 92e3, -1.234e6]),
        scene([-300.02e6, 17.3e6], 320e6, 126e3, sample_rate=2.5e6),
        scene([70e3], deviation=0),
        scene([1.03e6], response=[{"frequency": 0, "gain": 1}, {"frequency": 3e5, "gain": 0.2}]),
        scene([1.03e6], fm_to_am=[0.02, 0.01], stark=[-3]),
        rydberg.load_setup("seven-carriers", {"detector.noise": 0, "link.amplitude": 0.01}),
    ],
    ids=["beats", "320 MHz", "single tone", "table", "FM-to-AM", "the link"],
)
def test_the_simulators_agree(setup):
    count = 150_000 if rydberg.load_setup(setup).link else 12_000
    folded, wideband = (simulate(setup, count, s)[2000:] for s in ("folded", "wideband"))
    # Against the emitters' share alone, since DC and comb lines would flatter the ratio.
    empty = simulate(rydberg.load_setup(setup, {"tones": [], "link": None}), count)[2000:]
    assert error_db(wideband - empty, folded - empty) < -60


@pytest.mark.parametrize("order", [2, 3, 4])
def test_higher_orders_stand_at_multiples_of_the_offset(order):
    offset, amplitude = 313.7e3, 0.2
    setup = scene([offset], amplitude=amplitude, stark=[0] * (order - 1) + [1])
    samples = simulate(setup, 40_000)[1000:]
    # |lo + s|^(2k) holds (s*conj(lo))^k, and the k-th power of the LO has the index k*beta.
    lines, ifs = replicas(order * offset, 100e3)
    wanted = np.abs(amplitude**order * jv(lines, order * 20) * pole(ifs))
    assert [abs(line(samples, f, 1e6)) for f in ifs] == pytest.approx(wanted, rel=0.01, abs=2e-7)


def test_the_square_law_has_no_higher_orders():
    samples = simulate(scene([313.7e3], amplitude=0.2), 20_000, "wideband")[1000:]
    assert max(abs(line(samples, f, 1e6)) for f in replicas(2 * 313.7e3, 100e3)[1]) < 1e-6


@BOTH
def test_comb_lines_come_only_from_fm_to_am(simulator):
    assert np.ptp(simulate(scene([]), 3000, simulator)) < 1e-5
    samples = simulate(scene([], fm_to_am=[0.1]), 5000, simulator)[1000:]
    # (1 + 0.1*cos x)^2 = 1.005 + 0.2*cos x + 0.005*cos 2x
    got = [abs(line(samples, f, 1e6) / pole(f)) for f in (0, 100e3, 200e3)]
    assert got == pytest.approx([1.005, 0.1, 0.0025], rel=2e-3)


@pytest.mark.parametrize("decimation", [1, 2, 7, 24, 100])
def test_the_mixer_holds_the_pole_and_does_not_alias(decimation):
    rate, count = decimation * 1e6, decimation * 4000

    def gain(frequency, seen_at):
        mixer = rydberg.atomic_mixer(sample_rate=rate, decimation=decimation)
        rf = 0.1 * tone(frequency, rate, count)
        samples = through(mixer, np.ones(count, complex), rf, dtype=np.float32)
        assert len(samples) == 4000
        return line(samples, seen_at, 1e6) / 0.1

    for frequency in (10e3, 126e3, 400e3):
        assert gain(frequency, frequency) == pytest.approx(pole(frequency), rel=1e-3)
    for frequency in (510e3, 930e3, 2.9e6, 4.1e6, 11.03e6):
        if frequency < rate / 2:
            assert db(gain(frequency, frequency % 1e6)) < -95


def test_the_mixer_follows_a_measured_response():
    points = np.linspace(0, 500e3, 101)
    measured = pole(points, 80e3) ** 2
    mixer = rydberg.atomic_mixer(4e6, 4, response_frequencies=points, response=measured)
    rf = 0.1 * tone(202.5e3, 4e6, 40_000)
    samples = through(mixer, np.ones(len(rf), complex), rf, dtype=np.float32)
    assert line(samples, 202.5e3, 1e6) == pytest.approx(0.1 * pole(202.5e3, 80e3) ** 2, rel=2e-3)


@pytest.mark.parametrize("interpolation", [1, 5, 7.68, 3000, 1234.5])
def test_upconverter_puts_each_stream_at_its_offset(interpolation):
    rate, offsets = 1e3 * interpolation, np.array([0.31, -0.2]) * 1e3 * interpolation
    inputs = tone(390, 1e3, 200), 0.5 * tone(-123, 1e3, 200)
    got = through(rydberg.upconverter(rate, interpolation, offsets), *inputs)
    count = round(200 * interpolation)
    wanted = tone(offsets[0] + 390, rate, count) + 0.5 * tone(offsets[1] - 123, rate, count)
    assert len(got) == count
    assert error_db(got[count // 5 : -count // 5], wanted[count // 5 : -count // 5]) < -85


def test_folded_channel_carries_a_moving_envelope():
    channel = rydberg.folded_channel(1e6, 100, [1.03e6], deviation=2e6, rate=100e3)
    samples = through(channel, 0.01 * tone(3e3, 1e4, 300), dtype=np.float32)
    assert len(samples) == 30_000
    for m, f in zip(*replicas(1.033e6, 100e3), strict=True):
        assert line(samples, f, 1e6) == pytest.approx(0.01 * jv(m, 20) * pole(f), rel=1e-3)
