# SPDX-License-Identifier: GPL-3.0-or-later
"""The layout of what the step reducer gives, as lib/dsp/monitor/step_report.h describes it."""

import numpy as np

MOST_REPLICAS, MOST_SETS, SUBBANDS = 7, 48, 4
# These stand in for a setting's number.
UNUSABLE, STREAM_END = -1, -2

_SET_NUMBERS = "residue", "uncertainty", "width", "start", "stop", "snr", "is_blended"
_STEP_NUMBERS = (
    *("setting", "is_shown", "begin", "clean_begin", "clean_end", "end"),
    *("clock_error", "is_overloaded", "count"),
)
_BY_PAIR = SUBBANDS, MOST_REPLICAS, MOST_REPLICAS

SET = np.dtype(
    [
        *((name, float) for name in _SET_NUMBERS),
        ("values", complex, MOST_REPLICAS),
        ("variances", float, MOST_REPLICAS),
    ]
)
REPORT = np.dtype(
    [
        *((name, float) for name in _STEP_NUMBERS),
        ("noise", float, MOST_REPLICAS),
        ("comb_residues", float, 4),
        ("clipped", float),
        ("covariance", complex, _BY_PAIR),
        ("samples", float, _BY_PAIR),
        ("sets", SET, MOST_SETS),
        ("padding", float, 95),
    ]
)
