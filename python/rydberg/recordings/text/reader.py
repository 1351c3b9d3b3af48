# SPDX-License-Identifier: GPL-3.0-or-later
"""Text tables from oscilloscopes, DAQs and spectrum analysers. No vendor is known by name."""

import codecs
import io
import itertools
from collections.abc import Iterator
from pathlib import Path

from ...common.errors import RydbergError
from ...common.text import DASHES, marked_encoding
from .. import labels
from ..contents import MAX_CHANNELS, Contents, check_size
from .body import Body, BodyReader
from .columns import Table
from .header import Header
from .layout import Layout, find_layout

# The table must begin within the first piece, and no line may be longer than one.
_PIECE = 1 << 20
# A table of at most so many rows, and more than so many columns, has a channel in each row.
# Empirical: few instruments have more channels than either.
_MOST_CHANNEL_ROWS, _MOST_CHANNEL_COLUMNS = 8, 32
_SPACES = dict.fromkeys(map(ord, "\u00a0\u202f\u2009\ufeff"), " ")
_FULL_WIDTH = {code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}
_TO_ASCII = DASHES | _SPACES | _FULL_WIDTH


def _encoding(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(_PIECE)
    if marked := marked_encoding(start):
        return marked
    if b"\0" in start.rstrip(b"\0")[:4096]:
        raise RydbergError(
            "is in no format known here; if it is raw binary, give --datatype and --sample-rate"
        )
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def _pieces(file: io.TextIOBase) -> Iterator[str]:
    """Yield whole lines: many at first, and then as many as stay in the cache."""
    size = _PIECE
    while piece := file.read(size):
        rest = file.readline(_PIECE) if piece[-1] != "\n" else ""
        if len(rest) == _PIECE:
            raise RydbergError(f"has a line of over {_PIECE} characters; save one sample a line")
        piece, size = piece + rest, _PIECE // 8
        if "\r" in piece:
            piece = piece.replace("\r", "" if "\n" in piece else "\n")
        yield piece if piece.isascii() else piece.translate(_TO_ASCII)


def _read_table(path: Path, decimal: str | None) -> tuple[Layout, Header, Body]:
    with path.open(encoding=_encoding(path), errors="replace", newline="") as file:
        pieces = _pieces(file)
        lines = next(pieces, "").split("\n")
        layout = find_layout(lines, decimal)
        if len(layout.rows) <= _MOST_CHANNEL_ROWS and len(layout.columns) > _MOST_CHANNEL_COLUMNS:
            if next(pieces, "").strip():
                raise RydbergError("has its samples along its lines; save one sample a line")
            lines = ["\t".join(cells) for cells in zip(*layout.rows, strict=False)] + [""]
            layout = find_layout(lines, decimal)
        if len(layout.columns) > MAX_CHANNELS:
            raise RydbergError(f"has over {MAX_CHANNELS} columns; save one sample a line")
        first = "\n".join(lines[layout.first :])
        body = BodyReader(layout, str(path)).read(itertools.chain([first], pieces))
    return layout, Header(lines[: layout.first], layout), body


def read_text(path: Path, decimal: str | None) -> Contents:
    """Read a table. `decimal` is "point" or "comma", where the file leaves that open."""
    check_size(path.stat().st_size)
    layout, header, body = _read_table(path, decimal)
    channels = Table(str(path), layout, header, body).channels()
    return Contents("text", path, channels, resolution=header.number(labels.RESOLUTION))
