# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks that drive a USRP, against the virtual one."""

from unittest import mock

import numpy as np
import pytest
from gnuradio import blocks, gr, rydberg, uhd
from gnuradio.rydberg.radio import network, receive, usrp
from scipy import signal, special

from support.harness import RADIO, execute
from support.reference import db, error_db, line, tone

WIRE = f"{RADIO},loss=0,noise=0"
TONES = {
    "fmlo": {"center": 2e9, "deviation": 300e3, "rate": 100e3},
    "tones": [{"offset": 230e3, "amplitude": 0.25}],
}


def sent(setup, heard_for, channels=(0,), device=WIRE, **settings):
    """Return the block, and what a second streamer hears of each channel."""
    top = gr.top_block()
    radio = rydberg.usrp_transmitter(setup, device, channels=channels, **settings)
    has_input = rydberg.load_setup(setup).link and settings.get("send") != "fmlo"
    top.connect(*([rydberg.transmitter(setup)] if has_input else []), radio)
    source, heard = uhd.usrp_source(device, uhd.stream_args("fc32", channels=list(channels))), []
    source.set_samp_rate(radio.sample_rate)
    count = round(heard_for * radio.sample_rate)
    for place in range(len(channels)):
        source.set_center_freq(radio.center, place)
        heard.append(blocks.vector_sink_c())
        top.connect((source, place), blocks.head(gr.sizeof_gr_complex, count), heard[-1])
    top.run()
    return radio, np.array([sink.data() for sink in heard])


@pytest.mark.parametrize("device", [WIRE, WIRE + ",master_clock_rate=250e6"])
@pytest.mark.parametrize("deviation", [1e6, 10e6, 80e6])
def test_the_rate_is_the_clock_over_the_largest_even_divisor_that_fits(device, deviation):
    setup = {"fmlo": {"deviation": deviation, "rate": 100e3}}
    levels = np.abs(special.jv(np.arange(2000), deviation / 100e3))
    span = 2 * 100e3 * (np.flatnonzero(levels > levels.max() / 1000)[-1] + 1)
    clock = 250e6 if "250" in device else 245.76e6
    offered = [clock / ratio for ratio in (1, *range(2, 256, 2))]
    radio = rydberg.usrp_transmitter(setup, device, "fmlo")
    assert radio.sample_rate == pytest.approx(min(r for r in offered if 0.8 * r >= span))
    assert radio.gains() == [0]


def test_the_sum_is_made_for_the_rate_that_the_radio_took():
    with pytest.warns(rydberg.RydbergWarning, match="no rate of 5 MHz; using 5.0155"):
        radio, (heard,) = sent(TONES, 0.02, sample_rate=5e6, seconds=0.1)
    scale, rate = 0.8 / 1.25, 245.76e6 / 49
    for m in range(-5, 6):
        wanted = scale * abs(special.jv(m, 3))
        assert abs(line(heard, m * 100e3, rate)) == pytest.approx(wanted, rel=2e-3)
    assert abs(line(heard, 230e3, rate)) == pytest.approx(scale * 0.25, rel=1e-3)
    assert (radio.center, radio.underflows()) == (2e9, 0)


def test_carriers_alone_are_centred_and_never_clip():
    link = {
        "carriers": [9.03e6, 9.11e6],
        "bit_rate": 10e3,
        "amplitude": [0.5, 0.25],
        "rolloff": 0.1,
    }
    setup = {"fmlo": {"deviation": 10e6, "rate": 100e3}, "link": link}
    radio, (heard,) = sent(setup, 1, send="carriers", seconds=1)
    assert (radio.center, radio.sample_rate) == (4.5091e9, pytest.approx(245.76e6 / 1020))
    assert 0.5 < np.abs(heard).max() <= 0.8
    f, power = signal.welch(heard, radio.sample_rate, nperseg=1024, return_onesided=False)
    first, second = (power[np.abs(f - place) < 7e3].sum() for place in (-70e3, 10e3))
    assert first / second == pytest.approx(4, rel=0.02)
    assert first + second == pytest.approx(power.sum(), rel=1e-3)


