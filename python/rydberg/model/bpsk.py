# SPDX-License-Identifier: GPL-3.0-or-later
"""BPSK on white Gaussian noise."""

import math


def bit_error_rate(ebn0: float) -> float:
    """Return Q(sqrt(2*Eb/N0)), for Eb/N0 as a ratio."""
    return math.erfc(math.sqrt(ebn0)) / 2
