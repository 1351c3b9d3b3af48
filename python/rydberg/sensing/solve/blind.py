# SPDX-License-Identifier: GPL-3.0-or-later
"""Emitters from replica sets, with nothing known of where they are or of the bench.

The timing places each set roughly, and the residues under several rates exactly. The placed
emitters show the sweep's error, which lets more be placed. Last, if the comb's complex gains fit
the signatures, they refine the result.
"""

from collections.abc import Sequence

import numpy as np

from ..measure.reduced import ReducedRecord
from .alignment import has_timing
from .assignment import Emitter, assign
from .comb_fit import CombFit
from .comb_search import first_betas
from .detection import POOR_FIT
from .findings import Findings, Fit
from .matching import FIRST_SHARES, Matching
from .placement import Placement
from .pooling import detections
from .preparation import Prepared
from .ramp import ramp_phase
from .sweep_error import SweepError

# The log Bayes factor from which the comb fit is used. By Markov's inequality, random phases
# between the pulses give exp(7) less than once in a thousand times.
_PROVEN = 7
# On a bench that shows no fault, the comb fit need only not be refuted.
_UNREFUTED = -2
# A deviation is searched within so many standard deviations of what the timing gives.
_SIGMAS = 5
# It takes three values for a majority, or a median, to outvote one bad value.
_MAJORITY = 3
# The rest are empirical. They trade emitters left ambiguous against emitters placed wrongly.
# Minus the log-probability that the comb fit is wrong for one emitter where it holds for the others
_OUTLIER = 8
# A response that is wrong by a pole puts the timing this share of the deviation off, and a level
# this share of itself.
_GUESSED_TIMING, _GUESSED_LEVEL = 0.025, 0.15
# From so many placed sets on, the fit of the sweep takes up what the response left in the timing.
_ENOUGH_PLACED = 10
# A set with a larger relative error is like no emitter.
_NO_SIGNATURE = 0.2
# So many sets of such an SNR would have proven the comb fit, if it held.
_ENOUGH_STRONG, _STRONG = 6, 1000
# The less likely clock must lead by this log-likelihood, and by so much more for each set.
_CLOCK_MARGIN, _MARGIN_PER_SET = 5, 2
# The comb fit is rejected if it moves more than one in so many of the placed emitters.
_ONE_LOST_IN = 20


