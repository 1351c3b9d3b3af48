# SPDX-License-Identifier: GPL-3.0-or-later
"""One record, checked and reduced to its replica sets."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...common.arrays import Reals
from ...common.errors import RydbergError, blame, warn
from ...common.noise_floor import in_blocks
from ...common.units import hertz
from ...recordings.quick_look import clipped_share, finite
from ...setups.derived import ladder_of
from ...setups.schema import Setup
from ..pulses.response import Response
from ..pulses.wide import WIDE_BETA, find_wide
from . import artefacts
from .bands import find_bands
from .broadening import are_strong_lines_broadened
from .cfar import find_peaks
from .close_lines import resolve
from .continuum import continuum
from .line_fit import LineFit
from .line_shapes import Surroundings, measure_lines
from .merging import merged
from .rate import MAX_RATE_ERROR, find_rate
from .reduced import (
    CROWDED_SHARE,
    FEWEST_REPLICAS,
    LEAST_BETA,
    MAX_REPLICAS,
    MAX_SETS,
    ReducedRecord,
    check_receiver,
)
from .replica_sets import ReplicaSets, lowest_steps
from .spectrum import Spectrum

# Bounds the memory that one record takes.
MAX_SAMPLES = 1 << 24
# A record of n periods has n/2 bins of residue, and a line's main lobe takes ten.
FEWEST_PERIODS = 100
# The same for a single-tone LO: 64 bins, enough for a line and its reference cells.
_FEWEST_SAMPLES = 128
# Above this share of the sample rate, a recorder's filter is in the way, or else strong aliases.
USABLE = 0.4
# The most samples that may be clipped or not finite. Empirical: with more, false tones appear.
_MOST_SPOILT = 1e-3
# With a single-tone LO, a hump wider than this share of the sample rate is taken for the floor.
_WIDEST = 1 / 8
# Replicas that fit no wide emitter are still taken to hold some, from this largest eigenvalue of
# their correlation on. The floor is raised by this share of it, which keeps false alarms as rare.
_FILLED, _MARGIN = 2, 0.85


def check_settings(setup: Setup, samples: int) -> None:
    """Refuse a setup, or a length of record, that cannot be sensed."""
    fmlo = setup.fmlo
    if fmlo.deviation and fmlo.rate / 2 > USABLE * setup.sample_rate:
        raise RydbergError(
            f"a sample rate of {hertz(setup.sample_rate)} does not hold every lowest IF of a rate "
            f"of {hertz(fmlo.rate)}; sample at {hertz(fmlo.rate / 2 / USABLE)} or more"
        )
    check_receiver(setup)
    if fmlo.deviation and samples * fmlo.rate < FEWEST_PERIODS * setup.sample_rate:
        raise RydbergError(
            f"{samples / setup.sample_rate:.3g} s is too short to resolve lines; at a rate of "
            f"{hertz(fmlo.rate)} record at least {FEWEST_PERIODS / fmlo.rate:.3g} s"
        )
    if samples < _FEWEST_SAMPLES:
        raise RydbergError(
            f"{samples} samples are too short to resolve lines; record at least {_FEWEST_SAMPLES}"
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


class Observation(ReducedRecord):
    """Samples, reduced to their spectrum and its replica sets."""

    def __init__(
        self,
        name: str,
        samples: ArrayLike,
        setup: Setup,
        place: Callable[[int], str] = "sample {}".format,
    ) -> None:
        super().__init__(name, setup)
        sample_rate = setup.sample_rate
        with blame(name):
            checked = _checked_samples(name, samples, setup, place)
            if setup.fmlo.deviation:
                self.stated_rate = stated = setup.fmlo.rate
                count = min(int(2 * USABLE * sample_rate / stated), MAX_REPLICAS)
                top = count * stated / 2 * (1 + 2 * MAX_RATE_ERROR)
                self.spectrum = Spectrum(checked, sample_rate, top, stated / 2)
                self.rate = find_rate(self.spectrum, stated, name)
            else:
                self.stated_rate, self.rate, count = sample_rate, sample_rate, 1
                self.spectrum = Spectrum(checked, sample_rate, self.rate / 2, _WIDEST * self.rate)
        self.steps, self.bin = lowest_steps(count), self.spectrum.bin
        # The mixer's DC is the LO's power, and stands in for a gain that was not calibrated.
        gain = np.abs(self.path.gain(np.array([0, self.rate / 2]))).max()
        if not ladder_of(setup):  # a ladder's DC is the probe laser's instead
            self.lo_level = max(1.0, float(abs(checked.mean()) / gain))
        self.continuum = continuum(self.spectrum, self.rate, count, sample_rate)
        self.is_filled = self._allow_for_wide_emitters()
        """Whether an emitter that is wider than the rate fills its IF."""
        sets = self._without_artefacts(self._measure())
        self.measured = sets[np.argsort(sets.residues)]
        self.sets = self.equalised(self.measured)
        self.spectrum.thin_out()

    def _allow_for_wide_emitters(self) -> bool:
        """Such an emitter is part of the floor, but its replicas rise and fall together."""
        if not self.continuum or self.comb.beta < WIDE_BETA:
            return False
        found = find_wide(self.continuum, Response(self.path))
        if not found or not (found[0].is_good or self.continuum.largest_eigenvalue() > _FILLED):
            return False
        self.spectrum.floor.multiply(max(_MARGIN * self.continuum.largest_eigenvalue(), 1))
        return True

    def _measure(self) -> ReplicaSets:
        """Return the comb's set, and then all others."""
        # Half the false alarms are allowed to the lines, a quarter each to close lines and to
        # bands.
        share = self.prior.false_alarm_probability / 4
        peaks = find_peaks(self.spectrum, self.rate, self.steps, 2 * share)
        if len(peaks.lines) > MAX_SETS:
            warn(f"{self.name}: of {len(peaks.lines)} lines, the {MAX_SETS} strongest are kept")
        fit = LineFit(self.spectrum, self.rate, self.steps, peaks.lines[:MAX_SETS])
        fit.refine()
        around = Surroundings(fit)
        # A deviation that wanders splits each line in two, one for each pulse.
        broadened = are_strong_lines_broadened(around.is_broadened, around.snr, around.sets)
        is_split = len(self.steps) > 1 and broadened
        resolved = resolve(fit, peaks.occupied[:0] if is_split else peaks.occupied, share)
        lines = measure_lines(
            resolved, around if resolved.fit is fit else Surroundings(resolved.fit)
        )
        self.set_aside = tuple((residue, "unresolved") for residue in resolved.unresolved.tolist())
        self.rate, self.rate_uncertainty = lines.fit.rate, lines.fit.rate_uncertainty
        self.crowded = len(self.steps) > 1 and peaks.occupancy > CROWDED_SHARE
        sets = merged(lines.sets, find_bands(lines, resolved.ranges, share), self.bin)
        is_folded = self.is_folded(sets)
        sets.uncertainties[is_folded] += sets.widths[is_folded] / 3
        return sets

    def _without_artefacts(self, sets: ReplicaSets) -> ReplicaSets:
        kinds, ifs = np.full(len(sets), "", object), self.strongest_ifs(sets)
        equalised = self.equalised(sets)
        has_signatures = self.comb.beta >= LEAST_BETA and len(self.steps) >= FEWEST_REPLICAS
        is_hum = artefacts.is_low_frequency_noise(equalised, self.steps)
        if not has_signatures:  # an emitter may be a lone line too
            is_hum = artefacts.hum(sets, ifs, self.bin)
        kinds[is_hum] = "hum"
        if len(self.steps) > 1:
            parents = ~is_hum & ~artefacts.lone_lines(equalised)
            rates = self.rate, self.sample_rate
            found = artefacts.aliases(sets, parents, self.steps, *rates, self.bin)
            doubtful = found & artefacts.may_be_emitters(sets, self.steps) & has_signatures
            kinds[found & ~doubtful], self.at_aliases = "alias", sets.residues[doubtful]
        kinds[0] = "comb"
        aside = kinds != ""
        self.set_aside += tuple(zip(ifs[aside][1:].tolist(), kinds[aside][1:], strict=True))
        # An alias of a modulated emitter has too low a density to hide another emitter.
        hiding = aside & ((kinds != "alias") | (sets.widths < artefacts.MODULATED_BINS * self.bin))
        self.obscured = np.transpose([sets.residues[hiding], sets.widths[hiding]])
        return sets[~aside]

    def picture(self, top: float, columns: int) -> tuple[Reals, Reals, Reals]:
        """Return IFs up to `top`, and at each the peak and the floor as squared coefficients."""
        spectrum = self.spectrum
        step = spectrum.step * spectrum.thinned
        count = min(len(spectrum.power), round(top / step))
        if count <= columns and spectrum.thinned == 1:  # the taper would hide close lines
            ifs = np.linspace(0, count * step, columns)[1:]
            power = np.abs(spectrum.coefficients(ifs)[0]) ** 2
            return ifs, power, spectrum.variance(spectrum.floor(ifs))
        each = max(count // columns, 1)
        power = in_blocks(spectrum.power[:count], each).max(axis=1)
        ifs = (np.arange(len(power)) + 0.5) * each * step
        return ifs, power, spectrum.floor(ifs)

    def phase_advance(self) -> float:
        """Return the modulation phase's advance in rad, from the first sample to the middle."""
        return float(2 * np.pi * (self.rate * self.spectrum.middle % 1))
