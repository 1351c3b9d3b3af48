# SPDX-License-Identifier: GPL-3.0-or-later
"""The emitters that are wider than the rate, as `sense` reports them."""

from collections.abc import Sequence

import numpy as np

from ..common.arrays import Z95, squared
from .measure.observation import Observation
from .measure.reduced import ReducedRecord
from .pulses.narrow import SIDE_OFFSET, NarrowTiming, Signature
from .pulses.response import Response
from .pulses.sweep import Sweep
from .pulses.wide import FAINT, LINES, WideEmitter, find_wide
from .pulses.wide_average import GATE, WideAverage
from .solve.detection import NO_SIDE, ROUGH, Detection

# The relative error of a wide emitter's amplitude, about 0.7 dB
_LEVEL_ERROR = 0.08
# A record with fewer periods of the rate cannot tell a wide emitter from a crowd of tones.
_FEWEST_PERIODS = 3000


def _highest_at(
    record: Observation, number: int, tones: Sequence[Detection], timer: NarrowTiming, sweep: Sweep
) -> float | None:
    """Return the angle at which the LO is highest, from a placed tone or the stated phase."""
    known = [
        tone
        for tone in tones
        if number in tone.records
        and not tone.ambiguous
        and abs(tone.frequency - record.center) > SIDE_OFFSET * sweep.deviation
    ]
    if not known:
        stated = record.setup.fmlo.phase
        return None if stated is None else stated + record.phase_advance()
    tone = max(known, key=lambda tone: tone.amplitude / (1 + tone.width / record.bin) ** 0.5)
    lines, spectrum = LINES[: len(record.steps)], record.spectrum
    ifs = tone.ifs[tone.records.index(number)] + lines * record.rate
    signature = Signature(
        lines, ifs, spectrum.coefficients(ifs)[0], spectrum.variance(spectrum.floor(ifs))
    )
    return timer.phase_of(signature, tone.frequency - record.center)


def _detection(
    average: WideAverage,
    looks: dict[int, WideEmitter],
    record: ReducedRecord,
    timer: NarrowTiming,
) -> Detection:
    (offset, error, is_rough), side = average.place(timer), average.side(1)
    candidates = tuple(record.center + sign * offset for sign in ([side] if side else [1, -1]))
    is_rough |= record.crowded or record.rate < _FEWEST_PERIODS * record.bin
    cause = ROUGH if is_rough else "" if side else NO_SIDE
    amplitude = average.amplitude(float(np.mean([look.power for look in looks.values()])))
    return Detection(
        candidates[0],
        error + (0 if side else 2 * offset / Z95),
        amplitude,
        _LEVEL_ERROR * amplitude,
        ambiguous=bool(cause),
        candidates=candidates,
        records=tuple(looks),
        width=average.width,
        ifs=(0.0,) * len(looks),
        if_uncertainty=error,
        cause=cause,
    )


def wide_emitters(records: Sequence[ReducedRecord], tones: Sequence[Detection]) -> list[Detection]:
    """Return those in some records, beside the narrow `tones`.

    Only records with the first one's deviation, and nearly its centre, are pooled with it.
    """
    shown = [(n, r) for n, r in enumerate(records) if isinstance(r, Observation) and r.is_filled]
    found = []
    while shown:
        first = shown[0][1]
        sweep, response = Sweep(first.comb), Response(first.path)
        timer = NarrowTiming(sweep, response, first.prior.max_deviation_error)
        alike = [
            (number, record)
            for number, record in shown
            if record.comb.deviation == sweep.deviation
            and abs(record.center - first.center) < 2 * sweep.rate
        ]
        shown = [pair for pair in shown if pair not in alike]
        averages: dict[WideAverage, dict[int, WideEmitter]] = {}
        for number, record in alike:
            assert record.continuum
            least = FAINT * np.sum(squared(record.sets.values)) / len(record.steps)
            for look in find_wide(record.continuum, response):
                offset = float(sweep.offset_at(look.theta))
                near = (
                    one
                    for one, looks in averages.items()
                    if number not in looks
                    and (
                        abs(one.offset - offset) < GATE * sweep.deviation
                        or not sweep.has_two_pulses
                    )
                )
                if look.power > least:
                    average = next(near, None) or WideAverage(sweep)
                    average.add(look, _highest_at(record, number, tones, timer, sweep))
                    averages.setdefault(average, {})[number] = look
        found += [_detection(*pair, first, timer) for pair in averages.items()]
    return found
