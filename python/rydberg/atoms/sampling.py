# SPDX-License-Identifier: GPL-3.0-or-later
"""How finely a cell must be sampled, and what sampling does to it. Frequencies are in Hz."""

import math

import numpy as np
from numpy.typing import NDArray

from ..common.flowgraphs import smooth_numbers
from ..model import response
from .cell import USUAL_CLASSES, Cell, equation_of

_IMAGES = np.array([k for k in range(-8, 9) if k])
_MOST_OVERSAMPLING = 100_000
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
    share = _image_share(cell, ifs, rate) * fade if cell.hears else np.zeros(len(ifs))
    # Where the response has a null there is nothing to set right.
    share = np.where(np.abs(share) < 0.7, share, 0)
    return ifs, np.asarray(1 / (np.sinc(ifs / rate) * (1 + share)), complex)


def is_weak(cell: Cell, swing: float) -> bool:
    """Tell whether a swing in |lo + s|² keeps to the straight part of the line."""
    return cell.hears and swing * abs(cell.lo_shift) < _WEAK * cell.straight_part


def oversampling(cell: Cell, sample_rate: float, swing: float, fastest: float) -> int:
    """Return the ladder's samples for each of the recorder's.

    `swing` is the size of the beats in |lo + s|², and `fastest` their highest frequency.
    """
    needed = cell.ladder.sample_rate or 0
    if not needed and not is_weak(cell, swing):
        # Beats far outside the recorder's band then mix down into it, and their harmonics would
        # alias, up to where the atoms stop.
        orders = 4 + 32 * swing * abs(cell.lo_shift) / cell.side_width
        ladder = cell.ladder
        reach = math.hypot(ladder.probe_rabi, ladder.coupling_rabi, ladder.intermediate_linewidth)
        needed = 2.5 * min(orders * fastest, max(reach, 2 * swing * abs(cell.lo_shift)))
    choices = sorted(smooth_numbers(_MOST_OVERSAMPLING))
    choices = [k for k in choices if k * sample_rate >= needed * (1 - 1e-3)] or choices[-1:]
    if cell.ladder.sample_rate or not cell.hears:
        return choices[0]
    ifs = np.linspace(0, 0.4 * sample_rate, 65)
    return next(
        (k for k in choices[:32] if np.abs(_image_share(cell, ifs, k * sample_rate)).max() < 0.6),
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
    height = np.ptp(equation.absorption(equation.landmarks()))
    errors = [np.ptp(line - equation.absorption(shifts)) / height]
    if cell.hears:
        ifs = np.linspace(0, 0.4 * sample_rate, 9)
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
