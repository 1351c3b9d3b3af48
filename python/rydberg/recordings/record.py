# SPDX-License-Identifier: GPL-3.0-or-later
"""One channel of a file, of whatever format."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..common.errors import RydbergError, blame, warn
from ..setups.fields import choice, positive
from .contents import Channel, Contents
from .formats import read_file
from .quick_look import warn_if_idle


def _chosen(channels: list[Channel], wanted: str | int | None) -> int:
    """Return the place of the channel with a name, a part of a name, or a number from 1."""

    def plain(text: object) -> str:
        return " ".join(str(text).lower().split())

    if wanted is None or wanted == "":
        return 0
    names, text = [plain(channel.name) for channel in channels], plain(wanted)
    found = [i for i, name in enumerate(names) if name == text]
    if not found and text.isdecimal():
        found = [i for i, name in enumerate(names) if re.fullmatch(rf"\D*0*{text}", name)]
        found = sorted({*found, *(i for i in range(len(names)) if i + 1 == int(text))})
    elif not found:
        words = [i for i, name in enumerate(names) if text in name.split()]
        found = words or [i for i, name in enumerate(names) if text in name]
    if len(found) != 1:
        listed = ", ".join(f"'{channels[i].name}'" for i in (found or range(len(names)))[:20])
        problem = "could be any of" if found else "is none of its channels, which are"
        raise RydbergError(f"'{wanted}' {problem} {listed}; give a whole name")
    return found[0]


class Record:
    """A channel of a file, as `open_record` returns it.

    `kind` is "time" or "spectrum", `samples` the number of values, and `unit` theirs, with no
    prefix. `name` is the channel's, and `names` those of all. A spectrum has `frequencies` in Hz.
    """

    def __init__(self, contents: Contents, place: int, sample_rate: float | None) -> None:
        self._contents, self._channel = contents, contents.channels[place]
        channel = self._channel
        self.path, self.names = contents.path, [other.name for other in contents.channels]
        self.name, self.unit, self.samples = channel.name, channel.unit, channel.samples
        self.frequencies = channel.frequencies
        self.kind = "time" if self.frequencies is None else "spectrum"
        self._rate = sample_rate or channel.sample_rate
        if channel.uneven and not sample_rate:
            raise RydbergError(
                f"{channel.uneven}; mend that, or give --sample-rate to take its samples as "
                "evenly spaced"
            )
        if channel.uneven:
            warn(f"{self.path}: {channel.uneven}")

    @property
    def sample_rate(self) -> float:
        """The rate in Hz. It is an error if neither the file nor the caller has given one."""
        if self.kind != "time":
            raise RydbergError(f"{self.path} is a spectrum, and this needs samples in time")
        if not self._rate:
            raise RydbergError(
                f"{self.path} does not state its sample rate; give it with --sample-rate"
            )
        return float(self._rate)

    def read(self, first: int = 0, count: int | None = None) -> NDArray[Any]:
        """Return `count` values from `first` on, or as many as there are."""
        first = min(max(first, 0), self.samples)
        count = self.samples - first if count is None else min(count, self.samples - first)
        if count <= 0:
            return np.empty(0, np.float32)
        try:
            values = self._channel.read(first, count)
        except Exception as error:  # the libraries fail wherever a damaged file trips them
            raise RydbergError(
                f"{self.path}: cannot read beyond {self._channel.place(first)}: {error}"
            ) from error
        if len(values) < count:
            raise RydbergError(
                f"{self.path} is truncated at sample {first + len(values)}; copy it again"
            )
        return values.astype(np.result_type(values, np.float32), copy=False)


def open_record(
    path: str | os.PathLike[str],
    channel: str | int | None = None,
    sample_rate: float | None = None,
    datatype: str | None = None,
    decimal: str | None = None,
) -> Record:
    """Open a record in any format of docs/recordings.md.

    `channel` is a name, part of one, or a number from 1. `sample_rate` supplies or overrides the
    file's. `datatype` is for raw binary, and `decimal`, "point" or "comma", for text that leaves
    that open.
    """
    with blame("sample_rate"):
        sample_rate = None if sample_rate is None else positive("S/s")(sample_rate)
    with blame("decimal"):
        decimal = choice("point", "comma")(decimal) if decimal else None
    contents = read_file(Path(path).expanduser(), datatype, decimal)
    with blame(str(contents.path)):
        place = _chosen(contents.channels, channel)
        record = Record(contents, place, sample_rate)
    if record.kind == "time" and len(contents.channels) > 1:
        warn_if_idle(contents, place)
    return record


def contents_of(record: Record) -> tuple[Contents, Channel]:
    """Return what the reader found, for the module's own use."""
    return record._contents, record._channel


def has_rate(record: Record) -> bool:
    """Tell whether the record's sample rate is known."""
    return bool(record._rate)
