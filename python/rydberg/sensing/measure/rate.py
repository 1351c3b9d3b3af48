# SPDX-License-Identifier: GPL-3.0-or-later
"""The FMLO's rate in the recorder's clock, from the spacing of a record's lines."""

import numpy as np

from ...common.arrays import Flags, Integers, Reals, distances, peak_offset
from ...common.errors import RydbergError, warn
from ...common.units import hertz
from .artefacts import HIGHEST_HUM
from .replica_sets import residue_of
from .spectrum import LOBE_BINS, Spectrum

# A record whose rate is further than this ratio from the setup's is refused.
MAX_RATE_ERROR = 1e-3
# So many of the strongest lines vote, in pairs, for these multiples of a rate.
_LINES = 120
_MULTIPLES = np.arange(1, 9)
# Three bins from a line its main lobe is 27 dB down. A peak that falls by under 6 dB is a hump.
_SHARP = 4
# The rest guard against refusing a good record, whose emitters may have even spacings of their own.
# They are empirical: stricter ones let more wrong rates pass.
# So many of the strongest lines are asked for a partner.
_ASKED = 40
# A rate is in doubt if it pairs under the first share of them, and proven if over the second.
_FEW_PAIRED, _ALL_PAIRED = 0.7, 0.9
# Another rate needs so many votes, and so many times those of the stated one.
_FEWEST_VOTES, _LEAD = 6, 3
# A fraction of the rate is suspected only on so many lines off its multiples. Empirical.
_FEWEST_UNEXPLAINED = 6
# Peaks within so many tolerances, of half a bin each, are one line with phase noise.
_ONE_LINE = 60
# Other rates are sought within this factor of the stated one, and parts of it from so many lines
# on.
_SEARCHED, _FEWEST_LINES = 10, 8
# The true rate is n times this one if the votes at every nth multiple are so many times the others,
# and so many more.
_MULTIPLE_LEAD, _MULTIPLE_VOTES = 20, 10


def _strong_lines(spectrum: Spectrum) -> Reals:
    """Return the frequencies of the lines, from the one that stands highest above the floor."""
    power = spectrum.power
    coarse = np.arange(0, len(power), 64)
    floor = np.repeat(spectrum.floor(coarse * spectrum.step), 64)[: len(power)]
    # Noise passes ln(n) + 2 times its mean at one of n points with a probability of exp(-2).
    places = np.flatnonzero(power[:-1] > (np.log(len(power)) + 2) * floor[:-1])
    places = places[places * spectrum.step > LOBE_BINS * spectrum.bin]
    heights = power[places]
    places = places[(heights >= power[places - 1]) & (heights > power[places + 1])]
    # The top of a broad hump has no exact place.
    side = round(3 * spectrum.bin / spectrum.step)
    beside = np.maximum(power[places - side], power[np.minimum(places + side, len(power) - 1)])
    places = places[power[places] > _SHARP * beside]
    places = places[np.argsort(floor[places] / power[places])]
    # The main lobe is close to a Gaussian, so a parabola through its logarithm finds the top.
    offsets = peak_offset(*(np.log(power[places + side] + 1e-300) for side in (-1, 0, 1)))
    return np.asarray((places + offsets) * spectrum.step)


def _votes(gaps: Reals, rates: Reals, tolerance: float) -> Integers:
    """Count the gaps at each multiple of each rate."""
    at = np.outer(rates, _MULTIPLES)
    return np.asarray(np.searchsorted(gaps, at + tolerance) - np.searchsorted(gaps, at - tolerance))


def _at_odds(found: float, stated: float) -> RydbergError:
    return RydbergError(
        f"its lines repeat every {hertz(found, 5)}, which is at odds with the setup's rate of "
        f"{hertz(stated)}; correct fmlo.rate or the sample rate"
    )


def _has(lines: Reals, wanted: Reals, tolerance: float) -> Flags:
    """Tell at which of the wanted frequencies there is a line."""
    return distances(np.append(lines, -1), np.abs(wanted)) <= tolerance


def _paired(lines: Reals, gaps: Reals, tolerance: float) -> float:
    """Return the share of the strongest lines that have a partner at any of some gaps."""
    partners = lines[:_ASKED, None] + np.append(gaps, -gaps)
    is_other = np.abs(np.abs(partners) - lines[:_ASKED, None]) > tolerance
    return float((_has(lines, partners, tolerance) & is_other).any(axis=1).mean())


