# SPDX-License-Identifier: GPL-3.0-or-later
"""One emitter is one replica set: its carrier, its sidebands and its skirts are put together."""

import math

import numpy as np

from ...common.arrays import Complexes
from .line_shapes import CORE_BINS, SAME_SIGNATURE
from .replica_sets import ReplicaSets, squared_correlation

# The first four are empirical. They trade an emitter that is listed in pieces against a weak
# neighbour that is lost in it.
# A part with less than this share of an emitter's power is its skirt.
_SKIRT = 0.05
# Two strong parts of one emitter have at least this squared correlation.
_ONE_EMITTER = 0.98
# With no signatures to compare, parts are one emitter if their centres are within this share of the
# width.
_CENTRED = 0.15
# A part further off is still a skirt if it is this many times under the bound on leakage.
_UNDER_LEAKAGE = 10
# Two replicas span a plane, so any signature would lie in any other's.
_FEWEST_REPLICAS = 3


def _whitened(sets: ReplicaSets, owner: int, part: int) -> Complexes:
    scale = np.maximum(sets.variances[owner], sets.variances[part]) ** -0.5
    return np.asarray(scale * [sets.values[owner], sets.changes[owner], sets.values[part]])


def _in_plane(sets: ReplicaSets, owner: int, part: int) -> bool:
    """Tell whether a set's signature lies in the span of another's two principal components."""
    own, change, other = _whitened(sets, owner, part)
    return squared_correlation(own, other) + squared_correlation(change, other) > SAME_SIGNATURE


def _is_same(sets: ReplicaSets, owner: int, part: int) -> bool:
    """Tell whether two sets have one signature, but for noise."""
    own, _, other = _whitened(sets, owner, part)
    noise = len(own) * (1 / sets.snr[[owner, part]]).sum()
    return bool(squared_correlation(own, other) > _ONE_EMITTER - 2 * noise)


def _add(sets: ReplicaSets, owner: int, part: int) -> None:
    """Add a part to its owner in place. Powers add, and the centre is weighted by power."""
    both = [owner, part]
    power, at, widths = sets.power[both], sets.residues[both], sets.widths[both]
    sets.residues[owner] = np.average(at, weights=power)
    sets.uncertainties[owner] = np.linalg.norm(sets.uncertainties[both] * power) / power.sum()
    sets.widths[owner] = np.max(at + widths / 2) - np.min(at - widths / 2)
    for values in (sets.values, sets.changes):
        values[owner] *= math.sqrt(power.sum() / power[0])


def merged(lines: ReplicaSets, bands: list[ReplicaSets], bin_: float) -> ReplicaSets:
    """Return the comb's set, which is the first of `lines`, and then one for each emitter."""
    sets = ReplicaSets.joined([lines, *bands])
    is_band, kept = np.arange(len(sets)) >= len(lines), np.ones(len(sets), bool)
    has_signatures = sets.values.shape[1] >= _FEWEST_REPLICAS
    order = [0, *(i for i in np.argsort(-sets.power) if i)]
    for rank, owner in enumerate(order):
        parts = np.array(order[rank + 1 :], int)
        parts = parts[kept[parts] & (is_band[parts] | is_band[owner])] if kept[owner] else parts[:0]
        apart = np.abs(sets.residues[parts] - sets.residues[owner])
        gaps = apart - (sets.widths[parts] + sets.widths[owner]) / 2
        shares = sets.power[parts] / (sets.power[owner] + 1e-300)
        # The record's ends, and any keying, leave a density of up to 1/distance².
        leaked = (sets.widths[parts] + bin_) * (sets.widths[owner] + bin_) / (apart + bin_) ** 2
        is_near = gaps < max(sets.widths[owner], 2 * CORE_BINS * bin_)
        is_near |= shares < leaked / _UNDER_LEAKAGE
        for i in np.flatnonzero(is_near):
            part, touch = parts[i], gaps[i] < 2 * CORE_BINS * bin_
            is_centred = apart[i] < _CENTRED * sets.widths[[owner, part]].max() + CORE_BINS * bin_
            if owner == 0:
                is_far = apart[i] > CORE_BINS * bin_
                is_own = not _in_plane(sets, owner, part) if has_signatures else is_far
                kept[part] = not touch or is_own
            elif has_signatures and not _in_plane(sets, owner, part):
                continue
            elif is_band[part] and shares[i] < _SKIRT:
                kept[part] = False
            elif touch and (_is_same(sets, owner, part) if has_signatures else is_centred):
                _add(sets, owner, part)
                kept[part], is_band[owner] = False, True
    return sets[kept]
