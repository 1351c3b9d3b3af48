# SPDX-License-Identifier: GPL-3.0-or-later
"""CSV that a spreadsheet shows as it was written."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

# What a spreadsheet would run as a formula, or take for a number and change.
_NOT_TEXT = re.compile(r"\s*[-+=@]|[\t\r\n]|\s*[\d.]+([eE][-+]?\d+)?\s*$")


def _cell(value: Any) -> str:
    if isinstance(value, str):
        # Always in quotes, since some spreadsheets also split a line at semicolons or tabs.
        text = ("'" if _NOT_TEXT.match(value) else "") + value
        return '"' + text.replace('"', '""') + '"'
    if isinstance(value, float):
        return f"{value:.9g}" if math.isfinite(value) else ""
    return "" if value is None else str(value)


def spreadsheet_csv(rows: Iterable[Sequence[Any]]) -> str:
    """Write rows. Text that would not stay text gets an apostrophe, and NaN is an empty cell."""
    return "".join(",".join(map(_cell, row)) + "\n" for row in rows)
