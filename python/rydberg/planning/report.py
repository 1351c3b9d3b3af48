# SPDX-License-Identifier: GPL-3.0-or-later
"""What a link's setup can expect of each carrier, and what is wrong with it."""

import warnings
from dataclasses import dataclass

import numpy as np

from ..common.errors import RydbergWarning
from ..common.units import decibels, hertz
from ..link.budget import Budget, combined_snr
from ..link.cochannel import if_distance
from ..link.front_end import FrontEnd
from ..link.replica_layout import Carrier, Layout
from ..link.steering_vectors import steering_vectors

# A carrier is named if it has under a quarter of the median gain, or loses half to its neighbours.
_WEAK_DB = 6
_COSTLY_DB = 3


@dataclass(frozen=True)
class Expected:
    """Gains are power ratios to a single-tone LO's at DC. With no noise `snr` and `ber` are NaN."""

    carrier: Carrier
    replica_gains: tuple[float, ...]
    direct_gain: float
    gain: float
    sharing_loss: float
    snr: float
    ber: float
    shares_with: tuple[float, ...]


def expectations(budget: Budget) -> list[Expected]:
    """Return those of each carrier, with the setup's replicas and weighting."""
    path, link, carriers = budget.layout.path, budget.layout.link, budget.layout.carriers
    vectors, used = steering_vectors(path, link), slice(link.replicas or None)
    reference = abs(complex(path.gain(0))) ** 2 or np.nan
    made = []
    for carrier, shared, alone in zip(
        carriers, budget.replica_snr(), budget.replica_snr(alone=True), strict=True
    ):
        powers = np.abs(vectors.nominal(carrier)) ** 2 / reference
        snr, best = (combined_snr(each[used], link.weighting) for each in (shared, alone))
        noisy = np.all(path.noise_variance(carrier.frequencies) > 0)
        near = [
            o.offset
            for o in carriers
            if o is not carrier and if_distance(o, carrier) < link.bandwidth
        ]
        loss = best / snr if snr else np.nan
        total, snr = powers[used].sum(), snr if noisy else np.nan
        ber = link.constellation.bit_error_rate(snr)
        made.append(Expected(carrier, tuple(powers), powers[0], total, loss, snr, ber, tuple(near)))
    return made


def problems(layout: Layout, expected: list[Expected]) -> list[str]:
    """List what the receiver would warn of, and weak carriers. What it would refuse is raised."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RydbergWarning)
        FrontEnd(layout)
    found = [str(one.message) for one in caught if one.category is RydbergWarning]
    usual = float(np.median([one.gain for one in expected]))
    for one in expected:
        name = f"the carrier at {hertz(one.carrier.offset)}"
        if one.gain < usual / 10 ** (_WEAK_DB / 10):
            below = decibels(usual) - decibels(one.gain)
            found.append(f"{name} has a weak signature, {below:.0f} dB below the others' median")
        if decibels(one.sharing_loss) > _COSTLY_DB:
            found.append(f"{name} loses {decibels(one.sharing_loss):.1f} dB to others on its IFs")
    return found
