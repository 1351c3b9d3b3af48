# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs of samples that a radio lost, and the stream tag `gap` that marks them."""

from dataclasses import asdict, dataclass
from typing import Any

import pmt

KEY = pmt.intern("gap")


@dataclass(frozen=True)
class Gap:
    """Times are in seconds from the stream's start."""

    cause: str
    time: float
    duration: float

    def to_pmt(self) -> pmt.pmt_base:
        """Return the tag's value."""
        return pmt.to_pmt(asdict(self))

    def touches(self, start: float, end: float) -> bool:
        """Tell whether any of it lies between two times."""
        return self.time <= end and self.time + self.duration >= start


class GapLog:
    """The gaps in a block's input. Other threads may read it."""

    def __init__(self) -> None:
        self._known: dict[tuple[str, float], Gap] = {}

    def read_tags(self, block: Any, port: int, count: int) -> None:
        """Take the tags on the next `count` items of a Python block's input."""
        for tag in block.get_tags_in_window(port, 0, count, KEY):
            try:
                gap = Gap(**pmt.to_python(tag.value))
            except (TypeError, ValueError):
                continue  # another module may use the same key
            # A gap that is still growing is tagged again, with the longer duration.
            self._known[gap.cause, gap.time] = gap

    def gaps(self) -> list[Gap]:
        """Return them in the order in which they became known."""
        return list(self._known.values())
