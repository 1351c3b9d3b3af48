# SPDX-License-Identifier: GPL-3.0-or-later
"""What the closed form expects of a simulated link. The receiver uses none of it."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..atoms.cell import cell_of
from ..atoms.if_path import noise_variance
from ..common.errors import RydbergError
from ..common.units import hertz
from ..model import comb, response
from ..setups.schema import DEFAULT_AMPLITUDE, Link, Setup, link_of, lo_field, tone_amplitude
from .replica_layout import Carrier, plan_carriers
from .steering_vectors import nominal, seen_by, variants


def _per_noise(setup: Setup, carrier: Carrier) -> NDArray[np.float64]:
    """Return what takes each replica's gain to the root of its Eb/N0."""
    f = np.array(carrier.frequencies)
    # The replica's power is 2*gain^2, and N0 is 2*variance/sample_rate.
    samples_per_bit = setup.sample_rate / link_of(setup).bit_rate
    root = np.sqrt(samples_per_bit / np.maximum(noise_variance(setup, f), 1e-200))
    return np.asarray(root * response.anti_alias_gain(f, setup.sample_rate))


def unit_signature(setup: Setup, carrier: Carrier) -> NDArray[np.complex128]:
    """Return each replica's amplitude over its noise, for a carrier of amplitude 1."""
    gains = nominal(variants(setup, carrier.lines, carrier.frequencies))
    return gains * _per_noise(setup, carrier)


def _unit_snr(setup: Setup, carrier: Carrier) -> NDArray[np.float64]:
    return np.abs(unit_signature(setup, carrier)) ** 2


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


def _pulse_power(frequency: ArrayLike, link: Link) -> NDArray[np.float64]:
    """Return the raised cosine, which is the matched filter's power gain."""
    edge = (np.abs(np.asarray(frequency)) / link.bit_rate - (1 - link.rolloff) / 2) / link.rolloff
    return np.asarray(np.cos(np.pi / 2 * np.clip(edge, 0, 1)) ** 2)


def interferer(
    setup: Setup, carrier: Carrier, offset: float, steady: bool
) -> NDArray[np.complex128]:
    """Return `unit_signature` for another carrier or a steady tone, behind this one's filter."""
    link = link_of(setup)
    distance, gains = seen_by(setup, carrier, offset)
    f = np.linspace(-1, 1, 201) * link.bit_rate
    spread = np.sum(_pulse_power(f, link) * _pulse_power(f - distance, link)) / 100
    passed = _pulse_power(distance, link) if steady else spread
    return np.asarray(nominal(gains) * _per_noise(setup, carrier) * np.sqrt(passed))


def added_snr(
    own: NDArray[np.complex128], others: list[NDArray[np.complex128]]
) -> NDArray[np.float64]:
    """Return what each replica adds to the Eb/N0 of the linear MMSE combiner."""
    if not others:
        return np.abs(own) ** 2
    # The triangle of a QR is the covariance's Cholesky factor, and exists however little noise is.
    factor = np.conj(np.linalg.qr(np.vstack([np.eye(len(own)), np.conj(others)]), "r")).T
    return np.asarray(np.abs(np.linalg.solve(factor, own)) ** 2)


def replica_snr(setup: Setup, alone: bool = False) -> list[NDArray[np.float64]]:
    """Return the Eb/N0 that each carrier's replicas add, as ratios.

    Other carriers and steady tones on its IFs count, unless it is `alone` or they are not rejected.
    """
    link, carriers, levels = link_of(setup), plan_carriers(setup), amplitudes(setup)
    errors = np.resize(link.carrier_error, len(carriers))
    emitters = [(c.offset + e, a, False) for c, e, a in zip(carriers, errors, levels, strict=True)]
    emitters += [(t.offset, tone_amplitude(setup, t), True) for t in setup.tones if t.is_steady]
    folded = np.abs(comb.fold([offset for offset, *_ in emitters], setup.fmlo.rate)[1])
    reach = 0 if alone or not link.interference_rejection else link.bandwidth
    found = []
    for place, carrier in enumerate(carriers):
        near = [
            emitters[k]
            for k in np.flatnonzero(np.abs(folded - folded[place]) < reach)
            if k != place
        ]
        moved = replace(carrier, frequencies=tuple(carrier.frequencies + errors[place]))
        others = [level * interferer(setup, moved, f, steady) for f, level, steady in near]
        found.append(added_snr(levels[place] * unit_signature(setup, carrier), others))
    return found


def combined_snr(snr: NDArray[np.float64], weighting: str) -> float:
    """Return the Eb/N0 that a weighting makes of replicas with the given Eb/N0."""
    best = float(snr.max())
    if weighting == "best" or best == 0:
        return best
    if weighting == "paper":
        return best * float(np.sum((snr / best) ** 2) ** 2 / np.sum((snr / best) ** 3))
    return float(snr.sum())
