# SPDX-License-Identifier: GPL-3.0-or-later
"""Intermodulation products of the emitters, and spurs, which came through no comb line."""

import numpy as np

from ...common.arrays import Flags, Reals, nearest
from ..measure.reduced import ReducedRecord
from ..measure.replica_sets import ReplicaSets, residue_of
from .placement import Placement

# The multiples of two emitters' residues at which higher orders stand.
_ORDERS = ((2, 0), (3, 0), (4, 0), (1, 1), (1, -1), (2, 1), (2, -1))
# So many of the strongest sets are tried as parents of higher orders, and of beats. The cost goes
# as the square.
_PARENTS, _BEAT_PARENTS = 8, 200
# A product of amplitudes a and b is a*b times a ratio of Stark coefficients, at most this.
_STRONGEST = 2
# Amplitudes from this share of the LO's on are no small signals, so they must be in other units.
_SMALL_SIGNAL = 0.5
# The rest are empirical. They trade false entries against emitters that stand at a product's place.
# A product is so many times under its weaker parent: 10 dB, or 30 dB if the LO's level is unknown.
_UNDER_PARENT, _UNDER_UNSCALED_PARENT = 3, 30
# A spur fits one line better than any signature by this misfit, and has this share in that line.
_SPUR_LEAD, _SPUR_SHARE = 6, 0.7
# A beat is known by its place too, so it may fit one line worse than a signature by this much.
_BEAT_LAG = 8


def _rough_amplitudes(record: ReducedRecord, sets: ReplicaSets) -> Reals:
    mean_power = sets.snr / np.sum(1 / sets.variances, axis=1)
    lines = max(np.pi * record.comb.beta, len(record.steps))
    return np.asarray(np.sqrt(mean_power * lines))


def _products(
    record: ReducedRecord,
    sets: ReplicaSets,
    parents: ReplicaSets,
    orders: tuple[int, int],
    sizes: Reals,
) -> Flags:
    """Mark the sets that stand at a product of two parents, and are weak enough to be it."""
    if not len(sets):
        return np.zeros(0, bool)
    amplitudes = _rough_amplitudes(record, parents)
    first, second = np.indices((len(parents),) * 2).reshape(2, -1)
    at = orders[0] * parents.residues[first] + orders[1] * parents.residues[second]
    at = residue_of(at, record.rate)
    found, errors = nearest(sets.residues, at), parents.uncertainties + parents.widths / 4
    tolerance = (
        sets.uncertainties[found] + orders[0] * errors[first] + abs(orders[1]) * errors[second]
    )
    weaker = np.minimum(amplitudes[first], amplitudes[second])
    # With a single-tone LO, a comb of tones has each at a sum of others.
    relative = amplitudes / record.lo_level
    if relative.max(initial=0) < _SMALL_SIGNAL and record.comb.deviation:
        limit = _STRONGEST * relative[first] ** orders[0] * relative[second] ** abs(orders[1])
        limit = np.minimum(limit * record.lo_level, weaker / _UNDER_PARENT)
    else:  # or the record's unit says nothing of the LO's strength
        limit = weaker / _UNDER_UNSCALED_PARENT
    fits = (np.abs(sets.residues[found] - at) < 4 * tolerance) & (sizes[found] < limit)
    return np.isin(np.arange(len(sets)), found[fits])


def products(placement: Placement) -> tuple[Flags, Flags]:
    """Mark the sets that are mixing products, and those that are spurs.

    The square law beats two emitters into one line with no replicas. Higher orders have replicas,
    and are known by standing at sums of stronger emitters' residues.
    """
    sets, record, weighted = placement.sets, placement.record, placement.weighted
    powers = weighted.weights * np.abs(sets.values) ** 2
    # How much better one line alone explains a set than any signature does
    as_line = placement.least - (weighted.energy - powers.max(axis=1))
    is_one_line = powers.max(axis=1) > _SPUR_SHARE * weighted.energy
    spurs = (as_line > _SPUR_LEAD) & is_one_line & placement.is_timed
    parents = sets[~spurs]
    parents = parents[np.argsort(-parents.snr)]
    amplitudes = _rough_amplitudes(record, sets)
    higher = [_products(record, sets, parents[:_PARENTS], orders, amplitudes) for orders in _ORDERS]
    beats = are_beats(record, parents) & (as_line > -_BEAT_LAG)
    return beats | np.any(higher, axis=0), spurs


def are_beats(record: ReducedRecord, parents: ReplicaSets) -> Flags:
    """Mark the record's sets whose clearest line may be the beat of two parents."""
    sets, parents = record.sets, parents[:_BEAT_PARENTS]
    levels = np.abs(sets.values[np.arange(len(sets)), sets.clearest])
    # Residues have no sign, so a difference of offsets may be a sum of residues.
    sums, differences = (_products(record, sets, parents, (1, sign), levels) for sign in (1, -1))
    return sums | differences
