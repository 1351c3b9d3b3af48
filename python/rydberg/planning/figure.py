# SPDX-License-Identifier: GPL-3.0-or-later
"""The IF map: where each carrier and tone of a setup shows, and how strongly."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ..common.units import decibels
from ..model import comb
from ..setups.schema import Setup, link_of, modulation_text
from .report import Expected


def save_figure(setup: Setup, expected: list[Expected], path: Path) -> None:
    """Draw the direct IFs against the offsets, and each carrier's gain below that."""
    fmlo, link = setup.fmlo, link_of(setup)
    figure = Figure(figsize=(10, 7), layout="constrained")
    figure.suptitle(f"IF map: {modulation_text(fmlo)} (computed)")
    ifs, gains = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    offsets = np.array([one.carrier.offset for one in expected]) / 1e6
    directs = np.abs([one.carrier.frequencies[0] for one in expected]) / 1e3
    shared, half = np.array([bool(one.shares_with) for one in expected]), link.bandwidth / 2e3
    for direct in np.unique(directs):
        ifs.axhspan(direct - half, direct + half, color="0.92", linewidth=0)
    for chosen, label in ((~shared, "carrier"), (shared, "carrier on a shared IF")):
        if chosen.any():
            ifs.errorbar(offsets[chosen], directs[chosen], half, fmt="o", markersize=4, label=label)
    if setup.tones:
        tones = np.array([tone.offset for tone in setup.tones])
        folded = np.abs(comb.fold(tones, fmlo.rate)[1] if fmlo.deviation else tones)
        ifs.plot(tones / 1e6, folded / 1e3, "x", color="tab:red", label="tone")
    if fmlo.deviation:
        ifs.axhline(0, color="black", linewidth=1, label="comb line")
        ifs.axhline(fmlo.rate / 2e3, color="black", linewidth=1, linestyle="--", label="mirror")
    ifs.set(ylabel="Direct IF (kHz)")
    rows = (
        ("all replicas", "o", [one.gain for one in expected]),
        ("after rejecting others", "+", [one.gain / one.sharing_loss for one in expected]),
        ("direct replica", ".", [one.direct_gain for one in expected]),
    )
    for label, marker, values in rows:
        gains.plot(offsets, list(map(decibels, values)), marker, label=label)
    gains.set(xlabel="Offset from the centre (MHz)", ylabel="Gain (dB re a single-tone LO)")
    gains.grid(alpha=0.3)
    for axes in (ifs, gains):
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    figure.savefig(path, dpi=100)
