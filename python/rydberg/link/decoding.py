# SPDX-License-Identifier: GPL-3.0-or-later
"""A record through the receiver."""

from collections.abc import Callable

import numpy as np
from gnuradio import gr

from .. import flowgraphs
from ..errors import warn
from ..recordings.sigmf_reader import Record, record_source
from ..setups.schema import Setup, link_of
from .frames import Frame, frame_sink
from .plan import preamble_of
from .receiver import receiver


def _warn_of_clock(frames: list[Frame], searched: float) -> None:
    errors = np.array([frame.bit_clock_error for frame in frames])
    if (
        len(errors) > 2
        and abs(errors.mean()) > searched + 4 * errors.std() / (len(errors) - 2) ** 0.5
    ):
        warn(
            f"the symbols' timing is {errors.mean() * 1e6:+.0f} ppm off. If the recorder's clock "
            f"is, replicas are being lost; raise link.max_clock_error from {searched * 1e6:g} ppm"
        )


def decode(record: Record, setup: Setup, progress: Callable[[float], None]) -> list[list[Frame]]:
    """Return each carrier's frames, in order of time."""
    link = link_of(setup)
    top = gr.top_block()
    source, sink = record_source(record), frame_sink()
    decoder, sample_rate = receiver(setup), setup.sample_rate
    needed = (len(preamble_of(link)) + link.payload_bits - 1) / link.bit_rate
    if record.samples / sample_rate < needed:
        warn(
            f"{record.path} lasts {record.samples / sample_rate:.3g} s, and a frame {needed:.3g} s"
        )
    top.connect(source, decoder)
    top.msg_connect(decoder, "frames", sink, "frames")
    flowgraphs.run(top, lambda: progress(source.position / record.samples))
    source.check()
    if decoder.invalid_samples():
        warn(f"{decoder.invalid_samples()} samples of {record.path} are NaN or infinite")
    if decoder.cut_frames():
        warn(f"frames cut short by the end of the record and left out: {decoder.cut_frames()}")
    _warn_of_clock(sink.frames, link.max_clock_error)
    return [
        [frame for frame in sink.frames if frame.carrier == c] for c in range(len(link.carriers))
    ]
