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

# A carrier's curve is dropped when its last frame is this many frame periods older than the
# newest. One that sends without a break is at most one period behind.
_SILENT_FRAMES = 1.5


class snr_profile(curve_view):
    """Makes a curve of each carrier's Eb/N0 against the replica, for a Qt vector sink.

    The message port ``frames`` takes a receiver's frames. There is an output of float vectors for
    each carrier, with its replicas' Eb/N0 in dB, the direct replica first. A carrier with no recent
    frame is at -300. Each vector comes twice, since the Qt sink draws only the second.

    Args:
        setup: A Setup with a link, or anything that load_setup takes.
        replicas: The length of a vector, from 1 to 256.

    Example:
        >>> top, view = gr.top_block(), rydberg.snr_profile("seven-carriers", replicas=4)
        >>> top.msg_connect(rydberg.receiver("seven-carriers"), "frames", view, "frames")
        >>> view.output_signature().max_streams()
        7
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
    """Makes a curve of the latest bit error rates, for a Qt vector sink.

    The message port ``ber`` takes a ber_meter's readings. The output is a float vector of their
    log10, the newest last, and -300 where there is no reading yet. Each vector comes twice, since
    the Qt sink draws only the second.

    Args:
        frames: The number of readings in a vector.
        floor: The lowest BER that is drawn, which stands for a reading with no error.

    Example:
        >>> top, view = gr.top_block(), rydberg.ber_history(frames=50)
        >>> top.msg_connect(rydberg.ber_meter("seven-carriers"), "ber", view, "ber")
        >>> view.output_signature().sizeof_stream_item(0) // gr.sizeof_float
        50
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
