# SPDX-License-Identifier: GPL-3.0-or-later
"""A greedy assignment of all records' replica sets to emitters."""

from dataclasses import dataclass, replace

import numpy as np

from ...common.arrays import Reals, distances, probabilities
from ..measure import artefacts
from ..measure.line_shapes import CORE_BINS
from .detection import SURE
from .matching import ABSENT, Matching

# An emitter leaves a skirt out to so many times its half-width, where 1/distance² is 20 dB down.
_SKIRT_END = 10
# The rest are empirical. They trade extra entries against weak emitters lost beside strong ones.
# The odds from which a set counts as the same emitter
_MATCHED = 3
# The share of an emitter's power that may be outside its own set
_SPILT = 0.1
# A set's power may be measured this many times too high.
_POWER_MARGIN = 1.7
# A set is no part of an emitter if its timing gives that place a log-likelihood under minus this.
_UNLIKE = 3
# A set in an alias's place is that alias if its tilt is under this.
_ALIAS_TILT = 2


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
    missed: int = 0
    """The number of records that should show it at the first candidate, and do not."""

    @property
    def is_placed(self) -> bool:
        """Whether one candidate is left."""
        return len(self.candidates) == 1

    @property
    def move(self) -> float:
        """How far it is expected to move between two records, in Hz."""
        return float(self.moves @ self.move_sizes)


class _Assignment:
    """The best supported sets claim their counterparts in the other records, one after another."""

    def __init__(self, matching: Matching) -> None:
        self.matching, self.flips = matching, matching.flips[0]
        self.listings = [own[flip] for own, flip in zip(matching.listings, self.flips, strict=True)]
        self.explained = [np.zeros(len(listing.residues), bool) for listing in self.listings]
        self.free = [~flags for flags in self.explained]
        """A blend stays free for the other emitters in it."""
        self.powers = [own.placement.amplitudes(own.flip)[0] ** 2 for own in self.listings]
        self.accounted = [0 * powers for powers in self.powers]
        """How much of each set's power the emitters that overlap it may have."""

    def seeds(self) -> list[tuple[int, int]]:
        """Return every record's sets, those that are best supported first."""
        found = []
        for r, own in enumerate(self.listings):
            scores = own.scores + self.matching.support(r, self.flips)
            tops = np.maximum.reduceat(scores, own.starts[:-1])
            found += [(own.placement.blended[i], -top, r, i) for i, top in enumerate(tops)]
        return [(r, i) for _, _, r, i in sorted(found)]

    def _candidates(self, record: int, number: int, with_support: bool = True) -> tuple[Reals, int]:
        """Return the frequencies that a set may have, and the row of the likeliest."""
        matching, every, chances = self.matching, [], []
        for flips, weight in zip(matching.flips, matching.chances, strict=True):
            listing = matching.listings[record][flips[record]]
            rows = listing.rows(number)
            support = matching.support(record, flips, rows, self.free) if with_support else 0
            every.append(listing.frequencies[rows])
            chances.append(weight * probabilities(listing.scores[rows] + support))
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

    def emitter_of(self, record: int, number: int) -> Emitter:
        """Return the emitter that made a set, with its sets in the other records."""
        candidates, best = self._candidates(record, number)
        matching, own = self.matching, self.listings[record]
        row = slice(own.starts[number] + best, own.starts[number] + best + 1)
        others = {s: flip for s, flip in enumerate(self.flips) if s != record}
        moves = matching.by_move(own, record, others, row, self.free)[0] + 1e-300
        moves, sets, missed = moves / moves.sum(), {record: number}, 0
        for s, flip in others.items():
            links, factors = matching.links(record, own.flip, s, flip, row, self.free[s])
            odds = (links.odds @ moves) * factors
            if odds.max(initial=0) > _MATCHED * links.absent[0]:
                sets[s] = int(links.sets[np.argmax(odds)])
            else:
                missed += int(links.absent[0] == ABSENT)
        emitter = Emitter(candidates, sets, moves, matching.moves, missed)
        if missed and len(sets) == 2:
            # Emitters that come and go on a raster of channels often match in two records.
            emitter = self.widened(emitter, sets, False)
        return emitter

    def widened(self, emitter: Emitter, sets: dict[int, int], with_support: bool) -> Emitter:
        """Return an emitter that may also be wherever some sets may be."""
        places, near = emitter.candidates, emitter.move + emitter.move_sizes[1]
        for r, number in sets.items():
            more = self._candidates(r, number, with_support)[0]
            tolerance = 3 * (near + self.listings[r].placement.sets.uncertainties[number])
            places = np.append(places, more[distances(places, more) > tolerance])
        return replace(emitter, candidates=places)

    def claim(self, emitter: Emitter) -> None:
        """Mark an emitter's sets as explained."""
        for r, number in emitter.sets.items():
            self.explained[r][number] = True
            self.free[r][number] = self.listings[r].placement.blended[number]

    def _absorb_in(self, r: int, emitter: Emitter, width: float, power: float) -> None:
        listing = self.listings[r]
        placement, record = listing.placement, listing.placement.record
        (side,), (line,), residue = listing.locate(emitter.candidates[:1])
        if abs(line) > placement.last:
            return
        moved = 3 * emitter.move
        widths = width + placement.sets.widths
        radius = widths / 2 + moved + np.where(widths > 0, CORE_BINS, 1) * record.bin
        apart, shares = np.abs(listing.residues - residue), self.powers[r] / power
        overlaps = apart < radius
        fits = placement.tables[listing.flip][:, side, line + placement.last] > -_UNLIKE
        self.accounted[r] += overlaps * power * (_SPILT * fits if r in emitter.sets else 1)
        is_part = overlaps & (self.powers[r] < _POWER_MARGIN * self.accounted[r])
        if len(record.steps) > 2:  # or else no signature tells a part from a neighbour
            # Phase noise and keying leave a skirt, whose peaks fall as the distance squared.
            skirt = _SPILT * np.minimum(1, (radius / (apart + 1e-9)) ** 2)
            skirt *= apart < _SKIRT_END * radius
            is_part |= fits & ((overlaps & placement.blended) | (shares < skirt))
            aliases = artefacts.alias_residues(residue, record.rate, record.sample_rate)
            nearest = aliases[0, : artefacts.NEAREST_ALIASES]
            is_alias = np.abs(listing.residues[:, None] - nearest).min(axis=1) < radius
            is_alias &= artefacts.tilt(record.measured, record.steps) < _ALIAS_TILT
            is_part |= is_alias & (shares < artefacts.STRONGEST_ALIAS)
        self.explained[r] |= is_part

    def absorb(self, emitter: Emitter) -> None:
        """Mark as explained the pieces of an emitter, the blends with it, and its aliases."""
        own = emitter.sets.items()
        width = float(np.median([self.listings[r].placement.sets.widths[i] for r, i in own]))
        power = float(np.median([self.powers[r][i] for r, i in own]))
        for r in range(len(self.listings)):
            self._absorb_in(r, emitter, width, power)

    def counterparts(self, emitter: Emitter) -> dict[int, int]:
        """Return the set of each other record that is probably the same unplaced emitter."""
        (record, number), found = next(iter(emitter.sets.items())), {}
        for s, listing in enumerate(self.listings):
            if s in emitter.sets or not listing.placement.is_timed or self.explained[s].all():
                continue
            sides, lines, _ = listing.locate(emitter.candidates[:200])
            last = listing.placement.last
            fits = listing.placement.tables[listing.flip][:, sides, lines.clip(-last, last) + last]
            odds = np.exp(fits).mean(axis=1) * self.matching.resemblances[record, s][number]
            odds *= ~self.explained[s]
            if odds.max() > _MATCHED:
                found[s] = int(np.argmax(odds))
        return found


