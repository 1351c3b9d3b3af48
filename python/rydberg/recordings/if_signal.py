# SPDX-License-Identifier: GPL-3.0-or-later
"""A record as the photodetector's real signal."""

import contextlib
import functools
import math
import os
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..common.errors import warn
from ..common.units import hertz
from .gaps import Gap
from .record import Record, contents_of

# The half-width of the filter that interpolates complex samples, in samples of the file.
_HALF_WIDTH = 24
# Seconds that are left out after a gap, while the filters before the recorder ring. Empirical.
_SETTLING = 1e-3
# A centre frequency above so many sample rates is taken for a radio frequency, as `tune` writes
# one, and not for an IF. This also bounds the interpolation, to a factor of 9.
_MAX_CENTER = 4


class IfSignal:
    """Real samples as they are, or complex ones as a band around the file's centre frequency.

    If that band reaches beyond half their rate, they are interpolated.
    """

    def __init__(self, record: Record, sample_rate: float) -> None:
        self.record, self.path = record, record.path
        self.files = [record.path, *contents_of(record)[0].other_files]
        self._center = contents_of(record)[0].center if np.iscomplexobj(record.read(0, 1)) else 0
        if abs(self._center) > _MAX_CENTER * sample_rate:
            warn(
                f"{self.path}: its centre of {hertz(self._center)} is no IF, so it is taken as 0 Hz"
            )
            self._center = 0
        self._factor = math.ceil(2 * abs(self._center) / sample_rate + 1)
        self.samples, self.sample_rate = record.samples * self._factor, sample_rate * self._factor
        self.gaps = [
            Gap(cause, first / sample_rate, count / sample_rate)
            for first, count, cause in contents_of(record)[0].gaps
        ]

    @functools.cached_property
    def _taps(self) -> Any:
        from scipy import signal

        length = 2 * (_HALF_WIDTH - 1) * self._factor + 1
        return signal.firwin(length, 1 / self._factor, window=("kaiser", 9))

    def read(self, first: int, count: int) -> NDArray[Any]:
        """Return `count` real samples from `first` on, or as many as there are."""
        if not self._center:
            return np.real(self.record.read(first, count))
        from scipy import signal

        count, start = min(count, self.samples - first), max(first // self._factor - _HALF_WIDTH, 0)
        values = self.record.read(start, (first + count) // self._factor + _HALF_WIDTH - start)
        values = signal.resample_poly(values, self._factor, 1, window=self._taps)[
            first - start * self._factor :
        ]
        cycles = np.arange(first, first + count) * (self._center / self.sample_rate) % 1
        return np.asarray(np.real(values[:count] * np.exp(2j * np.pi * cycles)), np.float32)

    def fill(self, first: int, out: NDArray[np.float32]) -> None:
        """Write the samples from `first` on into an array, straight from the file if it can."""
        if (plain := contents_of(self.record)[1].plain) and sys.byteorder == "little":
            # If this fails, so does read() below, with a message.
            with contextlib.suppress(OSError), open(plain[0], "rb", buffering=0) as file:
                if os.preadv(file.fileno(), [out.data], plain[1] + 4 * first) == out.nbytes:
                    return
        with np.errstate(over="ignore"):
            out[:] = self.read(first, len(out))

    def longest_unbroken(self) -> tuple[int, int]:
        """Return the first sample and the length of the longest part that has no gap."""
        parts, first = [], 0
        for gap in sorted(self.gaps, key=lambda gap: gap.time):
            parts.append((first, min(round(gap.time * self.sample_rate), self.samples) - first))
            first = max(first, round((gap.time + gap.duration + _SETTLING) * self.sample_rate))
        first, count = max([*parts, (first, self.samples - first)], key=lambda part: part[1])
        return (first, count) if count > 0 else (0, 0)

    def place(self, sample: int) -> str:
        """Say where in the file a sample is."""
        return contents_of(self.record)[1].place(sample // self._factor)
