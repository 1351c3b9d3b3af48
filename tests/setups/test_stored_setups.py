# SPDX-License-Identifier: GPL-3.0-or-later
"""Setups as release 0.1 wrote them: by plan, by calibrate, and inside a record."""

import json

import pytest
import yaml
from gnuradio import rydberg

from support.harness import ROOT, command_json, simulate
from support.reference import error_db

STORED = ROOT / "tests/stored"
RECORD = STORED / "format-1.1-tones.sigmf-meta"


def carried(path):
    return json.loads(path.read_text())["global"]["rydberg:setup"]


def holds(whole, part):
    """Tell whether everything in `part` is in `whole`, with the same value."""
    if isinstance(part, dict):
        return all(holds(whole[name], value) for name, value in part.items())
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds, whole, part))
    return whole == part


@pytest.mark.parametrize("name", ["setup-0.1.yaml", "calibration-0.1.yaml"])
def test_a_file_keeps_every_value_and_has_a_plain_sine_on_a_perfect_bench(name):
    setup = rydberg.load_setup(STORED / name)
    assert holds(setup.to_dict(), yaml.safe_load((STORED / name).read_text()))
    assert (setup.fmlo.sweep, setup.fmlo.harmonics, setup.bench) == ("sine", (), None)


def test_a_records_setup_keeps_every_value_and_simulates_that_record():
    setup = rydberg.load_setup(carried(RECORD))
    assert holds(setup.to_dict(), carried(RECORD))
    stored = rydberg.open_record(RECORD).read(0, 6000)
    again = simulate(rydberg.load_setup(setup, {"link": None}), 6000)
    assert error_db(again - 1, stored - 1) < -80


def test_the_calibration_finds_the_records_tones():
    marked = json.loads(RECORD.read_text())["annotations"]
    grid = f"--set=sense.grid={carried(RECORD)['sense']['grid']}"
    found = command_json("sense", RECORD, "--setup", STORED / "calibration-0.1.yaml", grid)["tones"]
    for name, error in (("frequency", 1), ("amplitude", 3e-4)):
        wanted = [tone[f"rydberg:{name}"] for tone in marked]
        assert [tone[name] for tone in found] == pytest.approx(wanted, abs=error, rel=0)


def test_a_new_record_carries_its_bench_under_the_new_version(tmp_path):
    command_json("simulate", "--setup", "imperfect-bench", "--seconds", 0.01, "-o", "a")
    path = tmp_path / "a.sigmf-meta"
    assert json.loads(path.read_text())["global"]["core:extensions"][0]["version"] == "1.4.0"
    assert rydberg.load_setup(carried(path)) == rydberg.load_setup("imperfect-bench")
