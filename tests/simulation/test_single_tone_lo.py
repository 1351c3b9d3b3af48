# SPDX-License-Identifier: GPL-3.0-or-later
"""A setup with a deviation of 0 and no rate: the conventional receiver."""

import dataclasses
import json
import pickle
import re
from pathlib import Path

import pytest
from gnuradio import rydberg

from support.harness import RADIO, execute, simulate
from support.reference import line, pole

SETUP = {
    "fmlo": {"deviation": 0},
    "detector": {"noise": 1e-3},
    "tones": [{"offset": -70e3}],
    "link": {"carriers": [25e3], "payload_bits": 100},
}


@pytest.mark.parametrize("simulator", ["folded", "wideband"])
def test_a_tone_beats_at_its_offset(simulator):
    samples = simulate({"fmlo": SETUP["fmlo"], "tones": SETUP["tones"]}, 5000, simulator)[1000:]
    assert abs(line(samples - 1, 70e3, 1e6)) == pytest.approx(0.01 * abs(pole(70e3)), rel=1e-3)


def test_the_rate_stays_unstated_through_copies_and_changes():
    setup = rydberg.load_setup(SETUP)
    moved = dataclasses.replace(setup, fmlo=dataclasses.replace(setup.fmlo, center=1e9))
    for copy in (setup, moved, pickle.loads(pickle.dumps(setup))):
        assert copy.fmlo.rate > 0
        assert "rate" not in copy.to_dict()["fmlo"]
    with pytest.raises(rydberg.RydbergError, match="'rate' is missing"):
        rydberg.load_setup(setup, {"fmlo.deviation": 1e6})
    with pytest.raises(rydberg.RydbergError, match=r"needs an fmlo\.rate"):
        rydberg.simulated_channel(setup).set_deviation(1e6)


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        "simulate --seconds 0.5 -o a; decode a.sigmf-meta -o b; "
        "tune a.sigmf-meta --offset=-70k --width 5k -o c",
        "demo --frames 1 --no-plot",
        "plan --json; plan -o b.yaml",
        "waveform -o a.sigmf-meta; waveform --send carriers --json -o b.npy",
        "atoms --set ladder.velocity_classes=1 --json -o b.yaml",
        f"tx --device {RADIO} --seconds 0.1; loopback --device {RADIO} --seconds 0.5 --json",
    ],
    ids=lambda command: command.split()[0],
)
def test_no_command_prints_or_stores_a_rate(command):
    Path("setup.yaml").write_text(json.dumps(SETUP))
    said = ""
    for words in command.split("; "):
        done = execute("gr_rydberg", *words.split(), "--setup", "setup.yaml")
        said += done.stdout + done.stderr
    for path in (*Path().glob("*.yaml"), *Path().glob("*-meta")):
        said += path.read_text()
    assert not re.search(r"""\brate["']?:? \d|e\+1[45]|0{14}|[TP]Hz""", said)
