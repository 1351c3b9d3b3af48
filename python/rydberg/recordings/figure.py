# SPDX-License-Identifier: GPL-3.0-or-later
"""A picture of a record: its waveform and its spectrum."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter
from numpy.typing import NDArray

from .quick_look import amplitude_spectrum, finite
from .record import Record
from .summary import SURVEYED

# A curve is reduced to about so many points, which is two for each pixel.
_COLUMNS = 2000


def _draw(axes: Axes, x: NDArray[Any], y: NDArray[Any], unit: str, both_edges: bool) -> None:
    """Draw a curve, or where it has more points than can be seen, its envelope."""
    each = max(1, len(x) // _COLUMNS)
    blocks, at = (
        y[: len(y) // each * each].reshape(-1, each),
        x[each // 2 :: each][: len(y) // each],
    )
    if each > 2 and both_edges:
        axes.fill_between(at, blocks.min(axis=1), blocks.max(axis=1), linewidth=0.5, color="C0")
    else:
        axes.plot(*((at, blocks.max(axis=1)) if each > 2 else (x, y)), linewidth=0.7)
    axes.xaxis.set_major_formatter(EngFormatter(unit))
    axes.margins(x=0.005)


def save_figure(record: Record, lines: list[dict[str, float]], path: Path) -> None:
    """Draw the start of a record, and mark its strongest lines."""
    values, unit = finite(record.read(0, SURVEYED)), record.unit or "the file's unit"
    figure = Figure(figsize=(11, 7 if record.kind == "time" else 4.5), layout="constrained")
    figure.suptitle(f"{record.path.name}: {record.name}", parse_math=False)
    at, levels = (np.array([line[key] for line in lines], float) for key in ("frequency", "level"))
    if record.frequencies is None:
        above, below = figure.subplots(2)
        _draw(above, np.arange(len(values)) / record.sample_rate, values.real, "s", True)
        above.set_xlabel("Time")
        above.set_ylabel(f"Value ({unit})", parse_math=False)
        ifs, sizes = amplitude_spectrum(values, record.sample_rate)
        least = 1e-9 * sizes.max() + 1e-30
        _draw(below, ifs[ifs != 0], 20 * np.log10(sizes[ifs != 0] + least), "Hz", False)
        levels, unit = 20 * np.log10(levels), f"dB re {record.unit or 1}"
    else:
        below = figure.subplots()
        _draw(below, record.frequencies[: len(values)], values.real, "Hz", False)
    below.plot(at, levels, "o", color="tab:red", fillstyle="none", markersize=5)
    below.set_xlabel("Frequency")
    below.set_ylabel(f"Level ({unit})", parse_math=False)
    figure.savefig(path, dpi=100)
