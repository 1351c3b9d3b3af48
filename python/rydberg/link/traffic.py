# SPDX-License-Identifier: GPL-3.0-or-later
"""The test traffic that the transmitter sends and the BER meter expects."""

import numpy as np
from numpy.typing import NDArray

from ..common.errors import blame
from ..setups.fields import whole
from ..setups.link import Link
from .frame_format import FrameFormat, frame_format

# Silence before the first symbol and after the last, in symbols, that holds their pulses.
MARGIN_SYMBOLS = 16
# The payloads are kept in memory, and repeat after about so many bits.
_CYCLE_BITS = 200_000
# Standard deviations by which a frame must beat chance to be known by its bits: 1e-9 by accident
_RECOGNITION_SIGMAS = 6


def checked_seed(seed: int) -> int:
    """Return a seed that every generator here takes."""
    with blame("seed"):
        return int(whole(0, 2**32 - 1)(seed))


class Traffic:
    """One carrier's seeded payloads, and their times."""

    def __init__(self, frame: FrameFormat, seed: int, carrier: int) -> None:
        # RandomState, because NumPy promises never to change its streams.
        random = np.random.RandomState([checked_seed(seed), carrier])
        self.frame = frame
        # Carriers share no timing and no phase.
        self.delay_symbols = MARGIN_SYMBOLS + random.uniform(0, len(frame.preamble) / 4)
        self.phase = random.uniform(-np.pi, np.pi)
        cycle = _CYCLE_BITS // frame.payload_bits
        self.payloads = random.randint(0, 2, (cycle, frame.payload_bits)).astype(np.uint8)

    def payload(self, number: int) -> NDArray[np.uint8]:
        """Return the bits of a frame, counted from 0."""
        return np.asarray(self.payloads[number % len(self.payloads)])

    def recognise(self, bits: NDArray[np.uint8], earliest: int) -> int | None:
        """Return the first frame from `earliest` on that is more like `bits` than chance allows."""
        errors = np.count_nonzero(self.payloads != bits, axis=1)
        if errors.min() > (len(bits) - _RECOGNITION_SIGMAS * len(bits) ** 0.5) / 2:
            return None
        return earliest + (int(errors.argmin()) - earliest) % len(self.payloads)

    def start(self, number: int) -> float:
        """Return the time in seconds of a frame's first symbol."""
        return (
            float(self.delay_symbols + number * self.frame.period_symbols) / self.frame.symbol_rate
        )

    def end(self, number: int) -> float:
        """Return the time in seconds of a frame's last symbol."""
        return self.start(number) + self.frame.duration

    def frames_within(self, seconds: float) -> int:
        """Count the frames that the first `seconds` hold, to the end of their last pulse."""
        spare = (seconds - self.end(0)) * self.frame.symbol_rate - MARGIN_SYMBOLS
        return max(int(spare // self.frame.period_symbols) + 1, 0)


def link_traffic(link: Link, seed: int) -> list[Traffic]:
    """Return the traffic of every carrier."""
    frame = frame_format(link)
    return [Traffic(frame, seed, carrier) for carrier in range(len(link.carriers))]