def test_two_channels_start_on_the_same_sample():
    radio, heard = sent(TONES, 0.6, channels=(1, 2), seconds=0.01)
    first, second = (np.flatnonzero(channel) for channel in heard)
    assert np.array_equal(first, second)
    time = np.arange(len(first)) / radio.sample_rate
    assert time[-1] == pytest.approx(0.01, rel=1e-3)
    assert error_db(heard[0, first], 0.8 * np.exp(3j * np.sin(2 * np.pi * 100e3 * time))) < -80
    assert error_db(heard[1, first], 0.8 * np.exp(2j * np.pi * 230e3 * time)) < -70
    assert not radio.started_late()


@pytest.mark.parametrize("stream_args", ["", "streamer=none"])
def test_after_an_underflow_each_sample_keeps_its_time(stream_args):
    device = "type=virtual_x410,loss=0,noise=0,underflow_at=0.1,gap=0.02"
    radio, (heard,) = sent(
        TONES, 1.6, device=device, send="fmlo", seconds=1.2, stream_args=stream_args
    )
    heard = heard[np.flatnonzero(heard)[0] :][: round(1.2 * radio.sample_rate)]
    time = np.arange(len(heard)) / radio.sample_rate
    (gap,) = radio.gaps()
    assert (gap["cause"], radio.underflows(), radio.in_dram) == ("underflow", 1, not stream_args)
    assert 0.07 < gap["time"] < 0.10001
    outside = (time < gap["time"] - 1e-9) | (time > gap["time"] + gap["duration"])
    assert outside[-1]
    assert not heard[(time > 0.1001) & (time < gap["time"] + gap["duration"] - 1e-5)].any()
    wanted = 0.8 * np.exp(3j * np.sin(2 * np.pi * 100e3 * time))
    assert error_db(heard[outside], wanted[outside]) < -80


@pytest.mark.parametrize("stream_args", ["", "streamer=none"])
def test_a_signal_that_ends_with_its_input_is_played_to_its_last_sample(stream_args):
    setup = {"fmlo": TONES["fmlo"], "link": {"carriers": [30e3], "bit_rate": 10e3}}
    top = gr.top_block()
    radio = rydberg.usrp_transmitter(setup, WIRE, "carriers", stream_args=stream_args)
    top.connect(blocks.vector_source_c([1] * 777), radio)
    top.run()
    assert radio.seconds_sent() == pytest.approx(777 / rydberg.baseband_rate(setup), abs=1e-5)
    assert radio.gaps() == []


@pytest.mark.parametrize("stream_args", ["", "streamer=none"])
def test_a_transmitter_goes_on_after_a_lock(stream_args):
    top = gr.top_block()
    radio = rydberg.usrp_transmitter(TONES, WIRE, seconds=5, stream_args=stream_args)
    top.connect(radio)
    top.start()
    while radio.seconds_sent() < 0.1:
        pass
    top.lock()
    top.unlock()
    top.wait()
    assert (radio.seconds_sent(), radio.gaps()) == (pytest.approx(5), [])


def test_a_sink_that_outlives_its_flowgraph_can_still_report():
    script = f"""
import gc, pmt
from gnuradio import gr, rydberg
radio, top = rydberg.usrp_transmitter({TONES}, "{WIRE},fpga=CG_400", seconds=0.01), gr.top_block()
sink = radio._sink
top.connect(radio)
top.run()
del radio, top
gc.collect()
sink.message_port_pub(pmt.intern("async_msgs"), pmt.PMT_NIL)
"""
    assert execute("python3", "-c", script).returncode == 0


def received(radio, count):
    top, sink = gr.top_block(), blocks.vector_sink_f()
    top.connect(radio, blocks.head(gr.sizeof_float, count), sink)
    top.run()
    return np.array(sink.data())


@pytest.mark.parametrize("level", [0, 0.5])
@pytest.mark.parametrize("offset", [0, 17, -900])
def test_the_if_comes_back_down_whatever_the_oscillators_error(offset, level):
    waves = 0.1 * tone(31e3, 1e6, 300_000) + 0.01j * tone(377e3, 1e6, 300_000)
    (level + waves.real).astype("f4").tofile("detector")
    device = f"{WIRE},detector=detector,detector_center=25e6,frequency_offset={offset}"
    heard = received(rydberg.usrp_receiver(TONES, device, 25e6), 250_000)[20_000:]
    assert db(2 * line(heard, 31e3, 1e6)) == pytest.approx(-20, abs=0.05)
    assert db(2 * line(heard, 377e3, 1e6)) == pytest.approx(-40, abs=0.1)
    assert np.std(heard) == pytest.approx(np.std(waves.real), rel=0.005)


