# SPDX-License-Identifier: GPL-3.0-or-later
"""The sensor's emitters as a spectrum."""

import numpy as np
import pmt

from ..common.errors import blame
from ..common.units import decibels
from ..setups.fields import number, positive
from .curves import NOTHING, Curves, checked_length, curve_view


class rf_spectrum(curve_view):
    """A sensor's messages `detections` in; levels in dB re the LO out, and -300 where none is.

    The `points` of a vector run from center - span/2 to center + span/2, in Hz. Output 0 has the
    decided emitters, and output 1 every candidate of the others. A stretch that could not be used
    gives nothing, so that the last picture stands.
    """

    def __init__(self, center: float = 4.5e9, span: float = 660e6, points: int = 661) -> None:
        with blame("center"):
            center = number("Hz", 0, 1e15)(center)
        with blame("span"):
            span = positive("Hz")(span)
        points = checked_length("points", points)

        def paint(message: pmt.pmt_base) -> Curves | None:
            facts = pmt.to_python(message)
            if "error" in facts:
                return None
            levels = np.full((2, points), NOTHING)
            for tone in facts["tones"]:
                places = np.array(tone["candidates"] if tone["ambiguous"] else [tone["frequency"]])
                bins = np.rint(((places - center) / span + 0.5) * (points - 1)).astype(int)
                curve, bins = levels[int(tone["ambiguous"])], bins[(bins >= 0) & (bins < points)]
                curve[bins] = np.maximum(curve[bins], decibels(tone["amplitude"] ** 2))
            return levels

        super().__init__("rydberg_rf_spectrum", "detections", 2, points, paint)
