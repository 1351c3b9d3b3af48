# SPDX-License-Identifier: GPL-3.0-or-later
"""The replicas of the tones that a setup lists."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..common.arrays import Complexes, Flags, Integers, Reals, nearest
from ..common.errors import RydbergError, warn
from ..common.units import hertz
from ..model.comb import Comb, fold
from ..sensing.measure.observation import Observation
from ..sensing.measure.replica_sets import residue_of
from ..setups.derived import tone_amplitude

# 25 dB, at which noise moves a tone's level by 4 % rms
_LEAST_SNR = 300
# A tone from a source that is not locked to the FMLO may be so far from its place, in Hz.
_UNLOCKED = 600
# Generators specify that FM moves their carrier by up to 0.1 % of the deviation.
_MOST_SHIFT = 1.5e-3
# The step in Hz of the first search for that shift, a small part of _UNLOCKED
_SHIFT_STEP = 50
# A shift must bring about three tones into place, this share of all, and this many times as many as
# no shift does. They are empirical: with lower values, chance neighbours pass for a shift.
_FEWEST_AGREEING, _AGREEING_SHARE, _OVER_UNSHIFTED = 2.5, 0.6, 1.5
# Shifts with this share of the best agreement fit equally.
_AS_GOOD = 0.9


@dataclass(frozen=True)
class KnownTones:
    """One record's replicas, by tone and replica.

    Values are for tones of amplitude 1, and have the detector's stated pole taken out.
    """

    record: Observation
    offsets: Reals
    lines: Integers
    """The comb line m behind each replica."""
    ifs: Reals
    """Signed: offset - m*rate."""
    values: Complexes
    changes: Complexes
    """As in ReplicaSets."""
    variances: Reals
    widths: Reals

    def comb(self, ratio: float = 1) -> Comb:
        """Return the stated comb, with a ratio of true to stated deviation."""
        stated = self.record.comb
        return replace(stated, deviation=ratio * stated.deviation)

    def only(self, rows: Flags) -> "KnownTones":
        """Return some of the tones."""
        arrays = {name: value[rows] for name, value in vars(self).items() if name != "record"}
        return replace(self, **arrays)


def _offsets(record: Observation) -> Reals:
    return np.array([tone.offset for tone in record.setup.tones])


def _nearest_sets(record: Observation, offsets: Reals, clock: str) -> tuple[Integers, Reals]:
    """Return the strong set that is nearest to each offset's residue, and its distance."""
    strong, rate = np.flatnonzero(record.sets.snr > _LEAST_SNR), record.true_rate(clock)
    if not len(strong):
        return np.zeros(offsets.shape, int), np.full(offsets.shape, np.inf)
    residues = residue_of(offsets, rate) * (record.rate / rate)
    found = strong[nearest(record.sets.residues[strong], residues)]
    return found, np.abs(record.sets.residues[found] - residues)


def _tolerance(record: Observation) -> float:
    return max(_UNLOCKED, record.prior.drift, 2 * record.bin)


def agreement(records: Sequence[Observation], clock: str, shifts: Reals) -> Reals:
    """Count the tones that stand where they should, if the carrier is higher by each shift."""
    total = np.zeros(len(shifts))
    for record in records:
        distances = _nearest_sets(record, _offsets(record) - shifts[:, None], clock)[1]
        total += np.sum(np.maximum(1 - (distances / _tolerance(record)) ** 2, 0), axis=1)
    return total


def carrier_shift(records: Sequence[Observation], clock: str) -> float:
    """Return how far the FMLO's carrier is above its setting, or 0 if the tones do not show that.

    Of shifts that fit equally, as those one rate apart do under a single rate, it is the least.
    """
    most = _MOST_SHIFT * max(record.comb.deviation for record in records)
    last = round(most / _SHIFT_STEP)
    shifts = np.arange(-last, last + 1) * float(_SHIFT_STEP)
    counts, tones = agreement(records, clock, shifts), sum(len(r.setup.tones) for r in records)
    needed = max(_FEWEST_AGREEING, _AGREEING_SHARE * tones, _OVER_UNSHIFTED * counts[last])
    if counts.max() < needed:
        return 0
    good = counts > _AS_GOOD * counts.max()
    least = shifts[good][np.argmin(np.abs(shifts[good]))]
    fine = least + np.arange(-_UNLOCKED, _UNLOCKED, 1.0)
    return float(fine[np.argmax(agreement(records, clock, fine))])


def known_tones(record: Observation, clock: str) -> KnownTones:
    """Collect the replicas of the tones that are strong and have an IF to themselves."""
    setup, offsets, rate = record.setup, _offsets(record), record.true_rate(clock)
    found, distances = _nearest_sets(record, offsets, clock)
    lines, direct = fold(offsets, rate)
    neighbours = np.sort(np.abs(np.abs(direct)[:, None] - np.append(np.abs(direct), 0)))[:, 1]
    used = (distances < _tolerance(record)) & (neighbours > 2 * distances + record.bin)
    used &= rate / 2 - np.abs(direct) > record.bin
    if not used.any():
        raise RydbergError(
            f"{record.name}: none of its setup's tones shows at 25 dB on an IF of its own; "
            "check their offsets, raise them, or move them off the comb lines"
        )
    for offset in offsets[~used]:
        warn(
            f"{record.name}: the tone at {hertz(offset)} is left out; it is missing, weak, on a "
            "comb line or on another's IF"
        )
    sets = record.measured[found[used]]
    levels = np.array([tone_amplitude(setup, tone) for tone in setup.tones])[used]
    ifs = record.ifs(sets.residues)
    scale = 1 / (levels[:, None] * record.path.detector_gain(ifs))
    # A tone below its comb line is seen conjugated, which negates its steps and its IFs.
    signs = np.where(direct[used, None] < 0, -1, 1)

    def signed(values: Complexes) -> Complexes:
        return np.where(signs < 0, np.conj(values * scale), values * scale)

    return KnownTones(
        record,
        offsets[used],
        lines[used, None] + signs * record.steps,
        signs * ifs,
        signed(sets.values),
        signed(sets.changes),
        sets.variances * np.abs(scale) ** 2,
        sets.widths,
    )
