# SPDX-License-Identifier: GPL-3.0-or-later
"""The NumPy model and the paper's estimators, against brute force and published figures."""

import numpy as np
import pytest
from gnuradio import rydberg
from gnuradio.rydberg import model
from scipy.special import jv

from support.reference import db, line, tone


def brute_force(offsets, amplitudes, deviation=2e6, rate=100e3, phase=0.7):
    """|lo + s|^2 at 16 MS/s for 4 ms."""
    time = np.arange(64_000) / 16e6
    lo = np.exp(1j * deviation / rate * np.sin(2 * np.pi * rate * time + phase))
    return (
        np.abs(
            lo + sum(a * tone(f, 16e6, 64_000) for f, a in zip(offsets, amplitudes, strict=True))
        )
        ** 2
    )


def test_the_comb_is_the_fourier_series_of_the_fmlo():
    comb = model.comb_lines(2e6, 100e3, phase=0.7)
    series = np.fft.fft(np.exp(20j * np.sin(2 * np.pi * np.arange(256) / 256 + 0.7))) / 256
    assert comb.gains == pytest.approx(series[comb.lines], abs=1e-12)
    assert np.array_equal(comb.frequencies, comb.lines * 100e3)
    assert np.sum(np.abs(comb.gains) ** 2) == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("offset", [70e3, -1.234e6, 2.31e6])
def test_replicas_are_what_the_square_law_makes(offset):
    found = model.replicas(offset, 2e6, 100e3, max_if=500e3, phase=0.7, bandwidth=np.inf)
    assert len(found.lines) == 10
    assert np.all(np.diff(np.abs(found.frequencies)) > 0)
    mixed = brute_force([offset], [1])
    assert found.gains == pytest.approx([line(mixed, f, 16e6) for f in found.frequencies], abs=1e-6)


def test_the_sensing_matrix_gives_a_records_lines():
    offsets, x = [-1.23e6, 1.23e6, 0.41e6], np.array([0.01, 0.02j, -0.005])
    ifs, matrix = model.sensing_matrix(offsets, 2e6, 100e3, 400e3, 10e3, 0.7, bandwidth=np.inf)
    y, mixed = matrix @ x, brute_force(offsets, x)
    seen = [line(mixed, f, 16e6) for f in ifs[ifs > 0]]
    assert (y + y[::-1].conj())[ifs > 0] == pytest.approx(seen, abs=1e-7)


def test_the_sensing_matrix_of_640_mhz_is_sparse():
    ifs, matrix = model.sensing_matrix(np.arange(-320e6, 320e6, 1e3), 320e6, 252e3, 252e3, 1e3)
    assert matrix.shape == (len(ifs), 640_000)
    assert matrix.nnz < 3 * 640_000


def test_the_range_is_the_papers():
    assert model.recoverable_range(320e6, 252e3) == pytest.approx(326.6e6, abs=0.3e6)
    assert model.recoverable_range(320e6, 252e3, 10) < model.recoverable_range(320e6, 252e3, 60)


def test_availability_follows_the_envelope():
    # J_m(beta) is sqrt(2/(pi*beta*sin(angle)))*cos(anything), with m = beta*cos(angle).
    envelope = np.sqrt(2 / (np.pi * 1270 * np.sqrt(1 - np.linspace(-0.999, 0.999, 999) ** 2)))
    expected = np.mean(np.arccos(0.01 / envelope)) * 2 / np.pi
    assert model.channel_availability(1270 * 252e3, 252e3, 0.01) == pytest.approx(
        expected, abs=0.02
    )


def test_envelope_compensation_is_exact_and_fragile():
    offsets = np.random.default_rng(0).uniform(-300e6, 300e6, 500)
    lines = np.rint(offsets / 252e3)
    levels = 0.01 * jv(lines, 320e6 / 252e3) / (1 + 1j * (offsets - lines * 252e3) / 126e3)
    assert model.compensate_envelope(levels, offsets, 320e6, 252e3) == pytest.approx(0.01)
    wrong = model.compensate_envelope(levels, offsets, 320.32e6, 252e3)
    assert db(wrong / 0.01).std() > 10


def lowest_if(offset, rate):
    return abs(offset - round(offset / rate) * rate)


def test_two_rates_leave_four_candidates():
    seen = [lowest_if(2.46e6, 126e3), lowest_if(2.46e6, 125e3)]
    found = model.congruence_candidates(seen, [126e3, 125e3], max_offset=15.75e6)
    assert sorted(found.offsets) == [2.46e6, 3.21e6, 12.54e6, 13.29e6]


@pytest.mark.parametrize("seed", range(5))
def test_congruence_finds_the_minimum_that_brute_force_does(seed):
    random, rates = np.random.default_rng(seed), np.array([1260, 1251])
    seen = [lowest_if(random.uniform(0, 2e4), rate) for rate in rates]
    trials = np.arange(0, 2e4, 0.01)
    residues = np.abs(trials[:, None] - np.rint(trials[:, None] / rates) * rates)
    costs = np.sum((residues - seen) ** 2, axis=1)
    found = model.congruence_candidates(seen, rates, max_offset=2e4 - 0.01, tolerance=0.01)
    assert found.costs[0] == pytest.approx(costs.min(), rel=1e-3, abs=1e-3)
    assert found.offsets[0] == pytest.approx(trials[np.argmin(costs)], abs=0.02)


def test_averaging_over_peaks_and_orders_reaches_the_bound():
    random, offset = np.random.default_rng(0), 9.5123e6
    orders, steps = np.repeat([1, 2, 3], 4), np.tile([-1, 0, 1, 2], 3)
    peaks = np.abs(orders * offset - (np.rint(orders * offset / 126e3) + steps) * 126e3)
    estimates = [
        model.average_peaks(peaks + 5 * random.standard_normal(12), 126e3, offset + 80, orders, 5)
        for _ in range(500)
    ]
    assert estimates[0].bound == pytest.approx(5 / np.sqrt(4 * 14)) == model.peak_bound(5, orders)
    errors = np.array([estimate.offset for estimate in estimates]) - offset
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(estimates[0].bound, rel=0.1)


def test_the_frequency_bound_inverts_the_fisher_matrix():
    time = np.arange(5000) / 1e4
    angle = 2 * np.pi * 1234 * time
    slopes = 2 * 0.3 * np.array([2 * np.pi * time * np.sin(angle), np.sin(angle)]) / 0.1
    bound = np.sqrt(np.linalg.inv(slopes @ slopes.T)[0, 0])
    assert model.frequency_bound([0.3], 0.1, 1e4, 0.5) == pytest.approx(bound, rel=0.01)


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (model.comb_lines, (1e6, 0), "rate"),
        (model.comb_lines, (-1, 1e3), "deviation"),
        (model.replicas, (np.nan, 1e6, 1e3, 1e4), "offset"),
        (model.sensing_matrix, (np.zeros(100_000), 1e8, 1e3, 1e6, 1), "fewer offsets"),
        (model.sensing_matrix, ([0], 1e6, 1e3, 1e6, 0), "resolution"),
        (model.compensate_envelope, (1, 4.5e9, 1e6, 1e5), "is empty"),
        (model.congruence_candidates, ([70e3], [126e3], 1e6), "half its rate"),
        (model.congruence_candidates, ([1, 2], [126e3], 1e6), "for each rate"),
        (model.average_peaks, ([1, 2], 1e3, 0, [1, 2, 3]), "one for each peak"),
    ],
)
def test_bad_arguments(function, arguments, message):
    with pytest.raises(rydberg.RydbergError, match=message):
        function(*arguments)
