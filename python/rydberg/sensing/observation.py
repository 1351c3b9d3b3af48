# SPDX-License-Identifier: GPL-3.0-or-later
"""One record, checked and reduced to its families."""

import copy
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import RydbergError, blame, warn
from ..setups.response import if_gain
from ..setups.schema import Setup
from ..units import hertz
from .arrays import Complexes, Integers, Reals
from .detection import Detected, detect
from .families import Families, LineFit
from .rate import MAX_RATE_ERROR, find_rate
from .spectrum import Spectrum

MAX_SAMPLES = 1 << 24
_FEWEST_PERIODS = 256
_MAX_REPLICAS = 64
_MAX_BETA = 30_000
MAX_FAMILIES = 1000
# Above this share of the sample rate, a recorder's own filter is in the way.
_USABLE = 0.4
_MOST_SPOILT = 1e-3


def check_settings(setup: Setup, samples: int) -> None:
    """Refuse a setup, or a length of record, that cannot be sensed."""
    fmlo = setup.fmlo
    if fmlo.rate / 2 > _USABLE * setup.sample_rate:
        raise RydbergError(
            f"a sample rate of {hertz(setup.sample_rate)} does not hold every lowest IF of a rate "
            f"of {hertz(fmlo.rate)}; sample at {hertz(fmlo.rate / 2 / _USABLE)} or more"
        )
    if fmlo.beta > _MAX_BETA:
        raise RydbergError(
            f"sensing takes a deviation of at most {_MAX_BETA} times the rate; raise fmlo.rate"
        )
    if not if_gain(setup, np.array([0, fmlo.rate / 2])).any():
        raise RydbergError("atoms.stark or atoms.response leaves the mixer no gain")
    if samples * fmlo.rate < _FEWEST_PERIODS * setup.sample_rate:
        raise RydbergError(
            f"{samples / setup.sample_rate:.3g} s is too short to resolve lines; at a rate of "
            f"{hertz(fmlo.rate)} record at least {_FEWEST_PERIODS / fmlo.rate:.3g} s"
        )


def clipped_share(samples: NDArray[np.floating]) -> float:
    """Return the share of samples at an extreme that holds far more than the level next to it."""
    clipped = 0
    for extreme, inward in ((samples.max(), np.max), (samples.min(), np.min)):
        count = int(np.count_nonzero(samples == extreme))
        if count >= 8:
            rest = samples[samples != extreme]
            clipped += count * (count > 4 * np.count_nonzero(rest == inward(rest)))
    return float(clipped / len(samples))


def _checked_samples(name: str, given: ArrayLike, setup: Setup) -> NDArray[np.floating]:
    samples = np.asarray(given)
    if samples.ndim != 1 or samples.dtype.kind not in "iuf":
        raise RydbergError("the samples must be a one-dimensional array of real numbers")
    if len(samples) > MAX_SAMPLES:
        warn(f"{name}: only its first {MAX_SAMPLES / setup.sample_rate:.3g} s are used")
    samples = samples[:MAX_SAMPLES].astype(np.result_type(samples, np.float32), copy=False)
    check_settings(setup, len(samples))
    valid = np.isfinite(samples)
    if not valid.all():
        problem = f"{np.sum(~valid)} samples are NaN or infinite, from sample {np.argmin(valid)} on"
        if np.mean(~valid) > _MOST_SPOILT:
            raise RydbergError(f"{problem}; cut them out or record again")
        warn(f"{name}: {problem}; the mean stands in for them")
        samples = np.where(valid, samples, samples[valid].mean())
    if samples.min() == samples.max():
        raise RydbergError("all its samples are the same; check that the detector was connected")
    if clipped := clipped_share(samples):
        problem = f"it is clipped in {100 * clipped:.2g} % of its samples"
        if clipped > _MOST_SPOILT:
            raise RydbergError(
                f"{problem}, which makes false tones; lower the gain or widen the recorder's range"
            )
        warn(f"{name}: {problem}; amplitudes may be low")
    return samples


