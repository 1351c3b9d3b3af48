# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF records: those that an earlier release stored, and damaged ones."""

import json
import os
import shutil
import signal
import subprocess
from pathlib import Path

import pytest
import sigmf
from gnuradio import rydberg

from support.harness import ROOT, command_json, execute, refusal, write_record

SETUP = "--setup", "seven-carriers"


def test_a_record_of_format_1_0_decodes_with_the_setup_that_it_carries():
    path = ROOT / "tests/stored/format-1.0.sigmf-meta"
    (sent,) = json.loads(path.read_text())["annotations"]
    (channel,) = command_json("decode", path)["channels"]
    assert [frame["bits"] for frame in channel["frames"]] == [sent["rydberg:sent_bits"]]


def test_a_record_of_format_1_1_keeps_its_gap():
    path = ROOT / "tests/stored/format-1.1.sigmf-meta"
    marked = [a for a in json.loads(path.read_text())["annotations"] if a["core:label"] == "frame"]
    (channel,) = command_json("decode", path)["channels"]
    assert [frame["gap"] for frame in channel["frames"]] == [True, False]
    assert channel["frames"][1]["bits"] == marked[1]["rydberg:bits"]


def test_a_record_of_format_1_1_keeps_its_ladder():
    stored = json.loads((ROOT / "tests/stored/format-1.1-ladder.sigmf-meta").read_text())
    keys = stored["global"]["rydberg:setup"]
    setup = rydberg.load_setup(keys)
    assert {name: getattr(setup.ladder, name) for name in keys["ladder"]} == keys["ladder"]
    assert (setup.atoms.model, setup.fmlo.field, setup.tones[0].field) == ("ladder", 20, 0.1)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({}, "carries no setup"),
        ({"core:datatype": "float"}, "not a SigMF type"),
        ({"core:sample_rate": -1}, "core:sample_rate: must be above 0"),
        ({"core:sha512": "0" * 128}, "hash"),
        ({"rydberg:setup": {"fmlo": {"rate": 1}}}, "'deviation' is missing"),
        ({"core:extensions": [{"name": "rydberg", "version": "2.0.0"}]}, "upgrade gr-rydberg"),
    ],
)
def test_bad_metadata(fields, message):
    said = refusal("decode", write_record("a", [0, 0], 1e6, **fields))
    assert message in said
    assert "a.sigmf-meta" in said


@pytest.mark.slow
def test_damaged_files():
    path = write_record("a", [], 1e6)
    assert "a.sigmf-data is empty" in refusal("decode", path, *SETUP)
    os.remove("a.sigmf-data")
    assert "there is no a.sigmf-data" in refusal("decode", path, *SETUP)
    path.write_text('{"global": ')
    assert "not valid JSON" in refusal("decode", path, *SETUP)


@pytest.mark.slow
def test_the_records_rate_wins_and_the_setups_stands_in():
    done = execute("gr_rydberg", "decode", write_record("a", [0] * 99, 2e6), *SETUP)
    assert "record's sample rate of 2 MHz, not the setup's 1 MHz" in done.stderr
    unrated = write_record("b", [0] * 99, None)
    assert (
        "lasts 9.9e-05 s, and a frame 1.76 s"
        in execute("gr_rydberg", "decode", unrated, *SETUP).stderr
    )
    said = refusal("decode", unrated, *SETUP, "--set", "detector.sample_rate=")
    assert "does not state its sample rate" in said


@pytest.mark.slow
def test_an_interrupted_simulation_leaves_a_record_that_opens():
    words = [shutil.which("gr_rydberg"), "simulate", *SETUP, "--seconds", "100", "-o", "a"]
    data = Path("a.sigmf-data")
    with subprocess.Popen(
        words, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as process:
        while process.poll() is None and not (data.exists() and data.stat().st_size > 8e6):
            os.sched_yield()
        process.send_signal(signal.SIGINT)
    assert process.returncode == 130
    record = sigmf.sigmffile.fromfile("a.sigmf-meta")
    assert 2e6 <= record.sample_count < 1e8
    assert all(channel["frames"] for channel in command_json("decode", "a.sigmf-meta")["channels"])
