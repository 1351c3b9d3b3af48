# SPDX-License-Identifier: GPL-3.0-or-later
"""`calibrate`: a setup from records of known tones.

The pulses' timing gives the sweep and the response on any bench (timing_fit.py). If the bench is
steady and undistorted, the comb's complex gains give the deviation a thousand times more exactly
(response_fit.py). sensing/solve/__init__.py defines the terms.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from ..atoms.series import series_setup
from ..common.arrays import Complexes, Reals, squared
from ..common.errors import RydbergError, warn
from ..common.units import significant
from ..model import response
from ..sensing.analysis import observe
from ..sensing.measure.broadening import UNSTEADY_BENCH, broadened_share
from ..sensing.measure.observation import Observation
from ..sensing.measure.reduced import shifted
from ..sensing.solve.detection import POOR_FIT
from ..sensing.solve.findings import clocks
from ..setups.files import SetupSource, load_setup
from ..setups.schema import Setup
from . import timing_fit
from .estimates import Measurements
from .known_tones import KnownTones, agreement, carrier_shift, known_tones
from .response_fit import ResponseFit, fit_comb
from .response_table import response_points
from .results import Calibration
from .ripple import FEWEST_TONES, fit_ripple
from .steadiness import steadiness, track
from .timing_fit import TimingFit

# A generator's deviation wanders, so sensing is never told that it is more exact than this.
_LEAST_DEVIATION_ERROR = {"comb": 1e-3, "timing": 1e-2}
# Generators are specified to 3.5 % of the deviation, and to 1 % of distortion. Three or four times
# that means a wrong setup.
_MOST_ERROR, _MOST_DISTORTION = 0.1, 0.04
# A harmonic counts from so many standard deviations on. Noise gets there once in a hundred times.
_SIGNIFICANT = 3
# So does 1/f noise, from so many on.
_SIGNIFICANT_FLICKER = 5
# Another deviation remains possible within this chi-squared of the best, at odds of exp(-10).
_RIVAL = 20
# With so many such deviations, the search is taken to have left out further ones.
_MANY_RIVALS = 10
# The rest are empirical.
# The comb fit is preferred if its misfit is under the first, or under the second times the
# timing's. Higher values trade a narrower interval of the deviation against the risk of a wrong
# one.
_CLOSE_FIT, _OVER_TIMING = 0.01, 1.5
# A smaller ripple, in dB from peak to peak, changes levels by under 1 % and gets no table.
_LEAST_RIPPLE = 0.15
# The figure shows a replica if its two pulses do not cancel below this share, and it has this SNR.
_UNCANCELLED, _SHOWN_SNR = 0.3, 30


@dataclass
class _Receiver:
    """What either fit says of the receiver."""

    model: str
    ratio: float
    ratio_uncertainty: float
    gain: float
    misfit: float
    changes: dict[str, Any]
    """To the setup, for all else that was fitted."""
    facts: dict[str, Any] = field(default_factory=dict)
    """Further fields of the Calibration."""


def _noise(observation: Observation) -> dict[str, float]:
    """Fit white and 1/f noise to a record's floor."""
    spectrum, sample_rate = observation.spectrum, observation.sample_rate
    ifs, levels, errors = spectrum.floor.points
    variances = spectrum.density(levels) * sample_rate / 2
    flicker = response.flicker_factor(ifs, 1, sample_rate) - 1
    weights = 1 / (variances * errors)
    (white, pink), _ = optimize.nnls(np.transpose([weights, weights * flicker]), 1 / errors)
    white = max(white, 1e-3 * variances.min())
    corner = pink / white if np.linalg.norm(pink * weights * flicker) > _SIGNIFICANT_FLICKER else 0
    return {
        "detector.noise": significant(white**0.5, 3),
        "detector.flicker_corner": significant(corner, 3),
    }


