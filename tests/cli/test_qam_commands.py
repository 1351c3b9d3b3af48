# SPDX-License-Identifier: GPL-3.0-or-later
"""QAM through the commands, and what they say of a frame that may have slipped."""

import dataclasses
import json
from pathlib import Path

import matplotlib.image
import numpy as np
import pytest
from gnuradio import rydberg
from gnuradio.rydberg.cli.main import _COMMANDS, _parser
from gnuradio.rydberg.sweeps.batch import run_batch
from scipy.special import erfc

from support.harness import RADIO, command_json, execute

pytestmark = pytest.mark.slow

SETUP = """
fmlo: {deviation: 500 kHz, rate: 100 kHz}
detector: {sample_rate: 250 kHz, noise: 0.0001}
link: {carriers: [225 kHz], modulation: 16qam, symbol_rate: 4 kBd, payload_bits: 2000, ebn0: 9 dB}
"""
QAM = "--setup", "qam.yaml"


@pytest.fixture(autouse=True)
def _setup_file(_own_folder):
    Path("qam.yaml").write_text(SETUP)


def test_demo_ber_and_plan_give_the_theory_of_the_modulation():
    theory = pytest.approx(3 / 8 * erfc(np.sqrt(0.4 * 10**0.9)), rel=1e-3)
    (channel,) = command_json("demo", *QAM, "--frames", 8)["channels"]
    assert channel["combining"][-1]["theory"] == theory
    assert channel["combining"][-1]["ber"] == pytest.approx(theory.expected, rel=0.4)
    assert matplotlib.image.imread("demo.png").std() > 0.1
    assert command_json("plan", *QAM)["carriers"][0]["theory"] == theory
    words = "--sweep", "link.modulation=qpsk,16qam", "--max-bits", 1, "--workers", 1
    qpsk, qam = command_json("ber", *QAM, *words)["points"]
    assert qpsk["theory"] == pytest.approx(erfc(10**0.45) / 2, rel=1e-3)
    assert qam["theory"] == theory
    assert qpsk["ber"] < qam["ber_low"] / 10


def test_a_file_crosses_64qam_with_pilots_and_a_single_tone_lo():
    Path("sent").write_bytes(np.random.default_rng(0).bytes(500))
    changes = "fmlo.deviation=0", "link.carriers=40k", "link.modulation=64qam"
    changes += "link.payload_bits=1800", "link.pilot_spacing=16", "link.ebn0=12"
    execute("gr_rydberg", "transfer", "sent", "-o", "got", *QAM, *(f"--set={c}" for c in changes))
    assert Path("got").read_bytes() == Path("sent").read_bytes()


def test_qam_comes_back_through_the_virtual_radio():
    words = "--device", RADIO, "--seconds", 0.5, "--set", "link.ebn0=22"
    (channel,) = command_json("loopback", *QAM, *words)["channels"]
    assert (channel["frames"], channel["bits"], channel["bit_errors"]) == (2, 4000, 0)


@pytest.mark.filterwarnings("ignore:the bits of", "ignore:frames cut short")
def test_frames_that_may_have_slipped_are_not_passed_off_as_good(monkeypatch, capsys):
    def flag_all_but_the_first(message, read=rydberg.Frame.from_message):
        frame = read(message)
        return dataclasses.replace(frame, cycle_slip=frame.time > 0.1)

    def printed(*words):
        _COMMANDS[words[0]].run(_parser().parse_args(words))
        return capsys.readouterr().out

    monkeypatch.setattr(rydberg.Frame, "from_message", flag_all_but_the_first)
    printed("simulate", *QAM, "--seconds", "0.65", "-o", "a")
    with pytest.warns(rydberg.RydbergWarning, match="2 of 3 frames are unreliable") as warned:
        table = printed("decode", "a.sigmf-meta", "-o", "b")
    assert table.count("may have slipped") == 2
    assert sum("slipped" in str(one.message) for one in warned) == 1
    stored = json.loads(Path("b.sigmf-meta").read_text())
    assert [frame.get("rydberg:cycle_slip") for frame in stored["annotations"]] == [
        None,
        True,
        True,
    ]
    assert "bit_rate" not in stored["global"]["rydberg:setup"]["link"]
    (channel,) = json.loads(printed("decode", "b.sigmf-meta", "--json"))["channels"]
    assert [frame["cycle_slip"] for frame in channel["frames"]] == [False, True, True]
    assert channel["frames"][0]["evm"] == pytest.approx((4 * 10**0.9) ** -0.5, rel=0.1)
    assert "cycle slip: 2." in printed("demo", *QAM, "--frames", "3", "--no-plot")
    assert "cycle slip" not in printed("demo", *QAM, "--frames", "1", "--no-plot")
    assert (
        run_batch(
            stored["global"]["rydberg:setup"], "auto", 3, 0, rydberg.__version__
        ).flagged_frames
        == 2
    )


def test_decode_warns_of_frames_that_the_record_says_are_not_the_setups():
    execute("gr_rydberg", "simulate", "--setup", "16qam", "--seconds", 0.1, "-o", "a.sigmf-meta")
    said = execute("gr_rydberg", "decode", "a.sigmf-meta", "--set", "link.pilot_spacing=16").stderr
    assert "made with a link.pilot_spacing of 0" in said
