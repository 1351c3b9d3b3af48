# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether the module fits the GNU Radio at hand, and has the packages that it uses."""

import importlib.machinery
import json
import re
from collections.abc import Iterator
from pathlib import Path

from . import cures
from .companion_checks import companion_checks
from .copies import mend
from .cures import SITE
from .interpreter_checks import interpreter_checks
from .probes import Check, ask, ask_gnuradio, ask_python, program

_PACKAGE = SITE / "gnuradio/rydberg"
# What is imported to try each package, and what is lost without it.
_USES = {
    "scipy.signal": "nearly everything",
    "yaml": "setups",
    "matplotlib.transforms": "pictures",
    "sigmf": "SigMF and raw binary",
    "nptdms": "TDMS",
    "h5py": "MATLAB v7.3",
    "soundfile": "WAV",
    "pyvisa": "--generator",
    "pyvisa_py": "--generator",
    "zmq": "--zmq",
}
_MAKE_A_QT_SINK = """
import os
from PyQt5 import QtWidgets
from gnuradio import qtgui
application = QtWidgets.QApplication(["doctor", "-platform", "offscreen"])
sink = qtgui.time_sink_f(16, 1, "", 1)
{}
os._exit(0)
"""


def _same_version(name: str, built: str, found: str) -> Check:
    if found.lstrip("v").split(".")[:3] == built.lstrip("v").split(".")[:3]:
        return Check(name, True, found)
    said = f"the module was built for {built}, and GNU Radio now has {found}"
    return Check(name, False, said, cures.rebuild())


def _internals_id(binding: Path) -> str:
    found = re.search(rb"__pybind11_internals_v\d+\w*__", binding.read_bytes())
    return found[0].decode() if found else "none"


def _pybind(built: str) -> Check:
    """Compare the internals IDs, which decide it: see cmake/GnuradioPybind.cmake."""
    known, file = ask_gnuradio("binding")
    names = [_PACKAGE / f"_blocks{ending}" for ending in importlib.machinery.EXTENSION_SUFFIXES]
    binding = next((name for name in names if name.is_file()), None)
    if not binding:
        return Check(
            "pybind11", False, "the module has no bindings for this Python", cures.rebuild()
        )
    ours = _internals_id(binding)
    if known and ours != (theirs := _internals_id(Path(file))):
        found = f"the module's bindings ({ours}) cannot see GNU Radio's ({theirs})"
        return Check("pybind11", False, found, cures.rebuild())
    known, version = ask(program("gnuradio-config-info") or "", "--pybind")
    return _same_version("pybind11", built, version if known else built)


def _module() -> Check:
    works, said = ask_python("import gnuradio.rydberg as module; print(module.__path__[0])")
    if not works:
        cure = ("# Mend the other faults first. If there is none:", *cures.rebuild())
        return Check("module", False, said, cure)
    if Path(said).resolve() != _PACKAGE.resolve():
        found = f"another copy hides the one in {SITE}"
        return Check("module", False, found, (f"# Uninstall the copy in {said}",))
    return Check("module", True, said)


def _packages() -> Check:
    names, faults, wanted = [module.partition(".")[0] for module in _USES], [], []
    mending: list[str] = []
    # One process is quicker. Only if that fails is each tried alone.
    all_work, _ = ask_python(f"import {', '.join(_USES)}")
    for name, (module, use) in () if all_work else zip(names, _USES.items(), strict=True):
        works, said = ask_python(f"import {module}")
        if not works:
            faults.append(f"{name}, for {use}, does not import ({said})")
            lacking = re.search(r"No module named '(\w+)'", said)
            if lacking and lacking[1] in cures.PACKAGES:
                wanted.append(lacking[1])
            else:
                mending += mend(name)
    if not faults:
        return Check("packages", True, ", ".join(names))
    cure = (*cures.install(*dict.fromkeys(wanted)), *dict.fromkeys(mending))
    return Check("packages", False, "; ".join(faults), cure)


def _qt() -> Check:
    works, lacking = ask_python(_MAKE_A_QT_SINK.format("import pyqtgraph"))
    if works:
        return Check("qt", True, "flowgraphs and the monitor can have windows")
    works, said = ask_python(_MAKE_A_QT_SINK.format(""))
    if works:
        found = f"no pyqtgraph, which only the monitor's window needs ({lacking})"
        return Check("qt", False, found, cures.install("pyqtgraph"))
    if "Must construct a QApplication" in said:
        found = f"the Qt sinks abort, as they do with a Qwt that was built for Qt 6 ({said})"
        return Check("qt", False, found, (cures.system_install(cures.QWT_FOR_QT5),))
    found = f"no Qt blocks, which only flowgraphs with a window need ({said})"
    cure = ("# Add them, and run doctor again:", *cures.install_graphical("gnuradio.qtgui"))
    return Check("qt", False, found, cure)


def _uhd(built: dict[str, str]) -> Check:
    """Check the versions alone: to look for a radio would broadcast on the network."""
    works, found = ask_python("import gnuradio.uhd as uhd; print(uhd.get_version_string())")
    if not works:
        found = f"no UHD blocks, which only a USRP or the virtual X410 needs ({found})"
        return Check("uhd", False, found, cures.install("gnuradio.uhd"))
    version = found.split(".")[:2]
    if reason := built["virtual_x410_missing"]:
        said = f"{found}, with no virtual X410, since {reason}"
        if not built["uhd"]:
            return Check(
                "uhd", False, said, (cures.system_install(cures.UHD_HEADERS), *cures.rebuild())
            )
        if version == built["uhd"].split(".")[:2]:
            cure = "# A real USRP does not need it. For this UHD it takes a newer gr-rydberg."
            return Check("uhd", False, said, (cure,))
        return Check("uhd", False, said, cures.rebuild())
    if not built["uhd"]:
        return Check("uhd", True, f"{found}; the virtual X410 was turned off in the build")
    if not (_PACKAGE / built["uhd_modules"] / "libvirtual_x410.so").is_file():
        return Check("uhd", False, f"{found}, but the virtual X410's file is gone", cures.rebuild())
    if version != built["uhd"].split(".")[:2]:
        said = f"the virtual X410 was built for {built['uhd']}, and GNU Radio now has {found}"
        return Check("uhd", False, said, cures.rebuild())
    return Check("uhd", True, f"{found}, with the virtual X410")


def run_checks() -> Iterator[Check]:
    """Yield each check. Those that need GNU Radio are left out if it does not import."""
    interpreter, numpy = interpreter_checks()
    yield from (interpreter, numpy)
    if not interpreter.ok:
        return
    try:
        built = json.loads((_PACKAGE / "build.json").read_text())
    except (OSError, ValueError) as error:
        yield Check("module", False, f"its build.json cannot be read: {error}", cures.rebuild())
        return
    _, version = ask_gnuradio("version")
    yield _same_version("gnuradio", built["gnuradio"], version)
    yield _pybind(built["pybind11"])
    yield _module()
    yield _packages()
    yield from companion_checks(built["grc_blocks"])
    yield _qt()
    yield _uhd(built)
