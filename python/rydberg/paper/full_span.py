# SPDX-License-Identifier: GPL-3.0-or-later
"""fig4a: 101 tones across the comb, and how many of its channels are usable."""

import math

import numpy as np

from ..model import channel_availability, comb
from ..setups.files import load_setup
from ..setups.response import if_gain
from ..setups.schema import Setup, Tone, tone_amplitude
from .analyser import Reals, db
from .bench import Bench, tones
from .claims import Claim
from .measurements import MAP_RECEIVER, draw_comb, draw_trace, median, worst
from .plate import OFFSET, Plate
from .recovery import Recovery, recover

_CAPTION = (
    "The FMLO's rate is 252 kHz. The tones are centred, so they share their IFs in pairs. In (c), "
    "“one replica” is the paper's method, applied to the shaded band; “sense” fits all replicas, "
    "given the tones' offsets. The middle tone is on a comb line, which puts it off the scale. "
    "In (d) and (e) a tone lies about 50 kHz above each comb line. The "
    "paper states no threshold; ours is a comb line of 0.01 of the LO's amplitude."
)
_THRESHOLD = 0.01
_SPACING = 6301e3
# Puts the tones' direct replicas at 13 to 113 kHz, where no two meet.
_APART = 63e3
# So many channels are probed in one record, by tones whose IFs are this far apart.
_PROBES, _PROBE_STEP = 64, 250.0


def _recover(bench: Bench, setup: Setup, shift: float) -> Recovery:
    offsets = np.array(setup.sense.grid) + shift
    level = tone_amplitude(setup, setup.tones[0])
    # With one phase for all, every other pair would cancel on the IF that it shares.
    phases = np.random.RandomState(bench.seed()).uniform(-np.pi, np.pi, len(offsets))
    air = [Tone(f, level, phase) for f, phase in zip(offsets, phases, strict=True)]
    moved = load_setup(setup, {"tones": air, "sense.grid": offsets.tolist()})
    return recover(bench, moved, comb.fold(offsets, setup.fmlo.rate)[0] - 1.0)


def _hundred_tones(plate: Plate, bench: Bench) -> None:
    setup = bench.setup("101-tones")
    centred, apart = (_recover(bench, setup, shift) for shift in bench.each((0, _APART), 0, 0.2))
    sent = np.array([tone_amplitude(setup, tone) for tone in setup.tones])

    panel = plate.panel("a", "101 tones under a deviation of 320 MHz", OFFSET)
    draw_comb(panel, setup, base=-70)
    panel.stems("tones", centred.offsets / 1e6, db(sent), -70, color="C1")
    panel.legend()
    panel = plate.panel("b", "Their IF")
    draw_trace(panel, "IF", centred.trace, 380e3, color="C0")
    panel.band(202, 302, "C1")
    centred.draw(plate.panel("c", "Recovered", OFFSET), sent, 1e6, depth=20)

    def right(amplitudes: Reals) -> float:
        return float(np.sum(np.abs(db(amplitudes / sent)) < 1))

    decided = centred.offsets[np.isfinite(centred.fitted)]
    span = np.ptp(decided) / 1e6 if len(decided) else math.nan
    plate.claims += [
        Claim(
            "101-tones",
            "All tones are recovered from one record",
            paper=101,
            ours=right(centred.fitted),
            unit="tones",
            note="A tone counts if it is within 1 dB. Centred, the middle one lies on a comb line "
            "and the others share their IFs, which only a fit across replicas can undo. The paper "
            "does not say just where its tones lie.",
            conditions={
                "Centred, by the paper's method": right(centred.compensated),
                "All 63 kHz higher, by the paper's method": right(apart.compensated),
                "All 63 kHz higher, with sense": right(apart.fitted),
            },
        ),
        Claim(
            "101-tones-span",
            "They span",
            paper=640,
            ours=span,
            unit="MHz",
            tolerance=_SPACING / 1e6,
            note="101 tones have 100 gaps of 6301 kHz.",
            conditions={"Two more tones, by arithmetic": span + 2 * _SPACING / 1e6},
        ),
        Claim(
            "101-tones-spacing",
            "Their IF lines are spaced by",
            paper=1,
            ours=median(np.diff(centred.trace.lines(202e3, 302e3))) / 1e3,
            unit="kHz",
            tolerance=0.01,
        ),
    ]


def _channel_response(bench: Bench, setup: Setup, deviation: float) -> tuple[Reals, Reals]:
    """Return each comb line's offset within the deviation, and its amplitude as a tone finds it."""
    rate, amplitudes = setup.fmlo.rate, []
    offsets = np.arange(-(deviation // rate), deviation // rate + 1) * rate
    for first in range(0, len(offsets), _PROBES):
        lines = offsets[first : first + _PROBES]
        ifs = 50e3 + (np.arange(len(lines)) - len(lines) // 2) * _PROBE_STEP
        trace = bench.trace(setup, {"fmlo.deviation": deviation, **tones(*(lines + ifs))})
        amplitudes.append(trace.level(ifs) / np.abs(0.01 * if_gain(setup, ifs)))
    return offsets, np.concatenate(amplitudes)


def _availability(plate: Plate, bench: Bench) -> None:
    setup = bench.setup("101-tones", {**MAP_RECEIVER, "sense": None})
    deviations = bench.size([10e6, *np.arange(1, 9) * 40e6], [10e6, 40e6])
    measured = {d: _channel_response(bench, setup, d) for d in bench.each(deviations, 0.2)}

    panel = plate.panel(
        "d", "Response of each channel, by the deviation", OFFSET, "Comb line (dB re LO)"
    )
    for deviation in [d for d in (320e6, 160e6, 40e6, 10e6) if d in measured]:
        offsets, amplitudes = measured[deviation]
        panel.points(f"{deviation / 1e6:g} MHz", offsets / 1e6, db(amplitudes), markersize=1.5)
    panel.axes.set_ylim(-65, -12)
    panel.axes.axhspan(-65, db(_THRESHOLD), color="grey", alpha=0.2, linewidth=0)
    panel.legend()

    def theory(deviations: list[float]) -> Reals:
        return np.array([100 * channel_availability(d, setup.fmlo.rate) for d in deviations])

    shares = np.array([100 * np.mean(found > _THRESHOLD) for _, found in measured.values()])
    smooth = np.linspace(2e6, 1.03 * max(deviations), bench.size(400, 40))
    panel = plate.panel("e", "Channels over the threshold", "Comb's width (MHz)", "Available (%)")
    panel.line("Bessel envelope", 2 * smooth / 1e6, theory(smooth.tolist()), color="grey")
    panel.points("simulated", 2 * np.array(deviations) / 1e6, shares, color="C1", markersize=6)
    panel.legend()
    plate.claims.append(
        Claim(
            "availability",
            "Channel availability follows the Bessel envelope",
            paper=0,
            ours=worst(shares - theory(deviations)),
            unit="points",
            tolerance=3,
            note="The paper shows a match and gives no figure. Ours is the largest difference, in "
            "percentage points.",
        )
    )


def draw(bench: Bench) -> Plate:
    """Run the experiments."""
    plate = Plate("640 MHz in one record", _CAPTION, "ab;cc;de")
    _hundred_tones(plate, bench)
    _availability(plate, bench)
    return plate
