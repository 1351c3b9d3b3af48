# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording as an emitter's complex envelope."""

import functools
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..common.errors import RydbergError, blame
from .formats import read_file
from .record import Record

# An emitter's recording is held in memory, where this many samples take 256 MB.
MAX_SAMPLES = 1 << 25
# Zeros after the samples, so that the FFT's Hilbert transform does not wrap one end onto the other.
_PADDING = 4096


@functools.lru_cache(maxsize=4)
def _read(path: Path, _changed: int) -> tuple[NDArray[np.complex64], float]:
    """The file's modification time, `_changed`, is only a part of the cache's key."""
    from scipy import fft, signal

    contents = read_file(path, None, None)
    with blame(str(path)):
        parts = contents.channels[: 2 if contents.format == "WAV" else 1]
        read = [Record(contents, c, None).read(0, MAX_SAMPLES + 1) for c in range(len(parts))]
        samples, rate = read[0] + 1j * read[1] if read[1:] else read[0], parts[0].sample_rate
        if not rate:
            raise RydbergError("does not state its sample rate; save it as WAV or SigMF")
        if len(samples) > MAX_SAMPLES:
            raise RydbergError(f"has over {MAX_SAMPLES} samples; cut it shorter")
        if not np.isfinite(samples).all() or not samples.any():
            raise RydbergError("is silent, or has samples that are NaN or infinite")
    samples = samples / np.abs(samples).max()
    if not np.iscomplexobj(samples):
        samples = signal.hilbert(samples, fft.next_fast_len(len(samples) + _PADDING))[
            : len(samples)
        ]
    return (samples / np.sqrt(np.mean(np.abs(samples) ** 2))).astype(np.complex64), float(rate)


def read_baseband(name: str) -> tuple[NDArray[np.complex64], float]:
    """Return a recording at an rms of 1, and its sample rate.

    Two channels of WAV are I and Q. Real samples become their upper sideband.
    """
    path = Path(name).expanduser()
    if not path.is_file():
        raise RydbergError(f"the recording {path} does not exist")
    return _read(path, path.stat().st_mtime_ns)
