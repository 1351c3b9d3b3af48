# SPDX-License-Identifier: GPL-3.0-or-later
"""Emitters from families, with nothing known of where they are."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .arrays import Flags, Reals, probabilities
from .families import Families
from .folded import Folded
from .matching import Matching
from .placement import Placement
from .products import set_aside
from .results import POOR_FIT, SURE, Detection, Findings, lo_amplitude, pooled
from .spectrum import LOBE_BINS
from .trace import Trace, TracePlacement

# The support from which a family counts as the same emitter.
_MATCHED = 3


@dataclass(frozen=True)
class _Emitter:
    candidates: Reals
    """The likeliest first."""
    families: dict[int, int]
    """Its family in each record that shows it."""


def _candidates(matching: Matching, record: int, family: int, taken: list[Flags]) -> Reals:
    """Return the frequencies that a family may have, the likeliest under the best flips first."""
    listing = matching.listings[record]
    rows = listing.rows(family)
    chances = [
        probabilities(listing.scores[rows] + matching.backing(record, flips, rows, taken))
        for flips in matching.flips
    ]
    by_flip = np.zeros((2, len(chances[0])))
    for flips, weight, chance in zip(matching.flips, matching.chances, chances, strict=True):
        by_flip[flips[record]] += weight * chance
    every = np.concatenate([listing.frequencies(flip)[rows] for flip in (0, 1)])
    frequencies, same = np.unique(every, return_inverse=True)
    total = np.bincount(same, by_flip.ravel())
    first = same[matching.flips[0][record] * by_flip.shape[1] + np.argmax(chances[0])]
    if total[first] >= SURE:
        return np.asarray(frequencies[[first]])
    order = np.argsort(-total)
    order = order[: np.searchsorted(np.cumsum(total[order]), 1 - (1 - SURE) / 10) + 1]
    return np.asarray(frequencies[[first, *order[order != first]]])


def _emitters(matching: Matching) -> list[_Emitter]:
    """Let the best supported families claim their counterparts in the other records."""
    listings, flips = matching.listings, matching.flips[0]
    seeds = []
    for r, listing in enumerate(listings):
        tops = np.maximum.reduceat(listing.scores + matching.backing(r, flips), listing.starts[:-1])
        seeds += [(listing.placement.blended[i], -top, r, i) for i, top in enumerate(tops)]
    explained = [np.zeros(len(listing.residues), bool) for listing in listings]
    taken = [flags.copy() for flags in explained]
    emitters = []
    for _, _, record, family in sorted(seeds):
        if explained[record][family]:
            continue
        listing = listings[record]
        candidates = _candidates(matching, record, family, taken)
        rows = listing.rows(family)
        row = rows.start + np.argmin(
            np.abs(listing.frequencies(flips[record])[rows] - candidates[0])
        )
        families = {record: family}
        for s, support in matching.supports(record, flips).items():
            if support.scores[row] > _MATCHED and not taken[s][support.families[row]]:
                families[s] = int(support.families[row])
        for s, other in enumerate(listings):
            if s in families:
                explained[s][families[s]] = True
                taken[s][families[s]] = not other.placement.blended[families[s]]
            elif len(families) > 1:  # here it may be part of a blend, which is then no emitter
                (near,), _, _, (move,) = other.locate(candidates[:1], flips[s])
                if abs(move) < _reach(other.placement, near):
                    explained[s][near] = True
        emitters.append(_Emitter(candidates, families))
    return emitters


def _reach(placement: Placement, family: int) -> float:
    """Return how near to a family an emitter is not resolved from it."""
    lobe = LOBE_BINS * placement.observation.bin
    return float(lobe + placement.families.widths[family] / 2)


def _measure(matching: Matching, emitters: list[_Emitter]) -> list[list[tuple[float, ...]]]:
    """Return each emitter's frequency, amplitude and their variances, in each of its records."""
    measured: list[list[tuple[float, ...]]] = [[] for _ in emitters]
    frequencies = np.array([emitter.candidates[0] for emitter in emitters])
    certain = np.array([len(emitter.families) > 1 for emitter in emitters])
    for r, listing in enumerate(matching.listings):
        placement = listing.placement
        families, sides, lines, moves = listing.locate(frequencies, matching.flips[0][r])
        for e, emitter in enumerate(emitters):
            if (family := emitter.families.get(r)) is None:
                continue
            near = (families == family) & (np.abs(moves) < _reach(placement, family)) & certain
            sharers = [e, *(other for other in np.flatnonzero(near) if other != e)]
            amplitudes, variances = placement.amplitudes(family, sides[sharers], lines[sharers])
            doubt = listing.variance(np.array(family), lines[e])
            apart = np.abs(np.abs(moves[sharers]) - abs(moves[e])).max()
            if apart > 0.1 * placement.observation.bin or placement.blended[family]:
                doubt, variances = doubt + apart**2, variances + (0.1 * amplitudes) ** 2
            lo = lo_amplitude(placement.observation.setup, frequencies[e])
            measured[e].append(
                (frequencies[e] + moves[e], float(doubt), amplitudes[0] / lo, variances[0] / lo**2)
            )
    return measured


def _matched(placements: list[Placement], clocks: list[str]) -> Matching:
    """Match in the first clock, unless the records agree clearly better in another."""
    first, *others = (Matching(placements, clock) for clock in clocks)
    return next((other for other in others if other.evidence > first.evidence + 5), first)


def sense_blindly(
    observations: Sequence[Folded], families: list[Families], clocks: list[str]
) -> Findings:
    """Find the emitters behind some of each record's families, in one of the given clocks."""
    placements = {
        r: (TracePlacement if isinstance(observation, Trace) else Placement)(
            observation, families[r]
        )
        for r, observation in enumerate(observations)
        if len(families[r])
    }
    aside = {r: set_aside(placement) for r, placement in placements.items()}
    numbers = [r for r, placement in placements.items() if len(placement.families)]
    used = [placements[r] for r in numbers]
    if not used:
        return Findings([], {}, aside, clocks[0])
    matching = _matched(used, clocks)
    for r, placement in enumerate(used):
        placement.refine(matching.alive(r))
    matching = Matching(used, matching.clock)
    fits = {
        r: (placement.cells, placement.phase + np.pi * flip)
        for r, placement, flip in zip(numbers, used, matching.flips[0], strict=True)
    }
    return Findings(_detections(matching, numbers), fits, aside, matching.clock)


def _detections(matching: Matching, numbers: list[int]) -> list[Detection]:
    emitters, found = _emitters(matching), []
    for emitter, measured in zip(emitters, _measure(matching, emitters), strict=True):
        columns = np.transpose(measured)
        frequency, frequency_uncertainty = pooled(columns[0], columns[1])
        placements = {r: matching.listings[r].placement for r in emitter.families}
        crowded = all(placement.observation.crowded for placement in placements.values())
        # Signatures that do not fit cannot be trusted to tell aliases apart. Three residues can.
        unfit = len(placements) < 3 and any(p.cells.misfit > POOR_FIT for p in placements.values())
        found.append(
            Detection(
                frequency,
                frequency_uncertainty,
                *pooled(columns[2], columns[3]),
                ambiguous=len(emitter.candidates) > 1 or crowded or unfit,
                candidates=(frequency, *emitter.candidates[1:].tolist()),
                records=tuple(sorted(numbers[r] for r in emitter.families)),
                width=float(
                    max(p.families.widths[emitter.families[r]] for r, p in placements.items())
                ),
            )
        )
    return found
