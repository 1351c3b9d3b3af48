# SPDX-License-Identifier: GPL-3.0-or-later
"""rx, sense and monitor, each with a virtual generator."""

import csv
import itertools
import json
import os
import re
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
from gnuradio import rydberg
from gnuradio.rydberg.cli.main import _COMMANDS, _parser

from support.generators import served, started
from support.harness import RADIO, command_json, execute, write_record

RATE = 200e3
STEPS = [(4.5e9, 25.2e3), (4.5e9 + 4260, 24580.3), (4.5e9 - 7580, 23.42e3)]
TONES = [4.5e9 - 1282740, 4.5e9 + 543640]
SETUP = {
    "fmlo": {"deviation": 2e6, "steps": [{"center": c, "rate": r} for c, r in STEPS]},
    "atoms": {"bandwidth": 25e3},
    "detector": {"sample_rate": RATE, "noise": 3e-4},
    "bench": {"echo": 0.1, "echo_delay": 50e-9},
    "tones": [{"offset": frequency - 4.5e9} for frequency in TONES],
}
AIR = "--setup", "air.yaml"
pytestmark = pytest.mark.filterwarnings("ignore:.*does not follow the generator")


@pytest.fixture(autouse=True)
def _files():
    Path("air.yaml").write_text(json.dumps(SETUP))
    write_record("noise", np.random.default_rng(0).normal(size=20_000), RATE)


def run_here(*words):
    _COMMANDS[words[0]].run(_parser().parse_args(list(map(str, words))))


@pytest.fixture
def silent_pipe():
    """A source that never ends."""
    os.mkfifo("silent")
    writer = os.open("silent", os.O_RDWR)
    yield "--pipe", "silent"
    os.close(writer)


def stored_fmlo(path):
    return json.loads(Path(path).read_text())["global"]["rydberg:setup"]["fmlo"]


@pytest.mark.slow
def test_sense_and_rx_take_their_own_records_of_the_served_if():
    with started(*AIR, "--dialect", "keysight") as driven:
        words = *AIR, *driven, "--rf-on", "--seconds", 0.1
        found = command_json("sense", *words, "-o", "air.sigmf-meta")
        execute("gr_rydberg", "rx", *words, "--stretch", 0.1, "-o", "one.sigmf-meta")
    assert [tone["frequency"] for tone in found["tones"]] == pytest.approx(TONES, abs=1)
    assert not any(tone["ambiguous"] for tone in found["tones"])
    held = [stored_fmlo(f"air-{n}.sigmf-meta") for n in (1, 2, 3)]
    assert [(f["center"], f["rate"]) for f in held] == [(c, round(2 * r) / 2) for c, r in STEPS]
    # Samples of another setting, or with the output off, would not fit this one's lines.
    for name, fmlo in zip(("air-1", "air-2", "air-3", "one"), [*held, held[0]], strict=True):
        samples = np.fromfile(f"{name}.sigmf-data", np.float32)
        ifs = np.subtract(TONES, fmlo["center"]) % fmlo["rate"]
        ifs = np.add.outer([0, *ifs], np.arange(-8, 9) * fmlo["rate"]).ravel()
        phases = 2 * np.pi * np.outer(np.arange(len(samples)), ifs[abs(ifs) < RATE / 2]) / RATE
        lines = np.hstack([np.cos(phases), np.sin(phases)])
        assert len(samples) == 20_000
        assert np.std(samples - lines @ np.linalg.lstsq(lines, samples, 1e-9)[0]) < 3.2e-4


@pytest.mark.slow
def test_the_monitor_places_an_emitter_until_the_generator_goes_away_and_its_log_is_whole():
    setup = *AIR, "--set", "fmlo.dwell=0.2"
    with started(*setup, "--switching-time", "0") as driven:
        words = (
            *setup,
            *driven,
            "--rf-on",
            "--json-lines",
            "--log",
            "log.csv",
            "-o",
            "if.sigmf-meta",
        )
        monitor = subprocess.Popen(
            ["gr_rydberg", "monitor", *words, "--seconds", "30"],
            text=True,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
        )
        events = map(json.loads, monitor.stdout)
        sure = (e for e in events if e["event"] in ("on", "placed") and not e["ambiguous"])
        placed = next(sure)["frequency"]
    *_, last = events
    said = monitor.communicate()[1]
    assert np.abs(np.subtract(TONES, placed)).min() < 100
    assert (monitor.returncode, last["event"]) == (2, "end")
    assert "They were: " in said
    assert "SOCKET has gone away" in said.splitlines()[-1]
    rows = list(csv.DictReader(Path("log.csv").read_text("utf-8-sig").splitlines()))
    came, went = ({row["id"] for row in rows if row["event"] == name} for name in ("on", "off"))
    assert came
    assert (went, rows[-1]["event"]) == (came, "end")
    assert re.search("failed: .*SOCKET has gone away", rows[-1]["note"])
    assert stored_fmlo("if.sigmf-meta")["settling"] > 0


