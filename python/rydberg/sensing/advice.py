# SPDX-License-Identifier: GPL-3.0-or-later
"""The next FMLO setting, for tones that the records leave ambiguous."""

from collections.abc import Sequence

import numpy as np

from ..common.units import significant
from .measure.reduced import ReducedRecord
from .measure.replica_sets import residue_of
from .measure.spectrum import LOBE_BINS
from .solve.detection import Detection

# So many random settings are tried, on at most so many candidates.
_TRIALS = 64
_MOST_CANDIDATES = 50_000
# The ranges of the new rate and of the centre's shift, over the old rate. A lower rate needs no
# higher sample rate. A shift of 0 or 1/2 would leave an emitter and its mirror on one IF.
_RATES, _SHIFTS = (0.9, 0.98), (0.1, 0.4)


def _next_center(tones: Sequence[Detection], records: Sequence[ReducedRecord]) -> float:
    """Return a place for a single-tone LO from which all candidates have distinct, new IFs."""
    last, candidates = records[-1], np.concatenate([tone.candidates for tone in tones])
    used = np.array([record.center for record in records])
    seen = np.concatenate([tone.ifs for tone in tones])
    least = max(20 * last.bin, last.rate / 300)
    shifts = [significant(s, 3) for s in least * np.random.RandomState(0).uniform(1, 3, _TRIALS)]

    def clashes(center: float) -> float:
        ifs = np.sort([0, *np.abs(candidates[:_MOST_CANDIDATES] - center)])
        # A spur at half the LO's move would pass for an emitter.
        gaps = np.append(np.diff(ifs), np.abs(np.subtract.outer(seen, np.abs(used - center) / 2)))
        return float(np.sum(np.exp(-gaps / last.bin)))

    return float(min(used.max() + np.array(shifts), key=clashes))


def next_setting(
    tones: Sequence[Detection], records: Sequence[ReducedRecord]
) -> dict[str, float] | None:
    """Return a setting below the lowest rate that puts each tone's candidates on distinct IFs.

    Another rate parts candidates a multiple of the old one apart, and another centre parts mirrors.
    """
    doubtful = [tone for tone in tones if tone.ambiguous]
    if not doubtful:
        return None
    last = min(records, key=lambda record: record.stated_rate)
    comb = last.comb
    if not comb.deviation:
        stated = last.setup.fmlo.stated_rate  # of no use to this LO, but it is passed on
        rate = {"rate": stated} if stated else {}
        return {"center": _next_center(tones, records), "deviation": 0.0, **rate}
    lists = [tone.candidates[: _MOST_CANDIDATES // len(doubtful)] for tone in doubtful]
    owners = np.repeat(np.arange(len(lists)), [len(candidates) for candidates in lists])
    candidates = np.concatenate(lists)
    likeliest = np.array([tone.frequency for tone in tones])
    lobe = LOBE_BINS * last.bin
    apart = max(lobe, 2 * last.prior.drift, comb.rate / 200)

    def clashes(setting: tuple[float, float]) -> float:
        center, rate = setting
        residues = residue_of(candidates - center, rate)
        gaps = np.diff(np.sort(residues + owners * rate))
        # Near neighbours confuse an emitter that moves, and the nearest any emitter.
        alike = (gaps < apart) * 0.1 + (gaps < max(lobe / 2, 2 * last.prior.drift))
        hidden = np.minimum(residues, rate / 2 - residues) < 2 * lobe
        shared = np.diff(np.sort(residue_of(likeliest - center, rate))) < lobe
        return float(alike.sum() + hidden.sum() + shared.sum())

    # Round enough to be typed into a generator, and seeded so that the advice repeats.
    random, unit = np.random.RandomState(0), 10 ** np.floor(np.log10(comb.rate) - 4)
    shifts = np.round(random.uniform(*_SHIFTS, _TRIALS) * comb.rate / unit) * unit
    rates = np.round(random.uniform(*_RATES, _TRIALS) * comb.rate / unit) * unit
    center, rate = min(zip(last.center + shifts, rates, strict=True), key=clashes)
    return {"center": float(center), "deviation": comb.deviation, "rate": float(rate)}
