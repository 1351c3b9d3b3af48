# SPDX-License-Identifier: GPL-3.0-or-later
"""The sensor's emitters as a spectrum."""

import numpy as np
import pmt

from ..common.errors import blame
from ..common.units import decibels
from ..setups.fields import number, positive
from .curves import NOTHING, Curves, checked_length, curve_view


class rf_spectrum(curve_view):
    """Makes curves of the emitters that a sensor finds, for a Qt vector sink.

    The message port ``detections`` takes a sensor's messages. The outputs are float vectors of
    levels in dB re the LO, and -300 where there is no emitter. Output 0 has the emitters whose
    frequency is decided, and output 1 every candidate of the ambiguous ones. A window that the
    sensor could not use gives no vector, so the last picture stays. Each vector comes twice, since
    the Qt sink draws only the second.

    Args:
        center: The radio frequency of the middle of a vector, in Hz.
        span: The distance from the first point to the last, in Hz.
        points: The length of a vector.

    Example:
        >>> view = rydberg.rf_spectrum(center=4.5e9, span=640e6, points=641)  # 1 MHz a point
        >>> top = gr.top_block()
        >>> top.msg_connect(rydberg.sensor("single-tone"), "detections", view, "detections")
        >>> view.output_signature().max_streams()
        2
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
