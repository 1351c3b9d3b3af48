# SPDX-License-Identifier: GPL-3.0-or-later
"""The modulation phase of a ramp.

A ramp passes each emitter once, so a later pulse may mean a higher offset or a later phase. Each
candidate that the other records support implies a phase, and their likelihoods are multiplied.
"""

import numpy as np

from ...common.arrays import log_sum, probabilities
from .matching import Matching
from .placement import CLEAR_PHASE, Placement

_PHASES = np.linspace(0, 2 * np.pi, 256, endpoint=False)
# A deviation 2 % off, or as much distortion, moves a pulse by up to 0.02*pi rad.
_SPREAD = 0.06
# The share of sets whose timing is taken to be wrong, so that no one set can rule a phase out
_OUTLIERS = 0.05


def ramp_phase(matching: Matching, record: int) -> float | None:
    """Return the phase at a record's middle, or None if its emitters do not agree on one."""
    listing, placement = matching.listings[record][0], matching.placements[record]
    comb, at_zero = placement.record.comb, Placement(placement.record, [0.0], placement.error)
    pulses = comb.passes(placement.planes.lines[at_zero.best[0]] * comb.rate)[:, 0]
    scores = listing.scores + matching.support(record, matching.flips[0])
    passes = comb.passes(listing.frequencies - listing.center)[:, 0]
    von_mises = np.exp((np.cos(_PHASES) - 1) / _SPREAD**2)
    votes = np.empty((len(pulses), len(_PHASES)))
    for number, pulse in enumerate(pulses):
        rows = listing.rows(number)
        cells = np.rint((passes[rows] - pulse) / _PHASES[1]).astype(int) % len(_PHASES)
        chances = np.bincount(cells, probabilities(scores[rows]), len(_PHASES))
        smooth = np.fft.irfft(np.fft.rfft(chances) * np.fft.rfft(von_mises / von_mises.mean()))
        votes[number] = np.log(_OUTLIERS + (1 - _OUTLIERS) * np.maximum(smooth, 0))
    total = votes.sum(axis=0)
    best = int(np.argmax(total))
    far = np.cos(_PHASES - _PHASES[best]) < np.cos(5 * _SPREAD)
    # The phase must be clear even without the set that favours it most.
    if total[best] - votes[:, best].max() - log_sum(total[far]) < CLEAR_PHASE:
        return None
    return float(np.angle(probabilities(total) @ np.exp(1j * _PHASES)))
