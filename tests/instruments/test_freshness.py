# SPDX-License-Identifier: GPL-3.0-or-later
"""Streams whose samples' true times are known, on a clock that the test turns."""

import numpy as np
import pytest
from gnuradio import rydberg
from gnuradio.rydberg.instruments.freshness import Freshness

RATE = 1e6


def arrivals(began, block, speed, delay, clock=1.0):
    """Yield the time, the count so far, and when the next sample was taken.

    A recorder that `began` before 0 hands on whole blocks. They wait until the reader starts at 0,
    and then pass in small pieces at `speed` times real time.
    """
    now, piece = 0.0, 0.004
    for number in range(1, 20_000):
        ready = began + np.ceil(round(number * piece / block, 9)) * block + delay
        now = max(now, ready) + piece / speed
        yield now, round(number * piece * RATE * clock), began + number * piece


@pytest.mark.parametrize(
    "stream",
    [
        {"began": -3, "block": 0.004, "speed": 100, "delay": 0},
        {"began": 0, "block": 0.004, "speed": 100, "delay": 0.09},
        {"began": -4, "block": 0.004, "speed": 1.5, "delay": 0},
        {"began": -2.6, "block": 1, "speed": 300, "delay": 0},
        {"began": -1.95, "block": 2, "speed": 300, "delay": 0.05},
        {"began": -1, "block": 0.02, "speed": 100, "delay": 0, "clock": 1.01},
        {"began": -1, "block": 0.02, "speed": 100, "delay": 0, "clock": 0.99},
    ],
)
def test_no_sample_from_before_a_change_is_called_fresh_and_few_after_it_are_lost(stream):
    freshness, coming, changed = Freshness(RATE, latency=0.1), arrivals(**stream), 0.0
    drained = -stream["began"] / (stream["speed"] - 1)
    for _ in range(3):
        freshness.change(changed)
        now, taken = next((now, taken) for now, n, taken in coming if freshness.see(now, n))
        assert changed < taken < max(changed, drained) + 0.5 + 2 * stream["block"]
        changed = now + 0.4


def test_a_source_that_is_not_live_is_named():
    freshness = Freshness(RATE, latency=0.1)
    freshness.change(0)
    with pytest.raises(rydberg.RydbergError, match="faster than 1 MHz; --generator needs a live"):
        assert not any(freshness.see(now, round(2 * RATE * now)) for now in np.arange(0, 30, 0.01))
