# SPDX-License-Identifier: GPL-3.0-or-later
"""The sample rates inside the simulators, in Hz."""

from ..common.errors import RydbergError
from ..common.flowgraphs import smooth_numbers
from ..common.units import hertz
from ..link.baseband_rate import baseband_rate, fm_lines, true_rate
from ..model.comb import WEAKEST_DB
from ..setups.schema import Setup, bench_of, ladder_of
from .bench import true_comb

_MAX_DECIMATION = 100_000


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
