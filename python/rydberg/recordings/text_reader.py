# SPDX-License-Identifier: GPL-3.0-or-later
"""Text tables from oscilloscopes, DAQs and spectrum analysers. No vendor is known by name."""

import codecs
import functools
import io
import itertools
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..errors import RydbergError, warn
from ..text import DASHES, marked_encoding
from . import labels
from .contents import MAX_CHANNELS, Channel, Contents, check_size, slices
from .labels import Label
from .text_body import Body, BodyReader
from .text_header import Header
from .text_layout import Layout, find_layout
from .time_axis import rate_of

# The table must begin within the first piece, and no line may be longer than one.
_PIECE = 1 << 20
_SPACES = dict.fromkeys(map(ord, "\u00a0\u202f\u2009\ufeff"), " ")
_FULL_WIDTH = {code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}
_TO_ASCII = DASHES | _SPACES | _FULL_WIDTH
_START, _STOP = (re.compile(f"{end}(freq|frequency)?") for end in ("start", "stop"))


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
        if len(layout.rows) == 1 and len(layout.columns) > 16 and not layout.first:
            lines = layout.dialect.cells(lines[0]) + lines[1:]  # all samples on one line
            layout = find_layout(lines, decimal)
        if len(layout.columns) > MAX_CHANNELS:
            raise RydbergError(f"has over {MAX_CHANNELS} columns; save one sample a line")
        first = "\n".join(lines[layout.first :])
        body = BodyReader(layout, str(path)).read(itertools.chain([first], pieces))
    return layout, Header(lines[: layout.first], layout), body


def _is_index(label: Label, values: NDArray[np.float64]) -> bool:
    if label.unit or len(values) < 2:
        return False
    counts = values[0] % 1 == 0 and np.mean(np.diff(values[:1000]) == 1) > 0.9
    return bool((label.means(labels.INDEX) and values[1] > values[0]) or counts)


def _is_axis(label: Label, values: NDArray[np.float64], first: bool) -> bool:
    if label.unit in ("s", "Hz"):
        return True
    if label.unit or not first:
        return (
            not label.unit and bool(label.name) and label.means(labels.TIME) and len(label.name) > 1
        )
    steps = np.diff(values[:1000])
    if len(label.name) > 1 and (label.means(labels.TIME) or label.means(labels.FREQUENCY)):
        return True
    if len(steps) < 2 or np.mean(steps >= 0) < 0.95 or np.mean(steps > 0) < 0.05:
        return False
    # Under a name that says nothing, a signal may rise too, but hardly in even steps.
    even = np.mean(np.abs(steps - np.median(steps)) < 0.01 * np.median(steps)) > 0.9
    return bool(even or len(label.name) < 2)


