# SPDX-License-Identifier: GPL-3.0-or-later
"""Asking the installation. Each probe runs in a process of its own, since it may crash."""

import functools
import json
import os
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from .cures import Cure, conda_prefix

# Where matplotlib and Qt write unasked
_CACHES = ("MPLCONFIGDIR", "XDG_CACHE_HOME", "XDG_RUNTIME_DIR")
_GNURADIO_FACTS = """
import json
from gnuradio import gr
print(json.dumps(dict(version=gr.version(), prefix=gr.prefix(), binding=gr.gr_python.__file__)))
"""


@dataclass(frozen=True)
class Check:
    """What was found. A `cure` is lines for a shell, and is empty if all is well."""

    name: str
    ok: bool
    found: str
    cure: Cure = ()


def ask(*words: str, **changes: str) -> tuple[bool, str]:
    """Return whether a program works, and the last line that it prints or its error."""
    try:
        with tempfile.TemporaryDirectory() as scratch:
            variables = os.environ | dict.fromkeys(_CACHES, scratch) | changes
            done = subprocess.run(
                words, capture_output=True, text=True, errors="replace", cwd="/", timeout=120,
                env={"OPENBLAS_NUM_THREADS": "1", **variables},
            )  # fmt: skip
    except (OSError, subprocess.TimeoutExpired) as error:
        return False, str(error)
    lines = (done.stderr if done.returncode else done.stdout).strip().splitlines()
    return not done.returncode, lines[-1] if lines else f"exit status {done.returncode}"


@functools.cache
def ask_python(code: str) -> tuple[bool, str]:
    """Ask this Python."""
    return ask(sys.executable, "-c", code)


def ask_gnuradio(fact: str) -> tuple[bool, str]:
    """Ask this Python for GNU Radio's `version`, `prefix` or `binding`, which is a file."""
    works, said = ask_python(_GNURADIO_FACTS)
    return works, json.loads(said)[fact] if works else said


def _gnuradio_prefix() -> Path | None:
    works, said = ask_gnuradio("prefix")
    return Path(said) if works else None


def program(name: str) -> str | None:
    """Return a program of this Python's GNU Radio. The first on PATH may be another's."""
    prefix = conda_prefix() or _gnuradio_prefix()
    return shutil.which(name, path=prefix / "bin" if prefix else None)


def own_python() -> str:
    """Return the Python that GNU Radio's programs run with."""
    if prefix := conda_prefix():
        return str(prefix / "bin/python3")
    if grcc := program("grcc"):
        with open(grcc, errors="replace") as script:
            line = script.readline()
        if line.startswith("#!") and "python" in line:
            return shutil.which(line[2:].split()[-1]) or sys.executable
    return sys.executable
