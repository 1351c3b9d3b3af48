# SPDX-License-Identifier: GPL-3.0-or-later
"""What the words around a text table say: its columns' names and units, and keys with values."""

import re
from dataclasses import dataclass

from .. import labels
from ..labels import Label, base_unit, key_of
from .layout import COMMENTS, Dialect, Layout

# A number, perhaps after a channel's name as in "CH1:2e-9", and perhaps with a unit.
_QUANTITY = re.compile(r"(?:\w+:\s*)?([+-]?\d[\d.,]*(?:[eE][+-]?\d+)?)\s*(\D*)")
_X_UNIT = re.compile(r"(x|xaxis|horizontal|freq|frequency|time)units?")
_Y_UNIT = re.compile(r"(y|yaxis|vertical|data|amplitude)?units?(label)?")
# The columns' names are looked for within so many lines above the data. Empirical.
_NEAR = 5


@dataclass(frozen=True)
class Fact:
    """A key, and the cells after it."""

    label: Label
    cells: list[str]

    def number(self, grouping: str, column: int = 0) -> float | None:
        """Return the value in its base unit: the column's own, if there is one for each."""
        cells = [cell for cell in self.cells[:column] if _QUANTITY.fullmatch(cell)][
            -1:
        ] or self.cells
        if not (match := _QUANTITY.fullmatch(cells[0])):
            return None
        text = match[1]
        if re.fullmatch(rf"[1-9]\d{{0,2}}(\{grouping}\d{{3}})+([.,]\d+)?", text):
            text = text.replace(grouping, "")
        written = re.sub(r"\s*\(.*|/(ch|pt|point|sa|sample|channel)$| per .*", "", match[2].strip())
        unit = base_unit(written or "".join(self.cells[1:2]))
        unit = unit or (base_unit(written + "Hz") if written else ("", self.label.factor))
        try:
            return float(text.replace(",", ".")) * unit[1] if unit else None
        except ValueError:
            return None


def _spaced_titles(line: str, count: int) -> list[str]:
    """Split titles that may hold blanks themselves."""
    ways = (
        re.split(r"\s{2,}|\t", line),
        re.findall(r"[^\s(\[]*\s*[(\[][^)\]]*[)\]]|\S+", line),
        [title.strip() for title in re.findall(r"[^)\]]+[)\]]", line)],
        [title.strip() for title in line.split(",")],
    )
    return next((way for way in ways if len(way) == count), line.split())


