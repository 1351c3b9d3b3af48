# SPDX-License-Identifier: GPL-3.0-or-later
"""What a record holds, in a few figures."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..common.errors import warn
from .quick_look import clipped_share, finite, strongest_lines, strongest_peaks
from .record import Record, contents_of

# Lines and clipping are looked for in so many samples from the start.
SURVEYED = 1 << 22
_LINES = 10


def _statistics(record: Record, progress: Callable[[float], None]) -> dict[str, Any]:
    """Go through the whole record. Complex samples count by their real parts."""
    low, high, total, squares, count, first_invalid = np.inf, -np.inf, 0.0, 0.0, 0, None
    origin = None  # subtracted before summing, so that a large DC costs the variance no digits
    for first in range(0, record.samples, SURVEYED):
        values = record.read(first, SURVEYED)
        valid = np.isfinite(values)
        if first_invalid is None and not valid.all():
            first_invalid = first + int(np.argmin(valid))
        values = values.real[valid].astype(float)
        if len(values):
            origin = values[0] if origin is None else origin
            low, high, values = min(low, values.min()), max(high, values.max()), values - origin
            total, squares, count = (
                total + values.sum(),
                squares + values @ values,
                count + len(values),
            )
        progress(first / record.samples)
    if first_invalid is not None:
        warn(
            f"{record.path}: {record.samples - count} values are NaN or infinite, the first at "
            f"{contents_of(record)[1].place(first_invalid)}; cut them out or record again"
        )
    mean = total / max(count, 1)
    figures = low, high, (origin or 0) + mean, np.sqrt(max(squares / max(count, 1) - mean**2, 0))
    named = zip(("minimum", "maximum", "mean", "ac_rms"), figures, strict=True)
    return {name: _plain(v) if count else None for name, v in named} | {
        "invalid": record.samples - count
    }


def _plain(value: Any) -> float | None:
    """Return a number for JSON, with no more digits than its type holds."""
    return float(str(value)) if np.isfinite(value) else None


def summarise(record: Record, progress: Callable[[float], None]) -> dict[str, Any]:
    """Return the facts that `info` shows."""
    (contents, _), start = contents_of(record), record.read(0, SURVEYED)
    facts: dict[str, Any] = {
        "path": str(record.path),
        "format": contents.format,
        "kind": record.kind,
    }
    if record.frequencies is None:
        facts |= {"sample_rate": record.sample_rate, "seconds": record.samples / record.sample_rate}
        facts["clipped"] = clipped_share(finite(start).real)
        lines = strongest_lines(start, record.sample_rate, _LINES)
    else:
        facts |= {"start": _plain(record.frequencies[0]), "stop": _plain(record.frequencies[-1])}
        facts["resolution"] = contents.resolution
        in_db = "dB" in record.unit or bool(np.nanmin(start.real, initial=0) < 0)
        lines = strongest_peaks(record.frequencies, start.real, in_db, _LINES)
    return {
        **facts,
        "samples": record.samples,
        "channels": [{"name": channel.name, "unit": channel.unit} for channel in contents.channels],
        "channel": record.name,
        "unit": record.unit,
        "complex": bool(np.iscomplexobj(start)),
        "first_values": [_plain(value) for value in start[:3].real],
        **_statistics(record, progress),
        "lines": [
            {"frequency": _plain(line.frequency), "level": _plain(line.level)} for line in lines
        ],
    }
