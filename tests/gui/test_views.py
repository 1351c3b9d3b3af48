# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks that make curves for the Qt vector sink, and the settings that sliders move."""

import os

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, pdu, rydberg
from scipy.special import erfc

from support.harness import feed, through
from support.reference import Scene

PLAIN = {"fmlo": {"deviation": 1e6, "rate": 100e3}, "link": {"carriers": [25e3, 310e3]}}


def curves(view, port, messages, count, points, answers):
    """Return a view's first so many answers to messages, as [answer, output, point]."""
    top, sinks = gr.top_block(), [blocks.vector_sink_f(points) for _ in range(count)]
    # A block that hands on what is posted to it, and never ends
    relay = pdu.pdu_lambda(lambda message: message, "RAW")
    top.msg_connect(relay, "pdu", view, port)
    for number, sink in enumerate(sinks):
        top.connect((view, number), blocks.head(4 * points, 2 * answers), sink)
    top.start()
    for message in messages:
        relay.message_port_pub(pmt.intern("pdu"), message)
    while any(sink.nitems_read(0) < 2 * answers for sink in sinks):
        os.sched_yield()
    top.stop()
    top.wait()
    made = np.array([np.reshape(sink.data(), (answers, 2, points)) for sink in sinks])
    assert np.array_equal(made[:, :, 0], made[:, :, 1])  # the Qt sink draws the second of a pair
    return made[:, :, 0].transpose(1, 0, 2)


def frame(carrier, time, snr):
    numbers = ("combined_snr", "frequency_offset", "clock_error", "bit_clock_error")
    facts = {
        "carrier": carrier,
        "time": time,
        "combined_replicas": 1,
        **dict.fromkeys(numbers, 0.0),
    }
    facts |= {name: np.float32(snr) for name in ("snr", "gain", "noise")}
    return pmt.cons(pmt.to_pmt(facts), pmt.init_f32vector(1, [1]))


def test_the_spectrum_is_a_density_with_each_carriers_replicas_marked():
    noise = np.random.default_rng(1).normal(0, 0.01, 300_000)
    tone = 0.1 * np.cos(2 * np.pi * 0.075 * np.arange(len(noise)))
    view = rydberg.replica_spectrum(PLAIN, points=1000)
    whole, first, second = (made[0] for made in through(view, noise + tone, outputs=3, dtype="f4"))
    ifs, density = np.arange(1000) * 1e6 / 8192, 10 ** (whole / 10)
    assert np.mean(density[ifs < 70e3]) == pytest.approx(2 * 0.01**2 / 1e6, rel=0.05)
    assert np.sum(density[abs(ifs - 75e3) < 1e3]) * ifs[1] == pytest.approx(0.1**2 / 2, rel=0.01)
    for marked, replicas in ((first, [25e3, 75e3]), (second, [10e3, 90e3, 110e3])):
        inside = np.abs(ifs[:, None] - replicas).min(axis=1) <= 675
        assert np.array_equal(marked[inside], whole[inside])
        assert marked[~inside].max() < -300


def test_more_carriers_than_a_sink_has_curves_share_them():
    setup = {**PLAIN, "link": {"carriers": [5e3 + 3e3 * k for k in range(12)]}}
    noise = np.random.default_rng(1).normal(0, 0.01, 300_000)
    made = through(rydberg.replica_spectrum(setup), noise, outputs=10, dtype="f4")
    assert [round(made[1][0][round(f * 8192e-6)]) > -200 for f in (5e3, 8e3, 32e3)] == [1, 0, 1]


def test_the_snr_profile_follows_each_carrier_and_drops_a_silent_one():
    frames = [frame(1, 0.1, [10, 1, 0.1, 5]), frame(0, 1.8, [100]), frame(0, 3.6, [1000, 1])]
    made = curves(rydberg.snr_profile(PLAIN, 3), "frames", frames, 2, 3, answers=3)
    assert made[1] == pytest.approx(np.array([[20, -300, -300], [10, 0, -10]]), abs=1e-5)
    assert made[2] == pytest.approx(np.array([[30, 0, -300], [-300] * 3]), abs=1e-5)


def test_the_ber_history_scrolls_and_passes_over_a_foreign_message():
    readings = [pmt.to_pmt(("ber", 0))] + [
        pmt.cons(pmt.intern("ber"), pmt.from_double(ber)) for ber in (0.1, 0.01, 0, 0.001)
    ]
    made = curves(rydberg.ber_history(3, 1e-6), "ber", readings, 1, 3, answers=4)
    assert made[1, 0] == pytest.approx([-300, -1, -2])
    assert made[3, 0] == pytest.approx([-2, -6, -3])


