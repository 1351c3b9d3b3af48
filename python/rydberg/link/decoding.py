# SPDX-License-Identifier: GPL-3.0-or-later
"""A record through the receiver."""

from collections.abc import Callable

from gnuradio import gr

from .. import flowgraphs
from ..errors import RydbergError, warn
from ..recordings.sigmf_reader import Record, record_source
from ..setups.schema import Setup, link_of
from ..units import hertz
from .frames import Frame, frame_sink
from .receiver import receiver


def _sample_rate(record: Record, setup: Setup) -> float:
    stated = setup.detector.sample_rate
    rate = record.sample_rate or stated
    if rate is None:
        raise RydbergError(
            f"{record.path} does not state its core:sample_rate; give detector.sample_rate in "
            "the setup"
        )
    if stated and stated != rate:
        warn(f"using the record's sample rate of {hertz(rate)}, not the setup's {hertz(stated)}")
    return rate


def decode(record: Record, setup: Setup, progress: Callable[[float], None]) -> list[list[Frame]]:
    """Return each carrier's frames, in order of time."""
    carriers = len(link_of(setup).carriers)
    top = gr.top_block()
    source, sink = record_source(record), frame_sink()
    decoder = receiver(setup, _sample_rate(record, setup))
    top.connect(source, decoder)
    top.msg_connect(decoder, "frames", sink, "frames")
    flowgraphs.run(top, lambda: progress(source.position / record.samples))
    source.check()
    if decoder.invalid_samples():
        warn(f"{decoder.invalid_samples()} samples of {record.path} are NaN or infinite")
    if decoder.cut_frames():
        warn(f"left out {decoder.cut_frames()} frames that the end of the record cuts short")
    return [[frame for frame in sink.frames if frame.carrier == c] for c in range(carriers)]
