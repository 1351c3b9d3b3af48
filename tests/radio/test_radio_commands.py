# SPDX-License-Identifier: GPL-3.0-or-later
"""tx and loopback on the virtual radio, what they report of losses, and what all refuse."""

import json
import signal
import subprocess

import pytest
import sigmf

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
    ("arguments", "cause", "start", "length", "touched"),
    [
        ("overflow_at=0.5", "overflow", 0.5, 0.05, [2]),
        ("underflow_at=0.5", "underflow", 0.5, 0.05, [2]),
        ("overflow_at=0.55,gap=0.35", "overflow", 0.55, 0.35, [2, 3, 4]),
        ("underflow_at=0.55,gap=0.35", "underflow", 0.55, 0.35, [2, 3, 4]),
        ("overflow_at=0.5,gap=1e-4", "overflow", 0.5, 1e-4, [2]),
        ("late_start=0.1", "late start", 0, 0.1, [0]),
    ],
)
def test_only_the_frames_that_touch_a_gap_are_lost(arguments, cause, start, length, touched):
    result = loopback(f"paced=patient,{arguments}", "--seconds", 1.3, "-o", "a")
    for channel in result["channels"]:
        counts = [channel[key] for key in ("frames", "lost_frames", "false_frames", "bit_errors")]
        assert counts == [6 - len(touched), len(touched), 0, 0]
    assert (result["overflows"], result["underflows"]) == (
        cause == "overflow",
        cause == "underflow",
    )
    (gap,) = result["gaps"]
    assert (gap["cause"], gap["time"]) == (cause, pytest.approx(start, abs=1e-5))
    assert length - 1e-3 <= gap["duration"] <= length + 0.01

    record = sigmf.sigmffile.fromfile("a.sigmf-meta")
    record.validate()
    (mark,) = [a for a in record.get_annotations() if a["core:label"] == "gap"]
    assert mark["rydberg:cause"] == cause
    assert mark["core:sample_start"] == pytest.approx(start * 1e6, abs=10)
    assert mark["core:sample_count"] == pytest.approx(gap["duration"] * 1e6, abs=2)
    done = execute("gr_rydberg", "decode", "a.sigmf-meta", "--json")
    assert f"has gaps, 1 in all; the first ({cause})" in done.stderr
    for channel in json.loads(done.stdout)["channels"]:
        whole = [int(frame["time"] / 0.2) for frame in channel["frames"] if not frame["gap"]]
        assert whole == [number for number in range(6) if number not in touched]


def test_tx_counts_underflows():
    device = "type=virtual_x410,underflow_at=0.3:0.5"
    result = command_json("tx", "--device", device, *QUICK, "--seconds", 0.8, "--gain", 12)
    assert (result["underflows"], result["gains"], result["late_start"]) == (2, [12], False)
    assert result["seconds"] == pytest.approx(0.8, abs=1e-6)


def test_tx_tells_of_a_late_start():
    words = "--device", "type=virtual_x410,late_start=0.1", "--radio-channel", 0, 1
    result = command_json("tx", *words, *QUICK, "--seconds", 0.3, "--gain", 30, 5)
    assert (result["late_start"], result["gains"]) == (True, [30, 5])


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
    ],
)
def test_refusals(words, message):
    assert message in refusal(*words)


def test_the_carriers_of_a_640_mhz_fmlo_can_be_sent():
    words = "--set", "fmlo.deviation=320MHz", "--send", "carriers", "--seconds", 0.01
    assert command_json("tx", "--device", RADIO, *words)["sample_rate"] == 30.72e6
