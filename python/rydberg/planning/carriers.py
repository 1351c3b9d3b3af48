# SPDX-License-Identifier: GPL-3.0-or-later
"""Placing carriers where the comb is strong, and clear of its lines, mirrors and each other."""

import contextlib
import itertools
import math
from dataclasses import dataclass, replace

import numpy as np

from ..atoms.if_path import IfPath, if_path_of
from ..common.errors import RydbergError
from ..common.units import hertz, significant
from ..link.budget import added_snr, whitened_carrier, whitened_interferer
from ..link.cochannel import RISKY_CORRELATION, confusion_distance, if_distance
from ..link.replica_layout import Carrier, lay_out_carrier
from ..link.steering_vectors import steering_vectors
from ..model.response import FLAT_BAND
from ..setups.derived import link_of
from ..setups.link import PER_CARRIER, Link
from ..setups.schema import Setup

Band = tuple[float, float]

MOST_CARRIERS = 1024  # the longest list in a setup
# Empirical: each further carrier on an IF is one more to null, and costs the others SNR.
_MOST_ON_ONE_IF = 4
# This bounds the time that each carrier takes to place.
_MOST_LINES_TRIED = 12
# Below this correlation of steering vectors, safely under RISKY_CORRELATION, the SNR alone decides.
_SAFE_CORRELATION = 0.9
# Carriers that share an IF are compared as if each had this Eb/N0, at which BPSK has a BER of 4e-6.
_DESIGN_SNR = 10.0
# A lower rate puts more replicas within the atoms' bandwidth, and a higher one has more IFs.
_RATES_PER_BANDWIDTH = (0.8, 1, 1.25, 1.6, 2)
# The lowest rate, in IF spacings: half of it then holds a few carriers and their guard bands.
_FEWEST_SPACINGS = 8
# IFs are rounded to at most 1/60 of their spacing, for which 2 % more of it leaves room.
_ROUNDING_STEPS, _SPACING_MARGIN = 60, 1.02
# Staggered carriers are this much further apart than the receiver demands.
_STAGGER_MARGIN = 1.1


@dataclass(frozen=True)
class _IfGrid:
    """The direct IFs that carriers may take, from `low` to `high` and `spacing` apart."""

    low: float
    high: float
    spacing: float
    stagger: float
    """Between the carriers that share an IF."""

    @property
    def size(self) -> int:
        """How many carriers fit with an IF each."""
        return max(math.floor((self.high - self.low) / (_SPACING_MARGIN * self.spacing)) + 1, 0)

    def spread(self, count: int) -> list[float]:
        """Return IFs as far apart as they can be, in round numbers."""
        unit = 10 ** math.floor(math.log10(self.spacing / _ROUNDING_STEPS))
        room = self.high - self.low
        inset = min(room / (2 * count), (room - (count - 1) * _SPACING_MARGIN * self.spacing) / 2)
        ifs = np.linspace(self.low + inset, self.high - inset, count)
        return [round(round(f / unit) * unit, 9) for f in ifs]


def _if_grid(path: IfPath, link: Link) -> _IfGrid:
    """Keep clear of the comb line at 0, the mirror at half the rate, and the recorder's edge."""
    # A ramp passes each carrier once, so their steering vectors differ only as a change of the
    # modulation phase would make them. One can still null another, but only its frequency says
    # which it is.
    staggers = path.comb.sweep == "ramp" and link.interference_rejection
    stagger = math.ceil(_STAGGER_MARGIN * confusion_distance(link)) if staggers else 0
    staggered = (_MOST_ON_ONE_IF - 1) * stagger
    clear = link.bandwidth + 2 * link.max_offset + link.max_clock_error * path.sample_rate
    spacing = max(clear, confusion_distance(link)) + staggered
    top = min(path.comb.rate / 2, FLAT_BAND * path.sample_rate) - staggered / 2
    low, high = link.bandwidth + link.offset_range, top - link.offset_range - spacing / 2
    return _IfGrid(low, high, spacing, stagger)


@dataclass(frozen=True)
class _Placed:
    carrier: Carrier
    gain: float  # the Eb/N0 of an amplitude of 1, alone
    merit: float  # the same for the weakest on its IF, after rejection
    correlation: float  # the highest with another on its IF


def _assess(path: IfPath, link: Link, carrier: Carrier, sharers: list[_Placed]) -> _Placed:
    gain = float(np.sum(np.abs(whitened_carrier(path, link, carrier)) ** 2))
    group = [(carrier, gain), *((placed.carrier, placed.gain) for placed in sharers)]
    merits = []
    for own, _ in group:
        others = [
            whitened_interferer(path, link, own, other.offset, False)
            * math.sqrt(_DESIGN_SNR / max(theirs, 1e-300))
            for other, theirs in group
            if other is not own
        ]
        merits.append(float(added_snr(whitened_carrier(path, link, own), others).sum()))
    # The receiver tests a pair in the order of their offsets, and the two orders differ a little.
    correlations = [
        steering_vectors(path, link).correlation(first, second.offset)
        for placed in sharers
        if if_distance(carrier, placed.carrier) < confusion_distance(link)
        for first, second in itertools.permutations((carrier, placed.carrier))
    ]
    return _Placed(carrier, gain, min(merits), max(correlations, default=0))


