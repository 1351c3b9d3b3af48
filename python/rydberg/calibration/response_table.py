# SPDX-License-Identifier: GPL-3.0-or-later
"""A fitted response as the points of atoms.response."""

from collections.abc import Callable

import numpy as np

from ..common.arrays import Complexes, Reals
from ..common.units import significant

_POINTS = 120


def response_points(shape: Callable[[Reals], Complexes], top: float) -> list[dict[str, float]]:
    """Tabulate a response from 0 to `top` Hz, more densely at low IFs."""
    ifs = top * np.linspace(0, 1, _POINTS) ** 1.5
    return [
        {
            "frequency": significant(f, 5),
            "gain": significant(abs(h), 5),
            "phase": round(float(np.angle(h)), 5),
        }
        for f, h in zip(ifs, shape(ifs), strict=True)
    ]
