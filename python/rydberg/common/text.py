# SPDX-License-Identifier: GPL-3.0-or-later
"""Text as people and instruments save it."""

import codecs
from collections.abc import Sequence

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)

DASHES = dict.fromkeys(map(ord, "\u2212\u2010\u2011\u2012\u2013"), "-")


def marked_encoding(start: bytes) -> str | None:
    """Return the encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    for mark, name in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return name
    # Mostly ASCII text in UTF-16 has a zero in every other byte. The test is loose, for other
    # scripts: over half the bytes of one parity are zero, and few of the other's.
    zeros = [start[parity:512:2].count(0) for parity in (0, 1)]
    if max(zeros) > len(start[:512]) / 4 and min(zeros) <= max(zeros) / 8:
        return "utf-16-be" if zeros[0] > zeros[1] else "utf-16-le"
    return None


def decode(raw: bytes) -> str:
    """Decode text. Numbers and keys are ASCII, so a wrong code page can only change a name."""
    try:
        return raw.decode(marked_encoding(raw) or "utf-8")
    except UnicodeDecodeError:
        return raw.decode(marked_encoding(raw) or "cp1252", errors="replace")


def table_text(header: Sequence[str], rows: Sequence[Sequence[str]], left: int = 0) -> str:
    """Return columns, right-aligned but for the last `left`. A header may have several lines."""
    titles = [title.split("\n") for title in header]
    depth = max(map(len, titles))
    padded = [[""] * (depth - len(title)) + title for title in titles]
    lines = [*zip(*padded, strict=True), *rows]
    sides = ">" * (len(header) - left) + "<" * left
    formats = [f"{side}{max(len(line[i]) for line in lines)}" for i, side in enumerate(sides)]
    return "\n".join("  ".join(map(format, line, formats)).rstrip() for line in lines)
