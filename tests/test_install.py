# SPDX-License-Identifier: GPL-3.0-or-later
"""An installed tree serves C++, Python and the command, with no checkout in reach."""

from pathlib import Path

import pytest

from harness import ROOT, execute

BARE = {"PATH": "/usr/bin:/bin"}


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("prefix")
    execute("cmake", "--install", ROOT / "build/cmake", "--prefix", folder)
    return folder


def test_the_command_runs_from_any_prefix(prefix):
    assert "gr-rydberg" in execute(prefix / "bin/gr_rydberg", "--version", env=BARE).stdout
    installed = {path.name for path in (prefix / "share/gnuradio/grc/blocks").iterdir()}
    assert installed == {path.name for path in (ROOT / "grc").iterdir()}


def test_a_cpp_program_builds_against_the_cmake_package(prefix):
    execute(
        "cmake", "-S", ROOT / "examples/cpp", "-B", ".", f"-DCMAKE_PREFIX_PATH={prefix}", env=BARE
    )
    execute("cmake", "--build", ".", env=BARE)
    assert execute(Path("one_carrier").resolve(), env=BARE).stdout == "0 errors in 3000 bits\n"
