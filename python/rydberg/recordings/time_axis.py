# SPDX-License-Identifier: GPL-3.0-or-later
"""The sample rate behind time stamps, which are often rounded."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..errors import warn
from ..units import hertz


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


def rate_of(
    times: NDArray[np.floating],
    factor: float,
    stated: float | None,
    place: Callable[[int], str],
    name: str,
) -> tuple[float | None, str | None]:
    """Return the rate of stamps that `factor` takes to seconds, or where they are uneven.

    A header's `stated` rate is taken if the stamps allow it, since it has not been rounded.
    """
    if not np.isfinite(times).all():
        return None, f"{place(int(np.argmin(np.isfinite(times))))} has no time stamp"
    if len(times) < 2 or times.min() == times.max():
        return stated, None
    (step, worst), quantum, steps = _fit(times), _rounding(times), np.diff(times)
    usual = float(np.median(steps[:100_001]))
    odd = np.abs(steps - usual)
    # Rounding shortens or lengthens many steps. A gap in exact stamps lengthens few.
    gaps = np.count_nonzero(odd > 0.75 * step) if quantum < 1.5 * step else 0
    allowed = 0.75 * quantum + 0.02 * step
    if step <= 0 or worst > allowed or odd.max() > 2 * allowed or 0 < gaps < 0.05 * len(steps):
        at = int(np.argmax(odd))
        return None, (
            f"its time stamps are uneven: at {place(at + 1)} they step by "
            f"{steps[at] * factor:.6g} s, and usually by {usual * factor:.6g} s"
        )
    rate = 1 / (step * factor)
    doubt = max(4 * worst / (step * len(steps)), 1e-12)
    if stated and abs(stated / rate - 1) <= doubt:
        return stated, None
    if stated and abs(stated / rate - 1) > 0.01:
        warn(
            f"{name}: its header says {hertz(stated)}, but its time stamps, which count, say "
            f"{hertz(rate, 6)}"
        )
    doubt *= min(1, 0.02 + 10 / len(times) ** 0.5)
    # The roundest rate that the stamps allow is likelier than their best fit.
    rounded = (float(f"{rate:.{digits}g}") for digits in range(1, 14))
    return next((r for r in rounded if abs(r / rate - 1) <= max(doubt, 1e-12)), rate), None
