# SPDX-License-Identifier: GPL-3.0-or-later
"""How the LO's phase, its deviation and the gain change during a record.

Each of a tone's two pulses has a complex factor. The mean of their phases follows the LO's phase.
Their difference is beta times the sweep's area between the pulses, so it follows the deviation.
Their magnitude follows the gain.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..common.arrays import Complexes, Reals, squared
from ..model.comb import Comb
from .known_tones import KnownTones

# A record is sampled at so many times. The first and last few are spoilt by circular convolution.
_TIMES, _SPOILT = 64, 4
# The phase is compared over so many of those steps, of which the taper smooths away about 0.8.
_LAG, _SMOOTHED = 4, 0.8
# A variance from about 28 independent values is good to 27 %, so twice the noise's is no chance.
_OVER_NOISE = 2


@dataclass(frozen=True)
class History:
    """One record against time."""

    times: Reals
    phase: Reals
    """In rad, less the tones' mean frequency."""
    deviation: Reals
    """Over its mean, less 1. All 0 under a ramp, whose one pulse cannot tell it from the phase."""
    gain: Reals
    """Over its mean, less 1."""
    noise: tuple[float, float, float]
    """The variance that noise gives the phase, the deviation and the gain."""


def _mean(series: Reals, variances: Reals) -> tuple[Reals, float]:
    """Return the tones' weighted mean, which a single odd tone moves little, and its variance."""
    weights = 1 / (variances + np.median(variances))
    for _ in range(3):
        mean = weights @ series / weights.sum()
        scatter = np.mean((series - mean) ** 2, axis=1) + variances
        weights = 1 / (scatter + np.median(scatter))
    return mean, float(weights**2 @ variances / weights.sum() ** 2)


def track(tones: KnownTones, comb: Comb, models: Complexes) -> History:
    """Return a record's history. `models` has each pulse's replicas, from the timing fit."""
    spectrum, bins = tones.record.spectrum, np.arange(_TIMES) - _TIMES // 2
    at = tones.ifs[..., None] + bins * spectrum.bin
    noise = spectrum.variance(spectrum.floor(tones.ifs))
    times = ((np.arange(_TIMES) + 0.5) / _TIMES - 0.5)[_SPOILT:-_SPOILT]
    taper = np.cos(np.pi * bins / _TIMES) ** 2
    streams = spectrum.coefficients(at)[0] * taper @ np.exp(2j * np.pi * np.outer(bins, times))
    solvers = np.linalg.pinv(models / np.sqrt(noise)[..., None], 1e-3)
    factors = solvers @ (streams / np.sqrt(noise)[..., None])
    variances = squared(solvers).sum(axis=2) * np.sum(taper**2) / 2 / squared(factors).mean(axis=2)
    is_ramp = comb.sweep == "ramp"
    used = slice(1 if is_ramp else 2)
    factors, variances = factors[:, used], variances[:, used]
    angles, variances = np.unwrap(np.angle(factors)), variances.mean(axis=1) / factors.shape[1]
    angles -= angles.mean(axis=2, keepdims=True)
    together = angles.mean(axis=1)
    together -= np.outer(together @ times / (times @ times), times)
    sizes = np.sqrt(squared(factors).mean(axis=1))
    areas = comb.beta * comb.area(comb.passes(tones.offsets))
    sensitivities = np.ones(len(areas)) if is_ramp else areas[:, 1] - areas[:, 0]
    phase, phase_noise = _mean(together, variances)
    apart = (angles[:, 0] - angles[:, -1]) / sensitivities[:, None]
    deviation, deviation_noise = _mean(apart, 4 * variances / sensitivities**2)
    gain, gain_noise = _mean(sizes / sizes.mean(axis=1, keepdims=True) - 1, variances)
    spreads = phase_noise, deviation_noise, gain_noise
    return History((times + 0.5) * spectrum.seconds, phase, deviation, gain, spreads)


def _beyond_noise(seen: Sequence[float] | Reals, noise: Reals) -> float:
    """Return the mean excess of variances, or 0 if noise could have made it."""
    total, expected = float(np.mean(seen)), float(np.mean(noise))
    return total - expected if total > _OVER_NOISE * expected else 0.0


def steadiness(histories: Sequence[History]) -> tuple[float, float, float]:
    """Return the linewidth in Hz, and the rms of the deviation and of the gain, as ratios.

    The variance of a random walk of the phase grows by 2*pi*linewidth rad² a second.
    """
    spans = [2 * np.pi * (_LAG - _SMOOTHED) * (c.times[1] - c.times[0]) for c in histories]
    walks = [np.mean((c.phase[_LAG:] - c.phase[:-_LAG]) ** 2) for c in histories]
    phase_noise, deviation_noise, gain_noise = np.transpose([c.noise for c in histories])
    # Smoothing converts a part of the phase's steps into changes of size.
    gain_noise += (0.2 * np.array(walks) / (_LAG - _SMOOTHED)) ** 2
    return (
        _beyond_noise(np.divide(walks, spans), 2 * phase_noise / spans),
        _beyond_noise([c.deviation.var() for c in histories], deviation_noise) ** 0.5,
        _beyond_noise([c.gain.var() for c in histories], gain_noise) ** 0.5,
    )
