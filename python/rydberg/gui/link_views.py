# SPDX-License-Identifier: GPL-3.0-or-later
"""The link's SNR and BER as curves."""

import math

import numpy as np
import pmt

from ..common.errors import blame
from ..link.frames import Frame
from ..link.replica_layout import layout_of
from ..setups.fields import number
from ..setups.files import SetupSource, load_setup
from .curves import NOTHING, Curves, checked_length, curve_view

# A carrier is taken to be gone when the others have had this many frames' time without it.
_SILENT_FRAMES = 1.5


class snr_profile(curve_view):
    """Messages `frames` in; on each carrier's output, the Eb/N0 of its first `replicas` in dB.

    The direct replica is the first. A carrier with no recent frame is at -300.
    """

    def __init__(self, setup: SetupSource, replicas: int = 10) -> None:
        layout = layout_of(load_setup(setup))
        count, period = len(layout.carriers), layout.frame.period
        replicas = checked_length("replicas", replicas, 256)
        levels, times = np.full((count, replicas), NOTHING), np.zeros(count)

        def paint(message: pmt.pmt_base) -> Curves:
            frame = Frame.from_message(message)
            snr, times[frame.carrier] = frame.snr[:replicas], frame.time
            levels[frame.carrier, : len(snr)] = 10 * np.log10(np.clip(snr, 1e-30, 1e30))
            levels[times < frame.time - _SILENT_FRAMES * period] = NOTHING
            return levels

        super().__init__("rydberg_snr_profile", "frames", count, replicas, paint)


class ber_history(curve_view):
    """A BER meter's messages `ber` in; log10 of the last `frames` of them out, the newest last.

    No error counts as `floor`. Before the first message the curve is at -300.
    """

    def __init__(self, frames: int = 140, floor: float = 1e-5) -> None:
        with blame("floor"):
            floor = number(low=1e-30, high=1)(floor)
        history = np.full(checked_length("frames", frames), NOTHING)

        def paint(message: pmt.pmt_base) -> Curves:
            newest = math.log10(max(pmt.to_double(pmt.cdr(message)), floor))
            history[:] = np.append(history[1:], newest)
            return history

        super().__init__("rydberg_ber_history", "ber", 1, len(history), paint)
