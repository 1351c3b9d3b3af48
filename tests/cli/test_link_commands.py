# SPDX-License-Identifier: GPL-3.0-or-later
"""demo, simulate and decode, as a script calls them."""

import json
import os
from pathlib import Path

import matplotlib.image
import numpy as np
import pytest
import sigmf

from support.harness import ROOT, command_json, execute, refusal, write_record
from support.reference import SEVEN, Scene


@pytest.mark.slow
def test_demo_is_near_theory_with_each_number_of_replicas():
    channels = command_json("demo", "--frames", 4)["channels"]
    assert tuple(channel["offset"] for channel in channels) == SEVEN
    for channel in channels:
        assert channel["bits"] == 6000
        assert [way["replicas"] for way in channel["combining"]] == [1, 2, 3, 4, 10]
        assert channel["bit_errors"] == channel["combining"][-1]["bit_errors"]
        for way in channel["combining"]:
            expected = 6000 * way["theory"]
            assert abs(way["bit_errors"] - expected) < 4 * np.sqrt(expected) + 0.1 * expected
    assert matplotlib.image.imread("demo.png").std() > 0.1


def test_demo_prints_a_table():
    table = execute("gr_rydberg", "demo", "--frames", 1, "--no-plot").stdout
    assert table.count("measured") == table.count("theory") == 7
    assert os.listdir() == []


@pytest.mark.slow
def test_decode_gives_back_what_simulate_sent():
    level = "--set", "link.ebn0=14"
    made = command_json("simulate", "--setup", "seven-carriers", *level, "-o", "a.sigmf-meta")
    record = sigmf.sigmffile.fromfile(made["path"])
    record.validate()
    assert record.get_global_field("core:datatype") == "rf32_le"
    assert record.sample_count == made["samples"] == 2_000_000
    sent = {a["rydberg:offset"]: [a["rydberg:sent_bits"]] for a in record.get_annotations()}
    channels = command_json("decode", "a.sigmf-meta")["channels"]
    assert {c["offset"]: [frame["bits"] for frame in c["frames"]] for c in channels} == sent
    assert len(sent) == 7


def test_decode_reads_a_record_made_elsewhere():
    scene = Scene(ebn0_db=14, sample_rate=300e3)
    write_record("made", np.round((scene.record() - 1) * 2**19), 300e3, "ri16_be")
    Path("setup.yaml").write_text(json.dumps(scene.setup()))
    channels = command_json("decode", "made.sigmf-meta", "--setup", "setup.yaml")["channels"]
    bits = [[list(map(int, frame["bits"])) for frame in c["frames"]] for c in channels]
    assert np.array_equal(bits, scene.payloads)
    table = execute("gr_rydberg", "decode", "made.sigmf-meta", "--setup", "setup.yaml").stdout
    assert "Frames: 14." in table


@pytest.mark.slow
def test_no_frames_is_an_empty_list_and_invalid_samples_a_warning():
    write_record("empty", [0, np.nan, 1] * 100, 1e6)
    done = execute(
        "gr_rydberg", "decode", "empty.sigmf-meta", "--setup", "seven-carriers", "--json"
    )
    assert json.loads(done.stdout) == {"channels": [{"offset": f, "frames": []} for f in SEVEN]}
    assert "empty.sigmf-meta: 100 samples are NaN or infinite, the first at sample 1" in done.stderr


@pytest.mark.slow
def test_simulate_replaces_a_record_only_when_told_to():
    words = "simulate", "--setup", "single-tone", "-o", "a.sigmf-meta", "--seconds"
    execute("gr_rydberg", *words, "1ms")
    assert "--force" in refusal(*words, "2ms")
    assert "unknown key" in refusal(*words, "2ms", "--force", "--set", "fmlo.x=1")
    assert os.path.getsize("a.sigmf-data") == 4 * 2500
    execute("gr_rydberg", *words, "2ms", "--force")
    assert os.path.getsize("a.sigmf-data") == 4 * 5000


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "name a command"),
        ("demo --frames 0", "must be a whole number from 1"),
        ("demo --set link.ebn0=nan", "link: ebn0: cannot read 'nan'"),
        ("demo --set fmlo.deviation=5MHz", "outside the comb"),
        ("demo --plot nowhere/a.png", "cannot write nowhere/a.png"),
        ("simulate --setup single-tone --seconds -1 -o a", "must be above 0"),
        ("simulate --setup single-tone --seconds 1e12 -o a", "GB free"),
        ("simulate --setup single-tone -o nowhere/a", "does not exist"),
        ("decode missing.sigmf-meta", "missing.sigmf-meta: no such file"),
    ],
)
def test_a_mistake_exits_2_with_one_line_and_leaves_no_file(words, message):
    assert message in refusal(*words.split())
    assert os.listdir() == []


def test_run_works_behind_another_python_and_from_another_folder():
    Path("python3").write_text("#!/bin/sh\nexit 99\n")
    Path("python3").chmod(0o755)
    hostile = {"PATH": f"{Path.cwd()}:/usr/bin:/bin", "HOME": os.environ["HOME"]}
    hostile |= {name: value for name, value in os.environ.items() if name.startswith("CONDA")}
    done = execute(ROOT / "run", "demo", "--frames", 1, "--no-plot", "--json", env=hostile)
    assert len(json.loads(done.stdout)["channels"]) == 7
    execute(ROOT / "run", "exec", "python3", "-c", "from gnuradio import rydberg", env=hostile)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (["link.carrier_error=50"], "link.max_offset of 10 Hz"),
        (["detector.clock_error=100ppm"], "link.max_clock_error of 30 ppm"),
        (["detector.adc_range=2", "detector.adc_bits=8"], "ADC's step"),
        (["link.preamble=" + "10" * 130], "repeats itself"),
        (["tones=[{offset: 4.5 GHz}]"], "outside the comb"),
    ],
)
def test_demo_warns_of_what_spoils_it(changes, message):
    words = [word for change in changes for word in ("--set", change)]
    assert message in execute("gr_rydberg", "demo", "--no-plot", "--frames", 1, *words).stderr


@pytest.mark.slow
def test_decode_notices_a_clock_beyond_its_search():
    scene = Scene(ebn0_db=10, clock_error=100e-6, sample_rate=500e3)
    words = "decode", write_record("a", scene.record(), 500e3), "--setup", "seven-carriers"
    words += "--set", "detector.sample_rate="
    assert "raise link.max_clock_error" in execute("gr_rydberg", *words).stderr
    assert execute("gr_rydberg", *words, "--set", "link.max_clock_error=120ppm").stderr == ""


@pytest.mark.slow
def test_decode_warns_of_a_carrier_that_a_wrong_rate_puts_on_anothers_if():
    link = ["--setup", "seven-carriers", "--set", "link.carriers=[-2.985M, 1.025M]"]
    link += ["--set", "link.carrier_error=0"]
    execute("gr_rydberg", "simulate", *link, "--seconds", 2, "-o", "two.sigmf-meta")
    assert "one replica" not in execute("gr_rydberg", "decode", "two.sigmf-meta").stderr
    warned = execute("gr_rydberg", "decode", "two.sigmf-meta", "--set", "fmlo.rate=101k").stderr
    assert "the frames on 1.025 MHz have one replica" in warned