def _duplicate(emitter: Emitter, others: list[Emitter]) -> Emitter | None:
    """Return an emitter in the same place that no record shows to be another one."""
    near = 3 * (emitter.move + emitter.move_sizes[1])
    for other in (o for o in others if abs(emitter.candidates[0] - o.candidates[0]) < near):
        common = [r for r in emitter.sets if r in other.sets]
        if not common or any(emitter.sets[r] == other.sets[r] for r in common):
            return other
    return None


def assign(matching: Matching) -> list[Emitter]:
    """Return one emitter for each that the records show."""
    assignment = _Assignment(matching)
    emitters: list[Emitter] = []
    seeds, has_others = assignment.seeds(), len(matching.placements) > 1
    # Those that several records place come first, so that none is taken for another's skirt.
    for record, number in seeds if has_others else ():
        if not assignment.explained[record][number]:
            emitter = assignment.emitter_of(record, number)
            if len(emitter.sets) > 1 and emitter.is_placed:
                assignment.claim(emitter)
                if duplicate := _duplicate(emitter, emitters):
                    duplicate.sets.update(emitter.sets | duplicate.sets)
                else:
                    emitters.append(emitter)
    for emitter in emitters:
        assignment.absorb(emitter)
    for record, number in seeds:
        if not assignment.explained[record][number]:
            emitter = assignment.emitter_of(record, number)
            if has_others and not emitter.is_placed:
                # They may yet be different emitters, so the entry lists the places of all.
                alike = assignment.counterparts(emitter)
                emitter = assignment.widened(emitter, emitter.sets | alike, True)
                for s, other in alike.items():
                    assignment.explained[s][other] = True
            emitters.append(emitter)
            assignment.claim(emitter)
            if has_others:
                assignment.absorb(emitter)
    return emitters
