# SPDX-License-Identifier: GPL-3.0-or-later
"""`doctor` on copies of the installation, each broken in one way."""

import json
import os
import shutil
import sys
from pathlib import Path

import pytest

from harness import ROOT, command_json, execute

START = "import sys; from _gr_rydberg import main; sys.exit(main())"


@pytest.fixture
def site():
    shutil.copytree(ROOT / "build/stage", "stage", symlinks=True)
    return Path("stage/python").resolve()


def variables(site, *first):
    path = os.pathsep.join(map(str, [*first, site]))
    blocks = site.parent / "share/gnuradio/grc/blocks"
    return {**os.environ, "PYTHONPATH": path, "GRC_BLOCKS_PATH": str(blocks)}


def faults(env, python=sys.executable):
    done = execute(python, "-c", START, "doctor", "--json", status=1, env=env)
    checks = json.loads(done.stdout)["checks"]
    return {c["name"]: " ".join([c["found"], *c["cure"]]) for c in checks if not c["ok"]}


def put(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text)
    return Path(name.split("/")[0]).resolve()


def test_the_checkout_is_healthy():
    result = command_json("doctor")
    assert result["ok"]
    names = {check["name"] for check in result["checks"]}
    assert {"interpreter", "pybind11", "numpy", "grc-blocks", "uhd"} <= names


def test_a_build_that_an_upgrade_has_left_behind(site):
    facts = site / "gnuradio/rydberg/build.json"
    older = {"gnuradio": "3.10.1.1", "pybind11": "3.0.1", "uhd": "4.1.0"}
    facts.write_text(json.dumps(json.loads(facts.read_text()) | older))
    found = faults(variables(site))
    assert set(found) == set(older)
    assert all(older[name] in found[name] and "again" in found[name] for name in older)


def test_a_lost_library_is_named_and_any_command_points_to_the_doctor(site):
    for library in site.parent.glob("lib*/libgnuradio-rydberg*"):
        library.unlink()
    assert "libgnuradio-rydberg" in faults(variables(site))["module"]
    said = execute(sys.executable, "-c", START, "demo", status=1, env=variables(site)).stderr
    assert "gr_rydberg doctor" in said
    assert "Traceback" not in said


def test_a_venv_that_does_not_see_the_system(site):
    execute(sys.executable, "-m", "venv", "--without-pip", "closed")
    found = faults(variables(site), Path("closed/bin/python3").absolute())
    assert "-m venv --system-site-packages" in found["interpreter"]


def test_a_newer_numpy(site):
    import numpy

    found = faults(variables(site, put("new/numpy/__init__.py", "__version__ = '9.0.0'")))
    assert f"pip install numpy=={numpy.__version__}" in found["numpy"]


@pytest.mark.parametrize(
    ("extra", "cure"), [("README", "rm "), ("_gnuradio_other_editable.py", "without -e")]
)
def test_a_package_that_hides_gnu_radio(site, extra, cure):
    put(f"other/{extra}", "")
    assert cure in faults(variables(site, put("other/gnuradio/__init__.py", "")))["interpreter"]


def test_missing_packages_and_a_second_copy_of_the_blocks(site):
    put("broken/gi.py", "raise ValueError('Namespace Gtk not available')")
    env = variables(site, put("broken/sigmf.py", "raise ImportError"))
    env["GRC_BLOCKS_PATH"] += f":{put('old/rydberg_receiver.block.yml', '')}"
    found = faults(env)
    assert set(found) == {"gtk", "packages", "grc-blocks"}
    assert "gir1.2-gtk-3.0" in found["gtk"]
    assert "pip install sigmf numpy==" in found["packages"]
    assert "another copy" in found["grc-blocks"]
