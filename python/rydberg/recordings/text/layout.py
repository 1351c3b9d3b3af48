# SPDX-License-Identifier: GPL-3.0-or-later
"""How a text table is laid out, as its first lines show."""

import csv
import itertools
import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property

from ...common.errors import RydbergError
from ..labels import base_unit

COMMENTS = "#%!/;*'"
_SEPARATORS = ("\t", ";", ",", "|", " ")
_EXPONENT = r"(?:[eE][+-]?\d+)?"
_MARKS = {
    "either": rf"(?:\d+(?:[.,]\d+|\.)?|[.,]\d+){_EXPONENT}",
    "point": rf"(?:(?:\d{{1,3}}(?:,\d{{3}})+|\d+)(?:\.\d*)?|\.\d+){_EXPONENT}",
    "comma": rf"(?:(?:\d{{1,3}}(?:\.\d{{3}})+|\d+)(?:,\d+)?|,\d+){_EXPONENT}",
}
_NUMBERS = {
    mark: re.compile(rf"[+-]?(?:{form}|(?i:nan|inf|infinity))", re.ASCII)
    for mark, form in _MARKS.items()
}
# What instruments write for a sample that they do not have.
_SHEET_ERROR = r"#(?:n/a|value!|div/0!|num!|ref!|name\?)"
MISSING = re.compile(
    rf"|[-+]?\u221e|-+|\*+|n/?a|null|none|overflow|[-+]?1\.#\w+|{_SHEET_ERROR}", re.IGNORECASE
)
# A number with a few stray characters before it.
_DIRTY = re.compile(r"[^\d:=]{0,10} [-+]?\d+[.,]\d+")
_CLOCK = re.compile(r"(?:.*[ T])?(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?)Z?")
# Whole numbers, and what stands between them, at the start of a line of data.
_NUMERIC_LINE = re.compile(r'[-+\d\s.,;|"eE]+')

# The thresholds below are empirical, from the instruments' layouts in the tests.
# A line of numbers alone scores 1 as a row of the table. One that has words too scores less, and
# least if it starts with one, as a header's "key, value" does.
_SCORE_WITH_WORDS, _SCORE_OF_KEY = 0.2, 0.02
# Of the dialects within this fraction of the best score, the one with the most columns is taken.
_NEAR_BEST = 0.7
# So many lines of numbers outweigh any header, and are much quicker to try than the whole file.
_TRIAL_LINES = 1000
# "12,345" under one title is one number if more than so many rows all have as many decimals.
_ROWS_FOR_DECIMAL_COMMA = 30


def clock_seconds(cell: str) -> float | None:
    """Read a time of day, with or without a date."""
    match = _CLOCK.fullmatch(cell)
    return match and int(match[1]) * 3600 + int(match[2]) * 60 + float(match[3].replace(",", "."))


@dataclass(frozen=True)
class Dialect:
    """A separator, of which a space stands for any run of blanks, and a decimal mark."""

    separator: str
    mark: str

    def cells(self, line: str) -> list[str]:
        """Split a line."""
        if '"' in line:
            line = line.replace("\t", " ").strip() if self.separator == " " else line
            try:
                cells = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
            except csv.Error:
                cells = [line]
        else:
            cells = line.split(None if self.separator == " " else self.separator)
        return [cell.strip() for cell in cells]

    def plain(self, text: str) -> str:
        """Rewrite numbers with a decimal point and no grouping."""
        if self.mark == "point":
            return text.replace(",", "")
        return (text.replace(".", "") if self.mark == "comma" else text).replace(",", ".")

    def is_number(self, cell: str) -> bool:
        """Tell whether a cell is a number."""
        return bool(_NUMBERS[self.mark].fullmatch(cell))

    def is_idle(self, line: str) -> bool:
        """Tell whether a line is empty or a comment."""
        text = line.lstrip(self.separator + ' \t"')
        return text[:1] in COMMENTS and not re.match(
            rf"{_SHEET_ERROR}|\*+(?:$|[,;\t]\s*[-+\d])", text, re.IGNORECASE
        )


