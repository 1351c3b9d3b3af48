# SPDX-License-Identifier: GPL-3.0-or-later
"""Other models of USRP, and the checks of a radio and its link."""

import json
from unittest import mock

import pytest
from gnuradio import rydberg, uhd
from gnuradio.rydberg.radio import checkup, port, usrp

from support.harness import RADIO, command_json, execute, refusal

NARROW = "--set", "link.bit_rate=9k", "--set", "link.carrier_error=0", "--set", "fmlo.center=2GHz"


@pytest.mark.parametrize(
    ("product", "channel", "rate"),
    [("b210", 1, 29e6), ("x310", 1, 200e6 / 6), ("x440", 7, 30.72e6)],
)
def test_another_model_carries_the_papers_link(product, channel, rate):
    device = "--device", f"{RADIO},product={product}", "--radio-channel", channel
    result = command_json("loopback", *device, *NARROW, "--seconds", 0.25)
    assert result["sample_rate"] == pytest.approx(rate)
    assert [(c["frames"], c["bit_errors"]) for c in result["channels"]] == [(1, 0)] * 7


def test_a_b210_sends_and_receives_on_one_clock():
    device = "--device", f"{RADIO},product=b210", "--if-center", "70M", "--send", "carriers"
    result = command_json("rx", *device, "--setup", "seven-carriers", *NARROW, "--seconds", 0.25)
    assert [len(channel["frames"]) for channel in result["channels"]] == [1] * 7


@pytest.mark.parametrize(
    ("product", "words", "message"),
    [
        ("b210", ["--set", "fmlo.deviation=30MHz"], "exceeds maximum tick rate"),
        ("b210", ["--radio-channel", 2], "no such channel"),
        ("b210", ["--gain", 90], "give 0 to 89.75 dB"),
        ("b210", ["--stream-args", "streamer=replay_buffered"], "cannot buffer in DRAM"),
        ("x310", ["--set", "fmlo.deviation=90MHz"], "the radio gives 200 MHz; narrow"),
        ("x310", ["--antenna", "TX/RX0"], "give one of TX/RX, CAL"),
        ("x310", ["--set", "fmlo.center=6.075GHz"], "passes 160 MHz around 6 GHz"),
        ("x440", [], "the radio tunes to"),
    ],
)
def test_the_limits_are_the_radios_own(product, words, message):
    assert message in refusal("tx", "--device", f"{RADIO},product={product}", *words)


def test_an_x410_that_is_not_named_gets_its_limits_once_it_is_open():
    assert not port.is_x410("addr=192.168.10.2")
    with (
        mock.patch.object(port, "is_x410", return_value=False),
        mock.patch.object(usrp, "is_x410", return_value=False),
        pytest.raises(rydberg.RydbergError, match="hears nothing below 1 MHz"),
    ):
        rydberg.usrp_receiver("single-tone", RADIO, 0)


@pytest.mark.parametrize(
    ("arguments", "stream_args", "in_dram"),
    [
        ("", "", True),
        ("", "streamer=none", False),
        ("fpga=CG_400", "", False),
        ("product=x310", "", False),
        ("product=x310", "streamer=replay_buffered", True),
    ],
)
def test_who_buffers_in_dram(arguments, stream_args, in_dram):
    device = f"{RADIO},{arguments}"
    radio = rydberg.usrp_transmitter("single-tone", device, "fmlo", stream_args=stream_args)
    assert radio.in_dram == in_dram


@pytest.mark.parametrize(
    ("arguments", "setup", "send", "faults"),
    [
        ("clock_source=external", "seven-carriers", "both", {}),
        (
            "clock_source=external,reference=no",
            "seven-carriers",
            "both",
            {"reference": "not locked"},
        ),
        ("mpm=old", "seven-carriers", "both", {"radio": "does not match"}),
        ("serial=none", "seven-carriers", "both", {"radio": "no USRP answers"}),
        ("", {"fmlo": {"deviation": 320e6, "rate": 126e3}}, "fmlo", {"image": "spans"}),
        ("", "absent.yaml", "both", {"setup": "absent.yaml"}),
        ("addr=127.0.0.1", "seven-carriers", "carriers", {"link": "not checked"}),
    ],
)
def test_the_checks_of_a_radio_send_nothing(arguments, setup, send, faults):
    with mock.patch.object(uhd, "usrp_sink") as sink:
        found = list(checkup.radio_findings(f"{RADIO},{arguments}", setup, send))
    said = {finding.name: finding.found for finding in found if not finding.ok}
    assert said.keys() == faults.keys()
    assert all(faults[name] in said[name] for name in faults)
    assert not sink.called


@pytest.mark.slow
def test_doctor_adds_them_to_its_own():
    device = f"{RADIO},clock_source=external,reference=no"
    result = json.loads(
        execute("gr_rydberg", "doctor", "--device", device, "--json", status=1).stdout
    )
    assert [check["name"] for check in result["checks"] if not check["ok"]] == ["reference"]
    assert "X4_200" in result["checks"][-2]["found"]


ROUTES = """\
Iface\tDestination\tGateway \tFlags\tRefCnt\tUse\tMetric\tMask\t\tMTU\tWindow\tIRTT
wlan0\t00000000\t0101A8C0\t0003\t0\t0\t600\t00000000\t0\t0\t0
sfp0\t000AA8C0\t00000000\t0001\t0\t0\t700\t00FFFFFF\t0\t0\t0
"""


def computer(root, files):
    for name, text in {"proc/net/route": ROUTES, **files}.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(str(text))
    return root


@pytest.mark.parametrize(
    ("model", "megabits", "mtu", "rate", "faults"),
    [
        ("x410", 10_000, 9000, 245.76e6, []),
        ("x410", 10_000, 1500, 30.72e6, ["mtu"]),
        ("x410", 10_000, 9000, 491.52e6, ["link"]),
        ("x410", 1000, 1500, 15.36e6, ["link"]),
        ("x410", 1000, 1500, 7.68e6, []),
        ("x310", 1000, 1500, 20e6, []),
        ("x410", -1, 9000, 1e6, ["link"]),
    ],
)
def test_a_link(tmp_path, model, megabits, mtu, rate, faults):
    root = computer(tmp_path, {"sys/class/net/sfp0/speed": megabits, "sys/class/net/sfp0/mtu": mtu})
    found = list(checkup.link_findings("192.168.10.2", model, rate, root))
    assert [finding.name for finding in found if not finding.ok] == faults
    assert "sfp0" in found[0].found
    assert all(bool(finding.cure) != finding.ok for finding in found)


def test_only_the_socket_buffer_that_is_small_gets_a_cure(tmp_path):
    limits = {"proc/sys/net/core/rmem_max": 50_000_000, "proc/sys/net/core/wmem_max": 212_992}
    finding = checkup.socket_finding(computer(tmp_path, limits))
    assert (finding.ok, finding.cure) == (False, ("sudo sysctl -w net.core.wmem_max=25000000",))
