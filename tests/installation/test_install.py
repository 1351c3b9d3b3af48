# SPDX-License-Identifier: GPL-3.0-or-later
"""Each way to install gives the command, Python, GRC's blocks and C++, outside the checkout."""

import json
import os
import re
import shutil
import sys
from pathlib import Path

import pytest

from support.harness import RADIO, ROOT, execute
from support.manual import snippets
from support.system import IS_DEBIAN, PATH, PYTHON, share_cache

# One after the other, so that the compiler's cache serves the later builds.
pytestmark = [pytest.mark.timeout(900), pytest.mark.xdist_group("install")]
MANUAL = ROOT / "docs/install.md"
# The compiler's cache, and the compiler itself where a conda environment names it
COMPILER = {k: v for k, v in os.environ.items() if re.search("LAUNCHER|^CC$|^CXX$", k)}


def bare(**more):
    """Return the variables of a user who has just logged in."""
    return {
        "PATH": PATH,
        "HOME": str(Path.cwd()),
        "QT_QPA_PLATFORM": "offscreen",
        **more,
    }


def build(*words):
    """Run what builds, and check that neither CMake nor the compiler warns."""
    done = execute(*words, env=bare(**{"CXX": "c++", **COMPILER}))
    assert not re.search(
        "CMake.* Warning|warning:|WARNING.*(deprecated|scikit_build_core)",
        done.stdout + done.stderr,
    ), done


def follow(heading):
    """Type the commands under a heading of the manual, but for those that need root."""
    (script,) = (found.text for found in snippets(MANUAL) if found.heading == heading)
    lines = [line for line in script.splitlines() if not line.startswith("sudo")]
    build("sh", "-ec", "\n".join(lines).replace("-S .", f"-S '{ROOT}'"))


def faults(command):
    done = execute("sh", "-c", f'"{command}" doctor --json || true', env=bare())
    return {c["name"]: c["cure"] for c in json.loads(done.stdout)["checks"] if not c["ok"]}


def check_use(command, examples, expected_faults):
    """Run the demo, follow the doctor's cures, and compile and run an installed flowgraph."""
    if not Path(".cache").exists():
        share_cache(".")
    demo = execute(command, "demo", "--frames", 1, "--json", "--no-plot", env=bare())
    assert [channel["bits"] for channel in json.loads(demo.stdout)["channels"]] == [1500] * 7
    cures = faults(command)
    cures.pop("packages", None)  # sigmf is PyPI's, and there is no network here
    assert set(cures) == expected_faults
    script = [line for cure in cures.values() for line in cure]
    script += [f"grcc -o . {examples}/link_headless.grc", "python3 link_headless.py --frames 1"]
    report = execute("sh", "-ec", "\n".join([*script, f"{command} doctor || true"]), env=bare())
    assert report.stdout.count("1 frames, 0 lost") == 7
    assert "FAULT grc" not in report.stdout


def check_cpp(prefix):
    """Configure the manual's two lines alone, and build and run the example."""
    lines = re.search(r"```cmake\n(.*?)```", MANUAL.read_text(), re.S)[1]
    start = "cmake_minimum_required(VERSION 3.20...4.0)\nproject(app)\nadd_executable(app app.cc)\n"
    Path("app").mkdir()
    Path("app/app.cc").touch()
    Path("app/CMakeLists.txt").write_text(start + lines)
    build("cmake", "-S", "app", "-B", "app/made", "-G", "Ninja", f"-DCMAKE_PREFIX_PATH={prefix}")
    words = ["-S", ROOT / "examples/cpp", "-B", "cpp", f"-DCMAKE_PREFIX_PATH={prefix}"]
    build("cmake", *words, "-G", "Ninja")
    build("cmake", "--build", "cpp")
    assert (
        execute(Path("cpp/one_carrier").resolve(), env=bare()).stdout == "0 errors in 3000 bits\n"
    )


@pytest.mark.slow
def test_cmake_into_a_users_prefix():
    prefix = Path(".local").resolve()
    follow("With CMake")
    shutil.rmtree("build")
    check_use(prefix / "bin/gr_rydberg", prefix / "share/gnuradio/examples/rydberg", {"grc-blocks"})
    check_cpp(prefix)


@pytest.mark.slow
@pytest.mark.skipif(not IS_DEBIAN, reason="it is for Debian's own GNU Radio")
def test_the_debian_package():
    follow("As a Debian package")
    (package,) = Path("build/deb").glob("gr-rydberg_*.deb")
    needs = execute("dpkg-deb", "--field", package, "Depends").stdout
    assert all(name in needs for name in ("libgnuradio-runtime", "libfftw3", "python3-scipy"))
    assert "py3clean" in execute("dpkg-deb", "--info", package, "prerm").stdout
    # Unpacked, not installed: a test must not change the system. These are where it is looked for.
    execute("dpkg-deb", "--extract", package, "root")
    usr = Path("root/usr").resolve()
    assert (usr / "lib/python3/dist-packages/gnuradio/rydberg/__init__.py").is_file()
    assert not (usr / "lib/python3/dist-packages/gnuradio/__init__.py").exists()
    assert len(os.listdir(usr / "share/gnuradio/grc/blocks")) == len(os.listdir(ROOT / "grc"))
    examples = usr / "share/gnuradio/examples/rydberg"
    check_use(usr / "bin/gr_rydberg", examples, {"grc-blocks", "grc-python"})


@pytest.mark.slow
def test_a_wheel_in_a_venv():
    pip = ["--no-index", "--no-deps", "--no-build-isolation"]
    build(sys.executable, "-m", "pip", "wheel", "--verbose", *pip, ROOT)
    execute(PYTHON, "-m", "venv", "--system-site-packages", "venv")
    venv = Path("venv").resolve()
    execute(venv / "bin/pip", "install", *pip, *Path().glob("*.whl"), env=bare())
    examples = venv / "share/gnuradio/examples/rydberg"
    check_use(venv / "bin/gr_rydberg", examples, {"grc-blocks", "grc-python"})
    check_cpp(next(venv.glob("lib/python*/site-packages/gnuradio/rydberg")))
    words = ["loopback", "--device", RADIO, "--seconds", 1.9, "--json"]
    assert "underflows" in execute(venv / "bin/gr_rydberg", *words, env=bare()).stdout


@pytest.mark.slow
def test_an_editable_install_is_refused():
    words = ["install", "--no-index", "--no-deps", "--no-build-isolation", "--prefix", "here", "-e"]
    done = execute(sys.executable, "-m", "pip", *words, ROOT, status=1, env=bare())
    assert "would hide GNU Radio" in done.stdout + done.stderr
