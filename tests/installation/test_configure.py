# SPDX-License-Identifier: GPL-3.0-or-later
"""CMake, with libraries that do not fit."""

import json
import os
import re
import shutil
import sys
from pathlib import Path

import pytest

from support.harness import RADIO, ROOT, execute
from support.system import IS_CONDA, PREFIX, STAGE


def configure(*options, status=0):
    """Return what CMake complains of."""
    words = ["-S", ROOT, "-B", "made", "-G", "Ninja", f"-DPython3_EXECUTABLE={sys.executable}"]
    return " ".join(execute("cmake", *words, *options, status=status).stderr.split())


def library(name, version, config):
    """Make a CMake package, and return the option that names it."""
    Path(name).mkdir(exist_ok=True)
    Path(name, f"{name}Config.cmake").write_text(config)
    Path(name, f"{name}ConfigVersion.cmake").write_text(
        f"set(PACKAGE_VERSION {version})\nset(PACKAGE_VERSION_COMPATIBLE TRUE)"
    )
    return f"-D{name}_DIR={Path(name).resolve()}"


def without_the_virtual_radio():
    """Check what would be built, and return what `tx` and `doctor` then say of it."""
    targets = execute("ninja", "-C", "made", "-t", "targets", "all").stdout
    assert "_blocks" in targets
    assert "libvirtual_x410" not in targets
    shutil.copytree(STAGE, "stage", symlinks=True)
    facts = Path("stage/python/gnuradio/rydberg/build.json")
    made = json.loads(Path("made/python/build.json").read_text())
    new = {key: made[key] for key in ("uhd", "virtual_x410_missing")}
    facts.write_text(json.dumps(json.loads(facts.read_text()) | new))
    command = Path("stage/bin/gr_rydberg").resolve()
    refusal = execute(command, "tx", "--device", RADIO, status=2).stderr
    report = json.loads(execute("sh", "-c", f"'{command}' doctor --json || true").stdout)
    return refusal, report["checks"][-1]


@pytest.mark.slow
def test_the_virtual_radio_can_be_turned_off():
    assert configure("-DENABLE_VIRTUAL_X410=OFF") == ""
    refusal, check = without_the_virtual_radio()
    assert "ENABLE_VIRTUAL_X410 was off" in refusal
    assert check["ok"]
    assert "turned off" in check["found"]


@pytest.mark.slow
def test_a_uhd_with_a_new_pure_virtual_costs_only_the_virtual_radio():
    shutil.copytree(PREFIX / "include/uhd", "UHD/uhd")
    header = Path("UHD/uhd/stream.hpp")
    virtual = "virtual void issue_stream_cmd("
    header.write_text(header.read_text().replace(virtual, f"virtual void newer() = 0; {virtual}"))
    said = configure(library("UHD", "4.99.0", "set(UHD_INCLUDE_DIRS ${CMAKE_CURRENT_LIST_DIR})"))
    assert "does not compile with UHD 4.99.0. All else is built" in said
    assert "newer()" in Path("made/probes/virtual_x410.cc.log").read_text()
    refusal, check = without_the_virtual_radio()
    assert not check["ok"]
    assert all("does not compile with UHD 4.99.0" in text for text in (refusal, check["found"]))


@pytest.mark.slow
def test_a_pybind11_of_another_layout_is_refused():
    other = "-DCMAKE_CXX_FLAGS=-DPYBIND11_INTERNALS_VERSION=99"
    said = configure(other, "-DENABLE_VIRTUAL_X410=OFF", status=1)
    version = execute("gnuradio-config-info", "--pybind").stdout.strip()
    assert f"pybind11 {version}, as `gnuradio-config-info --pybind` says" in said


@pytest.mark.slow
def test_an_old_eigen_is_refused():
    assert "3.4 or newer" in configure(library("Eigen3", "3.3.9", ""), status=1)


@pytest.mark.skipif(not IS_CONDA, reason="the system's libraries are the right ones")
def test_what_a_conda_environment_lacks_is_not_taken_from_the_system():
    # CMake is kept from the environment's Eigen. The system may well have one.
    hidden = f"-DCMAKE_IGNORE_PATH={PREFIX}/share/eigen3/cmake"
    assert 'provided by "Eigen3"' in configure(hidden, status=1)
    cache = (STAGE.parent / "cmake/CMakeCache.txt").read_text()
    assert re.findall(r"=(/usr/(?:lib|share|include/).*)", cache) == []


def test_the_installed_examples_use_no_deprecated_block():
    deprecated = {
        re.findall(r"^id: *(\w+)", text, re.M)[0]
        for path in (PREFIX / "share/gnuradio/grc/blocks").glob("*.block.yml")
        if re.search(r"^flags:.*deprecated", text := path.read_text(), re.M)
    }
    folder = STAGE / "share/gnuradio/examples/rydberg"
    assert sorted(os.listdir(folder)) == sorted(p.name for p in (ROOT / "examples").glob("*.grc"))
    used = {kind for p in folder.iterdir() for kind in re.findall(r"  id: (\w+)", p.read_text())}
    assert used & deprecated == set()
