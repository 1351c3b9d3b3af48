# SPDX-License-Identifier: GPL-3.0-or-later
"""The monitored band, and where an emission lies in a picture of it."""

import math

from ..setups.schema import Fmlo
from .emission import Emission


def band_of(fmlo: Fmlo) -> tuple[float, float]:
    """Return the lowest and the highest radio frequency that the FMLO sweeps over."""
    centers = [step.center for step in fmlo.steps] or [fmlo.center]
    return min(centers) - fmlo.deviation, max(centers) + fmlo.deviation


def extent(emission: Emission) -> tuple[float, float]:
    """Return the edges of its band. That of an ambiguous one is no narrower than its doubt."""
    doubt = emission.frequency_uncertainty if emission.ambiguous else 0.0
    half = max(emission.width / 2, doubt if math.isfinite(doubt) else 0.0)
    return emission.frequency - half, emission.frequency + half


def columns(edges: tuple[float, float], view: tuple[float, float], count: int, least: int) -> slice:
    """Return which of a view's `count` columns a band covers: `least` or more, if it is in view."""
    first, end = ((edge - view[0]) / (view[1] - view[0]) * count for edge in edges)
    if end - first < least:
        first = math.floor((first + end - least) / 2 + 0.5)
        end = first + least
    return slice(min(max(math.floor(first), 0), count), min(max(math.ceil(end), 0), count))
