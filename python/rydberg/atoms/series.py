# SPDX-License-Identifier: GPL-3.0-or-later
"""The fast mixer that equals a ladder for weak signals."""

import math
from dataclasses import replace

import numpy as np

from ..common.units import significant
from ..model.response import pole
from ..setups.schema import ResponsePoint, Setup
from .cell import cell_of


def series_setup(setup: Setup) -> Setup:
    """Return the setup with a ladder's response as a table, and its shot noise as the detector's.

    A setup with no ladder is returned as it is.
    """
    cell = cell_of(setup)
    if cell is None:
        return setup
    cell.check_responds()
    frequencies, gains = cell.table
    detector, shot = setup.detector, cell.shot_noise(setup.sample_rate)
    if shot and detector.bandwidth:
        # The detector's pole acts on shot noise too, and not on detector.noise.
        through = pole(frequencies, detector.bandwidth)
        noise = np.hypot(detector.noise, shot * np.abs(through))
        gains = gains * through * math.hypot(detector.noise, shot) / noise
        detector = replace(detector, bandwidth=None)
    scale = significant(math.copysign(np.abs(gains).max(), gains[0].real), 6)
    points = [
        ResponsePoint(float(f), significant(abs(h), 5), round(float(np.angle(h)), 5) or 0.0)
        for f, h in zip(frequencies, gains / scale, strict=True)
    ]
    atoms = replace(setup.atoms, response=tuple(points), stark=(scale,), model=None)
    if math.isfinite(cell.bandwidth):
        atoms = replace(atoms, bandwidth=significant(cell.bandwidth, 5))
    if shot:
        noise = math.hypot(detector.noise, shot)
        corner = detector.flicker_corner * (detector.noise / noise) ** 2
        detector = replace(
            detector,
            sample_rate=setup.sample_rate,
            noise=significant(noise, 5),
            flicker_corner=significant(corner, 5),
        )
    return replace(setup, atoms=atoms, detector=detector, ladder=None)
