# SPDX-License-Identifier: GPL-3.0-or-later
"""The way in: records and their setups to a Sensing."""

import math
from collections.abc import Sequence

from numpy.typing import ArrayLike

from ..errors import RydbergError, warn
from ..setups.files import SetupSource, load_setup
from ..units import hertz
from .advice import next_setting
from .blind import sense_blindly
from .grid import sense_on_grid
from .observation import Observation
from .results import CLOCK_LIMIT, POOR_FIT, Findings, RecordFit, Sensing, clocks
from .signatures import FIRST_STEP

_WIDE_ERROR = 0.1


def _record_fit(observation: Observation, record: int, findings: Findings) -> RecordFit:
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
    if record not in findings.fits:
        return RecordFit(rate, None, None, None, None, aside)
    cells, phase = findings.fits[record]
    if cells.misfit > POOR_FIT:
        warn(
            f"{name}: its signatures are {100 * cells.misfit:.0f} % from the model; check "
            "fmlo.deviation, calibrate the response, or give sense.grid if emitters share IFs"
        )
    deviation, uncertainty = (
        v * float(observation.true_rate(findings.clock)) for v in cells.beta()
    )
    stated, limit = observation.setup.fmlo.deviation, observation.setup.sense.max_deviation_error
    if abs(deviation - stated) > limit * stated + FIRST_STEP * rate:
        warn(f"{name}: its deviation is {hertz(deviation, 5)}, not the setup's {hertz(stated)}")
    first = math.remainder(phase - observation.phase_advance(), 2 * math.pi)
    return RecordFit(rate, deviation, uncertainty, first, cells.misfit, aside)


def _solve(observations: list[Observation]) -> Findings:
    if any(observation.setup.sense.grid for observation in observations):
        return sense_on_grid(observations)
    families = [observation.families for observation in observations]
    return sense_blindly(observations, families, clocks(observations))


def _solve_widely(observations: list[Observation]) -> Findings:
    """Solve, and if the signatures do not fit, try deviations that the setups rule out."""
    findings = _solve(observations)
    stated = min(observation.setup.sense.max_deviation_error for observation in observations)
    if findings.misfit < POOR_FIT or stated >= _WIDE_ERROR:
        return findings
    change = {"sense.max_deviation_error": _WIDE_ERROR}
    wider = _solve([o.under(load_setup(o.setup, change)) for o in observations])
    return wider if wider.misfit < findings.misfit / 2 else findings


def analyse(observations: list[Observation]) -> Sensing:
    """Return what the records show together."""
    findings = _solve_widely(observations)
    tones = tuple(sorted(findings.tones, key=lambda tone: tone.frequency))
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