def _from_comb(fits: list[ResponseFit], records: list[KnownTones]) -> _Receiver:
    best, *others = fits
    limit = best.cost + _RIVAL * max(1, best.cost / best.freedom)
    spread = max([abs(fit.ratio - best.ratio) for fit in others if fit.cost < limit], default=0)
    if sum(fit.cost < limit for fit in others) >= _MANY_RIVALS:
        spread = max(spread, records[0].record.prior.max_deviation_error)
    if max(spread, best.ratio_uncertainty) * records[0].comb().beta > 0.5:
        warn(
            "these tones leave the deviation uncertain by more than half the rate; add "
            "stronger ones, over half the deviation from the centre"
        )
    atoms = best.atoms(max(np.abs(record.ifs).max() for record in records))
    uncertainty = max(spread / 2, best.ratio_uncertainty)
    return _Receiver("comb", best.ratio, uncertainty, best.gain, best.misfit, atoms)


def _radio_frequencies(records: list[KnownTones]) -> Reals:
    return np.concatenate([[], *(r.offsets + r.record.center for r in records)])


def _distortion(fit: TimingFit) -> tuple[dict[str, float], ...]:
    return tuple(
        {"order": k, "amplitude": abs(h), "uncertainty": float(spread), "phase": float(np.angle(h))}
        for k, h, spread in zip(
            timing_fit.ORDERS, fit.harmonics.tolist(), fit.harmonic_uncertainties, strict=True
        )
    )


def _harmonics(fit: TimingFit, first: KnownTones) -> list[dict[str, float]]:
    """Return the harmonics that the tones show, and the stated ones that they cannot."""
    shown = [
        {
            "order": term["order"],
            "amplitude": significant(term["amplitude"], 3),
            "phase": round(term["phase"], 3),
        }
        for term in _distortion(fit)
        if term["amplitude"] > _SIGNIFICANT * term["uncertainty"]
    ]
    higher = [vars(h) for h in first.record.setup.fmlo.harmonics if h.order > timing_fit.ORDERS[-1]]
    return shown + higher


def _from_timing(fit: TimingFit, records: list[KnownTones]) -> _Receiver:
    first, at = records[0], _radio_frequencies(records)
    center, ifs = first.record.center, np.abs(np.concatenate([r.ifs.ravel() for r in records]))

    def unscaled(f: Reals) -> Complexes:
        # Nothing is known below the lowest replica, so the correction fades to a constant there.
        learnt = np.log(fit.correction(np.maximum(f, ifs.min())))
        learnt = learnt.real + 1j * learnt.imag * np.minimum(f / ifs.min(), 1)
        return np.asarray(timing_fit.stated_shape(first, f) * np.exp(learnt))

    dense = np.linspace(0, first.record.sample_rate / 2, 4000)
    sizes = np.abs(unscaled(dense))
    edge = dense[np.flatnonzero(sizes > sizes.max() / np.sqrt(2))[-1]]
    levels, errors = np.concatenate(fit.levels), np.concatenate(fit.level_uncertainties)
    half = fit.ratio * first.comb().deviation
    ripple = fit_ripple(at, levels, errors, center - half, center + half)
    depth = float(np.ptp(20 * np.log10(ripple.curve)))
    is_shown = len(np.unique(at.round(-3))) >= FEWEST_TONES
    points = [
        {"frequency": significant(f, 8), "gain": round(float(gain), 4)}
        for f, gain in zip(ripple.frequencies, ripple.curve, strict=True)
    ]
    changes = {
        "atoms.bandwidth": significant(edge, 3),
        "atoms.response": response_points(lambda f: unscaled(f) / sizes.max(), dense[-1]),
        "fmlo.harmonics": _harmonics(fit, first),
        "sense.ripple": points if is_shown and depth > _LEAST_RIPPLE else [],
    }
    facts = {"ripple_db": depth, "echo_delay": ripple.delay} if is_shown else {}
    gain = ripple.gain * sizes.max()
    return _Receiver("timing", fit.ratio, fit.ratio_uncertainty, gain, fit.misfit, changes, facts)


