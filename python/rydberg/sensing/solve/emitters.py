# SPDX-License-Identifier: GPL-3.0-or-later
"""The sets of all records, shared out among emitters."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Reals, probabilities
from ..measure import artefacts
from ..results import SURE
from .matching import Listing, Matching

# The odds from which a set counts as the same emitter
_MATCHED = 3


@dataclass(frozen=True)
class Emitter:
    """Where an emitter may be, and what shows it."""

    candidates: Reals
    """The likeliest first."""
    sets: dict[int, int]
    """Its set in each record that has it where the first candidate would be."""
    moves: Reals
    """The probability of each of `move_sizes`, by which it moves between records."""
    move_sizes: Reals


class _Assignment:
    """The best supported sets claim their counterparts in the other records, one after another."""

    def __init__(self, matching: Matching) -> None:
        self.matching, self.flips = matching, matching.flips[0]
        self.listings = [own[flip] for own, flip in zip(matching.listings, self.flips, strict=True)]
        self.explained = [np.zeros(len(listing.residues), bool) for listing in self.listings]
        self.free = [~flags for flags in self.explained]
        """A blend stays free for the other emitters in it."""

    def seeds(self) -> list[tuple[int, int]]:
        """Return every record's sets, those that are best supported first."""
        found = []
        for r, own in enumerate(self.listings):
            scores = own.scores + self.matching.backing(r, self.flips)
            tops = np.maximum.reduceat(scores, own.starts[:-1])
            found += [(own.placement.blended[i], -top, r, i) for i, top in enumerate(tops)]
        return [(r, i) for _, _, r, i in sorted(found)]

    def _candidates(self, record: int, number: int) -> tuple[Reals, int]:
        """Return the frequencies that a set may have, and the row of the likeliest."""
        matching, every, chances = self.matching, [], []
        for flips, weight in zip(matching.flips, matching.chances, strict=True):
            listing = matching.listings[record][flips[record]]
            rows = listing.rows(number)
            backing = matching.backing(record, flips, rows, self.free)
            every.append(listing.frequencies[rows])
            chances.append(weight * probabilities(listing.scores[rows] + backing))
        best, sets = int(np.argmax(chances[0])), self.listings[record].placement.sets
        first = every[0][best]
        frequencies, same = np.unique(np.concatenate(every), return_inverse=True)
        total = np.bincount(same, np.concatenate(chances))
        # Beside a comb line, or halfway between two, both sides are the same place.
        is_first = np.abs(frequencies - first) < 3 * sets.uncertainties[number] + 1e-3
        others, total = frequencies[~is_first], total[~is_first]
        if total.sum() <= 1 - SURE:
            return np.array([first]), best
        order = np.argsort(total)
        order = order[np.cumsum(total[order]) > (1 - SURE) / 10][::-1]
        return np.append(first, others[order]), best

    def claim(self, record: int, number: int) -> Emitter:
        """Return the emitter behind a set."""
        candidates, best = self._candidates(record, number)
        matching, own = self.matching, self.listings[record]
        row = slice(own.starts[number] + best, own.starts[number] + best + 1)
        others = {s: flip for s, flip in enumerate(self.flips) if s != record}
        moves = matching.by_move(own, record, others, row, self.free)[0] + 1e-300
        moves, sets = moves / moves.sum(), {record: number}
        for s, flip in others.items():
            links, factors = matching.links(record, own.flip, s, flip, row, self.free[s])
            odds = (links.odds @ moves) * factors
            if odds.max(initial=0) > _MATCHED * links.absent[0]:
                sets[s] = int(links.sets[np.argmax(odds)])
        for s, found in sets.items():
            self.explained[s][found] = True
            self.free[s][found] = self.listings[s].placement.blended[found]
        return Emitter(candidates, sets, moves, matching.moves)

    def _parts(self, emitter: Emitter, listing: Listing, has_set: bool) -> Flags:
        """Mark the sets of a record that are a piece of an emitter, a blend with it or its alias."""
        placement = listing.placement
        record, sets = placement.record, placement.sets
        (side,), (line,), residue = listing.locate(emitter.candidates[:1])
        if abs(line) > placement.last:
            return np.zeros(len(sets), bool)
        own = [self.listings[r].placement.sets[[i]] for r, i in emitter.sets.items()]
        width = np.median([one.widths for one in own])
        level = np.median([self.levels[r][i] for r, i in emitter.sets.items()])
        shares = (self.levels[self.listings.index(listing)] / level) ** 2
        reach = (width + sets.widths) / 2 + 3 * emitter.moves @ self.matching.moves + 8 * record.bin
        apart = np.abs(listing.residues - residue)
        fits = placement.tables[listing.flip][:, side, line + placement.last] > -3
        # Phase noise and keying leave a skirt, with peaks that fall as the square of the distance.
        is_skirt = shares < 0.1 * np.minimum(1, (reach / (apart + 1e-9)) ** 2) * (apart < 10 * reach)
        is_piece = (apart < reach) & ((fits & (not has_set or width > 0)) | (sets.widths > 0))
        is_piece |= (apart < reach) & (not has_set)
        places = artefacts.alias_residues(residue, record.rate, record.setup.sample_rate)[0, :4]
        is_alias = np.abs(listing.residues[:, None] - places).min(axis=1) < reach
        is_alias &= artefacts.tilt(record.measured, record.steps) < 2
        return np.asarray(is_piece | (is_skirt & (fits | placement.blended) & (len(record.steps) > 2)) | (is_alias & (shares < 0.25) & (len(record.steps) > 2)))

    def absorb(self, emitter: Emitter) -> None:
        """Take whatever else an emitter explains."""
        for r, listing in enumerate(self.listings):
            self.explained[r] |= self._parts(emitter, listing, r in emitter.sets)

    def absorb_lookalikes(self, emitter: Emitter) -> None:
        """Take from each other record the set that is likely to be an unplaced emitter too."""
        record, number = next(iter(emitter.sets.items()))
        for s, listing in enumerate(self.listings):
            if s in emitter.sets or not listing.placement.is_timed or self.explained[s].all():
                continue
            sides, lines, _ = listing.locate(emitter.candidates[:200])
            last = listing.placement.last
            fits = listing.placement.tables[listing.flip][:, sides, lines.clip(-last, last) + last]
            odds = np.exp(fits).mean(axis=1) * self.matching.resemblances[record, s][number]
            odds *= ~self.explained[s]
            self.explained[s][np.argmax(odds)] |= odds.max() > _MATCHED


def assign(matching: Matching) -> list[Emitter]:
    """Return one emitter for each that the records show."""
    assignment, emitters = _Assignment(matching), []
    assignment.levels = [own.placement.amplitudes(own.flip)[0] for own in assignment.listings]
    seeds, absorbed = assignment.seeds(), 0
    # Those that several records show come first, so that no emitter is taken for another's skirt.
    for least in (min(2, len(assignment.listings)), 1):
        for record, number in seeds:
            if assignment.explained[record][number]:
                continue
            before = [flags.copy() for flags in assignment.explained], [f.copy() for f in assignment.free]
            emitter = assignment.claim(record, number)
            if least > 1 and (len(emitter.sets) < least or len(emitter.candidates) > 1):
                assignment.explained, assignment.free = before
                continue
            emitters.append(emitter)
            if least == 1 and len(assignment.listings) > 1:
                assignment.absorb(emitter)
                assignment.absorb_lookalikes(emitter)
        for emitter in emitters[absorbed:] if least > 1 else ():
            assignment.absorb(emitter)
    return emitters
