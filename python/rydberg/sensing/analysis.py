# SPDX-License-Identifier: GPL-3.0-or-later
"""`sense`: records and their setups to a Sensing, with the checks on the solvers' result."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..common.arrays import Z95
from ..common.errors import RydbergError, warn
from ..common.units import hertz
from ..setups.files import SetupSource, load_setup
from .advice import next_setting
from .measure.observation import Observation
from .measure.reduced import ReducedRecord, shifted
from .record_fit import RecordFit, RecordView
from .results import Sensing
from .solve.blind import sense_blindly
from .solve.candidates import outermost
from .solve.detection import DISAGREE, NO_FIT, POOR_FIT, UNPLACEABLE, Detection
from .solve.findings import CLOCK_LIMIT, Findings, can_tell_clocks_apart, clocks
from .solve.grid import sense_on_grid
from .wide_emitters import wide_emitters

# The error of the deviation that is searched if the setup's limit gives a poor result. It is three
# times the 3.5 % to which generators are specified.
_WIDE_ERROR = 0.1
_COLUMNS = 2000
# The rest are empirical. They trade needless warnings and doubts against wrong tones called sure.
# From this misfit on, not even the timing means much.
_HOPELESS = 0.3
# A comb fit with a misfit under the first counts for a deviation, and under the second proves it.
_GOOD_FIT, _PROOF = 0.01, 0.003
# So many intermodulation products, and this share of a record's sets, show that it is overdriven.
_MANY_PRODUCTS, _PRODUCT_SHARE = 10, 1 / 4
# A tone whose amplitude is so many standard deviations should be in every record.
_STRONG = 5
# So many records should place nearly every emitter, or leave only its side open. They disagree if
# this share of the strong tones, and at least _SEVERAL, are not.
_ENOUGH_RECORDS, _UNPLACED_SHARE = 4, 2 / 3
# Fewer tones, or records, may agree or fail by chance.
_SEVERAL = 3


def _record_fit(record: ReducedRecord, number: int, findings: Findings) -> RecordFit:
    """Sum up a record, and warn of what makes its results doubtful."""
    name, stated = record.name, record.comb.deviation
    rate = float(record.rate) if stated else record.setup.fmlo.stated_rate or 0.0
    if record.crowded and not record.prior.grid:
        warn(
            f"{name}: its emitters run into each other, so it is too short or too crowded to "
            "resolve them; record for longer, or raise fmlo.rate"
        )
    if abs(record.rate_error) > CLOCK_LIMIT:
        warn(
            f"{name}: its rate is {rate:.2f} Hz, {record.rate_error * 1e6:+.0f} ppm from the "
            f"setup's; frequencies take the {findings.clock}'s clock to be right"
        )
    lines = sorted([*record.set_aside, *findings.set_aside.get(number, [])])
    aside = tuple({"frequency": f, "kind": kind} for f, kind in lines)
    products = sum(kind == "intermodulation" for _, kind in lines)
    if products >= max(_MANY_PRODUCTS, _PRODUCT_SHARE * len(record.sets)) and stated:
        warn(
            f"{name}: {products} of its lines are intermodulation, so the receiver looks "
            "overdriven or clipped; amplitudes may be low, and weak tones false"
        )
    if (fit := findings.fits.get(number)) is None:
        return RecordFit(rate, None, None, None, None, aside)
    if fit.misfit > POOR_FIT:
        warn(
            f"{name}: its signatures are {100 * fit.misfit:.0f} % from the model; check "
            "fmlo.sweep, fmlo.rate and fmlo.deviation, or give sense.grid if emitters share IFs"
        )
    deviation = uncertainty = first = None
    if fit.deviation:
        unit = stated * float(record.true_rate(findings.clock)) / record.stated_rate
        deviation, uncertainty = fit.deviation[0] * unit, fit.deviation[1] * unit
        if (
            abs(deviation - stated)
            > record.prior.max_deviation_error * stated + rate / 4 + 3 * uncertainty
        ):
            found = hertz(deviation, 5 if fit.is_exact else 3)
            warn(f"{name}: its deviation is {found}, not the setup's {hertz(stated)}")
    if isinstance(record, Observation) and fit.phase is not None:  # a trace has no phase
        first = math.remainder(fit.phase - record.phase_advance(), 2 * math.pi)
    model = "comb" if fit.is_exact else "timing"
    return RecordFit(rate, deviation, uncertainty, first, fit.misfit, aside, model)


def _solve(records: Sequence[ReducedRecord]) -> Findings:
    waveforms = [o for o in records if isinstance(o, Observation)]
    has_grid = len(waveforms) == len(records) and any(o.prior.grid for o in waveforms)
    possible = clocks(records) if can_tell_clocks_apart(records) else clocks(records)[:1]
    return (has_grid and sense_on_grid(waveforms)) or sense_blindly(records, possible)


def _merit(findings: Findings) -> int:
    """Count how often a further record shows a placed tone, and the records that fit exactly."""
    shown = sum(len(tone.records) - 1 for tone in findings.tones if len(tone.candidates) <= 2)
    good_fits = sum(fit.is_exact and fit.misfit < _GOOD_FIT for fit in findings.fits.values())
    return shown + 2 * good_fits


def _solve_widely(records: Sequence[ReducedRecord]) -> Findings:
    """Solve, and if the result is poor, try again with deviations that the setups rule out.

    A wrong deviation can be made up for by wrong comb lines, and leave only a small misfit.
    """
    findings = _solve(records)
    tones, fits = findings.tones, findings.fits.values()
    if len(records) > 1:
        suspect = 2 * sum(len(tone.candidates) > 2 for tone in tones) > len(tones)
    else:  # one record shows a wrong deviation only by the comb fit, which takes a good bench
        is_good = not findings.learnt_response and sum(not tone.width for tone in tones) >= _SEVERAL
        suspect = is_good and not all(fit.is_exact and fit.misfit < _PROOF for fit in fits)
    if not suspect or not fits or all(o.prior.max_deviation_error >= _WIDE_ERROR for o in records):
        return findings
    change = {"sense.max_deviation_error": _WIDE_ERROR}
    wider = _solve([o.changed(change) for o in records])
    is_closer = all(fit.is_exact for fit in wider.fits.values()) and 2 * max(
        (fit.misfit for fit in wider.fits.values()), default=1
    ) < max(fit.misfit * fit.is_exact for fit in fits)
    return wider if _merit(wider) > _merit(findings) + 1 or is_closer else findings


def _doubted(
    tones: list[Detection], is_doubtful: Callable[[Detection], bool], cause: str
) -> list[Detection]:
    return [replace(t, ambiguous=True, cause=cause) if is_doubtful(t) else t for t in tones]


def _checked(findings: Findings, records: int) -> list[Detection]:
    """Make tones ambiguous whose records fit no model, or disagree with each other."""
    unfit = {r for r, fit in findings.fits.items() if fit.misfit > _HOPELESS}
    tones = _doubted(findings.tones, lambda t: bool(unfit & {*t.records}), NO_FIT)
    strong = [tone for tone in tones if tone.amplitude > _STRONG * tone.amplitude_uncertainty]
    lonely = sum(2 * len(tone.records) <= records + 1 and tone.ambiguous for tone in strong)
    unplaced = sum(len(tone.candidates) > 2 for tone in strong)
    too_many = max(_SEVERAL, _UNPLACED_SHARE * len(strong))
    is_lost = records >= _ENOUGH_RECORDS and unplaced >= too_many
    if not is_lost and (records == 1 or lonely < max(2, len(strong) / 2)):
        return tones
    warn(
        "the records agree on few of their emitters; if those were on throughout, check each "
        "setup's fmlo.center, rate, deviation and sweep, or raise sense.drift to over 1 kHz"
    )
    return _doubted(tones, lambda t: is_lost or len(t.records) < max(records, _SEVERAL), DISAGREE)


def _spanning(tone: Detection, records: Sequence[ReducedRecord]) -> Detection:
    """Widen the 95 % interval of an ambiguous tone to span all its candidates."""
    if tone.cause in UNPLACEABLE:  # nothing but its IF is known
        record = records[tone.records[0]]
        lines = np.arange(-outermost(record), outermost(record) + 1) * record.stated_rate
        residue = tone.ifs[0] * record.stated_rate / record.rate
        every = record.center + np.add.outer(lines, [-residue, residue]).ravel()
        others = np.delete(every, np.argmin(np.abs(every - tone.frequency)))
        tone = replace(tone, candidates=(tone.frequency, *others.tolist()))
    furthest = max(abs(candidate - tone.frequency) for candidate in tone.candidates)
    return replace(tone, frequency_uncertainty=tone.frequency_uncertainty + furthest / Z95)


def _view(record: ReducedRecord) -> RecordView:
    deviation = record.comb.deviation
    highest = record.sets.residues + record.sets.widths
    top = 4 * record.rate if deviation else 1.5 * highest.max(initial=0) or record.rate / 2
    rate = record.stated_rate if deviation else 0
    return RecordView(record.name, record.center, deviation, rate, *record.picture(top, _COLUMNS))


def analyse(records: Sequence[ReducedRecord]) -> Sensing:
    """Return what the records show together."""
    given = records
    records = [o.under(shifted(o.setup, o.prior.carrier_shift)) for o in given]
    findings = _solve_widely(records)
    tones = [_spanning(tone, records) for tone in _checked(findings, len(records))]
    tones.sort(key=lambda tone: tone.frequency)
    if any(tone.ambiguous for tone in tones) and not all(
        isinstance(o, Observation) for o in records
    ):
        warn(
            "a trace has magnitudes and no phases, which leaves undecided an emitter's side of the "
            "centre, and which of several on one IF it is; add a trace with another centre, or "
            "record samples"
        )
    fits = tuple(_record_fit(o, r, findings) for r, o in enumerate(records))
    has_spurs = all(any(line["kind"] == "spur" for line in fit.set_aside) for fit in fits)
    if has_spurs and not tones and len(records) > 1:
        warn("the records have lines, but none with replicas; check that the LO's FM was on")
    if advice := next_setting(tones, records):
        advice["center"] -= given[0].prior.carrier_shift
    tones = sorted(tones + wide_emitters(records, tones), key=lambda tone: tone.frequency)
    sensing = Sensing(tuple(tones), fits, findings.clock, advice, findings.learnt_response)
    return sensing._viewing(tuple(map(_view, records)))


def observe(records: Any, setups: Any) -> list[Observation]:
    """Check and reduce one record or several, which have no names but their numbers."""
    if not isinstance(records, list | tuple):
        records = np.squeeze(records) if np.ndim(records) > 1 else np.asarray(records)
        if not records.ndim:
            raise RydbergError(
                "give an array of samples, or a list of them; open_record(path).read() gives a "
                "file's"
            )
    if len(records) and np.isscalar(records[0]):
        records = [records]
    if not isinstance(setups, list | tuple):
        setups = [setups] * len(records)
    if len(records) != len(setups) or not setups:
        raise RydbergError(
            f"there are {len(setups)} setups for {len(records)} records; give a list of records, "
            "and a list with a setup for each"
        )
    return [
        Observation(f"record {number}", samples, load_setup(setup))
        for number, (samples, setup) in enumerate(zip(records, setups, strict=True), 1)
    ]


def sense(
    records: ArrayLike | Sequence[ArrayLike], setups: SetupSource | Sequence[SetupSource]
) -> Sensing:
    """Find the emitters in one or more photodetector records.

    One record gives each emitter's IF. Its comb line, and its side of the centre, take further
    records at other rates and centres. The setups need state only the FMLO's settings.

    Args:
        records: An array of real samples at its setup's sample rate, or a list of such arrays. They
            may differ in rate, centre and length. Only the first 2**24 samples of each are used.
        setups: A `Setup`, a dictionary, a file or a preset's name. Give one for all records, or a
            list with one for each.

    Returns:
        A `Sensing`, whose ``tones`` are the emitters.

    Raises:
        RydbergError: If a record is too short, is clipped, or is at odds with its setup's rate.

    Example:
        A tone at 5.00005 GHz, under a single-tone LO at two centres:

        >>> time, random = np.arange(4000) / 1e6, np.random.default_rng(0)
        >>> records, setups = [], []
        >>> for center in (5e9, 5.00002e9):
        ...     beat = 0.02 * np.cos(2 * np.pi * (5.00005e9 - center) * time)
        ...     records.append(1 + beat + random.normal(0, 1e-4, len(time)))
        ...     fmlo = {"center": center, "deviation": 0}
        ...     setups.append({"fmlo": fmlo, "detector": {"sample_rate": 1e6}})
        >>> (tone,) = rydberg.sense(records, setups).tones
        >>> round(tone.frequency), tone.ambiguous
        (5000050000, False)
    """
    return analyse(observe(records, setups))
