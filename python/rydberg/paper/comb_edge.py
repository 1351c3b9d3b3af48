# SPDX-License-Identifier: GPL-3.0-or-later
"""fig3: where the comb ends, and what a strong tone adds."""

import math

import numpy as np

from ..setups.schema import Setup
from .analyser import SEEN_DB, Trace
from .claims import Claim
from .measurements import (
    MAP_RECEIVER,
    MAP_SECONDS,
    TOP,
    draw_map,
    draw_trace,
    mark_lines,
    order_of,
    sweep,
)
from .plate import OFFSET, Plate
from .simulated_bench import TONE_AMPLITUDE, Bench, tones

_CAPTION = (
    "In (a) and (b) each column is a record of 20 ms with one tone, of 0.01 of the LO's amplitude. "
    f"The dashed line is the last comb line whose direct replica is {SEEN_DB} dB above the noise. "
    "The lines that no tone moves, here and in (c), are the comb's own, at multiples of the rate. "
    "In (d) the tone has 0.6 of the LO's amplitude, and the lines lie at |k·offset - m·rate|."
)
_WIDE_COMB = {"fmlo.deviation": 320e6, "fmlo.rate": 252e3}
_PROBE_IF = 50e3


def _edge(bench: Bench, setup: Setup, amplitude: float = TONE_AMPLITUDE) -> float:
    """Return the last comb line that gives a direct replica, going out from the deviation."""
    rate, found = setup.fmlo.rate, math.nan
    for line in range(math.floor(setup.fmlo.beta), 2 * math.ceil(setup.fmlo.beta)):
        tone = tones(line * rate + _PROBE_IF, amplitude=amplitude)
        if not bench.trace(setup, tone, MAP_SECONDS).shows(_PROBE_IF):
            break
        found = line * rate
    return found


def _maps(plate: Plate, bench: Bench) -> None:
    narrow = bench.setup("comb-edge", MAP_RECEIVER)
    wide = bench.setup("comb-edge", {**MAP_RECEIVER, **_WIDE_COMB})
    views = (
        ("a", "Deviation 10 MHz, rate 126 kHz", narrow, 9e6, 12e6, (0, 0.45)),
        ("b", "Deviation 320 MHz, rate 252 kHz", wide, 321e6, 328e6, (0.45, 0.9)),
    )
    for letter, title, setup, low, high, share in views:
        offsets = np.linspace(low, high, bench.size(601, 21))
        panel = plate.panel(letter, title, OFFSET, "IF (kHz)")
        draw_map(panel, offsets, sweep(bench, setup, bench.each(offsets.tolist(), *share)))
        last = _edge(bench, setup)
        panel.axes.axvline(last / 1e6, color="white", linestyle="--")
    others = {f"A tone of {a:g} of the LO": _edge(bench, wide, a) / 1e6 for a in (1e-3, 0.02, 0.1)}
    plate.claims += [
        Claim(
            "edge",
            "With a deviation of 320 MHz the range ends at",
            paper=326.6,
            ours=last / 1e6,
            unit="MHz",
            tolerance=1,
            note="The comb has no sharp end, so this depends on the SNR, which the paper omits.",
            conditions=others,
        ),
        Claim(
            "range",
            "The recoverable range exceeds 640 MHz",
            paper=640,
            ours=2 * last / 1e6,
            unit="MHz",
            relation="at least",
            note="This row and the next follow from the edge above.",
        ),
        Claim(
            "compression",
            "That range is over 1000 times the atoms' 126 kHz",
            paper=1000,
            ours=float(np.round(2 * last / 126e3)),
            relation="at least",
        ),
    ]


def _near_the_edge(plate: Plate, bench: Bench) -> None:
    setup, panel = (
        bench.setup("comb-edge"),
        plate.panel("c", "Inside, on and beyond the 10 MHz edge"),
    )
    for offset, colour in ((9.5e6, "C0"), (10.7e6, "C1"), (11e6, "C8")):
        draw_trace(panel, f"{offset / 1e6:g} MHz", bench.trace(setup, tones(offset)), color=colour)
    panel.legend()


def _higher_orders(plate: Plate, bench: Bench) -> None:
    setup = bench.setup("higher-orders")
    offset, rate, seconds = setup.tones[0].offset, setup.fmlo.rate, bench.size(0.04, 0.02)

    def highest(trace: Trace) -> float:
        return float(order_of(trace.lines(0, TOP), offset, rate).max(initial=0))

    trace = bench.trace(setup, tones(offset, amplitude=0.6), seconds)
    panel = plate.panel("d", "A strong tone at 9.5 MHz")
    draw_trace(panel, "IF", trace, color="0.4")
    lines = trace.lines(0, TOP)
    for k, colour in enumerate(("C2", "C0", "C1", "C4", "C3")):
        mark_lines(
            panel, f"k = {k}", trace, lines[order_of(lines, offset, rate) == k], color=colour
        )
    panel.legend(6)
    plate.claims.append(
        Claim(
            "orders",
            "A strong tone gives products of order k = 3, and weaker ones beyond",
            paper=3,
            ours=highest(trace),
            relation="at least",
            note="The paper states neither the tone's level nor the coefficients of the Stark "
            "series, and both decide the highest order seen. Ours are 0.6 of the LO and "
            f"{', '.join(f'{value:g}' for value in setup.atoms.stark)}.",
            conditions={
                f"A tone of {a:g} of the LO": highest(
                    bench.trace(setup, tones(offset, amplitude=a), seconds)
                )
                for a in (0.1, 0.3)
            },
        )
    )


def draw(bench: Bench) -> Plate:
    """Run the experiments."""
    plate = Plate("The edge of the comb", _CAPTION, "aa;bb;cd")
    _maps(plate, bench)
    _near_the_edge(plate, bench)
    _higher_orders(plate, bench)
    return plate
