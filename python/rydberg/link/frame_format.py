# SPDX-License-Identifier: GPL-3.0-or-later
"""A frame's preamble and its lengths."""

from dataclasses import dataclass

import numpy as np

from .._blocks import make_preamble
from ..common.errors import warn
from ..setups.schema import Link

# The autocorrelation's highest sidelobe over its peak, above which noise may move the peak there.
# It is empirical: random bits give about 2/sqrt(length), or 0.35 for the shortest preamble.
_MOST_SIDELOBE = 0.6


@dataclass(frozen=True)
class FrameFormat:
    """A preamble, then the payload, then silence."""

    preamble: list[int]
    payload_bits: int
    gap_bits: int
    bit_rate: float

    @property
    def bits(self) -> int:
        """The preamble and the payload."""
        return len(self.preamble) + self.payload_bits

    @property
    def period_bits(self) -> int:
        """From one frame to the next."""
        return self.bits + self.gap_bits

    @property
    def period(self) -> float:
        """The same in seconds."""
        return self.period_bits / self.bit_rate

    @property
    def duration(self) -> float:
        """The seconds from the centre of the first symbol to that of the last."""
        return (self.bits - 1) / self.bit_rate


def frame_format(link: Link) -> FrameFormat:
    """Return a link's frame format, and warn of a preamble that would mistime its frames."""
    if link.preamble:
        preamble = [int(bit) for bit in link.preamble]
        symbols = 1 - 2 * np.array(preamble)
        sidelobe = np.abs(np.correlate(symbols, symbols, "full")[len(symbols) :]).max()
        if sidelobe > _MOST_SIDELOBE * len(symbols):
            warn("link.preamble nearly repeats itself, so frames will be mistimed; use random bits")
    else:
        preamble = list(make_preamble(link.preamble_bits, link.preamble_seed))
    return FrameFormat(preamble, link.payload_bits, link.gap_bits, link.bit_rate)


def preamble_resolution(link: Link) -> float:
    """Return 1/T in Hz, for a preamble of T seconds: the frequency resolution of its correlator."""
    return link.bit_rate / (len(link.preamble) if link.preamble else link.preamble_bits)
