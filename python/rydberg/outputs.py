# SPDX-License-Identifier: GPL-3.0-or-later
"""Writing files without losing what is there."""

import os
from pathlib import Path

from .errors import RydbergError


def check_target(path: Path, overwrite: bool) -> None:
    """Refuse a file that cannot, or must not, be written."""
    if not path.parent.is_dir():
        raise RydbergError(f"cannot write {path}: the folder {path.parent} does not exist")
    if path.exists() and not (overwrite and path.is_file()):
        cure = "choose another name" + ("" if overwrite else ", or replace it with --force")
        raise RydbergError(f"{path} exists; {cure}")


def write_whole(path: Path, text: str) -> None:
    """Replace a file all at once, or not at all."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        draft.write_text(text, "utf-8")
        draft.replace(path)
    except OSError as error:
        raise RydbergError(f"cannot write {path}: {error.strerror}") from None
    finally:
        if draft.exists():
            draft.unlink()
