# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver on gains that move, beside one that knows them."""

import functools
import itertools

import numpy as np
import pytest
from gnuradio import gr, rydberg
from gnuradio.rydberg.link.traffic import link_traffic

from support.harness import receive
from support.moving import SPREAD, STEADY, MovingLink, Score

# Four or five replicas, which are quick to make
SMALL = {"sample_rate": 500e3, "highest_if": 245e3}
QAM = {"symbol_rate": 4000, "carriers": SPREAD[3:6]}
CASES = {
    "steady": ({}, {}),
    "linewidth": ({"linewidth": 1}, {}),
    "wander": ({"wander": 1e-3}, {"carriers": SPREAD[1:6]}),
    "fading": ({"rician": 10}, {}),
    "qpsk": ({"linewidth": 0.3, "wander": 3e-5}, QAM | {"modulation": "qpsk"}),
    "16qam": ({"linewidth": 0.1, "wander": 3e-5}, QAM | {"modulation": "16qam", "ebn0_db": 9}),
    "64qam": ({"linewidth": 0.02, "wander": 3e-5}, QAM | {"modulation": "64qam", "ebn0_db": 13}),
}


def link_with(faults, **settings):
    return MovingLink(STEADY | SMALL | faults, **{"frames": 2, **settings})


def score(link, samples=None, changes=None):
    setup = rydberg.load_setup(link.setup(), changes)
    found = receive(setup, link.record() if samples is None else samples)
    return Score().add(link, itertools.chain(*found))


@functools.cache
def scored(case):
    faults, settings = CASES[case]
    return score(link_with(faults, **settings))


@pytest.mark.parametrize("case", CASES)
def test_it_is_near_a_receiver_that_knows_the_channel(case):
    result = scored(case)
    assert result.lost == result.false == 0
    # Only a fade to under half of the mean leaves any doubt.
    assert all(e.min() < e.mean() / 2 for frame, *_, e in result.found if frame.cycle_slip)
    assert result.loss_db() < 0.4
    assert np.abs(result.ebn0_errors_db()).max() < 0.6
    assert abs(result.ebn0_errors_db().mean()) < 0.15
    frames = [frame for frame, *_ in result.found]
    assert not any(frame.interference for frame in frames)
    assert {frame.tracked for frame in frames} == {case != "steady"}


@pytest.mark.parametrize("case", ["wander", "fading", "16qam"])
def test_llrs_mean_what_they_say(case):
    frames, errors, *_ = zip(*scored(case).found, strict=True)
    claimed = sum(np.sum(1 / (1 + np.exp(np.minimum(np.abs(f.llrs), 50)))) for f in frames)
    assert sum(errors) == pytest.approx(claimed, rel=0.25)


def test_the_evm_is_the_noise_where_errors_are_few():
    for frame, *_, esn0 in scored("64qam").found:
        assert frame.evm == pytest.approx(esn0.mean() ** -0.5, rel=0.08)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("linewidth", "settings"),
    [
        (20, {}),
        (4, QAM | {"modulation": "qpsk"}),
        (30, QAM | {"modulation": "16qam", "ebn0_db": 9}),
    ],
)
def test_beyond_the_links_end_frames_are_found_and_flagged(linewidth, settings):
    result = score(link_with({"linewidth": linewidth}, **settings))
    assert result.lost <= 1
    assert result.false == result.slipped(flagged=False) == 0
    assert result.slipped(flagged=True) > 0


@pytest.mark.slow
def test_at_the_combs_edge_the_gains_are_followed_through_zero():
    edge = [126e3 * line + 30e3 + 7e3 * k for k, line in enumerate((2460, -2480, 2490))]
    result = score(link_with({"wander": 3e-3}, carriers=edge, ebn0_db=10, frames=3))
    assert sum(esn0.min() < 0.1 * esn0.mean() for *_, esn0 in result.found) >= 6
    assert result.lost == result.slipped(flagged=False) == 0
    assert result.slipped(flagged=True) <= 1


