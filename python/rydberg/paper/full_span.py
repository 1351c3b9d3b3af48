# SPDX-License-Identifier: GPL-3.0-or-later
"""fig4a: 101 tones across the comb, and how many of its channels are usable."""

import numpy as np

from ..atoms.if_path import if_gain
from ..model import channel_availability
from ..setups.derived import tone_amplitude
from ..setups.files import load_setup
from ..setups.schema import Setup, Tone
from .analyser import Reals, db
from .claims import Claim
from .measurements import MAP_RECEIVER, draw_comb, draw_trace, median, worst
from .plate import OFFSET, Plate
from .recovery import Recovery, recover
from .simulated_bench import TONE_AMPLITUDE, Bench, tones

_CAPTION = (
    "The FMLO's rate is 252 kHz. The tones start at -320 MHz, 6301 kHz apart, with random phases. "
    "In (c), “one replica” is the paper's method, applied to the shaded band; “sense” fits all "
    "replicas, given the tones' offsets. In (d) and (e) a tone lies about 50 kHz above each comb "
    "line. The paper states no threshold; ours is a comb line of 0.01 of the LO's amplitude."
)
# A channel is available if its comb line has this fraction of the LO's amplitude. Our choice.
_THRESHOLD = 0.01
# The first tone's offset: the paper's, and one that puts all tones 13 to 113 kHz above a comb line,
# below half the rate, so that no two share an IF.
_STARTS = (-320e6, -320.027e6)
# So many channels are probed in one record, by tones whose IFs are this far apart.
_PROBES, _PROBE_STEP = 64, 250.0


def _recover(bench: Bench, setup: Setup, start: float) -> Recovery:
    offsets = np.array(setup.sense.grid) - setup.sense.grid[0] + start
    level = tone_amplitude(setup, setup.tones[0])
    phases = np.random.RandomState(bench.seed()).uniform(-np.pi, np.pi, len(offsets))
    air = [Tone(f, level, phase) for f, phase in zip(offsets, phases, strict=True)]
    moved = load_setup(setup, {"tones": air, "sense.grid": offsets.tolist()})
    return recover(bench, moved, offsets // setup.fmlo.rate - 1)


def _hundred_tones(plate: Plate, bench: Bench) -> None:
    setup = bench.setup("101-tones")
    stated, apart = (_recover(bench, setup, start) for start in bench.each(_STARTS, 0, 0.2))
    sent = np.array([tone_amplitude(setup, tone) for tone in setup.tones])

    panel = plate.panel("a", "101 tones under a deviation of 320 MHz", OFFSET)
    draw_comb(panel, setup, base=-70)
    panel.stems("tones", stated.offsets / 1e6, db(sent), -70, color="C1")
    panel.legend()
    panel = plate.panel("b", "Their IF")
    draw_trace(panel, "IF", stated.trace, 450e3, color="C0")
    panel.band(291, 393, "C1")
    stated.draw(plate.panel("c", "Recovered", OFFSET), sent, 1e6, depth=20)

    def right(amplitudes: Reals) -> float:
        """Count the tones that are recovered within 1 dB."""
        return float(np.sum(np.abs(db(amplitudes / sent)) < 1))

    plate.claims += [
        Claim(
            "101-tones",
            "All tones are recovered from one record",
            paper=101,
            ours=right(stated.compensated),
            unit="tones",
            note="By the paper's method; a tone counts if it is within 1 dB. From -320 MHz on, 28 "
            "tones share their IFs in pairs, and the last is at 310.1 MHz, not at 320. A tone "
            "whose comb line is near a zero of the Bessel envelope is lost in the noise.",
            conditions={
                "With sense, from all replicas": right(stated.fitted),
                "All 27 kHz lower, where none share an IF": right(apart.compensated),
            },
        ),
        Claim(
            "101-tones-spacing",
            "Their IF lines are spaced by",
            paper=1,
            ours=median(np.diff(stated.trace.lines(291e3, 393e3))) / 1e3,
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
        amplitudes.append(trace.level(ifs) / np.abs(TONE_AMPLITUDE * if_gain(setup, ifs)))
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
        return np.array(
            [100 * channel_availability(d, setup.fmlo.rate, _THRESHOLD) for d in deviations]
        )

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
            paper=None,
            ours=worst(shares - theory(deviations)),
            unit="points",
            tolerance=3,
            note="Ours is the largest difference, in percentage points.",
        )
    )


def draw(bench: Bench) -> Plate:
    """Run the experiments."""
    plate = Plate("101 tones in one record", _CAPTION, "ab;cc;de")
    _hundred_tones(plate, bench)
    _availability(plate, bench)
    return plate
