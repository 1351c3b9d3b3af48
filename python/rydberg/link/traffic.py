# SPDX-License-Identifier: GPL-3.0-or-later
"""The test traffic that the transmitter sends and the BER meter expects."""

import numpy as np
from numpy.typing import NDArray

from ..common.errors import blame
from ..setups.fields import whole
from ..setups.schema import Link
from .replica_layout import preamble_of

# Silence before the first symbol and after the last, in bits, that holds their pulses.
MARGIN_BITS = 16
_CYCLE_BITS = 200_000


def checked_seed(seed: int) -> int:
    """Return a seed that every generator here takes."""
    with blame("seed"):
        return int(whole(0, 2**32 - 1)(seed))


class Traffic:
    """One carrier's seeded payloads, which repeat after some 200,000 bits, and their times."""

    def __init__(self, link: Link, seed: int, carrier: int) -> None:
        # RandomState, because NumPy promises never to change its streams.
        random = np.random.RandomState([checked_seed(seed), carrier])
        preamble_bits = len(preamble_of(link))
        self._bit_rate = link.bit_rate
        self.frame_bits = preamble_bits + link.payload_bits
        self.period_bits = self.frame_bits + link.gap_bits
        # Carriers share no timing and no phase.
        self.delay_bits = MARGIN_BITS + random.uniform(0, preamble_bits / 4)
        self.phase = random.uniform(-np.pi, np.pi)
        cycle = _CYCLE_BITS // link.payload_bits
        self.payloads = random.randint(0, 2, (cycle, link.payload_bits)).astype(np.uint8)

    def payload(self, frame: int) -> NDArray[np.uint8]:
        """Return the bits of a frame, counted from 0."""
        return np.asarray(self.payloads[frame % len(self.payloads)])

    def recognise(self, bits: NDArray[np.uint8], earliest: int) -> int | None:
        """Return the first frame from `earliest` on that is more like `bits` than chance allows."""
        errors = np.count_nonzero(self.payloads != bits, axis=1)
        if errors.min() > len(bits) / 2 - 3 * len(bits) ** 0.5:  # six standard deviations
            return None
        return earliest + (int(errors.argmin()) - earliest) % len(self.payloads)

    def start(self, frame: int) -> float:
        """Return the time in seconds of a frame's first symbol."""
        return float(self.delay_bits + frame * self.period_bits) / self._bit_rate

    def end(self, frame: int) -> float:
        """Return the time in seconds of a frame's last symbol."""
        return self.start(frame) + (self.frame_bits - 1) / self._bit_rate

    def frames_within(self, seconds: float) -> int:
        """Count the frames that the first `seconds` hold, to the end of their last pulse."""
        spare = (seconds - self.end(0)) * self._bit_rate - MARGIN_BITS
        return max(int(spare // self.period_bits) + 1, 0)


def link_traffic(link: Link, seed: int) -> list[Traffic]:
    """Return the traffic of every carrier."""
    return [Traffic(link, seed, carrier) for carrier in range(len(link.carriers))]
