# SPDX-License-Identifier: GPL-3.0-or-later
"""A frame's preamble and its lengths."""

from dataclasses import dataclass

import numpy as np

from .._blocks import make_preamble
from ..common.errors import warn
from ..setups.link import Link

# The autocorrelation's highest sidelobe over its peak, above which noise may move the peak there.
# It is empirical: random bits give about 2/sqrt(length), or 0.35 for the shortest preamble.
_MOST_SIDELOBE = 0.6


@dataclass(frozen=True)
class FrameFormat:
    """A preamble of BPSK, then the payload with any pilots, then silence."""

    preamble: list[int]
    payload_bits: int
    bits_per_symbol: int
    pilot_spacing: int
    gap_symbols: int
    symbol_rate: float

    @property
    def data_symbols(self) -> int:
        """Those that carry the payload."""
        return self.payload_bits // self.bits_per_symbol

    @property
    def symbols(self) -> int:
        """The preamble, the data, and a pilot after each full group of data symbols."""
        pilots = self.data_symbols // self.pilot_spacing if self.pilot_spacing else 0
        return len(self.preamble) + self.data_symbols + pilots

    @property
    def period_symbols(self) -> int:
        """From one frame to the next."""
        return self.symbols + self.gap_symbols

    @property
    def period(self) -> float:
        """The same in seconds."""
        return self.period_symbols / self.symbol_rate

    @property
    def duration(self) -> float:
        """The seconds from the centre of the first symbol to that of the last."""
        return (self.symbols - 1) / self.symbol_rate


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
    return FrameFormat(
        preamble,
        link.payload_bits,
        link.constellation.bits_per_symbol,
        link.pilot_spacing,
        link.gap_bits,
        link.symbol_rate,
    )


def preamble_resolution(link: Link) -> float:
    """Return 1/T in Hz, for a preamble of T seconds: the frequency resolution of its correlator."""
    return link.symbol_rate / (len(link.preamble) if link.preamble else link.preamble_bits)
