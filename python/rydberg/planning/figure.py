# SPDX-License-Identifier: GPL-3.0-or-later
"""The IF map: where the replicas of a setup's carriers and tones lie, and how strong they are."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..common.units import decibels
from ..model import comb
from ..setups.derived import link_of, modulation_text
from ..setups.schema import Setup
from .report import Expected

# The colours span this range, below which a replica adds under 0.1 % of the strongest one's power.
_RANGE_DB = 30
# More comb lines than this would merge into a grey block.
_MOST_LINES_DRAWN = 50
_COMB_LINE = {"color": "0.75", "linewidth": 0.8, "zorder": 0}
_TONE = {"color": "tab:red", "marker": "x", "linestyle": "none"}


def _tone_ifs(setup: Setup, offset: float, highest: float) -> list[float]:
    """Return the IFs of a tone's replicas, from the direct one up to `highest`."""
    fmlo = setup.fmlo
    if not fmlo.deviation:
        return [abs(offset)]
    _, ifs = comb.lowest_replicas(offset, fmlo.rate, int(2 * highest / fmlo.rate) + 1)
    direct, *others = map(abs, ifs)
    return [direct, *(f for f in others if f <= highest)]


def _draw_replicas(figure: Figure, axes: Axes, setup: Setup, expected: Sequence[Expected]) -> None:
    """Draw a dot for each replica that the receiver extracts, coloured by its gain."""
    offsets = np.concatenate([[one.carrier.offset] * len(one.replica_gains) for one in expected])
    ifs = np.abs(np.concatenate([one.carrier.frequencies for one in expected]))
    levels = np.array([decibels(gain) for one in expected for gain in one.replica_gains])
    top = max(levels[np.isfinite(levels)], default=0)
    dots = axes.scatter(
        offsets / 1e6,
        ifs / 1e3,
        c=np.fmax(levels, top - _RANGE_DB),
        s=np.clip(6000 / len(ifs), 6, 45),
        cmap="viridis_r",
        vmin=top - _RANGE_DB,
        vmax=top,
        label="replica",
    )
    scale = axes.inset_axes((1.03, 0, 0.025, 0.65))
    figure.colorbar(dots, scale, label="Gain (dB re a single-tone LO)")
    highest, rate = ifs.max(), setup.fmlo.rate
    tones = [(t.offset, f) for t in setup.tones for f in _tone_ifs(setup, t.offset, highest)]
    if tones:
        axes.plot(*(np.array(tones) / (1e6, 1e3)).T, label="replica of a tone", **_TONE)
    if setup.fmlo.deviation and highest < _MOST_LINES_DRAWN * rate:
        for m in range(int(highest / rate) + 2):
            axes.axhline(m * rate / 1e3, label=None if m else "multiple of the rate", **_COMB_LINE)
    axes.set(ylabel="IF (kHz)")
    axes.set_title("Every replica", loc="left")


def _draw_direct(axes: Axes, setup: Setup, expected: Sequence[Expected]) -> None:
    """Draw the IFs up to half the rate, where any overlap shows: the pattern repeats above it."""
    offsets = np.array([one.carrier.offset for one in expected]) / 1e6
    directs = np.abs([one.carrier.frequencies[0] for one in expected]) / 1e3
    shared, half = (
        np.array([bool(one.shares_with) for one in expected]),
        link_of(setup).bandwidth / 2e3,
    )
    for direct in np.unique(directs):
        axes.axhspan(direct - half, direct + half, color="0.92", linewidth=0)
    for chosen, label in ((~shared, "carrier"), (shared, "carrier on a shared IF")):
        if chosen.any():
            axes.errorbar(offsets[chosen], directs[chosen], half, fmt="o", ms=4, label=label)
    if setup.tones:
        tones = [
            (tone.offset / 1e6, _tone_ifs(setup, tone.offset, 0)[0] / 1e3) for tone in setup.tones
        ]
        axes.plot(*np.transpose(tones), label="tone", **_TONE)
    if setup.fmlo.deviation:
        axes.axhline(0, **_COMB_LINE)
        axes.axhline(setup.fmlo.rate / 2e3, linestyle="--", label="half the rate", **_COMB_LINE)
    axes.set(ylabel="IF (kHz)")
    axes.set_title("The direct replicas and their widths, enlarged", loc="left")


def _draw_gains(axes: Axes, expected: Sequence[Expected]) -> None:
    offsets = [one.carrier.offset / 1e6 for one in expected]
    rows = (
        ("replicas combined", "o", [one.gain for one in expected]),
        ("after nulling interferers", "+", [one.gain / one.sharing_loss for one in expected]),
        ("direct replica alone", ".", [one.direct_gain for one in expected]),
    )
    for label, marker, values in rows:
        axes.plot(offsets, list(map(decibels, values)), marker, label=label)
    axes.set(xlabel="Offset from the centre (MHz)", ylabel="dB re a single-tone LO")
    axes.set_title("Each carrier's gain", loc="left")
    axes.grid(alpha=0.3)


def if_map(setup: Setup, expected: Sequence[Expected]) -> Figure:
    """Draw, against the carriers' offsets, all replicas, the direct ones, and the combined gain."""
    figure = Figure(figsize=(10, 9), layout="constrained")
    figure.suptitle(f"IF map: {modulation_text(setup.fmlo)} (computed)")
    replicas, direct, gains = figure.subplots(3, sharex=True, height_ratios=(2, 1.2, 1))
    _draw_replicas(figure, replicas, setup, expected)
    _draw_direct(direct, setup, expected)
    _draw_gains(gains, expected)
    for axes in (replicas, direct, gains):
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return figure


def save_figure(setup: Setup, expected: Sequence[Expected], path: Path) -> None:
    """Write the IF map, in the format that the name's ending gives."""
    if_map(setup, expected).savefig(path, dpi=100)
