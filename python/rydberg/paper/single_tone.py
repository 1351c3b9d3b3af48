# SPDX-License-Identifier: GPL-3.0-or-later
"""fig2: the comb, the atoms' response, and what one tone gives."""

import math

import numpy as np

from ..atoms.vapour import Vapour
from ..setups.files import load_setup
from ..setups.schema import Setup
from .analyser import Reals, db
from .claims import Claim
from .measurements import SAME, TOP, draw_comb, draw_trace, is_among, mark_lines, order_of
from .plate import OFFSET, Plate
from .simulated_bench import Bench, fm_spectrum, tones

_CAPTION = (
    "The FMLO has a deviation of 3 MHz and a rate of 126 kHz. In (b) the LO is a single tone. "
    "In (c) and (d) a tone of 0.01 of the LO's amplitude shows once for each comb line."
)
_SLOWER_ATOMS = {
    "Coupling Rabi frequency 3.5 MHz, transit rate 2e5 1/s": {
        "ladder.coupling_rabi": 3.5e6,
        "ladder.transit_rate": 2e5,
    },
    "Coupling laser detuned by 26.6 MHz": {"ladder.coupling_detuning": 26.6e6},
}


def _comb(plate: Plate, setup: Setup) -> None:
    draw_comb(plate.panel("a", "The FMLO's comb", OFFSET), setup)
    offsets, amplitudes = fm_spectrum(setup.fmlo.deviation, setup.fmlo.rate)
    inside = np.array([np.sum(amplitudes[np.abs(offsets) <= f] ** 2) for f in np.abs(offsets)])
    edge = np.abs(offsets)[inside >= 0.98].min()
    plate.claims.append(
        Claim(
            "comb-lines",
            "The comb has about 2β + 1 lines",
            paper=round(2 * setup.fmlo.beta + 1),
            ours=np.sum(np.abs(offsets) <= edge),
            unit="lines",
            tolerance=2,
            note="Ours are the lines that hold 98 % of the power, as in Carson's rule.",
        )
    )


def _atomic_bandwidth(changes: dict[str, float]) -> float:
    return Vapour(load_setup("ladder-link", changes)).bandwidth / 1e3


def _response(plate: Plate, bench: Bench, setup: Setup) -> None:
    offsets = np.geomspace(2e3, 1e6, bench.size(61, 19)).round(-2)
    plain = load_setup(setup, {"fmlo.deviation": 0})
    traces = {f: bench.trace(plain, tones(f)) for f in bench.each(offsets.tolist())}
    levels = db([trace.level(f) for f, trace in traces.items()])
    levels -= levels.max()
    half = float(db(math.sqrt(0.5)))
    fall = int(np.argmax((levels < half) & (offsets > offsets[np.argmax(levels)])))
    if not traces[offsets[fall]].shows(offsets[fall]):
        fall = 0
    pair = [fall, fall - 1]
    corner = np.exp(np.interp(half, levels[pair], np.log(offsets[pair]))) if fall else math.nan

    panel = plate.panel("b", "Response under a single-tone LO", up="Response (dB)")
    panel.line("response", offsets / 1e3, levels, marker="o", markersize=3)
    panel.axes.set_xscale("log")
    panel.axes.axhline(half, color="grey", linestyle=":")
    if fall:
        panel.axes.axvline(corner / 1e3, color="grey", linestyle=":")
        label = f"3 dB down at {corner / 1e3:.0f} kHz"
        panel.axes.annotate(
            label, (corner / 1e3, half), (-6, -14), ha="right", textcoords="offset points"
        )
    plate.claims += [
        Claim(
            "bandwidth",
            "The receiver's instantaneous bandwidth",
            paper=126,
            ours=corner / 1e3,
            unit="kHz",
            tolerance=6,
            note="This is an input of our mixer, so it checks the simulator and not the paper.",
        ),
        Claim(
            "bandwidth-of-atoms",
            "The same, from the atoms at the stated Rabi frequencies",
            paper=126,
            ours=_atomic_bandwidth({}),
            unit="kHz",
            tolerance=13,
            note="From the master equation of a warm three-level ladder, where its line is "
            "steepest. The paper measured its figure, and does not derive it.",
            conditions={text: _atomic_bandwidth(keys) for text, keys in _SLOWER_ATOMS.items()},
        ),
    ]


def _count_families(lines: Reals, rate: float) -> int:
    """Count the distinct IFs modulo the rate. The paper calls the lines of each a family."""
    # The shift keeps the lines at n·rate from falling on both sides of the wrap.
    residues = np.sort((lines + 10 * SAME) % rate)
    return int(np.sum(np.diff(residues, prepend=-np.inf) > SAME))


def _families(plate: Plate, bench: Bench, setup: Setup) -> None:
    offset, rate = setup.tones[0].offset, setup.fmlo.rate
    trace = bench.trace(setup, {})
    lines = trace.lines(0, TOP)
    orders, above = order_of(lines, offset, rate, 1), np.abs(lines % rate - offset) < SAME
    panel = plate.panel("c", "A tone 70 kHz from the centre")
    draw_trace(panel, "IF", trace, color="0.4")
    mark_lines(panel, "n·rate + 70 kHz", trace, lines[above], color="C3")
    mark_lines(panel, "n·rate - 70 kHz", trace, lines[(orders == 1) & ~above], color="C0")
    mark_lines(panel, "n·rate", trace, lines[orders == 0], color="C2")
    panel.legend()
    ideal = bench.trace(setup, {"atoms.fm_to_am": []}).lines(0, TOP)
    plate.claims.append(
        Claim(
            "families",
            "One tone gives three families of IF lines",
            paper=3,
            ours=_count_families(lines, rate),
            unit="families",
            note="The lines at n·rate need FM-to-AM conversion, which our receiver has as a "
            "setting and the paper's equations lack.",
            conditions={"An FMLO of constant envelope": _count_families(ideal, rate)},
        )
    )


def _complements(plate: Plate, bench: Bench, setup: Setup) -> None:
    low, high = (bench.trace(setup, tones(offset)) for offset in (50e3, 76e3))
    panel = plate.panel("d", "Complementary tones share their IFs")
    draw_trace(panel, "50 kHz", low, color="C0")
    draw_trace(panel, "76 kHz", high, color="C1", alpha=0.7)
    first, second = low.lines(0, TOP), high.lines(0, TOP)
    panel.axes.plot(first / 1e3, db(low.level(first)), "o", color="C0", markersize=4)
    panel.axes.plot(second / 1e3, db(high.level(second)), "x", color="C1")
    panel.legend()
    shared = np.append(is_among(first, second), is_among(second, first))
    tilts = [float(db(trace.level(428e3) / trace.level(454e3))) for trace in (low, high)]
    plate.claims.append(
        Claim(
            "complements",
            "Tones at 50 and 76 kHz give the same IFs",
            paper=100,
            ours=100 * shared.mean() if len(shared) else math.nan,
            unit="%",
            note=f"The line at 428 kHz is {tilts[0]:+.1f} dB from that at 454 kHz for the first "
            f"tone, and {tilts[1]:+.1f} dB for the second. In the paper the sign changes."
            if all(trace.shows([428e3, 454e3]).all() for trace in (low, high))
            else "",
        )
    )


def draw(bench: Bench) -> Plate:
    """Run the experiments."""
    plate, setup = Plate("One tone", _CAPTION, "ab;cd"), bench.setup("single-tone")
    _comb(plate, setup)
    _response(plate, bench, setup)
    _families(plate, bench, setup)
    _complements(plate, bench, setup)
    return plate
