# SPDX-License-Identifier: GPL-3.0-or-later
"""sense, calibrate and tune, as a script calls them."""

import re
from pathlib import Path

import matplotlib.image
import numpy as np
import pytest
import sigmf
import yaml

from support.harness import command_json, execute, refusal, write_record
from support.reference import error_db, pole
from support.scenes import CENTER, Bench, band_noise, benches

OFFSETS = [-211.03e6, 95.017e6, 280.04e6]


def save(name, bench, samples, **sections):
    Path(f"{name}.yaml").write_text(yaml.safe_dump(bench.setup(**sections)))
    return write_record(name, samples, bench.sample_rate), f"{name}.yaml"


@pytest.fixture
def three():
    random = np.random.default_rng(0)
    receivers = enumerate(benches(random, seconds=0.05))
    return zip(
        *(save(f"r{i}", b, b.tones(OFFSETS, 0.01, random)) for i, b in receivers), strict=True
    )


@pytest.mark.slow
def test_sense_takes_its_setups_in_a_row_or_one_by_one(three):
    files, setups = three
    result = command_json("sense", *files, "--setup", *setups)
    for tone, offset in zip(result["tones"], OFFSETS, strict=True):
        assert tone["candidates"] == [tone["frequency"]]
        assert tone["frequency_interval"] == pytest.approx([CENTER + offset] * 2, abs=1)
        assert (tone["amplitude"], tone["ambiguous"]) == (pytest.approx(0.01, rel=0.03), False)
    assert command_json("sense", *files, *(w for s in setups for w in ("--setup", s))) == result
    assert not Path("sense.png").exists()
    assert "2 setups for 3 files" in refusal("sense", *files, "--setup", *setups[:2])


@pytest.mark.slow
def test_sense_prints_what_is_open_and_draws(three):
    files, setups = three
    table = execute("gr_rydberg", "sense", files[0], "--setup", setups[0]).stdout
    assert table.count(" places, ") == 3
    assert "add a record with fmlo.center" in table
    assert matplotlib.image.imread("sense.png").std() > 0.05


def test_sense_names_the_record_that_is_at_odds(three):
    files, setups = three
    assert "r1.sigmf-meta: its lines repeat every 125 kHz" in refusal(
        "sense", *files, "--setup", setups[0]
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("preset", "count"), [("101-tones", 101), ("narrowband-fm", 29), ("broadband-fm", 91)]
)
def test_the_presets_with_a_grid_come_back(preset, count):
    execute("gr_rydberg", "simulate", "--setup", preset, "--seconds", 0.2, "-o", "a")
    tones = command_json("sense", "a.sigmf-meta")["tones"]
    assert sum(tone["amplitude"] > 3e-5 for tone in tones) == pytest.approx(count, abs=2)


@pytest.mark.slow
def test_every_command_accepts_a_calibration():
    bench = Bench(
        deviation=10e6, rate=100e3, seconds=0.2, response=lambda f: pole(f) * pole(f, 4e5)
    )
    offsets = [-8.013e6, 2.031e6, 6.042e6]
    samples = bench.tones(offsets, 0.01, np.random.default_rng(0))
    tones, link = [{"offset": offset} for offset in offsets], {"carriers": [1.025e6]}
    record, setup = save("a", bench, samples, tones=tones, link=link)
    words = "calibrate", record, "--setup", setup, "-o", "cal.yaml"
    assert command_json(*words)["setup"]["fmlo"]["deviation"] == pytest.approx(10.03e6, abs=300)
    assert "--force" in refusal(*words)
    assert "a table" in execute("gr_rydberg", *words, "--force").stdout

    calibrated = "--setup", "cal.yaml"
    assert command_json("sense", record, *calibrated)["records"][0]["misfit"] < 0.01
    assert (
        command_json("demo", *calibrated, "--frames", 1, "--no-plot")["channels"][0]["frames"] == 1
    )
    execute("gr_rydberg", "simulate", *calibrated, "-o", "b")
    assert len(command_json("decode", "b.sigmf-meta", *calibrated)["channels"][0]["frames"]) == 1
    execute(
        "gr_rydberg", "tune", record, *calibrated, "--offset", "2.031M", "--width", "2k", "-o", "c"
    )
    assert np.abs(np.fromfile("c.sigmf-data", "c8")).mean() == pytest.approx(0.01, rel=0.03)


@pytest.fixture
def on_air():
    random, bench = np.random.default_rng(0), Bench(seconds=0.2, noise=1e-5)
    envelope = band_noise(random, 5000, 0.3)
    record, setup = save("a", bench, bench.modulated(-300.02e6, envelope, random))
    return ("tune", record, "--setup", setup, "--offset", "-300.02MHz", "--width", "10k"), envelope


def test_tune_writes_the_baseband_as_valid_sigmf(on_air):
    words, sent = on_air
    made = command_json(*words, "--decimation", 100, "-o", "b.sigmf-meta")
    assert (made["sample_rate"], made["samples"]) == (25e3, 5000)
    record = sigmf.sigmffile.fromfile("b.sigmf-meta")
    record.validate()
    assert record.get_global_field("core:datatype") == "cf32_le"
    assert record.get_captures()[0]["core:frequency"] == CENTER - 300.02e6
    got, sent = record.read_samples()[20:-20], sent[20:-20]
    assert error_db(got * np.vdot(sent, sent) / np.vdot(sent, got), sent) < -35


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        (["-o", "a", "--force"], "the record itself"),
        (["-o", "b", "--width", "100"], "too short"),
        (["-o", "b", "--width", "100k"], "from a comb line"),
        (["-o", "b", "--set", "fmlo.rate=125.1k"], "at odds"),
    ],
)
def test_tune_refuses_before_it_writes(on_air, extra, message):
    assert message in refusal(*on_air[0], *extra)
    assert not Path("b.sigmf-data").exists()
    assert Path("a.sigmf-data").stat().st_size == 2_000_000


def test_tune_says_when_a_rate_that_is_off_may_have_moved_the_emitter():
    bench = Bench(rate=126_003, seconds=0.2)
    record, setup = save("a", bench, bench.tones([-300.02e6], 0.01, np.random.default_rng(0)))
    words = (
        "tune",
        record,
        "--setup",
        setup,
        "--offset",
        "-300.02M",
        "--width",
        "4k",
        "--force",
        "-o",
        "b",
    )
    assert execute("gr_rydberg", *words).stderr == ""
    said = execute("gr_rydberg", *words, "--set", "fmlo.rate=126k").stderr
    assert re.search("no emitter shows.*set fmlo.rate to 12600[23]", said)
