# SPDX-License-Identifier: GPL-3.0-or-later
"""Which comb line an emitter is on, from its residues under the last steps' settings.

A sighting leaves some ten thousand frequencies open. Each of them predicts a residue in every other
step, and is the likelier for an unexplained sighting there that is like this one.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..common.arrays import Reals
from .steps import Sighting, Step

# The odds that a frequency needs: against all others together, and against chance. For the second
# only residues count, since a hopper is like itself at every hop.
_SURE_ODDS, _CHANCE_ODDS = 2e3, 1e4
_FEWEST_SETTINGS = 3
# A frequency that some settings do not agree with is checked against so many times the band.
_FURTHER = 3
# The chance that an emitter was off in an earlier step, or hidden
_ABSENT = 0.3
# The same for a step between two sightings, in which nothing hid it
_CONTRARY = 0.05
# An emitter drifts by about this many Hz/s.
DRIFT = 100
# With long dwells, only so many seconds of that are allowed for.
_LONGEST_DRIFT = 0.6
# This share of the residues' errors is so many times as large as stated.
_OUTLYING, _OUTLIER_SCALE = 0.1, 5
# Sightings less alike than this are of different emitters. Only the best few of a step are tried.
LEAST_LIKENESS, _MOST_PARTNERS = 0.3, 6
# After so many failures, an emitter is tried again only in one step of so many.
_PERSISTENCE, _RETRY = 8, 3
# The pulse timing hardly ever favours a frequency by more than this.
_MOST_TIMING_ODDS = 25


@dataclass(frozen=True)
class _Partner:
    """An earlier sighting that may be of the same emitter."""

    seen: Sighting
    error: float
    """The standard deviation of the difference of their frequencies."""
    likeness: float

    @property
    def peak(self) -> float:
        """The most that `density` can be."""
        return self.seen.step.rate / 2 / (self.error * math.sqrt(2 * math.pi))

    def density(self, distance: Reals | float) -> Reals:
        """Return the density of a residue at a distance from this one, over that of chance."""
        squares = np.square(distance) / (-2 * self.error**2)
        wide = _OUTLYING / _OUTLIER_SCALE * np.exp(squares / _OUTLIER_SCALE**2)
        return np.asarray(self.peak * ((1 - _OUTLYING) * np.exp(squares) + wide))


def _partners(seed: Sighting, step: Step) -> list[_Partner]:
    drift = DRIFT * min(seed.stop - step.begin, _LONGEST_DRIFT)
    found = [
        _Partner(seen, math.hypot(seen.uncertainty, seed.uncertainty, drift), likeness)
        for seen in step.unexplained()
        if (likeness := seen.likeness(seed.level, seed.width)) > LEAST_LIKENESS
    ]
    return sorted(found, key=lambda partner: -partner.likeness)


def _support(seed: Sighting, partners: list[_Partner], residues: Reals) -> Reals:
    """Return how much likelier a step's sightings are under each frequency than by chance."""
    tried = partners[:_MOST_PARTNERS]
    weights = [
        p.likeness * (seed.likelihood @ p.seen.likelihood) / len(seed.likelihood) for p in tried
    ]
    crowd = len(partners) / len(tried)
    support = np.zeros(len(residues))
    for partner, weight in zip(tried, weights, strict=True):
        distances = np.abs(residues - partner.seen.residue)
        (near,) = np.nonzero(distances < 3 * _OUTLIER_SCALE * partner.error)
        rivals = crowd * sum(weights) - weight
        support[near] += weight / (1 + rivals) * partner.density(distances[near])
    return support


