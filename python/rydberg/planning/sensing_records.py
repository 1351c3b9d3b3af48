# SPDX-License-Identifier: GPL-3.0-or-later
"""FMLO settings whose records give no two radio frequencies the same IFs.

Two frequencies have the same IFs in a record if their difference is a multiple of the rate, or
their sum is twice the centre plus one. Of three records, two must confuse them in the same way.
So it is enough that no two of the first three share such a difference or sum within the band.

That takes steady emitters. For those that move or are modulated, the rates are also some per cent
apart, and further records separate the candidates that the pulse timing leaves open.
"""

import itertools
import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..common.errors import RydbergError
from ..common.units import significant
from ..model import comb
from ..setups.derived import recentred
from ..setups.schema import Sense, Setup, Step

_PAIRS = tuple(itertools.combinations(range(3), 2))
_MOST_LINES = 50_000  # a bound on the time of the search
RECORDS, MOST_RECORDS = 5, 9
# Each record's rate over the first is within _LEEWAY of these, which are about 3 % apart.
_RATIOS, _LEEWAY = (1, 0.972, 1.032, 0.94, 1.064, 0.908, 1.096, 0.876, 1.128), 0.004
# Each centre's shift, in rates, is drawn around these. They are spread over one line spacing.
_FIRST_SHIFTS, _FURTHER_SHIFTS = (0, 0.125, -0.125), (0.3, -0.3, 0.22, -0.22, 0.4, -0.4)
# The pulse timing places an emitter within this share of the band. It is empirical, as is the next.
_TIMING_SHARE = 0.03
# IFs that differ by this share of the rate tell two comb lines apart, even if the emitter moves.
_SEPARATED = 0.01


def _difference_margin(rates: NDArray[np.float64], span: float) -> float:
    """Return how near a multiple of one rate comes to one of another, within the band."""
    steps = np.arange(1, span / rates.min() + 2)
    return min(float(np.abs(comb.fold(steps * rates[a], rates[b])[1]).min()) for a, b in _PAIRS)


def _sum_margins(
    rates: NDArray[np.float64], shifts: NDArray[np.float64], span: float
) -> NDArray[np.float64]:
    """Return the same for the sums, 2*shift + m*rate, for each row of three shifts.

    The band is centred on 0.
    """
    last = math.ceil(span / rates.min()) + 2
    margins = []
    for a, b in _PAIRS:
        sums = np.sort(np.arange(-last, last + 1) * rates[a] % rates[b])
        sums = np.concatenate([sums[-1:] - rates[b], sums, sums[:1] + rates[b]])
        wanted = 2 * (shifts[:, b] - shifts[:, a]) % rates[b]
        above = np.searchsorted(sums, wanted)
        margins.append(np.minimum(sums[above] - wanted, wanted - sums[above - 1]))
    return np.asarray(np.min(margins, axis=0))


def _separation(rates: NDArray[np.float64], span: float) -> float:
    """Return in how many other records the two closest candidates of one record differ."""
    steps = np.arange(1, _TIMING_SHARE * span / rates.min() + 2)
    apart = np.abs(comb.fold(np.multiply.outer(steps, rates)[..., None], rates)[1])
    return float(np.minimum(apart / (_SEPARATED * rates[0]), 1).sum(axis=2).min())


def _settings(
    rate: float, span: float, count: int
) -> tuple[NDArray[np.float64], NDArray[np.float64], float]:
    """Return the rates, the shifts of the centre, and the margin of the first three."""
    # Round enough to be typed into a generator, and seeded so that the plan repeats.
    random, unit = np.random.RandomState(0), 10 ** (math.floor(math.log10(rate)) - 5)

    def drawn(middles: tuple[float, ...], leeway: float, trials: int) -> NDArray[np.float64]:
        ratios = middles + random.uniform(-leeway, leeway, (trials, len(middles)))
        ratios[:, 0] = middles[0]
        return np.asarray(np.round(np.rint(ratios * rate / unit) * unit, 9))

    # A random search: the rates by their differences, then the shifts for the best 20 of them
    trials, shifts = drawn(_RATIOS[:3], _LEEWAY, 3000), drawn(_FIRST_SHIFTS, 0.075, 20_000)
    margins = np.array([_difference_margin(rates, span) for rates in trials])
    plans = []
    for trial in np.argsort(margins)[-20:]:
        sums = _sum_margins(trials[trial], shifts, span)
        plans.append((min(margins[trial], sums.max()), trial, int(sums.argmax())))
    margin, trial, row = max(plans)
    longer = drawn(_RATIOS[:count], _LEEWAY, 300)
    longer[:, :3] = trials[trial]
    further = drawn((0, 0, 0, *_FURTHER_SHIFTS), 0.03, 1)[0, 3:count]
    rates = max(longer, key=lambda rates: _separation(rates, span))
    return rates, np.append(shifts[row], further), float(margin)


def plan_records(
    setup: Setup, low: float, high: float, count: int = RECORDS
) -> tuple[list[Setup], float]:
    """Return the setups for a band of radio frequencies, near the given one's rate, and a margin.

    Two frequencies that are not neighbours have IFs at least half the margin apart in one of the
    first three records.
    """
    rate, span = setup.fmlo.stated_rate, high - low
    if rate is None:
        raise RydbergError("the setup has no fmlo.rate to plan from; give about atoms.bandwidth")
    if span / rate > _MOST_LINES:
        raise RydbergError(f"the band is over {_MOST_LINES} times fmlo.rate; raise that")
    rates, shifts, margin = _settings(rate, span, count)
    # What calibration found of the deviation does not hold for another one.
    error = max(setup.sense.max_deviation_error, Sense().max_deviation_error)
    # No shift is as large as the rate. The factor keeps the rounding from cutting the band.
    deviation = significant(1.001 * (span / 2 + rate), 4)
    setups = []
    for each, shift in zip(rates, shifts, strict=True):
        moved = recentred(setup, (low + high) / 2 + shift)
        fmlo = replace(moved.fmlo, deviation=deviation, rate=each, phase=None, steps=())
        sense = replace(moved.sense, max_deviation_error=error)
        setups.append(replace(moved, fmlo=fmlo, sense=sense, link=None))
    return setups, margin


def plan_steps(setup: Setup, low: float, high: float) -> tuple[Setup, float]:
    """Return one setup whose FMLO steps through the settings of `plan_records`, and the margin."""
    records, margin = plan_records(setup, low, high)
    steps = tuple(Step(each.fmlo.center, each.fmlo.rate) for each in records)
    return replace(records[0], fmlo=replace(records[0].fmlo, steps=steps)), margin