def _receiver(
    records: list[KnownTones], swept: list[KnownTones], timing: TimingFit | None, clock: str
) -> _Receiver:
    """Take the comb fit if it holds, and otherwise the timing."""
    is_steady = broadened_share(*(record.widths for record in records)) < UNSTEADY_BENCH
    is_distorted = timing and len(_harmonics(timing, swept[0])) > len(swept[0].comb().harmonics)
    fits = fit_comb(records, clock) if not timing or (is_steady and not is_distorted) else []
    if timing and (not fits or fits[0].misfit > max(_CLOSE_FIT, _OVER_TIMING * timing.misfit)):
        receiver = _from_timing(timing, swept)
    else:
        receiver = _from_comb(fits, records)
    if receiver.misfit > POOR_FIT:
        is_swept = records[0].comb().deviation
        lo = "fmlo.sweep, fmlo.deviation and " if is_swept else ""
        more = ", and put some well inside the comb" if is_swept and not timing else ""
        raise RydbergError(
            f"the replicas are {100 * receiver.misfit:.0f} % from the best model; check "
            f"{lo}the tones' offsets and amplitudes{more}"
        )
    return receiver


def _measured_response(fit: TimingFit, records: list[KnownTones]) -> tuple[Reals, Complexes]:
    """Return the IFs of the strong replicas, and each one's ratio to the fitted model."""
    ifs, ratios = [], []
    for tones, model, factors in zip(records, fit.models, fit.factors, strict=True):
        parts = model * factors[:, None]
        total = parts.sum(axis=2)
        uncancelled = squared(total) > _UNCANCELLED * squared(parts).sum(axis=2)
        strong = uncancelled & (squared(total) > _SHOWN_SNR * tones.variances)
        ratio = tones.values / total
        ifs.append(np.abs(tones.ifs[strong]))
        ratios.append(np.where(tones.ifs < 0, ratio.conj(), ratio)[strong])
    return np.concatenate(ifs), np.concatenate(ratios)


def _checked(observations: list[Observation]) -> list[Observation]:
    observations = [record.under(series_setup(record.setup)) for record in observations]
    for observation in observations:
        tones = observation.setup.tones
        if not tones or not all(t.is_steady and (t.amplitude or t.field) for t in tones):
            raise RydbergError(
                f"{observation.name}: its setup must list the steady tones that were on, each with "
                "its offset and an amplitude above 0"
            )
    return observations


def _check_sweep(fit: TimingFit, stated: Setup) -> None:
    """Refuse a sweep that is further from the stated one than any generator's."""
    error, distortion = abs(fit.ratio - 1), np.abs(fit.harmonics).max()
    allowed = _MOST_DISTORTION + max((h.amplitude for h in stated.fmlo.harmonics), default=0)
    if error > max(_MOST_ERROR, stated.sense.max_deviation_error) or distortion > allowed:
        raise RydbergError(
            f"the tones' timing would take a deviation {100 * error:.0f} % off and "
            f"{100 * distortion:.0f} % of distortion; check fmlo.sweep, the tones' offsets, and "
            "that fmlo.deviation is the peak value and not the span"
        )


def _changes(receiver: _Receiver, first: Observation, clock: str) -> dict[str, Any]:
    stark = np.array(first.setup.atoms.stark)
    stark *= receiver.gain / abs(stark @ np.arange(1, len(stark) + 1))
    allowed = np.clip(4 * receiver.ratio_uncertainty, _LEAST_DEVIATION_ERROR[receiver.model], 0.2)
    digits = 9 if receiver.model == "comb" else 5
    lo = {
        "fmlo.deviation": significant(first.comb.deviation * receiver.ratio, digits),
        "fmlo.rate": significant(first.true_rate(clock), 10),
    }
    return {
        **(lo if first.comb.deviation else {}),
        "bench": None,  # a simulated record's faults, which must not be applied twice
        "fmlo.phase": None,  # it belongs to one record
        "sense.ripple": [],
        **receiver.changes,
        "atoms.stark": [significant(value, 5) for value in stark],
        **_noise(first),
        "detector.clock_error": round(first.true_rate(clock) / first.rate - 1, 8) or 0,
        "sense.max_deviation_error": significant(allowed, 2),
    }