class _Solver:
    def __init__(self, prepared: Prepared) -> None:
        self.prepared, self.placements = prepared, prepared.placements
        self.comb_fits: list[CombFit | None] = [None] * len(self.placements)
        self.sweep = SweepError.expected([placement.record for placement in self.placements])
        self.swept: set[int] = set()
        """The records whose deviation a placed emitter shows."""

    def _tabulate(self, is_first: bool) -> None:
        unknown = _GUESSED_TIMING**2 * self.prepared.unknown_response * is_first
        for r, placement in enumerate(self.placements):
            beta = placement.record.comb.beta
            shifts, variances = self.sweep.at(r, placement.planes.lines / (beta or 1))
            # The records share this error, so their tables must not average it out.
            variances = (variances + unknown) * len(self.placements)
            placement.tabulate(beta * shifts, beta**2 * variances)

    def match(self, clocks: list[str]) -> None:
        """Match in the first clock, unless the records agree clearly better in another."""
        self._tabulate(True)
        first, *others = (Matching(self.placements, clock, FIRST_SHARES) for clock in clocks)
        # A clock that is less exactly known tolerates more scatter, which would favour it unfairly.
        margin = _CLOCK_MARGIN + _MARGIN_PER_SET * np.mean([len(p.sets) for p in self.placements])
        self.matching = next((m for m in others if m.evidence > first.evidence + margin), first)
        phases = {
            r: phase
            for r, p in enumerate(self.placements)
            if p.record.comb.sweep == "ramp" and has_timing(p.record)
            if (phase := ramp_phase(self.matching, r)) is not None
        }
        if phases:
            self.placements = [
                Placement(p.record, [phases[r]], p.error) if r in phases else p
                for r, p in enumerate(self.placements)
            ]
            self._tabulate(True)
            self.matching = Matching(self.placements, self.matching.clock, FIRST_SHARES)
        self.emitters = assign(self.matching)

    def _matched(self, placements: list[Placement]) -> Matching:
        """Match again, with the prior on moves updated by the emitters that are placed."""
        placed = [e.moves for e in self.emitters if e.is_placed and len(e.sets) > 1]
        shares = (2 * FIRST_SHARES + sum(placed)) / (2 + len(placed))
        return Matching(placements, self.matching.clock, shares)

    def _open_flips(self, record: int) -> list[int]:
        return list(dict.fromkeys(flips[record] for flips in self.matching.flips))

    def learn_sweep(self) -> None:
        """Fit the sweep to the emitters that are placed, and try the others again."""
        rows, flips = [], self.matching.flips[0]
        for r, placement in enumerate(self.placements):
            comb, center = placement.record.comb, placement.record.center
            if placement.is_timed and comb.deviation:
                shown, variances = placement.timing(flips[r])
                variances += 1 / comb.beta**2  # the planes are a whole line apart
                rows += [
                    (r, (e.candidates[0] - center) / comb.deviation, shown[i], variances[i])
                    for e in self.emitters
                    if e.is_placed and (i := e.sets.get(r)) is not None and not placement.blended[i]
                ]
        self.swept = {int(row[0]) for row in rows}
        if not rows:
            return
        records, *columns = np.transpose(rows[:: 1 + len(rows) // 200])
        self.sweep = self.sweep.given(records.astype(int), *columns)
        if not all(e.is_placed for e in self.emitters) and len(self.matching.flips) == 1:
            self.placements = [
                p.with_tables({f: p.tables[f]}) for p, f in zip(self.placements, flips, strict=True)
            ]
            self._tabulate(len(rows) < _ENOUGH_PLACED)
            self.matching = self._matched(self.placements)
            self.emitters = assign(self.matching)

    def _betas(self, r: int) -> np.ndarray:
        """Return the modulation indices to search: those that the setup and the timing allow."""
        record = self.placements[r].record
        limit, (ratio, spread) = record.prior.max_deviation_error, self.sweep.deviation(r)
        low, high = ratio - _SIGMAS * spread, ratio + _SIGMAS * spread
        if abs(ratio - 1) <= limit + spread:  # unless the timing contradicts the setup's limit
            low, high = max(low, 1 - limit), min(high, 1 + limit)
        return first_betas(record.comb.beta * (low + high) / 2, (high - low) / (high + low))

    def _can_fit_comb(self, r: int) -> bool:
        """Tell whether a record's modulation phase is known well enough for the comb fit."""
        placement = self.placements[r]
        comb = placement.record.comb
        # With harmonics, the comb differs from its mirror image.
        is_symmetric = not any(comb.harmonics) or len(self._open_flips(r)) == 1
        return placement.is_timed and comb.sweep != "ramp" and is_symmetric

    def refine(self) -> None:
        """Score the candidates again by the comb's complex gains, if those fit."""
        fits: dict[int, CombFit] = {}
        for r in filter(self._can_fit_comb, range(len(self.placements))):
            placement, flip = self.placements[r], self.matching.flips[0][r]
            fits[r] = CombFit(placement, flip, self.matching.surviving(r), self._betas(r))
            if fits[r].odds < 0 and np.sum(placement.sets.snr > _STRONG) >= _ENOUGH_STRONG:
                return
        fits = {r: fit for r, fit in fits.items() if fit.cells.misfit < 2 * POOR_FIT}
        needed = _PROVEN if self.prepared.shows_faults else _UNREFUTED
        if not fits or sum(fit.odds for fit in fits.values()) < needed:
            return
        placements = list(self.placements)
        for r, fit in fits.items():
            (best, *others), (table, blended) = self._open_flips(r), fit.table()
            if self.prepared.shows_faults:  # any one emitter may be where the faults are larger
                table = np.logaddexp(table, placements[r].tables[best] - _OUTLIER)
            tables = {best: table, **dict.fromkeys(others, table[:, ::-1, ::-1])}
            placements[r] = placements[r].with_tables(tables)
            placements[r].blended = blended
        matching = self._matched(placements)
        emitters = assign(matching)
        if not _contradict(emitters, self.emitters):
            self.placements, self.matching, self.emitters = placements, matching, emitters
            self.comb_fits = [fits.get(r) for r in range(len(placements))]

    def drop_outliers(self) -> None:
        """Set aside what has no emitter's signature, among records that place other emitters."""
        if len(self.placements) < _MAJORITY or not any(e.is_placed for e in self.emitters):
            return
        for emitter in [e for e in self.emitters if not e.is_placed]:
            sets = [(self.placements[r], r, i) for r, i in emitter.sets.items()]
            if all(placement.errors[i] > _NO_SIGNATURE for placement, _, i in sets):
                self.emitters = [other for other in self.emitters if other is not emitter]
                for placement, r, i in sets:
                    (at,) = placement.record.strongest_ifs(placement.sets[[i]])
                    self.prepared.aside[self.prepared.numbers[r]].append((float(at), "spur"))

    def _misfit(self, r: int) -> float:
        """Return the median error of the signatures, of the placed emitters if there are some."""
        placed = [e.sets[r] for e in self.emitters if e.is_placed and r in e.sets]
        errors = self.placements[r].errors
        return float(np.median(errors[placed] if len(placed) >= _MAJORITY else errors))

    def findings(self) -> Findings:
        """Return the detections, and what each record shows of its FMLO."""
        prepared, flips, fits = self.prepared, self.matching.flips[0], {}
        listings = [own[flip] for own, flip in zip(self.matching.listings, flips, strict=True)]
        for r, (placement, exact) in enumerate(zip(self.placements, self.comb_fits, strict=True)):
            phase = placement.phases[flips[r]]
            if exact:
                fits[prepared.numbers[r]] = Fit.of_cells(placement.record, exact.cells, phase)
            elif placement.is_timed:
                deviation = self.sweep.deviation(r) if r in self.swept else None
                fits[prepared.numbers[r]] = Fit(deviation, phase, self._misfit(r), False)
        is_faulty = prepared.is_unsteady if any(self.comb_fits) else prepared.shows_faults
        level_error = _GUESSED_LEVEL * prepared.unknown_response**0.5
        tones = detections(
            self.emitters, listings, prepared.numbers, self.comb_fits, is_faulty, level_error
        )
        return Findings(tones, fits, prepared.aside, self.matching.clock, prepared.is_learnt)


def _contradict(refined: list[Emitter], earlier: list[Emitter]) -> bool:
    """Tell whether a refinement has lost the place of an emitter that several records agreed on."""
    places = np.concatenate([emitter.candidates for emitter in refined])
    sure = [e for e in earlier if e.is_placed and len(e.sets) > 1]
    lost = sum(np.abs(places - e.candidates[0]).min() > 3 * e.move_sizes.max() for e in sure)
    return bool(lost > len(sure) / _ONE_LOST_IN)


def sense_blindly(records: Sequence[ReducedRecord], clocks: list[str]) -> Findings:
    """Find the emitters behind the records' sets, in one of the given clocks."""
    prepared = Prepared(records)
    if not prepared.placements:
        return Findings([], {}, prepared.aside, clocks[0])
    solver = _Solver(prepared)
    solver.match(clocks)
    solver.learn_sweep()
    solver.refine()
    solver.drop_outliers()
    return solver.findings()
