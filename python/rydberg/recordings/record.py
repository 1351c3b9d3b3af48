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
    """One channel of a file. Get it from open_record, not by calling this class.

    Args:
        contents: What a format's reader found in the file. Its type is private.
        place: The channel's index, from 0.
        sample_rate: A rate in Hz that overrides the file's, or None.

    Attributes:
        path (pathlib.Path): The file; for SigMF, that of the metadata.
        name (str): The channel's name.
        names (list[str]): The names of all the file's channels.
        kind (str): ``"time"`` for a waveform, or ``"spectrum"`` for an analyser's trace.
        samples (int): The number of values.
        unit (str): The values' unit with no prefix, such as ``"V"``. Empty if the file has none.
        frequencies (numpy.ndarray | None): A spectrum's frequencies in Hz; None for a waveform.

    Example:
        >>> np.savez("scope.npz", ch1=np.arange(100.0) % 4, fs=1e6)
        >>> record = rydberg.open_record("scope.npz")
        >>> record.kind, record.name, record.samples, record.sample_rate
        ('time', 'ch1', 100, 1000000.0)
        >>> record.read(2, 3).tolist()
        [2.0, 3.0, 0.0]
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
        """The sample rate in Hz.

        Raises:
            RydbergError: For a spectrum, or if neither the file nor the caller has given a rate.
        """
        if self.kind != "time":
            raise RydbergError(f"{self.path} is a spectrum, and this needs samples in time")
        if not self._rate:
            raise RydbergError(
                f"{self.path} does not state its sample rate; give it with --sample-rate"
            )
        return float(self._rate)

    def read(self, first: int = 0, count: int | None = None) -> NDArray[Any]:
        """Read values from the file.

        Args:
            first: The first value's index, from 0.
            count: How many to read. None reads to the end.

        Returns:
            A float or complex array in the record's unit. It is shorter than ``count`` if the
            record ends first. Integers in SigMF, WAV and raw binary are scaled to ±1.

        Raises:
            RydbergError: If the file is truncated or damaged there.
        """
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
    """Open one channel of a photodetector record or of a spectrum analyser's trace.

    The format is found from the file's contents: SigMF and its archives, WAV, NumPy, MATLAB, HDF5,
    TDMS, a text table or raw binary.

    Args:
        path: The file.
        channel: The channel's name, a part of it, or its number from 1. None is the first.
        sample_rate: The rate in Hz, which supplies or overrides the file's.
        datatype: The sample type of raw binary, such as ``"float32"`` or ``"ri16_be"``.
        decimal: ``"point"`` or ``"comma"``, for text whose decimal mark is ambiguous.

    Returns:
        The channel, whose values Record.read gives.

    Raises:
        RydbergError: If the file cannot be read, has no such channel, or has uneven time stamps.

    Example:
        >>> rows = [(n, (-1) ** n * 250) for n in range(8)]
        >>> np.savetxt("scope.csv", rows, "%d", ",", header="Time (us),CH1 (mV)")
        >>> record = rydberg.open_record("scope.csv")
        >>> record.sample_rate, record.unit, record.read(0, 2).tolist()
        (1000000.0, 'V', [0.25, -0.25])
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
