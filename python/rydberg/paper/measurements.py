# SPDX-License-Identifier: GPL-3.0-or-later
"""Measurements and drawings that several figures share. Frequencies are in Hz."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..model import comb
from ..setups.schema import Setup
from .analyser import Reals, Trace, db
from .plate import LEVEL, Panel
from .simulated_bench import Bench, fm_spectrum, tones

# Every spectrum is drawn up to this IF. Maps are recorded at the lowest rate that holds it.
TOP = 500e3
MAP_RECEIVER = {"detector.sample_rate": TOP / 0.4}
MAP_SECONDS = 0.02
# Lines this close, in Hz, count as one: two bins of the shortest record.
SAME = 100.0


def order_of(lines: Reals, offset: float, rate: float, highest: int = 8) -> NDArray[np.int64]:
    """Return for each line the lowest k that puts it at |k*offset - m*rate|, or -1."""
    places = np.abs(comb.fold(np.arange(highest + 1) * offset, rate)[1])
    fits = np.abs(np.abs(comb.fold(lines, rate)[1])[:, None] - places) < SAME
    return np.where(fits.any(axis=1), fits.argmax(axis=1), -1)


def is_among(lines: ArrayLike, others: ArrayLike) -> NDArray[np.bool_]:
    """Tell which of the lines are also in `others`."""
    return np.asarray((np.abs(np.subtract.outer(lines, others)) < SAME).any(axis=-1))


def median(values: ArrayLike) -> float:
    """Return the median, or NaN if nothing was seen."""
    return float(np.median(np.asarray(values))) if np.size(values) else math.nan


def worst(errors: ArrayLike) -> float:
    """Return the largest in size, or NaN if nothing was seen."""
    return float(np.max(np.abs(errors))) if np.size(errors) else math.nan


def draw_trace(panel: Panel, label: str, trace: Trace, top: float = TOP, **style: Any) -> None:
    """Draw an IF spectrum."""
    panel.line(label, *trace.display(top), **{"linewidth": 0.7, **style})
    panel.axes.set_xlim(0, top / 1e3)


def mark_lines(panel: Panel, label: str, trace: Trace, lines: Reals, **style: Any) -> None:
    """Put a marker on top of each line, if there are any."""
    if len(lines):
        panel.points(label, lines / 1e3, db(trace.level(lines)), **style)


def draw_comb(panel: Panel, setup: Setup, unit: float = 1e6, base: float = -60) -> None:
    """Draw the FMLO's lines against their offsets, which are in Hz times `unit`."""
    offsets, amplitudes = fm_spectrum(setup.fmlo.deviation, setup.fmlo.rate)
    panel.stems("FMLO", offsets / unit, db(amplitudes), base, color="#8fb4dc")


def sweep(bench: Bench, setup: Setup, offsets: Iterable[float]) -> list[Trace]:
    """Record one tone at each offset in turn."""
    return [bench.trace(setup, tones(offset), MAP_SECONDS) for offset in offsets]


def draw_map(panel: Panel, offsets: Reals, traces: list[Trace]) -> None:
    """Draw the IF spectra of a sweep side by side."""
    ifs, levels = zip(*(trace.display(TOP, 80) for trace in traces), strict=True)
    noise = round(median(levels))
    panel.image(offsets / 1e6, ifs[0], np.array(levels), LEVEL, noise, noise + 40)
