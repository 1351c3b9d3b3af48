# SPDX-License-Identifier: GPL-3.0-or-later
"""Buffers, limits and resampling for the blocks that run in real time."""

from fractions import Fraction
from typing import Any

from gnuradio import blocks

# The least samples and seconds in a buffer at the radio's rate, so that threads seldom switch.
_RF_BUFFER, _RF_SECONDS = 1 << 18, 2e-3
# Items in a buffer of the IF: a second at 1 MS/s, to ride out a stall of the computer.
IF_BUFFER = 1 << 20
# A count of samples that no run reaches.
ENDLESS = 1 << 62
# A block cannot be stopped within a call, so one that waits for its samples gets 20 ms of them.
_CALLS_PER_SECOND = 50
# The resampler's filter grows with the denominator of its ratio, so this bounds its length.
_MAX_DENOMINATOR = 100_000
# Kaiser's beta for a stopband at -90 dB.
_KAISER_BETA = 9


def with_rf_buffer(block: Any, rate: float = 0) -> Any:
    """Give a block that runs at the radio's rate a buffer to match."""
    block.set_min_output_buffer(0, max(_RF_BUFFER, round(_RF_SECONDS * rate)))
    return block


def sample_count(seconds: float, rate: float) -> int:
    """Return the samples in a run: at least one, or 0 for a run of 0 s, which has no end."""
    return max(round(seconds * rate), 1) if seconds else 0


def time_limit(item_size: int, seconds: float, rate: float) -> list[Any]:
    """Return the block that ends a stream after `seconds`, or none if that is 0."""
    return [with_rf_buffer(blocks.head(item_size, sample_count(seconds, rate)))] if seconds else []


def keep_calls_short(block: Any, rate: float) -> None:
    """Limit the samples in each call of a block that runs in real time."""
    block.set_max_noutput_items(max(round(rate / _CALLS_PER_SECOND), 1))


def resamplers(rate: float, wanted: float) -> list[Any]:
    """Return the block, if one is needed, that brings a real stream down to the rate wanted."""
    from gnuradio import fft, filter

    ratio = Fraction(wanted / rate).limit_denominator(_MAX_DENOMINATOR)
    if ratio == 1:
        return []
    # The passband ends at 0.4 of the new rate and the stopband starts at 0.6, so nothing aliases
    # into the passband. The delay is some 15 output samples.
    up, kaiser = ratio.numerator, fft.window.WIN_KAISER
    taps = filter.firdes.low_pass(up, up * rate, wanted / 2, wanted / 5, kaiser, _KAISER_BETA)
    return [with_rf_buffer(filter.rational_resampler_fff(up, ratio.denominator, taps))]
