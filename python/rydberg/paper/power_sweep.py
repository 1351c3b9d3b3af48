# SPDX-License-Identifier: GPL-3.0-or-later
"""SMfig1: how each replica fades with the tone's power, at a modulation index of 20."""

import math

import numpy as np

from ..atoms.if_path import if_gain
from ..model.comb import Comb
from ..setups.schema import Setup
from .analyser import Reals, Trace, db
from .claims import Claim
from .measurements import draw_comb, is_among, median
from .plate import IF, LEVEL, Plate
from .simulated_bench import Bench, tones

_CAPTION = (
    "The FMLO has a deviation of 800 kHz and a rate of 40 kHz. The paper gives the tone's power in "
    "dBm and not the LO's, so ours is counted from the LO's. The dotted lines in (e) are each "
    "line's noise floor. In (f), the line at 13 kHz is solid, and that at 27 kHz dashed."
)
_POWER = "Tone's power (dB re LO)"
_OFFSETS = (13e3, 253e3, 813e3)
_PEAKS = np.array([13, 27, 53, 67, 93, 107, 133, 147]) * 1e3


def _weakness(bench: Bench, setup: Setup, line: int, deviation: float) -> float:
    """Return how far a comb line is below the central one, in dB, as tones find them."""
    levels = [
        bench.trace(setup, {"fmlo.deviation": deviation, **tones(m * setup.fmlo.rate + 13e3)})
        for m in (0, line)
    ]
    if not all(trace.shows(13e3) for trace in levels):
        return math.nan
    return float(db(levels[0].level(13e3) / levels[1].level(13e3)))


def _nearest_deviation(setup: Setup, line: int, weakness: float) -> float:
    """Return the deviation, nearest to the setup's, at which the Bessel envelope gives that."""
    deviations = setup.fmlo.deviation + np.arange(-400, 401) * 100.0
    central, outer = np.transpose([Comb(d, setup.fmlo.rate).gains([0, line]) for d in deviations])
    fitting = deviations[np.flatnonzero(np.diff(db(central / outer) > weakness))]
    return float(fitting[np.argmin(np.abs(fitting - setup.fmlo.deviation))])


def _weak_line(bench: Bench, setup: Setup, line: int, stated: float, note: str) -> Claim:
    deviation, rate = _nearest_deviation(setup, line, stated), setup.fmlo.rate
    other = f"A deviation of {deviation / 1e3:g} kHz, so β = {deviation / rate:.2f}"
    return Claim(
        f"comb-line-{line}",
        f"At β = 20 the comb line at {line * rate / 1e3:g} kHz is weaker than the central one by",
        paper=stated,
        ours=_weakness(bench, setup, line, setup.fmlo.deviation),
        unit="dB",
        tolerance=1,
        note=note,
        conditions={other: _weakness(bench, setup, line, deviation)},
    )


def _claims(bench: Bench, setup: Setup, strongest: Trace) -> list[Claim]:
    margins = db(strongest.level(_PEAKS) / strongest.floor(_PEAKS))
    roll_off = db(if_gain(setup, 13e3) / if_gain(setup, 147e3))
    return [
        Claim(
            "eight-peaks",
            "A tone at 13 kHz shows at 13, 27, 53, 67, 93, 107, 133 and 147 kHz",
            paper=len(_PEAKS),
            ours=float(np.sum(is_among(_PEAKS, strongest.lines(0, 160e3)))),
            unit="lines",
        ),
        Claim(
            "fading",
            "These sink into the noise within a range of power of",
            paper=10,
            ours=float(np.ptp(margins)) if strongest.shows(_PEAKS).all() else math.nan,
            unit="dB",
            tolerance=1,
            relation="at most",
            note="The paper has -80 to -90 dBm. Ours is the range of the lines' heights above "
            "their floors, since all fall by 1 dB for each dB.",
        ),
        _weak_line(
            bench,
            setup,
            4,
            8,
            f"The response at this line's IF, 147 kHz, takes a further {roll_off:.1f} dB.",
        ),
        _weak_line(
            bench,
            setup,
            6,
            17,
            "The line is near a zero of J₆, so a small error in the deviation moves it far.",
        ),
    ]


def _levels(traces: list[Trace], frequency: float) -> Reals:
    return db([trace.level(frequency) for trace in traces])


def draw(bench: Bench) -> Plate:
    """Run the experiments."""
    plate, setup = Plate("Power sweeps", _CAPTION, "abc;def"), bench.setup("power-sweep")
    powers, sweeps = np.linspace(-110, -40, bench.size(36, 6)), {}
    for letter, offset, colour in bench.each(
        list(zip("abc", _OFFSETS, ("C0", "C1", "C8"), strict=True))
    ):
        panel = plate.panel(letter, f"A tone at {offset / 1e3:g} kHz", "Offset (kHz)")
        draw_comb(panel, setup, 1e3, base=-50)
        panel.stems("tone", offset / 1e3, powers[-1], -50, color=colour, linewidth=3)
        traces = [bench.trace(setup, tones(offset, amplitude=10 ** (p / 20))) for p in powers]
        sweeps[offset] = traces, colour

    traces = sweeps[_OFFSETS[0]][0]
    ifs, levels = zip(*(trace.display(155e3, 155) for trace in traces), strict=True)
    panel = plate.panel("d", "The IF of the first", _POWER, IF)
    panel.image(powers, ifs[0], np.array(levels), LEVEL, median(levels), median(levels) + 50)

    panel = plate.panel("e", "Its lines, by their IF in kHz", _POWER)
    for number, peak in enumerate(_PEAKS):
        panel.line(f"{peak / 1e3:g}", powers, _levels(traces, peak), color=f"C{number}")
        floor = db(np.mean([trace.floor(peak) for trace in traces[: len(traces) // 2]]))
        panel.keep(f"{peak / 1e3:g}, floor", powers[[0, -1]], [floor, floor])
        panel.axes.axhline(floor, color=f"C{number}", linestyle=":", linewidth=0.8)
    panel.legend()

    panel = plate.panel("f", "Offset → IF, in kHz", _POWER)
    for offset, (each, colour) in sweeps.items():
        for peak, dashes in ((13e3, "-"), (27e3, "--")):
            name = f"{offset / 1e3:g} → {peak / 1e3:g}"
            panel.line(name, powers, _levels(each, peak), color=colour, linestyle=dashes)
    panel.legend(3)
    plate.claims += _claims(bench, setup, traces[-1])
    return plate
