# SPDX-License-Identifier: GPL-3.0-or-later
"""The sample rates inside the simulators, in Hz.

A clock error is simulated by running everything at the rate that the recorder truly has.
"""

from ..common.errors import RydbergError
from ..common.flowgraphs import smooth_numbers
from ..common.units import hertz
from ..model.checks import checked_comb
from ..model.comb import WEAKEST_DB
from ..recordings.baseband import read_baseband
from ..setups.files import SetupSource, load_setup
from ..setups.schema import Setup, Tone, ladder_of
from .bench import bench_of, broadening, true_comb

_MAX_DECIMATION = 100_000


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


def _lo_edge(setup: Setup) -> float:
    """Return the offset beyond which the LO has nothing that would show if it aliased."""
    comb = true_comb(setup)
    if not comb.deviation:
        return setup.fmlo.stated_rate or 0
    # A ramp's skirts are 100 dB down only at some ten times that.
    edge = max(comb.half_width(100), comb.last_line(WEAKEST_DB) * comb.rate)
    return edge * (1 + 6 * bench_of(setup).deviation_wander)


def fastest_beat(setup: Setup) -> float:
    """Return the highest frequency in |lo + s|²."""
    reaches = [abs(tone.offset) + fm_lines(tone) * (tone.fm_rate or 0) for tone in setup.tones]
    signal = max([0, *reaches, *map(abs, setup.link.carriers if setup.link else ())])
    lo = _lo_edge(setup) if setup.fmlo.deviation else 0
    return signal + max(lo, signal if len(reaches) > 1 or setup.link else 0) + baseband_rate(setup)


def rf_decimation(setup: Setup, offsets: list[float], oversampling: int = 1) -> int:
    """Return the RF samples for each IF sample at which no mixing order aliases.

    The mixer's output is at `oversampling` times the IF's rate.
    """
    lo, rate = _lo_edge(setup), true_rate(setup) * oversampling
    signal = max(map(abs, offsets)) + baseband_rate(setup) / 2
    widest = signal + max(lo, signal)
    orders = 1 if ladder_of(setup) else len(setup.atoms.stark)
    needed = max(orders * widest + rate / 2, 2 * max(lo, signal))
    enough = [d for d in smooth_numbers(_MAX_DECIMATION) if d * rate > needed]
    if not enough:
        raise RydbergError(
            f"the wideband simulator would need {hertz(round(needed))}, over {_MAX_DECIMATION} "
            "times the sample rate; lower the deviation, the offsets or the orders in atoms.stark"
        )
    return min(enough) * oversampling
