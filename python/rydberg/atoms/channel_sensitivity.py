# SPDX-License-Identifier: GPL-3.0-or-later
"""The sensitivity of each of the FMLO's channels."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..model import comb
from ..setups.derived import comb_of
from ..setups.schema import Setup
from .vapour import Vapour

# These bound the size of the JSON and the work: the lines, and the replicas of them all.
_MOST_TO_A_SIDE, _MOST_REPLICAS = 4000, 500_000


@dataclass(frozen=True)
class Channels:
    """For emitters `frequency` Hz above each comb line. Sensitivities are in nV/cm/√Hz."""

    frequency: float
    lines: NDArray[np.int64]
    offsets: NDArray[np.float64]
    direct: NDArray[np.float64]
    combined: NDArray[np.float64]


def channels_of(vapour: Vapour, setup: Setup, frequency: float) -> Channels:
    """Take each line out to the comb's edge, or evenly spaced ones of a very dense comb."""
    last = comb_of(setup).last_line(comb.EDGE_DB)
    replicas = math.ceil(setup.sample_rate / setup.fmlo.rate)
    step = -(-max(last, 1) // max(min(_MOST_TO_A_SIDE, _MOST_REPLICAS // replicas), 1))
    lines = step * np.arange(-(last // step), last // step + 1)
    offsets = lines * setup.fmlo.rate + frequency
    direct, combined = (vapour.fmlo_sensitivity(offsets, count) for count in (1, 0))
    return Channels(frequency, lines, offsets, direct, combined)
