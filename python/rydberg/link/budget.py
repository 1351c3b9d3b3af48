# SPDX-License-Identifier: GPL-3.0-or-later
"""The link budget: the level and Eb/N0 that carriers should have. The receiver uses none of it."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..atoms.if_path import IfPath
from ..common.errors import RydbergError
from ..common.units import hertz
from ..model import comb, response
from ..setups.derived import lo_field, tone_amplitude
from ..setups.link import Link
from ..setups.schema import DEFAULT_AMPLITUDE, Setup
from .replica_layout import Carrier, Layout, sent_layout
from .steering_vectors import Gains, steering_vectors

# With no noise a tiny variance stands in, and gives an Eb/N0 far above what any real noise can.
_TINY_VARIANCE, NOISELESS_DB = 1e-200, 300
# The spectrum of a pulse is integrated with so many steps to a symbol rate.
_STEPS = 100


def _whitening(path: IfPath, link: Link, carrier: Carrier) -> NDArray[np.float64]:
    """Return the factor from each replica's gain to the root of its Eb/N0."""
    f = np.array(carrier.frequencies)
    # The replica's power is 2*gain^2, and N0 is 2*variance/sample_rate.
    samples_per_bit = path.sample_rate / link.bit_rate
    root = np.sqrt(samples_per_bit / np.maximum(path.noise_variance(f), _TINY_VARIANCE))
    return np.asarray(root * response.anti_alias_gain(f, path.sample_rate))


def whitened_carrier(path: IfPath, link: Link, carrier: Carrier) -> Gains:
    """Return a carrier's steering vector over the noise: |element|² is Eb/N0 at an amplitude 1."""
    return steering_vectors(path, link).nominal(carrier) * _whitening(path, link, carrier)


def _pulse_power(frequency: ArrayLike, link: Link) -> NDArray[np.float64]:
    """Return the raised cosine, which is the matched filter's power gain."""
    edge = (
        np.abs(np.asarray(frequency)) / link.symbol_rate - (1 - link.rolloff) / 2
    ) / link.rolloff
    return np.asarray(np.cos(np.pi / 2 * np.clip(edge, 0, 1)) ** 2)


def whitened_interferer(
    path: IfPath, link: Link, carrier: Carrier, offset: float, steady: bool
) -> Gains:
    """Return the same for another carrier or a steady tone, behind this one's matched filter.

    A combiner works on symbols, so here |element|² is the power over the noise of a symbol.
    """
    distance, (gains,) = steering_vectors(path, link).interferer(carrier, offset)
    f = np.linspace(-1, 1, 2 * _STEPS + 1) * link.symbol_rate
    modulated = np.sum(_pulse_power(f, link) * _pulse_power(f - distance, link)) / _STEPS
    passed = _pulse_power(distance, link) if steady else modulated
    bits = link.constellation.bits_per_symbol
    return np.asarray(gains * _whitening(path, link, carrier) * np.sqrt(bits * passed))


def added_snr(own: Gains, others: list[Gains]) -> NDArray[np.float64]:
    """Return what each replica adds to the Eb/N0 of the MVDR, or linear MMSE, combiner.

    That is a^H R^-1 a = |L^-1 a|², for the whitened vector a and R = I + sum(b b^H) = L L^H.
    """
    if not others:
        return np.abs(own) ** 2
    # The triangle of a QR is the Cholesky factor L, and exists however little noise there is.
    factor = np.conj(np.linalg.qr(np.vstack([np.eye(len(own)), np.conj(others)]), "r")).T
    return np.asarray(np.abs(np.linalg.solve(factor, own)) ** 2)


@dataclass(frozen=True)
class Budget:
    """Amplitudes are rms, in units of the LO's. Each steady tone has its offset and amplitude."""

    layout: Layout
    amplitudes: list[float]
    steady_tones: list[tuple[float, float]]

    def replica_snr(self, alone: bool = False) -> list[NDArray[np.float64]]:
        """Return the Eb/N0 that each carrier's replicas add, as ratios.

        Other carriers and steady tones on its IFs count, unless it is `alone` or the receiver does
        not reject them.
        """
        path, link, levels = self.layout.path, self.layout.link, self.amplitudes
        errors = np.resize(link.carrier_error, len(levels))
        emitters = [(f, a, False) for f, a in zip(link.carriers + errors, levels, strict=True)]
        emitters += [(f, a, True) for f, a in self.steady_tones]
        ifs = np.abs(comb.fold([offset for offset, *_ in emitters], path.comb.rate)[1])
        within = 0 if alone or not link.interference_rejection else link.bandwidth
        found = []
        for place, carrier in enumerate(self.layout.carriers):
            near = np.flatnonzero(np.abs(ifs - ifs[place]) < within)
            moved = replace(carrier, frequencies=tuple(carrier.frequencies + errors[place]))
            others = [
                level * whitened_interferer(path, link, moved, offset, steady)
                for offset, level, steady in (emitters[k] for k in near if k != place)
            ]
            found.append(added_snr(levels[place] * whitened_carrier(path, link, carrier), others))
        return found


def _amplitudes(layout: Layout, lo_field: float) -> list[float]:
    path, link, count = layout.path, layout.link, len(layout.carriers)
    if link.field:
        return [float(field) / lo_field for field in np.resize(link.field, count)]
    if link.ebn0 is None:
        return [float(a) for a in np.resize(link.amplitude or DEFAULT_AMPLITUDE, count)]
    if path.cell:
        path.cell.check_responds()
    if not path.detector.noise and not path.shot_noise:
        raise RydbergError("link.ebn0 needs a detector.noise above 0; or give link.amplitude")
    found = []
    for carrier, ebn0 in zip(layout.carriers, np.resize(link.ebn0, count), strict=True):
        wanted, unit = 10 ** (ebn0 / 10), np.sum(np.abs(whitened_carrier(path, link, carrier)) ** 2)
        if wanted > unit:
            raise RydbergError(
                f"to reach a link.ebn0 of {ebn0:g} dB the carrier at {hertz(carrier.offset)} "
                "would be stronger than the LO; lower link.ebn0 or detector.noise"
            )
        found.append(float(np.sqrt(wanted / unit)))
    return found


def budget_of(setup: Setup) -> Budget:
    """Return the link budget of a setup, or say why its levels cannot be had."""
    layout = sent_layout(setup)
    tones = [(tone.offset, tone_amplitude(setup, tone)) for tone in setup.tones if tone.is_steady]
    return Budget(layout, _amplitudes(layout, lo_field(setup)), tones)


def combined_snr(snr: NDArray[np.float64], weighting: str) -> float:
    """Return the Eb/N0 that a weighting makes of replicas with the given Eb/N0."""
    best = float(snr.max())
    if weighting == "best" or best == 0:
        return best
    if weighting == "paper":  # weights w = snr on the LLRs give sum(w*snr)² / sum(w²*snr)
        return best * float(np.sum((snr / best) ** 2) ** 2 / np.sum((snr / best) ** 3))
    return float(snr.sum())
