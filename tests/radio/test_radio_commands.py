# SPDX-License-Identifier: GPL-3.0-or-later
"""tx and loopback on the virtual radio, what they report of losses, and what all refuse."""

import json
import signal
import subprocess
from pathlib import Path

import pytest
import sigmf
from gnuradio import rydberg
from gnuradio.rydberg.link.traffic import link_traffic

from support.harness import RADIO, command_json, execute, refusal

# Frames of 0.2 s. The first starts some 20 ms in.
QUICK = [
    *("--setup", "seven-carriers", "--set", "fmlo.deviation=1MHz", "--set", "link.bit_rate=2000"),
    *("--set", "link.carriers=[-0.48e6, 1.025e6]", "--set", "link.carrier_error=0"),
    *("--set", "link.preamble_bits=100", "--set", "link.payload_bits=300"),
]
# Opening it fails, so a refusal that names another cause came before that.
ABSENT = "--device", "type=virtual_x410,serial=none"


def loopback(arguments, *words):
    return command_json("loopback", "--device", f"{RADIO},{arguments}", *QUICK, *words)


@pytest.mark.slow
def test_the_papers_seven_carriers():
    result = command_json("loopback", "--device", "type=virtual_x410", "--seconds", 6)
    assert [(c["bits"], c["bit_errors"], c["lost_frames"]) for c in result["channels"]] == [
        (4500, 0, 0)
    ] * 7
    assert (result["underflows"], result["overflows"], result["sample_rate"]) == (0, 0, 30.72e6)


@pytest.mark.parametrize("words", [["--send", "both"], ["--internal"], ["--radio-channel", 3]])
def test_other_ways_round(words):
    result = loopback("loss=10,delay=0.002,frequency_offset=4", "--seconds", 0.5, *words)
    assert [(c["bits"], c["bit_errors"]) for c in result["channels"]] == [(600, 0)] * 2


@pytest.mark.slow
def test_a_weak_signal_has_errors_and_none_has_no_frames():
    weak = loopback("loss=60,noise=0.005", "--seconds", 2.1)["channels"]
    assert all(1e-3 < channel["ber"] < 0.2 for channel in weak)
    done = execute(
        "gr_rydberg", "loopback", "--device", f"{RADIO},loss=200", *QUICK, "--seconds", 1
    )
    assert done.stdout.count(" 0/4 ") == 2
    assert "No frame came back" in done.stdout


def test_clipping_is_told():
    words = "--device", f"{RADIO},loss=0", "--rx-gain", 20, *QUICK, "--seconds", 0.3
    assert "input clipped" in execute("gr_rydberg", "loopback", *words).stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "status"), [(["tx"], 0), (["loopback", "--seconds", "999"], 130)]
)
def test_ctrl_c_ends_with_the_results(words, status):
    with subprocess.Popen(
        ["gr_rydberg", *words, "--device", "type=virtual_x410", *QUICK, "--json"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert any(b"underflows" in line for line in process.stderr)
        process.send_signal(signal.SIGINT)
        result = json.loads(process.communicate()[0])
    assert (process.returncode, result["underflows"]) == (status, 0)
    assert not any(channel["lost_frames"] for channel in result.get("channels", []))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "streamer", "cause", "start", "length"),
    [
        ("overflow_at=0.5", "none", "overflow", 0.5, 0.05),
        ("overflow_at=0.55,gap=0.35", "replay_buffered", "overflow", 0.55, 0.35),
        ("overflow_at=0.5,gap=1e-4", "replay_buffered", "overflow", 0.5, 1e-4),
        ("underflow_at=0.45", "none", "underflow", 0.45, 0.05),
        ("underflow_at=0.45,gap=1e-4", "replay_buffered", "underflow", 0.45, 1e-4),
        ("underflow_at=0.55,gap=0.35", "replay_buffered", "underflow", 0.55, 0.35),
        ("underflow_at=0.55,gap=0.35,catch_up=yes", "none", "underflow", 0.55, 0.35),
        ("late_start=0.05", "none", "late start", 0, 0.05),
        ("late_start=0.05", "replay_buffered", "late start", 0, 0.05),
    ],
)
def test_only_the_frames_that_touch_a_gap_are_lost(arguments, streamer, cause, start, length):
    words = "--seconds", 1.5, "-o", "a", "--stream-args", f"streamer={streamer}"
    result = loopback(f"paced=patient,{arguments}", *words)
    assert (result["overflows"], result["underflows"]) == (
        cause == "overflow",
        cause == "underflow",
    )
    (gap,) = result["gaps"]
    # A receiver's time stamps are exact. A transmitter knows the start of a gap to a few of its
    # pieces, and needs time to restart, which depends on how busy the computer is.
    early, late = (1e-5, 1e-3) if cause == "overflow" else (0.04, 0.4)
    end = gap["time"] + gap["duration"]
    assert gap["cause"] == cause
    assert start - early <= gap["time"] <= start + 1e-5
    assert start + length - 1e-5 <= end <= start + length + late

    # Within the reach of a pulse of a gap's edge, a frame may or may not count as touched.
    spans = [[(c.start(n), c.end(n)) for n in range(7)] for c in sent_bits(0)]

    def clear_by(margin, carrier):
        frames = enumerate(spans[carrier])
        return {n for n, (a, b) in frames if b < gap["time"] - margin or a > end + margin}

    for carrier, channel in enumerate(result["channels"]):
        assert len(clear_by(0.01, carrier)) <= channel["frames"] <= len(clear_by(0, carrier))
        assert channel["frames"] + channel["lost_frames"] == 7
        assert (channel["false_frames"], channel["bit_errors"]) == (0, 0)

    record = sigmf.sigmffile.fromfile("a.sigmf-meta")
    record.validate()
    (mark,) = [a for a in record.get_annotations() if a["core:label"] == "gap"]
    assert mark["rydberg:cause"] == cause
    assert mark["core:sample_start"] == pytest.approx(gap["time"] * 1e6, abs=10)
    assert mark["core:sample_count"] == pytest.approx(gap["duration"] * 1e6, abs=2)
    done = execute("gr_rydberg", "decode", "a.sigmf-meta", "--json")
    assert f"has gaps, 1 in all; the first ({cause})" in done.stderr
    for carrier, channel in enumerate(json.loads(done.stdout)["channels"]):
        whole = {int(frame["time"] / 0.2) for frame in channel["frames"] if not frame["gap"]}
        assert clear_by(0.01, carrier) <= whole <= clear_by(0, carrier)


