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


def rate_of_interval(interval: float) -> float:
    """Return the rate, without the last digits that the division gets wrong."""
    return significant(1 / interval, 14)


def _rounding(times: NDArray[np.floating]) -> float:
    """Return the last digit's worth in the stamps of the greatest size."""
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
    at, oddest, gaps = _oddest_step(times, usual, 0.75 * step)
    # Rounding shortens or lengthens many steps. A gap in exact stamps lengthens few.
    has_gaps = quantum < 1.5 * step and 0 < gaps < 0.05 * len(times)
    allowed = 0.75 * quantum + 0.02 * step
    if step <= 0 or worst > allowed or oddest > 2 * allowed or has_gaps:
        return None, (
            f"its time stamps are uneven: at {place(at + 1)} they step by "
            f"{(times[at + 1] - times[at]) * factor:.6g} s, and usually by {usual * factor:.6g} s"
        )
    rate = 1 / (step * factor)
    doubt = max(4 * worst / (step * (len(times) - 1)), 1e-12)
    if stated and abs(stated / rate - 1) <= doubt:
        return stated, None
    if stated and abs(stated / rate - 1) > 0.01:
        warn(
            f"{name}: its header says {hertz(stated)}, but its time stamps, which count, say "
            f"{hertz(rate, 6)}"
        )
    if rate <= 10 and not label.unit and not stated:
        warn(f"{name} names no unit of time, so seconds are taken; if not, give --sample-rate")
    doubt *= min(1, 0.02 + 10 / len(times) ** 0.5)
    # The roundest rate that the stamps allow is likelier than their best fit.
    rounded = (significant(rate, digits) for digits in range(1, 14))
    return next((r for r in rounded if abs(r / rate - 1) <= max(doubt, 1e-12)), rate), None


def axis_facts(axis: Channel, label: Label, name: str) -> dict[str, Any]:
    """Return the fields that a stored axis gives the channels along it."""
    check_size(8 * axis.samples)
    values = np.real(axis.read(0, axis.samples))
    values = values if values.dtype.kind == "f" else values.astype(float)
    if label.unit == "Hz" or label.means(FREQUENCY):
        return {"frequencies": values.astype(float) * label.factor}
    rate, uneven = rate_of(values, label, axis.sample_rate, axis.place, name)
    return {"sample_rate": rate, "uneven": uneven}