def _odds_against_chance(
    frequency: float, seed: Sighting, by_step: list[list[_Partner]]
) -> tuple[float, int]:
    """Return the odds of a frequency against chance, and the other settings that agree with it."""
    ratios: dict[int, list[float]] = {}
    contrary = set()
    for partners in by_step:
        step = partners[0].seen.step
        residue = abs(step.residue_of(frequency))
        density = max(float(p.density(residue - p.seen.residue)) for p in partners) / len(partners)
        if density > 1:
            ratios.setdefault(step.setting, []).append(_ABSENT + (1 - _ABSENT) * density)
        elif ratios and not step.hides(residue, seed.level, seed.width):
            contrary.add(step.setting)
    others = [found for setting, found in ratios.items() if setting != seed.step.setting]
    if contrary:  # it may hop in step with the cycle, which repeats a chance agreement too
        return math.prod(map(max, others)) * _CONTRARY ** len(contrary), len(others)
    return math.prod(map(math.prod, ratios.values())), len(others)


def _candidates(seed: Sighting, center: float, last: int) -> Reals:
    """Return the offsets that have a sighting's residue, up to the comb's line `last`."""
    lines = seed.step.center - center + np.arange(-last, last + 1) * seed.step.rate
    return np.concatenate([lines - seed.residue, lines + seed.residue])


def _likelihoods(
    seed: Sighting, by_step: list[list[_Partner]], center: float, offsets: Reals
) -> Reals:
    """Steps with one setting repeat any chance agreement, so only the best of them counts."""
    supports: dict[int, Reals] = {}
    residues: dict[int, Reals] = {}
    for partners in by_step:
        other = partners[0].seen.step
        if other.setting == seed.step.setting:
            continue
        if other.setting not in residues:
            periods = (offsets - (other.center - center)) / other.rate
            residues[other.setting] = np.abs(periods - np.rint(periods)) * other.rate
        support = _support(seed, partners, residues[other.setting])
        supports[other.setting] = np.maximum(support, supports.get(other.setting, 0))
    return np.asarray(math.prod(_ABSENT + (1 - _ABSENT) * one for one in supports.values()))


def place(
    seed: Sighting, earlier: Sequence[Step], center: float, edge: float, settings: int
) -> float | None:
    """Return a sighting's radio frequency, if the earlier steps make that sure.

    The comb reaches `edge` to each side of `center`, and has so many settings.
    """
    step, others = seed.step, min(_FEWEST_SETTINGS, settings) - 1
    by_step = [found for one in earlier if one.is_clear and (found := _partners(seed, one))]
    if (
        len(by_step) <= others
        or len({found[0].seen.step.setting for found in by_step} - {step.setting}) < others
    ):
        return None
    last = int(edge / step.rate)
    # These save the time of a search that cannot succeed, or that has failed again and again.
    seed.failures = by_step[-1][0].seen.failures + 1
    if seed.failures > _PERSISTENCE and step.number % _RETRY:
        return None
    most = (
        math.prod(max((1 - _ABSENT) * found[0].peak, 1) for found in by_step)
        * _MOST_TIMING_ODDS
        / (4 * last)
    )
    if most < _CHANCE_ODDS:
        return None
    offsets = _candidates(seed, center, last)
    cells = len(seed.likelihood)
    prior = seed.likelihood[np.minimum((np.abs(offsets) * (cells / edge)).astype(int), cells - 1)]

    likelihoods = _likelihoods(seed, by_step, center, offsets)
    posterior = prior * likelihoods

    # A residue near 0 or half the rate gives two frequencies that are one within their error.
    best = int(posterior.argmax())
    is_same = np.abs(offsets - offsets[best]) < 3 * seed.uncertainty
    if posterior[is_same].sum() < _SURE_ODDS * posterior[~is_same].sum():
        return None
    frequency = center + float(offsets[best])
    odds, agreeing = _odds_against_chance(frequency, seed, by_step)
    if odds * prior[best] / prior.sum() < _CHANCE_ODDS or agreeing < others:
        return None
    if agreeing < len({found[0].seen.step.setting for found in by_step} - {step.setting}):
        # If the deviation is more than the setup says, all may agree on a frequency further out.
        further = _likelihoods(seed, by_step, center, _candidates(seed, center, _FURTHER * last))
        return frequency if further.max() < _SURE_ODDS * likelihoods[best] else None
    return frequency
