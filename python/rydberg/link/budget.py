# SPDX-License-Identifier: GPL-3.0-or-later
"""What the closed form expects of a simulated link. The receiver uses none of it."""

import numpy as np
from numpy.typing import NDArray

from ..atoms.cell import cell_of
from ..errors import RydbergError
from ..model import comb, response
from ..setups.response import if_gain, noise_variance
from ..setups.schema import DEFAULT_AMPLITUDE, Setup, link_of, lo_field
from ..units import hertz
from .plan import Carrier, plan_carriers


def _unit_snr(setup: Setup, carrier: Carrier) -> NDArray[np.float64]:
    """Return each replica's Eb/N0 for an amplitude of 1."""
    atoms, f = setup.atoms, np.array(carrier.frequencies)
    gain = comb.line_amplitudes(carrier.lines, setup.fmlo.beta, atoms.fm_to_am)
    gain = gain * np.abs(if_gain(setup, f)) * response.anti_alias_gain(f, setup.sample_rate)
    # The replica's power is 2*gain^2, and N0 is 2*variance/sample_rate.
    samples_per_bit = setup.sample_rate / link_of(setup).bit_rate
    return np.asarray(gain**2 * samples_per_bit / np.maximum(noise_variance(setup, f), 1e-200))


def amplitudes(setup: Setup) -> list[float]:
    """Return each carrier's rms amplitude, in units of the LO's."""
    link, carriers = link_of(setup), plan_carriers(setup)
    if link.field:
        return [float(field) / lo_field(setup) for field in np.resize(link.field, len(carriers))]
    if link.ebn0 is None:
        return [float(a) for a in np.resize(link.amplitude or DEFAULT_AMPLITUDE, len(carriers))]
    cell = cell_of(setup)
    if cell:
        cell.check_hears()
    if not setup.detector.noise and not (cell and cell.ladder.shot_noise):
        raise RydbergError("link.ebn0 needs a detector.noise above 0; or give link.amplitude")
    found = []
    for carrier, ebn0 in zip(carriers, np.resize(link.ebn0, len(carriers)), strict=True):
        wanted, unit = 10 ** (ebn0 / 10), _unit_snr(setup, carrier).sum()
        if wanted > unit:
            raise RydbergError(
                f"to reach a link.ebn0 of {ebn0:g} dB the carrier at {hertz(carrier.offset)} "
                "would be stronger than the LO; lower link.ebn0 or detector.noise"
            )
        found.append(float(np.sqrt(wanted / unit)))
    return found


def replica_snr(setup: Setup) -> list[NDArray[np.float64]]:
    """Return the Eb/N0 of each carrier's replicas, as ratios."""
    pairs = zip(plan_carriers(setup), amplitudes(setup), strict=True)
    return [amplitude**2 * _unit_snr(setup, carrier) for carrier, amplitude in pairs]


def combined_snr(snr: NDArray[np.float64], weighting: str) -> float:
    """Return the Eb/N0 that a weighting makes of replicas with the given Eb/N0."""
    best = float(snr.max())
    if weighting == "best" or best == 0:
        return best
    if weighting == "paper":
        return best * float(np.sum((snr / best) ** 2) ** 2 / np.sum((snr / best) ** 3))
    return float(snr.sum())
