# SPDX-License-Identifier: GPL-3.0-or-later
"""Placing carriers where the comb is strong, and clear of its lines, mirrors and each other."""

import contextlib
import itertools
import math
from dataclasses import dataclass, replace

import numpy as np

from ..common.errors import RydbergError
from ..common.units import hertz, significant
from ..link.budget import added_snr, interferer, unit_signature
from ..link.replica_layout import Carrier, plan_carrier
from ..link.steering_vectors import ALIKE, confusable, if_distance, likeness
from ..setups.schema import PER_CARRIER, Setup, link_of

Band = tuple[float, float]

MOST_CARRIERS = 1024
_MOST_ON_ONE_IF = 4
_MOST_LINES_TRIED = 12
_UNLIKE = 0.9
# Carriers that share an IF are weighed as if each had this Eb/N0.
_DESIGN_SNR = 10.0
_RATES_PER_BANDWIDTH = (0.8, 1, 1.25, 1.6, 2)


@dataclass(frozen=True)
class _Placed:
    carrier: Carrier
    gain: float  # the Eb/N0 of an amplitude of 1, alone
    merit: float  # the same for the weakest on its IF, after rejection
    alike: float


def _spacing(setup: Setup) -> float:
    link = link_of(setup)
    clear = link.bandwidth + 2 * link.max_offset + link.max_clock_error * setup.sample_rate
    return max(clear, confusable(link)) + (_MOST_ON_ONE_IF - 1) * _stagger(setup)


def _stagger(setup: Setup) -> float:
    """Return how far apart the carriers on one IF must be, to tell whose a frame is.

    A ramp passes each carrier once, so their signatures differ as a change of the modulation phase
    would make them. One can still null another, but only its frequency says which it is.
    """
    link = link_of(setup)
    shares = setup.fmlo.sweep == "ramp" and link.interference_rejection
    return math.ceil(1.1 * confusable(link)) if shares else 0


def _room(setup: Setup) -> Band:
    """Return the direct IFs that keep clear of the comb line, the mirror and the Nyquist rate."""
    link, half = link_of(setup), min(setup.fmlo.rate, 0.8 * setup.sample_rate) / 2
    half -= (_MOST_ON_ONE_IF - 1) * _stagger(setup) / 2
    return link.bandwidth + link.offset_range, half - link.offset_range - _spacing(setup) / 2


def free_ifs(setup: Setup) -> int:
    """Count the carriers that fit with an IF each."""
    low, high = _room(setup)
    return max(math.floor((high - low) / (1.02 * _spacing(setup))) + 1, 0)


def _ifs(setup: Setup, count: int) -> list[float]:
    """Return IFs as far apart as they can be, in round numbers."""
    low, high = _room(setup)
    unit = 10 ** math.floor(math.log10(_spacing(setup) / 60))
    inset = min((high - low) / (2 * count), (high - low - (count - 1) * 1.02 * _spacing(setup)) / 2)
    return [round(round(f / unit) * unit, 9) for f in np.linspace(low + inset, high - inset, count)]


def _weigh(setup: Setup, carrier: Carrier, sharers: list[_Placed]) -> _Placed:
    gain = float(np.sum(np.abs(unit_signature(setup, carrier)) ** 2))
    group = [(carrier, gain), *((placed.carrier, placed.gain) for placed in sharers)]
    merits = []
    for own, _ in group:
        others = [
            interferer(setup, own, other.offset, False)
            * math.sqrt(_DESIGN_SNR / max(theirs, 1e-300))
            for other, theirs in group
            if other is not own
        ]
        merits.append(float(added_snr(unit_signature(setup, own), others).sum()))
    alike = [
        max(likeness(setup, carrier, p.carrier.offset), likeness(setup, p.carrier, carrier.offset))
        for p in sharers
        if if_distance(carrier, p.carrier) < confusable(link_of(setup))
    ]
    return _Placed(carrier, gain, min(merits), max(alike, default=0))


