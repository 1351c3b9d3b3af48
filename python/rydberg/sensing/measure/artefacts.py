# SPDX-License-Identifier: GPL-3.0-or-later
"""Replica sets that the recorder or the room made: aliases, hum and spurs."""

import numpy as np

from ...common.arrays import Flags, Integers, Reals
from ...model.comb import fold
from .replica_sets import ReplicaSets, by_if, residue_of

# Aliases are sought from these multiples of the sample rate.
_ZONES = np.array([sign * zone for zone in range(1, 9) for sign in (-1, 1)])
# A modulated emitter has a low density, so only the first so many of its aliases show.
NEAREST_ALIASES = 4
# The next six are empirical. Looser values set more aliases aside, and with them more emitters that
# happen to stand in an alias's place.
# A set under this share of its parent's power may be an alias whatever its tilt.
_FAINT = 0.01
# No alias has more than this share of its parent's power.
STRONGEST_ALIAS = 0.25
# A set with this tilt falls with the IF as only an emitter does.
_EMITTER_TILT = 4
# In bins. A set that is wider than the first is a modulated emitter, and one that is wider than the
# second is no alias of a line.
MODULATED_BINS, _WIDEST_LINE_ALIAS = 20, 200
# The alias of a modulated emitter is at least 1/_NARROWING as wide, though noise hides its edges.
_NARROWING = 10
# From this SNR on, the signature can tell an emitter from an alias.
_DECISIVE_SNR = 300
# An alias of _FAINT power is at the noise if its parent has the first SNR, and 20 dB over it if its
# parent has the second.
_WEAKEST_PARENT, _STRONG_PARENT = 100, 1e4
# The recorder is taken to alias if a third of so many of the strongest parents show an alias.
_PARENTS_ASKED = 6
# A line is alone if its other replicas are this far, 20 dB, under it.
_LONE = 100
_MAINS = (50, 60)
# The frequency of the mains stays within this ratio of its nominal one.
_MAINS_ERROR = 4e-3
# Harmonic n of hum is taken to be under _HUM_FALL/n of the fundamental, and below HIGHEST_HUM Hz.
# Both are empirical: higher values take more beats of a single-tone LO for hum.
_HUM_FALL, HIGHEST_HUM = 10, 3e3
# An emitter spreads its power over its replicas. Hum has at least this share in the direct one.
_ALL_DIRECT = 0.97


def tilt(sets: ReplicaSets, steps: Integers) -> Reals:
    """Return the power in the lowest third of the replicas, over that in the highest.

    The IF path is a low-pass, so this is high for an emitter. An alias has its strongest replicas
    just under half the sample rate.
    """
    power, third = np.abs(sets.values[:, by_if(steps)]) ** 2, max(1, len(steps) // 3)
    return np.asarray(power[:, :third].sum(axis=1) / (power[:, -third:].sum(axis=1) + 1e-300))


def alias_residues(residues: Reals, rate: float, sample_rate: float) -> Reals:
    """Return where a recorder with no anti-alias filter puts each residue's higher replicas."""
    return residue_of(residues[:, None] + _ZONES * sample_rate, rate)


def aliases(
    sets: ReplicaSets, parents: Flags, steps: Integers, rate: float, sample_rate: float, bin_: float
) -> Flags:
    """Mark the sets that stand where a stronger one aliases to. The first set is the comb's.

    `parents` marks the sets that have replicas above half the sample rate.
    """
    found = np.zeros(len(sets), bool)
    power, tilts, snr = sets.power, tilt(sets, steps), sets.snr
    places = alias_residues(sets.residues, rate, sample_rate)
    errors = bin_ + 3 * np.minimum(sets.uncertainties, bin_ + sets.widths / 6)
    has_alias, is_narrow = [], sets.widths < _WIDEST_LINE_ALIAS * bin_
    for parent in [0, *(i for i in np.argsort(-power) if i and parents[i])]:
        if found[parent] or snr[parent] < _WEAKEST_PARENT + 2 * len(steps):
            continue
        width, shares = sets.widths[parent], power / power[parent]
        is_wide = width > MODULATED_BINS * bin_
        expected = places[parent, : NEAREST_ALIASES if is_wide else None]
        distances = np.abs(sets.residues[:, None] - expected)
        is_weak = (shares < _FAINT) | ((tilts < _EMITTER_TILT) & (shares < STRONGEST_ALIAS))
        if parent == 0:  # the comb's lines can rise with the IF
            fits = is_narrow & (is_weak | (distances.min(axis=1) < bin_))
        elif is_wide:
            fits = is_weak & ((sets.widths > width / _NARROWING) | (tilts < 1))
        else:
            fits = is_weak & is_narrow
        fits[[0, parent]] = False
        matches = (distances < (width / 2 + errors)[:, None]) & fits[:, None]
        found |= matches.any(axis=1)
        is_apart = abs(places[parent, 0] - sets.residues[parent]) > width + 4 * bin_
        if snr[parent] > _STRONG_PARENT and is_apart:
            has_alias.append(matches[:, :2].any())
    # Behind an anti-alias filter, whatever stands in such a place does so by chance.
    asked = has_alias[:_PARENTS_ASKED]
    return found & (3 * sum(asked) >= len(asked))


def may_be_emitters(sets: ReplicaSets, steps: Integers) -> Flags:
    """Mark the sets that fall with the IF, and are strong enough for a signature to decide."""
    return np.asarray((tilt(sets, steps) > 1) & (sets.snr > _DECISIVE_SNR))


def lone_lines(sets: ReplicaSets) -> Flags:
    """Mark the equalised sets whose other replicas are 20 dB under the clearest one."""
    snr = sets.replica_snr
    is_clearest = np.arange(snr.shape[1]) == sets.clearest[:, None]
    if_as_strong = np.abs(sets.values[is_clearest][:, None]) ** 2 / sets.variances
    rest = np.sum(snr * ~is_clearest, axis=1) - 2 * snr.shape[1]
    return np.asarray(np.sum(if_as_strong * ~is_clearest, axis=1) > _LONE * np.maximum(rest, 1))


def hum(sets: ReplicaSets, ifs: Reals, bin_: float) -> Flags:
    """Mark a line at the frequency of the mains, and those at its harmonics that fall off."""
    found, levels = np.zeros(len(ifs), bool), np.sqrt(sets.power)
    for mains in _MAINS if bin_ < min(_MAINS) else ():
        orders, errors = fold(ifs, mains)
        tolerance = np.minimum(_MAINS_ERROR * ifs + 3 * sets.uncertainties, mains / 10)
        near = (orders > 0) & (np.abs(errors) < tolerance) & (ifs < HIGHEST_HUM)
        found |= near & (orders * levels < _HUM_FALL * levels[near & (orders == 1)].max(initial=0))
    return found


def is_low_frequency_noise(sets: ReplicaSets, steps: Integers) -> Flags:
    """Mark the equalised sets near DC that are all in the direct replica: hum, or laser noise."""
    direct = np.abs(sets.values[:, steps == 0][:, 0]) ** 2
    return np.asarray((sets.residues < HIGHEST_HUM) & (direct > _ALL_DIRECT * sets.power))
