# SPDX-License-Identifier: GPL-3.0-or-later
"""The virtual generator's IF against closed forms, on a clock that the test turns."""

import contextlib
from dataclasses import replace

import numpy as np
import pytest
from gnuradio import rydberg
from gnuradio.rydberg.instruments.virtual_bench import VirtualBench
from gnuradio.rydberg.instruments.virtual_generator import State
from scipy import special

from support.harness import receive

RATE = 100e3
SETUP = {
    "fmlo": {"deviation": 50e3, "rate": 10e3},
    "atoms": {"bandwidth": 1e7},
    "detector": {"sample_rate": RATE, "noise": 1e-4},
    "tones": [{"offset": 23e3}],
}
CW = State("LF1", center=4.5e9, output=True)
FM = replace(CW, fm=True, deviation=50e3, rate=10e3)


def stream(setup, states, seconds):
    """Return the IF of a generator that takes each state at its time."""
    setup, pieces, count = rydberg.load_setup(setup), [], 0
    with contextlib.closing(VirtualBench(setup, 0, 0.0)) as bench:
        for time, state in states.items():
            bench.follow(time, state)
        while count < round(seconds * setup.sample_rate):
            pieces.append(bench.advance(min(count / setup.sample_rate + 0.1, seconds)))
            count += len(pieces[-1])
    return np.concatenate(pieces)


def line(samples, start, stop, frequency):
    part = samples[round(start * RATE) : round(stop * RATE)]
    return 2 * abs(np.mean(part * np.exp(-2j * np.pi * frequency / RATE * np.arange(len(part)))))


def test_the_if_follows_the_state_to_the_sample():
    moved = replace(FM, center=4.5e9 + 1e3, rate=12.5e3)
    states = {0.1: CW, 0.2: FM, 0.3: replace(FM, output=False), 0.31: moved}
    states |= {0.4: replace(FM, source="EXT1"), 0.5: replace(FM, modulation=False)}
    samples = stream(SETUP, states, 0.6)
    assert list(np.flatnonzero(np.diff(samples > 0.5)) + 1) == [10_000, 30_000, 31_000]
    assert np.std(samples[:10_000]) == pytest.approx(1e-4, rel=0.05)
    for start in 0.1, 0.4, 0.5:
        assert line(samples, start, start + 0.1, 23e3) == pytest.approx(0.02, rel=0.01)
        assert line(samples, start, start + 0.1, 3e3) < 1e-5
    # The tone beats with the comb's second line.
    assert line(samples, 0.2, 0.3, 3e3) == pytest.approx(0.02 * abs(special.jv(2, 5)), rel=0.02)
    assert line(samples, 0.32, 0.4, 3e3) == pytest.approx(0.02 * special.jv(2, 4), rel=0.02)


def test_an_emitter_keeps_its_timing_under_a_setting_that_comes_late():
    tone = {"offset": 5e3, "start": 0.1, "stop": 0.2, "repeat": 0.3}
    samples = stream(SETUP | {"tones": [tone]}, {0.13: FM, 0.58: CW}, 1.02)
    on = [line(samples, t, t + 0.01, 5e3) > 0.01 for t in np.arange(58, 102) / 100]
    assert on == [True] * 5 + [False] * 20 + [True] * 10 + [False] * 9


def test_a_links_carriers_keep_their_frequencies_and_levels():
    link = {"carriers": [23e3], "ebn0": 25, "payload_bits": 100}
    setup = SETUP | {"tones": [], "link": link}
    samples = stream(setup, {0.0: replace(FM, center=4.5e9 - 1e3)}, 1.5)
    (frames,) = receive(setup | {"link": link | {"carriers": [24e3]}}, samples)
    assert frames
    assert abs(frames[0].frequency_offset) < 1


def test_what_is_not_simulated_is_said_once_and_shows_no_lo():
    with pytest.warns(rydberg.RydbergWarning, match="square wave") as said:
        samples = stream(SETUP, {0.0: replace(FM, shape="SQU")}, 0.3)
    assert len(said) == 1
    assert np.abs(samples).max() < 1e-3
