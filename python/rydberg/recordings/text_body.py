# SPDX-License-Identifier: GPL-3.0-or-later
"""The numbers of a text table: quickly where its lines are regular, and carefully elsewhere."""

import bisect
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ..errors import RydbergError, warn
from .text_layout import COMMENTS, MISSING, Layout, clock_seconds


@dataclass
class Body:
    """The table, with a column for each of the layout's, and any times of day as a last one."""

    values: NDArray[np.float64] = field(default_factory=lambda: np.empty((0, 0)))
    breaks: list[tuple[int, int, list[str]]] = field(default_factory=list)
    """Where words interrupt the table: the next row, the line from 1, and the words' lines."""
    _rows: list[int] = field(default_factory=list)
    _lines: list[int] = field(default_factory=list)

    def note(self, row: int, line: int) -> None:
        """Remember a row's line, unless it follows from the row before."""
        if not self._rows or line - self._lines[-1] != row - self._rows[-1]:
            self._rows.append(row)
            self._lines.append(line)

    def place(self, row: int) -> str:
        """Say on which line a row is."""
        at = bisect.bisect_right(self._rows, row) - 1
        return f"line {self._lines[at] + row - self._rows[at]}"


class BodyReader:
    """Takes pieces of text that end with a line, from the first line of data on."""

    def __init__(self, layout: Layout, name: str) -> None:
        self._layout, self._dialect, self._name = layout, layout.dialect, name
        self._width = len(layout.rows[-1])
        self._body, self._line, self._row = Body(), layout.first + 1, 0
        self._pieces: list[NDArray[np.float64]] = []
        self._words: list[str] = []
        self._has_idle_lines = False

    def _loaded(self, lines: list[str], separators: int) -> NDArray[np.float64] | None:
        """Return what NumPy makes of lines that all have the usual number of cells."""
        separator, columns = self._dialect.separator, self._layout.columns
        whole = separator == " " and len(columns) == self._width
        if not lines or (separator != " " and separators != len(lines) * (self._width - 1)):
            return None
        try:
            values: NDArray[np.float64] = np.loadtxt(  # type: ignore[call-overload]
                lines,
                delimiter=separator.strip(" ") or None,
                usecols=None if whole else columns,
                comments=None,
                ndmin=2,
            )
        except ValueError:
            return None
        return values if values.shape == (len(lines), len(columns)) else None

    def _quickly(self, text: str) -> bool:
        separator = self._dialect.separator
        if '"' in text:
            if separator == "," and re.search(r'\d,\d[^",]*"', text[:9999]):
                return False
            text = text.replace('"', "")
        if separator != "," and ("," in text or self._dialect.mark == "comma"):
            text = self._dialect.plain(text)
        lines = text.split("\n")[:-1]
        count, places = len(lines), None
        values = None if self._has_idle_lines else self._loaded(lines, text.count(separator))
        if values is None:
            blanks = separator + " \t"
            places = [i for i, line in enumerate(lines) if line.lstrip(blanks)[:1] not in COMMENTS]
            self._has_idle_lines = len(places) < count
            lines = [lines[i] for i in places] if self._has_idle_lines else lines
            values = self._loaded(lines, "".join(lines).count(separator))
        if values is None:
            return False
        jumps = (np.flatnonzero(np.diff(places or [0]) > 1) + 1).tolist()
        for row in (0, *jumps):
            self._body.note(self._row + row, self._line + (places[row] if places else 0))
        self._pieces.append(values)
        self._line, self._row = self._line + count, self._row + len(values)
        return True

    def _numbers(self, line: str) -> list[float] | None:
        """Return a line's values, or None if it is words."""
        layout, dialect = self._layout, self._dialect
        cells = dialect.cells(line)
        wanted = [cells[c] if c < len(cells) else None for c in layout.columns]
        numbers = [cell is not None and dialect.is_number(cell) for cell in wanted]
        labelled = self._row >= layout.beside and any(
            cells[c] for c in layout.empty if c < len(cells)
        )
        first = wanted[0] or ""
        if labelled or not (numbers[0] or (any(numbers) and MISSING.fullmatch(first))):
            return None
        extra = [cell for cell in cells[self._width :] if dialect.is_number(cell)]
        if None in wanted or extra:
            raise RydbergError(
                f"line {self._line} has {len(cells)} cells and the table has {self._width}; mend "
                "or remove it"
            )
        values = []
        for cell, is_number in zip(map(str, wanted), numbers, strict=True):
            if not is_number and not MISSING.fullmatch(cell):
                raise RydbergError(
                    f"line {self._line}: '{cell[:40]}' is not a number; mend or remove it"
                )
            values.append(float(dialect.plain(cell)) if is_number else np.nan)
        if layout.clock is not None:
            seconds = clock_seconds(cells[layout.clock]) if layout.clock < len(cells) else None
            values.append(np.nan if seconds is None else seconds)
        return values

    def _carefully(self, text: str) -> None:
        rows = []
        for line in text.split("\n")[:-1]:
            if self._dialect.is_idle(line):
                pass
            elif (values := self._numbers(line)) is None:
                if not self._words:
                    self._body.breaks.append((self._row, self._line, self._words))
                self._words.append(line)
            else:
                self._words = []
                self._body.note(self._row, self._line)
                rows.append(values)
                self._row += 1
            self._line += 1
        if rows:
            self._pieces.append(np.array(rows))

    def _last(self, line: str, before: str) -> None:
        """Take a last line that has no line end, unless it was cut off."""

        def shape(text: str) -> str:
            return re.sub(
                r"\d",
                "0",
                re.sub(r"(?<![eE])[-+]?\d*(?=[.,]\d)", "", self._dialect.cells(text)[-1]),
            )

        rows = [row for row in before[-4000:].split("\n")[1:-1] if row.strip()][-20:]
        shapes = set(map(shape, rows))
        cut = len(rows) > 1 and len(shapes) == 1 and len(shape(line)) < len(shapes.pop())
        try:
            if not cut or self._numbers(line) is None:
                return self._carefully(line + "\n")
        except RydbergError:
            pass
        warn(
            f"{self._name} is truncated in line {self._line}, which is left out; export it again "
            "if more should follow"
        )

    def read(self, pieces: Iterator[str]) -> Body:
        """Read the whole table."""
        before = ""
        for piece in pieces:
            end = piece.rfind("\n") + 1
            text, rest = piece[:end], piece[end:]
            before = text or before
            regular = self._layout.clock is None and not self._words
            if text and not (regular and self._quickly(text)):
                self._carefully(text)
            if rest.strip(" \t\x1a\0"):
                self._last(rest, before)
        self._body.values = np.concatenate(self._pieces)
        return self._body
