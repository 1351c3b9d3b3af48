# SPDX-License-Identifier: GPL-3.0-or-later
"""One run of the simulated link: the unit of work, whose result depends on its arguments alone."""

import warnings
from typing import Any, NamedTuple

import numpy as np
from gnuradio import gr

from .._blocks import __version__
from ..common.errors import RydbergError, RydbergWarning
from ..link.ber_meter import ber_meter
from ..link.receiver import receiver
from ..link.transmitter import transmitter
from ..setups.derived import link_of
from ..setups.files import load_setup
from ..simulation.channel import simulated_channel


class Tally(NamedTuple):
    """The counts of batches. A lost frame counts as guessed: half of its bits are `errors`."""

    frames: int = 0
    lost_frames: int = 0
    bits: int = 0
    errors: int = 0
    scatter: int = 0
    """How errors cluster in frames: n*sum(e²) - sum(e)² over a batch's n, summed over carriers."""
    flagged_frames: int = 0

    def plus(self, other: "Tally") -> "Tally":
        """Return the tally of both."""
        return Tally(*(a + b for a, b in zip(self, other, strict=True)))


class _frame_meter(ber_meter):
    """Also sums the square of each frame's errors."""

    squares = 0

    def _handle(self, message: Any) -> None:
        before = sum(count.bit_errors for count in self._counts)
        super()._handle(message)
        self.squares += (sum(count.bit_errors for count in self._counts) - before) ** 2


def batch_seed(seed: int, batch: int) -> int:
    """Return the seed of a batch. All points share it, so that their differences are smooth."""
    return int(np.random.RandomState([seed, batch]).randint(2**32, dtype=np.uint32))


def run_batch(keys: dict[str, Any], simulator: str, frames: int, seed: int, version: str) -> Tally:
    """Send `frames` on each carrier of a setup, given as a dictionary."""
    if version != __version__:
        raise RydbergError(f"a worker has gr-rydberg {__version__}, and this is {version}")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RydbergWarning)  # the sweep has given them
        setup, top = load_setup(keys), gr.top_block()
        decoder, meter = receiver(setup), _frame_meter(setup, seed, frames)
        channel = simulated_channel(setup, seed, simulator)
        top.connect(transmitter(setup, seed, frames), channel, decoder)
    top.msg_connect(decoder, "frames", meter, "frames")
    top.start()
    top.wait()
    counts, bits = meter.counts(), link_of(setup).payload_bits
    sent, lost = frames * len(counts), sum(count.lost_frames for count in counts)
    guessed = (bits + 1) // 2
    errors = [count.bit_errors + count.lost_frames * guessed for count in counts]
    scatter = frames * (meter.squares + lost * guessed**2) - sum(each**2 for each in errors)
    flagged = sum(count.flagged_frames for count in counts)
    return Tally(sent, lost, sent * bits, sum(errors), scatter, flagged)
