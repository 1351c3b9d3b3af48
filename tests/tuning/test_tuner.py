# SPDX-License-Identifier: GPL-3.0-or-later
"""The tuner, against ideal maximal-ratio combining."""

import numpy as np
import pytest
from gnuradio import rydberg

from support.harness import through
from support.reference import db, error_db, tone
from support.scenes import Bench, band_noise, combining_loss


@pytest.mark.parametrize(
    ("offset", "width", "snr_db", "settings"),
    [
        (300.02e6, 1e4, 10, {}),
        (-100.03e6, 1e4, -3, {"clock_error": -25e-6}),
        (17.03e6, 1e4, 45, {"clock_error": 12e-6}),
        (300.02e6, 1e4, 5, {"flicker_corner": 200e3}),
        (300.02e6, 1e4, 15, {"sample_rate": 300e3}),
        (299.94e6, 3e4, 20, {"rate": 252e3}),
        (322.08e6, 1e4, 10, {}),
        (300.02e6, 500, 5, {"seconds": 5.184, "sample_rate": 500e3, "clock_error": 25e-6}),
        (300.02e6, 1e4, 5, {"seconds": 0.1}),
        (30e3, 1e4, 10, {"deviation": 0}),
        (300.02e6, 1e4, 40, {"seconds": 2.0736, "sample_rate": 2.5e6, "flicker_corner": 20e3}),
    ],
    ids=[
        "plain",
        "weak",
        "strong",
        "1/f",
        "2 replicas",
        "wide",
        "edge",
        "narrow",
        "short",
        "one LO",
        "the record's ends",
    ],
)
def test_is_near_ideal_combining(offset, width, snr_db, settings):
    bench = Bench(**{"seconds": 1, "sample_rate": 1.5e6, **settings})
    rate = rydberg.tuned_rate(bench.setup(), width)

    def tune(record):
        return through(rydberg.tuner(bench.setup(), offset, width), record)

    assert -0.2 < combining_loss(bench, offset, width, snr_db, tune, rate) < 0.6


def test_a_tone_comes_out_at_its_distance_and_amplitude():
    bench = Bench(deviation_error=0, clock_error=20e-6, seconds=1.5, sample_rate=1e6)
    record = bench.tones([-200.03e6 + 700], 0.01, np.random.default_rng(0))
    got = through(rydberg.tuner(bench.setup(), -200.03e6, 8e3, decimation=50), record)
    assert len(got) == 30_000
    still = (got / tone(700, bench.true_rate / 50, len(got)))[100:-100]
    assert abs(still.mean()) == pytest.approx(0.01, rel=0.02)
    assert np.abs(np.angle(still.reshape(20, -1).mean(axis=1) / still.mean())).max() < 0.02


def test_a_burst_after_silence_is_whole():
    random, bench = (
        np.random.default_rng(0),
        Bench(seconds=2, sample_rate=1e6, noise=1e-4, clock_error=1e-5),
    )
    envelope = band_noise(random, 40_000, 0.3) * np.pad(np.hanning(3000), (25_000, 12_000))
    got = through(
        rydberg.tuner(bench.setup(), 300.02e6, 8e3, 50), bench.modulated(300.02e6, envelope, random)
    )
    got, sent = got[25_000:28_000], envelope[25_000:28_000]
    assert (
        error_db(got / np.exp(1j * np.angle(np.vdot(sent, got))) * sent.std() / got.std(), sent)
        < -18
    )


@pytest.mark.parametrize("gap", [0.6, 1.5])
def test_the_phase_carries_over_a_silence(gap):
    bench = Bench(seconds=3.5, sample_rate=1e6, noise=2e-4, clock_error=17e-6)
    time = np.arange(70_000) / 20e3
    envelope = 0.01 * np.clip(100 * (np.abs(time - 1.7) - gap / 2), 0, 1)
    tuner = rydberg.tuner(bench.setup(), 300.02e6, 8e3, 50)
    got = through(tuner, bench.modulated(300.02e6, envelope + 0j, np.random.default_rng(0)))
    assert abs(np.angle(got[-10_000:].mean() / got[:10_000].mean())) < 0.1
    assert 3.5 - gap <= tuner.samples_with_signal() / 20e3 <= 3.5 - gap + 0.8


@pytest.mark.parametrize("count", [0, 1, 5, 3000])
@pytest.mark.parametrize("value", [0, np.nan, 1e-20, 1e10])
def test_the_combiner_gives_a_finite_sample_for_each(count, value):
    got = through(
        rydberg.blind_combiner(1e3, [1e4, -9e4]), np.full((count, 2), value, np.complex64)
    )
    assert len(got) == count
    assert np.isfinite(got).all()
    if count and value > 0:
        assert abs(db(got / value / np.sqrt(2))).max() < 0.1


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"offset": 4.8e9}, "outside the comb"),
        ({"offset": 126e3 * 100 + 2e3}, "2 kHz from a comb line"),
        ({"offset": np.nan}, "offset"),
        ({"width": 0}, "width"),
        ({"width": 10}, "at least 100 Hz"),
        ({"decimation": 1000}, "would alias"),
        ({"decimation": 0}, "decimation"),
        ({"averaging": -1}, "averaging"),
        ({"averaging": 0}, "averaging"),
        ({"max_clock_error": 1}, "max_clock_error"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(rydberg.RydbergError, match=message):
        rydberg.tuner(Bench().setup(), **{"offset": 300.02e6, "width": 1e4, **settings})


def test_a_band_that_takes_in_its_mirror_gets_a_warning():
    with pytest.warns(rydberg.RydbergWarning, match="mirrored"):
        rydberg.tuner(Bench().setup(), 61e3, 1e4)
