# SPDX-License-Identifier: GPL-3.0-or-later
"""Whose GNU Radio ./run chooses. The package managers are stand-ins that repeat their words."""

import os
import shutil
from pathlib import Path

import pytest
import yaml

from support.harness import ROOT, execute

TOOLS = "bash basename cat cksum cut dirname env find flock grep mkdir readlink rm sed sort xargs"
WANTED = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]


@pytest.fixture(autouse=True)
def _checkout_on_a_bare_system():
    shutil.copytree(ROOT / "requirements", "checkout/requirements")
    for name in ("run", "environment.yml"):
        shutil.copy(ROOT / name, "checkout")
    Path("bin").mkdir()
    for tool in TOOLS.split():
        Path("bin", tool).symlink_to(shutil.which(tool))


def stand_in(name, script='echo "told: ${0##*/} $*"; exit 1'):
    Path("bin", name).write_text(f"#!/bin/sh\n{script}\n")
    Path("bin", name).chmod(0o755)


def apt_with(gnuradio):
    stand_in("apt-get")
    stand_in("sudo", 'exec "$@"')
    stand_in("dpkg-query", "exit 1")
    stand_in("apt-cache", f"echo '  Candidate: {gnuradio}'")


def activated(name, *packages):
    Path(name, "conda-meta").mkdir(parents=True)
    for file in ("history", *(f"{package}-1.0-h0_0.json" for package in packages)):
        Path(name, "conda-meta", file).touch()
    return {"CONDA_PREFIX": str(Path(name).resolve()), "CONDA_DEFAULT_ENV": name}


def run(**variables):
    done = execute("checkout/run", "demo", status=1, env={"PATH": f"{Path.cwd()}/bin", **variables})
    assert done.stdout == ""
    return done.stderr.splitlines()


def told(**variables):
    """Return the last thing that a package manager was told."""
    return [line.split()[1:] for line in run(**variables) if line.startswith("told:")][-1]


def test_with_neither_apt_nor_conda_it_says_once_what_to_install():
    (line,) = run()
    assert "micromamba" in line
    assert not Path("checkout/build").exists()


@pytest.mark.parametrize("program", ["conda", "mamba", "micromamba"])
def test_with_no_apt_it_makes_an_environment_below_build(program):
    stand_in(program)
    place = ["--prefix", f"{Path.cwd()}/checkout/build/conda/env"]
    channel = ["--override-channels", "--channel", "conda-forge"]
    assert told() == [program, "create", "--yes", *place, *channel, *WANTED]


@pytest.mark.parametrize(
    "gnuradio", ["3.10.5.1-3", "3.10.12.0-1", "3.8.1.0", "3.10.1.1-2", "(none)"]
)
def test_apt_comes_first_unless_its_gnu_radio_is_too_old(gnuradio):
    apt_with(gnuradio)
    stand_in("conda")
    assert told()[0] == ("apt-get" if gnuradio in ("3.10.5.1-3", "3.10.12.0-1") else "conda")


def test_a_mistyped_python_is_named_before_anything_is_installed():
    apt_with("3.10.5.1-3")
    (line,) = run(RYDBERG_PYTHON="/opt/nope/python3")
    assert "RYDBERG_PYTHON names no program: /opt/nope/python3" in line


def test_an_installed_copy_never_runs_in_place_of_the_checkout():
    Path("site/gnuradio/rydberg").mkdir(parents=True)
    Path("site/gnuradio/__init__.py").touch()
    Path("site/gnuradio/rydberg/__init__.py").touch()
    env = {**os.environ, "PYTHONPATH": str(Path("site").resolve())}
    said = execute(ROOT / "run", "--version", status=1, env=env).stderr
    assert "site/gnuradio/rydberg would run in place" in said


def test_an_active_environment_gets_only_what_it_lacks_and_keeps_what_it_has():
    apt_with("3.10.5.1-3")
    stand_in("conda")
    words = told(**activated("lab", "gnuradio-core", "gxx", "scipy", "pybind11-abi"))
    assert words[:3] == ["conda", "install", "--freeze-installed"]
    assert words[words.index("--prefix") + 1] == f"{Path.cwd()}/lab"
    there = ("gnuradio", "qwt", "cxx-compiler", "scipy")
    assert words[words.index("conda-forge") + 1 :] == [w for w in WANTED if not w.startswith(there)]


@pytest.mark.parametrize(("packages", "program"), [([], "apt-get"), (["gnuradio-core"], "conda")])
def test_base_is_used_only_if_it_has_gnu_radio(packages, program):
    apt_with("3.10.5.1-3")
    stand_in("conda")
    assert told(**activated("base", *packages))[0] == program


def test_no_environment_is_made_where_its_compiler_would_not_work():
    stand_in("conda")
    Path("checkout").rename("my lab")
    Path("checkout").symlink_to("my lab")
    (line,) = run()
    assert "a path with a space" in line


def test_an_environment_that_nothing_can_add_to():
    (line,) = run(**activated("lab", "gnuradio-core"))
    assert "cxx-compiler" in line
