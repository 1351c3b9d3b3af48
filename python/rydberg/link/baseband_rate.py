# SPDX-License-Identifier: GPL-3.0-or-later
"""The sample rate of the transmitter's output, in Hz.

A simulator takes all its emitters at this one rate, so the tones and the bench bear on it too.
A clock error is simulated by running everything at the rate that the recorder truly has.
"""

import itertools
import math

import numpy as np

from ..common.errors import RydbergError
from ..common.units import hertz
from ..model.checks import checked_comb
from ..recordings.baseband import read_baseband
from ..setups.derived import bench_of
from ..setups.files import SetupSource, load_setup
from ..setups.schema import Setup, Tone

# A drift reverses after so many seconds, or a long run would take an emitter out of its band.
DRIFT_TIME = 10.0
# Spectral lines that are so far below the strongest are not simulated.
NEGLIGIBLE_DB = 100
# A stream's rate over its signal's width. Within ±0.2 of its rate, its square does not alias.
OVERSAMPLING = 2.5
# Phase noise is Lorentzian, and has 1/(pi*n) of its power beyond ±n linewidths: here -32 dB.
_PHASE_NOISE_WIDTHS = 500
# A Gaussian spectrum has 6e-7 of its power beyond so many sigma.
_GAUSSIAN_WIDTHS = 5
# A keyed emitter rises and falls in so many seconds, or in this share of its shortest time.
_EDGE, _EDGE_SHARE = 1e-3, 0.25
# The main lobe of such an edge's spectrum, times its length
_EDGE_WIDTH = 3
# The folded simulator makes each step in a batch of some 400 baseband samples from the whole batch.
_SAMPLES_PER_DWELL = 500
# Noise that is so many rates wide is all but independent from one pass of the LO to the next. From
# this modulation index on, the LO's instantaneous frequency says when it passes.
_BURST_RATES, _BURST_BETA = 3, 20


def drifts(setup: Setup) -> tuple[list[float], list[float]]:
    """Return the drift of each carrier and of each tone, in Hz/s."""
    link = setup.link
    carriers = np.resize(link.carrier_drift, len(link.carriers)).tolist() if link else []
    return carriers, [tone.drift for tone in setup.tones]


def _rates(setup: Setup) -> list[float]:
    return [step.rate for step in setup.fmlo.steps] or [setup.fmlo.rate]


def broadening(setup: Setup) -> float:
    """Return the width that the bench adds to an emitter's replicas."""
    bench = bench_of(setup)
    # A wander of the deviation modulates a replica's phase, by beta times its size in rad.
    beta = setup.fmlo.deviation / min(_rates(setup))
    wander = (1 + 2 * beta * bench.deviation_wander) * bench.deviation_wander_width
    halves = [
        _PHASE_NOISE_WIDTHS * bench.linewidth,
        DRIFT_TIME * max(map(abs, itertools.chain([0], *drifts(setup)))),
        _GAUSSIAN_WIDTHS * wander if bench.deviation_wander and setup.fmlo.deviation else 0,
        _GAUSSIAN_WIDTHS * bench.fading_width if bench.rician_k is not None else 0,
    ]
    return 2 * sum(halves)


def true_rate(setup: Setup) -> float:
    """Return the rate at which the recorder really samples."""
    return setup.sample_rate * (1 + setup.detector.clock_error)


def fm_lines(tone: Tone) -> int:
    """Return the outermost line of an FM emitter that is worth simulating."""
    if not tone.fm_rate or not tone.fm_deviation:
        return 0
    return checked_comb(tone.fm_deviation, tone.fm_rate).last_line(NEGLIGIBLE_DB)


def fm_half_width(tone: Tone) -> float:
    """Return how far that line is from the emitter's offset."""
    return fm_lines(tone) * (tone.fm_rate or 0)


def comes_in_bursts(setup: Setup, tone: Tone) -> bool:
    """Tell whether an emitter gives the IF a burst of independent noise at each pass of the LO."""
    rate = max(_rates(setup))
    return (tone.width or 0) >= _BURST_RATES * rate and setup.fmlo.deviation >= _BURST_BETA * rate


def keying_edge(tone: Tone) -> float:
    """Return the seconds in which an emitter starts, stops or hops."""
    pause = tone.repeat - tone.duration if tone.repeat else math.inf
    return min(_EDGE, _EDGE_SHARE * min(tone.duration, pause, tone.dwell or math.inf))


def _keying_width(tone: Tone, sample_rate: float) -> float:
    width = _EDGE_WIDTH / keying_edge(tone) if tone.is_keyed else 0
    if OVERSAMPLING * width > sample_rate:
        raise RydbergError(
            f"the tone at {hertz(tone.offset)} starts, stops or hops too quickly for the sample "
            f"rate; make its times longer, or raise detector.sample_rate to "
            f"{hertz(OVERSAMPLING * width, 3)} or more"
        )
    return width


def stream_width(setup: Setup, tone: Tone) -> float:
    """Return the width of an emitter's stream, or 0 if that is only its lines or its envelope."""
    sample_rate = setup.sample_rate
    if tone.recording:
        width = read_baseband(tone.recording)[1]
        if OVERSAMPLING * width > sample_rate:
            raise RydbergError(
                f"the recording {tone.recording}, at {hertz(width)}, needs a detector.sample_rate "
                f"of {hertz(OVERSAMPLING * width)} or more"
            )
        return width
    if comes_in_bursts(setup, tone):
        return 0
    width = tone.width or 2 * (fm_lines(tone) + 1) * (tone.fm_rate or 0)
    return width if OVERSAMPLING * width <= sample_rate else 0


def interpolation(setup: Setup, least_width: float = 0) -> int:
    """Return the IF samples for each baseband sample: a power of 2, up to 256.

    `least_width` is that of the widest emitter that is not the setup's own.
    """
    widths = [
        stream_width(setup, tone) + _keying_width(tone, setup.sample_rate) for tone in setup.tones
    ]
    widest = max([setup.link.bandwidth if setup.link else 0, least_width, *widths])
    slowest = OVERSAMPLING * (widest + broadening(setup))
    if setup.fmlo.steps:
        slowest = max(slowest, _SAMPLES_PER_DWELL / setup.fmlo.dwell)
    return next((2**k for k in range(8, 0, -1) if setup.sample_rate / 2**k >= slowest), 1)


def baseband_rate(setup: SetupSource) -> float:
    """Return the sample rate of the transmitter's vector, which the simulated channel takes.

    It is the recorder's true rate, its clock error included, over the largest power of 2 up to 256
    that leaves 2.5 times the width of the widest emitter.

    Args:
        setup: Anything that :func:`load_setup` takes.

    Returns:
        The rate in Hz.

    Example:
        >>> rydberg.baseband_rate({"fmlo": {"deviation": 0}, "link": {"carriers": [25e3]}})
        3906.25
    """
    setup = load_setup(setup)
    return true_rate(setup) / interpolation(setup)
