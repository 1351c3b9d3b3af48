# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording as an emitter's complex envelope."""

import functools
import warnings
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..errors import RydbergError, blame, warn
from .sigmf_reader import Record

MAX_SAMPLES = 1 << 25


def _read_wav(path: Path) -> tuple[NDArray[np.inexact], float]:
    from scipy.io import wavfile

    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            rate, stored = wavfile.read(path)
    except Exception as error:  # SciPy fails wherever a damaged header trips it
        raise RydbergError(f"cannot be read as WAV: {error}") from None
    if any("EOF" in str(warning.message) for warning in caught):
        warn(f"{path} is cut short")
    samples = stored.astype(np.float32) - (128 if stored.dtype == np.uint8 else 0)
    if samples.ndim > 1 and samples.shape[1] != 2:
        raise RydbergError(f"has {samples.shape[1]} channels; give one, or two for I and Q")
    return samples[:, 0] + 1j * samples[:, 1] if samples.ndim > 1 else samples, rate


@functools.lru_cache(maxsize=4)
def _read(path: Path, _changed: int) -> tuple[NDArray[np.complex64], float]:
    from scipy import fft, signal

    rate: float | None
    if path.suffix.lower() == ".wav":
        with blame(str(path)):
            samples, rate = _read_wav(path)
    else:
        record = Record(path, real=False)
        samples, rate = record.read(0, min(record.samples, MAX_SAMPLES + 1)), record.sample_rate
    with blame(str(path)):
        if not rate:
            raise RydbergError("does not state its sample rate")
        if len(samples) > MAX_SAMPLES:
            raise RydbergError(f"has over {MAX_SAMPLES} samples; cut it shorter")
        if not np.isfinite(samples).all() or not samples.any():
            raise RydbergError("is silent, or has samples that are NaN or infinite")
    samples = samples / np.abs(samples).max()
    if not np.iscomplexobj(samples):
        samples = signal.hilbert(samples, fft.next_fast_len(len(samples) + 4096))[: len(samples)]
    return (samples / np.sqrt(np.mean(np.abs(samples) ** 2))).astype(np.complex64), float(rate)


def read_baseband(name: str) -> tuple[NDArray[np.complex64], float]:
    """Return a WAV or SigMF recording at an rms of 1, and its sample rate.

    Two channels of WAV are I and Q. Real samples become their upper sideband.
    """
    path = Path(name).expanduser()
    if not path.is_file():
        raise RydbergError(f"the recording {path} does not exist")
    return _read(path, path.stat().st_mtime_ns)
