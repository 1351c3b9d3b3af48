# SPDX-License-Identifier: GPL-3.0-or-later
"""Transmitter, simulated channel, receiver and BER meter together."""

import gc

import numpy as np
import pytest
from gnuradio import blocks, gr, rydberg

from support.harness import feed, simulate
from support.reference import ebn0_db_of

QUICK = {
    "fmlo": {"deviation": 1e6, "rate": 100e3},
    "detector": {"sample_rate": 250e3, "noise": 1e-3},
    "link": {"carriers": [-510e3, 225e3], "payload_bits": 500, "ebn0": 14},
}


def counts_of(setup, *chain, frames, seed=0):
    top = gr.top_block()
    receiver, meter = rydberg.receiver(setup), rydberg.ber_meter(setup, seed, frames)
    top.connect(*chain, receiver)
    top.msg_connect(receiver, "frames", meter, "frames")
    top.run()
    return meter.counts()


def link_counts(setup, frames, simulator="auto"):
    channel = rydberg.simulated_channel(setup, simulator=simulator)
    return counts_of(setup, rydberg.transmitter(setup, frames=frames), channel, frames=frames)


@pytest.mark.parametrize("simulator", ["folded", "wideband"])
@pytest.mark.parametrize("gap", [0, 77])
def test_a_finite_link_ends_and_keeps_its_last_frame(simulator, gap):
    counts = link_counts(rydberg.load_setup(QUICK, {"link.gap_bits": gap}), 3, simulator)
    assert counts == [rydberg.BitErrors(f, frames=3, bits=1500) for f in (-510e3, 225e3)]


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"fmlo.deviation": 320e6},
        {"detector.bandwidth": 100e3, "detector.adc_range": 2, "detector.adc_bits": 12},
        {"atoms.response": [{"frequency": 0, "gain": 2}, {"frequency": 2e5, "gain": 0.5}]},
    ],
    ids=["preset", "320 MHz", "ADC", "measured response"],
)
def test_the_link_has_the_ebn0_that_the_setup_names(changes):
    counts = link_counts(rydberg.load_setup("seven-carriers", {**changes, "link.ebn0": 2}), 3)
    assert [count.frames for count in counts] == [3] * 7
    assert ebn0_db_of(np.mean([count.ber for count in counts])) == pytest.approx(2, abs=0.4)


def test_a_single_tone_lo_is_the_conventional_receiver():
    setup = rydberg.load_setup(QUICK, {"fmlo.deviation": 0, "link.carriers": [-40e3]})
    assert link_counts(setup, 2) == [rydberg.BitErrors(-40e3, frames=2, bits=1000)]


def test_the_meter_counts_lost_frames_in_the_middle_and_at_the_end():
    samples = simulate(QUICK, round(3.2 * 250e3))  # four frames of 0.76 s
    samples[200_000:290_000] = 1  # the second preambles, whole: a part of one is still found
    counts = counts_of(QUICK, feed(samples), frames=6)
    assert [(c.frames, c.lost_frames, c.bit_errors) for c in counts] == [(3, 3, 0)] * 2


def test_the_meter_sees_other_bits_as_errors():
    counts = counts_of(QUICK, feed(simulate(QUICK, 420_000, seed=1)), frames=2, seed=2)
    assert [count.ber for count in counts] == pytest.approx([0.5, 0.5], abs=0.06)


def test_one_seed_gives_one_record():
    first, again, other = (simulate(QUICK, 20_000, seed=seed) for seed in (5, 5, 6))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_the_receiver_streams_the_llrs_of_its_frames():
    top, receiver = gr.top_block(), rydberg.receiver(QUICK)
    llrs, symbols, sink = blocks.vector_sink_f(), blocks.vector_sink_c(), rydberg.frame_sink()
    top.connect(rydberg.transmitter(QUICK, frames=1), rydberg.simulated_channel(QUICK), receiver)
    top.connect((receiver, 0), llrs)
    top.connect((receiver, 1), symbols)
    top.msg_connect(receiver, "frames", sink, "frames")
    top.run()
    assert np.array_equal(llrs.data(), np.concatenate([frame.llrs for frame in sink.frames]))
    assert [tag.offset for tag in llrs.tags()] == [0, 500]
    assert np.abs(np.real(symbols.data())).mean() == pytest.approx(1, abs=0.05)


def test_a_meter_needs_no_reference(capsys):
    top, receiver = gr.top_block(), rydberg.receiver("seven-carriers")
    source = rydberg.transmitter("seven-carriers", frames=1)
    top.connect(source, rydberg.simulated_channel("seven-carriers"), receiver)
    top.msg_connect(receiver, "frames", rydberg.ber_meter("seven-carriers", report=True), "frames")
    gc.collect()
    top.run()
    assert capsys.readouterr().out.count("1 frames, 0 lost") == 7