class _Table:
    """Tells a table's axis from its channels."""

    def __init__(self, path: Path, decimal: str | None) -> None:
        self._name = str(path)
        layout, self.header, self._body = _read_table(path, decimal)
        columns = dict(zip(layout.columns, self._body.values.T, strict=False))
        named = {c: self.header.label(c) for c in columns}
        self._index = self._axis = None
        self._label = Label("", "s")
        self._written: Label | None = None
        if layout.clock is not None:  # days pass at midnight
            self._axis = np.unwrap(self._body.values[:, -1], period=86_400)
        others: list[int] = []
        first = True
        for c, values in columns.items():
            if len(columns) > 1 and first and self._index is None and _is_index(named[c], values):
                self._index = values
                if named[c].name and named[c].name[0] not in "xX" and named[c].means(labels.TIME):
                    self._axis, self._label = values, self.header.with_unit(named[c], c, True)
                first = not named[c].name or (
                    named[c].means(labels.INDEX) and not self._stated_rate()
                )
            elif self._axis is not None and self._is_copy(named[c], values):
                pass  # each channel has a copy of the axis
            elif (
                len(columns) > 1
                and (self._axis is None or self._axis is self._index)
                and (named[c].unit != "Hz" or not others or "dB" in named[others[0]].unit)
                and _is_axis(named[c], values, first and c != layout.columns[-1])
            ):
                self._axis, self._written = values, named[c] if named[c].name else None
                self._label, first = self.header.with_unit(named[c], c, True), False
            else:
                others.append(c)
                first = False
        if not others:
            raise RydbergError("has times or frequencies, but no column of values")
        self._columns = [(self.header.with_unit(named[c], c, False), columns[c]) for c in others]

    def _is_copy(self, label: Label, values: NDArray[np.float64]) -> bool:
        """Tell whether a column is a further channel's own axis."""
        if label.unit and label.unit != self._label.unit:
            return False
        same = self._axis is not None and np.array_equal(values[:99], self._axis[:99])
        return same or label == self._written or label.unit == "s"

    def _stated_rate(self) -> float | None:
        interval = self.header.number(labels.INTERVAL)
        return self.header.number(labels.RATE) or (interval and float(f"{1 / interval:.14g}"))

    def _frequencies(self) -> NDArray[np.float64] | None:
        """Return the axis in Hz, if this is a spectrum."""
        label, (first, values) = self._label, self._columns[0]
        if self._axis is None:
            start, stop = self.header.number(_START) or 0, self.header.number(_STOP)
            return np.linspace(start, stop, len(values)) if stop and "dB" in first.unit else None
        if label.unit or (label.means(labels.TIME) and label.name[0] not in "xX"):
            return self._axis * label.factor if label.unit == "Hz" else None
        if label.means(labels.FREQUENCY) or "dB" in first.unit:
            return self._axis
        if self._axis[-1] > 1000 and np.nanmedian(values) < -10 and not self._stated_rate():
            warn(f"{self._name} names no units; it is taken for a spectrum, in Hz and dBm")
            self._columns = [(replace(label, unit="dBm"), v) for label, v in self._columns]
            return self._axis
        return None

    def _rate(self) -> tuple[float | None, str | None]:
        stated, place = self._stated_rate(), self._body.place
        if self._index is not None and (self._axis is None or self._axis is self._index):
            for jump in np.flatnonzero(np.diff(self._index) != 1)[:1]:
                return None, f"its samples' numbers jump at {place(int(jump) + 1)}"
        if self._axis is None:
            interval = self.header.text(labels.INTERVAL)
            if stated and re.fullmatch(r"0[.,]0000?\d{2,3}|0[.,]00000\d", interval) and stated % 1:
                warn(
                    f"{self._name}: its interval of {interval} s may be rounded; if so, give "
                    "--sample-rate"
                )
            return stated, None
        rate, uneven = rate_of(self._axis, self._label.factor, stated, place, self._name)
        if rate and rate <= 10 and not self._label.unit and not stated:
            warn(
                f"{self._name} names no unit of time, so seconds are taken; if not, give "
                "--sample-rate"
            )
        return rate, uneven

    def _sections(self, is_spectrum: bool) -> list[slice]:
        """Return the traces of a spectrum, or all rows of a record."""
        count = len(self._body.values)
        inner = [(row, line, words) for row, line, words in self._body.breaks if 0 < row < count]
        if is_spectrum and self._axis is not None:
            restarts = (np.flatnonzero(self._axis[1:] == self._axis[0]) + 1).tolist()
            if 0 < len(restarts) < min(MAX_CHANNELS, count / 3):
                return [slice(a, b) for a, b in itertools.pairwise([0, *restarts, count])]
        titles = list(filter(None, self.header.titles))
        for _, line, words in inner:
            # A header that repeats before each block of samples is no damage.
            if not (titles and any(all(title in row for title in titles) for row in words)):
                warn(f"{self._name}: line {line} is not data and is left out: '{words[0][:40]}'")
                break
        return [slice(0, count)]

    def _place(self, first: int, row: int) -> str:
        return self._body.place(first + row)

    def channels(self) -> list[Channel]:
        """Return the channels, and warn if rows are missing."""
        frequencies = self._frequencies()
        rate, uneven = self._rate() if frequencies is None else (None, None)
        sections = self._sections(frequencies is not None)
        made: list[Channel] = []
        for rows, (label, values) in itertools.product(sections, self._columns):
            name = label.name if len(sections) == 1 else ""
            made.append(
                Channel(
                    name or f"{'channel' if frequencies is None else 'trace'} {len(made) + 1}",
                    rows.stop - rows.start,
                    slices(values[rows] if label.factor == 1 else values[rows] * label.factor),
                    label.unit,
                    rate,
                    uneven,
                    None if frequencies is None else frequencies[rows],
                    functools.partial(self._place, rows.start),
                )
            )
        declared, count = self.header.number(labels.COUNT), made[0].samples
        if declared and declared % 1 == 0 and count < declared:
            warn(
                f"{self._name} is truncated: its header promises {declared:.0f} rows, and it ends "
                f"after {count}, at {made[0].place(count - 1)}; export it again if you need them "
                "all"
            )
        return made


def read_text(path: Path, decimal: str | None) -> Contents:
    """Read a table. `decimal` is "point" or "comma", where the file leaves that open."""
    check_size(path.stat().st_size)
    table = _Table(path, decimal)
    channels = table.channels()
    return Contents("text", path, channels, resolution=table.header.number(labels.RESOLUTION))
