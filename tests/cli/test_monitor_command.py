# SPDX-License-Identifier: GPL-3.0-or-later
"""The monitor command: its sources, its outputs, and the ways in which it ends."""

import csv
import json
import os
import signal
import subprocess
import time
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
import sigmf
import yaml
from gnuradio import rydberg
from matplotlib.image import imread

from support.harness import command_json, execute, refusal, simulate, write_record

STEADY, BRIEF = 4.5e9 - 251.3127e6, 4.5e9 + 42.1586e6
TONES = [
    {"offset": STEADY - 4.5e9, "amplitude": 0.004},
    {"offset": BRIEF - 4.5e9, "amplitude": 0.02, "start": 0.3, "stop": 1.1},
]
SETUP = "--setup", "band.yaml"
# Runs the command, and closes its window once that lists the steady emitter.
CLOSER = """
from PyQt5 import Qt
from _gr_rydberg import main

application, timer = Qt.QApplication(["test"]), Qt.QTimer()
def look():
    for table in filter(lambda w: isinstance(w, Qt.QTableWidget), application.allWidgets()):
        if table.findItems("4248.68", Qt.Qt.MatchStartsWith):
            table.window().close()
timer.timeout.connect(look)
timer.start(20)
raise SystemExit(main())
"""


@pytest.fixture(scope="module")
def band():
    setup = rydberg.load_setup("monitor-demo", {"tones": TONES, "bench.rician_k": None})
    return setup, simulate(setup, 1_600_000).astype("f4")


@pytest.fixture(autouse=True)
def _files(_own_folder, band):
    setup, samples = band
    Path("band.yaml").write_text(yaml.safe_dump(json.loads(json.dumps(setup.to_dict()))))
    meta = write_record("band", samples, 1e6)
    capture = {"core:sample_start": 0, "core:datetime": "2026-03-01T12:00:00Z"}
    meta.write_text(json.dumps(json.loads(meta.read_text()) | {"captures": [capture]}))


def rows(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def posix(written):
    return datetime.fromisoformat(written.replace("Z", "+00:00")).timestamp()


@pytest.mark.slow
def test_every_output_of_a_record_tells_the_same():
    words = "--log log.csv --occupancy 1MHz --occupancy-csv use.csv -o copy --plot run.png"
    found = command_json("monitor", "band.sigmf-meta", *SETUP, "--trigger", 0.001, *words.split())
    steady, brief = found["emitters"]
    assert (steady["frequency"], brief["frequency"]) == pytest.approx((STEADY, BRIEF), abs=1e3)
    assert (brief["start"], brief["stop"], steady["stop"]) == pytest.approx(
        (0.3, 1.1, 1.6), abs=0.03
    )
    assert (brief["amplitude"], brief["ambiguous"]) == (pytest.approx(0.02, rel=0.3), False)
    noon = posix("2026-03-01T12:00:00Z")
    assert posix(brief["datetime"]) - noon == pytest.approx(brief["start"], abs=1e-5)

    log = rows("log.csv")
    assert (log[0]["event"], log[-1]["event"], log[-1]["stop"]) == ("begin", "end", "1.6000")
    ended = [float(row["frequency"]) for row in log if row["event"] == "off"]
    assert ended == pytest.approx([brief["frequency"], steady["frequency"]], abs=0.1)

    used = {row["frequency"]: float(row["occupancy"]) for row in rows("use.csv")}
    assert (len(used), sum(used.values())) == (641, pytest.approx(1.5, abs=0.08))
    assert (
        used["4542000000.0"] == found["occupancy"][1]["occupancy"] == pytest.approx(0.5, abs=0.03)
    )
    assert all(-60 <= channel["threshold_db"] < -48 for channel in found["occupancy"])

    copy = sigmf.fromfile("copy.sigmf-meta")
    copy.validate()
    assert Path("copy.sigmf-data").read_bytes() == Path("band.sigmf-data").read_bytes()
    assert posix(copy.get_captures()[0]["core:datetime"]) == noon
    _, marked = copy.get_annotations()
    assert marked["rydberg:frequency"] == brief["frequency"]
    assert marked["core:sample_count"] == pytest.approx(0.8e6, abs=3e4)
    assert imread("run.png").std() > 0.05


def test_a_trigger_leaves_out_what_is_weaker_and_a_simulation_says_what_it_is():
    words = "--seconds 1.6 --trigger -41dB --occupancy 10MHz --occupancy-center 5MHz --no-plot"
    done = execute("gr_rydberg", "monitor", *SETUP, *words.split())
    assert "simulation" in done.stderr
    assert "Emissions in 1.60 s of a simulation: 1." in done.stdout
    assert "4542.15" in done.stdout
    assert "4248." not in done.stdout
    (channel,) = [line.split() for line in done.stdout.splitlines() if line.split()[:1] == ["4545"]]
    assert (float(channel[1]), channel[-1]) == (pytest.approx(50, abs=3), "-41.0")


def test_gaps_and_blindness_are_warned_of_and_logged(band):
    samples = band[1].copy()
    samples[500_000:1_100_000] = samples[499_999]
    samples.tofile("band.sigmf-data")
    meta = json.loads(Path("band.sigmf-meta").read_text())
    gap = {"core:sample_start": 500_000, "core:sample_count": 600_000, "core:label": "gap"}
    meta["annotations"] = [gap | {"rydberg:cause": "overflow"}]
    meta["captures"][0]["core:datetime"] = "noon"
    Path("band.sigmf-meta").write_text(json.dumps(meta))
    words = "monitor", "band.sigmf-meta", *SETUP, "--json-lines", "--log", "log.csv"
    done = execute("gr_rydberg", *words)
    for said in ("0.6 s of the signal were lost", "was blind for", "core:datetime is not used"):
        assert said in done.stderr
    (logged,) = [row for row in rows("log.csv") if row["event"] == "gap"]
    assert (logged["start"], logged["stop"], logged["note"]) == ("0.5000", "1.1000", "overflow")
    events = [json.loads(line) for line in done.stdout.splitlines()]
    assert {"on", "off", "gap", "end"} <= {event["event"] for event in events}
    assert {event.get("datetime") for event in events} == {None}


@pytest.mark.slow
def test_an_overload_is_listed_and_warned_of():
    offsets = np.random.default_rng(1).uniform(-3e8, 3e8, 70).round().tolist()
    flood = [
        {"offset": offset, "amplitude": 0.003, "start": 0.1, "stop": 0.3} for offset in offsets
    ]
    words = "monitor", *SETUP, "--set", f"tones={flood}", "--seconds", 0.45, "--json"
    done = execute("gr_rydberg", *words)
    (overload,) = json.loads(done.stdout)["overloads"]
    assert (overload["start"], overload["stop"]) == pytest.approx((0.1, 0.3), abs=0.06)
    assert "more came than the monitor can follow" in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["SIGKILL", "SIGTERM", "no reader"])
