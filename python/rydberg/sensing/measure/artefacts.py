# SPDX-License-Identifier: GPL-3.0-or-later
"""Replica sets that the recorder or the room made: aliases, hum and spurs."""

import numpy as np

from ...model.comb import fold
from ..arrays import Flags, Integers, Reals
from .replica_sets import ReplicaSets, by_if

# Aliases are sought from so many multiples of the sample rate.
_ZONES = np.array([sign * zone for zone in range(1, 9) for sign in (-1, 1)])
# An emitter's lowest replicas are this many times stronger than its highest, unless it is under
# _FAINT of its parent's power.
_FALLING, _FAINT = 4, 0.01
# The first aliases of a set with this SNR would show.
_CLEAR = 1e4
_MAINS = (50, 60)
# A grid's frequency stays within this ratio of its nominal one.
_MAINS_ERROR = 4e-3
_HIGHEST_HUM = 3e3


def tilt(sets: ReplicaSets, steps: Integers) -> Reals:
    """Return the power in the lowest third of the replicas, over that in the highest.

    The IF path is a low-pass, so this is high for an emitter. An alias has its strongest replicas
    just under half the sample rate.
    """
    power, third = np.abs(sets.values[:, by_if(steps)]) ** 2, max(1, len(steps) // 3)
    return np.asarray(power[:, :third].sum(axis=1) / (power[:, -third:].sum(axis=1) + 1e-300))


def alias_residues(residues: Reals, rate: float, sample_rate: float) -> Reals:
    """Return where a recorder with no anti-alias filter puts each residue's higher replicas."""
    return np.abs(fold(residues[:, None] + _ZONES * sample_rate, rate)[1])


def aliases(
    sets: ReplicaSets, steps: Integers, rate: float, sample_rate: float, bin_: float
) -> Flags:
    """Mark the sets that stand where a stronger one aliases to. The first set is the comb's."""
    found = np.zeros(len(sets), bool)
    power, tilts, snr = sets.power, tilt(sets, steps), sets.snr
    places = alias_residues(sets.residues, rate, sample_rate)
    errors = bin_ + 3 * np.minimum(sets.uncertainties, bin_ + sets.widths / 6)
    # Hum and spurs have no replicas above half the sample rate.
    shown, is_lone = [], lone_lines(sets) | is_low_frequency_noise(sets, steps)
    for parent in [0, *(i for i in np.argsort(-power) if i)]:
        if found[parent] or (parent and is_lone[parent]) or snr[parent] < 100 + 2 * len(steps):
            continue
        width, shares = sets.widths[parent], power / power[parent]
        # Of a modulated emitter only the nearest aliases show.
        is_wide = width > 20 * bin_
        distances = np.abs(sets.residues[:, None] - places[parent, : 4 if is_wide else None])
        is_weak = (shares < _FAINT) | ((tilts < _FALLING) & (shares < 0.25))
        if parent == 0:  # the comb's lines can rise with the IF
            fits = (sets.widths < 200 * bin_) & (is_weak | (distances.min(axis=1) < bin_))
        elif is_wide:
            fits = is_weak & ((sets.widths > width / 10) | (tilts < 1))
        else:
            fits = is_weak & (sets.widths < 200 * bin_)
        fits[[0, parent]] = False
        stands = (distances < (width / 2 + errors)[:, None]) & fits[:, None]
        found |= stands.any(axis=1)
        if (
            snr[parent] > _CLEAR
            and abs(places[parent, 0] - sets.residues[parent]) > width + 4 * bin_
        ):
            shown.append(stands[:, :2].any())
            if parent == 0 and stands.any(axis=1).sum() > 1:  # the comb has a vote for each
                shown.append(True)
    # Behind an anti-alias filter, whatever stands in such a place does so by chance.
    votes = sum(shown[:6])
    return found & (3 * votes >= len(shown[:6])) & (votes > 1 or all(shown) or tilts < _FALLING)


def lone_lines(sets: ReplicaSets) -> Flags:
    """Mark the sets with one replica that stands 20 dB clear of the noise and of all the others."""
    snr = np.abs(sets.values) ** 2 / sets.variances
    rest = snr.sum(axis=1) - snr.max(axis=1)
    return np.asarray(snr.max(axis=1) > 100 * np.maximum(rest - 2 * snr.shape[1], 1))


def hum(ifs: Reals, uncertainties: Reals, bin_: float) -> Flags:
    """Mark the lines at harmonics of the mains, if its fundamental or three of those show."""
    found = np.zeros(len(ifs), bool)
    for mains in _MAINS if bin_ < min(_MAINS) else ():
        orders, errors = fold(ifs, mains)
        slack = np.minimum(_MAINS_ERROR * ifs + 3 * uncertainties, mains / 10)
        near = (orders > 0) & (np.abs(errors) < slack) & (ifs < _HIGHEST_HUM)
        if (orders[near] == 1).any() or np.sum(orders[near] < 10) >= 3:
            found |= near
    return found


def is_low_frequency_noise(sets: ReplicaSets, steps: Integers) -> Flags:
    """Mark the sets near DC that are all in the direct replica: unresolved hum, or laser noise."""
    direct = np.abs(sets.values[:, steps == 0][:, 0]) ** 2
    return np.asarray((sets.residues < _HIGHEST_HUM) & (direct > 0.97 * sets.power))
