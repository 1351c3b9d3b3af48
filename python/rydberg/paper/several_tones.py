# SPDX-License-Identifier: GPL-3.0-or-later
"""fig4: two tones, and FM signals folded and recovered."""

import math

import numpy as np

from ..model import comb, congruence_candidates
from ..setups.derived import tone_amplitude
from ..setups.schema import Setup
from .analyser import Reals, db
from .claims import Claim
from .measurements import TOP, draw_comb, draw_trace, is_among, median, worst
from .plate import OFFSET, Plate
from .recovery import Recovery, recover
from .simulated_bench import Bench, tones

_CAPTION = (
    "The FMLO's rate is 126 kHz. Its deviation is 1 MHz, and 10 MHz from (f) on. In (a) and (b) "
    "the markers are the lines of each tone alone. In (e) and (h), “one replica” is the paper's "
    "method, applied to the shaded band; “sense” fits all replicas, given the lines' offsets. "
    "In (g) lines meet in pairs. At this signal's phase they add near 252 kHz and cancel near 126."
)
_ERROR = "By the paper's method. Ours is the rms error of the lines over 2 % of the signal"
# Weaker lines of an FM signal are not compared, since noise sets their level. Our choice.
_WEAKEST_LINE = 0.02
# At this SNR, in dB, noise moves a line by about 0.1 dB, well within the claim's tolerance.
_CLEAR_DB = 40


def _two_tones(plate: Plate, bench: Bench) -> None:
    setup, changes, products = bench.setup("two-tones"), [], []
    for letter, pair in (("a", (55e3, 77e3)), ("b", (100e3, 996e3))):
        panel = plate.panel(letter, f"Tones at {pair[0] / 1e3:g} and {pair[1] / 1e3:g} kHz")
        both, known = bench.trace(setup, tones(*pair)), np.empty(0)
        draw_trace(panel, "both", both, color="C4")
        for offset, marker in zip(pair, "o^", strict=True):
            alone = bench.trace(setup, tones(offset))
            lines = alone.lines(0, TOP)
            known = np.append(known, lines)
            lines = lines[~is_among(comb.fold(lines, setup.fmlo.rate)[1], [0])]
            levels = db(alone.level(lines))
            panel.points(f"{offset / 1e3:g} kHz alone", lines / 1e3, levels, marker=marker)
            clear = levels - db(alone.floor(lines)) > _CLEAR_DB
            changes += list((db(both.level(lines)) - levels)[clear])
        new = both.lines(0, TOP)
        new = new[~is_among(new, known)]
        if len(new):
            panel.points("product", new / 1e3, db(both.level(new)), marker="s", color="black")
        products.append(new[np.argmax(both.level(new))] if len(new) else math.nan)
        panel.legend()
    plate.claims += [
        Claim("product", "Tones at 55 and 77 kHz mix to", 22, products[0] / 1e3, "kHz", 0.1),
        Claim(
            "superposition",
            "A second tone leaves the first one's lines as they were",
            paper=None,
            ours=worst(changes),
            unit="dB",
            tolerance=0.5,
            note=f"Ours is the largest change of a line that is {_CLEAR_DB} dB above the noise.",
        ),
    ]


def _two_rates(plate: Plate, bench: Bench) -> None:
    rates, lowest = [126e3, 125e3, 127.3e3], []
    for rate in rates:
        trace = bench.trace(bench.setup("comb-edge"), {"fmlo.rate": rate, **tones(2.46e6)})
        lowest += trace.lines(0, rate / 2).tolist()[:1]
    max_offset = math.lcm(126_000, 125_000)

    def candidates(count: int) -> float:
        if len(lowest) < len(rates):
            return math.nan
        return len(congruence_candidates(lowest[:count], rates[:count], max_offset).offsets)

    plate.claims.append(
        Claim(
            "two-rates",
            "Offsets that two rates leave possible below their least common multiple",
            paper=1,
            ours=candidates(2),
            note="For a tone at 2.46 MHz, and rates of 126 and 125 kHz. A residue has no sign, "
            "and each choice of signs has its own solution.",
            conditions={"A third record, at 127.3 kHz": candidates(3)},
        )
    )


