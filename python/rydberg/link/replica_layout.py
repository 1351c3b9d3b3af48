# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a link's replicas lie, and whether they can be received. Frequencies are in Hz."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._blocks import make_preamble
from ..atoms.if_path import check_in_comb, if_gain, worth_extracting
from ..common.errors import RydbergError, blame, warn
from ..common.flowgraphs import smooth_numbers
from ..common.units import hertz
from ..model import comb
from ..setups.fields import number, positive, whole
from ..setups.schema import Link, Setup, comb_of, link_of

_MOST_REPLICAS = 256


@dataclass(frozen=True)
class Carrier:
    """A carrier and the replicas that the receiver uses, from the direct one on."""

    offset: float
    lines: tuple[int, ...]
    frequencies: tuple[float, ...]


def _line_distance(frequency: float, rate: float) -> float:
    return abs(math.remainder(frequency, rate))


def _check_overlaps(offset: float, ifs: Sequence[float], spacing: float, width: float) -> None:
    """Refuse replicas on DC, on a comb line of the given spacing, or on each other."""
    distance = _line_distance(ifs[0], spacing)
    if distance < width / 2:
        raise RydbergError(
            f"the carrier at {hertz(offset)} is {hertz(distance)} from a comb line, which its "
            f"replicas overlap; move it at least {hertz(width / 2)} from the line"
        )
    for low, high in itertools.pairwise(map(abs, ifs)):
        if high - low < width:
            raise RydbergError(
                f"the carrier at {hertz(offset)} has a replica at {hertz(low)} that overlaps its "
                f"own mirror at {hertz(high)}; move it at least {hertz(width / 2)} "
                "from halfway between two comb lines"
            )


def replica_frequencies(
    carriers: Sequence[float], rate: float, replicas: int, bandwidth: float = 1350
) -> list[list[float]]:
    """Return the signed IFs of each carrier's first replicas, as replica_bank takes them.

    A carrier of the given bandwidth is refused if it overlaps a comb line or its mirror.
    """
    with blame("rate"):
        rate = positive("Hz")(rate)
    with blame("replicas"):
        replicas = whole(1, 256)(replicas)
    with blame("bandwidth"):
        bandwidth = positive("Hz")(bandwidth)
    table = []
    for written in carriers:
        with blame("carriers"):
            offset = number("Hz")(written)
        ifs = [offset - m * rate for m in comb.nearest_lines(offset, rate, replicas + 1)]
        _check_overlaps(offset, ifs, rate, bandwidth)
        table.append(ifs[:replicas])
    return table


def worth_searching(setup: Setup, carriers: Sequence[Carrier]) -> int:
    """Count the first replicas with which the frame search finds the weakest frames."""
    ifs = max((carrier.frequencies for carrier in carriers), key=len)
    energy = np.cumsum(np.abs(if_gain(setup, ifs)) ** 2)
    # About how far noise in so many replicas rises above its mean, once in 1e15 trials.
    threshold = 8 * np.sqrt(np.arange(1, len(ifs) + 1)) + 22
    # An emitter at the comb's edge has its energy further out than the response alone suggests.
    return max(int(np.argmax(energy / threshold)) + 1, 16)


def plan_carrier(setup: Setup, offset: float) -> Carrier:
    """Return the replicas of a carrier at any offset, or say why it cannot be received."""
    fmlo, link = setup.fmlo, link_of(setup)
    check_in_comb(setup, offset, "carrier at")
    last = comb_of(setup).last_line(comb.WEAKEST_DB)
    lines = comb.nearest_lines(offset, fmlo.rate, _MOST_REPLICAS + 1, last)
    ifs = [offset - m * fmlo.rate for m in lines]
    _check_overlaps(offset, ifs, fmlo.rate if fmlo.deviation else math.inf, link.bandwidth)

    count = sum(2 * abs(f) + _passband(setup) <= setup.sample_rate for f in ifs)
    if not count:
        raise RydbergError(
            f"the carrier at {hertz(offset)} has its lowest IF at {hertz(abs(ifs[0]))}, which "
            f"would alias at a sample rate of {hertz(setup.sample_rate)}; sample at more than "
            f"{hertz(math.ceil(2 * abs(ifs[0]) + _passband(setup)))}"
        )
    count = min(count, link.max_replicas or worth_extracting(setup, ifs[:count]), _MOST_REPLICAS)
    return Carrier(offset, tuple(lines[:count]), tuple(ifs[:count]))


