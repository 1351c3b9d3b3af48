# SPDX-License-Identifier: GPL-3.0-or-later
"""Which simulator models a setup, and at which sample rates. Frequencies are in Hz."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..atoms import sampling
from ..atoms.cell import Cell
from ..atoms.if_path import IfPath, if_path_of
from ..common.errors import RydbergError, blame
from ..common.flowgraphs import smooth_numbers
from ..common.units import hertz
from ..link.baseband_rate import (
    NEGLIGIBLE_DB,
    comes_in_bursts,
    fm_half_width,
    interpolation,
    stream_width,
    true_rate,
)
from ..link.budget import budget_of
from ..model.comb import WEAKEST_DB
from ..model.response import FLAT_BAND
from ..setups.derived import bench_of, step_combs, tone_amplitude
from ..setups.fields import choice
from ..setups.schema import Setup
from .bench import comb_edge, true_comb
from .streams import Stream

SIMULATORS = ("auto", "folded", "wideband")
_MOST_INTERPOLATION = 16384  # folded_channel's limit
# These two bound the work for each sample of the record.
_MOST_RF_DECIMATION = 100_000
_MOST_ALIAS_OVERSAMPLING = 16
# Replicas are left out where H(f) has fallen by this much.
_WEAKEST_ALIAS = 10 ** (-50 / 20)
# A Gaussian wander of the deviation passes so many times its rms once in 1e9.
_WANDER_SIGMAS = 6


@dataclass(frozen=True)
class ChannelPlan:
    """What the simulator's stages need of a setup."""

    simulator: str
    cell: Cell | None
    """The master equation's, or None for the power series."""
    stark: tuple[float, ...]
    """The mixer's series in |lo + s|². Ahead of a cell it makes the Stark shift."""
    levels: list[float]
    """Each carrier's rms amplitude, in units of the LO's."""
    swing: float
    """The amplitude of one beat that is as strong as all those in |lo + s|² together."""
    sample_rate: float
    """The recorder's, with its clock error."""
    interpolation: int
    """The recorder's samples for each of an emitter's."""
    detector_oversampling: int
    """The detector's samples for each of the recorder's: more than 1 if that aliases."""
    mixer_oversampling: int
    """The same for the mixer's output, and so for the master equation."""
    lo_edge: float
    """The LO's highest offset that matters, or 0 if no rate depends on it."""
    stream_limit: float
    """The largest offset that a user's stream may be moved to, or 0 if there is no stream."""

    @property
    def baseband_rate(self) -> float:
        """The rate of the emitters' streams."""
        return self.sample_rate / self.interpolation

    def rf_decimation(self, offsets: list[float]) -> int:
        """Return the RF samples for each of the recorder's, such that no mixing order aliases."""
        rate = self.sample_rate * self.mixer_oversampling
        signal = max(self.stream_limit, *map(abs, offsets)) + self.baseband_rate / 2
        highest = max(self.lo_edge, signal)
        # Order k has beats up to k*(signal + highest), whose aliases must miss the band ±rate/2.
        needed = max(len(self.stark) * (signal + highest) + rate / 2, 2 * highest)
        enough = [d for d in smooth_numbers(_MOST_RF_DECIMATION) if d * rate > needed]
        if not enough:
            raise RydbergError(
                f"the wideband simulator would need {hertz(round(needed))}, over "
                f"{_MOST_RF_DECIMATION} times the sample rate; lower the deviation, the offsets "
                "or the orders in atoms.stark"
            )
        return min(enough) * self.mixer_oversampling


def _alias_oversampling(path: IfPath) -> int:
    """Return the least power of 2 whose flat band holds every replica that would come back."""
    ifs = np.linspace(0, FLAT_BAND * _MOST_ALIAS_OVERSAMPLING, 1024)
    gains = np.abs(path.gain(ifs * path.sample_rate))
    highest = ifs[gains >= _WEAKEST_ALIAS * gains.max()][-1]
    return next((k for k in (2, 4, 8) if FLAT_BAND * k >= highest), _MOST_ALIAS_OVERSAMPLING)


