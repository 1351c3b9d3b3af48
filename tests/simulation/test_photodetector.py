# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import rydberg
from scipy import signal, stats

from support.harness import through
from support.reference import line, pole, tone


def detect(samples, **settings):
    return through(rydberg.photodetector(sample_rate=1e6, **settings), samples, dtype=np.float32)


def test_passes_its_input_when_every_effect_is_off():
    samples = np.random.default_rng(0).standard_normal(10_001, np.float32)
    assert np.array_equal(detect(samples), samples)


def test_noise_is_gaussian_to_the_tails():
    noise = detect(np.zeros(4_000_000), noise=0.5) / 0.5
    assert noise.std() == pytest.approx(1, rel=2e-3)
    assert stats.kstest(noise[:200_000], "norm").pvalue > 0.01
    assert np.mean(np.abs(noise) > 3.5) == pytest.approx(2 * stats.norm.sf(3.5), rel=0.1)
    lags = signal.correlate(noise[:1_000_000], noise[:1_000_000])[1_000_000:1_005_000]
    assert np.abs(lags).max() / 1_000_000 < 5e-3


@pytest.mark.parametrize("corner", [0, 100e3])
def test_noise_has_the_stated_density(corner):
    noise = detect(np.zeros(4_000_000), noise=1e-3, flicker_corner=corner)
    f, density = signal.welch(noise, 1e6, nperseg=4096)
    ratio = density[8:-1] / (2e-12 * (1 + corner / f[8:-1]))
    assert ratio.reshape(-1, 20).mean(axis=1) == pytest.approx(1, rel=0.04)


def test_the_seed_decides_the_noise():
    first, again, other = (detect(np.zeros(50_000), noise=1, seed=seed) for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert abs(np.corrcoef(first, other)[0, 1]) < 0.02


@pytest.mark.parametrize("frequency", [10e3, 200e3, 400e3])
def test_bandwidth_is_an_analogue_pole(frequency):
    samples = detect(2 * tone(frequency, 1e6, 20_000).real, bandwidth=200e3)
    assert line(samples, frequency, 1e6) == pytest.approx(pole(frequency, 200e3), rel=1e-3)


def test_the_adc_rounds_clips_and_counts():
    detector = rydberg.photodetector(1e6, adc_range=1, adc_bits=3)
    got = through(detector, [-3, -0.9, -0.1, 0.13, 0.6, 0.99, 2], dtype=np.float32)
    assert list(got) == [-1, -1, 0, 0.25, 0.5, 0.75, 0.75]
    assert detector.clipped_samples() == 2
