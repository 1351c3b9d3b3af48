# SPDX-License-Identifier: GPL-3.0-or-later
"""The sample rate behind time stamps, which are often rounded."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..common.errors import warn
from ..common.units import hertz, significant
from .contents import Channel, check_size
from .labels import FREQUENCY, Label

# Whether a column is an axis is decided on so many of its first values.
AXIS_SAMPLES = 1000

# Rounding moves a stamp by up to half its last digit. It may be this many digits off the fitted
# line, which has its own error, plus this fraction of a step. The margins are empirical.
_DIGITS_OFF, _JITTER = 0.75, 0.02
# A lost sample changes a step by a whole step, so a change of over this many steps counts as one.
_GAP_STEPS = 0.75
# Stamps rounded to over so many steps cannot show a lost sample. Where more than this fraction of
# the steps is odd, rounding is the cause and not gaps. Both are empirical.
_COARSEST_DIGIT, _MOST_GAPS = 1.5, 0.05
# A header's rate that differs from the stamps' by more than this fraction gets a warning.
_RATE_MISMATCH = 0.01
# A rate of so many Hz or less suggests that stamps with no unit are in ms or µs, not in seconds.
_SUSPECT_RATE = 10
# The least relative uncertainty of a rate, for the rounding of doubles in the fit.
_LEAST_UNCERTAINTY = 1e-12


def rate_of_interval(interval: float) -> float:
    """Return the rate, without the last digits that the division gets wrong."""
    return significant(1 / interval, 14)


def _rounding(times: NDArray[np.floating]) -> float:
    """Return the value of the last digit in the largest stamps, which are rounded the most."""
    ends = np.concatenate([times[:200], times[-200:]])
    largest = float(np.abs(ends).max())
    ends = ends[np.abs(ends) > largest / 3]
    finest = 4 * float(np.spacing(ends.dtype.type(largest)))
    if np.array_equal(ends, ends.astype(np.float32)):
        finest = 2 * float(np.spacing(np.float32(largest)))
    quantum = 10 ** np.floor(np.log10(largest))
    while quantum > finest:
        if np.abs(ends / quantum - np.rint(ends / quantum)).max() < max(finest / quantum, 1e-6):
            return float(quantum)
        quantum /= 10
    return finest


def _fit(times: NDArray[np.floating]) -> tuple[float, float]:
    """Return the step of the best straight line, and the furthest that a stamp is from it."""
    stride = len(times) // 500_000 * 2 + 1
    some = times[::stride].astype(float) - float(times[0])
    places = np.arange(len(some)) - (len(some) - 1) / 2
    step = places @ some / (places @ places)
    return float(step / stride), float(np.abs(some - some.mean() - step * places).max())


def _oddest_step(times: NDArray[np.floating], usual: float, limit: float) -> tuple[int, float, int]:
    """Return where a step is furthest from the usual one, how far, and how many exceed a limit."""
    at, oddest, count, piece = 0, 0.0, 0, 1 << 14
    for first in range(0, len(times) - 1, piece):  # pieces stay in the cache
        odd = np.abs(np.diff(times[first : first + piece + 1]) - usual)
        count += int(np.count_nonzero(odd > limit))
        if odd.max() > oddest:
            at, oddest = first + int(np.argmax(odd)), float(odd.max())
    return at, oddest, count


def rate_of(
    times: NDArray[np.floating],
    label: Label,
    stated: float | None,
    place: Callable[[int], str],
    name: str,
) -> tuple[float | None, str | None]:
    """Return the rate of stamps in the unit of `label`, or where they are uneven.

    A header's `stated` rate is taken if the stamps allow it, since it has not been rounded.
    """
    factor = label.factor
    if not np.isfinite(times).all():
        return None, f"{place(int(np.argmin(np.isfinite(times))))} has no time stamp"
    if len(times) < 2 or times[0] == times[-1] == times[len(times) // 2]:
        return stated, None
    (step, worst), quantum = _fit(times), _rounding(times)
    usual = float(np.median(np.diff(times[:100_001])))
    at, oddest, gaps = _oddest_step(times, usual, _GAP_STEPS * step)
    has_gaps = quantum < _COARSEST_DIGIT * step and 0 < gaps < _MOST_GAPS * len(times)
    allowed = _DIGITS_OFF * quantum + _JITTER * step
    if step <= 0 or worst > allowed or oddest > 2 * allowed or has_gaps:
        return None, (
            f"its time stamps are uneven: at {place(at + 1)} they step by "
            f"{(times[at + 1] - times[at]) * factor:.6g} s, and usually by {usual * factor:.6g} s"
        )
    rate = 1 / (step * factor)
    # Either end may be off by `worst`, which gives 2·worst/duration. This is twice that.
    uncertainty = max(4 * worst / (step * (len(times) - 1)), _LEAST_UNCERTAINTY)
    if stated and abs(stated / rate - 1) <= uncertainty:
        return stated, None
    if stated and abs(stated / rate - 1) > _RATE_MISMATCH:
        warn(
            f"{name}: its header says {hertz(stated)}, but its time stamps, which count, say "
            f"{hertz(rate, 6)}"
        )
    if rate <= _SUSPECT_RATE and not label.unit and not stated:
        warn(f"{name} names no unit of time, so seconds are taken; if not, give --sample-rate")
    # A fit to N stamps averages their rounding down as 1/√N, but not to 0, since it is not random.
    # The two factors are empirical.
    averaged = min(1, 0.02 + 10 / len(times) ** 0.5)
    uncertainty = max(uncertainty * averaged, _LEAST_UNCERTAINTY)
    # The roundest rate that the stamps allow is likelier than their best fit.
    rounded = (significant(rate, digits) for digits in range(1, 14))
    return next((r for r in rounded if abs(r / rate - 1) <= uncertainty), rate), None


def axis_facts(axis: Channel, label: Label, name: str) -> dict[str, Any]:
    """Return the fields that a stored axis gives the channels along it."""
    check_size(8 * axis.samples)
    values = np.real(axis.read(0, axis.samples))
    values = values if values.dtype.kind == "f" else values.astype(float)
    if label.unit == "Hz" or label.means(FREQUENCY):
        return {"frequencies": values.astype(float) * label.factor}
    rate, uneven = rate_of(values, label, axis.sample_rate, axis.place, name)
    return {"sample_rate": rate, "uneven": uneven}
