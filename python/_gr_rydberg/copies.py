# SPDX-License-Identifier: GPL-3.0-or-later
"""Cures for a package that is installed but broken, or hidden by a second copy."""

import os
import site
import sys
from importlib.machinery import PathFinder
from pathlib import Path

from . import cures
from .cures import Cure


def folders_with(module: str) -> list[Path]:
    """Return the folders that hold a module, in the order that Python searches them."""
    folders = dict.fromkeys(Path(folder).resolve() for folder in sys.path if folder)
    specs = {folder: PathFinder.find_spec(module, [str(folder)]) for folder in folders}
    return [folder for folder, spec in specs.items() if spec and spec.origin]


def off_the_path(module: str) -> Cure:
    """Return what hides a copy that came by PYTHONPATH or, into conda, from ~/.local."""
    named = filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))
    folder = next(iter(folders_with(module)), None)
    source = f"# Its {module} comes from {folder}."
    if folder in [Path(name).resolve() for name in named]:
        return f"{source} Take that off PYTHONPATH, or:", "unset PYTHONPATH"
    if cures.conda_prefix() and folder == Path(site.getusersitepackages()).resolve():
        return f"{source} In each shell:", "export PYTHONNOUSERSITE=1"
    return ()


def uninstall_first(module: str) -> Cure:
    """Return what removes the first of several copies, which is pip's and not the system's."""
    folder = folders_with(module)[0]
    # A venv's pip removes nothing outside the venv.
    outside = cures.in_venv() and not folder.is_relative_to(Path(sys.prefix).resolve())
    line = cures.pip("uninstall", {"yaml": "pyyaml"}.get(module, module), outside)
    sudo = "" if os.access(folder, os.W_OK) else "sudo "
    return f"# Its {module} comes from {folder}, in front of another.", sudo + line


def mend(module: str) -> Cure:
    """Return the cure for one of PACKAGES that is there but does not import."""
    if cure := off_the_path(module):
        return cure
    if folders_with(module)[1:]:
        return uninstall_first(module)
    if any(package := cures.PACKAGES[module]):
        return (cures.system_install(package, again=True),)
    return (cures.pip_install(f"--force-reinstall --no-deps {module}"),)