class Header:
    """The lines above a table, and the cells beside it."""

    def __init__(self, lines: list[str], layout: Layout) -> None:
        self._layout, dialect = layout, layout.dialect
        marks = COMMENTS.replace(dialect.separator, "") + " "
        lines = [
            line.lstrip(marks).rstrip() for line in lines if line.strip(" \t" + dialect.separator)
        ]
        self._rows = [self._cells(line) for line in lines]
        self._facts: list[Fact] = []
        for line, row in zip(lines, self._rows, strict=True):
            self._add_facts(line, row)
        for row in layout.rows[: layout.beside]:
            self._add_facts("", row[: layout.columns[0]])
        self.titles, self._units = self._find_titles()

    def _cells(self, line: str) -> list[str]:
        dialect = self._layout.dialect
        if dialect.separator == " " and '"' not in line:
            return _spaced_titles(line, len(self._layout.rows[-1]))
        return dialect.cells(line)

    def _add_facts(self, line: str, row: list[str]) -> None:
        # A key and a value in one cell, as in "Rate: 1 MHz", "dt = 1e-6" or "FREQ UNIT Hz".
        for text in (*row, line):
            match = re.fullmatch(r"([^:=]+?)\s*[:=]\s*(.+)|(\D+?)[\s,;]+([\d.].*|\w+)", text)
            if match:
                value = (match[2] or match[4]).strip(",; \t")
                self._facts.append(
                    Fact(Label.read(match[1] or match[3]), re.split(r"[;\t]|, ", value))
                )
        # A line such as "Rate: 250,000 Hz" is no row of cells.
        if len(row) > 1 and row[0] and not re.search(r"[:=]\s*\d", row[0]):
            self._facts.append(Fact(Label.read(row[0].rstrip(":= ")), row[1:]))

    def _find_titles(self) -> tuple[list[str], list[str]]:
        """Return the row of names and the row of units, as far as there are any."""
        columns, dialect = self._layout.columns, Dialect(",", "either")
        titles: list[str] = []
        units: list[str] = []
        for row in reversed(self._rows[-_NEAR:]):
            cells = [row[c] if c < len(row) else "" for c in columns]
            is_unit = [
                bool(base_unit(c) or re.fullmatch(r"[(\[].*[)\]]|(?i:sequence)", c)) for c in cells
            ]
            first = Label.read(row[0]) if row else Label("")
            if (
                not units
                and any(is_unit)
                and all(u or not c for u, c in zip(is_unit, cells, strict=True))
                and cells != ["A"]
            ):
                units = row
            elif (
                len(row) >= columns[-1]
                and all(cells[1:] or cells)
                and not any(dialect.is_number(c) and not re.fullmatch(r"\d\d?", c) for c in cells)
                and not any(re.search(r"[:=]\s*\S", c) for c in cells[:1])
                and not (first.means(labels.COUNT) and dialect.is_number(cells[-1]))
                and not any(first.means(kind) for kind in (_X_UNIT, _Y_UNIT))
            ):
                titles = row
                break
            elif units or len(list(filter(None, row))) > 1:
                break
        # Beyond the table's columns, a name may have its value beneath it or after "=".
        for name, value in zip(titles[columns[-1] + 1 :], units[columns[-1] + 1 :], strict=False):
            self._facts.append(Fact(Label.read(name), [value]))
        return titles, units

    def _fact(self, kind: re.Pattern[str]) -> Fact | None:
        return next(
            (f for f in reversed(self._facts) if f.label.means(kind) and any(f.cells)), None
        )

    def number(self, kind: re.Pattern[str], column: int = 0) -> float | None:
        """Return the last value of a kind of key, if it is a number above 0."""
        layout = self._layout
        commas = any("," in row[c] for row in layout.rows[:50] for c in layout.columns)
        grouping = "." if commas and layout.dialect.mark != "point" else ","
        values = (f.number(grouping, column) for f in reversed(self._facts) if f.label.means(kind))
        return next((value for value in values if value and 0 < value < float("inf")), None)

    def text(self, kind: re.Pattern[str]) -> str:
        """Return the last value of a kind of key, as it is written."""
        fact = self._fact(kind)
        return fact.cells[0] if fact else ""

    def label(self, column: int) -> Label:
        """Return a column's name and the unit that stands with it. The name may be empty."""
        title, unit = ("".join(row[column : column + 1]) for row in (self.titles, self._units))
        after = "".join(self._layout.rows[-1][column + 1 : column + 2])
        if key_of(unit) == "sequence":
            return Label(unit)
        sources = [
            (c, row[c + 1])
            for row in self._layout.rows[: self._layout.beside]
            for c in range(max(column - 4, 0), column - 2)
            if key_of(row[c]) == "source" and column - 1 in self._layout.columns
        ]
        title = title or max(sources, default=(0, ""))[1]
        return Label.read(title, unit or (after if base_unit(after) else ""))

    def with_unit(self, label: Label, column: int, is_axis: bool) -> Label:
        """Give a label that has no unit the one that a key states."""
        fact = self._fact(_X_UNIT if is_axis else _Y_UNIT)
        if label.unit or not fact:
            return label
        # A row of units has one for each channel, under it or under its own axis.
        own = [cell for cell in fact.cells[:column] if cell][-1:] if not is_axis else []
        return Label.read(label.name, "".join(own) or fact.cells[0])
