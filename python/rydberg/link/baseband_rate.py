# SPDX-License-Identifier: GPL-3.0-or-later
"""The sample rate of the transmitter's output, in Hz.

A simulator takes all its emitters at this one rate, so the tones and the bench bear on it too.
A clock error is simulated by running everything at the rate that the recorder truly has.
"""

import itertools

import numpy as np

from ..common.errors import RydbergError
from ..common.units import hertz
from ..model.checks import checked_comb
from ..recordings.baseband import read_baseband
from ..setups.files import SetupSource, load_setup
from ..setups.schema import Setup, Tone, bench_of

# A drift turns round after so many seconds, or a long run would take an emitter out of its band.
DRIFT_TIME = 10.0
# The phase noise is simulated out to so many linewidths or more.
_PHASE_NOISE_WIDTHS = 500


def drifts(setup: Setup) -> tuple[list[float], list[float]]:
    """Return the drift of each carrier and of each tone, in Hz/s."""
    link = setup.link
    carriers = np.resize(link.carrier_drift, len(link.carriers)).tolist() if link else []
    return carriers, [tone.drift for tone in setup.tones]


def broadening(setup: Setup) -> float:
    """Return the width in Hz that the bench adds to an emitter's replicas."""
    bench = bench_of(setup)
    # Each Gaussian spectrum is taken to 5 sigma. A wander is FM of beta times its size in rad.
    wander = (1 + 2 * setup.fmlo.beta * bench.deviation_wander) * bench.deviation_wander_width
    halves = [
        _PHASE_NOISE_WIDTHS * bench.linewidth,
        DRIFT_TIME * max(map(abs, itertools.chain([0], *drifts(setup)))),
        5 * wander if bench.deviation_wander and setup.fmlo.deviation else 0,
        5 * bench.fading_width if bench.rician_k is not None else 0,
    ]
    return 2 * sum(halves)


def true_rate(setup: Setup) -> float:
    """Return the rate at which the recorder really samples."""
    return setup.sample_rate * (1 + setup.detector.clock_error)


def fm_lines(tone: Tone) -> int:
    """Return the outermost line of an FM emitter that is worth simulating."""
    if not tone.fm_rate or not tone.fm_deviation:
        return 0
    return checked_comb(tone.fm_deviation, tone.fm_rate).last_line(100)


def stream_width(setup: Setup, tone: Tone) -> float:
    """Return the width of an emitter's stream, or 0 if it is simulated as steady lines."""
    if tone.recording:
        width = read_baseband(tone.recording)[1]
        if 2.5 * width > setup.sample_rate:
            raise RydbergError(
                f"the recording {tone.recording}, at {hertz(width)}, needs a detector.sample_rate "
                f"of {hertz(2.5 * width)} or more"
            )
        return width
    width = 2 * (fm_lines(tone) + 1) * (tone.fm_rate or 0)
    return width if 2.5 * width <= setup.sample_rate else 0


def interpolation(setup: Setup) -> int:
    """Return the IF samples for each baseband sample."""
    # Within ±0.2 of its rate, a stream's square does not alias either.
    widths = [stream_width(setup, tone) for tone in setup.tones]
    slowest = 2.5 * (max(setup.link.bandwidth if setup.link else 0, 0, *widths) + broadening(setup))
    return next((2**k for k in range(8, 0, -1) if setup.sample_rate / 2**k >= slowest), 1)


def baseband_rate(setup: SetupSource) -> float:
    """Return the rate of the transmitter's output and the simulated channel's input."""
    setup = load_setup(setup)
    return true_rate(setup) / interpolation(setup)
