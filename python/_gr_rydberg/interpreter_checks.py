# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether this Python has a GNU Radio and a NumPy that work together."""

import sys
from pathlib import Path
from shlex import quote

from . import cures
from .copies import folders_with, off_the_path, uninstall_first
from .cures import Cure
from .probes import Check, ask, ask_gnuradio, ask_python, own_python

_GNURADIO = "from gnuradio import gr; print(gr.version())"
_NUMPY = "import numpy; print(numpy.__version__)"


def _works_alone() -> bool:
    """Return whether GNU Radio imports where no venv, PYTHONPATH or ~/.local has a say."""
    return ask(own_python(), "-I", "-c", _GNURADIO)[0]


def _numpy(gnuradio_works: bool) -> Check:
    """Blame NumPy's version only if GNU Radio fails with it, and works with its own."""
    works, ours = ask_python(_NUMPY)
    if works and gnuradio_works:
        return Check("numpy", True, ours)
    known, theirs = ask(own_python(), "-I", "-c", _NUMPY)
    if not works:
        cure = off_the_path("numpy") or ("# Mend the interpreter first.",)
        if not known:
            cure = (cures.system_install(cures.PACKAGES["numpy"], again=True),)
        return Check("numpy", False, ours, cure)
    advice = (
        "# Take SciPy, matplotlib and pandas from where GNU Radio came: pip's bring a new NumPy."
    )
    if known and ours != theirs and _works_alone():
        found = f"{ours} hides the {theirs} that GNU Radio works with"
        cure = off_the_path("numpy") or (cures.pip_install(f"numpy=={theirs}"), advice)
        return Check("numpy", False, found, cure)
    # `sudo pip install` puts a NumPy where even GNU Radio's own Python finds it first.
    for folder in folders_with("numpy")[1:]:
        if ask(sys.executable, "-c", _GNURADIO, PYTHONPATH=str(folder))[0]:
            found = f"{ours} hides the one in {folder}, which GNU Radio works with"
            return Check("numpy", False, found, (*uninstall_first("numpy"), advice))
    return Check("numpy", True, ours)


def _interpreter_cure(numpy: Check) -> Cure:
    folders = [Path(folder) for folder in sys.path if folder]
    editable = [path for folder in folders for path in folder.glob("*gnuradio*editable*")]
    editable += [path for folder in folders for path in folder.glob("*editable*gnuradio*")]
    packages = [path for folder in folders for path in folder.glob("gnuradio/__init__.py")]
    if editable:
        return (
            f"# An editable install hides GNU Radio: {editable[0]}",
            "# Uninstall it, and install it without -e.",
        )
    if packages[1:] and not (packages[0].parent / "gr").is_dir():
        return "# This file hides GNU Radio's own:", f"rm {quote(str(packages[0]))}"
    if packages[1:] and (cure := off_the_path("gnuradio")):
        return cure
    if packages and not numpy.ok:
        return ("# Mend NumPy first.",)
    if _works_alone():
        return (
            "# Install into a venv of GNU Radio's own Python that sees its packages:",
            f"{quote(own_python())} -m venv --system-site-packages ~/rydberg-venv",
        )
    if packages:
        return (cures.system_install(cures.Package("gnuradio", "gnuradio-core"), again=True),)
    return cures.install("gnuradio")


def interpreter_checks() -> tuple[Check, Check]:
    """Return the checks `interpreter` and `numpy`."""
    works, said = ask_gnuradio("version")
    numpy, python = _numpy(works), f"{sys.executable}, {cures.description()},"
    if works:
        return Check("interpreter", True, f"{python} with GNU Radio {said}"), numpy
    found = f"{python} does not import GNU Radio: {said}"
    return Check("interpreter", False, found, _interpreter_cure(numpy)), numpy