def _passband(setup: Setup) -> float:
    """Return the width that holds a signal at any offset and clock error that is searched."""
    link = link_of(setup)
    return link.bandwidth + 2 * link.offset_range + link.max_clock_error * setup.sample_rate


def plan_carriers(setup: Setup) -> list[Carrier]:
    """Return every carrier's replicas, or say why one cannot be received."""
    link = link_of(setup)
    if setup.fmlo.deviation and 2 * link.bandwidth > setup.fmlo.rate:
        raise RydbergError(
            f"a signal {hertz(link.bandwidth)} wide overlaps a comb line or its own mirror "
            f"wherever it is; raise fmlo.rate above {hertz(2 * link.bandwidth)} or lower "
            "link.bit_rate"
        )
    return [plan_carrier(setup, offset) for offset in link.carriers]


@dataclass(frozen=True)
class Bank:
    """The settings of a replica_bank."""

    decimation: int
    bandwidth: float
    transition: float


def plan_bank(setup: Setup, carriers: Sequence[Carrier]) -> Bank:
    """Choose four or more samples a symbol, and a filter that stops short of the comb lines."""
    link, passband = link_of(setup), _passband(setup)
    slowest = max(4 * link.bit_rate, 2 * passband)
    decimation = max(smooth_numbers(setup.sample_rate / slowest), default=1)
    if decimation > 1e6:
        raise RydbergError(
            f"a sample_rate of {hertz(setup.sample_rate)} is over 4 million times link.bit_rate; "
            "lower the one or raise the other"
        )
    rate = setup.sample_rate / decimation
    directs = [abs(carrier.frequencies[0]) for carrier in carriers]
    spacing = setup.fmlo.rate if setup.fmlo.deviation else math.inf
    drift = link.max_clock_error * setup.sample_rate / 2
    stop = min(rate / 2, min(_line_distance(f, spacing) for f in directs) - drift)
    # A comb line can be 80 dB above a replica. To stop short of a close one, the filter may
    # give up the outer part of the pulse's roll-off, which holds under 2 % of its energy.
    slope = link.rolloff * link.bit_rate
    steepest = max(slope / 4, rate / 500)
    flat = min(passband / 2, max(stop - steepest, passband / 2 - 0.4 * slope), *directs)
    return Bank(decimation, 2 * flat, min(max(stop - flat, steepest), rate / 2 - flat))


def preamble_of(link: Link) -> list[int]:
    """Return the preamble's bits."""
    if link.preamble:
        symbols = np.array([1 - 2 * int(bit) for bit in link.preamble])
        echo = np.abs(np.correlate(symbols, symbols, "full")[len(symbols) :]).max()
        if echo > 0.6 * len(symbols):
            warn("link.preamble nearly repeats itself, so frames will be mistimed; use random bits")
        return [int(bit) for bit in link.preamble]
    return list(make_preamble(link.preamble_bits, link.preamble_seed))


def preamble_resolution(link: Link) -> float:
    """Return the least difference in frequency that a preamble shows."""
    return link.bit_rate / (len(link.preamble) if link.preamble else link.preamble_bits)


def drift_range(link: Link) -> float:
    """Return the fastest drift that the receiver follows, in Hz/s."""
    if link.max_drift is not None or not link.max_common_offset:
        return link.max_drift or 0
    # A drift of the square of the preamble's resolution turns its ends by 45 degrees.
    return preamble_resolution(link) ** 2
