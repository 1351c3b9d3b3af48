# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs gr_rydberg in a fork of a process that has done the imports, which saves a second each.

The launcher, the imports and Python's exit are left to the tests that start it as a user does: the
manual's pages, the installations, and any that give `execute` a setting.
"""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(
    [
        "gnuradio.rydberg.cli.main",
        "gnuradio.rydberg.calibration.calibrate",
        "gnuradio.rydberg.sensing.sensor",
        "matplotlib.backends.backend_agg",
        "matplotlib.figure",
        "scipy.signal",
        "sigmf",
    ]
)


def _command(words, variables, streams):
    from _gr_rydberg import main

    os.environ.clear()
    os.environ.update(variables)
    for number, path in enumerate(streams, 1):
        os.dup2(os.open(path, os.O_WRONLY), number)
    sys.argv = words
    sys.exit(main())


def run(words):
    """Return what subprocess.run would, with the output captured as text."""
    with tempfile.NamedTemporaryFile() as out, tempfile.NamedTemporaryFile() as errors:
        streams = out.name, errors.name
        process = _CONTEXT.Process(target=_command, args=(words, dict(os.environ), streams))
        process.start()
        process.join()
        printed = (Path(path).read_text() for path in streams)
        return subprocess.CompletedProcess(words, process.exitcode, *printed)
