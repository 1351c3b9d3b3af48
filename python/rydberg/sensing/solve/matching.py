# SPDX-License-Identifier: GPL-3.0-or-later
"""Which candidates the records agree on: Bayesian data association across records.

A candidate of one set predicts a residue in each other record. A set there supports it by the odds
that the two are one emitter and not neighbours by chance, from their distance, signatures, levels
and widths. If no set is there, and nothing could hide one, the candidate becomes less likely.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from ...common.arrays import Flags, Integers, Reals, log_sum, nearest, probabilities
from ..measure.line_shapes import CORE_BINS
from ..measure.replica_sets import residue_of
from .candidates import PRUNING_DEPTH, candidates_of
from .placement import Placement

# These priors are empirical. Narrower ones place emitters from fewer records, but lose those that
# move or fade.
# How far emitters move between two records, in Hz rms, and the share that move so far. The second
# is replaced by sense.drift.
_MOVES = np.array([0, 5, 40, 200, 700])
FIRST_SHARES = np.array([0.4, 0.2, 0.1, 0.2, 0.1])
# The chance that a record lacks an emitter that it should show, and that a set is in no other.
ABSENT, _ALONE = 0.05, 0.03
# An emitter with a lower SNR is missed with this chance instead.
_WEAK, _WEAK_ABSENT = 100, 0.5
# The chance that a band's centre is anywhere in it, as when it is cut off or blended.
_OFF_CENTRE = 0.1
# Between records, the logarithms of an emitter's level and width differ as a mixture of two
# Gaussians. These are its shares and its standard deviations.
_MIXTURE, _LEVEL_SPREADS, _WIDTH_SPREADS = (0.85, 0.15), (0.25, 1.2), (0.3, 2)
# So many bins are added to each width, so that steady and slightly broadened lines compare alike.
_LEAST_WIDTH = 40
# The rest bound the cost: the sets tried around a predicted residue, the least odds of a link that
# is kept, and the combinations of flips that are followed and that are scored in full.
_NEIGHBOURS = np.arange(-2, 3)
_LEAST_ODDS = 1e-4
_MOST_WAYS, _MOST_SCORED = 64, 16

Flips = tuple[int, ...]


class Listing:
    """One record's candidates under one flip, less those pruned, as flat arrays ordered by set."""

    def __init__(self, placement: Placement, flip: int, clock: str) -> None:
        self.placement, self.flip, record = placement, flip, placement.record
        self.center, self.rate = record.center, record.true_rate(clock)
        self._rate_uncertainty = record.rate_uncertainty if clock == "recorder" else 0
        self.residues = placement.sets.residues * (self.rate / record.rate)
        table = placement.tables[flip].reshape(len(self.residues), -1)
        self.sets, self.places = np.nonzero(table > table.max(axis=1)[:, None] - PRUNING_DEPTH - 2)
        self.scores: Reals = table[self.sets, self.places] - np.log(table.shape[1])
        self.scores += placement.grid_evidence[flip][self.sets]
        self.possible = placement.possible()
        self.starts = np.searchsorted(self.sets, np.arange(len(table) + 1))
        sides, columns = np.divmod(self.places, 2 * placement.last + 1)
        lines = columns - placement.last
        offsets = lines * self.rate + (1 - 2 * sides) * self.residues[self.sets]
        self.frequencies: Reals = self.center + offsets
        self.variances = self.variance(self.sets, lines)

    def rows(self, number: int) -> slice:
        """Return where a set's candidates are."""
        return slice(self.starts[number], self.starts[number + 1])

    def variance(self, sets: Integers, lines: Integers) -> Reals:
        """Return the variance of candidates' frequencies."""
        from_rate = lines * self._rate_uncertainty
        return np.asarray(self.placement.sets.uncertainties[sets] ** 2 + from_rate**2)

    def locate(self, frequencies: Reals) -> tuple[Integers, Integers, Reals]:
        """Return the side, the line and the residue of radio frequencies."""
        return candidates_of(frequencies - self.center, self.rate)

    def hides(self, residues: Reals) -> Flags:
        """Mark the residues at which something else could hide an emitter."""
        record, sets = self.placement.record, self.placement.sets
        at, widths = np.vstack([record.obscured, np.transpose([sets.residues, sets.widths])]).T
        at, widths = np.append(at, [0, self.rate / 2]), np.append(widths, [0, 0])
        half_widths = widths / 2 + CORE_BINS * record.bin
        opened = np.searchsorted(np.sort(at - half_widths), residues)
        return np.asarray(opened > np.searchsorted(np.sort(at + half_widths), residues))

    def evidence(self, scores: Reals) -> Reals:
        """Return each set's log-likelihood, summed over its candidates."""
        tops = np.maximum.reduceat(scores, self.starts[:-1])
        sums = np.add.reduceat(np.exp(scores - tops[self.sets]), self.starts[:-1])
        return np.asarray(np.log(sums) + tops)


