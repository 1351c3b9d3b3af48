# SPDX-License-Identifier: GPL-3.0-or-later
"""A picture of sensing: each record's IF spectrum, and the recovered RF spectrum."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..common.arrays import nearest
from ..common.units import hertz
from .record_fit import RecordFit, RecordView
from .solve.detection import Detection

_MOST_RECORDS = 5
_SET_ASIDE = {
    "alias": ("+", "tab:purple"),
    "hum": ("1", "tab:brown"),
    "intermodulation": ("x", "tab:red"),
    "unresolved": ("2", "tab:olive"),
    "spur": ("d", "tab:pink"),
}


def _draw_if(axes: Axes, view: RecordView, fit: RecordFit, direct: list[float]) -> None:
    ifs, levels, floor = view.ifs, 10 * np.log10(view.peaks + 1e-300), 10 * np.log10(view.floor)
    axes.plot(ifs / 1e3, levels, color="tab:blue", linewidth=0.6, label="peak")
    axes.plot(ifs / 1e3, floor, color="black", linewidth=1, label="noise floor")

    def mark(places: Sequence[float], style: str, colour: str, label: str) -> None:
        at = np.array([place for place in places if 0 < place < ifs[-1]])
        if len(at):
            heights = levels[nearest(ifs, at)] + 4
            axes.plot(at / 1e3, heights, style, color=colour, markersize=5, label=label)

    mark(direct, ".", "tab:green", "direct replicas" if view.rate else "beats")
    mark([n * view.rate for n in range(1, 5)], "v", "tab:gray", "comb lines")
    for kind, style in _SET_ASIDE.items():
        mark([line["frequency"] for line in fit.set_aside if line["kind"] == kind], *style, kind)
    bottom, top = floor.min() - 5, levels[1:].max()
    axes.set(xlim=(0, ifs[-1] / 1e3), ylim=(bottom, top + 0.4 * (top - bottom)), ylabel="Line (dB)")
    lo = f"rate {hertz(view.rate)}" if view.rate else f"LO at {hertz(view.center)}"
    axes.set_title(f"{Path(view.name).name}: {lo}", size="medium", loc="left", parse_math=False)
    axes.legend(loc="upper right", ncols=8, fontsize="small", borderpad=0.2)


def _draw_rf(axes: Axes, tones: Sequence[Detection], view: RecordView) -> None:
    """An ambiguous tone has no stem, which would favour one of its candidates."""
    unit, name = (1e6, "MHz") if view.deviation >= 1e6 else (1e3, "kHz")
    levels = 20 * np.log10([tone.amplitude + 1e-15 for tone in tones] or [1e-3])
    bottom = max(levels.min(), levels.max() - 80) - 10
    placed: list[tuple[float, float]] = []
    candidates: list[tuple[float, float]] = []
    for tone, level in zip(tones, levels, strict=False):
        at = [((frequency - view.center) / unit, level) for frequency in tone.candidates]
        (candidates if tone.ambiguous else placed).extend(at)
    if placed:
        offsets, heights = np.transpose(placed)
        axes.vlines(offsets, bottom, heights, "tab:green", linewidth=1)
        axes.plot(offsets, heights, "o", color="tab:green", markersize=4, label="placed")
    for tone, level in zip(tones, levels, strict=False):
        if tone.width > view.rate > 0:
            starts = (np.array(tone.candidates) - view.center - tone.width / 2) / unit
            colour = "tab:orange" if tone.ambiguous else "tab:green"
            spans = [(start, tone.width / unit) for start in starts]
            axes.broken_barh(spans, (bottom, level - bottom), color=colour, alpha=0.3)
    if candidates:
        style = {"color": "tab:orange", "markersize": 4, "fillstyle": "none"}
        axes.plot(*np.transpose(candidates), "o", label="where ambiguous tones may be", **style)
    if tones:
        axes.legend(loc="upper right", ncols=2, fontsize="small")
    half_span = max((1.05 * view.deviation + view.rate) / unit, *(1.02 * np.abs(axes.get_xlim())))
    axes.set(
        xlim=(-half_span, half_span),
        ylim=(bottom, levels.max() + 0.2 * (levels.max() - bottom)),
        xlabel=f"Offset from {hertz(view.center)} ({name})",
        ylabel="Amplitude (dB)",
    )
    axes.set_title("Recovered RF spectrum", size="medium", loc="left")


def sensing_figure(
    tones: Sequence[Detection], fits: Sequence[RecordFit], views: Sequence[RecordView]
) -> Figure:
    """Draw the lowest replicas of the first few records, and below them the emitters."""
    if not views:
        raise ValueError("only a result of sense has records to draw")
    heights = [1.7] * min(len(views), _MOST_RECORDS) + [3]
    figure = Figure(figsize=(12, sum(heights) + 1), layout="constrained")
    *above, below = figure.subplots(len(heights), 1, height_ratios=heights)
    for r, axes in enumerate(above):
        direct = [t.ifs[t.records.index(r)] for t in tones if r in t.records]
        _draw_if(axes, views[r], fits[r], direct)
    above[-1].set_xlabel("IF (kHz)")
    _draw_rf(below, tones, views[0])
    return figure