@dataclass(frozen=True)
class Layout:
    """Where the table begins, and which of its columns are numbers."""

    dialect: Dialect
    first: int
    """The first line of data, from 0."""
    columns: tuple[int, ...]
    rows: list[list[str]]
    """The first rows of data."""
    score: float

    @cached_property
    def empty(self) -> list[int]:
        """The leading columns that hold nothing, but for a header beside the first rows."""
        return [c for c in range(self.columns[0]) if not self.rows[-1][c]]

    @cached_property
    def beside(self) -> int:
        """How many rows have a header beside them."""
        return max(
            (i + 1 for i, row in enumerate(self.rows) if any(row[c] for c in self.empty)), default=0
        )

    @cached_property
    def clock(self) -> int | None:
        """The column that holds times of day, if any does."""
        return next(
            (c for c, cell in enumerate(self.rows[-1]) if clock_seconds(cell) is not None), None
        )


def _try(dialect: Dialect, lines: list[tuple[int, str]]) -> Layout | None:
    """Find the run of lines that looks most like a table in one dialect."""
    rows = [(i, dialect.cells(line)) for i, line in lines if not dialect.is_idle(line)]
    patterns = [
        tuple(c for c, cell in enumerate(row) if dialect.is_number(cell)) for _, row in rows
    ]
    weights: Counter[tuple[int, ...]] = Counter()
    for (_, row), pattern in zip(rows, patterns, strict=True):
        words = sum(bool(cell) and clock_seconds(cell) is None for cell in row) - len(pattern)
        has_key = row and row[0] and pattern[:1] != (0,)
        weight = 1 if not words else _SCORE_OF_KEY if has_key else _SCORE_WITH_WORDS
        weights[pattern] += weight * bool(pattern)  # type: ignore[assignment]
    columns, score = max(reversed(weights.items()), key=lambda item: item[1], default=((), 0))
    if not score:
        return None
    fitting = [set(columns) <= set(pattern) for pattern in patterns]
    runs = [
        list(run) for fits, run in itertools.groupby(range(len(rows)), fitting.__getitem__) if fits
    ]
    # The first run that is clearly no part of the header. A damaged row may have cut it short.
    sizes = [sum(patterns[i] == columns for i in run) for run in runs]
    longest = runs[sizes.index(max(sizes))]
    run = next(
        run
        for run in runs
        if run is longest
        or (patterns[run[-1]] == columns and not any(rows[run[0]][1][: columns[0]]))
    )
    # Where the table's first cells are empty, the next block's header can look like more of it.
    while len(run) > 2 and any(rows[run[-1]][1][: columns[0]]) > any(
        rows[run[len(run) // 2]][1][: columns[0]]
    ):
        run.pop()
    # Damage in the first rows does not make them a header.
    start = run[0]
    while start and set(columns) & set(patterns[start - 1]):
        cells = rows[start - 1][1]
        if not all(
            dialect.is_number(c) or MISSING.fullmatch(c) or _DIRTY.fullmatch(c) for c in cells
        ):
            break
        start -= 1
    # A channel may be empty for much of the time.
    clean = [patterns[i] for i in run if sum(map(bool, rows[i][1])) == len(patterns[i])]
    later = Counter(
        c for pattern in clean for c in pattern if columns[0] < c < len(rows[run[-1]][1])
    )
    columns = tuple(sorted({*columns, *(c for c, count in later.items() if count > 2)}))
    return Layout(dialect, rows[start][0], columns, [rows[i][1] for i in run], score)


def _two_ways(line: int, what: str, ways: str) -> RydbergError:
    return RydbergError(
        f"line {line + 1}: '{what}' can be read two ways, {ways}; say which with --decimal point "
        "or --decimal comma"
    )


def _settle_commas(best: Layout, single: Layout, header: list[str]) -> Layout:
    """Choose between two columns of whole numbers and one column with a decimal comma."""
    cells = [row[single.columns[0]] for row in single.rows]
    if len(single.rows[-1]) > 1 or any(re.match(r"-0,|.*,0\d", cell) for cell in cells):
        return single
    steps = {int(b[0]) - int(a[0]) for a, b in itertools.pairwise(best.rows)}
    titles = [len(list(filter(None, best.dialect.cells(line)))) for line in header[-1:]]
    if titles == [2] or (len(steps) == 1 and steps != {0} and len(cells) > 3):
        return best
    if (
        titles == [1]
        and len({len(cell.partition(",")[2]) for cell in cells}) == 1
        and len(cells) > _ROWS_FOR_DECIMAL_COMMA
    ):
        return single
    raise _two_ways(best.first, cells[0], "as two numbers or as one with a decimal comma")


def find_layout(lines: list[str], decimal: str | None) -> Layout:
    """Work out the layout from a file's first lines. `decimal` is "point" or "comma", if known."""
    numbered = list(enumerate(lines))
    numeric = [i for i, line in numbered if line.strip() and _NUMERIC_LINE.fullmatch(line)]
    numbered = numbered[: numeric[_TRIAL_LINES]] if len(numeric) > _TRIAL_LINES else numbered
    present = [s for s in _SEPARATORS if s == " " or any(s in line for _, line in numbered[-50:])]
    marks = [decimal] if decimal else list(_MARKS)
    tried = [_try(Dialect(separator, mark), numbered) for separator in present for mark in marks]
    layouts = [layout for layout in tried if layout]
    if decimal == "comma":
        layouts = [t for t in layouts if t.dialect.separator != "," or '"' in lines[t.first]]
    if not layouts:
        raise RydbergError(
            "has no table of numbers in its first lines; if it is raw binary, give --datatype"
        )
    top = max(layout.score for layout in layouts)
    layouts = [layout for layout in layouts if layout.score > _NEAR_BEST * top]
    best = max(layouts, key=lambda t: (len(t.columns), t.dialect.separator != " ", t.score))
    cells = re.split(r"[,;\t|]", best.dialect.separator.join(best.rows[-1]))
    for cell in map(str.strip, cells) if len(best.rows) > 2 and len(cells) > 1 else ():
        if (match := re.fullmatch(r"[-+]?[\d.,]+(?:[eE][-+]?\d+)?\s*(\D+)", cell)) and base_unit(
            match[1]
        ):
            raise RydbergError(
                f"line {best.first + 1}: cells such as '{cell}' hold units; move those to the "
                "header"
            )
    if decimal:
        return best
    if best.dialect.separator == "," and '"' not in lines[best.first]:
        whole = all(re.fullmatch(r"[+-]?\d+", cell) for row in best.rows for cell in row)
        single = next(
            (t for t in layouts if t.dialect.separator != "," and t.dialect.mark == "either"), None
        )
        header = [line for line in lines[: best.first] if line.strip()]
        padded = any(re.match(r"0\d", cell) for row in best.rows for cell in row[1::2])
        if whole and padded and len(best.columns) > 2 and not len(best.columns) % 2:
            raise RydbergError(
                f"line {best.first + 1}: its commas can be read two ways, since they seem to be "
                "both separators and decimal marks; export it with semicolons, or give "
                "--decimal point"
            )
        if whole and single and len(best.columns) == 2 and len(single.rows) >= len(best.rows):
            best = _settle_commas(best, single, header)
    commas = [row[c] for row in best.rows for c in best.columns if "," in row[c]]
    grouped = all(re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", cell) for cell in commas)
    if commas and grouped and best.dialect.mark == "either":
        if any("." in row[c] for row in best.rows for c in best.columns):
            return replace(best, dialect=Dialect(best.dialect.separator, "point"))
        raise _two_ways(best.first, commas[0], "with a decimal comma or a thousands separator")
    return best
