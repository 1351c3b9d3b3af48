# SPDX-License-Identifier: GPL-3.0-or-later
"""A single-tone LO and a short record, and the result as Python gives it."""

import matplotlib.image
import numpy as np
import pytest
from gnuradio import rydberg

from support.reference import db

LO = 17.62e9
SETUP = {
    "fmlo": {"center": LO, "deviation": 0},
    "atoms": {"bandwidth": 1e12},
    "detector": {"sample_rate": 1e6},
}


def beats(count, bins, amplitudes, seed=0):
    random, time = np.random.default_rng(seed), np.arange(count) / count
    cycles = np.outer(time, bins) + random.random(len(bins))
    noise = 3e-5 * np.sqrt(count) * random.standard_normal(count)
    return 0.3 + 2 * np.cos(2 * np.pi * cycles) @ np.array(amplitudes, float) + noise


def lines(samples):
    """The bins and the amplitudes of what sense finds, from the lowest up."""
    tones = sorted(rydberg.sense(samples, SETUP).tones, key=lambda tone: tone.ifs)
    return [t.ifs[0] * len(samples) / 1e6 for t in tones], [t.amplitude for t in tones]


@pytest.mark.parametrize("count", [1000, 1_000_000])
@pytest.mark.parametrize(
    ("bins", "amplitudes"),
    [([2], [0.1]), ([2.3, 4.3], [0.1, 0.01]), ([136.7, 138.7], [0.1, 0.003])],
    ids=["beside DC", "two beside DC", "30 dB apart"],
)
def test_lines_two_bins_apart_are_resolved(count, bins, amplitudes):
    found, levels = lines(beats(count, bins, amplitudes))
    assert found == pytest.approx(bins, abs=0.03)
    assert levels == pytest.approx(amplitudes, rel=0.05)


def test_a_line_beside_half_the_sample_rate():
    assert lines(beats(1000, [497], [0.1]))[0] == pytest.approx([497], abs=0.01)


@pytest.mark.parametrize("start", [0, 0.47, 0.95])
def test_a_burst_is_one_entry_wherever_it_lies(start):
    time = np.arange(20_000) / 20_000
    burst = 0.2 * np.cos(2 * np.pi * 2197.8 * time) * ((time >= start) & (time < start + 0.05))
    found, levels = lines(beats(20_000, [], []) + burst)
    assert found == pytest.approx([2197.8], abs=3)
    assert levels == pytest.approx([0.1 * np.sqrt(0.05)], rel=0.1)


@pytest.mark.parametrize(("seed", "count"), [(0, 4), (1, 4), (2, 20), (3, 20), (4, 20)])
def test_a_saturating_cell_with_tones_2_khz_apart_agrees_with_a_plain_transform(seed, count):
    random, time = np.random.default_rng(seed), np.arange(1000) / 1e6
    sent = np.append(6, random.choice([-1, 1], count - 1))
    field = np.abs(np.exp(2j * np.pi * np.outer(time, 2e3 * np.arange(count))) @ sent) / 6
    samples = 1 / (1 + field**2) + np.cumsum(random.normal(0, 1e-3, 1000))
    plain = np.abs(np.fft.rfft(samples)) / 1000
    found, levels = np.array(lines(samples))
    strongest = np.argsort(-levels)[:3]
    whole = 2 * np.rint(found[strongest] / 2).astype(int)
    assert found[strongest] == pytest.approx(whole, abs=0.1)
    assert np.abs(db(levels[strongest] / plain[whole])).max() < 1
    assert plain[whole].min() > 0.9 * np.sort(plain[2:])[-3]


def test_a_drifting_baseline_is_no_emitter():
    walk = np.cumsum(np.random.default_rng(0).normal(0, 3e-3, 1000))
    assert lines(beats(1000, [], []) + np.linspace(0, 0.05, 1000) + walk)[0] == []


def test_the_result_says_what_is_known_and_draws_it():
    result = rydberg.sense(beats(1000, [12], [0.1]), SETUP)
    assert result == rydberg.sense([beats(1000, [12], [0.1])], [SETUP])
    assert repr(result) == "<Sensing: 0 placed, 1 ambiguous, from 1 record>"
    assert sorted(result.tones[0].candidates) == pytest.approx([LO - 12e3, LO + 12e3], abs=5)
    assert "17619.9880 or 17620.0120" in result.table()
    assert "fmlo.rate" not in result.table()
    assert len(result.figure("a.png").axes) == 2
    assert matplotlib.image.imread("a.png").std() > 0.05


def test_what_is_no_array_is_refused():
    with pytest.raises(rydberg.RydbergError, match="give an array of samples"):
        rydberg.sense("record.csv", SETUP)
    with pytest.raises(rydberg.RydbergError, match="record at least 128"):
        rydberg.sense(beats(100, [12], [0.1]), SETUP)


def test_hum_is_set_aside_but_not_a_strong_beat_at_one_of_its_harmonics():
    result = rydberg.sense(beats(200_000, [10, 30, 400], [0.002, 0.001, 0.1]), SETUP)
    assert [round(line["frequency"]) for line in result.records[0].set_aside] == [50, 150]
    assert [round(tone.ifs[0]) for tone in result.tones] == [2000]
    assert rydberg.load_setup({"fmlo": result.next_setting}).fmlo.center != LO


def test_the_advised_centre_decides_evenly_spaced_tones():
    offsets = 2e3 * np.arange(1, 21)
    first = beats(20_000, offsets / 50, [0.01] * 20)
    setting = rydberg.sense(first, SETUP).next_setting
    second = beats(20_000, np.abs(LO + offsets - setting["center"]) / 50, [0.01] * 20, 1)
    tones = rydberg.sense([first, second], [SETUP, SETUP | {"fmlo": setting}]).tones
    assert [t.frequency - LO for t in tones if not t.ambiguous] == pytest.approx(offsets, abs=5)