def _fm_signal(
    plate: Plate, bench: Bench, setup: Setup, letters: str, lines: Reals, unit: float
) -> tuple[Recovery, Reals]:
    """Draw an FM signal, its IF and its recovery. Return that, and the amplitudes sent."""
    tone, across = setup.tones[0], OFFSET if unit == 1e6 else "Offset (kHz)"
    deviation, rate = tone.fm_deviation or 0, tone.fm_rate or 1
    found = recover(bench, setup, lines)
    orders = comb.fold(found.offsets - tone.offset, rate)[0]
    sent = np.abs(comb.Comb(deviation, rate).gains(orders))
    sent *= tone_amplitude(setup, tone)

    name = "Broadband" if unit == 1e6 else "Narrowband"
    panel = plate.panel(letters[0], f"{name} FM under the comb", across)
    draw_comb(panel, setup, unit, base=-85)
    panel.stems("signal", found.offsets / unit, db(sent), -85, color="C3")
    panel.axes.set_xlim((-12, 12) if unit == 1e6 else (-150, 280))
    panel.legend()

    panel = plate.panel(letters[1], "Its IF")
    draw_trace(panel, "IF", found.trace, 380e3, color="C0")
    used = np.abs(comb.replica_if(found.offsets, lines, setup.fmlo.rate)) / 1e3
    panel.band(used.min(), used.max(), "C1")
    found.draw(plate.panel(letters[2], "Recovered", across), sent, unit)
    return found, sent


def _errors(amplitudes: Reals, sent: Reals) -> Reals:
    strong = sent > _WEAKEST_LINE * np.linalg.norm(sent)
    return db(amplitudes[strong] / sent[strong])


def _rms(errors: Reals) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def _narrowband(plate: Plate, bench: Bench) -> None:
    setup = bench.setup("narrowband-fm")
    found, sent = _fm_signal(plate, bench, setup, "cde", np.full(len(setup.sense.grid), -1.0), 1e3)
    plate.claims.append(
        Claim(
            "narrowband-fm",
            "Narrowband FM is recovered from its replica at 151 kHz",
            paper=None,
            ours=_rms(_errors(found.compensated, sent)),
            unit="dB",
            tolerance=1,
            note=f"{_ERROR}.",
            conditions={"With sense, from all replicas": _rms(_errors(found.fitted, sent))},
        )
    )


def _broadband(plate: Plate, bench: Bench) -> None:
    setup = bench.setup("broadband-fm")
    lines = comb.fold(setup.sense.grid, 125e3)[0] - 2.0
    found, sent = _fm_signal(plate, bench, setup, "fgh", lines, 1e6)
    # A line that falls on the comb's own at 252 kHz cannot be read by any method.
    sent = np.where(found.offsets == 0, 0, sent)
    errors = _errors(found.compensated, sent)
    plate.claims += [
        Claim(
            "broadband-fm-spacing",
            "FM at a rate of 125 kHz folds to lines spaced by",
            paper=1,
            ours=median(np.diff(found.trace.lines(212e3, 292e3))) / 1e3,
            unit="kHz",
            tolerance=0.01,
        ),
        Claim(
            "broadband-fm",
            "The shape of FM 10 MHz wide is recovered from the replicas near 252 kHz",
            paper=None,
            ours=_rms(errors - median(errors)),
            unit="dB",
            tolerance=1,
            note=f"{_ERROR}, but for the one on a comb line, and at any overall level. Lines above "
            "and below the centre share their IFs, so that level depends on the signal's phase.",
            conditions={
                "With the overall level too": _rms(errors),
                "With sense, from all replicas": _rms(_errors(found.fitted, sent)),
            },
        ),
    ]


def draw(bench: Bench) -> Plate:
    """Run the experiments."""
    plate = Plate("Several tones, and FM", _CAPTION, "aaabbb;ccddee;ffgghh")
    for experiment in bench.each((_two_tones, _two_rates, _narrowband, _broadband)):
        experiment(plate, bench)
    return plate
