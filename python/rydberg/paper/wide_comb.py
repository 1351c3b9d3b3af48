# SPDX-License-Identifier: GPL-3.0-or-later
"""SMfig2: one tone swept over 350 MHz, and seven at once over 640 MHz."""

import numpy as np

from ..model import comb
from ..setups.derived import tone_amplitude
from .analyser import Trace, db
from .claims import Claim
from .measurements import (
    MAP_RECEIVER,
    MAP_SECONDS,
    TOP,
    draw_comb,
    draw_map,
    draw_trace,
    is_among,
    sweep,
)
from .plate import IF, OFFSET, RAINBOW, Plate
from .simulated_bench import Bench, tones

_CAPTION = (
    "The deviation is 320 MHz. In (a) to (g) the rate is 252 kHz, and each column is a record of "
    "20 ms with one tone. The tone moves in steps of {step:g} kHz, so the slow zigzag is the beat "
    "of that step with the rate. The bright line is the comb's own. In (h) and (i) the rate is "
    "200 kHz, and each tone has its colour."
)
_SEGMENT = 50e6
_RATE = 252e3


def _is_seen(trace: Trace, offset: float) -> bool:
    ifs = comb.fold(offset, _RATE)[1] + np.arange(-2, 3) * _RATE
    return bool(trace.shows(ifs[np.abs(ifs) < TOP]).any())


def _sweep(plate: Plate, bench: Bench, step: float) -> None:
    setup = bench.setup("seven-tones", {**MAP_RECEIVER, "fmlo.rate": _RATE})
    seen: dict[float, bool] = {}
    for number, letter in enumerate("abcdefg"):
        offsets = np.arange(number * _SEGMENT + 125e3, (number + 1) * _SEGMENT, step)
        traces = sweep(bench, setup, bench.each(offsets.tolist(), number / 7, (number + 1) / 7))
        title = f"{number * 50} to {number * 50 + 50} MHz"
        draw_map(plate.panel(letter, title, OFFSET, IF), offsets, traces)
        seen |= {f: _is_seen(t, f) for f, t in zip(offsets, traces, strict=True) if f < 326e6}
    missed = [offset for offset in seen if not seen[offset]]
    louder = [bench.trace(setup, tones(f, amplitude=0.03), MAP_SECONDS) for f in missed]
    regained = sum(map(_is_seen, louder, missed))
    plate.claims.append(
        Claim(
            "coverage",
            "Every offset up to 326 MHz gives a response",
            paper=100,
            ours=100 * (1 - len(missed) / len(seen)),
            unit="%",
            note=f"Of {len(seen)} offsets, for a tone of 0.01 of the LO's amplitude."
            + (f" The first one missed is {missed[0] / 1e6:g} MHz." if missed else ""),
            conditions={
                "Those missed, tried again at 0.03": 100
                * (1 - (len(missed) - regained) / len(seen))
            }
            if missed
            else {},
        )
    )


def _seven_tones(plate: Plate, bench: Bench) -> None:
    setup = bench.setup("seven-tones")
    offsets = np.array([tone.offset for tone in setup.tones])
    levels = db([tone_amplitude(setup, tone) for tone in setup.tones])
    panel = plate.panel("h", "Seven tones under the comb", OFFSET)
    draw_comb(panel, setup, base=-70)
    panel.stems("tones", offsets / 1e6, levels, -70, color=RAINBOW, linewidth=3)

    trace, panel = bench.trace(setup, {}), plate.panel("i", "Their IF, with each one's replicas")
    draw_trace(panel, "IF", trace, 450e3, color="black")
    direct = comb.fold(offsets, setup.fmlo.rate)[1]
    for first, colour in zip(direct, RAINBOW, strict=True):
        for line in range(-2, 3):
            f = abs(first + line * setup.fmlo.rate) / 1e3
            panel.band(f - 2, f + 2, colour, 0.2 if line else 0.55)
    resolved = float(np.sum(is_among(direct, trace.lines(0, TOP))))
    plate.claims.append(
        Claim("seven-tones", "Seven tones over 640 MHz are all resolved", 7, resolved, "tones")
    )


def draw(bench: Bench) -> Plate:
    """Run the experiments."""
    step = bench.size(250e3, 10e6)
    plate = Plate("The wide comb", _CAPTION.format(step=step / 1e3), "ab;cd;ef;gh;ii")
    _sweep(plate, bench, step)
    _seven_tones(plate, bench)
    return plate
