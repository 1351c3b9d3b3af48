# SPDX-License-Identifier: GPL-3.0-or-later
"""A record through the receiver."""

import contextlib
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from ..common import flowgraphs
from ..common.errors import RydbergError, RydbergWarning, warn
from ..common.units import hertz, significant
from ..recordings.if_signal import IfSignal
from ..recordings.playback import if_source
from ..recordings.sigmf_writer import annotation
from ..setups.files import load_setup
from ..setups.schema import Setup, link_of
from .frames import Frame, bit_string, frame_sink
from .receiver import FrontEnd, receiver
from .replica_layout import plan_carriers, preamble_of
from .steering_vectors import nominal, variants

_AUTOMATIC_REACH = 4.8  # in bit rates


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


def _warn_of_lone_replicas(channels: list[list[Frame]], setup: Setup) -> None:
    """Under a wrong rate, one replica of any carrier can still fall where a carrier's should."""
    for carrier, frames in zip(plan_carriers(setup), channels, strict=True):
        if not frames:
            continue
        found = np.mean([np.abs(frame.gain) ** 2 for frame in frames], axis=0)
        due = np.abs(nominal(variants(setup, carrier.lines, carrier.frequencies))) ** 2
        if found.max() > 0.95 * found.sum() and due.max() < 0.6 * due.sum():
            warn(
                f"the frames on {hertz(carrier.offset)} have one replica where several are due, so "
                "they may be another carrier's; check fmlo.rate and the sample rate"
            )


def _widened(setup: Setup) -> Setup | None:
    """Return the setup with the widest search for a common offset that gives no warning."""
    link, rate = link_of(setup), setup.fmlo.rate
    if link.max_common_offset is not None:
        return None
    ifs = [abs(carrier.frequencies[0]) for carrier in plan_carriers(setup)]
    clear = min(min(ifs), rate / 2 - max(ifs) if setup.fmlo.deviation else np.inf) - link.bandwidth
    reach = min(_AUTOMATIC_REACH * link.bit_rate, clear)
    while reach > 2 * link.max_offset + link.bit_rate / 100:
        wide = load_setup(setup, {"link.max_common_offset": significant(reach, 2)})
        with warnings.catch_warnings(), contextlib.suppress(RydbergError, RydbergWarning):
            warnings.simplefilter("error", RydbergWarning)
            FrontEnd(wide)
            return wide
        reach /= 2
    return None


def _has_frame(record: IfSignal, setup: Setup) -> bool:
    """Try the start of a record, since to search in vain is slow."""
    link, top, decoder, sink = link_of(setup), gr.top_block(), receiver(setup), frame_sink()
    bits = 2.1 * (len(preamble_of(link)) + link.payload_bits) + link.gap_bits
    head = blocks.head(gr.sizeof_float, round(bits / link.bit_rate * setup.sample_rate))
    top.connect(if_source(record), head, decoder)
    top.msg_connect(decoder, "frames", sink, "frames")
    flowgraphs.run(top)
    return bool(sink.frames)


def unlocked_setup(record: IfSignal, setup: Setup) -> Setup | None:
    """For a record that gave no frame: a setup that finds some at a common offset, if one does."""
    wide = _widened(setup)
    if not wide or not _has_frame(record, wide):
        return None
    warn(
        "the carriers are far from their offsets, as with clocks that are not locked; they were "
        f"found with a link.max_common_offset of {hertz(link_of(wide).max_common_offset or 0)}"
    )
    return wide


def decode(record: IfSignal, setup: Setup, progress: Callable[[float], None]) -> list[list[Frame]]:
    """Return each carrier's frames, in order of time."""
    link = link_of(setup)
    top = gr.top_block()
    source, sink = if_source(record), frame_sink()
    decoder, sample_rate = receiver(setup), setup.sample_rate
    needed = (len(preamble_of(link)) + link.payload_bits - 1) / link.bit_rate
    if record.samples / sample_rate < needed:
        warn(
            f"{record.path} lasts {record.samples / sample_rate:.3g} s, and a frame {needed:.3g} s"
        )
    top.connect(source, decoder)
    top.msg_connect(decoder, "frames", sink, "frames")
    flowgraphs.run(top, lambda: progress(source.share_done()))
    source.check()
    if decoder.cut_frames():
        warn(f"frames cut short by the end of the record and left out: {decoder.cut_frames()}")
    _warn_of_clock(sink.frames, link.max_clock_error)
    channels = [[f for f in sink.frames if f.carrier == c] for c in range(len(link.carriers))]
    _warn_of_lone_replicas(channels, setup)
    return channels


def frame_annotations(
    channels: list[list[Frame]], setup: Setup, samples: int
) -> list[dict[str, Any]]:
    """Return a SigMF annotation for each frame, from its first symbol's centre to its last's."""
    link, made = link_of(setup), []
    length = (len(preamble_of(link)) + link.payload_bits - 1) / link.bit_rate
    for offset, frames in zip(link.carriers, channels, strict=True):
        for frame in frames:
            first, end = (round(t * setup.sample_rate) for t in (frame.time, frame.time + length))
            first, end = max(first, 0), min(end + 1, samples)
            facts = {"offset": offset, "bits": bit_string(frame.bits)}
            facts |= {"gap": True} if frame.gap else {}
            if first < end:
                made.append(annotation(first, end - first, "frame", **facts))
    return made
