# SPDX-License-Identifier: GPL-3.0-or-later
"""The noise floor of a spectrum, from order statistics, which lines among the bins hardly move.

The power of a bin of Gaussian noise is exponentially distributed, so its quantile q is
-ln(1 - q) times its mean, and its median is ln(2) times its mean.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .arrays import Integers, Reals


def noise_power(power: NDArray[Any], axis: int | None = None) -> Reals:
    """Return the noise's mean power in some bins."""
    return np.asarray(np.median(power, axis=axis) / math.log(2))


def noise_rms(magnitudes: NDArray[Any], axis: int | None = None) -> Reals:
    """Return the noise's rms magnitude in some bins."""
    return np.asarray(np.median(magnitudes, axis=axis) / math.sqrt(math.log(2)))


def in_blocks(spectrum: NDArray[Any], size: int) -> NDArray[Any]:
    """Return a row for each whole block of `size` bins."""
    return spectrum[: len(spectrum) // size * size].reshape(-1, size)


def reference_cells(spectrum: NDArray[Any], peaks: Integers, offsets: ArrayLike) -> NDArray[Any]:
    """Return the bins at `offsets` from each peak, as a CFAR detector takes them.

    The result has a first axis for the peaks. Beyond its ends the spectrum is mirrored.
    """
    last = len(spectrum) - 1
    places = np.abs(last - np.abs(last - np.abs(np.add.outer(peaks, offsets))))
    return np.asarray(spectrum[places % len(spectrum)])
