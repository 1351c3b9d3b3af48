# SPDX-License-Identifier: GPL-3.0-or-later
"""The comb, the replicas and the paper's estimators in closed form. NumPy and SciPy only.

The names in ``__all__`` are public. Frequencies are in Hz, and amplitudes in units of the LO's.
The modulation index is ``beta = deviation/rate``. A bad argument raises ``RydbergError``.
"""

from .estimators import (
    average_peaks,
    compensate_envelope,
    congruence_candidates,
    frequency_bound,
    peak_bound,
)
from .projection import (
    channel_availability,
    comb_lines,
    recoverable_range,
    replicas,
    sensing_matrix,
)

__all__ = [
    "average_peaks",
    "channel_availability",
    "comb_lines",
    "compensate_envelope",
    "congruence_candidates",
    "frequency_bound",
    "peak_bound",
    "recoverable_range",
    "replicas",
    "sensing_matrix",
]
