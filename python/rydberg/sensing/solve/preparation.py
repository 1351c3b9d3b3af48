# SPDX-License-Identifier: GPL-3.0-or-later
"""Each record by itself: what is no emitter is set aside, and the rest is placed by its timing."""

from collections.abc import Sequence

import numpy as np

from ...common.arrays import Flags
from ..measure.artefacts import lone_lines
from ..measure.broadening import UNSTEADY_BENCH, broadened_share
from ..measure.reduced import LEAST_BETA, ReducedRecord
from ..measure.trace import Trace
from .alignment import FIRST_ERROR, align, has_timing
from .intermodulation import are_beats, products
from .placement import Placement, TracePlacement, possible_phases

# An analyser's levels are good to about this ratio, or 1 dB.
_TRACE_ERROR = 0.1
# The rest are empirical.
# Signatures with a smaller relative error show no fault. A higher value narrows more intervals.
_CLOSE = 0.01
# In an alias's place, a signature with a larger relative error is that alias. A lower value loses
# more emitters that stand there by chance.
_ALIAS_ERROR = 0.12
# With so many degrees of freedom, the fit of the response halves the variance that it leaves.
_ENOUGH_FREEDOM = 10


def _at_aliases(record: ReducedRecord) -> Flags:
    return np.isin(record.sets.residues, record.at_aliases)


def _for_alignment(record: ReducedRecord) -> ReducedRecord:
    """Return a record under its stated response, without what may be aliases if it has more."""
    doubtful = _at_aliases(record)
    return record.corrected(None).only(~doubtful | doubtful.all())


class Prepared:
    """`placements` has one for each record with an emitter. `numbers` says which those are."""

    def __init__(self, records: Sequence[ReducedRecord]) -> None:
        self.aside: dict[int, list[tuple[float, str]]] = {r: [] for r in range(len(records))}
        """By record, the IF and the kind of what is no emitter."""
        self._records = [self._without_lone_lines(r, record) for r, record in enumerate(records)]
        count = sum(map(len, self.aside.values()))
        self._place()
        if self._has_model_error() and sum(map(len, self.aside.values())) > count:
            self._place()  # the response was fitted to sets that are now set aside

    def _set_aside(
        self, number: int, record: ReducedRecord, rows: Flags, mixed: Flags
    ) -> ReducedRecord:
        """Return a record without some sets, which are aliases, mixing products or spurs."""
        kinds = np.select([_at_aliases(record), mixed], ["alias", "intermodulation"], "spur")
        ifs = record.strongest_ifs(record.sets[rows]).tolist()
        self.aside[number] += zip(ifs, kinds[rows].tolist(), strict=True)
        return record.only(~rows)

    def _without_lone_lines(self, number: int, record: ReducedRecord) -> ReducedRecord:
        """Take out what plainly has no replicas, before the response is fitted to it."""
        if not has_timing(record) or record.comb.beta < LEAST_BETA or isinstance(record, Trace):
            return record
        lone = lone_lines(record.sets)
        return self._set_aside(number, record, lone, are_beats(record, record.sets[~lone]))

    def _place(self) -> None:
        """Learn the response and the phases, and make the placements."""
        records = self._records
        timed = [r for r, o in enumerate(records) if has_timing(o) and not isinstance(o, Trace)]
        self._alignment = fit = (
            align([_for_alignment(records[r]) for r in timed]) if timed else None
        )
        self.numbers: list[int] = []
        self.placements: list[Placement] = []
        for r, record in enumerate(records):
            phases, error = None, FIRST_ERROR if record.comb.deviation else 0
            if fit and r in timed:
                record, error = record.corrected(fit.correction), fit.error
                place = timed.index(r)
                phases = possible_phases(record, fit.phases[place], fit.phase_costs[place])
            elif isinstance(record, Trace) and has_timing(record):
                phases, error = [0.0], _TRACE_ERROR
            if not len(record.sets):
                continue
            kind = TracePlacement if isinstance(record, Trace) else Placement
            placement = kind(record, phases, error)
            mixed, spurs = products(placement)
            unlike = (placement.errors > _ALIAS_ERROR) | (not placement.is_timed)
            rows = mixed | spurs | (_at_aliases(record) & unlike)
            records[r] = left = self._set_aside(r, record, rows, mixed)
            if len(left.sets):
                is_whole = len(left.sets) == len(record.sets)
                self.numbers.append(r)
                self.placements.append(placement if is_whole else kind(left, phases, error))

    def _has_model_error(self) -> bool:
        return bool(self._alignment and self._alignment.error > _CLOSE)

    @property
    def is_learnt(self) -> bool:
        """Whether the signatures called for another response than the setup's."""
        return bool(self._alignment and self._alignment.correction)

    @property
    def unknown_response(self) -> float:
        """The share that remains, after the fit, of the variance that a guessed response causes."""
        if self._alignment and (self.is_learnt or self._has_model_error()):
            return _ENOUGH_FREEDOM / (_ENOUGH_FREEDOM + self._alignment.freedom)
        return 0

    @property
    def is_unsteady(self) -> bool:
        """Whether many of the lines are broadened."""
        return broadened_share(*(p.sets.widths for p in self.placements)) > UNSTEADY_BENCH

    @property
    def shows_faults(self) -> bool:
        """Whether the lines or their signatures show that the bench is not a perfect one."""
        is_distorted = any(placement.record.comb.harmonics for placement in self.placements)
        return self.is_unsteady or is_distorted or self._has_model_error() or self.is_learnt
