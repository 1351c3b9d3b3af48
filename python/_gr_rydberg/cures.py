# SPDX-License-Identifier: GPL-3.0-or-later
"""Which kind of installation this is, and the shell's lines that add to it or rebuild it."""

import importlib.metadata
import importlib.util
import json
import os
import shutil
import sys
import sysconfig
from pathlib import Path
from shlex import quote
from typing import NamedTuple

SITE = Path(__file__).resolve().parent.parent

Cure = tuple[str, ...]


class Package(NamedTuple):
    """What provides an import, by Debian's name and by conda-forge's. PyPI has those with none."""

    debian: str = ""
    conda: str = ""


PACKAGES = {
    "distributed": Package("python3-distributed", "distributed"),
    "gi": Package("gir1.2-gtk-3.0 python3-gi", "gtk3 pygobject"),
    "gnuradio": Package("gnuradio", "gnuradio"),
    "gnuradio.audio": Package("gnuradio", "gnuradio-core"),
    "gnuradio.grc": Package("gnuradio", "gnuradio-grc"),
    "gnuradio.qtgui": Package("gnuradio python3-pyqt5", "gnuradio-qtgui"),
    "gnuradio.uhd": Package("gnuradio", "gnuradio-uhd"),
    "gnuradio.zeromq": Package("gnuradio", "gnuradio-zeromq"),
    "h5py": Package("python3-h5py", "h5py"),
    "jsonschema": Package("python3-jsonschema", "jsonschema"),
    "matplotlib": Package("python3-matplotlib", "matplotlib-base"),
    "nptdms": Package(),
    "numpy": Package("python3-numpy", "numpy"),
    "PyQt5": Package("python3-pyqt5", "pyqt=5"),
    "pyqtgraph": Package("python3-pyqtgraph", "pyqtgraph"),
    "pyvisa": Package(),
    "pyvisa_py": Package(),  # conda-forge has PyVISA, but not this
    "scipy": Package("python3-scipy", "scipy"),
    "sigmf": Package(),
    "soundfile": Package("python3-soundfile", "pysoundfile"),
    "yaml": Package("python3-yaml", "pyyaml"),
    "zmq": Package("python3-zmq", "pyzmq"),
}
UHD_HEADERS = Package("libuhd-dev", "uhd")
# conda-forge's later builds of Qwt are for Qt 6, and its solver gives them to a GNU Radio for Qt 5.
QWT_FOR_QT5 = Package("libqwt-qt5-6", quote("qwt=6.3.0=*_0"))


def conda_prefix() -> Path | None:
    """Return the conda environment that this Python, or the base of this venv, belongs to."""
    prefix = Path(sys.base_prefix)
    return prefix if (prefix / "conda-meta").is_dir() else None


def in_venv() -> bool:
    """Return whether this Python is a venv's."""
    return sys.prefix != sys.base_prefix


def _uses_apt() -> bool:
    return sys.base_prefix == "/usr" and Path("/etc/debian_version").exists()


def description() -> str:
    """Name the kind of installation."""
    kind = "conda environment" if conda_prefix() else "Debian system" if _uses_apt() else "system"
    return f"in a venv of a {kind}" if in_venv() else f"in a {kind}"


def _conda_program() -> str:
    """Return the program that the user's shell activates environments with, or any at hand."""
    for variable in ("CONDA_EXE", "MAMBA_EXE"):
        if shutil.which(program := os.environ.get(variable, "")):
            return quote(program)
    return next((name for name in ("mamba", "micromamba") if shutil.which(name)), "conda")


def pip(verb: str, words: str, outside_venv: bool = False) -> str:
    """Return the line that runs this Python's pip, or that of the Python under its venv."""
    python = str(Path(sys.base_prefix, "bin/python3")) if outside_venv else sys.executable
    guarded = Path(sysconfig.get_path("stdlib"), "EXTERNALLY-MANAGED").exists()
    flag = "--break-system-packages " if guarded and (outside_venv or not in_venv()) else ""
    return f"{quote(python)} -m pip {verb} {flag}{words}"


def pip_install(words: str) -> str:
    """Return the line that installs with this Python's pip, where it is allowed to write."""
    return pip("install" if in_venv() or conda_prefix() else "install --user", words)


def system_install(*packages: Package, again: bool = False) -> str:
    """Return the line that installs packages from where this Python came, or does so `again`."""
    if prefix := conda_prefix():
        words = ["--force-reinstall"] * again + [package.conda for package in packages]
        return (
            f"{_conda_program()} install -p {quote(str(prefix))} -c conda-forge {' '.join(words)}"
        )
    names = " ".join(package.debian for package in packages)
    if _uses_apt():
        return f"sudo apt-get install {'--reinstall ' * again}{names}"
    return f"# With your system's package manager, install what Debian calls: {names}"


def _is_self_built() -> bool:
    """Return whether GNU Radio is there, and from no package. A package would be a second copy."""
    found = importlib.util.find_spec("gnuradio")
    if conda_prefix() or not (found and found.origin):
        return False
    return not found.origin.startswith(("/usr/lib/", "/usr/lib64/"))


def install(*modules: str) -> Cure:
    """Return the lines that make some of PACKAGES importable."""
    parts = [name for name in modules if name.startswith("gnuradio.") and _is_self_built()]
    from_system = [PACKAGES[name] for name in modules if any(PACKAGES[name]) and name not in parts]
    from_pypi = [name for name in modules if not any(PACKAGES[name])]
    cure = [f"# Build your GNU Radio again, with {name}." for name in parts]
    if from_system:
        cure.append(system_install(*from_system))
    if from_pypi:
        # GNU Radio may work with no other NumPy, so pip must leave this one.
        numpy = [
            f"numpy=={found.version}" for found in importlib.metadata.distributions(name="numpy")
        ]
        cure.append(pip_install(" ".join(from_pypi + numpy[:1])))
    return tuple(cure)


def install_graphical(module: str) -> Cure:
    """Return `install` for the companion or the Qt blocks, which not every Python is given."""
    other = "# If there is none for this Python, make a new environment from environment.yml."
    return (*install(module), other) if conda_prefix() else install(module)


def rebuild() -> Cure:
    """Return the lines that build the module again, from the source that pip noted if it did."""
    for record in SITE.glob("gnuradio_rydberg-*.dist-info/direct_url.json"):
        source = json.loads(record.read_text())
        url = source["url"]
        if "vcs_info" in source:
            url = f"{source['vcs_info']['vcs']}+{url}@{source['vcs_info']['commit_id']}"
        if not url.endswith(".whl"):
            again = pip_install(f"--force-reinstall --no-deps --no-cache-dir {quote(url)}")
            return "# Build gr-rydberg again:", again
    return ("# Build and install gr-rydberg again, from its source and in an empty build folder.",)
