# SPDX-License-Identifier: GPL-3.0-or-later
"""A simulated record on disk."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gnuradio import blocks, gr

from ..common import flowgraphs
from ..common.errors import RydbergError, warn
from ..common.units import hertz
from ..link.baseband_rate import true_rate
from ..link.file_transfer import Outgoing
from ..link.frames import bit_string
from ..link.traffic import link_traffic
from ..link.transmitter import transmitter
from ..recordings.sigmf_writer import annotation, record_sink
from ..setups.files import load_setup
from ..setups.schema import Setup
from .cautions import channel_with_warnings, warn_of_clipping
from .channel import plan_of


@dataclass(frozen=True)
class Simulated:
    """What was written. `frames` counts the whole ones on all carriers."""

    path: Path
    simulator: str
    samples: int
    frames: int


def _sent_frames(setup: Setup, seed: int, samples: int) -> list[dict[str, Any]]:
    """List the frames that lie wholly within the first `samples`."""
    if setup.link is None:
        return []
    sent, rate = [], true_rate(setup)
    for offset, traffic in zip(setup.link.carriers, link_traffic(setup.link, seed), strict=True):
        for number in itertools.count():
            first = round(traffic.start(number) * rate)
            last = round(traffic.end(number) * rate)
            if last >= samples:
                break
            bits = bit_string(traffic.payload(number))
            sent.append(
                annotation(first, last + 1 - first, "sent frame", offset=offset, sent_bits=bits)
            )
    return sent


def simulate(
    setup: Setup,
    path: Path,
    *,
    seconds: float,
    seed: int,
    simulator: str,
    overwrite: bool,
    progress: Callable[[float], None],
    payload: Outgoing | None = None,
) -> Simulated:
    """Write `seconds` of the setup's IF as SigMF. An interrupted run leaves what it made."""
    setup = load_setup(setup, {"detector.sample_rate": setup.sample_rate})
    samples = round(seconds * setup.sample_rate)
    if samples < 1:
        raise RydbergError(f"{seconds:g} s is less than one sample at {hertz(setup.sample_rate)}")
    top, channel = gr.top_block(), channel_with_warnings(setup, seed, simulator)
    simulator = plan_of(channel).simulator
    if setup.link:
        top.connect(
            payload.transmitter(ends=False) if payload else transmitter(setup, seed), channel
        )
    description = f"Simulated photodetector record ({simulator} simulator, seed {seed})"
    sink = record_sink(path, setup, description, samples, overwrite)
    top.connect(channel, blocks.head(gr.sizeof_float, samples), sink)
    try:
        flowgraphs.run(top, lambda: progress(sink.samples / samples))
    finally:
        sent = _sent_frames(setup, 0 if payload else seed, sink.samples)
        sink.close([] if payload else sent)
    warn_of_clipping(channel)
    if payload and seconds < payload.seconds:
        warn(f"the record holds only a part of the payload, which takes {payload.seconds:.1f} s")
    elif setup.link and not sent:
        needed = max(traffic.end(0) for traffic in link_traffic(setup.link, seed))
        warn(f"the record holds no whole frame; the first ones end after {needed:.3g} s")
    return Simulated(sink.path, simulator, sink.samples, len(sent))