def calibrate_observations(observations: list[Observation]) -> Calibration:
    """Calibrate from records that are already reduced."""
    observations = _checked(observations)
    stated = observations[0].setup
    shifts = {clock: carrier_shift(observations, clock) for clock in clocks(observations)}
    clock = max(shifts, key=lambda c: round(agreement(observations, c, np.array([shifts[c]]))[0]))
    moved = [record.under(shifted(record.setup, shifts[clock])) for record in observations]
    records = [known_tones(record, clock) for record in moved]
    swept = [tones.only(timing_fit.is_swept_through(tones)) for tones in records]
    swept = [tones for tones in swept if len(tones.offsets)]
    timing = timing_fit.fit_timing(swept) if swept else None
    if timing:
        _check_sweep(timing, stated)
    receiver = _receiver(records, swept, timing, clock)
    changes = _changes(receiver, observations[0], clock)
    setup = load_setup(stated, {**changes, "sense.carrier_shift": shifts[clock]})

    facts, histories, levels = receiver.facts, [], np.empty(0)
    ifs, ratios = np.empty(0), np.empty(0, complex)
    if timing:
        combs = [timing_fit.swept(tones, timing.ratio, timing.harmonics) for tones in swept]
        histories = list(map(track, swept, combs, timing.models))
        facts["linewidth"], wander, facts["gain_noise"] = steadiness(histories)
        facts["deviation_wander"] = None if stated.fmlo.sweep == "ramp" else wander
        facts["distortion"] = _distortion(timing)
        (ifs, ratios), levels = _measured_response(timing, swept), np.concatenate(timing.levels)
    kinds = frozenset(kind for record in observations for _, kind in record.set_aside)
    return Calibration(
        setup,
        receiver.ratio_uncertainty * stated.fmlo.deviation,
        receiver.misfit,
        sum(len(tones.offsets) for tones in (swept if receiver.model == "timing" else records)),
        receiver.model,
        carrier_shift=shifts[clock],
        **facts,
        _measurements=Measurements(
            stated, ifs, ratios, _radio_frequencies(swept), levels, histories, kinds
        ),
    )


def calibrate(
    records: ArrayLike | Sequence[ArrayLike], setups: SetupSource | Sequence[SetupSource]
) -> Calibration:
    """Measure the sweep, the response, the ripple and the noise on records of known tones.

    All records are taken to share one response, one distortion, and one ratio of true to stated
    deviation.

    Args:
        records: An array of real samples at its setup's sample rate, or a list of such arrays.
        setups: A `Setup`, a dictionary, a file or a preset's name. Give one for all records, or a
            list with one for each. Under ``tones`` each must list the steady tones that were on,
            with their offsets in Hz and their amplitudes.

    Returns:
        A `Calibration`, whose ``setup`` is the first record's with what was measured.

    Raises:
        RydbergError: If a record cannot be sensed, shows none of its tones, or fits no model.

    Example:
        A tone of amplitude 0.01 under a single-tone LO gives a beat of 0.02 times the gain.

        >>> time = np.arange(4000) / 1e6
        >>> noise = np.random.default_rng(0).normal(0, 1e-4, len(time))
        >>> samples = 3 * (1 + 0.02 * np.cos(2 * np.pi * 5e3 * time)) + noise
        >>> setup = {
        ...     "fmlo": {"deviation": 0},
        ...     "detector": {"sample_rate": 1e6},
        ...     "tones": [{"offset": 5e3, "amplitude": 0.01}],
        ... }
        >>> round(rydberg.calibrate(samples, setup).setup.atoms.stark[0], 1)
        3.0
    """
    return calibrate_observations(observe(records, setups))
