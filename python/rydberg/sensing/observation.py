# SPDX-License-Identifier: GPL-3.0-or-later
"""One record, checked and reduced to its families."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import RydbergError, blame, warn
from ..recordings.survey import clipped_share, finite
from ..setups.response import if_gain
from ..setups.schema import Setup, ladder_of
from ..units import hertz
from .arrays import Integers, Reals
from .detection import Detected, detect
from .families import Families, LineFit
from .folded import MAX_FAMILIES, MAX_REPLICAS, Folded, check_receiver
from .rate import MAX_RATE_ERROR, find_rate
from .spectrum import Spectrum

MAX_SAMPLES = 1 << 24
FEWEST_PERIODS = 256
# Above this share of the sample rate, a recorder's own filter is in the way.
USABLE = 0.4
_MOST_SPOILT = 1e-3


def check_settings(setup: Setup, samples: int) -> None:
    """Refuse a setup, or a length of record, that cannot be sensed."""
    fmlo = setup.fmlo
    if fmlo.rate / 2 > USABLE * setup.sample_rate:
        raise RydbergError(
            f"a sample rate of {hertz(setup.sample_rate)} does not hold every lowest IF of a rate "
            f"of {hertz(fmlo.rate)}; sample at {hertz(fmlo.rate / 2 / USABLE)} or more"
        )
    check_receiver(setup)
    if samples * fmlo.rate < FEWEST_PERIODS * setup.sample_rate:
        raise RydbergError(
            f"{samples / setup.sample_rate:.3g} s is too short to resolve lines; at a rate of "
            f"{hertz(fmlo.rate)} record at least {FEWEST_PERIODS / fmlo.rate:.3g} s"
        )


def _checked_samples(
    name: str, given: ArrayLike, setup: Setup, place: Callable[[int], str]
) -> NDArray[np.floating]:
    samples = np.asarray(given)
    if samples.ndim != 1 or samples.dtype.kind not in "iuf":
        raise RydbergError("the samples must be a one-dimensional array of real numbers")
    if len(samples) > MAX_SAMPLES:
        warn(f"{name}: only its first {MAX_SAMPLES / setup.sample_rate:.3g} s are used")
    samples = samples[:MAX_SAMPLES].astype(np.result_type(samples, np.float32), copy=False)
    check_settings(setup, len(samples))
    valid = np.isfinite(samples)
    if not valid.all():
        first = place(int(np.argmin(valid)))
        problem = f"{np.sum(~valid)} samples are NaN or infinite, the first at {first}"
        if np.mean(~valid) > _MOST_SPOILT:
            raise RydbergError(f"{problem}; cut them out or record again")
        warn(f"{name}: {problem}; the mean stands in for them")
        samples = finite(samples)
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


class Observation(Folded):
    """Samples, reduced to their spectrum and its families."""

    def __init__(
        self,
        name: str,
        samples: ArrayLike,
        setup: Setup,
        place: Callable[[int], str] = "sample {}".format,
    ) -> None:
        self.name, self.setup = name, setup
        stated = setup.fmlo.rate
        with blame(name):
            checked = _checked_samples(name, samples, setup, place)
            count = min(int(2 * USABLE * setup.sample_rate / stated), MAX_REPLICAS)
            self.steps = np.arange(count) - (count - 1) // 2
            top = count * stated / 2 * (1 + 2 * MAX_RATE_ERROR)
            self.spectrum = Spectrum(checked, setup.sample_rate, top, stated / 4)
            rate = find_rate(self.spectrum, stated, name) if setup.fmlo.deviation else stated
        # The mixer's DC is the LO's power, and stands in for a gain that was not calibrated.
        gain = np.abs(if_gain(setup, np.array([0, stated / 2]))).max()
        if not ladder_of(setup):  # whose DC is the probe's
            self.lo_level = max(1.0, float(abs(checked.mean()) / gain))
        found = detect(self.spectrum, rate, self.steps, setup.sense.false_alarm_probability)
        if len(found.tones) > MAX_FAMILIES:
            warn(f"{name}: of {len(found.tones)} emitters, the {MAX_FAMILIES} strongest are kept")
        self.bin = self.spectrum.bin
        self.crowded = found.occupancy > 0.3
        fit, bands = _fitted(self.spectrum, rate, self.steps, found)
        self.rate, self.rate_uncertainty = fit.rate, fit.rate_uncertainty
        families = Families.joined([fit.tones(), *(fit.band(*band) for band in bands)])
        self._measured = families[np.argsort(families.residues)]
        self.families = self.equalised(self._measured)

    def picture(self, top: float, columns: int) -> tuple[Reals, Reals, Reals]:
        """Return IFs up to `top`, and at each the peak and the floor as squared coefficients."""
        spectrum = self.spectrum
        count = min(len(spectrum.power), round(top / spectrum.step))
        each = max(1, count // columns)
        power = spectrum.power[: count // each * each].reshape(-1, each).max(axis=1)
        ifs = (np.arange(len(power)) + 0.5) * each * spectrum.step
        return ifs, power, spectrum.floor(ifs)

    def phase_advance(self) -> float:
        """Return how far the modulation phase turns from the first sample to the middle."""
        return float(2 * np.pi * (self.rate * self.spectrum.middle % 1))
