# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether GNU Radio Companion opens, lists the blocks, and can import them."""

import filecmp
import json
import os
import shutil
from collections.abc import Iterator
from pathlib import Path
from shlex import quote

from . import cures
from .cures import SITE
from .probes import Check, ask, ask_python, own_python, program

_BLOCK_FILES = "*rydberg*.block.yml"
_ONE_BLOCK_FILE = "rydberg_receiver.block.yml"
# gr_rydberg puts the module on the path for itself. This has the path that the user's shell has.
_USERS_PATH = "RYDBERG_USERS_PYTHONPATH"

# GRC is asked, since its folders change between releases: 3.10.12 has ~/.local/state/gnuradio, and
# ignores ~/.grc_gnuradio once that exists. It would make that folder, and doctor changes nothing.
_ASK_FOR_FOLDERS = """
import inspect, json, os
os.makedirs = lambda *_, **__: None
from gnuradio import gr
from gnuradio.grc.core.Config import Config
known = {"version": gr.version(), "prefs": gr.prefs(), "install_prefix": gr.prefix()}
config = Config(**{k: v for k, v in known.items() if k in inspect.signature(Config).parameters})
print(json.dumps([config.hier_block_lib_dir, *config.block_paths]))
"""


def _installed_blocks(relative: str) -> Path | None:
    places = [SITE / "gnuradio/rydberg" / relative] if relative else []
    # pip alone knows where it puts a wheel's data: below the prefix, some levels up.
    places += [folder / "share/gnuradio/grc/blocks" for folder in SITE.parents]
    return next((place.resolve() for place in places if (place / _ONE_BLOCK_FILE).exists()), None)


def _palette(ours: Path) -> Check:
    known, said = ask_python(_ASK_FOR_FOLDERS)
    if not known:
        found = f"GRC does not say where it looks: {said}"
        return Check("grc-blocks", False, found, (f"export GRC_BLOCKS_PATH={quote(str(ours))}",))
    users_folder, *folders = json.loads(said)
    files = [path for folder in folders for path in Path(folder).rglob(_BLOCK_FILES)]
    files = [path for path in files if path.exists() and (ours / path.name).exists()]
    for path in files:
        if not filecmp.cmp(path, ours / path.name, shallow=False):
            found = f"GRC finds another copy, which differs, in {path.parent}"
            cure = f"# Uninstall that copy, or remove its files: {path.parent}/{_BLOCK_FILES}"
            return Check("grc-blocks", False, found, (cure,))
    if {path.name for path in files} == {path.name for path in ours.glob(_BLOCK_FILES)}:
        return Check("grc-blocks", True, str(files[0].parent))
    # GRC follows links to files, but not to folders.
    target = quote(users_folder)
    link = f"mkdir -p {target} && ln -sf {quote(str(ours))}/{_BLOCK_FILES} {target}/"
    return Check("grc-blocks", False, f"GRC does not look in {ours}", (link,))


def _companions_python(grcc: str) -> Check:
    own = own_python()
    path = os.environ.get(_USERS_PATH, os.environ.get("PYTHONPATH", ""))
    find = "import importlib.util as u; print(u.find_spec('gnuradio.rydberg') is not None)"
    if ask(own, "-c", find, PYTHONPATH=path) == (True, "True"):
        first = shutil.which("grcc")
        if first and not os.path.samefile(first, grcc):
            own += f"; use {grcc}, since the {first} on PATH is another GNU Radio's"
        return Check("grc-python", True, own)
    cure = (
        "# Blocks will be red, and scripts will fail. In each shell that starts them:",
        f"export PYTHONPATH={quote(str(SITE))}${{PYTHONPATH:+:$PYTHONPATH}}",
    )
    found = f"grcc and the companion run with {own}, which does not find the module"
    return Check("grc-python", False, found, cure)


def _gtk() -> Check:
    works, said = ask(own_python(), "-c", "import gi; gi.require_version('Gtk', '3.0')")
    if works:
        return Check("gtk", True, "the companion can open its window")
    return Check("gtk", False, said, cures.install("gi"))


def companion_checks(relative_blocks: str) -> Iterator[Check]:
    """Yield `grc-blocks` and, if there is a companion, `grc-python` and `gtk`."""
    grcc = program("grcc")
    if not grcc:
        found = "this GNU Radio has no companion, which only flowgraphs in .grc files need"
        yield Check("grc-blocks", False, found, cures.install_graphical("gnuradio.grc"))
        return
    if blocks := _installed_blocks(relative_blocks):
        yield _palette(blocks)
    else:
        yield Check("grc-blocks", False, "the blocks' files are not installed", cures.rebuild())
    yield _companions_python(grcc)
    yield _gtk()