def _fitted(
    spectrum: Spectrum, rate: float, steps: Integers, found: Detected
) -> tuple[LineFit, list[tuple[float, float]]]:
    """Fit the steady tones, and return the ranges of all other emitters."""
    fit = LineFit(spectrum, rate, steps, found.tones[:MAX_FAMILIES])
    fit.refine()
    unsteady, residues = fit.unsteady(), fit.tones().residues
    if unsteady.any():
        fit = LineFit(spectrum, rate, steps, residues[~unsteady])
        fit.refine()
    reach = 2 * spectrum.bin
    bands: list[tuple[float, float]] = []
    rough = [*found.bands, *((u - reach, u + reach) for u in residues[unsteady])]
    for low, high in sorted(fit.extent(*band) for band in rough):
        if bands and low <= bands[-1][1]:
            low, high = bands[-1][0], max(high, bands.pop()[1])
        bands.append((low, high))
    return fit, bands


class Observation:
    """A record's spectrum and its families, in order of residue.

    Replica k of the residue u is at the signed IF u - k*rate, for k in `steps`. The families'
    values have the IF path's gain divided out.
    """

    def __init__(self, name: str, samples: ArrayLike, setup: Setup) -> None:
        self.name, self.setup = name, setup
        stated = setup.fmlo.rate
        with blame(name):
            checked = _checked_samples(name, samples, setup)
            count = min(int(2 * _USABLE * setup.sample_rate / stated), _MAX_REPLICAS)
            self.steps = np.arange(count) - (count - 1) // 2
            top = count * stated / 2 * (1 + 2 * MAX_RATE_ERROR)
            self.spectrum = Spectrum(checked, setup.sample_rate, top, stated / 4)
            rate = find_rate(self.spectrum, stated, name) if setup.fmlo.deviation else stated
        # The mixer's DC is the LO's power, and stands in for a gain that was not calibrated.
        gain = np.abs(if_gain(setup, np.array([0, stated / 2]))).max()
        self.lo_level = max(1.0, float(abs(checked.mean()) / gain))
        found = detect(self.spectrum, rate, self.steps, setup.sense.false_alarm_probability)
        if len(found.tones) > MAX_FAMILIES:
            warn(f"{name}: of {len(found.tones)} emitters, the {MAX_FAMILIES} strongest are kept")
        self.crowded = found.occupancy > 0.3
        fit, bands = _fitted(self.spectrum, rate, self.steps, found)
        self.rate, self.rate_uncertainty = fit.rate, fit.rate_uncertainty
        families = sum((fit.band(*band) for band in bands), fit.tones())
        self._measured = families[np.argsort(families.residues)]
        self.families = self.equalised(self._measured)

    def ifs(self, residues: Reals) -> Reals:
        """Return the signed IFs of the replicas, with a row for each residue."""
        return residues[:, None] - self.steps * self.rate

    def gain(self, residues: Reals) -> Complexes:
        """Return the IF path's gain for each replica. It is never quite 0."""
        gain = if_gain(self.setup, self.ifs(residues))
        return np.where(gain == 0, 1e-9 * np.abs(gain).max(initial=1e-9), gain)

    def under(self, setup: Setup) -> "Observation":
        """Return the same record with another IF path, or other settings for sensing."""
        other = copy.copy(self)
        other.setup = setup
        other.families = other.equalised(self._measured)
        return other

    def equalised(self, families: Families) -> Families:
        """Divide out the IF path's gain."""
        gain = self.gain(families.residues)
        variances = families.variances / np.abs(gain) ** 2
        return replace(families, values=families.values / gain, variances=variances)

    @property
    def rate_error(self) -> float:
        """How far the measured rate is from the stated one, as a ratio."""
        return self.rate / self.setup.fmlo.rate - 1

    def true_rate(self, clock: str) -> float:
        """Return the rate if the clock of the "fmlo", or that of the "recorder", is right."""
        return self.setup.fmlo.rate if clock == "fmlo" else self.rate

    def phase_advance(self) -> float:
        """Return how far the modulation phase turns from the first sample to the middle."""
        return float(2 * np.pi * (self.rate * self.spectrum.middle % 1))
