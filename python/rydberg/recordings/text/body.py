# SPDX-License-Identifier: GPL-3.0-or-later
"""The numbers of a text table: by np.loadtxt where it is regular, and else line by line."""

import bisect
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ...common.errors import RydbergError, warn
from .layout import MISSING, Layout, clock_seconds

# The fast path skips so many blanks at the start of a line. Deeper lines are checked one by one.
_DEEPEST_INDENT = 32
_OF_A_NUMBER = np.isin(np.arange(256), list(b"0123456789+-"))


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

    def first_skip(self) -> int | None:
        """Return the first row that does not stand right below the one before."""
        return next((row for row in self._rows if 0 < row < len(self.values)), None)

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
        self._numbers_read = bytearray()  # it grows in place, where arrays would be copied
        self._words: list[str] = []
        self._is_blank = np.isin(np.arange(256), list(f" \t{layout.dialect.separator}".encode()))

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
        """Read a piece with np.loadtxt. If it is irregular, keep nothing and return False."""
        separator = self._dialect.separator
        if '"' in text:
            if separator == "," and re.search(r'\d,\d[^",]*"', text[:9999]):
                return False
            text = text.replace('"', "")
        if separator != "," and ("," in text or self._dialect.mark == "comma"):
            text = self._dialect.plain(text)
        lines = text.split("\n")[:-1]
        codes = np.frombuffer(("\n" + text).encode("ascii", "replace"), np.uint8)
        separators = int(np.count_nonzero(codes[1:] == ord(separator)))
        # Only a line that does not begin as a number does can be empty or a comment.
        starts = np.flatnonzero(codes[:-1] == ord("\n")) + 1
        if self._layout.empty and np.isin(codes[starts] | 32, np.arange(97, 123)).any():
            return False  # a header, beside the table or before a block of it
        for _ in range(_DEEPEST_INDENT):
            blank = self._is_blank[codes[starts]]
            if not blank.any():
                break
            starts += blank
        idle = [
            i
            for i in np.flatnonzero(~_OF_A_NUMBER[codes[starts]]).tolist()
            if self._dialect.is_idle(lines[i])
        ]
        count = len(lines)
        for i in reversed(idle):
            separators -= lines.pop(i).count(separator)
        values = self._loaded(lines, separators)
        if values is None:
            return False
        self._body.note(self._row, self._line)
        for skipped, i in enumerate(idle):
            self._body.note(self._row + i - skipped, self._line + i + 1)
        self._numbers_read += values.tobytes()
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
        begins = numbers[0] or (not self._row and not self._words and any(numbers))
        lacks = MISSING.fullmatch(first) and (any(numbers) or len(cells) == 1)
        if labelled or not (begins or lacks):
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
        """Read a piece line by line."""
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
            self._numbers_read += np.array(rows).tobytes()

    def _last(self, line: str, before: str) -> None:
        """Take a last line that has no line end, unless it was cut off.

        It was, if the rows before all end in a number of one format and its own is shorter.
        """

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
        self._body.values = np.frombuffer(self._numbers_read).reshape(self._row, -1)
        return self._body