def test_tx_counts_underflows():
    device = "type=virtual_x410,underflow_at=0.2:0.6"
    result = command_json("tx", "--device", device, *QUICK, "--seconds", 0.8, "--gain", 12)
    assert [gap["time"] for gap in result["gaps"]] == pytest.approx([0.18, 0.58], abs=0.021)
    assert (result["underflows"], result["gains"], result["late_start"]) == (2, [12], False)
    assert result["seconds"] == pytest.approx(0.8, abs=1e-6)


def test_tx_tells_of_a_late_start():
    words = "--device", "type=virtual_x410,late_start=0.1", "--radio-channel", 0, 1
    result = command_json("tx", *words, *QUICK, "--seconds", 0.3, "--gain", 30, 5)
    assert (result["late_start"], result["gains"]) == (True, [30, 5])


def sent_bits(seed):
    setup = rydberg.load_setup(
        "seven-carriers",
        dict(w.split("=") for w in QUICK[3::2]) | {"link.carriers": [-0.48e6, 1.025e6]},
    )
    return link_traffic(setup.link, seed)


def send_and_receive(arguments, *words):
    device = "--device", f"{RADIO},{arguments}", "--if-center", "10M"
    result = command_json("rx", *device, *QUICK, *words)
    whole = [[f["bits"] for f in c["frames"] if not f["gap"]] for c in result["channels"]]
    return result, whole


@pytest.mark.parametrize(
    "words", [["carriers"], ["both", "--send-channel", 2, 3, "--send-gain", 20, 0]]
)
def test_rx_decodes_what_it_sends(words):
    result, whole = send_and_receive("loss=46", "--seconds", 0.9, "--seed", 5, "--send", *words)
    wanted = [["".join(map(str, c.payload(n))) for n in range(4)] for c in sent_bits(5)]
    assert whole == wanted
    assert (result["underflows"], result["overflows"], result["gaps"]) == (0, 0, [])


def test_rx_flags_the_frames_that_its_transmitter_lost():
    words = "--seconds", 1.3, "--send", "carriers"
    result, whole = send_and_receive("underflow_at=0.5,gap=0.2", *words)
    assert whole == [["".join(map(str, c.payload(n))) for n in (0, 1, 4, 5)] for c in sent_bits(0)]
    assert (result["underflows"], [gap["cause"] for gap in result["gaps"]]) == (1, ["underflow"])


def test_the_stream_arguments_of_rx_serve_what_it_sends():
    words = "--device", RADIO, "--if-center", "10M", *QUICK, "--seconds", 0.01, "--send", "both"
    assert "DRAM" in execute("gr_rydberg", "rx", *words).stderr
    assert (
        "DRAM" not in execute("gr_rydberg", "rx", *words, "--stream-args", "streamer=none").stderr
    )


def test_what_rx_records_begins_with_what_it_sends():
    words = "--seconds", 0.3, "--send", "carriers"
    result, _ = send_and_receive("paced=patient", *words)
    starts = [channel["frames"][0]["time"] for channel in result["channels"]]
    assert starts == pytest.approx([carrier.start(0) for carrier in sent_bits(0)], abs=1e-3)


def test_rx_sends_nothing_unasked():
    result, whole = send_and_receive(
        "cell=yes,fmlo_rate=100e3,fmlo_deviation=1e6", "--seconds", 0.5
    )
    assert whole == [[], []]
    assert "underflows" not in result