def test_the_log_is_whole_however_a_live_run_ends(band, ending):
    """The pipe stays open and falls silent while the steady emitter is on."""
    words = "gr_rydberg", "monitor", "--pipe", "-", *SETUP, "--log", "log.csv", "--json-lines"
    words += "--trigger", "0.001", "--occupancy", "10MHz", "--occupancy-csv", "use.csv"
    before = time.time()
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdin.write(band[1].tobytes())
        process.stdin.flush()
        seen = []
        while [event["event"] for event in seen].count("on") < 2:
            seen.append(json.loads(process.stdout.readline()))
        if ending == "no reader":
            process.stdout.close()
        else:
            process.send_signal(getattr(signal, ending))
        assert process.wait() == {"SIGKILL": -9, "SIGTERM": 0, "no reader": 141}[ending]
    log = rows("log.csv")
    assert all(row["note"] is not None for row in log)
    steady = [row for row in log if abs(float(row["frequency"] or 0) - STEADY) < 1e3]
    assert before - 2 < posix(steady[0]["datetime"]) < time.time()
    assert (steady[-1]["event"] == "off") == (log[-1]["event"] == "end") == (ending != "SIGKILL")
    if ending != "SIGKILL":
        assert max(float(row["occupancy"]) for row in rows("use.csv")) > 0.9


@pytest.mark.slow
def test_closing_the_window_ends_the_run_and_no_display_is_an_error():
    done = execute("python3", "-c", CLOSER, "monitor", *SETUP, "--window", "--json")
    assert json.loads(done.stdout)["emitters"][0]["frequency"] == pytest.approx(STEADY, abs=1e3)
    assert "Traceback" not in done.stderr
    unset = "DISPLAY", "WAYLAND_DISPLAY", "XDG_SESSION_TYPE", "QT_QPA_PLATFORM"
    env = {name: value for name, value in os.environ.items() if name not in unset}
    words = "monitor", *SETUP, "--window", "--log", "log.csv"
    (line,) = execute("gr_rydberg", *words, status=2, env=env).stderr.splitlines()
    assert "there is no display" in line
    assert not Path("log.csv").exists()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("", "try --setup monitor-demo"),
        ("--setup single-tone", "steps"),
        ("band.sigmf-meta --pipe -", "two sources"),
        ("--setup band.yaml --gain 3", "--gain goes with --device"),
        ("--setup band.yaml --trigger -40", "write -40dB"),
        ("--setup band.yaml --json --json-lines", "keep one"),
        ("--setup band.yaml --occupancy-csv use.csv", "--occupancy"),
        ("--setup band.yaml --occupancy 1kHz", "at least 6.4"),
        ("--setup band.yaml --log band.sigmf-meta --force", "nothing is added"),
        ("--setup band.yaml --log absent/log.csv", "does not exist"),
        ("--setup band.yaml --log a.csv --occupancy 1M --occupancy-csv ./a.csv", "two outputs"),
        ("--setup band.yaml --occupancy 1M --occupancy-csv band.yaml --force", "input itself"),
        ("--setup band.yaml --occupancy 1M --occupancy-csv band.sigmf-data", "exists"),
    ],
)
def test_a_mistake_is_named_before_anything_is_written(words, cause):
    before = set(os.listdir())
    assert cause in refusal("monitor", *words.split())
    assert set(os.listdir()) == before


def test_the_demo_begins_with_one_entry_for_each_emitter():
    result = command_json("monitor", "--setup", "monitor-demo", "--seconds", 0.65)
    sure = [one["frequency"] - 4.5e9 for one in result["emitters"] if not one["ambiguous"]]
    wanted = [-251.3127e6, -148.2219e6, 42.1586e6, 187.6042e6]
    assert (sorted(sure), result["overloads"]) == (pytest.approx(wanted, abs=1e3), [])
