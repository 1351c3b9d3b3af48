# SPDX-License-Identifier: GPL-3.0-or-later
"""Families that the receiver made of other emitters, or that came through no comb line."""

import numpy as np

from .arrays import Flags, Reals, nearest
from .families import Families
from .folded import Folded
from .placement import Placement
from .signatures import candidates_of

# A product of amplitudes a and b is a*b times a ratio of Stark coefficients, at most this.
_STRONGEST = 2
# The multiples of two emitters' residues at which higher orders stand.
_ORDERS = ((2, 0), (3, 0), (4, 0), (1, 1), (1, -1), (2, 1), (2, -1))


def _rough_amplitudes(observation: Folded, families: Families) -> Reals:
    mean_power = families.snr / np.sum(1 / families.variances, axis=1)
    lines = max(np.pi * observation.setup.fmlo.beta, len(observation.steps))
    return np.asarray(np.sqrt(mean_power * lines))


def _products(
    placement: Placement, parents: Families, orders: tuple[int, int], sizes: Reals
) -> Flags:
    """Mark the families that stand at a product of two parents, and are weak enough to be it."""
    families, observation = placement.families, placement.observation
    amplitudes = _rough_amplitudes(observation, parents)
    first, second = np.indices((len(parents),) * 2).reshape(2, -1)
    at = orders[0] * parents.residues[first] + orders[1] * parents.residues[second]
    at = candidates_of(at, observation.rate)[2]
    found, doubt = nearest(families.residues, at), parents.uncertainties + parents.widths / 4
    slack = (
        families.uncertainties[found] + orders[0] * doubt[first] + abs(orders[1]) * doubt[second]
    )
    weaker = np.minimum(amplitudes[first], amplitudes[second])
    if (relative := amplitudes / observation.lo_level).max(initial=0) < 0.5:
        limit = _STRONGEST * relative[first] ** orders[0] * relative[second] ** abs(orders[1])
        limit = np.minimum(limit * observation.lo_level, weaker / 3)
    else:  # the record's unit says nothing of the LO's strength
        limit = weaker / 30
    fits = (np.abs(families.residues[found] - at) < 4 * slack) & (sizes[found] < limit)
    return np.isin(np.arange(len(families)), found[fits])


def _is_lone(placement: Placement) -> Flags:
    """Mark the lines that stand 20 dB clear of the noise and of all their would-be replicas."""
    snr = np.abs(placement.families.values) ** 2 / placement.families.variances
    if placement.observation.setup.fmlo.beta < 1 or snr.shape[1] < 6:
        return np.zeros(len(snr), bool)
    return np.asarray(snr.max(axis=1) > 100 * (snr.sum(axis=1) - snr.max(axis=1) + 1))


def set_aside(placement: Placement) -> list[tuple[float, str]]:
    """Drop products and spurs, and return the IF and the kind of each.

    The square law beats two emitters into one line with no replicas. Higher orders have replicas,
    and are known by standing at sums of stronger emitters' residues.
    """
    families, observation = placement.families, placement.observation
    lines = np.argmax(np.abs(families.values) ** 2 / families.variances, axis=1)
    levels = np.abs(families.values[np.arange(len(families)), lines])
    spurs = placement.lone_line > 6
    parents = observation.families
    parents = parents[~np.isin(parents.residues, families.residues[spurs])]
    parents = parents[np.argsort(-parents.snr)]

    # Residues have no sign, so a difference of offsets may be a sum of residues.
    beats = [_products(placement, parents[:200], (1, sign), levels) for sign in (1, -1)]
    amplitudes = _rough_amplitudes(observation, families)
    higher = [_products(placement, parents[:8], orders, amplitudes) for orders in _ORDERS]
    products = (np.any(beats, axis=0) & (placement.lone_line > -8)) | np.any(higher, axis=0)
    spurs |= _is_lone(placement)
    ifs = np.abs(families.residues - observation.steps[lines] * observation.rate)
    placement.keep(~(products | spurs))
    return [
        (float(ifs[i]), "intermodulation" if products[i] else "spur")
        for i in np.flatnonzero(products | spurs)
    ]
