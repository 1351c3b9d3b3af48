# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether a line is steady, and whether the bench is.

Phase noise, drift, keying or a wandering deviation broaden a line. Only a broadened line is given a
width, so later stages know a steady one by its width of 0. If many lines are broadened, the cause
is taken to be the bench and not the emitters.
"""

import numpy as np

from ...common.arrays import Flags, Reals
from .artefacts import HIGHEST_HUM
from .replica_sets import ReplicaSets

# A line is broadened if a steady tone leaves this share of its energy unexplained. Taking it for
# steady then puts its amplitude up to 1 % low.
_UNEXPLAINED = 0.02
# From this SNR on, that share is 20 times the noise of a bin, so it can show.
_STRONG = 1000
# One or two broadened lines may be the emitters' own doing.
_FEWEST_BROADENED = 3
# Shares of broadened lines, both empirical. At the first the comb's coherent gains are in doubt,
# and at the second the broadening is taken for the bench's.
UNSTEADY_BENCH, MOSTLY = 0.3, 0.5


def is_broadened(unexplained: Reals, snr: Reals) -> Flags:
    """Mark the lines that are no steady tones. Both energies are in units of the noise's."""
    return unexplained / snr > _UNEXPLAINED


def are_strong_lines_broadened(broadened: Flags, snr: Reals, sets: ReplicaSets) -> bool:
    """Tell whether most of the lines that could show broadening do. Hum is left out."""
    strong = (snr > _STRONG) & (sets.residues > HIGHEST_HUM)
    return bool(np.sum(strong & broadened) >= max(_FEWEST_BROADENED, MOSTLY * strong.sum()))


def broadened_share(*widths: Reals) -> float:
    """Return the share of lines that are broadened, given the widths in one or more records."""
    every = np.concatenate(widths)
    return np.count_nonzero(every > 0) / max(len(every), 1)