def _gaps(lines: Reals) -> Reals:
    """Return the sorted sums and differences of the strongest lines, and the lines themselves."""
    lines = np.append(lines[:_LINES], 0)
    first, second = np.triu_indices(len(lines), 1)
    sums = (lines[first] + lines[second])[second < len(lines) - 1]
    return np.sort(np.append(np.abs(lines[first] - lines[second]), sums))


def _best(gaps: Reals, rates: Reals, stated: float, tolerance: float) -> tuple[float, int]:
    """Return the rate with the most votes, and their number."""
    if not len(rates):
        return stated, 0
    counts = _votes(gaps, rates, tolerance).sum(axis=1)
    tied = rates[counts == counts.max()]
    return float(tied[np.argmin(np.abs(tied - stated))]), int(counts.max())


def _check(lines: Reals, rate: float, stated: float, tolerance: float, name: str) -> None:
    """Refuse a record whose lines clearly fit another rate, or a multiple or a part of this one."""
    # Phase noise gives a line several peaks, whose sums would all vote alike.
    near = np.abs(lines[:_LINES, None] - lines[:_LINES]) < _ONE_LINE * tolerance
    lines = np.delete(lines, np.flatnonzero(np.tril(near, -1).any(axis=1)))
    gaps, two = _gaps(lines), np.array([1, 2])
    support = int(_votes(gaps, np.array([rate]), tolerance).sum())
    has_comb = _has(lines, rate * two, 2 * tolerance)
    if not has_comb[0] and _paired(lines, rate * two, 2 * tolerance) < _FEW_PAIRED:
        others = np.append(gaps, gaps / 2)
        other, votes = _best(
            gaps,
            others[(others > stated / _SEARCHED) & (others < stated * _SEARCHED)],
            stated,
            tolerance,
        )
        by_multiple = _votes(gaps, np.array([other]), tolerance)[0]
        if votes >= max(_FEWEST_VOTES, _LEAD * support) and np.count_nonzero(by_multiple) > 1:
            # Half the true rate has as many votes, all at even multiples.
            raise _at_odds(
                other * (np.gcd.reduce(_MULTIPLES[by_multiple > 1], initial=0) or 1), stated
            )
    # A multiple of the true rate pairs the lines too, but leaves a comb line unexplained.
    for part in rate / np.array([2, 4]) if len(lines) >= _FEWEST_LINES else ():
        plain = lines[residue_of(2 * lines, part) > 4 * tolerance]
        gap = np.array([part])
        if (
            len(plain) >= _FEWEST_UNEXPLAINED
            and _paired(plain[: 4 * _ASKED], gap, 2 * tolerance) > _ALL_PAIRED
        ):
            if _has(lines[:3], gap, 2 * tolerance)[0]:
                raise _at_odds(part, stated)
            if not has_comb.any():
                warn(f"{name}: its lines also repeat every {hertz(part, 5)}; check fmlo.rate")
    # The true rate over n pairs them as well, but gets its votes only at every nth multiple.
    times = round(lines[0] / rate)
    between = _votes(gaps, np.array([rate]), tolerance)[0, _MULTIPLES % max(times, 1) > 0].sum()
    is_multiple = times > 1 and abs(lines[0] - times * rate) < tolerance
    if is_multiple and support > _MULTIPLE_LEAD * between + _MULTIPLE_VOTES:
        raise _at_odds(lines[0], stated)


def find_rate(spectrum: Spectrum, stated: float, name: str) -> float:
    """Return the rate to a fraction of a bin, or the stated one if too few lines show it.

    Any two replicas of an emitter, and any two comb lines, have a sum or a difference that is a
    multiple of the rate.
    """
    lines, tolerance = _strong_lines(spectrum), spectrum.bin / 2
    lines = lines[lines > min(HIGHEST_HUM, stated / 100)]  # hum has spacings of its own
    if not len(lines):
        return stated
    gaps = _gaps(lines)
    rates = np.outer(gaps, 1 / _MULTIPLES).ravel()
    rates = rates[np.abs(rates / stated - 1) <= MAX_RATE_ERROR]
    # A replica so near the rate would have its mirror beside it, so a lone one is the comb's.
    near = lines[np.abs(lines / stated - 1) < 3 * MAX_RATE_ERROR]
    if len(near) == 1 and near[0] == lines[0]:
        rates = rates[np.abs(rates - near[0]) < tolerance]
    rate, support = _best(gaps, rates, stated, tolerance)
    _check(lines, rate, stated, tolerance, name)
    if not support:
        return stated
    multiple = np.rint(gaps / rate)
    agree = (np.abs(gaps - multiple * rate) <= tolerance) & (multiple > 0)
    return float(gaps[agree] @ multiple[agree] / (multiple[agree] @ multiple[agree]))
