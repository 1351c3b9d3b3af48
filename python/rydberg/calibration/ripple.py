# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver's gain against radio frequency, from the levels of tones.

An echo of the delay d makes the gain a sinusoid of the period 1/d. The logarithm of the gain is
taken for a Gaussian process: a slow trend, and such a sinusoid. Averaging over the delays and sizes
that the tones allow gives a curve that follows them where they show the ripple, and is flat where
they are too far apart to.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from ..common.arrays import Reals, probabilities

# Fewer tones cannot show a ripple: a sinusoid and a mean have four unknowns.
FEWEST_TONES = 5
# The rms values that are tried of the ripple, of the trend and of the error of a tone's stated
# level, in nepers
_RIPPLES, _TRENDS, _SCATTERS = (0.02, 0.06, 0.18), (0, 0.03, 0.15), (0.005, 0.02, 0.06)
# A ripple is taken to keep its phase over about so many periods.
_COHERENCE = 12
# The table has eight points to the shortest period.
_MOST_PERIODS, _POINTS = 32, 257
# An echo is reported if ripples within so many periods of the best have this probability together.
_SAME_ECHO, _SURE_ECHO = 0.6, 0.9


@dataclass(frozen=True)
class Ripple:
    """`curve` is the gain over `gain` at `frequencies`, which are radio frequencies."""

    gain: float
    frequencies: Reals
    curve: Reals
    delay: float | None
    """That of the echo, in s, if the tones show one."""


def fit_ripple(at: Reals, levels: Reals, errors: Reals, low: float, high: float) -> Ripple:
    """Fit levels with relative errors, at frequencies in the band from `low` to `high`."""
    # Several records of one tone share the error of its stated level.
    at, tone = np.unique(at.round(-3), return_inverse=True)
    weights = np.bincount(tone, errors**-2)
    logs = np.bincount(tone, np.log(levels) * errors**-2) / weights
    mean, frequencies = logs.mean(), np.linspace(low, high, _POINTS)
    apart = (np.append(at, frequencies)[:, None] - at) / (high - low)
    periods = np.arange(1, _MOST_PERIODS, 0.125)
    trend, trials, curves = np.exp(-((2 * apart) ** 2) / 2), [], []
    for count in (0, *periods):
        wave = np.cos(2 * np.pi * count * apart) * np.exp(-((count * apart / _COHERENCE) ** 2) / 2)
        sizes = _RIPPLES if count else (0,)
        # Before the tones are seen, an echo is as likely as none, and short ones the likelier.
        prior = -np.log(len(sizes) * count * np.sum(1 / periods)) if count else 0
        for size, trend_size, scatter in itertools.product(sizes, _TRENDS, _SCATTERS):
            covariance = 1 + size**2 * wave + trend_size**2 * trend
            own = covariance[: len(at)] + np.diag(1 / weights + scatter**2)
            solved = np.linalg.solve(own, logs - mean)
            trials.append((prior - (solved @ (logs - mean) + np.linalg.slogdet(own)[1]) / 2, count))
            curves.append(covariance[len(at) :] @ solved)
    evidence, counts = np.transpose(trials)
    chances = probabilities(evidence)
    curve, best = chances @ np.array(curves), counts[np.argmax(chances)]
    is_echo = best and chances[np.abs(counts - best) < _SAME_ECHO].sum() > _SURE_ECHO
    delay = float(best / (high - low)) if is_echo else None
    gain = float(np.exp(mean + curve.mean()))
    return Ripple(gain, frequencies, np.exp(curve - curve.mean()), delay)
