# SPDX-License-Identifier: GPL-3.0-or-later
"""Which candidates the records agree on.

A candidate of one family gains support from each other record that has a family at the residue it
predicts, with a signature that fits it. Scores are logarithms of likelihoods.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from .arrays import Flags, Integers, Reals, log_sum, nearest, probabilities
from .placement import Placement
from .signatures import FORGOTTEN, candidates_of

# The odds that an emitter of one record is in another too, and the share that drift in between.
_STAYING = 30
_DRIFTING = 0.1
_MOST_FLIPS = 64

Flips = tuple[int, ...]


@dataclass(frozen=True)
class Support:
    """For each candidate of one record, the nearest family of another, and what it adds."""

    families: Integers
    scores: Reals


class Listing:
    """The candidates of one record that are worth a look, family after family."""

    def __init__(self, placement: Placement, clock: str) -> None:
        self.placement, observation = placement, placement.observation
        self.center = observation.setup.fmlo.center
        self.rate = observation.true_rate(clock)
        self.rate_uncertainty = observation.rate_uncertainty if clock == "recorder" else 0
        self.residues = placement.families.residues * (self.rate / observation.rate)
        table = placement.table.reshape(len(self.residues), -1)
        self.families, self.places = np.nonzero(table > table.max(axis=1)[:, None] - FORGOTTEN - 2)
        self.scores: Reals = table[self.families, self.places].astype(float)
        self.starts = np.searchsorted(self.families, np.arange(len(table) + 1))
        sides, columns = np.divmod(self.places, 2 * placement.last + 1)
        lines = columns - placement.last
        self._offsets = (1 - 2 * sides) * (lines * self.rate + self.residues[self.families])
        self.variances = self.variance(self.families, lines)

    def rows(self, family: int) -> slice:
        """Return where a family's candidates are."""
        return slice(self.starts[family], self.starts[family + 1])

    def frequencies(self, flip: int) -> Reals:
        """Return the candidates' radio frequencies."""
        return np.asarray(self.center + (1 - 2 * flip) * self._offsets)

    def variance(self, families: Integers, lines: Integers) -> Reals:
        """Return the variance of candidates' frequencies."""
        from_rate = lines * self.rate_uncertainty
        return np.asarray(self.placement.families.uncertainties[families] ** 2 + from_rate**2)

    def locate(self, frequencies: Reals, flip: int) -> tuple[Integers, Integers, Integers, Reals]:
        """Return the nearest family, the side and the n of frequencies, and the move to it."""
        sides, lines, residues = candidates_of(frequencies - self.center, self.rate)
        families = nearest(self.residues, residues)
        moves = np.asarray((self.residues[families] - residues) * (1 - 2 * sides), float)
        return families, sides ^ flip, lines, moves

    def support(self, frequencies: Reals, variances: Reals, flip: int) -> Support:
        """Return what this record adds to another's candidates."""
        placement = self.placement
        families, sides, lines, moves = self.locate(frequencies, flip)
        steady = variances + self.variance(families, lines)
        drifting = steady + placement.observation.setup.sense.drift**2
        near = np.flatnonzero((moves**2 < 50 * drifting) & (np.abs(lines) <= placement.last))
        density = sum(
            share * np.exp(-(moves[near] ** 2) / (2 * spread)) / np.sqrt(2 * np.pi * spread)
            for share, spread in ((1 - _DRIFTING, steady[near]), (_DRIFTING, drifting[near]))
        )
        by_chance = len(self.residues) / (self.rate / 2)
        fits = placement.table[families[near], sides[near], lines[near] + placement.last]
        scores = np.zeros(len(frequencies))
        scores[near] = np.logaddexp(0, np.log(_STAYING * density / by_chance) + fits)
        return Support(families, scores)

    def evidence(self, scores: Reals) -> Reals:
        """Return the score of each family, over all its candidates."""
        tops = np.maximum.reduceat(scores, self.starts[:-1])
        sums = np.add.reduceat(np.exp(scores - tops[self.families]), self.starts[:-1])
        return np.asarray(np.log(sums) + tops)


class Matching:
    """All records' candidates, under each way of flipping the records that they leave open."""

    def __init__(self, placements: list[Placement], clock: str) -> None:
        self.clock = clock
        self.listings = [Listing(placement, clock) for placement in placements]
        self._supports = {
            (r, flip, s, other_flip): other.support(
                own.frequencies(flip), own.variances, other_flip
            )
            for (r, own), (s, other) in itertools.permutations(enumerate(self.listings), 2)
            for flip in own.placement.flips
            for other_flip in other.placement.flips
        }
        ways = self._likely_flips()
        totals = np.array([self._evidence(flips) for flips in ways])
        order = np.argsort(-totals, kind="stable")
        order = order[totals[order] > totals.max() - FORGOTTEN]
        self.evidence = float(totals.max())
        self.flips = [ways[i] for i in order]
        self.chances = probabilities(totals[order])

    def _likely_flips(self) -> list[Flips]:
        """Add record after record, and keep the ways that pairs of records support best."""
        paired = {
            key: self.listings[key[0]].evidence(self.listings[key[0]].scores + support.scores).sum()
            for key, support in self._supports.items()
        }
        ways: dict[Flips, float] = {(): 0.0}
        for r, listing in enumerate(self.listings):
            longer = {
                (*flips, flip): total + sum(paired[r, flip, s, f] for s, f in enumerate(flips))
                for flips, total in ways.items()
                for flip in listing.placement.flips
            }
            ways = dict(sorted(longer.items(), key=lambda way: -way[1])[:_MOST_FLIPS])
        # Ties were cut at will, so any one record's flip, and the mirror of all, stay in question.
        best = next(iter(ways))
        free = [len(listing.placement.flips) - 1 for listing in self.listings]
        changes = [*(np.eye(len(best), dtype=int) * free), free]
        return list(dict.fromkeys([*ways, *(tuple(best ^ np.array(c)) for c in changes)]))

    def supports(self, record: int, flips: Flips) -> dict[int, Support]:
        """Return what each other record adds to a record's candidates."""
        others = (s for s in range(len(flips)) if s != record)
        return {s: self._supports[record, flips[record], s, flips[s]] for s in others}

    def backing(
        self, record: int, flips: Flips, rows: slice = slice(None), taken: list[Flags] | None = None
    ) -> Reals:
        """Return the sum of the supports, but for those by families that are taken."""
        total = np.zeros(len(self.listings[record].scores[rows]))
        for s, support in self.supports(record, flips).items():
            total += support.scores[rows] * (~taken[s][support.families[rows]] if taken else 1)
        return total

    def _evidence(self, flips: Flips) -> float:
        sums = [
            listing.evidence(listing.scores + self.backing(r, flips)).sum()
            for r, listing in enumerate(self.listings)
        ]
        return float(np.mean(sums))  # an emitter counts in each record that it is in

    def alive(self, record: int) -> list[tuple[Integers, Reals]]:
        """Return each family's candidates that are in question, the best first, with backing."""
        listing = self.listings[record]
        backing = log_sum(np.array([self.backing(record, flips) for flips in self.flips]), 0)
        found = []
        for rows in map(listing.rows, range(len(listing.residues))):
            totals = listing.scores[rows] + backing[rows]
            order = np.argsort(-totals)[: np.sum(totals > totals.max() - FORGOTTEN)]
            found.append((listing.places[rows][order], backing[rows][order]))
        return found
