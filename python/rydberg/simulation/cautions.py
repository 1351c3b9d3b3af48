# SPDX-License-Identifier: GPL-3.0-or-later
"""Warnings of simulations that will run, but not as the user probably expects."""

import math
from dataclasses import replace

from ..atoms.cell import Cell
from ..atoms.if_path import if_path_of
from ..atoms.sampling import velocity_classes
from ..common.errors import warn
from ..common.units import hertz, significant
from ..link.baseband_rate import DRIFT_TIME, comes_in_bursts
from ..setups.derived import bench_of, link_of, tone_amplitude
from ..setups.schema import Atoms, Bench, Setup, Tone
from .bench import comb_edge
from .channel import plan_of, simulated_channel
from .channel_plan import ChannelPlan

# The master equation's measured speed, on two cores
_CLASS_SAMPLES_PER_SECOND = 1.5e8
# From here on a user may take a simulation to hang: the times real time, and the RF rate in Hz.
_SLOW, _SLOW_RF_RATE = 10, 200e6
# Noise dithers the ADC, and so makes its rounding white, only if the step is not far above its rms.
_COARSEST_ADC_STEP = 3
# A beat of this share of the power of an emitter's bursts adds 1 dB to it.
_NOTABLE_SELF_BEAT = 0.25
# The keys of the bench that only shape a fault, and the key that turns that on
_SHAPES = {
    "deviation_wander_width": "deviation_wander",
    "echo_delay": "echo",
    "fading_width": "rician_k",
    "gain_noise_width": "gain_noise",
}


def _warn_of_ladder(setup: Setup, cell: Cell, plan: ChannelPlan) -> None:
    plain = Atoms()
    for name in ("bandwidth", "response", "stark"):
        if setup.atoms.model is None and getattr(setup.atoms, name) != getattr(plain, name):
            warn(f"the ladder stands in for atoms.{name}; set atoms.model to choose one of the two")
    if not cell.responds:
        warn(cell.flat_line_message)
    rate = plan.mixer_oversampling * setup.sample_rate
    classes = velocity_classes(cell, setup.sample_rate, plan.swing)[0]
    slowness = rate * max(classes, 4) / _CLASS_SAMPLES_PER_SECOND
    if slowness > _SLOW:
        warn(
            f"the master equation will run at {rate / 1e6:g} MS/s with {classes} velocity classes, "
            f"some {significant(slowness, 1):.0f} times slower than real time; a lower "
            "ladder.sample_rate is faster, and spoils the higher orders"
        )


def _warn_of_idle_keys(bench: Bench) -> None:
    for name, fault in _SHAPES.items():
        plain = Bench()
        if getattr(bench, name) != getattr(plain, name) and getattr(bench, fault) == getattr(
            plain, fault
        ):
            warn(f"bench.{name} does nothing without bench.{fault}")


def _self_beat(setup: Setup, tone: Tone) -> float:
    """Return the density of wide noise's square, P²/width, over its bursts', 2P/(π·deviation)."""
    if not tone.width or not comes_in_bursts(setup, tone):
        return 0
    return tone_amplitude(setup, tone) ** 2 * math.pi * setup.fmlo.deviation / (2 * tone.width)


def _warn_of_setup(setup: Setup, simulator: str, plan: ChannelPlan) -> None:
    """Warn of tones that leave no trace, and of a slow simulator that was not asked for."""
    _warn_of_idle_keys(bench_of(setup))
    edge = comb_edge(setup)
    if bench_of(setup).dwell_error and not setup.fmlo.steps:
        warn("bench.dwell_error does nothing without fmlo.steps")
    for tone in setup.tones:
        half_width = tone.fm_deviation or (tone.width or 0) / 2
        for offset in tone.offsets:
            if abs(offset) - half_width > edge + setup.sample_rate / 2:
                warn(
                    f"the tone at {hertz(offset)} is outside the comb and will not show "
                    "(tones are offsets from fmlo.center)"
                )
        if plan.simulator == "folded" and _self_beat(setup, tone) > _NOTABLE_SELF_BEAT:
            warn(
                f"the noise at {hertz(tone.offset)} is so strong that its beat with itself raises "
                "the floor, which only the wideband simulator shows"
            )
    if plan.cell:
        _warn_of_ladder(setup, plan.cell, plan)
    elif simulator == "auto" and plan.simulator == "wideband":
        rf_rate = replace(plan, mixer_oversampling=1).rf_decimation([0]) * setup.sample_rate
        if rf_rate > _SLOW_RF_RATE:
            cause = (
                "the higher orders in atoms.stark need"
                if any(plan.stark[1:])
                else "the setup needs"
            )
            warn(
                f"{cause} the wideband simulator, which at "
                f"{hertz(round(rf_rate))} or more is far slower than real time"
            )


def channel_with_warnings(setup: Setup, seed: int, simulator: str) -> simulated_channel:
    """Return a command's simulated channel, and warn of what its user may not expect."""
    channel = simulated_channel(setup, seed, simulator)
    _warn_of_setup(setup, simulator, plan_of(channel))
    return channel


def warn_of_link(setup: Setup) -> None:
    """Warn of what keeps a simulated link from matching the theory that is printed beside it."""
    link, detector = link_of(setup), setup.detector
    if bench_of(setup) != Bench():
        warn(
            "the theory and every Eb/N0 are those of a perfect bench, and leave out the faults in "
            "the bench section"
        )
    if max(map(abs, link.carrier_error)) > link.offset_range:
        warn(
            f"link.carrier_error is beyond the link.max_offset of {hertz(link.max_offset)} and "
            "any link.max_common_offset"
        )
    elif DRIFT_TIME * max(map(abs, link.carrier_drift)) > link.offset_range:
        warn(
            f"within {DRIFT_TIME:g} s, link.carrier_drift takes a carrier beyond the "
            f"link.max_offset of {hertz(link.max_offset)} and any link.max_common_offset"
        )
    if abs(detector.clock_error) > link.max_clock_error:
        limit = link.max_clock_error * 1e6
        warn(f"detector.clock_error is beyond the link.max_clock_error of {limit:g} ppm")
    if detector.adc_step > _COARSEST_ADC_STEP * math.hypot(
        detector.noise, if_path_of(setup).shot_noise
    ):
        warn(
            "the ADC's step is over three times detector.noise, so its rounding is not the white "
            "noise that the theory assumes"
        )


def warn_of_clipping(channel: simulated_channel) -> None:
    """Warn if the simulated ADC has clipped."""
    if channel.clipped_samples():
        warn(
            "the ADC clipped; raise detector.adc_range "
            "above the DC level, which is the sum of atoms.stark, or a ladder's transmission"
        )