def resemblance(own: Placement, other: Placement, level_differences: Reals) -> Reals:
    """Return the odds, from level and width, that each set of one record is each of another.

    `level_differences` are those of the amplitudes' logarithms, by own set and other set.
    """

    least = _LEAST_WIDTH * max(own.record.bin, other.record.bin)

    def density(apart: Reals, spreads: tuple[float, float]) -> Reals:
        pairs = zip(_MIXTURE, spreads, strict=True)
        return np.asarray(sum(s / w * np.exp(-((apart / w) ** 2) / 2) for s, w in pairs)) + 1e-4

    own_widths, other_widths = (np.log(p.sets.widths + least) for p in (own, other))
    odds = density(level_differences, _LEVEL_SPREADS)
    odds *= density(np.subtract.outer(own_widths, other_widths), _WIDTH_SPREADS)
    # Normalised by a chance neighbour's density: the mean over the other record's sets and two
    # more.
    return np.asarray(odds * (odds.shape[1] + 2) / (odds.sum(axis=1, keepdims=True) + 2))


@dataclass(frozen=True)
class Links:
    """The sets of another record that are near to where candidates would be."""

    absent: Reals
    """By candidate, the likelihood if none of them is the emitter."""
    rows: Integers
    sets: Integers
    sides: Integers
    lines: Integers
    odds: Reals
    """By link and size of move, before the signatures are counted."""


def _links(own: Listing, rows: Integers, other: Listing, resembles: Reals, moves: Reals) -> Links:
    """Link some of a listing's candidates to another record's sets. The rest are left neutral."""
    sides, lines, residues = other.locate(own.frequencies[rows])
    placement, sets, count = other.placement, other.placement.sets, len(other.residues)
    inside, owners = np.abs(lines) <= placement.last, own.sets[rows]
    own_widths = own.placement.sets.widths[owners]
    # Only something as wide can hide a modulated emitter.
    ends = [residue_of(residues + side * own_widths, other.rate) for side in (-0.3, 0.3)]
    hidden = other.hides(ends[0]) & other.hides(ends[1])
    is_weak = (own.placement.sets.snr < _WEAK)[owners]
    absent = np.ones(len(own.sets))
    absent[rows] = np.where(hidden | ~inside, 1, np.where(is_weak, _WEAK_ABSENT, ABSENT))

    near = nearest(other.residues, residues)[:, None] + _NEIGHBOURS
    at, columns = np.nonzero((near >= 0) & (near < count) & inside[:, None])
    found = near[at, columns]
    kept = other.possible[found, sides[at], lines[at] + placement.last]
    at, found = at[kept], found[kept]
    apart = np.abs(other.residues[found] - residues[at])
    variances = own.variances[rows[at]] + other.variance(found, lines[at])
    widths = np.maximum(own_widths[at], sets.widths[found])
    kept = apart < 1.5 * widths + 4 * np.sqrt(variances) + 3 * moves.max()
    at, found, apart, widths = at[kept], found[kept], apart[kept, None], widths[kept, None]
    variances = variances[kept, None] + moves**2

    def density(variance: Reals) -> Reals:
        return np.asarray(np.exp(-np.minimum(apart**2 / (2 * variance), 200)) / np.sqrt(variance))

    odds = (1 - _OFF_CENTRE) * density(variances) + _OFF_CENTRE * density(variances + widths**2 / 9)
    by_chance = count / (other.rate / 2)
    odds *= (resembles[owners[at], found] / np.sqrt(2 * np.pi) / by_chance)[:, None]
    kept = odds.max(axis=1) > _LEAST_ODDS
    at = at[kept]
    return Links(absent, rows[at], found[kept], sides[at], lines[at], odds[kept])


