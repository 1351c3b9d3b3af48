# SPDX-License-Identifier: GPL-3.0-or-later
"""The live sources: a USRP, a sound card, ZeroMQ, a pipe, a file, and a simulation."""

import os
import stat
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from gnuradio import blocks, gr

from ..common.errors import RydbergError, warn
from ..common.packages import package
from ..common.units import hertz
from ..link.transmitter import transmitter
from ..recordings.if_signal import IfSignal
from ..recordings.playback import if_source
from ..recordings.record import contents_of
from ..setups.schema import Setup
from ..simulation.cautions import channel_with_warnings, warn_of_clipping
from .byte_streams import pipe_reader, sample_reader, zmq_reader
from .wiring import IF_BUFFER, keep_calls_short

# The highest rate of audio converters, in Hz.
_MAX_AUDIO_RATE = 768e3


@dataclass(frozen=True)
class Source:
    """Blocks in a row, the last of which gives the IF."""

    name: str
    chain: list[Any]
    overflows: Callable[[], int | None] = lambda: None
    """None, if the source cannot tell."""
    check: Callable[[], None] = lambda: None
    """Raises, or warns of, what went wrong during the run."""
    is_endless: bool = True
    end_after: Callable[[int], None] = lambda _: None
    """Ends the source after a count of samples. A head block further on cannot do that while the
    source waits for a silent sender."""
    is_clipping: Callable[[], bool] = lambda: False
    """Whether it has clipped since this was last asked."""
    if_silent: str = ""
    """What to add to the warning that nothing comes."""
    hurried_seconds: float = 0.0
    """Its length, if it runs as fast as the computer goes and not in real time."""
    start_time: Callable[[], float | None] | None = None
    """Gives the POSIX time of the first sample, or None, if that is not when the sample comes."""
    files: list[Path] = field(default_factory=list)
    drop_until: Callable[[Callable[[int], bool]], None] = lambda _: None
    """Drops the first samples, until a function of their count is true. It is for the sources that
    may hold samples from before the flowgraph's start, and does nothing to the others."""
    must_end: Callable[[], bool] = lambda: False
    """Whether the run is to be cut short."""
    sending: list[Any] = field(default_factory=list)
    """Blocks in a row that run beside it, the last of which is a usrp_transmitter."""
    underflows: Callable[[], int | None] = lambda: None
    """None, if nothing is sent."""


def usrp(name: str, chain: list[Any]) -> Source:
    """Take blocks that end in a usrp_receiver or a usrp_loopback."""

    radio, seen = chain[-1], 0

    def check() -> None:
        if count := radio.clipped_samples():
            warn(
                f"the radio's input clipped in {count} I or Q values; lower a gain, "
                f"or add an attenuator"
            )

    def is_clipping() -> bool:
        nonlocal seen
        before, seen = seen, radio.clipped_samples()
        return seen > before

    return Source(name, chain, radio.overflows, check, is_clipping=is_clipping)


def pipe(path: str, datatype: str) -> Source:
    """Read raw samples from a named pipe, or with "-" from standard input."""
    name = "standard input" if path == "-" else path
    try:
        descriptor = 0 if path == "-" else os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    except OSError as error:
        raise RydbergError(f"cannot read {path}: {error.strerror}") from None
    if os.isatty(descriptor) or stat.S_ISDIR(os.fstat(descriptor).st_mode):
        raise RydbergError(f"{name} is no pipe; use it as in: daq | gr_rydberg rx --pipe - ...")
    reader, samples = pipe_reader(descriptor), sample_reader(datatype)

    def check() -> None:
        if reader.failure:
            raise RydbergError(f"cannot read {name}: {reader.failure.strerror}")

    return Source(
        name,
        [reader, samples],
        check=check,
        end_after=samples.end_after,
        drop_until=samples.drop_until,
    )


def zeromq(address: str, socket: str, datatype: str, topic: str | None = None) -> Source:
    """Connect to a PUB or a PUSH socket. Messages may end anywhere, even within a sample."""
    reader, samples = zmq_reader(address, socket, topic), sample_reader(datatype)
    hints = ["a PUSH socket needs --zmq-socket pull"] if socket == "sub" else []
    hints += [f"only the topic '{topic}' is read"] if topic else []
    return Source(
        address,
        [reader, samples],
        end_after=samples.end_after,
        if_silent=f" ({'; '.join(hints)})" if hints else "",
        drop_until=samples.drop_until,
    )


class _one_channel(gr.hier_block2):
    """One port of a source. The others must be read too."""

    def __init__(self, source: Any, ports: int, chosen: int) -> None:
        none, one = gr.io_signature(0, 0, 0), gr.io_signature(1, 1, gr.sizeof_float)
        gr.hier_block2.__init__(self, "rydberg_one_channel", none, one)
        for port in range(ports):
            source.set_min_output_buffer(port, IF_BUFFER)
            self.connect(
                (source, port), self if port == chosen else blocks.null_sink(gr.sizeof_float)
            )


def sound_card(name: str, sample_rate: float, channel: int = 1) -> Source:
    """Take one channel of a sound card, counted from 1."""
    audio = package("gnuradio.audio", "a sound card")
    if sample_rate != round(sample_rate) or sample_rate > _MAX_AUDIO_RATE:
        raise RydbergError(
            f"no sound card samples at {hertz(sample_rate)}; give its rate, such as "
            "--sample-rate 192kHz"
        )
    try:
        source = audio.source(round(sample_rate), name, True)
    except RuntimeError:
        raise RydbergError(
            f"cannot open the sound card '{name}'; arecord -L lists the names"
        ) from None
    offered = source.output_signature()
    if channel > offered.max_streams():
        raise RydbergError(
            f"the sound card '{name}' has no channel {channel}; give 1 to {offered.max_streams()}"
        )
    # Asked for a single channel, gr-audio and ALSA each give the mean of a stereo card's two.
    ports = min(max(channel, offered.min_streams(), 2), offered.max_streams())
    return Source(f"the sound card '{name}'", [_one_channel(source, ports, channel - 1)])


def _throttle(sample_rate: float) -> Any:
    throttle = blocks.throttle(gr.sizeof_float, sample_rate)
    keep_calls_short(throttle, sample_rate)
    throttle.set_min_output_buffer(0, IF_BUFFER)
    return throttle


def file(signal: IfSignal, paced: bool) -> Source:
    """Play a record at its own sample rate, or as fast as the computer goes."""
    source = if_source(signal)
    return Source(
        str(signal.path),
        [source, _throttle(signal.sample_rate)] if paced else [source],
        check=source.check,
        is_endless=False,
        hurried_seconds=0 if paced else signal.samples / signal.sample_rate,
        start_time=contents_of(signal.record)[0].start_time,
        files=signal.files,
    )


def simulation(setup: Setup, seed: int, hurried_seconds: float) -> Source:
    """Simulate a setup: so many seconds as fast as the computer goes, or with 0 in real time."""
    channel = channel_with_warnings(setup, seed, "auto")
    chain = [transmitter(setup, seed), channel] if setup.link else [channel]
    return Source(
        "a simulation",
        chain if hurried_seconds else [*chain, _throttle(setup.sample_rate)],
        check=lambda: warn_of_clipping(channel),
        hurried_seconds=hurried_seconds,
        start_time=(lambda: None) if hurried_seconds else None,
    )
