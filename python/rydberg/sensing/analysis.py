# SPDX-License-Identifier: GPL-3.0-or-later
"""The way in: records and their setups to a Sensing."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..errors import RydbergError, warn
from ..setups.files import SetupSource, load_setup
from ..units import hertz
from .advice import next_setting
from .blind import sense_blindly
from .folded import Folded
from .grid import sense_on_grid
from .observation import Observation
from .results import CLOCK_LIMIT, POOR_FIT, Detection, Findings, RecordFit, Sensing, clocks
from .signatures import FIRST_STEP

_WIDE_ERROR = 0.1
_GOOD_FIT = 0.003
# From this misfit on, not even the amplitudes mean much.
_NO_FIT = 0.5


def _record_fit(observation: Folded, record: int, findings: Findings) -> RecordFit:
    """Sum up a record, and warn of what makes its results doubtful."""
    name, rate = observation.name, float(observation.rate)
    if observation.crowded and not observation.setup.sense.grid:
        warn(
            f"{name}: its emitters run into each other, so it is too short or too crowded to "
            "resolve them; record for longer, or raise fmlo.rate"
        )
    if abs(observation.rate_error) > CLOCK_LIMIT:
        warn(
            f"{name}: its rate is {rate:.2f} Hz, {observation.rate_error * 1e6:+.0f} ppm from the "
            f"setup's; frequencies take the {findings.clock}'s clock to be right"
        )
    aside = tuple(
        {"frequency": f, "kind": k} for f, k in sorted(findings.set_aside.get(record, []))
    )
    products = sum(line["kind"] == "intermodulation" for line in aside)
    if products >= max(10, len(observation.families) / 4):
        warn(
            f"{name}: {products} of its lines are intermodulation, so the receiver looks "
            "overdriven or clipped; amplitudes may be low, and weak tones false"
        )
    if record not in findings.fits:
        return RecordFit(rate, None, None, None, None, aside)
    cells, phase = findings.fits[record]
    if cells.misfit > POOR_FIT:
        warn(
            f"{name}: its signatures are {100 * cells.misfit:.0f} % from the model; check "
            "fmlo.rate and fmlo.deviation, calibrate the response, or give sense.grid if emitters "
            "share IFs"
        )
    deviation, uncertainty = (
        v * float(observation.true_rate(findings.clock)) for v in cells.beta()
    )
    stated, limit = observation.setup.fmlo.deviation, observation.setup.sense.max_deviation_error
    if abs(deviation - stated) > limit * stated + FIRST_STEP * rate:
        warn(f"{name}: its deviation is {hertz(deviation, 5)}, not the setup's {hertz(stated)}")
    first = None  # a trace has no phase
    if isinstance(observation, Observation):
        first = math.remainder(phase - observation.phase_advance(), 2 * math.pi)
    return RecordFit(rate, deviation, uncertainty, first, cells.misfit, aside)


def _solve(observations: Sequence[Folded]) -> Findings:
    waveforms = [o for o in observations if isinstance(o, Observation)]
    if len(waveforms) == len(observations) and any(o.setup.sense.grid for o in waveforms):
        return sense_on_grid(waveforms)
    families = [observation.families for observation in observations]
    return sense_blindly(observations, families, clocks(observations))


def _agreement(findings: Findings) -> int:
    """Count how often a further record shows a tone."""
    return sum(len(tone.records) - 1 for tone in findings.tones)


def _solve_widely(observations: Sequence[Folded]) -> Findings:
    """Solve, and unless the result speaks for itself, try deviations that the setups rule out.

    A wrong deviation can be made up for by wrong comb lines, and leave only a small misfit.
    """
    findings = _solve(observations)
    lonely = sum(len(tone.records) == 1 for tone in findings.tones)
    if len(observations) > 1 and 4 * lonely > len(findings.tones):
        suspect = True
    else:
        confirmed = all(len(tone.records) > 2 for tone in findings.tones)
        suspect = findings.misfit > (POOR_FIT if confirmed else _GOOD_FIT)
    if not suspect or all(o.setup.sense.max_deviation_error >= _WIDE_ERROR for o in observations):
        return findings
    change = {"sense.max_deviation_error": _WIDE_ERROR}
    wider = _solve([o.under(load_setup(o.setup, change)) for o in observations])
    gained = _agreement(wider) - _agreement(findings)
    if not (gained > 1 or (gained >= 0 and wider.misfit < findings.misfit / 2)):
        return findings
    # So wide a search can fit by chance. A true error is much the same in every record, and it
    # takes a few tones to show it in a single one.
    ratios = [
        c.beta()[0] / (observations[r].setup.fmlo.beta or 1) for r, (c, _) in wider.fits.items()
    ]
    if np.ptp(ratios or [1]) > 0.03:
        return findings
    few = len(wider.tones) < 3
    return replace(wider, tones=_doubted(wider.tones, lambda tone: few and len(tone.records) < 2))


def _doubted(tones: list[Detection], is_doubtful: Callable[[Detection], bool]) -> list[Detection]:
    return [replace(tone, ambiguous=True) if is_doubtful(tone) else tone for tone in tones]


def _checked(findings: Findings, records: int) -> list[Detection]:
    """Take back what records decide that fit no model, or do not fit each other."""
    unfit = {r for r, (cells, _) in findings.fits.items() if cells.misfit > _NO_FIT}
    tones = _doubted(findings.tones, lambda tone: bool(unfit.intersection(tone.records)))
    strong = [tone for tone in tones if tone.amplitude > 20 * tone.amplitude_uncertainty]
    lonely = sum(len(tone.records) == 1 and tone.ambiguous for tone in strong)
    if records == 1 or lonely < max(2, len(strong) / 2):
        return tones
    warn(
        "the records agree on few of their emitters; if those were on throughout, check each "
        "setup's fmlo.center, rate and deviation, or raise sense.drift"
    )
    return _doubted(tones, lambda tone: len(tone.records) < max(records, 3))


def analyse(observations: Sequence[Folded]) -> Sensing:
    """Return what the records show together."""
    findings = _solve_widely(observations)
    tones = tuple(sorted(_checked(findings, len(observations)), key=lambda tone: tone.frequency))
    if any(tone.ambiguous for tone in tones) and not all(
        isinstance(o, Observation) for o in observations
    ):
        warn(
            "a trace has magnitudes and no phases, which leaves undecided an emitter's side of the "
            "centre, and which of several on one IF it is; add a trace with another centre, or "
            "record samples"
        )
    records = tuple(_record_fit(o, r, findings) for r, o in enumerate(observations))
    return Sensing(tones, records, findings.clock, next_setting(tones, observations[-1]))


def observe(records: Sequence[ArrayLike], setups: Sequence[SetupSource]) -> list[Observation]:
    """Check and reduce records that have no names but their numbers."""
    if not isinstance(setups, list | tuple) or len(records) != len(setups) or not setups:
        raise RydbergError("give a list of records, and a list with a setup for each")
    return [
        Observation(f"record {number}", samples, load_setup(setup))
        for number, (samples, setup) in enumerate(zip(records, setups, strict=True), 1)
    ]


def sense(records: Sequence[ArrayLike], setups: Sequence[SetupSource]) -> Sensing:
    """Find the emitters in photodetector records, which are arrays with a setup for each.

    The records may differ in rate, centre and length. Each setup gives its record's sample rate.
    """
    return analyse(observe(records, setups))
