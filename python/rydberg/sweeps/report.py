# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's results as CSV, and as a picture beside theory."""

import csv
import io
import itertools
import textwrap
from pathlib import Path
from typing import Any

import numpy as np

Row = dict[str, Any]


def csv_text(rows: list[Row]) -> str:
    """Write a line for each point."""
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def _label(value: Any) -> str:
    text = f"{value:g}" if isinstance(value, float) else str(value)
    return textwrap.fill(text.replace("'", ""), 30, max_lines=5).replace("$", r"\$")


def save_figure(rows: list[Row], names: list[str], path: Path) -> None:
    """Draw the BER against the first key, with a curve for each value of the others."""
    from matplotlib.figure import Figure  # here, because it is slow to import

    figure = Figure(figsize=(8, 5.5), layout="constrained")
    axes, (across, *others) = figure.subplots(), names
    floor = min(row["ber_low"] or row["ber_high"] / 3 for row in rows) / 3
    for values, group in itertools.groupby(rows, lambda row: [row[name] for name in others]):
        curve = list(group)
        numeric = all(type(row[across]) in (int, float) for row in curve)
        curve.sort(key=lambda row: row[across] if numeric else 0)
        x = np.array([row[across] if numeric else _label(row[across]) for row in curve])
        ber, low, high, theory = (
            np.array([row[name] for row in curve])
            for name in ("ber", "ber_low", "ber_high", "theory")
        )
        label = ", ".join(f"{n} = {_label(v)}" for n, v in zip(others, values, strict=True))
        label = label.replace("link.replicas = 0", "all replicas")
        (line,) = axes.plot(
            x, np.maximum(theory, floor / 1e3), "-_" if numeric else "_", linewidth=1
        )
        seen, colour = ber > 0, line.get_color()
        spread = [(ber - low)[seen], (high - ber)[seen]]
        axes.errorbar(
            x[seen], ber[seen], spread, fmt="o", color=colour, markersize=4, capsize=3, label=label
        )
        axes.plot(x[~seen], high[~seen], "v", color=colour, fillstyle="none")
    unit = " (dB, summed over the replicas)" if across == "link.ebn0" else ""
    axes.set(yscale="log", ylim=(floor, 1), xlabel=across + unit, ylabel="Bit error rate")
    axes.set_title(
        "Simulated, with 95 % intervals. Lines are theory; ▽ is a limit, with no error seen",
        fontsize=10,
    )
    axes.grid(alpha=0.3)
    if others:
        axes.legend()
    figure.savefig(path, dpi=100)
