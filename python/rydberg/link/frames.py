# SPDX-License-Identifier: GPL-3.0-or-later
"""Received frames in Python."""

import math
from dataclasses import dataclass, fields

import numpy as np
import pmt
from numpy.typing import NDArray

from .._blocks import frame_facts
from ..common.flowgraphs import message_sink


@dataclass(frozen=True, eq=False)
class Frame:
    """A received frame. Arrays by replica start with the direct one.

    Attributes:
        carrier: The carrier's place in the setup, from 0.
        time: The centre of the first preamble symbol, in seconds from the stream's start.
        llrs: The log-likelihood ratio ln(P(0)/P(1)) of each payload bit.
        snr: Each replica's Eb/N0, as a ratio.
        gain: Each replica's complex amplitude at the frame's middle, in the record's units.
        noise: Each replica's noise variance per symbol.
        combined_snr: Eb/N0 after combining, as a ratio.
        combined_replicas: How many replicas were combined.
        frequency_offset: The carrier frequency offset (CFO) at the frame's middle, in Hz.
        clock_error: The sample-clock offset: how much faster than stated the recorder ran, as a
            ratio. It is found from the replicas' frequencies.
        bit_clock_error: The same from the symbol timing: coarser, but not bound to the range
            that is searched.
        gap: Whether a radio lost samples during it, so that its bits are unreliable.
        drift: The CFO's rate of change, in Hz/s.
        interference: Whether the replicas' noise was correlated, as by a co-channel interferer.
            Each ``snr`` is then what that replica adds to the earlier ones'.
        evm: The error vector magnitude (EVM), as a ratio: the rms distance of the combined symbols
            from the nearest points of the constellation, whose mean power is 1.
        tracked: Whether the replicas' gains moved within the frame, and were tracked.
        cycle_slip: Whether the phase may have slipped, and that could be neither repaired nor
            ruled out, so that its bits are unreliable.

    Example:
        >>> setup = rydberg.load_setup("seven-carriers", {"link.payload_bits": 100})
        >>> top, sink, receiver = gr.top_block(), rydberg.frame_sink(), rydberg.receiver(setup)
        >>> sender = rydberg.transmitter(setup, frames=1)
        >>> top.connect(sender, rydberg.simulated_channel(setup), receiver)
        >>> top.msg_connect(receiver, "frames", sink, "frames")
        >>> top.run()
        >>> frame = sink.frames[0]
        >>> frame.bits.shape, bool(frame.combined_snr > frame.snr[0])
        ((100,), True)
    """

    carrier: int
    time: float
    llrs: NDArray[np.float32]
    snr: NDArray[np.float32]
    gain: NDArray[np.complex64]
    noise: NDArray[np.float32]
    combined_snr: float
    combined_replicas: int
    frequency_offset: float
    clock_error: float
    bit_clock_error: float
    gap: bool = False
    drift: float = 0.0
    interference: bool = False
    evm: float = math.nan
    tracked: bool = False
    cycle_slip: bool = False

    @property
    def bits(self) -> NDArray[np.uint8]:
        """The payload as zeros and ones, decided by the signs of the LLRs."""
        return (self.llrs < 0).astype(np.uint8)

    @classmethod
    def from_message(cls, message: pmt.pmt_base) -> "Frame":
        """Read a frame in a message handler of your own.

        Args:
            message: A PDU from the port ``frames`` of :class:`receiver` or :class:`mrc_combiner`.

        Returns:
            The frame.
        """
        facts = frame_facts(message)
        return cls(**{name: facts[name] for name in _NAMES if name in facts})


_NAMES = [field.name for field in fields(Frame)]


def bit_string(bits: NDArray[np.uint8]) -> str:
    """Write bits as "0110..."."""
    return bytes(bits + ord("0")).decode()


class frame_sink(message_sink):
    """Keeps the frames that come to its message port ``frames``.

    Attributes:
        frames: A list of each :class:`Frame` so far, in order of arrival.

    Example:
        >>> setup = rydberg.load_setup("seven-carriers", {"link.payload_bits": 100})
        >>> top, sink, receiver = gr.top_block(), rydberg.frame_sink(), rydberg.receiver(setup)
        >>> sender = rydberg.transmitter(setup, frames=2)
        >>> top.connect(sender, rydberg.simulated_channel(setup), receiver)
        >>> top.msg_connect(receiver, "frames", sink, "frames")
        >>> top.run()
        >>> len(sink.frames)
        14
    """

    def __init__(self) -> None:
        super().__init__("rydberg_frame_sink", "frames")
        self.frames: list[Frame] = []

    def _handle(self, message: pmt.pmt_base) -> None:
        self.frames.append(Frame.from_message(message))