def _place(setup: Setup, direct: float, part: Band, band: Band, sharers: list[_Placed]) -> _Placed:
    """Return the best carrier that folds to `direct`, in its part of the band if one is good."""
    rate, tried = setup.fmlo.rate, []
    for low, high in ((part[0] - rate / 2, part[1] + rate / 2), band):
        first, last = math.floor(low / rate), math.ceil(high / rate)
        lines = np.unique(np.linspace(first, last, _MOST_LINES_TRIED).round())
        for offset in np.add.outer(lines * rate, [direct, -direct]).ravel().round(9).tolist():
            if max(low, band[0]) <= offset <= min(high, band[1]):
                with contextlib.suppress(RydbergError):  # it is outside the comb
                    tried.append(_weigh(setup, plan_carrier(setup, offset), sharers))
        if any(placed.alike < _UNLIKE for placed in tried):
            break
    best = max(tried, key=lambda p: (-max(p.alike, _UNLIKE), p.merit), default=None)
    if best is None:
        raise RydbergError(
            f"a band {hertz(band[1] - band[0])} wide holds too few comb lines; widen it"
        )
    if best.alike > ALIKE:
        raise RydbergError(
            "carriers would have to share IFs, and in this band their signatures are too alike; "
            "widen it, or ask for fewer"
        )
    return best


def _fill(setup: Setup, band: Band, count: int | None) -> list[_Placed]:
    link, free = link_of(setup), free_ifs(setup)
    if not setup.fmlo.deviation:
        raise RydbergError("a single-tone LO has no comb to plan for; give an fmlo.deviation")
    if not free:
        raise RydbergError(
            f"a signal {hertz(link.bandwidth)} wide does not fit between the comb's lines and "
            "their mirrors; raise fmlo.rate or lower link.bit_rate"
        )
    count = count or min(free, MOST_CARRIERS)
    replicas = len(plan_carrier(setup, _ifs(setup, 1)[0]).lines)
    most = min(_MOST_ON_ONE_IF, max(replicas // 2, 1)) if link.interference_rejection else 1
    if count > most * free:
        raise RydbergError(
            f"at most {most * free} carriers fit at a rate of {hertz(setup.fmlo.rate)}, {most} on "
            f"each of {free} IFs; lower link.bit_rate or raise fmlo.rate"
        )
    ifs = _ifs(setup, math.ceil(count / math.ceil(count / free)))
    # From the centre outwards, so that those on one IF are at unlike distances from it
    edges = np.linspace(*band, count + 1)
    parts = sorted(itertools.pairwise(edges), key=lambda part: abs(sum(part)))
    placed: list[_Placed] = []
    for number, part in enumerate(parts):
        slot = number % len(ifs)
        sharers = placed[slot :: len(ifs)]
        direct = ifs[slot] + len(sharers) * _stagger(setup)
        placed.append(_place(setup, direct, part, band, sharers))
    return placed


def _with_carriers(setup: Setup, placed: list[_Placed]) -> Setup:
    """What was given for each of the old carriers becomes the first one's value for all."""
    link = link_of(setup)
    firsts = {name: values[:1] for name in PER_CARRIER if (values := getattr(link, name))}
    offsets = tuple(sorted(one.carrier.offset for one in placed))
    return replace(setup, link=replace(link, carriers=offsets, **firsts))


def place_carriers(setup: Setup, band: Band, count: int | None) -> Setup:
    """Return the setup with new carriers over a band of offsets: by default one on every IF."""
    return _with_carriers(setup, _fill(setup, band, count))


def choose_rate(setup: Setup, band: Band, count: int | None) -> Setup:
    """Do the same at the rate, near the atoms' bandwidth, that serves the weakest carrier best."""
    least = 8 * _spacing(setup)
    rates = [significant(max(k * setup.atoms.bandwidth, least), 2) for k in _RATES_PER_BANDWIDTH]
    plans, refusal = [], None
    for rate in dict.fromkeys(rates if count else rates[:1]):
        try:
            tried = replace(setup, fmlo=replace(setup.fmlo, rate=rate))
            plans.append((tried, _fill(tried, band, count)))
        except RydbergError as error:
            refusal = error
    if refusal and not plans:
        raise refusal
    return _with_carriers(*max(plans, key=lambda plan: min(one.merit for one in plan[1])))
