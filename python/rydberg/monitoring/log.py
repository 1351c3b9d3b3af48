# SPDX-License-Identifier: GPL-3.0-or-later
"""The CSV log: a row for each event, which is whole on the disk as soon as it is written."""

import contextlib
import os
import time
from decimal import Decimal
from pathlib import Path
from typing import Any

from ..common.errors import RydbergError
from ..common.output_files import check_target
from ..common.spreadsheet import spreadsheet_csv
from ..common.units import decibels
from ..common.wall_clock import iso_time

COLUMNS = (
    "run",
    "event",
    "id",
    "datetime",
    "start",
    "stop",
    "frequency",
    "frequency_uncertainty",
    "width",
    "level_db",
    "peak_level_db",
    "ambiguous",
    "mirror",
    "note",
)
_HEADER = ",".join(COLUMNS)
# In bytes: more than a row with the longest path in it.
_LONGEST_ROW = 16384
# The decimals of each column. Fixed, since nine digits would not hold a radio frequency.
_DECIMALS = {"start": 4, "stop": 4, "level_db": 2, "peak_level_db": 2, "width": 0}
_DECIMALS |= {"frequency": 1, "frequency_uncertainty": 1, "mirror": 1}


def check_log(path: Path) -> None:
    """Refuse a path that is neither free nor a log to which rows can be added."""
    if not path.exists():
        check_target(path, False)
        return
    if not path.is_file():
        raise RydbergError(f"{path} is not a regular file; choose another name for the log")
    with path.open("rb") as file:
        start = file.read(1024)
    # A spreadsheet may have saved it again, with a byte-order mark, quotes or other line ends.
    header = start.decode("utf-8-sig", "replace").replace('"', "").splitlines()[:1]
    if start and header != [_HEADER]:
        raise RydbergError(
            f"{path} exists, and its first line is not that of a log ({_HEADER[:12]},...), so "
            "nothing is added to it; choose another name"
        )


def _cell(column: str, value: Any) -> Any:
    if value is None or column not in _DECIMALS:
        return value
    rounded = Decimal(f"{value:.{_DECIMALS[column]}f}")
    return rounded if rounded.is_finite() else None


class EventLog:
    """Adds rows to a log, or starts one.

    A row goes to the system in one call, so a kill cannot cut it. The first failure ends the
    writing and is kept in `failure`, so that the run can still give its other results.
    """

    def __init__(self, path: Path) -> None:
        check_log(path)
        self.path, self.failure = path, ""
        self._run = iso_time(time.time())
        try:
            self._file = os.open(path, os.O_RDWR | os.O_APPEND | os.O_CREAT, 0o666)
        except OSError as error:
            raise RydbergError(f"cannot write {path}: {error.strerror}") from None
        size = os.fstat(self._file).st_size
        if not size:
            self._append(_HEADER + "\n")
        elif cut := os.pread(self._file, _LONGEST_ROW, max(size - _LONGEST_ROW, 0)).split(b"\n")[
            -1
        ]:
            # A power failure has cut the last row. An open quote would swallow the next ones.
            self._append('"' * (cut.count(b'"') % 2) + "\n")
        self.check()

    def _append(self, text: str) -> None:
        if self.failure:
            return
        rest, size = text.encode(errors="replace"), os.fstat(self._file).st_size
        try:
            while rest:  # a full disk takes a part, and says why only at the next call
                rest = rest[os.write(self._file, rest) :]
        except OSError as error:
            self.failure = f"cannot write {self.path}: {error.strerror}; its rows so far are whole"
            with contextlib.suppress(OSError):
                os.ftruncate(self._file, size)

    def write(self, event: dict[str, Any]) -> None:
        """Add a row, with those of an event's fields that have a column."""
        facts = {"run": self._run, **event}
        for amplitude, level in (("amplitude", "level_db"), ("peak_amplitude", "peak_level_db")):
            if amplitude in event:
                facts[level] = decibels(event[amplitude] ** 2)
        self._append(spreadsheet_csv([[_cell(name, facts.get(name)) for name in COLUMNS]]))

    def check(self) -> None:
        """Raise the failure, if there was one."""
        if self.failure:
            raise RydbergError(self.failure)

    def close(self) -> None:
        """Close the file."""
        os.close(self._file)
