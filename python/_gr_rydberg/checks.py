# SPDX-License-Identifier: GPL-3.0-or-later
"""What can be wrong with an installation. Each probe runs in a process of its own."""

import json
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from shlex import quote

SITE = Path(__file__).resolve().parent.parent
_REBUILD = "# Build and install gr-rydberg again, in an empty build folder (pip: --no-cache-dir)."
_BLOCK_FILE = "rydberg_receiver.block.yml"
# gr_rydberg puts the module on the path for itself. This has the path that the user's shell has.
_USERS_PATH = "RYDBERG_USERS_PYTHONPATH"


@dataclass(frozen=True)
class Check:
    """What was found. A `cure` is lines for a shell, and is empty if all is well."""

    name: str
    ok: bool
    found: str
    cure: tuple[str, ...] = ()


def _ask(*words: str, **changes: str) -> tuple[bool, str]:
    """Return whether a program works, and the last line that it prints or its error."""
    try:
        done = subprocess.run(
            words, capture_output=True, text=True, errors="replace", cwd="/", timeout=120,
            env={**os.environ, **changes},
        )  # fmt: skip
    except (OSError, subprocess.TimeoutExpired) as error:
        return False, str(error)
    lines = (done.stderr if done.returncode else done.stdout).strip().splitlines()
    return not done.returncode, lines[-1] if lines else f"exit status {done.returncode}"


def _python(code: str) -> tuple[bool, str]:
    return _ask(sys.executable, "-c", code)


def _own_python() -> str:
    """Return the Python that GNU Radio's programs run with."""
    program = shutil.which("grcc")
    if program:
        with open(program, errors="replace") as script:
            line = script.readline()
        if line.startswith("#!") and "python" in line:
            return shutil.which(line[2:].split()[-1]) or sys.executable
    return sys.executable


def _pip(words: str) -> tuple[str, ...]:
    if sys.prefix != sys.base_prefix:
        return (f"{quote(sys.executable)} -m pip install {words}",)
    return (f"{quote(sys.executable)} -m pip install --user --break-system-packages {words}",)


def _numpy() -> Check:
    version = "import numpy; print(numpy.__version__)"
    (works, ours), (known, theirs) = _python(version), _ask(_own_python(), "-I", "-c", version)
    if works and (not known or ours.split(".")[0] == theirs.split(".")[0]):
        return Check("numpy", True, ours)
    if not works:
        return Check("numpy", False, ours, ("# Mend the interpreter first, or install NumPy.",))
    found = f"{ours} hides the {theirs} that GNU Radio was compiled for"
    advice = "# Take SciPy, matplotlib and pandas from the system too: pip's bring a newer NumPy."
    return Check("numpy", False, found, (*_pip(f"numpy=={theirs}"), advice))


def _interpreter(numpy: Check) -> Check:
    works, said = _python("from gnuradio import gr; print(gr.version())")
    if works:
        return Check("interpreter", True, f"{sys.executable}, with GNU Radio {said}")
    own, folders = _own_python(), [Path(folder) for folder in sys.path if folder]
    editable = [path for folder in folders for path in folder.glob("*gnuradio*editable*")]
    editable += [path for folder in folders for path in folder.glob("*editable*gnuradio*")]
    packages = [path for folder in folders for path in folder.glob("gnuradio/__init__.py")]
    cure: tuple[str, ...]
    if editable:
        cure = (
            f"# An editable install hides GNU Radio: {editable[0]}",
            "# Uninstall it, and install it without -e.",
        )
    elif packages and not (packages[0].parent / "gr").is_dir():
        cure = ("# This file hides GNU Radio's own:", f"rm {quote(str(packages[0]))}")
    elif packages and not numpy.ok:
        cure = ("# Mend NumPy first.",)
    elif _ask(own, "-I", "-c", "from gnuradio import gr")[0]:
        cure = (
            "# Install into a venv of GNU Radio's own Python that sees the system's packages:",
            f"{quote(own)} -m venv --system-site-packages ~/rydberg-venv",
        )
    else:
        cure = ("sudo apt-get install gnuradio",)
    return Check("interpreter", False, f"{sys.executable} does not import GNU Radio: {said}", cure)


def _same_version(name: str, built: str, flag: str) -> Check:
    known, found = _ask("gnuradio-config-info", flag)
    if not known:
        return Check(name, False, found, ("sudo apt-get install gnuradio",))
    if found.lstrip("v").split(".")[:3] == built.split(".")[:3]:
        return Check(name, True, found)
    cure = "# Leave pip's pybind11 out of it: the build finds the system's."
    return Check(
        name,
        False,
        f"the module was built with {built}, and GNU Radio now has {found}",
        (_REBUILD, cure) if name == "pybind11" else (_REBUILD,),
    )


def _module() -> Check:
    works, said = _python("from gnuradio import rydberg; print(rydberg.__path__[0])")
    if not works:
        return Check("module", False, said, ("# Mend what fails above. If nothing does:", _REBUILD))
    if Path(said).resolve() != (SITE / "gnuradio/rydberg").resolve():
        found = f"another copy hides the one in {SITE}"
        return Check("module", False, found, (f"# Uninstall the copy in {said}",))
    return Check("module", True, said)