def test_a_file_crosses_one_radio():
    Path("note").write_text("through the cell")
    words = "--send", "carriers", "--send-payload", "note", "--payload", "copy", "--seconds", 20
    send_and_receive("seed=0", *words)
    assert Path("copy").read_text() == "through the cell"


@pytest.mark.slow
def test_the_monitor_places_the_tone_that_it_sends():
    steps = [
        {"center": 4.5e9 + 7e3 * n, "rate": 126e3 + 3.1e3 * (n - 2) + 170 * n * n} for n in range(5)
    ]
    tones = [{"offset": 2.3456e6, "amplitude": 0.01}]
    setup = {
        "fmlo": {"deviation": 5e6, "steps": steps},
        "tones": tones,
        "atoms": {"bandwidth": 1e9},
    }
    Path("setup.yaml").write_text(json.dumps(setup))
    words = "--device", f"{RADIO},loss=0", "--if-center", "10M", "--setup", "setup.yaml"
    result = command_json("monitor", *words, "--send", "both", "--seconds", 1)
    sure = [one["frequency"] for one in result["emitters"] if not one["ambiguous"]]
    assert (sure, result["underflows"]) == ([pytest.approx(4.5e9 + 2.3456e6, abs=100)], 0)


def test_a_second_process_cannot_have_the_radio():
    radio = rydberg.usrp_transmitter("single-tone", RADIO, "fmlo")
    words = "--if-center", "10M", "--setup", "single-tone", "--seconds", 0.01
    assert "use rx --send" in refusal("rx", "--device", "type=virtual_x410,loss=3", *words)
    assert command_json("rx", "--device", f"{RADIO},name=other", *words)["seconds"] == 0.01
    assert radio.in_dram


RX = "rx", *ABSENT, "--setup", "seven-carriers"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["tx"], "required: --device"),
        (["loopback"], "required: --device"),
        (["tx", "--device", " "], "name the device"),
        (["tx", "--device", "virtual_x410"], "must be KEY=VALUE"),
        (["tx", *ABSENT, "--set", "fmlo.deviation=320MHz"], "analogue generator"),
        (["loopback", *ABSENT, "--set", "fmlo.deviation=320MHz"], "lower fmlo.deviation"),
        (["tx", *ABSENT, "--set", "fmlo.center=9GHz"], "outside the X410's 1 MHz to 8 GHz"),
        (["tx", *ABSENT, "--gain", 61], "give 0 to 60 dB"),
        (["tx", *ABSENT, "--gain", 1, 2], "one for each channel"),
        (["tx", *ABSENT, "--antenna", "RX1"], "give one of TX/RX0, CAL_LOOPBACK"),
        (["tx", *ABSENT, "--radio-channel", 4], "transmit channel"),
        (["tx", *ABSENT, "--radio-channel", 1, 1], "must differ"),
        (["tx", *ABSENT, "--radio-channel", 0, 1, "--send", "fmlo"], "fmlo needs one"),
        (["tx", *ABSENT, "--sample-rate", "20M"], "too low for a span"),
        (["tx", *ABSENT, "--setup", "comb-edge", "--set", "tones=[]"], "send the FMLO alone"),
        (["loopback", *ABSENT, "--seconds", 1], "to hold a whole frame"),
        (["loopback", *ABSENT, "--rx-gain", -1], "no receive gain of -1 dB"),
        ([*RX], "hears nothing below 1 MHz"),
        ([*RX, "--if-center", "1.2M"], "1.4 MHz or more"),
        ([*RX, "--if-center", "10M", "--gain", 39], "give 0 to 38 dB"),
        ([*RX, "--if-center", "10M", "--datatype", "int16"], "goes with --zmq or --pipe"),
        ([*RX, "--if-center", "10M"], "no USRP answers"),
        (["tx", "--device", f"{RADIO},mpm=old"], "does not match this computer's UHD"),
        (["tx", "--device", f"{RADIO},loss=much"], "loss must be a number"),
        (["tx", "--device", f"{RADIO},master_clock_rate=200e6"], "245.76e6 or 250e6"),
        (["tx", "--device", RADIO, "--set", "fmlo.deviation=150MHz"], "CG_400"),
        (["tx", *ABSENT, "--stream-args", "dram"], "stream argument 'dram' must be KEY=VALUE"),
        (["tx", "--device", RADIO, "--stream-args", "streamer=dram"], "replay_buffered or none"),
        ([*RX, "--send-gain", 3], "--send-gain goes with --send"),
        (["rx", "--pipe", "-", "--send", "both"], "--send goes with --device"),
        ([*RX, "--send", "both", "--generator", "x"], "use --send carriers"),
        ([*RX, "--send", "both", "--antenna", "TX/RX0"], "cannot send and receive at once"),
    ],
)
def test_refusals(words, message):
    assert message in refusal(*words)


def test_the_carriers_of_a_640_mhz_fmlo_can_be_sent():
    words = "--set", "fmlo.deviation=320MHz", "--send", "carriers", "--seconds", 0.01
    assert command_json("tx", "--device", RADIO, *words)["sample_rate"] == 30.72e6
