# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import filter, rydberg

from support.harness import through
from support.reference import db, error_db, tone


def envelope(seed, sample_rate, count):
    """A complex signal within ±600 Hz."""
    random = np.random.default_rng(seed)
    gains = random.standard_normal(6) + 1j * random.standard_normal(6)
    return gains @ [tone(f, sample_rate, count) for f in random.uniform(-600, 600, 6)]


@pytest.mark.parametrize(("sample_rate", "decimation"), [(1e6, 250), (781250, 187), (999_983, 1)])
def test_gives_each_replicas_envelope_mirrored_or_not(sample_rate, decimation):
    table, count = [[25e3, -75e3, 125000.37], [-10e3, sample_rate / 2 - 2e3]], 200_001
    parts = {(c, m): f for c, row in enumerate(table) for m, f in enumerate(row)}
    sent = {place: envelope(place, sample_rate, count) for place in parts}
    samples = sum(2 * (sent[p] * tone(f, sample_rate, count)).real for p, f in parts.items())
    bank = rydberg.replica_bank(sample_rate, table, decimation, bandwidth=1400, transition=1200)
    got = through(bank, 1 + samples, outputs=2)
    inner = slice(10_000 // decimation, -10_000 // decimation)
    for c, m in parts:
        assert error_db(got[c][inner, m], sent[c, m][::decimation][inner]) < -90
    assert len(got[0]) == -(-count // decimation)
    assert not got[1][:, 2].any()


def test_equals_a_stock_frequency_translating_filter():
    samples = 2 * (envelope(0, 1e6, 100_000) * tone(-75e3, 1e6, 100_000)).real
    taps = filter.firdes.low_pass(1, 1e6, 2000, 1000, 5)
    taps = np.pad(taps, 3000 - len(taps) // 2)  # a delay of 12 output samples
    stock = through(filter.freq_xlating_fir_filter_fcf(250, taps, -75e3, 1e6), samples)
    ours = through(rydberg.replica_bank(1e6, [[-75e3]], 250, 1400), samples)
    ratio = stock[62:362] @ ours[50:350].conj() / np.linalg.norm(ours[50:350]) ** 2
    assert abs(ratio) == pytest.approx(1, abs=1e-3)
    assert error_db(ratio * ours[50:350], stock[62:362]) < -60


@pytest.mark.parametrize("distance", [-2000, 2000, 4100, 50e3])
def test_rejects_what_lies_beyond_the_transition(distance):
    samples = 2 * tone(25e3 + distance, 1e6, 200_000).real
    got = through(rydberg.replica_bank(1e6, [[25e3]], 250, 1400), samples)
    assert db(got[40:-40]).max() < -105


def test_dc_and_comb_lines_do_not_splash_at_the_ends():
    samples = 1 + 0.02 * tone(100e3, 1e6, 30_003).real
    got = through(rydberg.replica_bank(1e6, [[10e3, -90e3]], 250, 1400), samples)
    assert np.abs(got).max() < 3e-6


def test_bridges_and_counts_samples_that_are_not_finite():
    samples = 2 * tone(25e3, 1e6, 100_000).real
    samples[[0, 50_000, 50_001]] = np.nan, np.inf, -np.inf
    bank = rydberg.replica_bank(1e6, [[25e3]], 250, 1400)
    assert through(bank, samples)[20:-20] == pytest.approx(1, abs=0.01)
    assert bank.invalid_samples() == 3


@pytest.mark.parametrize("count", [0, 1, 250, 251])
def test_a_stream_shorter_than_a_transform_ends(count):
    got = through(rydberg.replica_bank(1e6, [[25e3]], 250, 1400), np.ones(count))
    assert len(got) == -(-count // 250)


def test_replica_frequencies_count_from_the_direct_one():
    table = rydberg.replica_frequencies([1.025e6, -2.98e6, 70e3], rate=100e3, replicas=3)
    assert table == [[25e3, -75e3, 125e3], [20e3, -80e3, 120e3], [-30e3, 70e3, -130e3]]
