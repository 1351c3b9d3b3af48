# SPDX-License-Identifier: GPL-3.0-or-later
"""The live sources: a USRP, a sound card, ZeroMQ, a pipe, a file, and a simulation."""

import os
import select
import stat
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from ..common.errors import RydbergError, warn
from ..common.flowgraphs import python_block
from ..common.packages import package
from ..common.units import hertz
from ..link.transmitter import transmitter
from ..recordings.if_signal import IfSignal
from ..recordings.playback import if_source
from ..recordings.record import contents_of
from ..recordings.sigmf_format import SIGMF_TYPE, sigmf_type
from ..setups.schema import Setup
from ..simulation.cautions import channel_with_warnings, warn_of_clipping
from .wiring import ENDLESS, IF_BUFFER, keep_calls_short

# How long a read waits for a silent sender, which is also how long it can delay a stop.
_POLL_MS = 50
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


class _sample_reader(python_block):
    """Converts raw bytes to floats. Integers are scaled to ±1, and imaginary parts dropped."""

    def __init__(self, datatype: str) -> None:
        super().__init__("rydberg_sample_reader", in_sig=[np.uint8], out_sig=[np.float32])
        self.set_min_output_buffer(0, IF_BUFFER)
        kind, number, order = SIGMF_TYPE.findall(sigmf_type(datatype))[0]
        bits = int(number[1:])
        self._dtype = np.dtype(f"{'>' if order == 'b' else '<'}{number[0]}{bits // 8}")
        self._parts = 2 if kind == "c" else 1
        self._scale = 1.0 if number[0] == "f" else 2.0 ** (1 - bits)
        self._middle = 1.0 if number[0] == "u" else 0.0
        self.size = self._parts * self._dtype.itemsize
        self._left = ENDLESS
        self._is_enough: Callable[[int], bool] | None = None

    def drop_until(self, is_enough: Callable[[int], bool]) -> None:
        self._is_enough = is_enough

    def end_after(self, samples: int) -> None:
        self._left = samples

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [self.size if self._left else 0]

    def general_work(self, input_items: Any, output_items: Any) -> int:
        if not self._left:
            return -1
        if self._is_enough:
            count = len(input_items[0]) // self.size
            if self._is_enough(self.nitems_read(0) // self.size + count):
                self._is_enough = None
            self.consume(0, count * self.size)
            return 0
        count = min(len(input_items[0]) // self.size, len(output_items[0]), self._left)
        self._left -= count
        values = input_items[0][: count * self.size].view(self._dtype)[:: self._parts]
        with np.errstate(all="ignore"):
            output_items[0][:count] = values * self._scale - self._middle
        self.consume(0, count * self.size)
        return int(count)


class _pipe_reader(python_block):
    """Unlike a stock file source, it can be stopped while nothing comes."""

    def __init__(self, descriptor: int) -> None:
        super().__init__("rydberg_pipe_reader", in_sig=None, out_sig=[np.uint8])
        self.set_min_output_buffer(0, IF_BUFFER)
        self._descriptor, self.bytes = descriptor, 0
        self.failure: OSError | None = None

    def general_work(self, input_items: Any, output_items: Any) -> int:
        try:
            if not select.select([self._descriptor], [], [], _POLL_MS / 1000)[0]:
                return 0
            count = os.readv(self._descriptor, [output_items[0]])
        except BlockingIOError:
            return 0
        except OSError as error:
            self.failure = error
            return -1
        self.bytes += count
        return count or -1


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
    reader, samples = _pipe_reader(descriptor), _sample_reader(datatype)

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


def zeromq(address: str, socket: str, datatype: str) -> Source:
    """Connect to a PUB or a PUSH socket. Messages may end anywhere, even within a sample."""
    zeromq = package("gnuradio.zeromq", "ZeroMQ")
    make = zeromq.sub_source if socket == "sub" else zeromq.pull_source
    try:
        source = make(gr.sizeof_char, 1, address, _POLL_MS)
    except (RuntimeError, ValueError) as error:
        raise RydbergError(
            f"cannot connect to '{address}' ({error}); write it like tcp://127.0.0.1:5555"
        ) from None
    source.set_min_output_buffer(0, IF_BUFFER)
    samples = _sample_reader(datatype)
    hint = " (a PUSH socket needs --zmq-socket pull)" if socket == "sub" else ""
    return Source(
        address,
        [source, samples],
        end_after=samples.end_after,
        if_silent=hint,
        drop_until=samples.drop_until,
    )


def sound_card(name: str, sample_rate: float) -> Source:
    """Take the first channel of a sound card."""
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
    source.set_min_output_buffer(0, IF_BUFFER)
    return Source(f"the sound card '{name}'", [source])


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
