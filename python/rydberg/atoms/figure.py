# SPDX-License-Identifier: GPL-3.0-or-later
"""A picture of the atoms: their line, response, compression and sensitivity."""

import math
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..common.units import hertz
from ..model.response import pole
from ..setups.schema import Atoms
from .cell import Cell
from .channel_sensitivity import Channels
from .vapour import Vapour


def _draw_line(axes: Axes, vapour: Vapour, cell: Cell) -> None:
    detunings = np.sort(cell.lo_shift - cell.equation.line_grid())
    slopes = np.abs(cell.slope(cell.lo_shift - detunings))
    shown = [*detunings[slopes > slopes.max() / 30], cell.detuning]
    margin = np.ptp(shown) / 10
    even = np.linspace(min(shown) - margin, max(shown) + margin, 1000)
    detunings = np.union1d(even, detunings[(detunings > even[0]) & (detunings < even[-1])])
    axes.plot(detunings / 1e6, vapour.line(detunings))
    axes.plot(cell.detuning / 1e6, cell.level, "o", label=f"in use: {hertz(cell.detuning, 4)}")
    axes.set(
        xlabel="Coupling detuning (MHz)",
        ylabel="Probe transmission",
        title=f"EIT line under an LO of {cell.field:g} V/m",
    )


def _draw_response(axes: Axes, vapour: Vapour, cell: Cell) -> None:
    points = cell.table[0]
    ifs = np.geomspace(min(points[1], 1e4), points[-1], 600)
    level = 20 * np.log10(np.abs(vapour.response(ifs) / vapour.response(0)))
    axes.semilogx(ifs, level, label=f"this model: {hertz(vapour.bandwidth, 3)}")
    measured = Atoms().bandwidth
    paper = 20 * np.log10(np.abs(pole(ifs, measured)))
    axes.semilogx(ifs, paper, ":", label=f"a pole at the paper's {hertz(measured)}")
    axes.set(xlabel="IF (Hz)", ylabel="Response (dB re DC)", ylim=(-40, max(level.max(), 0) + 3))
    axes.set_title("Weak signal")


def _draw_compression(axes: Axes, vapour: Vapour) -> None:
    fields = vapour.compression * np.geomspace(0.03, 3, 80)
    level = 20 * np.log10(vapour.gain(np.append(fields, vapour.compression)))
    level -= 20 * np.log10(np.abs(vapour.response(0)))
    axes.semilogx(fields, level[:-1])
    axes.plot(vapour.compression, level[-1], "o", label=f"1 dB: {vapour.compression:.3g} V/m")
    axes.set(xlabel="Signal field (V/m)", ylabel="Gain (dB re a weak signal)")
    axes.set_title("Compression: single-tone LO, IF near 0")


def _draw_channels(axes: Axes, single: float, channels: Channels) -> None:
    offsets = channels.offsets / 1e6
    size = 4 if len(offsets) < 500 else 1
    axes.semilogy(offsets, channels.direct, ".", markersize=size, label="direct replica")
    axes.semilogy(offsets, channels.combined, ".", markersize=size, label="all combined")
    axes.axhline(single, color="black", linestyle=":", label="single-tone LO")
    axes.set(xlabel="Offset (MHz)", ylabel="Sensitivity (nV/cm/√Hz)")
    axes.set_ylim(single / 1.5, 300 * channels.combined.min())
    axes.set_title(f"Each channel, {hertz(channels.frequency)} from its line")


def save_figure(vapour: Vapour, cell: Cell, channels: Channels, path: Path) -> None:
    """Draw the line, and whichever of the other three exist."""
    figure = Figure(figsize=(11, 7.2), layout="constrained")
    figure.suptitle("Simulated: the master equation of a three-level ladder")
    line, response, compression, sensitivity = figure.subplots(2, 2).flat
    _draw_line(line, vapour, cell)
    if cell.responds:
        _draw_response(response, vapour, cell)
    if math.isfinite(vapour.compression):
        _draw_compression(compression, vapour)
    if math.isfinite(single := float(vapour.sensitivity(channels.frequency))):
        _draw_channels(sensitivity, single, channels)
    for axes in (line, response, compression, sensitivity):
        if axes.lines:
            axes.grid(alpha=0.3)
            axes.legend(loc="upper center" if axes is sensitivity else "best")
        else:
            axes.set_axis_off()
    figure.savefig(path, dpi=100)
