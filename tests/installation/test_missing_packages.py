# SPDX-License-Identifier: GPL-3.0-or-later
"""Every command, where a package is missing: it does its work, or says in one line what to add."""

import json
import os
import re
from pathlib import Path

import pytest

from support.commands import COMMANDS, TONES, write_inputs
from support.harness import RADIO, execute
from support.system import IS_CONDA, IS_DEBIAN, without

EXTRAS = ("matplotlib", "h5py", "soundfile", "nptdms", "distributed", "PyQt5", "pyqtgraph", "gi")
EXTRAS += ("pyvisa",)
PARTS = ("gnuradio.qtgui", "gnuradio.grc", "gnuradio.uhd", "gnuradio.zeromq", "gnuradio.audio")


@pytest.fixture(autouse=True)
def _inputs():
    write_inputs()


def lines_about(module, words, hidden, status):
    """Return what a command says of a module, when it runs without the hidden ones."""
    said = execute("gr_rydberg", *words.split(), status=status, env=without(*hidden)).stderr
    assert "Traceback" not in said
    return [line for line in said.splitlines() if module in line]


def test_every_command_is_tried():
    commands = re.findall(r"^    (\w+)", execute("gr_rydberg", "--help").stdout, re.M)
    assert set(commands) == {*COMMANDS, "doctor"}


@pytest.mark.parametrize("command", COMMANDS)
def test_with_nothing_that_is_optional(command):
    words, picture = COMMANDS[command]
    needed = {"reproduce": "matplotlib", "tx": "gnuradio.uhd", "loopback": "gnuradio.uhd"}
    needed["generator"] = "gnuradio.zeromq"
    said = lines_about(
        "Python package", f"{command} {words}", EXTRAS + PARTS, 2 if command in needed else 0
    )
    if command in needed:
        (line,) = said
        assert f"package '{needed[command]}', which is not installed" in line
    elif picture:
        (line,) = said
        assert line.startswith(f"gr_rydberg: warning: {picture} is left out")
    else:
        assert said == []
    assert not list(Path().rglob("*.png"))


@pytest.mark.parametrize(
    ("module", "words"),
    [
        ("matplotlib", "demo --plot mine.png"),
        ("matplotlib", "info tones.sigmf-meta --plot"),
        ("pyqtgraph", "monitor --setup monitor-demo --window --log log.csv"),
        ("PyQt5", "monitor --setup monitor-demo --window"),
        ("scipy", "demo"),
        ("scipy", f"sense {TONES}"),
        ("sigmf", "simulate --setup single-tone --seconds 0.01 -o new.sigmf-meta"),
        ("pyvisa", f"rx --file {TONES} --generator unused"),
        ("pyvisa_py", f"rx --file {TONES} --generator unused"),
        ("jsonschema", "info tones.sigmf-meta"),
        ("distributed", "ber --scheduler 127.0.0.1:1"),
        ("zmq", "rx --zmq tcp://127.0.0.1:1 --setup single-tone --sample-rate 1M"),
        ("gnuradio.audio", "rx --audio none --setup single-tone --sample-rate 192k"),
        ("gnuradio.uhd", f"rx --device {RADIO} --if-center 10MHz --setup single-tone"),
    ],
)
def test_what_needs_a_package_is_refused_with_the_cure_before_anything_is_written(module, words):
    before = set(os.listdir())
    (line,) = lines_about("", words, [module], status=2)
    assert f"'{module}', which is not installed" in line
    is_pypis = module in ("sigmf", "pyvisa", "pyvisa_py")
    assert ("-m pip install" in line) == is_pypis
    assert ("-c conda-forge" in line) == (IS_CONDA and not is_pypis)
    assert ("apt-get" in line) == (IS_DEBIAN and not is_pypis)
    assert set(os.listdir()) - before == {f"without-{module}"}


def test_json_says_that_there_is_no_picture():
    done = execute("gr_rydberg", "demo", "--frames", 1, "--json", env=without("matplotlib"))
    assert json.loads(done.stdout)["plot"] is None


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("raise AttributeError('_ARRAY_API not found')", "_ARRAY_API not found"),
        ("import numpy._lost", "No module named 'numpy._lost'"),
    ],
)
def test_a_package_that_is_there_but_broken_is_not_called_missing(code, cause):
    Path("broken").mkdir()
    Path("broken/matplotlib.py").write_text(code)
    env = {**os.environ, "PYTHONPATH": f"broken:{os.environ['PYTHONPATH']}"}
    (line,) = execute(
        "gr_rydberg", "demo", "--plot", "a.png", status=2, env=env
    ).stderr.splitlines()
    assert f"does not import ({cause})" in line
