# SPDX-License-Identifier: GPL-3.0-or-later
from fractions import Fraction

import numpy as np
import pytest
from gnuradio import rydberg
from scipy.special import jv

from support.harness import through
from support.reference import db


def closed_form(sample_rate, deviation, rate, phase, first, count):
    step = Fraction(rate) / Fraction(sample_rate)
    cycles = np.array([float(step * (first + n) % 1) for n in range(count)])
    return np.exp(1j * deviation / rate * np.sin(2 * np.pi * cycles + phase))


@pytest.mark.parametrize("first", [0, 10**12, 10**17])
@pytest.mark.parametrize(
    "settings",
    [(245.76e6, 100e6, 126e3, 0), (768e6, 320e6, 125999.7, 1.1), (24e6 + 1 / 3, 10e6, 100.1, -2)],
)
def test_stays_on_the_closed_form(settings, first):
    got = through(rydberg.fmlo_source(*settings, first_sample=first), count=10_000)
    assert db(got - closed_form(*settings, first, 10_000)).max() < -110


def test_running_on_equals_starting_late():
    whole = through(rydberg.fmlo_source(245.76e6, 100e6, 126e3), count=5_001_000)
    late = closed_form(245.76e6, 100e6, 126e3, 0, 5_000_000, 1000)
    assert db(whole[5_000_000:] - late).max() < -110


def test_comb_lines_are_bessel_functions():
    source = rydberg.fmlo_source(sample_rate=6.4e6, deviation=2e6, rate=100e3, amplitude=0.5)
    lines = np.fft.fftshift(np.fft.fft(through(source, count=64))) / 64
    assert lines == pytest.approx(0.5 * jv(np.arange(-32, 32), 20), abs=1e-4)


def test_no_deviation_is_a_single_tone():
    assert through(rydberg.fmlo_source(1e6, 0, 100e3), count=100) == pytest.approx(1, abs=1e-6)


def test_a_refused_setter_changes_nothing():
    source = rydberg.fmlo_source(24e6, 10e6, 100e3)
    with pytest.raises(ValueError, match="would alias"):
        source.set_deviation(20e6)
    source.set_phase(1)
    assert db(through(source, count=500) - closed_form(24e6, 10e6, 100e3, 1, 0, 500)).max() < -110