@pytest.mark.parametrize(
    ("offset", "gap"), [(17, 0.5515), (100, 0.404), (100, 0.3515), (-900, 0.01)]
)
def test_the_oscillator_is_held_over_a_gap(offset, gap):
    (0.5 + 0.1 * tone(31e3, 1e6, 1_000_000).real).astype("f4").tofile("detector")
    device = f"{WIRE},detector=detector,frequency_offset={offset},overflow_at=0.2,gap={gap}"
    heard = received(rydberg.usrp_receiver(TONES, device, 10e6), 900_000)
    end = round((0.2 + gap) * 1e6)
    for part in (heard[194_000:199_000], heard[end + 1000 : end + 6000]):
        assert db(2 * line(part, 31e3, 1e6)) == pytest.approx(-20, abs=0.1)


def test_a_model_that_reaches_dc_gives_its_real_part():
    """No such model is here, so a stock source stands in for the one that UHD would open."""

    class stand_in(blocks.vector_source_c):
        def get_samp_rate(self):
            return 1e6

    samples = np.random.default_rng(0).standard_normal(2000).astype("f4").view("c8")
    with mock.patch.object(receive, "open_source", return_value=stand_in(samples)) as opening:
        radio = rydberg.usrp_receiver(TONES, "type=usrp2", 0)
    assert opening.call_args.args[0].center == 0
    assert np.array_equal(received(radio, 1000), samples.real)


def test_a_loopback_gives_the_replicas_of_the_closed_form():
    radio = rydberg.usrp_loopback(TONES, WIRE, tx_gain=0, internal=True, seconds=0.05)
    heard = received(radio, 50_000)[1000:]
    for m in (0, 1, 2, 3, 4):
        f = 230e3 - m * 100e3
        wanted = 0.08 * special.jv(m, 3) / (1 + 1j * f / 126e3)  # 0.8 of a tenth of the LO
        assert db(line(heard, abs(f), 1e6)) == pytest.approx(db(wanted), abs=0.05)


def test_a_cabled_loopback_reminds_of_the_attenuator():
    with pytest.warns(rydberg.RydbergWarning, match="attenuator"):
        rydberg.usrp_loopback(TONES, WIRE)


def test_small_socket_buffers(tmp_path):
    (limits := tmp_path / "proc/sys/net/core").mkdir(parents=True)
    (limits / "rmem_max").write_text("212992\n")
    (limits / "wmem_max").write_text("25000000\n")
    network.warn_of_socket_buffers("transmit", tmp_path)
    network.warn_of_socket_buffers("receive", tmp_path / "absent")
    with pytest.warns(rydberg.RydbergWarning, match="212992 .* sysctl -w net.core.rmem_max="):
        network.warn_of_socket_buffers("receive", tmp_path)


@pytest.mark.parametrize(("device", "calls"), [("addr=none", 1), (WIRE, 0)])
def test_socket_buffers_are_checked_for_a_radio_on_the_network(device, calls):
    """UHD is a mock here, and finds nothing."""
    stand_in = mock.Mock(**{"usrp_sink.side_effect": RuntimeError("No devices found")})
    with (
        mock.patch.object(usrp, "uhd_for", return_value=stand_in),
        mock.patch.object(usrp, "warn_of_socket_buffers") as check,
        pytest.raises(rydberg.RydbergError, match="no USRP answers"),
    ):
        rydberg.usrp_transmitter(TONES, device)
    assert check.call_args_list == [mock.call("transmit")] * calls


def test_a_flowgraph_that_never_starts_is_given_up():
    script = """
import os, threading
from gnuradio.rydberg import RydbergError
from gnuradio.rydberg.radio import run_control
class stuck:
    start = threading.Event().wait
run_control._LONGEST_START = 0
try:
    run_control.run_live(stuck(), print)
except RydbergError as error:
    print(error, run_control.any_stuck())
"""
    said = execute("python3", "-c", script).stdout
    assert "has not started" in said
    assert said.endswith("True\n")
