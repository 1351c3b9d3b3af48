# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether a receiver can tell apart the carriers that fold onto one IF. Frequencies are in Hz."""

import functools
import itertools
import math
from collections.abc import Callable
from dataclasses import replace

from ..common.errors import RydbergError, warn
from ..common.units import hertz
from ..setups.link import Link
from .frame_format import preamble_resolution
from .replica_layout import Carrier, Layout
from .steering_vectors import SteeringVectors, steering_vectors

# Above these squared correlations of their steering vectors, two carriers' frames may be, or will
# be, assigned to each other. Both are empirical: what tells them apart is then 17 or 25 dB down.
RISKY_CORRELATION, _HOPELESS_CORRELATION = 0.98, 0.997
_NARROWER_DEVIATION_ERRORS = (0.01, 0.005)
# Beyond so many times its resolution, the sinc² of a preamble's correlator stays 20 dB down.
_CORRELATOR_LOBES = 3


def confusion_distance(link: Link) -> float:
    """Return the distance in IF within which one carrier's search finds another's preamble."""
    return 2 * link.offset_range + _CORRELATOR_LOBES * preamble_resolution(link)


def if_distance(first: Carrier, second: Carrier) -> float:
    """Return how far apart two carriers are in the record."""
    return abs(first.direct_if - second.direct_if)


def _pair_warning(
    layout: Layout, first: Carrier, second: Carrier, correlation: Callable[[], float]
) -> str | None:
    """Return what is risky about two carriers, or refuse them."""
    link, comb, distance = layout.link, layout.path.comb, if_distance(first, second)
    overlap = distance < link.bandwidth * (1 - 1e-9)  # exactly a bandwidth apart is clear
    confused = distance < confusion_distance(link)
    if not overlap and not confused:
        return None
    problem = (
        f"the carriers at {hertz(first.offset)} and {hertz(second.offset)} fold onto IFs "
        f"{hertz(distance)} apart"
    )
    # So close, the matched filter does little to keep the other carrier out.
    on_top = distance < link.symbol_rate / 2
    is_array = bool(comb.deviation) and len(first.lines) > 1
    if not is_array or (overlap and not link.interference_rejection):
        cure = f"move one so that they are {hertz(link.bandwidth)} apart"
        cure += "" if link.interference_rejection else ", or turn link.interference_rejection on"
        if on_top:
            raise RydbergError(f"{problem}, too close to tell apart; {cure}")
        return f"{problem} and will disturb each other; {cure}" if overlap else None

    if confused:
        cure = "move one by some comb lines, and not to the other's mirror image about the centre"
        if not overlap:
            cure = "lower link.max_common_offset or link.max_offset"
        elif comb.sweep == "ramp":
            cure = (
                "under a ramp all are alike but for the modulation phase, so move one until "
                f"their IFs are {hertz(math.ceil(confusion_distance(link)))} apart"
            )
        # What a ramp's edge adds to a steering vector is too little to go by.
        alike = 1.0 if comb.sweep == "ramp" else correlation()
        if alike > _HOPELESS_CORRELATION and (on_top or link.max_common_offset):
            raise RydbergError(f"{problem}, with signatures too alike to tell apart; {cure}")
        if alike > RISKY_CORRELATION:
            return f"{problem}, and frames may be assigned to the wrong one; {cure}"
    # Neighbours in radio frequency have nearly one steering vector, so neither can be nulled.
    if overlap and abs(first.offset - second.offset) < link.bandwidth:
        return f"{problem} and will disturb each other; move one"
    return None


def separating_vectors(layout: Layout) -> SteeringVectors:
    """Return the steering vectors by which frames are assigned to carriers.

    Carriers that these cannot tell apart are refused, and those that they hardly can are warned of.
    A change of the deviation makes one comb line's vector resemble its neighbour's, so unless the
    setup states the range of deviations, it is narrowed if only that separates all carriers.
    """
    link, pairs = layout.link, list(itertools.combinations(layout.carriers, 2))
    chosen = usual = steering_vectors(layout.path, link)
    correlation = functools.cache(SteeringVectors.correlation)
    if link.max_deviation_error is None and layout.path.comb.deviation:
        close = [(a, b.offset) for a, b in pairs if if_distance(a, b) < confusion_distance(link)]
        narrower = (replace(usual, deviation_error=error) for error in _NARROWER_DEVIATION_ERRORS)
        for vectors in (usual, *narrower):
            if all(correlation(vectors, *pair) <= RISKY_CORRELATION for pair in close):
                chosen = vectors
                break
    if chosen is not usual:
        warn(
            "some carriers on one IF are so alike that their frames will be swapped if "
            f"fmlo.deviation is over {100 * chosen.deviation_error:g} % off; plan can choose "
            "better ones"
        )
    found = (
        _pair_warning(layout, a, b, functools.partial(correlation, chosen, a, b.offset))
        for a, b in pairs
    )
    if risks := list(filter(None, found)):
        warn(risks[0] + (f" (and {len(risks) - 1} more such pairs)" if risks[1:] else ""))
    return chosen