def test_sense_begins_a_record_again_after_a_gap_and_needs_no_generator_for_one_setting():
    radio = "--device", f"{RADIO},overflow_at=0.03,gap=0.02", "--if-center", "10MHz"
    words = "--setup", "single-tone", "--seconds", 0.05, "-o", "one.sigmf-meta"
    assert len(command_json("sense", *radio, *words)["records"]) == 1
    samples = np.fromfile("one.sigmf-data", np.float32)
    assert len(samples) == 0.05 * rydberg.load_setup("single-tone").sample_rate
    assert np.std(samples.reshape(-1, 1000), axis=1).min() > 0.5 * np.std(samples)


@pytest.mark.slow
def test_sense_saves_the_records_that_it_had_when_the_generator_failed():
    with started(*AIR, "--fault", "clamp", "--fault-after", "2") as driven:
        words = *AIR, *driven, "--rf-on", "--seconds", 0.1, "-o", "air.sigmf-meta"
        said = execute("gr_rydberg", "sense", *words, status=2).stderr
    assert said.endswith("sent 2 MHz as its FM deviation, and holds 1 MHz\n")
    assert [path.name for path in Path().glob("air*-meta")] == ["air-1.sigmf-meta"]


@pytest.mark.parametrize(
    ("command", "number", "moment"),
    [
        ("rx", signal.SIGINT, "setting"),
        ("rx", signal.SIGHUP, "running"),
        ("rx", signal.SIGTERM, "restoring"),
        ("sense", signal.SIGTERM, "setting"),
    ],
)
def test_no_signal_keeps_the_settings_from_being_put_back(command, number, moment, silent_pipe):
    # The output is read before it is set, after, once more with the rest, and for the warning.
    marks = {"setting": (":SOUR:LFO1:FREQ 25200;*OPC?", 1), "running": (":OUTP?", 5)}
    marks["restoring"] = ":OUTP OFF;*OPC?", 1
    source = (
        ("--file", "noise.sigmf-meta", "--stretch", 0.1) if moment == "restoring" else silent_pipe
    )
    handler, (mark, count) = signal.getsignal(number), marks[moment]
    with served() as instrument:
        before, sent = instrument.state, []

        def interrupt(message):
            if message == mark and instrument.messages.count(mark) == count:
                sent.append(os.kill(os.getpid(), number))

        instrument.on_message = interrupt
        try:
            run_here(command, *AIR, *source, "--generator", instrument.resource, "--rf-on")
        except KeyboardInterrupt:
            assert moment != "running"
        assert sent
        assert instrument.state == before
    assert signal.getsignal(number) == handler


def test_rx_takes_no_sample_that_was_waiting_before_the_generator_was_set():
    words = "rx", *AIR, "--pipe", "noise.sigmf-data", "--rf-on", "-o", "out.sigmf-meta"
    with served() as instrument:
        said = execute("gr_rydberg", *words, "--generator", instrument.resource).stderr
    assert "all 0.1 s from noise.sigmf-data were left out" in said
    assert not Path("out.sigmf-data").exists()


def test_rx_says_that_the_output_is_off_and_puts_the_settings_back_after_an_error():
    with served() as instrument:
        before = instrument.state
        words = "--file", "noise.sigmf-meta", "--generator", instrument.resource, "--mode", "decode"
        with (
            pytest.warns(rydberg.RydbergWarning, match="RF output is off"),
            pytest.raises(rydberg.RydbergError, match="no link section"),
        ):
            run_here("rx", *AIR, *words)
        assert instrument.moves == 2
        assert instrument.state == before


@pytest.mark.slow
def test_rx_ends_when_the_generator_goes_away_and_prints_what_the_settings_were(silent_pipe):
    with served() as instrument:
        looks = itertools.count(1)
        instrument.on_message = lambda m: (
            m == ":OUTP?" and next(looks) == 5 and instrument.server.close()
        )
        words = "--generator", instrument.resource, "--rf-on", "--generator-timeout", 0.7, "--json"
        done = execute("gr_rydberg", "rx", *AIR, *silent_pipe, *words, status=2)
    assert json.loads(done.stdout)["seconds"] == 0
    assert "They were: frequency mode CW, FM source LF1, FM shape SINE, FM rate 1 k" in done.stderr
    assert "SOCKET has gone away" in done.stderr.splitlines()[-1]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("rx --file noise.sigmf-meta --rf-on", "--rf-on goes with --generator"),
        ("rx --file noise.sigmf-meta --generator mine", "'mine' is no VISA resource"),
        ("sense", "give the records as FILE"),
        ("sense noise.sigmf-meta --generator mine", "--generator goes with a live source"),
        ("sense noise.sigmf-meta --pipe p", "FILE and --pipe are two sources"),
        ("sense --pipe p", "3 settings of the FMLO needs --generator"),
        ("sense --pipe p --generator mine --seconds 1ms", "record 1: 0.001 s is too short"),
        ("sense --pipe p --generator mine -o a b", "a different name for each of the 3"),
        ("sense --pipe noise.sigmf-data --set fmlo.steps=null --set fmlo.rate=25k", "ended after"),
        ("monitor --generator mine", "needs the source of the IF too"),
        (
            "monitor --file noise.sigmf-meta --generator mine --set fmlo.deviation=0",
            "needs fmlo.steps and a",
        ),
        ("generator --fault-after 3", "--fault-after goes with --fault"),
    ],
)
def test_a_mistake(words, message):
    with pytest.raises(rydberg.RydbergError, match=message):
        run_here(*words.split(), *AIR)
