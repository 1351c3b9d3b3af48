# SPDX-License-Identifier: GPL-3.0-or-later
"""What the commands print: results on standard output, all else on standard error."""

import json
import math
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from ..common.text import table_text
from ..common.units import decibels
from ..link.budget import NOISELESS_DB
from ..link.frames import Frame, bit_string


def print_json(result: dict[str, Any]) -> None:
    """Print one JSON object."""
    print(json.dumps(result, allow_nan=False))


def json_number(value: float, digits: int | None = None) -> float | None:
    """Return a number that JSON can hold: null stands for NaN and infinity."""
    if not math.isfinite(value):
        return None
    return float(value) if digits is None else round(float(value), digits)


def json_db(ratio: float) -> float | None:
    """Return a ratio in dB, or null where there is no signal or no noise."""
    return json_number(decibels(ratio), 2) if ratio < 10 ** (NOISELESS_DB / 10) else None


def frame_json(frame: Frame) -> dict[str, Any]:
    """Return a frame's fields."""
    return {
        "time": round(frame.time, 9),
        "frequency_offset": round(frame.frequency_offset, 4),
        "drift": round(frame.drift, 4),
        "clock_error": round(frame.clock_error, 10),
        "bit_clock_error": round(frame.bit_clock_error, 10),
        "replica_ebn0_db": [json_db(snr) for snr in frame.snr],
        "combined_ebn0_db": json_db(frame.combined_snr),
        "combined_replicas": frame.combined_replicas,
        "interference": frame.interference,
        "evm": json_number(frame.evm, 5),
        "tracked": frame.tracked,
        "cycle_slip": frame.cycle_slip,
        "gap": frame.gap,
        "bits": bit_string(frame.bits),
    }


def print_flagged(frames: int) -> None:
    """Say how many of the frames in a table of bit errors were flagged, if any were."""
    if frames:
        print(f"\nFrames flagged for a possible cycle slip: {frames}. Their bits are counted.")


def print_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Print right-aligned columns. A header may have several lines."""
    print(table_text(header, rows))


@contextmanager
def progress(label: str, bar: bool = False) -> Iterator[Callable[[float], None]]:
    """Give a function that shows the fraction done, if standard error is a terminal."""
    watched = sys.stderr.isatty()

    def show(share: float) -> None:
        if watched:
            drawn = f" [{'#' * round(30 * share):<30}]" if bar else ""
            print(f"{label}:{drawn} {share:.0%}\033[K", end="\r", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        if watched:
            print("\033[K", end="", file=sys.stderr, flush=True)


def tell(message: str) -> None:
    """Say something that is neither a result nor a warning."""
    print(f"gr_rydberg: {message}", file=sys.stderr, flush=True)