def test_the_rf_spectrum_keeps_candidates_apart_and_outlasts_a_skipped_window():
    def tone(candidates, amplitude):
        sure = {"frequency": candidates[0], "amplitude": amplitude, "candidates": candidates}
        return {**sure, "ambiguous": len(candidates) > 1}

    tones = [tone([980.0], 0.1), tone([979.0], 0.01), tone([1000.0, 1021.0, 5e3, 5.0], 0.01)]
    windows = [{"tones": tones}, {"tones": [], "error": "skipped"}, {"tones": [tone([1e3], 1.0)]}]
    view = rydberg.rf_spectrum(center=1000, span=40, points=5)
    made = curves(view, "detections", map(pmt.to_pmt, windows), 2, 5, answers=2)
    assert made[0].tolist() == [[-20, -300, -300, -300, -300], [-300, -300, -40, -300, -40]]
    assert made[1, 0].tolist() == [-300, -300, 0, -300, -300]


def test_the_receivers_third_output_is_the_direct_replica_alone():
    scene = Scene(carriers=(1.025e6,), sample_rate=500e3, frames=2, ebn0_db=6)
    top, sinks = gr.top_block(), [blocks.vector_sink_c() for _ in range(2)]
    source, receiver, frames = (
        feed(scene.record()),
        rydberg.receiver(scene.setup()),
        rydberg.frame_sink(),
    )
    top.connect(source, receiver)
    top.connect((receiver, 1), sinks[0])
    top.connect((receiver, 2), sinks[1])
    top.msg_connect(receiver, "frames", frames, "frames")
    top.run()
    sent = 1 - 2.0 * np.concatenate(scene.payloads[0])
    combined, direct = (1 / np.var(np.array(sink.data()) - sent) for sink in sinks)
    assert combined == pytest.approx(10**0.6, rel=0.1)
    assert direct == pytest.approx(np.mean([f.snr[0] for f in frames.frames]), rel=0.1)
    assert direct < 0.7 * combined


def test_a_ber_window_forgets_earlier_frames():
    setup = rydberg.load_setup(PLAIN, {"link.ebn0": 0, "detector.noise": 0.001})
    top, receiver, frames = gr.top_block(), rydberg.receiver(setup), rydberg.frame_sink()
    top.connect(rydberg.transmitter(setup, frames=2), rydberg.simulated_channel(setup), receiver)
    top.msg_connect(receiver, "frames", frames, "frames")
    readings = {}
    for window in (0, 1, 2):
        meter, readings[window] = rydberg.ber_meter(setup, window=window), []
        meter.message_port_pub = lambda _, pair, kept=readings[window]: kept.append(
            pmt.to_double(pmt.cdr(pair))
        )
        top.msg_connect(receiver, "frames", meter, "frames")
    top.run()
    single = np.array(readings[1])
    assert single == pytest.approx([erfc(1) / 2] * 4, rel=0.3)
    assert readings[0] == pytest.approx(np.cumsum(single) / [1, 2, 3, 4])
    assert readings[2][1:] == pytest.approx((single[1:] + single[:-1]) / 2)


@pytest.mark.parametrize("simulator", ["folded", "wideband"])
def test_moved_tones_are_those_of_a_setup_that_has_them_there(simulator):
    def record(offsets, moved=None):
        fm = {"fm_deviation": 300e3, "fm_rate": 90e3}  # wide enough to be a sum of lines
        tones = [{"offset": offsets[0], **fm}, {"offset": offsets[1]}]
        channel = rydberg.simulated_channel({"fmlo": PLAIN["fmlo"], "tones": tones}, 0, simulator)
        channel.set_tone_offsets(moved)
        top, sink = gr.top_block(), blocks.vector_sink_f()
        top.connect(channel, blocks.head(4, 5000), sink)
        top.run()
        return np.array(sink.data())

    wanted = record([-111e3, 432e3])
    assert np.abs(record([123e3, 5e3], [-111e3, "432 kHz"]) - wanted).max() < 2e-5
    assert np.abs(record([123e3, 5e3]) - wanted).max() > 1e-3


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: rydberg.replica_spectrum(PLAIN, 5000), "power of two"),
        (lambda: rydberg.replica_spectrum(PLAIN, 1024, 600), "points"),
        (lambda: rydberg.replica_spectrum("single-tone"), "no link section"),
        (lambda: rydberg.snr_profile(PLAIN, 0), "replicas"),
        (lambda: rydberg.ber_history(floor=0), "floor"),
        (lambda: rydberg.rf_spectrum(span=-1), "span"),
        (lambda: rydberg.ber_meter(PLAIN, window=-1), "window"),
        (lambda: rydberg.simulated_channel("two-tones").set_tone_offsets([1]), "each of 2 tones"),
        (lambda: rydberg.simulated_channel("single-tone").set_tone_offsets([np.nan]), "finite"),
    ],
)
def test_bad_settings_are_refused_by_name(make, cause):
    with pytest.raises(rydberg.RydbergError, match=cause):
        make()


def test_a_curve_may_be_left_out():
    noise = np.random.default_rng(1).normal(0, 0.01, 300_000)
    assert through(rydberg.replica_spectrum(PLAIN), noise, dtype="f4").shape == (2, 2048)
    made = curves(rydberg.rf_spectrum(points=5), "detections", [pmt.to_pmt({"tones": []})], 1, 5, 1)
    assert made.max() == -300
