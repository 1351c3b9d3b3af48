# SPDX-License-Identifier: GPL-3.0-or-later
"""The gains that carriers should have across their replicas, and what those allow.

Replicas act as an antenna array, so their signatures tell carriers on one IF apart.
"""

import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..atoms.if_path import if_gain
from ..common.errors import RydbergError, warn
from ..common.units import hertz
from ..model.comb import Comb
from ..setups.schema import Link, Setup, comb_of, link_of
from .replica_layout import Carrier, preamble_resolution

# Above these squared correlations two carriers' frames may be, or will be, taken for each other's.
ALIKE, SAME = 0.98, 0.997
_DEVIATION_ERRORS = (0.02, 0.01, 0.005)
_BETA_STEP = 0.1
_MOST_TO_A_SIDE = 64
_COMPARED = 16
_GROUP = 32


@functools.lru_cache(maxsize=256)
def _line_variants(comb: Comb, error: float, group: int) -> NDArray[np.float32 | np.complex64]:
    """Return a group of neighbouring lines, which cost no more to work out than one does."""
    side = min(math.ceil(comb.beta * error / _BETA_STEP), _MOST_TO_A_SIDE)
    betas = comb.beta * (1 + error * np.arange(-side, side + 1) / max(side, 1))
    return comb.table(betas, group * _GROUP + np.arange(_GROUP))


def variants(setup: Setup, lines: Sequence[int], ifs: Sequence[float]) -> NDArray[np.complex128]:
    """Return the replicas' gains, in a row for each deviation that the FMLO may have."""
    return _lo_variants(setup, lines).conj() * if_gain(setup, ifs)


def _lo_variants(setup: Setup, lines: Sequence[int]) -> NDArray[np.complex128]:
    error = link_of(setup).max_deviation_error
    fixed = comb_of(setup), _DEVIATION_ERRORS[0] if error is None else error
    columns = [_line_variants(*fixed, line // _GROUP)[:, line % _GROUP] for line in lines]
    return np.array(columns, complex).T


def nominal(gains: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """Return the row of `variants` for the stated deviation."""
    return np.asarray(gains[len(gains) // 2])


def seen_by(setup: Setup, carrier: Carrier, offset: float) -> tuple[float, NDArray[np.complex128]]:
    """Return how far an emitter is from a carrier's IFs, and its `variants` in those replicas."""
    rate, ifs = setup.fmlo.rate, np.array(carrier.frequencies)
    sign = min((1, -1), key=lambda s: abs(math.remainder(s * offset - ifs[0], rate)))
    distance = math.remainder(sign * offset - ifs[0], rate)
    lines = np.rint((offset - sign * (ifs + distance)) / rate).astype(int)
    # A mirrored replica comes out conjugated. That undoes its line's conjugate, and H(-f)'s.
    levels = _lo_variants(setup, lines.tolist())
    return distance, (levels.conj() if sign > 0 else levels) * if_gain(setup, ifs + distance)


def likeness(setup: Setup, carrier: Carrier, offset: float) -> float:
    """Return the most of a carrier's signature that an emitter's explains, at any FMLO phase."""
    own = variants(setup, carrier.lines, carrier.frequencies)[:, :_COMPARED]
    other = seen_by(setup, carrier, offset)[1][:, :_COMPARED]
    own = own[np.unique(np.linspace(0, len(own) - 1, 5).round().astype(int)), None]
    lines = np.array(carrier.lines[:_COMPARED])
    turns = np.exp(2j * np.pi * np.outer(lines - lines[0], np.arange(128) / 128))
    overlaps = np.abs(np.einsum("abm,mp->abp", other.conj() * own, turns)).max(axis=-1) ** 2
    powers = np.sum(np.abs(other) ** 2, axis=-1) * np.sum(np.abs(own) ** 2, axis=-1)
    return float(np.max(overlaps / np.maximum(powers, 1e-300)))


def confusable(link: Link) -> float:
    """Return the distance in IF within which one carrier's search finds another's preamble."""
    return 2 * link.offset_range + 3 * preamble_resolution(link)


def if_distance(first: Carrier, second: Carrier) -> float:
    """Return how far apart two carriers are in the record."""
    return abs(abs(first.frequencies[0]) - abs(second.frequencies[0]))


def with_deviation_range(setup: Setup, carriers: Sequence[Carrier]) -> Setup:
    """Narrow the deviations that are tried, if only that tells some carriers apart.

    A change of the deviation turns one comb line's signature into its neighbour's.
    """
    link = link_of(setup)
    pairs = [p for p in itertools.combinations(carriers, 2) if if_distance(*p) < confusable(link)]
    if link.max_deviation_error is not None or not setup.fmlo.deviation or not pairs:
        return setup
    for error in _DEVIATION_ERRORS:
        tried = replace(setup, link=replace(link, max_deviation_error=error))
        if all(likeness(tried, first, second.offset) <= ALIKE for first, second in pairs):
            if error < _DEVIATION_ERRORS[0]:
                warn(
                    "some carriers on one IF are so alike that their frames will be swapped if "
                    f"fmlo.deviation is over {100 * error:g} % off; plan can choose better ones"
                )
            return tried
    return setup


def check_neighbours(setup: Setup, carriers: Sequence[Carrier]) -> None:
    """Refuse carriers that a receiver cannot tell apart, and warn of those that it hardly can."""
    link, doubts = link_of(setup), []
    for first, second in itertools.combinations(carriers, 2):
        distance = if_distance(first, second)
        overlap, confused = distance < link.bandwidth * (1 - 1e-9), distance < confusable(link)
        if not overlap and not confused:
            continue
        problem = (
            f"the carriers at {hertz(first.offset)} and {hertz(second.offset)} fold onto IFs "
            f"{hertz(distance)} apart"
        )
        cure = f"move one so that they are {hertz(link.bandwidth)} apart"
        cure += "" if link.interference_rejection else ", or turn link.interference_rejection on"
        is_array = bool(setup.fmlo.deviation) and len(first.lines) > 1
        if is_array and (link.interference_rejection or not overlap):
            alike = likeness(setup, first, second.offset)
            cure = (
                "move one by some comb lines, and not to the other's mirror image about the centre"
            )
            if setup.fmlo.sweep == "ramp":
                alike = 1.0  # what its edge adds to a signature is too little to go by
                cure = (
                    "under a ramp all are alike but for the modulation phase, so move one until "
                    f"their IFs are {hertz(math.ceil(confusable(link)))} apart"
                )
            if not overlap:
                cure = "lower link.max_common_offset or link.max_offset"
            if (
                alike > SAME
                and confused
                and (distance < link.bit_rate / 2 or link.max_common_offset)
            ):
                raise RydbergError(f"{problem}, with signatures too alike to tell apart; {cure}")
            if alike > ALIKE and confused:
                doubts.append(f"{problem}, and frames may be credited to the wrong one; {cure}")
            elif overlap and abs(first.offset - second.offset) < link.bandwidth:
                doubts.append(f"{problem} and will disturb each other; move one")
        elif distance < link.bit_rate / 2:
            raise RydbergError(f"{problem}, too close to tell apart; {cure}")
        elif overlap:
            doubts.append(f"{problem} and will disturb each other; {cure}")
    if doubts:
        warn(doubts[0] + (f" (and {len(doubts) - 1} more such pairs)" if doubts[1:] else ""))
