# SPDX-License-Identifier: GPL-3.0-or-later
"""What plan.png draws, against the closed form of the replicas."""

import numpy as np
import pytest
from gnuradio import rydberg
from gnuradio.rydberg.link.budget import budget_of
from gnuradio.rydberg.planning.figure import if_map
from gnuradio.rydberg.planning.report import expectations
from scipy import special

from support.reference import pole

DEVIATION, RATE, CARRIERS, TONE = 10e6, 100e3, (-2.985e6, 1.025e6), 4.04e6
LINES = np.arange(-200, 200)


def panels(changes):
    written = {
        "fmlo": {"deviation": DEVIATION, "rate": RATE},
        "detector": {"sample_rate": 1e6, "noise": 1e-3},
        "link": {"carriers": list(CARRIERS), "ebn0": 8},
        "tones": [{"offset": TONE}],
    }
    setup = rydberg.load_setup(written, changes)
    return if_map(setup, expectations(budget_of(setup))).axes


def drawn(axes, label):
    (artist,) = [each for each in axes.get_children() if each.get_label() == label]
    return artist


def replicas(offset, highest):
    """Return the IFs up to `highest` in rising order, and their gains in dB."""
    ifs = np.abs(offset - LINES * RATE)
    gains = np.abs(special.jv(LINES, DEVIATION / RATE) * pole(ifs))
    order = np.argsort(ifs)[: np.sum(ifs <= highest)]
    return ifs[order], 20 * np.log10(gains[order])


@pytest.mark.parametrize("combined", [0, 1])
def test_every_replica_is_drawn_at_its_if_in_the_colour_of_its_gain(combined):
    dots = drawn(panels({"link.replicas": combined})[0], "replica")
    ifs, levels = np.hstack([replicas(offset, 500e3) for offset in CARRIERS])
    places = np.column_stack([np.repeat(CARRIERS, 10) / 1e6, ifs / 1e3])
    np.testing.assert_allclose(dots.get_offsets(), places)
    np.testing.assert_allclose(dots.get_array(), levels.clip(levels.max() - 30), atol=0.01)


def test_a_tones_replicas_are_drawn_as_high_as_the_carriers():
    every, direct, _ = panels({})
    ifs, _ = replicas(TONE, 485e3)
    np.testing.assert_allclose(drawn(every, "replica of a tone").get_ydata(), ifs / 1e3)
    np.testing.assert_allclose(drawn(direct, "tone").get_xydata(), [[4.04, 40]])


def test_the_combined_gain_is_the_sum_of_the_replicas_powers():
    totals = [10 * np.log10(np.sum(10 ** (replicas(f, 500e3)[1] / 10))) for f in CARRIERS]
    combined = drawn(panels({})[2], "replicas combined")
    np.testing.assert_allclose(combined.get_ydata(), totals, atol=0.01)


def test_a_single_tone_lo_makes_one_replica_of_each():
    changes = {"fmlo.deviation": 0, "link.carriers": [-70e3], "tones": [{"offset": 230e3}]}
    every, *_ = panels(changes)
    np.testing.assert_allclose(drawn(every, "replica").get_offsets(), [[-0.07, 70]])
    np.testing.assert_allclose(drawn(every, "replica of a tone").get_xydata(), [[0.23, 230]])
