# SPDX-License-Identifier: GPL-3.0-or-later
"""A figure whose panels keep the curves that they draw, for the CSV files."""

import io
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from .analyser import Reals
from .claims import Claim

IF = "IF (kHz)"
LEVEL = "Level (dB re LO)"
OFFSET = "Offset (MHz)"
# Seven colours in the order of the rainbow that stay apart on white.
RAINBOW = ("#d62728", "#ff7f0e", "#bcbd22", "#2ca02c", "#17becf", "#1f55d4", "#9440bd")


class Panel:
    """One pair of axes. `rows` is its table, from the header on."""

    def __init__(self, axes: Axes, title: str, across: str, up: str) -> None:
        self.axes = axes
        self.rows: list[list[Any]] = [["series", across, up]]
        axes.set_title(title, loc="left", size="medium")
        axes.set(xlabel=across, ylabel=up)

    def keep(self, label: str, x: ArrayLike, y: ArrayLike) -> None:
        """Add a series to the table without drawing it."""
        pairs = zip(np.ravel(x).tolist(), np.ravel(y).tolist(), strict=True)
        self.rows += [[label, *pair] for pair in pairs]

    def line(self, label: str, x: ArrayLike, y: ArrayLike, **style: Any) -> None:
        """Draw a curve."""
        self.keep(label, x, y)
        self.axes.plot(x, y, label=label, **{"linewidth": 0.9, **style})

    def points(self, label: str, x: ArrayLike, y: ArrayLike, **style: Any) -> None:
        """Draw markers."""
        self.line(label, x, y, **{"linestyle": "", "marker": "o", "markersize": 4, **style})

    def stems(self, label: str, x: ArrayLike, y: ArrayLike, base: float, **style: Any) -> None:
        """Draw spectral lines that stand on `base`."""
        self.keep(label, x, y)
        self.axes.vlines(x, base, np.maximum(y, base), label=label, **{"linewidth": 1, **style})
        self.axes.set_ylim(bottom=base)

    def image(self, x: Reals, y: Reals, levels: Reals, scale: str, low: float, high: float) -> None:
        """Draw a map of dB, which has a row for each x, in colours from `low` to `high`."""
        across, up = self.rows[0][1:]
        self.rows = [[across, *(f"{scale} at {up} = {value:g}" for value in y)]]
        self.rows += np.column_stack([x, levels.round(1)]).tolist()
        mesh = self.axes.pcolormesh(x, y, levels.T, cmap="magma", vmin=low, vmax=high)
        self.axes.figure.colorbar(mesh, ax=self.axes, label=scale, pad=0.02, extend="both")

    def band(self, low: float, high: float, colour: str, alpha: float = 0.25) -> None:
        """Shade a range of the horizontal axis."""
        self.axes.axvspan(low, high, color=colour, alpha=alpha, linewidth=0)

    def legend(self, columns: int = 4) -> None:
        """Put the legend in room made for it above the data."""
        low, high = self.axes.get_ylim()
        rows = -(-len(self.axes.get_legend_handles_labels()[0]) // columns)
        if self.axes.get_yscale() == "log":
            self.axes.set_ylim(top=high * (high / low) ** (0.04 + 0.09 * rows))
        else:
            self.axes.set_ylim(top=high + (high - low) * (0.05 + 0.12 * rows))
        style = {"fontsize": "small", "columnspacing": 1, "handlelength": 1.5, "framealpha": 1}
        self.axes.legend(loc="upper center", ncols=columns, **style)


@dataclass
class Plate:
    """A figure, with its caption and its claims. `layout` has a letter for each panel."""

    title: str
    caption: str
    layout: str
    claims: list[Claim] = field(default_factory=list)

    def __post_init__(self) -> None:
        rows = self.layout.split(";")
        self.figure = Figure(figsize=(12, 3.3 * len(rows)), layout="constrained")
        self._axes: dict[str, Axes] = {}
        # Each row is laid out alone, or one colour bar would leave a gap in all the others.
        for row, strip in zip(rows, self.figure.subfigures(len(rows)), strict=True):
            letters = list(dict.fromkeys(row))
            widths = [row.count(letter) for letter in letters]
            self._axes |= strip.subplot_mosaic([letters], width_ratios=widths)
        self.panels: dict[str, Panel] = {}

    def panel(self, letter: str, title: str, across: str = IF, up: str = LEVEL) -> Panel:
        """Label a panel, and return it."""
        self.panels[letter] = Panel(self._axes[letter], f"({letter}) {title}", across, up)
        return self.panels[letter]

    def png(self) -> bytes:
        """Return the picture. It says that it is simulated, since it may travel alone."""
        self.figure.suptitle(f"{self.title} (simulated)")
        picture = io.BytesIO()
        self.figure.savefig(picture, format="png", dpi=100)
        return picture.getvalue()