def test_qam_is_tracked_when_its_preamble_looks_steady():
    result = score(link_with({"linewidth": 1.5}, **QAM, modulation="16qam", ebn0_db=9, frames=4))
    assert result.lost == result.flagged == result.slipped(flagged=False) == 0


@pytest.mark.slow
def test_the_next_preamble_and_pilots_each_settle_cycle_slips():
    def doubtful(**settings):
        link = link_with(
            {"linewidth": 5.5}, carriers=SPREAD[3:4], symbols=600, frames=8, **settings
        )
        result = score(link)
        assert result.lost == result.slipped(flagged=False) == 0
        return result.flagged

    assert doubtful(gap=40) >= doubtful() + 3
    assert doubtful(gap=40, pilot_spacing=10) == 0


@pytest.mark.slow
def test_a_strong_carrier_repairs_a_weak_ones_cycle_slips():
    link = link_with({"linewidth": 12}, carriers=SPREAD[3:5], ebn0_db=(5, 15), gap=40, frames=3)
    samples = link.record()
    alone = score(link, samples, {"link.carriers": SPREAD[3:4]})
    assert alone.slipped(flagged=True) >= 2
    both = score(link, samples)
    assert both.lost == both.slipped(flagged=False) == 0
    assert both.flagged <= 1


def test_phase_noise_is_no_interferer_when_there_is_hardly_any_noise():
    result = score(link_with({"linewidth": 1}, carriers=SPREAD[3:5], ebn0_db=50))
    assert [errors for _, errors, *_ in result.found] == [0] * 4


@pytest.mark.slow
def test_a_frame_is_flagged_if_the_tracker_strays():
    # An interferer that wanders out of its null, and a wander that is too fast to follow
    tone = {"offset": -113.369e6, "amplitude": 0.005}
    for changes in (
        {"tones": [tone], "bench.deviation_wander": 3e-4},
        {"bench.deviation_wander": 0.01, "bench.deviation_wander_width": 5},
    ):
        setup = rydberg.load_setup("16qam", changes | {"link.modulation": "qpsk"})
        setup = rydberg.load_setup(setup, {"link.payload_bits": 3000})
        top, receiver = gr.top_block(), rydberg.receiver(setup)
        sink, sent = rydberg.frame_sink(), link_traffic(setup.link, 0)
        top.connect(rydberg.transmitter(setup, 0, 8), rydberg.simulated_channel(setup), receiver)
        top.msg_connect(receiver, "frames", sink, "frames")
        top.run()
        worst = {False: 0, True: 0}
        for frame in sink.frames:
            wrong = np.mean(sent[frame.carrier].payloads[:8] != frame.bits, axis=1).min()
            worst[frame.cycle_slip] = max(worst[frame.cycle_slip], wrong)
        assert worst[False] < 0.05 < worst[True]


def test_a_drift_is_followed_on_top_of_phase_noise():
    link = link_with({"linewidth": 1}, carriers=SPREAD[3:6], drift=10, ebn0_db=7)
    result = score(link, changes={"link.max_drift": 10, "link.max_offset": 30})
    assert result.lost == result.flagged == result.slipped(flagged=False) == 0
    assert result.loss_db() < 0.6


def test_a_single_tone_lo_is_tracked_too():
    faults = {"deviation": 0, "linewidth": 0.3, "rician": 10}
    settings = {"modulation": "16qam", "ebn0_db": 10, "symbol_rate": 4000, "frames": 4}
    result = score(link_with(faults, carriers=(-20e3, 45e3), **settings))
    assert result.lost == result.flagged == 0
    assert result.loss_db() < 0.5


@pytest.mark.slow
def test_tracked_frames_do_not_depend_on_how_the_stream_is_cut():
    link = link_with({"linewidth": 8, "wander": 1e-3}, carriers=SPREAD[2:5], symbols=400)
    samples = link.record()
    whole, cut = ([*itertools.chain(*receive(link.setup(), samples, n))] for n in (None, 3001))
    assert len(whole) == 6
    assert all(np.array_equal(a.llrs, b.llrs) for a, b in zip(whole, cut, strict=True))
