# SPDX-License-Identifier: GPL-3.0-or-later
"""A record through the receiver."""

import contextlib
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from ..common import flowgraphs
from ..common.errors import RydbergError, RydbergWarning, warn
from ..common.units import hertz, significant
from ..recordings.if_signal import IfSignal
from ..recordings.playback import if_source
from ..recordings.sigmf_writer import annotation
from .frames import Frame, bit_string, frame_sink
from .front_end import FrontEnd
from .receiver import layout_receiver
from .replica_layout import Layout, lay_out
from .steering_vectors import steering_vectors

# The widest common CFO that is searched unasked, in symbol rates. For the paper's link it holds
# the 4.5 kHz by which two instruments that are 1 ppm apart differ.
_WIDEST_COMMON_OFFSET = 4.8
# Two periods hold a whole frame wherever a record begins. The rest is for the pulses' tails.
_TRIAL_FRAMES = 2.1
# Standard errors by which the symbol clock must be out of range, so that noise seldom warns
_CLOCK_SIGMAS = 4
# The strongest replica's share of the power: it is alone above the first, and should not be below
# the second. Both are empirical. The gap between them allows for errors in the setup's H(f).
_LONE_SHARE, _SPREAD_SHARE = 0.95, 0.6


def _warn_of_clock(frames: list[Frame], searched: float) -> None:
    errors = np.array([frame.bit_clock_error for frame in frames])
    if len(errors) <= 2:
        return
    if abs(errors.mean()) > searched + _CLOCK_SIGMAS * errors.std() / (len(errors) - 2) ** 0.5:
        warn(
            f"the symbols' timing is {errors.mean() * 1e6:+.0f} ppm off. If the recorder's clock "
            f"is, replicas are being lost; raise link.max_clock_error from {searched * 1e6:g} ppm"
        )


def _warn_of_lone_replicas(channels: list[list[Frame]], layout: Layout) -> None:
    """Under a wrong rate, one replica of any carrier can still fall where a carrier's should."""
    vectors = steering_vectors(layout.path, layout.link)
    for carrier, frames in zip(layout.carriers, channels, strict=True):
        if not frames:
            continue
        found = np.mean([np.abs(frame.gain) ** 2 for frame in frames], axis=0)
        due = np.abs(vectors.nominal(carrier)) ** 2
        if found.max() > _LONE_SHARE * found.sum() and due.max() < _SPREAD_SHARE * due.sum():
            warn(
                f"the frames on {hertz(carrier.offset)} have one replica where several are due, so "
                "they may be another carrier's; check fmlo.rate and the sample rate"
            )


def _warn_of_cycle_slips(frames: list[Frame]) -> None:
    # A gap is cause enough, and has been named.
    if slipped := sum(frame.cycle_slip and not frame.gap for frame in frames):
        warn(
            f"the bits of {slipped} of {len(frames)} frames are unreliable, since their phase may "
            "have slipped: the channel moves too fast for the SNR, as with phase noise or a "
            "wandering deviation. Send a stronger signal, a higher symbol rate, or pilots "
            "(link.pilot_spacing)"
        )


def _widened(layout: Layout) -> Layout | None:
    """Return the layout with the widest search for a common CFO that gives no warning."""
    link, spacing = layout.link, layout.path.comb.spacing
    if link.max_common_offset is not None:
        return None
    ifs = [carrier.direct_if for carrier in layout.carriers]
    to_line_or_mirror = min(min(ifs), (spacing or np.inf) / 2 - max(ifs))
    offset = min(_WIDEST_COMMON_OFFSET * link.symbol_rate, to_line_or_mirror - link.bandwidth)
    # A narrower range would add little to the one that has been searched.
    while offset > 2 * link.max_offset + link.symbol_rate / 100:
        with warnings.catch_warnings(), contextlib.suppress(RydbergError, RydbergWarning):
            warnings.simplefilter("error", RydbergWarning)
            wide = lay_out(layout.path, replace(link, max_common_offset=significant(offset, 2)))
            FrontEnd(wide)
            return wide
        offset /= 2
    return None


def _has_frame(record: IfSignal, layout: Layout) -> bool:
    """Try only the start of a record, since to search in vain is slow."""
    top, decoder, sink, frame = gr.top_block(), layout_receiver(layout), frame_sink(), layout.frame
    seconds = (_TRIAL_FRAMES * frame.symbols + frame.gap_symbols) / frame.symbol_rate
    head = blocks.head(gr.sizeof_float, round(seconds * layout.path.sample_rate))
    top.connect(if_source(record), head, decoder)
    top.msg_connect(decoder, "frames", sink, "frames")
    flowgraphs.run(top)
    return bool(sink.frames)


def unlocked_layout(record: IfSignal, layout: Layout) -> Layout | None:
    """For a record that gave no frame: a layout that finds some at a common CFO, if one does."""
    wide = _widened(layout)
    if not wide or not _has_frame(record, wide):
        return None
    warn(
        "the carriers are far from their offsets, as with clocks that are not locked; they were "
        f"found with a link.max_common_offset of {hertz(wide.link.max_common_offset or 0)}"
    )
    return wide


def decode(
    record: IfSignal, layout: Layout, progress: Callable[[float], None]
) -> list[list[Frame]]:
    """Return each carrier's frames, in order of time."""
    top, source, sink = gr.top_block(), if_source(record), frame_sink()
    decoder, seconds = layout_receiver(layout), record.samples / layout.path.sample_rate
    if seconds < layout.frame.duration:
        warn(f"{record.path} lasts {seconds:.3g} s, and a frame {layout.frame.duration:.3g} s")
    top.connect(source, decoder)
    top.msg_connect(decoder, "frames", sink, "frames")
    flowgraphs.run(top, lambda: progress(source.share_done()))
    source.check()
    if decoder.cut_frames():
        warn(f"frames cut short by the end of the record and left out: {decoder.cut_frames()}")
    _warn_of_clock(sink.frames, layout.link.max_clock_error)
    _warn_of_cycle_slips(sink.frames)
    channels = [[f for f in sink.frames if f.carrier == c] for c in range(len(layout.carriers))]
    _warn_of_lone_replicas(channels, layout)
    return channels


def frame_annotations(
    channels: list[list[Frame]], layout: Layout, samples: int
) -> list[dict[str, Any]]:
    """Return a SigMF annotation for each frame, from its first symbol's centre to its last's."""
    sample_rate, duration, made = layout.path.sample_rate, layout.frame.duration, []
    for offset, frames in zip(layout.link.carriers, channels, strict=True):
        for frame in frames:
            first, end = (round(t * sample_rate) for t in (frame.time, frame.time + duration))
            first, end = max(first, 0), min(end + 1, samples)
            facts = {"offset": offset, "bits": bit_string(frame.bits)}
            facts |= {"gap": True} if frame.gap else {}
            facts |= {"cycle_slip": True} if frame.cycle_slip else {}
            if first < end:
                made.append(annotation(first, end - first, "frame", **facts))
    return made
