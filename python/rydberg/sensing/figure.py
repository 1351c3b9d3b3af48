# SPDX-License-Identifier: GPL-3.0-or-later
"""A picture of sensing: each record's IF spectrum, and the recovered RF spectrum."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..units import hertz
from .arrays import nearest
from .folded import Folded
from .results import RecordFit, Sensing

_COLUMNS = 2000
_MOST_RECORDS = 4


def _draw_if(axes: Axes, observation: Folded, fit: RecordFit) -> None:
    ifs, power, noise = observation.picture(4 * observation.rate, _COLUMNS)
    levels, floor = 10 * np.log10(power + 1e-300), 10 * np.log10(noise)
    axes.plot(ifs / 1e3, levels, color="tab:blue", linewidth=0.6, label="peak")
    axes.plot(ifs / 1e3, floor, color="black", linewidth=1, label="noise floor")

    def mark(at: np.ndarray, style: str, colour: str, label: str) -> None:
        at = at[(at > ifs[0]) & (at < ifs[-1])]
        heights = levels[nearest(ifs, at)]
        if len(at):
            axes.plot(at / 1e3, heights + 4, style, color=colour, markersize=5, label=label)

    mark(np.arange(1, 5) * observation.rate, "v", "tab:gray", "comb lines")
    mark(np.array([line["frequency"] for line in fit.set_aside]), "x", "tab:red", "set aside")
    axes.set(
        xlim=(0, ifs[-1] / 1e3),
        ylim=(floor.min() - 5, levels[1:].max() + 25),
        xlabel="IF (kHz)",
        ylabel="Line (dB)",
    )
    title = f"{Path(observation.name).name}: rate {hertz(observation.setup.fmlo.rate)}"
    axes.set_title(title, size="medium", loc="left", parse_math=False)
    axes.legend(loc="upper right", ncols=4, fontsize="small", borderpad=0.2)


def _draw_rf(axes: Axes, sensing: Sensing, observation: Folded) -> None:
    fmlo = observation.setup.fmlo
    levels = 20 * np.log10([tone.amplitude + 1e-15 for tone in sensing.tones] or [1e-3])
    bottom = max(levels.min(), levels.max() - 80) - 10
    for ambiguous, colour in ((False, "tab:green"), (True, "tab:orange")):
        chosen = [i for i, tone in enumerate(sensing.tones) if tone.ambiguous == ambiguous]
        at = [(sensing.tones[i].frequency - fmlo.center) / 1e6 for i in chosen]
        if chosen:
            axes.vlines(at, bottom, levels[chosen], colour, linewidth=1)
            label = "ambiguous" if ambiguous else "decided"
            axes.plot(at, levels[chosen], "o", color=colour, markersize=4, label=label)
    others = [(f, levels[i]) for i, tone in enumerate(sensing.tones) for f in tone.candidates[1:]]
    if others:
        at, heights = np.transpose(others)
        style = {
            "color": "tab:orange",
            "markersize": 4,
            "fillstyle": "none",
            "label": "other candidates",
        }
        axes.plot((at - fmlo.center) / 1e6, heights, "o", alpha=0.5, **style)
    if sensing.tones:
        axes.legend(loc="upper right", ncols=3, fontsize="small")
    reach = max(1.05 * fmlo.deviation + fmlo.rate, *(1.02e6 * np.abs(axes.get_xlim()))) / 1e6
    axes.set(
        xlim=(-reach, reach),
        ylim=(bottom, levels.max() + 0.2 * (levels.max() - bottom)),
        xlabel=f"Offset from {hertz(fmlo.center)} (MHz)",
        ylabel="Amplitude (dB re LO)",
    )
    axes.set_title("Recovered RF spectrum", size="medium", loc="left")


def save_figure(observations: Sequence[Folded], sensing: Sensing, path: Path) -> None:
    """Draw the lowest replicas of up to four records, and below them the emitters."""
    heights = [2] * min(len(observations), _MOST_RECORDS) + [3.2]
    figure = Figure(figsize=(12, sum(heights) + 0.3), layout="constrained")
    *above, below = figure.subplots(len(heights), 1, height_ratios=heights)
    for axes, observation, fit in zip(above, observations, sensing.records, strict=False):
        _draw_if(axes, observation, fit)
    _draw_rf(below, sensing, observations[0])
    figure.savefig(path, dpi=100)
