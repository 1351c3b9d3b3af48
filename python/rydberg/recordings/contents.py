# SPDX-License-Identifier: GPL-3.0-or-later
"""What a reader finds in a file."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..common.errors import RydbergError

# The most that a reader holds in memory, for the formats that cannot be streamed.
MAX_LOADED_BYTES = 4 << 30
# Far beyond any instrument's file. They bound the work that a damaged one can cause.
MAX_CHANNELS = 4096
MAX_NESTING = 32


@dataclass(frozen=True)
class Channel:
    """One stream of values, in a unit with no prefix."""

    name: str
    samples: int
    read: Callable[[int, int], NDArray[Any]]
    """Takes the first sample and the count."""
    unit: str = ""
    sample_rate: float | None = None
    uneven: str | None = None
    """A message that says where its time stamps are uneven, or None if they are even."""
    frequencies: NDArray[np.float64] | None = None
    """Those of a spectrum's points, in Hz."""
    place: Callable[[int], str] = "sample {}".format
    """Says where in the file a sample is."""
    plain: tuple[Path, int] | None = None
    """The file and the byte offset of its samples, if they are stored as little-endian float32."""


@dataclass(frozen=True)
class Contents:
    """A file's channels, and what it says of them all."""

    format: str
    path: Path
    channels: list[Channel]
    other_files: list[Path] = field(default_factory=list)
    resolution: float | None = None
    """A spectrum's resolution bandwidth, in Hz."""
    center: float = 0.0
    """The frequency at the centre of complex samples, in Hz."""
    stored_setup: Callable[[], Any] = field(default=lambda: None)
    gaps: list[tuple[int, int, str]] = field(default_factory=list)
    """The first sample, the count and the cause of each run of samples that a radio lost."""
    start_time: Callable[[], float | None] = field(default=lambda: None)
    """Gives the POSIX time of the first sample, if the file states it."""


def slices(values: Any) -> Callable[[int, int], NDArray[Any]]:
    """Return a Channel's `read` for anything that can be sliced."""
    return lambda first, count: np.asarray(values[first : first + count])


def check_size(size: float) -> None:
    """Refuse what would have to be loaded whole and is too large."""
    if size > MAX_LOADED_BYTES:
        raise RydbergError(
            f"would take {size / 2**30:.3g} GB of memory, and the limit is "
            f"{MAX_LOADED_BYTES >> 30} GB; save it as SigMF, WAV, .npy or raw binary, which stream"
        )