def _lo_edge(setup: Setup) -> float:
    """Return the offset beyond which the LO has nothing that would show if it aliased."""
    held = step_combs(setup.fmlo, true_comb(setup))
    furthest = max(abs(offset) for offset, _ in held)
    if not setup.fmlo.deviation:
        return furthest + (setup.fmlo.stated_rate or 0)
    # A ramp's skirts are negligible only at some ten times its deviation, so they count for less.
    edge = max(
        max(comb.half_width(NEGLIGIBLE_DB), comb.last_line(WEAKEST_DB) * comb.rate)
        for _, comb in held
    )
    return furthest + edge * (1 + _WANDER_SIGMAS * bench_of(setup).deviation_wander)


def offset_limit(setup: Setup, oversampling: int, deviation: float | None = None) -> float:
    """Return the largest offset with a replica in the band of a detector that oversamples so."""
    return comb_edge(setup, deviation) + oversampling * setup.sample_rate / 2


def _fastest_beat(setup: Setup, lo_edge: float, stream_limit: float) -> float:
    """Return the highest frequency in |lo + s|²: an emitter's beat with the LO or with another."""
    edges = [
        abs(offset) + fm_half_width(tone) + (tone.width or 0) / 2
        for tone in setup.tones
        for offset in tone.offsets
    ]
    signal = max([stream_limit, *edges, *map(abs, setup.link.carriers if setup.link else ())])
    lo = lo_edge if setup.fmlo.deviation or setup.fmlo.steps else 0
    beats = len(edges) > 1 or setup.link or stream_limit or any(t.width for t in setup.tones)
    return signal + max(lo, signal if beats else 0)


def beyond_folding(setup: Setup, stark: tuple[float, ...]) -> str | None:
    """Say what the folded simulator lacks for a setup, and how to do without it, if anything."""
    if any(stark[1:]):
        return (
            "the folded simulator has the square law only; use the wideband one, or leave one "
            "coefficient in atoms.stark"
        )
    for tone in setup.tones:
        if tone.width and not stream_width(setup, tone) and not comes_in_bursts(setup, tone):
            return (
                f"the folded simulator cannot make noise {hertz(tone.width)} wide at this sample "
                "rate and FMLO; use the wideband one, or raise detector.sample_rate to 2.5 times "
                "the width"
            )
    return None


def plan_channel(setup: Setup, simulator: str, streams: Sequence[Stream]) -> ChannelPlan:
    """Plan a simulation. "auto" is the fastest simulator that models the setup."""
    with blame("simulator"):
        simulator = choice(*SIMULATORS)(simulator)
    path = if_path_of(setup)
    cell, stark = path.cell, (path.cell.lo_shift,) if path.cell else setup.atoms.stark
    if lacking := beyond_folding(setup, stark):
        if simulator == "folded":
            raise RydbergError(lacking)
        simulator = "wideband"
    levels = budget_of(setup).amplitudes if setup.link else []
    tones = [tone_amplitude(setup, tone) for tone in setup.tones]
    conversion = setup.atoms.fm_to_am if setup.fmlo.deviation else ()
    swing = 2 * math.hypot(*tones, *levels, *conversion, *(s.max_amplitude for s in streams))
    rate = true_rate(setup)
    ratio = interpolation(setup, max((stream.width for stream in streams), default=0))
    lo_edge = _lo_edge(setup) if cell or simulator == "wideband" else 0
    mixer = detector = 1 if bench_of(setup).anti_alias else _alias_oversampling(path)
    limit = offset_limit(setup, detector) if streams else 0
    if cell:
        fastest = _fastest_beat(setup, lo_edge, limit) + rate / ratio
        mixer *= sampling.oversampling(cell, path.sample_rate * detector, swing, fastest)
    if simulator == "auto":
        simulator = "folded" if ratio * mixer <= _MOST_INTERPOLATION else "wideband"
    return ChannelPlan(
        simulator, cell, stark, levels, swing, rate, ratio, detector, mixer, lo_edge, limit
    )