class Matching:
    """All records' candidates and links, under each combination of flips that remains likely."""

    def __init__(self, placements: list[Placement], clock: str, shares: Reals) -> None:
        """`shares` says how many of the emitters make each size of move."""
        self.placements, self.clock, self.shares = placements, clock, shares
        self.listings = [[Listing(p, f, clock) for f in range(len(p.phases))] for p in placements]
        drift = max(p.record.prior.drift for p in placements)
        self.moves = np.maximum(_MOVES, (_MOVES > 0) * drift)
        self.moves[1] = drift
        self.resemblances: dict[tuple[int, int], Reals] = {}
        self._links: dict[tuple[int, int, int], Links] = {}
        levels = [np.log(placement.amplitudes(0)[0]) for placement in placements]
        for (r, own), (s, other) in itertools.permutations(enumerate(self.listings), 2):
            alike = resemblance(placements[r], placements[s], levels[r][:, None] - levels[s])
            self.resemblances[r, s] = alike
            for listing in own:
                # A blend may be anywhere, so its many candidates are linked only on demand.
                rows = np.flatnonzero(~placements[r].blended[listing.sets])
                self._links[r, listing.flip, s] = _links(listing, rows, other[0], alike, self.moves)
        ways = self._likely_flips()
        totals = np.array([self._evidence(flips) for flips in ways])
        order = np.argsort(-totals, kind="stable")
        order = order[totals[order] > totals.max() - PRUNING_DEPTH]
        self.evidence = float(totals.max())
        self.flips = [ways[i] for i in order]
        self.chances = probabilities(totals[order])

    def _likely_flips(self) -> list[Flips]:
        """Return combinations of flips from a beam search, which adds one record at a time."""
        ways: dict[Flips, float] = {(): 0.0}
        for r, listings in enumerate(self.listings):
            paired = {
                (own.flip, s, other.flip): own.evidence(
                    own.scores + self._support(own, r, {s: other.flip})
                ).sum()
                for own in listings
                for s in range(r)
                for other in self.listings[s]
            }
            longer = {
                (*flips, own.flip): total + sum(paired[own.flip, s, f] for s, f in enumerate(flips))
                for flips, total in ways.items()
                for own in listings
            }
            ways = dict(sorted(longer.items(), key=lambda way: -way[1])[:_MOST_WAYS])
        # Pairs cannot tell a scene from its mirror image as well as all records together can.
        top, free = max(ways.values()), [len(listings) - 1 for listings in self.listings]
        likely = [flips for flips, total in ways.items() if total > top - 2 * PRUNING_DEPTH]
        likely = likely[:_MOST_SCORED]
        mirrors = [tuple(np.bitwise_xor(flips, free).tolist()) for flips in likely]
        return list(dict.fromkeys([*likely, *mirrors]))

    def links(
        self, record: int, flip: int, other: int, other_flip: int, rows: slice, free: Flags | None
    ) -> tuple[Links, Reals]:
        """Return the links of some candidates, and their odds.

        `free` marks the sets that they may be linked to, and goes with the candidates of one set.
        """
        own, links = self.listings[record][flip], self._links[record, flip, other]
        if free is not None and own.placement.blended[own.sets[rows.start]]:
            asked, alike = np.arange(rows.start, rows.stop), self.resemblances[record, other]
            links = _links(own, asked, self.listings[other][0], alike, self.moves)
        some = slice(*np.searchsorted(links.rows, [rows.start, rows.stop]))
        found, placement = links.sets[some], self.placements[other]
        fits = placement.tables[other_flip][
            found, links.sides[some], links.lines[some] + placement.last
        ]
        factors = np.exp(fits.astype(float))
        if free is not None:  # the fewer sets are left, the less likely is a chance neighbour
            factors *= free[found] * (len(free) + 1) / (free.sum() + 1)
        part = Links(
            links.absent[rows], links.rows[some] - rows.start, found, links.sides[some],
            links.lines[some], links.odds[some],
        )  # fmt: skip
        return part, factors

    def by_move(
        self,
        own: Listing,
        record: int,
        flips: dict[int, int],
        rows: slice,
        free: list[Flags] | None,
    ) -> Reals:
        """Return the likelihood of some candidates, by candidate and size of move."""
        total = np.tile(self.shares, (rows.stop - rows.start, 1))
        common = np.ones(len(total))
        for s, flip in flips.items():
            links, factors = self.links(record, own.flip, s, flip, rows, free[s] if free else None)
            common = common * links.absent
            kept = np.flatnonzero(factors)
            linked = links.rows[kept]
            if len(kept):
                starts = np.flatnonzero(np.diff(linked, prepend=-1))
                odds = np.add.reduceat(links.odds[kept] * factors[kept, None], starts)
                total[linked[starts]] *= 1 + odds / links.absent[linked[starts], None]
        return np.asarray(np.minimum(total * common[:, None], 1e300))

    def _support(
        self,
        own: Listing,
        record: int,
        flips: dict[int, int],
        rows: slice | None = None,
        free: list[Flags] | None = None,
    ) -> Reals:
        by_move = self.by_move(own, record, flips, rows or slice(0, len(own.sets)), free)
        return np.asarray(np.log(_ALONE + (1 - _ALONE) * (by_move @ np.ones(len(self.shares)))))

    def support(
        self, record: int, flips: Flips, rows: slice | None = None, free: list[Flags] | None = None
    ) -> Reals:
        """Return the log-likelihood ratio that the other records give a record's candidates."""
        others = {s: flip for s, flip in enumerate(flips) if s != record}
        return self._support(self.listings[record][flips[record]], record, others, rows, free)

    def _evidence(self, flips: Flips) -> float:
        chosen = [listings[flip] for listings, flip in zip(self.listings, flips, strict=True)]
        sums = [
            own.evidence(own.scores + self.support(r, flips)).sum() for r, own in enumerate(chosen)
        ]
        return float(np.mean(sums))  # an emitter counts in each record that it is in

    def surviving(self, record: int) -> list[tuple[Integers, Reals]]:
        """Return each set's unpruned candidates under the best flip, and their support."""
        flip = self.flips[0][record]
        listing, ways = self.listings[record][flip], [w for w in self.flips if w[record] == flip]
        support = log_sum(np.array([self.support(record, flips) for flips in ways]), 0)
        found = []
        for rows in map(listing.rows, range(len(listing.residues))):
            totals = listing.scores[rows] + support[rows]
            order = np.argsort(-totals)[: np.sum(totals > totals.max() - PRUNING_DEPTH)]
            found.append((listing.places[rows][order], support[rows][order]))
        return found
