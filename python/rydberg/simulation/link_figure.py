# SPDX-License-Identifier: GPL-3.0-or-later
"""A picture of the link experiment: the IF spectrum and the constellations."""

from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.signal import welch

from ..common.units import decibels, hertz
from ..link.budget import NOISELESS_DB
from .link_experiment import ALL, Experiment

_MOST_CONSTELLATIONS = 7
_SHOWN_REPLICAS = 4
# A constellation's axes hold so many of its symbols, times a margin that has room for the label.
_SHOWN_PERCENT, _MARGIN = 99.5, 1.35
# Both rows have one scale, which a weak direct replica may widen by no more than this.
_MOST_ZOOM = 1.5


def _colour(carrier: int) -> tuple[float, ...]:
    return tuple(colormaps["tab10"](carrier % 10))


def _draw_spectrum(axes: Axes, experiment: Experiment) -> None:
    layout = experiment.layout
    link, carriers, rate = layout.link, layout.carriers, layout.path.sample_rate
    segment = min(len(experiment.samples), round(8 * rate / link.symbol_rate))
    frequency, density = welch(experiment.samples, rate, "blackmanharris", segment)
    highest = max(abs(f) for c in carriers for f in c.frequencies[:_SHOWN_REPLICAS])
    shown = frequency <= 1.1 * highest + link.bandwidth
    level = 10 * np.log10(density[shown] + 1e-30)
    axes.plot(frequency[shown] / 1e3, level, color="black", linewidth=0.7)
    replicas = np.zeros(len(level), bool)
    for number, carrier in enumerate(carriers):
        for f in np.abs(carrier.frequencies):
            edges = (f - link.bandwidth / 2) / 1e3, (f + link.bandwidth / 2) / 1e3
            axes.axvspan(*edges, color=_colour(number), alpha=0.4, linewidth=0)
            replicas |= np.abs(frequency[shown] - f) <= link.bandwidth / 2
    # DC and the comb lines run off the top of the plot, so that the replicas can be seen.
    low, high = np.percentile(level, 2), level[replicas].max()
    axes.set(
        xlim=(0, frequency[shown][-1] / 1e3),
        ylim=(low - 0.1 * (high - low) - 0.5, high + 0.25 * (high - low) + 0.5),
        xlabel="IF (kHz)",
        ylabel="Density (dB re 1/Hz)",
        title="Simulated IF spectrum, with each carrier's replicas in its colour",
    )


def _draw_constellation(axes: Axes, experiment: Experiment, carrier: int, count: int) -> None:
    symbols = experiment.symbols[carrier][count]
    combination = experiment.combinations[carrier][count]
    axes.plot(symbols.real, symbols.imag, ".", color=_colour(carrier), markersize=1.5)
    # Many marks would hide the symbols, so they go underneath.
    points = experiment.layout.link.constellation.points
    marks = {"markersize": 3, "zorder": 1} if len(points) > 16 else {}
    axes.plot(points.real, points.imag, "+", color="black", **marks)
    which = "direct" if count == 1 else f"{combination.replicas} combined"
    snr = decibels(combination.expected_snr)
    note = f"{which}: " + (f"{snr:.1f} dB" if snr < NOISELESS_DB else "no noise")
    style = {"ha": "center", "size": "small", "bbox": {"color": "white", "pad": 0.5}}
    axes.text(0.5, 0.9, note, transform=axes.transAxes, **style)
    if not len(symbols):
        axes.text(0.5, 0.25, "no frame", transform=axes.transAxes, **style)


def _half_width(experiment: Experiment, count: int, columns: int) -> float:
    """Return the limit of axes that hold the points, and the noise of a usual carrier."""
    clouds = [ways[count] for ways in experiment.symbols[:columns] if len(ways[count])]
    edges = [np.percentile(np.abs([cloud.real, cloud.imag]), _SHOWN_PERCENT) for cloud in clouds]
    outermost = experiment.layout.link.constellation.points.real.max()
    return _MARGIN * float(max(outermost, np.median(edges) if edges else 0))


def save_figure(experiment: Experiment, path: Path) -> None:
    """Draw the spectrum, and the first frame of up to seven carriers before and after MRC."""
    carriers = experiment.layout.carriers
    columns = min(len(carriers), _MOST_CONSTELLATIONS)
    figure = Figure(figsize=(12, 7.2), layout="constrained")
    top, bottom = figure.subfigures(2, 1, height_ratios=(3, 4.2))
    _draw_spectrum(top.subplots(), experiment)
    name = experiment.layout.link.constellation.name
    bottom.suptitle(
        f"First frame of {name} and its Eb/N0: the direct replica alone, and all combined"
    )
    grid = bottom.subplots(2, columns, sharex=True, sharey=True, squeeze=False)
    direct, combined = (_half_width(experiment, count, columns) for count in (1, ALL))
    limits = np.array([-1, 1]) * min(direct, _MOST_ZOOM * combined)
    for carrier in range(columns):
        for row, count in enumerate((1, ALL)):
            _draw_constellation(grid[row, carrier], experiment, carrier, count)
            grid[row, carrier].set(xlim=limits, ylim=limits, aspect="equal")
            grid[row, 0].set_ylabel("Quadrature")
        grid[0, carrier].set_title(hertz(carriers[carrier].offset), size="medium")
        grid[1, carrier].set_xlabel("In phase")
    figure.savefig(path, dpi=100)
