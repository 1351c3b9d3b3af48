# SPDX-License-Identifier: GPL-3.0-or-later
"""The system that the tests run on, and ways to make it look like another."""

import os
import sys
from pathlib import Path

PREFIX = Path(sys.base_prefix)
IS_CONDA = (PREFIX / "conda-meta").is_dir()
IS_DEBIAN = not IS_CONDA and Path("/etc/debian_version").exists()
# The Python that GNU Radio belongs to, and the PATH of a user who has just logged in to use it
PYTHON = PREFIX / "bin/python3"
PATH = f"{PREFIX}/bin:/usr/bin:/bin"
# What ./run has installed beside the tests' venv
STAGE = Path(sys.prefix).parent / "stage"

_HIDER = """
import sys

class Hider:
    def find_spec(self, name, path=None, target=None):
        if name in {names!r}:
            raise ModuleNotFoundError(f"No module named '{{name}}'", name=name)

sys.meta_path.insert(0, Hider())
"""


def share_cache(home):
    """Give a new home the tests' cache, without which GRC reads all its blocks for ten seconds."""
    Path(home, ".cache").symlink_to(Path.home() / ".cache")


def without(*modules, env=os.environ):
    """Return the variables under which every Python finds that some modules are not installed."""
    folder = Path("without-" + "-".join(modules)).resolve()
    folder.mkdir(exist_ok=True)
    (folder / "sitecustomize.py").write_text(_HIDER.format(names=modules))
    return {**env, "PYTHONPATH": f"{folder}:{env['PYTHONPATH']}"}
