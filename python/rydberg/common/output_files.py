# SPDX-License-Identifier: GPL-3.0-or-later
"""Writing files without losing what is there."""

import os
import shutil
from collections.abc import Iterable
from pathlib import Path

from .errors import RydbergError


def check_not_input(path: Path, inputs: Iterable[Path], what: str = "input") -> None:
    """Refuse to write over one of the inputs, under any name or link. `what` names their kind."""
    if path.exists() and any(other.exists() and path.samefile(other) for other in inputs):
        raise RydbergError(f"{path} is the {what} itself; choose another name")


def check_target(path: Path, overwrite: bool) -> None:
    """Refuse a file that cannot, or must not, be written."""
    if not path.parent.is_dir():
        raise RydbergError(f"cannot write {path}: the folder {path.parent} does not exist")
    if path.exists() and not (overwrite and path.is_file()):
        cure = "choose another name" + ("" if overwrite else ", or replace it with --force")
        raise RydbergError(f"{path} exists; {cure}")


def check_room(paths: list[Path], size: int, overwrite: bool) -> None:
    """Refuse files that cannot be written, or whose last does not have room for `size` bytes."""
    for path in paths:
        check_target(path, overwrite)
    data = paths[-1]
    free = shutil.disk_usage(data.parent).free + (data.stat().st_size if data.exists() else 0)
    if size > free:
        raise RydbergError(
            f"{data} would take {size / 1e9:.3g} GB and the disk has {free / 1e9:.3g} GB free; "
            "make the record shorter"
        )


def write_whole(path: Path, content: str | bytes) -> None:
    """Replace a file all at once, or not at all."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        draft.write_bytes(content.encode() if isinstance(content, str) else content)
        draft.replace(path)
    except OSError as error:
        raise RydbergError(f"cannot write {path}: {error.strerror}") from None
    finally:
        if draft.exists():
            draft.unlink()
