# SPDX-License-Identifier: GPL-3.0-or-later
"""The faults of a setup's bench section, as settings of the LO, the tones and the detector."""

import cmath
import math
from dataclasses import replace
from typing import Any

import numpy as np

from .._blocks import detector_path, lo_path
from ..common.errors import RydbergError
from ..common.units import hertz
from ..link.traffic import checked_seed
from ..model.comb import WEAKEST_DB, Comb
from ..setups.derived import bench_of, comb_of, harmonic_gains, step_combs
from ..setups.schema import Bench, Setup


def true_comb(setup: Setup, deviation: float | None = None) -> Comb:
    """Return the LO that the generator makes when set to a deviation, by default the setup's."""
    bench, stated = bench_of(setup), setup.fmlo.deviation if deviation is None else deviation
    return replace(
        comb_of(setup),
        deviation=stated * (1 + bench.deviation_error),
        harmonics=harmonic_gains(setup.fmlo.harmonics + bench.distortion),
    )


def comb_edge(setup: Setup, deviation: float | None = None) -> float:
    """Return the offset in Hz beyond which that LO has no line that would give a replica."""
    stated = setup.fmlo.deviation if deviation is None else deviation
    held = step_combs(setup.fmlo, true_comb(setup, stated))
    edge = max(abs(offset) + comb.last_line(WEAKEST_DB) * comb.rate for offset, comb in held)
    return edge + abs(bench_of(setup).carrier_shift) * stated


def echo_at(bench: Bench, frequency: float) -> complex:
    """Return the echo's field over the direct one, at a radio frequency in Hz."""
    return cmath.rect(bench.echo, -2 * math.pi * frequency * bench.echo_delay)


def tone_errors(setup: Setup, seed: int) -> list[float]:
    """Draw how far each tone starts from its stated offset, from the seed and its place alone."""
    # RandomState, because NumPy promises never to change its streams.
    shares = np.random.RandomState([checked_seed(seed), 0, 1]).uniform(-1, 1, len(setup.tones))
    return [float(share) * tone.tolerance for share, tone in zip(shares, setup.tones, strict=True)]


def lo_settings(setup: Setup, seed: int) -> dict[str, Any]:
    """Return the keywords that describe the LO to either simulator."""
    bench, fmlo, comb = bench_of(setup), setup.fmlo, true_comb(setup)
    echo = echo_at(bench, fmlo.center + bench.carrier_shift * fmlo.deviation)
    wander = bench.deviation_wander, bench.deviation_wander_width
    return {
        **fmlo_settings(setup),
        "deviation": comb.deviation,
        "harmonics": comb.harmonics,
        "path": lo_path(
            *wander, echo, bench.echo_delay, seed, bench.dwell_error, fmlo.phase is None
        ),
    }


def fmlo_settings(setup: Setup) -> dict[str, Any]:
    """Return the keywords of an fmlo_source that makes the LO as the setup states it."""
    fmlo = setup.fmlo
    return {
        "deviation": fmlo.deviation,
        "rate": fmlo.stated_rate or 0,
        "phase": fmlo.phase or 0,
        "sweep": fmlo.sweep,
        "harmonics": harmonic_gains(fmlo.harmonics),
        "step_offsets": [step.center - fmlo.center for step in fmlo.steps],
        "step_rates": [step.rate for step in fmlo.steps],
        "dwell": fmlo.dwell,
    }


def detector_faults(bench: Bench, sample_rate: float, oversampling: int) -> Any:
    """Return what the bench adds to the photodetector."""
    # The detector's filter takes up to a quarter, which this stays clear of at any clock error.
    if bench.high_pass > sample_rate / 5:
        raise RydbergError(
            f"a bench.high_pass of {hertz(bench.high_pass)} is over a fifth of the sample rate of "
            f"{hertz(sample_rate)}; lower it"
        )
    return detector_path(
        decimation=oversampling,
        gain_noise=bench.gain_noise,
        gain_noise_width=bench.gain_noise_width,
        high_pass=bench.high_pass,
        hum_frequencies=[line.frequency for line in bench.hum],
        hum_amplitudes=[line.amplitude for line in bench.hum],
    )
