# SPDX-License-Identifier: GPL-3.0-or-later
"""`sense` on emitters that are wider than the rate, in records that are made in NumPy."""

import numpy as np
import pytest
from gnuradio import rydberg

from support.harness import simulate
from support.imperfect import FIVE
from support.reference import db
from support.scenes import CENTER
from support.stepped import SteppedBench, Transmission


def sensed(sent, records, **faults):
    benches = [
        SteppedBench(0, 100, 0, 0, [setting], **faults) for setting in FIVE[:records]
    ]  # one seed, so one bench
    setups = [bench.bench.setup() for bench in benches]
    return rydberg.sense([bench.record(sent, 0.15) for bench in benches], setups)


@pytest.mark.parametrize(
    ("deviation", "offset", "width"), [(320e6, -170e6, 5e6), (40e6, 12e6, 20e6)]
)
def test_alone_it_has_a_place_on_each_side(deviation, offset, width):
    result = sensed([Transmission(offset, 0.004, width=width)], 1, deviation=deviation)
    (tone,) = result.tones
    assert tone.ambiguous
    places = np.sort(tone.candidates) - CENTER
    assert places == pytest.approx([-abs(offset), abs(offset)], abs=0.025 * deviation)
    assert db(tone.amplitude / 0.004) == pytest.approx(0, abs=2)
    assert 0.5 < tone.width / width < 2
    assert "a placed tone in the same records" in result.table()
    low, high = result.to_dict()["tones"][0]["frequency_interval"]
    assert low < CENTER + offset < high


@pytest.mark.slow
def test_placed_tones_give_its_side_and_are_not_disturbed():
    tones = [Transmission(offset, 0.008) for offset in (-90.01e6, 40.33e6, 222.22e6)]
    result = sensed([Transmission(-200e6, 0.006, width=10e6), *tones], 3)
    wide, *narrow = (tone.frequency - CENTER for tone in result.tones if not tone.ambiguous)
    assert len(result.tones) <= 5  # the wander may leave a part of a tone in one record
    assert wide == pytest.approx(-200e6, abs=8e6)
    assert narrow == pytest.approx([tone.offset for tone in tones], abs=100)
    result.figure("sense.png")


@pytest.mark.parametrize("offset", [-6e6, 4e6])
def test_a_stated_phase_gives_its_side(offset):
    setup = {
        "fmlo": {"deviation": 10e6, "rate": 100e3, "phase": 0.8},
        "detector": {"noise": 1e-4},
        "tones": [{"offset": offset, "width": 1e6, "amplitude": 0.003}],
    }
    (tone,) = rydberg.sense(simulate(setup, 100_000), setup).tones
    assert not tone.ambiguous
    assert tone.frequency - CENTER == pytest.approx(offset, abs=0.25e6)
