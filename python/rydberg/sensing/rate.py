# SPDX-License-Identifier: GPL-3.0-or-later
"""The FMLO's rate in the recorder's clock, from the spacing of a record's lines."""

import numpy as np

from ..errors import RydbergError
from ..units import hertz
from .arrays import Integers, Reals
from .spectrum import LOBE_BINS, Spectrum

MAX_RATE_ERROR = 1e-3
_LINES = 120
_MULTIPLES = np.arange(1, 9)


def _strong_lines(spectrum: Spectrum) -> Reals:
    """Return the frequencies of the lines that stand highest above the floor, in order."""
    power = spectrum.power
    coarse = np.arange(0, len(power), 64)
    floor = np.repeat(spectrum.floor(coarse * spectrum.step), 64)[: len(power)]
    places = np.flatnonzero(power[:-1] > (np.log(len(power)) + 2) * floor[:-1])
    places = places[places * spectrum.step > LOBE_BINS * spectrum.bin]
    heights = power[places]
    places = places[(heights >= power[places - 1]) & (heights > power[places + 1])]
    places = places[np.argsort(floor[places] / power[places])[:_LINES]]
    # The main lobe is close to a Gaussian, so a parabola through its logarithm finds the top.
    left, top, right = (np.log(power[places + side] + 1e-300) for side in (-1, 0, 1))
    return np.asarray((places + (right - left) / (4 * top - 2 * left - 2 * right)) * spectrum.step)


def _votes(gaps: Reals, rates: Reals, slack: float) -> Integers:
    """Count the gaps at each multiple of each rate."""
    at = np.outer(rates, _MULTIPLES)
    return np.asarray(np.searchsorted(gaps, at + slack) - np.searchsorted(gaps, at - slack))


def _at_odds(found: float, stated: float) -> RydbergError:
    return RydbergError(
        f"its lines repeat every {hertz(found, 5)}, which is at odds with the setup's rate of "
        f"{hertz(stated)}; correct fmlo.rate or the sample rate"
    )


def find_rate(spectrum: Spectrum, stated: float) -> float:
    """Return the rate to a fraction of a bin, or the stated one if too few lines show it.

    Any two replicas of an emitter, and any two comb lines, have a sum or a difference that is a
    multiple of the rate.
    """
    lines = np.append(_strong_lines(spectrum), 0)
    first, second = np.triu_indices(len(lines), 1)
    sums = (lines[first] + lines[second])[second < len(lines) - 1]
    gaps = np.sort(np.append(np.abs(lines[first] - lines[second]), sums))
    slack = spectrum.bin / 2

    def best_of(rates: Reals) -> tuple[float, int]:
        counts = _votes(gaps, rates, slack).sum(axis=1)
        if not len(rates):
            return stated, 0
        tied = rates[counts == counts.max()]
        return float(tied[np.argmin(np.abs(tied - stated))]), int(counts.max())

    rates = np.outer(gaps, 1 / _MULTIPLES).ravel()
    rate, support = best_of(rates[np.abs(rates / stated - 1) <= MAX_RATE_ERROR])
    others = np.append(gaps, gaps / 2)
    other, other_support = best_of(others[(others > stated / 10) & (others < stated * 10)])
    by_multiple = _votes(gaps, np.array([other]), slack)[0]
    if other_support >= max(6, 3 * support) and np.count_nonzero(by_multiple) > 1:
        # Half the true rate has as many votes, all at even multiples.
        raise _at_odds(other * (np.gcd.reduce(_MULTIPLES[by_multiple > 1], initial=0) or 1), stated)
    # A multiple of the true rate has votes too, but then the strongest comb line lies below it.
    parts = round(rate / lines[0]) if lines[0] else 0
    is_comb = parts in (2, 4) and np.abs(lines - 2 * lines[0]).min() < slack
    is_comb = is_comb and abs(parts * lines[0] - rate) < parts * slack
    if is_comb and _votes(gaps, lines[:1], slack).sum() > max(1.5 * support, len(lines)):
        raise _at_odds(lines[0], stated)
    # So has a part of the true rate, but only at the multiples that the comb lines are at.
    times = round(lines[0] / rate)
    between = _votes(gaps, np.array([rate]), slack)[0, _MULTIPLES % max(times, 1) > 0].sum()
    if times > 1 and abs(lines[0] - times * rate) < slack and support > 20 * between + 10:
        raise _at_odds(lines[0], stated)
    if not support:
        return stated
    multiple = np.rint(gaps / rate)
    agree = (np.abs(gaps - multiple * rate) <= slack) & (multiple > 0)
    return float(gaps[agree] @ multiple[agree] / (multiple[agree] @ multiple[agree]))