def _place(
    path: IfPath, link: Link, direct: float, part: Band, band: Band, sharers: list[_Placed]
) -> _Placed:
    """Return the best carrier that folds to `direct`, in its part of the band if one is good."""
    rate, tried = path.comb.rate, []
    for low, high in ((part[0] - rate / 2, part[1] + rate / 2), band):
        first, last = math.floor(low / rate), math.ceil(high / rate)
        lines = np.unique(np.linspace(first, last, _MOST_LINES_TRIED).round())
        for offset in np.add.outer(lines * rate, [direct, -direct]).ravel().round(9).tolist():
            if max(low, band[0]) <= offset <= min(high, band[1]):
                with contextlib.suppress(RydbergError):  # it is outside the comb
                    tried.append(_assess(path, link, lay_out_carrier(path, link, offset), sharers))
        if any(placed.correlation < _SAFE_CORRELATION for placed in tried):
            break
    best = max(tried, key=lambda p: (-max(p.correlation, _SAFE_CORRELATION), p.merit), default=None)
    if best is None:
        raise RydbergError(
            f"a band {hertz(band[1] - band[0])} wide holds too few comb lines; widen it"
        )
    if best.correlation > RISKY_CORRELATION:
        raise RydbergError(
            "carriers would have to share IFs, and in this band their signatures are too alike; "
            "widen it, or ask for fewer"
        )
    return best


def _fill(path: IfPath, link: Link, band: Band, count: int | None) -> list[_Placed]:
    grid = _if_grid(path, link)
    if not path.comb.deviation:
        raise RydbergError("a single-tone LO has no comb to plan for; give an fmlo.deviation")
    if not grid.size:
        raise RydbergError(
            f"a signal {hertz(link.bandwidth)} wide does not fit between the comb's lines and "
            f"their mirrors; raise fmlo.rate or lower {link.rate_key}"
        )
    count = count or min(grid.size, MOST_CARRIERS)
    # N replicas can null at most N - 1 others, and then have little gain left. So half are kept.
    replicas = len(lay_out_carrier(path, link, grid.spread(1)[0]).lines)
    most = min(_MOST_ON_ONE_IF, max(replicas // 2, 1)) if link.interference_rejection else 1
    if count > most * grid.size:
        raise RydbergError(
            f"at most {most * grid.size} carriers fit at a rate of {hertz(path.comb.rate)}, {most} "
            f"on each of {grid.size} IFs; lower {link.rate_key} or raise fmlo.rate"
        )
    ifs = grid.spread(math.ceil(count / math.ceil(count / grid.size)))
    # From the centre outwards: carriers at one distance from it have the same steering vector.
    edges = np.linspace(*band, count + 1)
    parts = sorted(itertools.pairwise(edges), key=lambda part: abs(sum(part)))
    placed: list[_Placed] = []
    for number, part in enumerate(parts):
        slot = number % len(ifs)
        sharers = placed[slot :: len(ifs)]
        direct = ifs[slot] + len(sharers) * grid.stagger
        placed.append(_place(path, link, direct, part, band, sharers))
    return placed


def _with_carriers(setup: Setup, placed: list[_Placed]) -> Setup:
    """Replace the carriers. A key that had a value for each keeps the first, for all."""
    link = link_of(setup)
    firsts = {name: values[:1] for name in PER_CARRIER if (values := getattr(link, name))}
    offsets = tuple(sorted(one.carrier.offset for one in placed))
    return replace(setup, link=replace(link, carriers=offsets, **firsts))


def place_carriers(setup: Setup, band: Band, count: int | None) -> Setup:
    """Return the setup with new carriers over a band of offsets: by default one on every IF."""
    return _with_carriers(setup, _fill(if_path_of(setup), link_of(setup), band, count))


def choose_rate(setup: Setup, band: Band, count: int | None) -> Setup:
    """Do the same at the rate, near the atoms' bandwidth, that serves the weakest carrier best."""
    link = link_of(setup)
    least = _FEWEST_SPACINGS * _if_grid(if_path_of(setup), link).spacing
    rates = [significant(max(k * setup.atoms.bandwidth, least), 2) for k in _RATES_PER_BANDWIDTH]
    plans, refusal = [], None
    for rate in dict.fromkeys(rates if count else rates[:1]):
        try:
            tried = replace(setup, fmlo=replace(setup.fmlo, rate=rate))
            plans.append((tried, _fill(if_path_of(tried), link, band, count)))
        except RydbergError as error:
            refusal = error
    if refusal and not plans:
        raise refusal
    return _with_carriers(*max(plans, key=lambda plan: min(one.merit for one in plan[1])))
