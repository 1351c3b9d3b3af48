# SPDX-License-Identifier: GPL-3.0-or-later
"""Three FMLO settings whose records leave no two frequencies alike.

Two frequencies have the same IFs in a record if their difference is a multiple of the rate, or
their sum is twice the centre plus one. Of three records, two must confuse them in the same way.
So it is enough that no two records share such a difference or such a sum within the band.
"""

import itertools
import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..errors import RydbergError
from ..model import comb
from ..setups.schema import Setup
from ..units import significant

_PAIRS = tuple(itertools.combinations(range(3), 2))
_MOST_LINES = 50_000


def _difference_margin(rates: NDArray[np.float64], span: float) -> float:
    steps = np.arange(1, span / rates.min() + 2)
    return min(float(np.abs(comb.fold(steps * rates[a], rates[b])[1]).min()) for a, b in _PAIRS)


def _sum_margins(
    rates: NDArray[np.float64], shifts: NDArray[np.float64], span: float
) -> NDArray[np.float64]:
    """`shifts` has a row of three for each trial. The band is centred on 0."""
    last = math.ceil(span / rates.min()) + 2
    margins = []
    for a, b in _PAIRS:
        sums = np.sort(np.arange(-last, last + 1) * rates[a] % rates[b])
        sums = np.concatenate([sums[-1:] - rates[b], sums, sums[:1] + rates[b]])
        wanted = 2 * (shifts[:, b] - shifts[:, a]) % rates[b]
        above = np.searchsorted(sums, wanted)
        margins.append(np.minimum(sums[above] - wanted, wanted - sums[above - 1]))
    return np.asarray(np.min(margins, axis=0))


def plan_records(setup: Setup, low: float, high: float) -> tuple[list[Setup], float]:
    """Return the setups for a band of radio frequencies, near the given one's rate, and a margin.

    Two frequencies that are not neighbours have IFs at least half the margin apart in some record.
    """
    rate, span = setup.fmlo.rate, high - low
    if span / rate > _MOST_LINES:
        raise RydbergError(f"the band is over {_MOST_LINES} times fmlo.rate; raise that")
    # Round enough to be typed into a generator, and seeded so that the plan repeats.
    random, unit = np.random.RandomState(0), 10 ** (math.floor(math.log10(rate)) - 5)

    def drawn(lows: list[float], highs: list[float], count: int) -> NDArray[np.float64]:
        return np.asarray(
            np.round(np.rint(random.uniform(lows, highs, (count, 3)) * rate / unit) * unit, 9)
        )

    trials = drawn([1, 0.98, 1.005], [1, 0.995, 1.02], 3000)
    shifts = drawn([0, 0.05, -0.2], [0, 0.2, -0.05], 20_000)
    margins = np.array([_difference_margin(rates, span) for rates in trials])
    plans = []
    for trial in np.argsort(margins)[-20:]:
        sums = _sum_margins(trials[trial], shifts, span)
        plans.append((min(margins[trial], sums.max()), trial, int(sums.argmax())))
    margin, trial, row = max(plans)
    deviation = significant(1.001 * (span / 2 + rate), 4)
    setups = []
    for each, shift in zip(trials[trial], shifts[row], strict=True):
        fmlo = replace(
            setup.fmlo, center=(low + high) / 2 + shift, deviation=deviation, rate=each, phase=None
        )
        # Offsets count from the centre, and must follow it.
        moved = setup.fmlo.center - fmlo.center
        tones = tuple(replace(tone, offset=tone.offset + moved) for tone in setup.tones)
        sense = replace(setup.sense, grid=tuple(offset + moved for offset in setup.sense.grid))
        setups.append(replace(setup, fmlo=fmlo, tones=tones, sense=sense, link=None))
    return setups, float(margin)
