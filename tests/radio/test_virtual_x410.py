# SPDX-License-Identifier: GPL-3.0-or-later
"""The virtual X410, through the stock gr-uhd blocks alone."""

import numpy as np
import pytest
from gnuradio import blocks, gr, uhd
from gnuradio.filter import fir_filter_ccc

from support.harness import RADIO
from support.reference import db, error_db, tone

RATE = 1.92e6


def ends(arguments=""):
    device, stream = f"{RADIO},{arguments}", uhd.stream_args("fc32", channels=[0])
    return uhd.usrp_sink(device, stream, ""), uhd.usrp_source(device, stream)


def loop(samples, arguments, prepare=lambda sink, source: None):
    """Return what is heard from the moment at which the samples are sent."""
    sink, source = ends(arguments)
    start = uhd.time_spec(np.ceil(sink.get_time_now().get_real_secs()) + 1)
    for end in (sink, source):
        end.set_samp_rate(RATE)
        end.set_center_freq(1e9)
        end.set_start_time(start)
    prepare(sink, source)
    top, heard = gr.top_block(), blocks.vector_sink_c()
    top.connect(blocks.vector_source_c(samples), sink)
    top.connect(source, blocks.head(gr.sizeof_gr_complex, len(samples)), heard)
    top.run()
    return np.array(heard.data())


@pytest.mark.parametrize(
    ("arguments", "wanted", "given"),
    [
        ("", 20e6, 20.48e6),
        ("", 1e9, 245.76e6),
        ("", 1, 245.76e6 / 1020),
        ("master_clock_rate=250e6", 25e6, 25e6),
        ("fpga=CG_400", 20e6, 491.52e6),
        ("product=x310", 30e6, 200e6 / 7),
        ("product=x440,fpga=X4_400", 20e6, 368.64e6),
        ("product=b210", 26e6, 26e6),
    ],
)
def test_rates(arguments, wanted, given):
    for end in ends(arguments):
        end.set_samp_rate(wanted)
        assert end.get_samp_rate() == pytest.approx(given)


def test_gains_and_antennas():
    sink, source = ends()
    assert set(sink.get_antennas()) == {"TX/RX0", "CAL_LOOPBACK"}
    assert set(source.get_antennas()) == {"TX/RX0", "CAL_LOOPBACK", "RX1", "TERMINATION"}
    for frequency, highest in ((100e6, 38), (1e9, 60)):
        source.set_center_freq(frequency)
        source.set_gain(70)
        assert source.get_gain() == highest


def test_loss_gain_and_delay():
    sent = np.random.default_rng(0).uniform(-0.5, 0.5, 40_000).view(complex)
    heard = loop(sent, "noise=0,loss=26,delay=1e-3", lambda sink, _: sink.set_gain(20))
    assert not heard[:1920].any()
    assert error_db(heard[1920:], 10 ** (-6 / 20) * sent[:-1920]) < -70


def test_frequency_offset():
    heard = loop(np.full(19_200, 0.5), "noise=0,loss=0,frequency_offset=1500")
    assert error_db(heard / heard[0], tone(1500, RATE, len(heard))) < -70


def test_noise():
    assert db(np.std(loop(np.zeros(50_000), "noise=0.01"))) == pytest.approx(-40, abs=0.1)


def test_i_and_q_clip_on_their_own():
    heard = loop(np.full(1000, 3 - 0.5j), "noise=0,loss=20")
    assert heard == pytest.approx(0.1 - 0.05j, abs=1e-4)


@pytest.mark.parametrize(
    ("tx", "rx", "level"),
    [
        ("CAL_LOOPBACK", "CAL_LOOPBACK", 0.5),
        ("CAL_LOOPBACK", "RX1", 0),
        ("TX/RX0", "TERMINATION", 0),
    ],
)
def test_the_antennas_decide_what_is_heard(tx, rx, level):
    def prepare(sink, source):
        sink.set_antenna(tx)
        source.set_antenna(rx)

    assert loop(np.full(1000, 0.5), "noise=0,loss=0", prepare) == pytest.approx(level, abs=1e-4)


@pytest.mark.parametrize(("paced", "breaks"), [("yes", True), ("patient", False)])
def test_only_a_strictly_paced_radio_overflows_when_it_is_not_read(paced, breaks):
    device = f"type=virtual_x410,paced={paced},buffer=0.001"
    source = uhd.usrp_source(device, uhd.stream_args("fc32"))
    source.set_samp_rate(245.76e6)
    # No computer runs this filter at that rate.
    top, sink, slow = gr.top_block(), blocks.vector_sink_c(), fir_filter_ccc(1, [1j] * 1000)
    top.connect(source, blocks.head(gr.sizeof_gr_complex, 200_000), slow, sink)
    top.run()
    stamps = [tag for tag in sink.tags() if str(tag.key) == "rx_time"]
    assert (len(stamps) > 1) == breaks


def heard_across_an_underflow(arguments, timed=True, stream_args=""):
    """Return the level from 0 to 50 ms and from 300 to 350 ms, with a stall at 100 ms."""
    device = f"{RADIO},loss=0,noise=0,underflow_at=0.1,{arguments}"
    sink = uhd.usrp_sink(device, uhd.stream_args("fc32", args=stream_args), "")
    source = uhd.usrp_source(device, uhd.stream_args("fc32"))
    for end in (sink, source):
        end.set_samp_rate(RATE)
    sink.set_output_multiple(1024)
    if timed:
        sink.set_start_time(uhd.time_spec(sink.get_time_now().get_real_secs() + 1))
    top, heard = gr.top_block(), blocks.vector_sink_c()
    top.connect(blocks.vector_source_c([0.5] * 1000, True), blocks.head(8, 800_000), sink)
    top.connect(source, blocks.head(8, round(0.35 * RATE)), heard)
    top.run()
    levels = np.abs(heard.data()).reshape(7, -1).mean(axis=1)
    return levels[0], levels[-1]


@pytest.mark.parametrize("stream_args", ["", "streamer=replay_buffered"])
def test_a_stock_timed_flowgraph_is_silent_for_good_after_an_underflow(stream_args):
    heard = heard_across_an_underflow("", stream_args=stream_args)
    assert heard == pytest.approx((0.5, 0), abs=1e-3)


@pytest.mark.parametrize(("arguments", "timed"), [("catch_up=yes", True), ("", False)])
def test_it_resumes_if_it_is_not_timed_or_the_radio_catches_up(arguments, timed):
    assert heard_across_an_underflow(arguments, timed) == pytest.approx((0.5, 0.5), abs=1e-3)


def test_an_image_with_no_dram_refuses_to_buffer_there():
    stream = uhd.stream_args("fc32", args="streamer=replay_buffered")
    with pytest.raises(RuntimeError, match="No Replay block"):
        uhd.usrp_sink(f"{RADIO},fpga=CG_400", stream, "").start()
