# SPDX-License-Identifier: GPL-3.0-or-later
"""Received frames in Python."""

from dataclasses import dataclass, fields

import numpy as np
import pmt
from numpy.typing import NDArray

from .._blocks import frame_facts
from ..common.flowgraphs import message_sink


@dataclass(frozen=True, eq=False)
class Frame:
    """A frame from mrc_combiner. Arrays by replica start with the direct one."""

    carrier: int
    """The carrier's place in the setup, from 0."""
    time: float
    """The centre of the first preamble symbol, in seconds from the stream's start."""
    llrs: NDArray[np.float32]
    """ln(P(0)/P(1)) for each payload bit."""
    snr: NDArray[np.float32]
    """Each replica's Eb/N0, as a ratio."""
    gain: NDArray[np.complex64]
    """Each replica's complex amplitude, in the record's units, at the frame's middle."""
    noise: NDArray[np.float32]
    """Each replica's noise variance per symbol."""
    combined_snr: float
    """Eb/N0 after combining, as a ratio."""
    combined_replicas: int
    frequency_offset: float
    """The carrier's error in Hz, at the frame's middle."""
    clock_error: float
    """How much faster than stated the recorder ran, as a ratio."""
    bit_clock_error: float
    """The same from the symbols' timing: coarser, but not bound to the range searched."""
    gap: bool = False
    """Whether it touches a stretch that a radio lost, so that its bits cannot be trusted."""
    drift: float = 0.0
    """The rate of change of the carrier's error, in Hz/s."""
    interference: bool = False
    """Whether the replicas' noise was correlated. Each `snr` is then what it adds."""

    @property
    def bits(self) -> NDArray[np.uint8]:
        """The payload."""
        return (self.llrs < 0).astype(np.uint8)

    @classmethod
    def from_message(cls, message: pmt.pmt_base) -> "Frame":
        """Read a message from the port `frames`."""
        facts = frame_facts(message)
        return cls(**{name: facts[name] for name in _NAMES if name in facts})


_NAMES = [field.name for field in fields(Frame)]


def bit_string(bits: NDArray[np.uint8]) -> str:
    """Write bits as "0110..."."""
    return bytes(bits + ord("0")).decode()


class frame_sink(message_sink):
    """Keeps each message to its port `frames` as a Frame in the list `frames`."""

    def __init__(self) -> None:
        super().__init__("rydberg_frame_sink", "frames")
        self.frames: list[Frame] = []

    def _handle(self, message: pmt.pmt_base) -> None:
        self.frames.append(Frame.from_message(message))
