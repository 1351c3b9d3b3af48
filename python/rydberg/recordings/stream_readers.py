# SPDX-License-Identifier: GPL-3.0-or-later
"""WAV and TDMS, which are read piece by piece."""

import functools
import logging
import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..common.errors import warn
from ..common.packages import package
from .contents import Channel, Contents
from .labels import Label
from .time_axis import axis_facts, rate_of_interval

_TDMS_BLOCK = 1 << 22
# Bytes beyond a WAV header's size that are taken for a tag at the end, not for samples. Empirical.
_WAV_TRAILER = 512


def _check_length(path: Path, log: str) -> None:
    """Compare a WAV file's size with its header's, as the library has logged that."""
    declared = re.search(r"^(?:RIF[FX]|\s*Riff size) *: (\d+)", log, re.MULTILINE)
    promised, size = int(declared[1]) + 8 if declared else 0, path.stat().st_size
    if promised > size + 8 or re.search(r"^data : \d+ \(should be", log, re.MULTILINE):
        warn(
            f"{path} is truncated: it ends after {size} of its {promised} bytes; copy it again if "
            "you need all its samples"
        )
    elif (declared and promised < size - _WAV_TRAILER) or "data : 0\n" in log:
        warn(
            f"{path}: its header leaves out some of its {size} bytes, as after a crash of the "
            "recorder; mend it, as with sox --ignore-length"
        )


def read_wav(path: Path) -> Contents:
    """Read a WAV file. Integers are scaled to ±1."""
    file = package("soundfile", "WAV").SoundFile(path)
    _check_length(path, file.extra_info)

    def read(column: int, first: int, count: int) -> NDArray[Any]:
        file.seek(first)
        return np.asarray(file.read(count, "float64", always_2d=True)[:, column])

    channels = [
        Channel(f"channel {c + 1}", file.frames, functools.partial(read, c), "", file.samplerate)
        for c in range(file.channels)
    ]
    return Contents("WAV", path, channels)


def read_tdms(path: Path) -> Contents:
    """Read a TDMS file, with its scaling."""
    nptdms = package("nptdms", "TDMS")
    nptdms.log.log_manager.set_level(logging.ERROR)
    file = nptdms.TdmsFile.open(path)
    if file.file_status.incomplete_final_segment:
        warn(f"{path} is truncated in its last segment; copy it again if you need all its samples")
    stored = [
        c for group in file.groups() for c in group.channels() if c.dtype.kind in "iufc" and len(c)
    ]

    # The library reads a whole chunk for any part of it, so it is asked for long blocks.
    @functools.lru_cache(maxsize=1)
    def block(number: int, first: int) -> NDArray[Any]:
        return np.asarray(stored[number].read_data(first, _TDMS_BLOCK))

    def read(number: int, factor: float, first: int, count: int) -> NDArray[Any]:
        starts = range(first // _TDMS_BLOCK * _TDMS_BLOCK, first + count, _TDMS_BLOCK)
        parts = [block(number, s)[max(first - s, 0) : first + count - s] for s in starts]
        return np.asarray(np.concatenate(parts) * factor)

    channels = []
    for number, channel in enumerate(stored):
        facts = channel.properties
        unit = facts.get("unit_string") or facts.get("NI_UnitDescription") or ""
        label, step = Label.read("", str(unit)), facts.get("wf_increment")
        step = (
            step * Label.read("", str(facts.get("wf_xunit_string", ""))).factor
            if isinstance(step, float)
            else 0
        )
        rate = rate_of_interval(step) if 0 < step < math.inf else None
        name = f"{channel.group_name}/{channel.name}" if len(file.groups()) > 1 else channel.name
        reader = functools.partial(read, number, label.factor)
        channels.append(Channel(name, len(channel), reader, label.unit, rate))
    for axis in [c for c in channels[:-1] if c.unit == "s" or c.name.lower().endswith("time")][:1]:
        facts = axis_facts(axis, Label(axis.name, axis.unit), str(path))
        channels = [
            replace(c, **facts) if c.samples == axis.samples else c
            for c in channels
            if c is not axis
        ]
    return Contents("TDMS", path, channels)
