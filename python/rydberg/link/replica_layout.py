# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a link's replicas lie, and whether they can be received. Frequencies are in Hz."""

import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

from ..atoms.if_path import IfPath, if_path_of
from ..common.errors import RydbergError, blame
from ..common.units import hertz
from ..model.comb import WEAKEST_DB, fold, lowest_replicas
from ..setups.derived import link_of, unstepped
from ..setups.fields import number, positive, whole
from ..setups.link import Link
from ..setups.schema import Setup
from .frame_format import FrameFormat, frame_format

_MOST_REPLICAS = 256  # replica_bank's limit


@dataclass(frozen=True)
class Carrier:
    """A carrier, with the comb lines and signed IFs of its replicas from the direct one on."""

    offset: float
    lines: tuple[int, ...]
    frequencies: tuple[float, ...]

    @property
    def direct_if(self) -> float:
        """Where the direct replica shows in the real record."""
        return abs(self.frequencies[0])


@dataclass(frozen=True, eq=False)
class Layout:
    """All that the link's stages need of a setup. It is made once, and passed down."""

    path: IfPath
    link: Link
    carriers: list[Carrier]

    @functools.cached_property
    def frame(self) -> FrameFormat:
        """The format of every carrier's frames."""
        return frame_format(self.link)


def line_distance(frequency: float, rate: float | None) -> float:
    """Return how far an IF is from the nearest multiple of the rate, or with none from DC."""
    return abs(float(fold(frequency, rate)[1]) if rate else frequency)


def _check_overlaps(offset: float, ifs: Sequence[float], rate: float | None, width: float) -> None:
    """Refuse replicas on DC, on a multiple of the rate, or on each other."""
    distance = line_distance(ifs[0], rate)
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
    """Return the signed IFs of each carrier's first replicas, as ``replica_bank`` takes them.

    Comb line m puts a replica at ``offset - m*rate``. One at a negative IF shows in the record at
    the positive one, conjugated.

    Args:
        carriers: Offsets from the FMLO's centre, in Hz.
        rate: The FMLO's modulation rate, in Hz.
        replicas: How many for each carrier, from 1 to 256.
        bandwidth: The width of a carrier's signal, in Hz.

    Returns:
        A list of IFs in Hz for each carrier, from the direct replica on.

    Raises:
        RydbergError: If a carrier's replicas overlap a comb line or each other.

    Example:
        >>> rydberg.replica_frequencies([1.025e6], rate=100e3, replicas=3)
        [[25000.0, -75000.0, 125000.0]]
    """
    with blame("rate"):
        rate = positive("Hz")(rate)
    with blame("replicas"):
        replicas = whole(1, _MOST_REPLICAS)(replicas)
    with blame("bandwidth"):
        bandwidth = positive("Hz")(bandwidth)
    table = []
    for written in carriers:
        with blame("carriers"):
            offset = number("Hz")(written)
        _, ifs = lowest_replicas(offset, rate, replicas + 1)  # one more may overlap the last
        _check_overlaps(offset, ifs, rate, bandwidth)
        table.append(ifs[:replicas])
    return table


def passband(link: Link, sample_rate: float) -> float:
    """Return the width that holds a replica at any CFO and sample-clock offset that is searched.

    A sample-clock offset e moves the IF f by e*f, and f is at most half the sample rate.
    """
    return link.bandwidth + 2 * link.offset_range + link.max_clock_error * sample_rate


def lay_out_carrier(path: IfPath, link: Link, offset: float) -> Carrier:
    """Return the replicas of a carrier at any offset, or say why it cannot be received."""
    comb, width = path.comb, passband(link, path.sample_rate)
    path.check_in_comb(offset, "carrier at")
    lines, ifs = lowest_replicas(offset, comb.rate, _MOST_REPLICAS + 1, comb.last_line(WEAKEST_DB))
    _check_overlaps(offset, ifs, comb.spacing, link.bandwidth)

    count = sum(2 * abs(f) + width <= path.sample_rate for f in ifs)
    if not count:
        raise RydbergError(
            f"the carrier at {hertz(offset)} has its lowest IF at {hertz(abs(ifs[0]))}, which "
            f"would alias at a sample rate of {hertz(path.sample_rate)}; sample at more than "
            f"{hertz(math.ceil(2 * abs(ifs[0]) + width))}"
        )
    count = min(count, link.max_replicas or path.worth_extracting(ifs[:count]), _MOST_REPLICAS)
    return Carrier(offset, tuple(lines[:count]), tuple(ifs[:count]))


def lay_out(path: IfPath, link: Link) -> Layout:
    """Find every carrier's replicas, or say why one cannot be received."""
    if path.comb.deviation and 2 * link.bandwidth > path.comb.rate:
        raise RydbergError(
            f"a signal {hertz(link.bandwidth)} wide overlaps a comb line or its own mirror "
            f"wherever it is; raise fmlo.rate above {hertz(2 * link.bandwidth)} or lower "
            f"{link.rate_key}"
        )
    return Layout(path, link, [lay_out_carrier(path, link, offset) for offset in link.carriers])


def sent_layout(setup: Setup) -> Layout:
    """Return the layout at fmlo.rate, for a sender, whose carriers may meet a stepping FMLO."""
    link = link_of(setup)
    return lay_out(if_path_of(setup), link)


def layout_of(setup: Setup) -> Layout:
    """Return where the replicas of a setup's carriers lie."""
    return sent_layout(unstepped(setup))