def _packages(numpy: Check) -> Check:
    debian = {name: f"python3-{name}" for name in ("scipy", "matplotlib", "yaml")}
    wanted = [*debian, "sigmf", "nptdms"]
    missing = [name for name in wanted if not _python(f"import {name}")[0]]
    if not missing:
        return Check("packages", True, ", ".join(wanted))
    apt = " ".join(debian[name] for name in missing if name in debian)
    pip = " ".join(name for name in missing if name not in debian)
    cure: tuple[str, ...] = (f"sudo apt-get install {apt}",) if apt else ()
    if pip:
        cure += ("# For SigMF, raw binary and TDMS. GNU Radio's SigMF source reads no metadata.",)
        cure += _pip(pip + (f" numpy=={numpy.found}" if numpy.ok else ""))
    return Check("packages", False, f"these do not import: {', '.join(missing)}", cure)


def _block_path(ours: Path) -> Check:
    known, said = _python(
        "import json; from gnuradio import gr; from gnuradio.grc.core.Config import Config\n"
        "print(json.dumps(list(Config(gr.version(), prefs=gr.prefs()).block_paths)))"
    )
    if not known:
        return Check("grc-blocks", False, said, ("sudo apt-get install gnuradio",))
    files = [path for folder in json.loads(said) for path in Path(folder).rglob(_BLOCK_FILE)]
    others = [path.parent for path in files if path.resolve() != (ours / _BLOCK_FILE).resolve()]
    if others:
        cure = f"# Uninstall that copy, or remove its files: {others[0]}/*rydberg*.block.yml"
        return Check("grc-blocks", False, f"GRC finds another copy, in {others[0]}", (cure,))
    seen = {path.name for file in files for path in file.parent.iterdir()}
    if files and all(path.name in seen for path in ours.glob("*rydberg*.block.yml")):
        return Check("grc-blocks", True, str(files[0].parent))
    link = f"ln -sf {quote(str(ours))}/*rydberg*.block.yml ~/.grc_gnuradio/"
    found = f"GRC does not look in {ours}"
    return Check("grc-blocks", False, found, (f"mkdir -p ~/.grc_gnuradio && {link}",))


def _companions_python() -> Check:
    own = _own_python()
    path = os.environ.get(_USERS_PATH, os.environ.get("PYTHONPATH", ""))
    works, said = _ask(own, "-c", "from gnuradio import rydberg", PYTHONPATH=path)
    if works:
        return Check("grc-python", True, own)
    cure = (
        "# Blocks will be red, and scripts will fail. In each shell, or in ~/.profile:",
        f"export PYTHONPATH={quote(str(SITE))}${{PYTHONPATH:+:$PYTHONPATH}}",
    )
    return Check("grc-python", False, f"grcc and the companion run with {own}: {said}", cure)


def _gtk() -> Check:
    works, said = _ask(_own_python(), "-c", "import gi; gi.require_version('Gtk', '3.0')")
    cure = () if works else ("sudo apt-get install gir1.2-gtk-3.0",)
    return Check("gtk", works, "the companion can open its window" if works else said, cure)


def _uhd(built: str, plug_in: Path) -> Check:
    """Check the versions alone: to look for a radio would broadcast on the network."""
    works, found = _python("from gnuradio import uhd; print(uhd.get_version_string())")
    if not works:
        return Check("uhd", False, found, ("sudo apt-get install gnuradio libuhd-dev",))
    if not plug_in.is_file():
        cure = ("sudo apt-get install libuhd-dev", _REBUILD)
        return Check("uhd", False, f"{found}, but the virtual X410 was not built", cure)
    if found.split(".")[:2] != built.split(".")[:2]:
        said = f"the virtual X410 was built for {built}, and GNU Radio now has {found}"
        return Check("uhd", False, said, (_REBUILD,))
    return Check("uhd", True, f"{found}, with the virtual X410; no radio was looked for")


def run_checks() -> Iterator[Check]:
    """Yield each check. Those that need GNU Radio are left out if it does not import."""
    package = SITE / "gnuradio/rydberg"
    built = json.loads((package / "build.json").read_text())
    numpy = _numpy()
    interpreter = _interpreter(numpy)
    yield from (interpreter, numpy)
    if not interpreter.ok:
        return
    yield _same_version("gnuradio", built["gnuradio"], "--version")
    yield _same_version("pybind11", built["pybind11"], "--pybind")
    yield _module()
    yield _packages(numpy)
    # pip alone knows where it puts a wheel's data: below the prefix, some levels up.
    places = [package / built["grc_blocks"]] if built["grc_blocks"] else []
    places += [folder / "share/gnuradio/grc/blocks" for folder in SITE.parents]
    found = (place for place in places if (place / _BLOCK_FILE).exists())
    if blocks := next(found, None):
        yield _block_path(blocks.resolve())
    else:
        yield Check("grc-blocks", False, "the blocks' files are not installed", (_REBUILD,))
    yield _companions_python()
    yield _gtk()
    yield _uhd(built["uhd"], package / built["uhd_modules"] / "libvirtual_x410.so")
