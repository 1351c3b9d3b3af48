# SPDX-License-Identifier: GPL-3.0-or-later
"""How finely a cell must be sampled, and what sampling does to it. Frequencies are in Hz."""

import math

import numpy as np
from numpy.typing import NDArray

from ..common.flowgraphs import smooth_numbers
from ..model import response
from .cell import USUAL_CLASSES, Cell, equation_of

# The share of image k falls as 1/k² or faster, so those beyond the eighth add little.
_IMAGES = np.array([k for k in range(-8, 9) if k])
_MOST_OVERSAMPLING = 100_000  # a bound on the work for each sample of the record
# The equaliser divides by 1 + share, for the images' share of the response. A rate is chosen that
# keeps it below the first value, and above the second the response is taken to have a null.
# Both are empirical, and keep that division's gain to about 10 dB.
_WANTED_IMAGE_SHARE, _MOST_IMAGE_SHARE = 0.6, 0.7
# The harmonics of a strong beat that matter: so many, and so many more for each flank's width that
# it sweeps. These are empirical, and trade aliases against speed.
_FEWEST_HARMONICS, _HARMONICS_PER_WIDTH = 4, 32
# A swing of this share of the line's width makes second-order products about 40 dB down.
_WEAK = 0.02
# The velocity classes' error from the exact Doppler average that is accepted: 0.09 dB
DOPPLER_TOLERANCE = 0.01


def _image_share(cell: Cell, ifs: NDArray[np.float64], rate: float) -> NDArray[np.complex128]:
    """Return what a shift's images add to the sampled response, over the response itself."""
    images = ifs[:, None] + rate * _IMAGES
    added = np.sum(response.table(images, *cell.table) * np.sinc(images / rate) ** 2, axis=1)
    return np.asarray(added / (response.table(ifs, *cell.table) * np.sinc(ifs / rate) ** 2))


def hold_equaliser(
    cell: Cell, sample_rate: float, oversampling: int
) -> tuple[NDArray[np.float64], NDArray[np.complex128]]:
    """Return a response for the shift that makes its steps act as the smooth signal would.

    Holding a sample droops as a sinc. It also makes images, which the atoms' MHz resonances pick
    up and the next sampling folds back; within the recorder's band they are allowed for too.
    """
    rate = sample_rate * oversampling
    ifs = np.union1d(
        np.linspace(0, sample_rate / 2, 81), np.linspace(sample_rate / 2, rate / 2, 65)
    )
    fade = np.clip((0.5 - ifs / sample_rate) / 0.1, 0, 1)
    share = _image_share(cell, ifs, rate) * fade if cell.responds else np.zeros(len(ifs))
    # Where the response has a null there is nothing to equalise.
    share = np.where(np.abs(share) < _MOST_IMAGE_SHARE, share, 0)
    return ifs, np.asarray(1 / (np.sinc(ifs / rate) * (1 + share)), complex)


def is_weak(cell: Cell, swing: float) -> bool:
    """Tell whether a swing in |lo + s|² keeps to the linear part of the line."""
    return cell.responds and swing * abs(cell.lo_shift) < _WEAK * cell.linear_range


def oversampling(cell: Cell, sample_rate: float, swing: float, fastest: float) -> int:
    """Return the ladder's samples for each of the recorder's.

    `swing` is the size of the beats in |lo + s|², and `fastest` their highest frequency.
    """
    needed = cell.ladder.sample_rate or 0
    if not needed and not is_weak(cell, swing):
        # Beats far outside the recorder's band then mix down into it, and their harmonics would
        # alias, up to the atoms' cutoff.
        orders = (
            _FEWEST_HARMONICS + _HARMONICS_PER_WIDTH * swing * abs(cell.lo_shift) / cell.flank_width
        )
        ladder = cell.ladder
        cutoff = math.hypot(ladder.probe_rabi, ladder.coupling_rabi, ladder.intermediate_linewidth)
        highest = min(orders * fastest, max(cutoff, 2 * swing * abs(cell.lo_shift)))
        needed = highest * (1 / response.FLAT_BAND)
    choices = sorted(smooth_numbers(_MOST_OVERSAMPLING))
    # A rate that falls short by 0.1 % will do, since the next one may be twice as high.
    choices = [k for k in choices if k * sample_rate >= needed * (1 - 1e-3)] or choices[-1:]
    if cell.ladder.sample_rate or not cell.responds:
        return choices[0]
    ifs = np.linspace(0, response.FLAT_BAND * sample_rate, 65)
    return next(
        (
            k
            for k in choices[:32]
            if np.abs(_image_share(cell, ifs, k * sample_rate)).max() < _WANTED_IMAGE_SHARE
        ),
        choices[0],
    )


def _doppler_error(cell: Cell, classes: int, sample_rate: float, swing: float) -> float:
    """Return how far the velocity classes are from the exact Doppler average, as a ratio.

    It is the larger of that in the response over the recorder's band, and that in the line as
    far as a swing in |lo + s|² takes it.
    """
    equation = equation_of(cell.ladder, velocity_classes=classes)
    shifts = cell.bias + swing * cell.lo_shift * np.linspace(-1, 1, 9)
    line = np.array([equation.class_absorption(shift) for shift in shifts])
    height = np.ptp(equation.absorption(equation.line_grid()))
    errors = [np.ptp(line - equation.absorption(shifts)) / height]
    if cell.responds:
        ifs = np.linspace(0, response.FLAT_BAND * sample_rate, 9)
        exact = equation.response(cell.bias, ifs)
        gains = np.array([equation.class_response(cell.bias, f) for f in ifs])
        errors.append(np.abs(gains - exact).max() / np.abs(exact).max())
    return float(max(errors))


def velocity_classes(cell: Cell, sample_rate: float, swing: float) -> tuple[int, float]:
    """Return the setup's number of classes, or the first that is within 1 %, and its error."""
    given = cell.ladder.velocity_classes
    for classes in [given] if given else [USUAL_CLASSES * 2**k for k in range(6)]:
        error = _doppler_error(cell, classes, sample_rate, swing)
        if error <= DOPPLER_TOLERANCE:
            break
    return classes, error
