# SPDX-License-Identifier: GPL-3.0-or-later
"""A setup and its sections. docs/setup.md says what each means. Frequencies are in Hz."""

import itertools
import math
import os
from dataclasses import dataclass
from typing import Any

from ..common.errors import RydbergError
from ..common.units import hertz
from ..model.checks import MAX_BETA
from ..model.comb import SWEEPS
from .fields import (
    Section,
    Unstated,
    choice,
    flag,
    key,
    listed,
    number,
    positive,
    read_drift,
    read_field,
    read_level,
    read_offset,
    whole,
)
from .link import Link

DEFAULT_AMPLITUDE = 0.01
# Coherences that decay more slowly, in 1/s, suggest rates given in 1/us or in MHz.
_SLOWEST_DECAY = 10
# A single tone is a comb whose other lines are beyond any band.
_NO_RATE = Unstated(1e15)

_coefficient = number(low=-1e12, high=1e12)
_detuning = number("Hz", -1e11, 1e11)
_wavelength = number("m", 1e-7, 1e-4)
_width = number("Hz", 1e-6, 1e4)
_time = number("s", 0, 1e9)


def _rate(value: Any) -> float:
    return value if isinstance(value, Unstated) else float(positive("Hz")(value))


def _path(value: Any) -> str:
    if not isinstance(value, str | os.PathLike) or not str(value).strip() or "\0" in str(value):
        raise RydbergError("must be a file's name")
    return str(value)


@dataclass(frozen=True)
class Harmonic(Section):
    """A term amplitude*cos(order*x + phase) of the sweep, in units of the deviation."""

    order: int = key(whole(2, 16))
    amplitude: float = key(number("ratio", 0, 0.2))
    phase: float = key(number("rad"), 0.0)


@dataclass(frozen=True)
class Step(Section):
    """One of the settings that a stepping FMLO holds in turn."""

    center: float = key(number("Hz", 0, 1e15))
    rate: float = key(positive("Hz"))


@dataclass(frozen=True)
class Fmlo(Section):
    """The local oscillator."""

    deviation: float = key(number("Hz", 0, 1e12))
    rate: float = key(_rate, None)
    center: float = key(number("Hz", 0, 1e15), 4.5e9)
    phase: float | None = key(number("rad"), None)
    field: float | None = key(positive("V/m", 1e6), None)
    sweep: str = key(choice(*SWEEPS), "sine")
    harmonics: tuple[Harmonic, ...] = key(listed(Harmonic._read, 15), ())
    steps: tuple[Step, ...] = key(listed(Step._read, 16), ())
    dwell: float = key(number("s", 1e-3, 10), 0.05)
    settling: float = key(number("s", 0, 10), 0.0)

    @property
    def beta(self) -> float:
        """The modulation index."""
        return self.deviation / self.rate

    @property
    def stated_rate(self) -> float | None:
        """The rate, or None if it was left out, as it may be with a deviation of 0."""
        return None if isinstance(self.rate, Unstated) else self.rate

    def _check(self) -> None:
        if not self.rate:
            object.__setattr__(self, "rate", self.steps[0].rate if self.steps else _NO_RATE)
        if self.steps and self.settling > self.dwell / 2:
            raise RydbergError("settling may be at most half of dwell, which includes it")
        if self.deviation and not self.stated_rate:
            raise RydbergError("'rate' is missing; only a deviation of 0 needs none")
        slowest = min([self.rate, *(step.rate for step in self.steps)])
        if self.deviation / slowest > MAX_BETA:
            raise RydbergError(
                f"a deviation of {hertz(self.deviation)} is over a million times the rate of "
                f"{hertz(slowest)}; check their units"
            )


@dataclass(frozen=True)
class ResponsePoint(Section):
    """One point of a measured atomic response."""

    frequency: float = key(number("Hz", 0))
    gain: float = key(read_level)
    phase: float = key(number("rad"), 0.0)


@dataclass(frozen=True)
class Atoms(Section):
    """The atomic mixer."""

    bandwidth: float = key(positive("Hz"), 126e3)
    response: tuple[ResponsePoint, ...] = key(listed(ResponsePoint._read, 100_000), ())
    stark: tuple[float, ...] = key(listed(_coefficient), (1.0,))
    fm_to_am: tuple[float, ...] = key(listed(_coefficient, 32), ())
    model: str | None = key(choice("series", "ladder"), None)

    def _check(self) -> None:
        if not any(self.stark):
            raise RydbergError("stark needs a coefficient other than 0; [1] is the square law")
        if len(self.response) == 1:
            raise RydbergError("response needs at least two points")
        for before, after in itertools.pairwise(self.response):
            if after.frequency <= before.frequency:
                raise RydbergError(
                    f"response: frequencies must rise, and do not at {hertz(after.frequency)}"
                )


@dataclass(frozen=True)
class Ladder(Section):
    """The lasers and the vapour, for the master equation. The defaults are the paper's 85Rb."""

    probe_rabi: float = key(number("Hz", 1000, 1e11), 18.5e6)
    coupling_rabi: float = key(number("Hz", 1000, 1e11), 7.7e6)
    probe_detuning: float = key(_detuning, 0.0)
    coupling_detuning: float | None = key(_detuning, None)
    intermediate_linewidth: float = key(number("Hz", 100, 1e11), 6.07e6)
    rydberg_decay_rate: float = key(number("1/s", 0, 1e11), 12e3)
    transit_rate: float = key(number("1/s", 0, 1e11), 725.9e3)
    velocity_classes: int | None = key(whole(1, 4096), None)
    temperature: float = key(number("K", 1e-9, 2000), 300.0)
    atomic_mass: float = key(number("u", 1, 300), 84.9118)
    probe_wavelength: float = key(_wavelength, 780.241e-9)
    coupling_wavelength: float = key(_wavelength, 480e-9)
    polarizability: float = key(number("MHz/(V/cm)²", -1e9, 1e9), 728.0)
    optical_depth: float = key(number(low=1e-6, high=100), 1.0)
    probe_power: float = key(positive("W", 10), 50e-6)
    quantum_efficiency: float = key(number("ratio", 1e-6, 1), 0.8)
    shot_noise: bool = key(flag, True)
    sample_rate: float | None = key(positive("S/s"), None)

    def _check(self) -> None:
        if not self.polarizability:
            raise RydbergError("with a polarizability of 0 no field shifts the Rydberg level")
        if self.transit_rate + self.rydberg_decay_rate / 2 < _SLOWEST_DECAY:
            raise RydbergError(
                f"rydberg_decay_rate and transit_rate are {self.rydberg_decay_rate:g} and "
                f"{self.transit_rate:g}, so the atoms would never settle; both are in 1/s"
            )


@dataclass(frozen=True)
class Detector(Section):
    """The photodetector and the recorder."""

    sample_rate: float | None = key(positive("S/s"), None)
    noise: float = key(read_level, 0.0)
    flicker_corner: float = key(number("Hz", 0, 1e12), 0.0)
    bandwidth: float | None = key(positive("Hz"), None)
    adc_range: float | None = key(positive(), None)
    adc_bits: int | None = key(whole(1, 24), None)
    clock_error: float = key(number("ratio", -0.01, 0.01), 0.0)

    @property
    def adc_step(self) -> float:
        """From one level of the ADC to the next, or 0 if it does not round."""
        return 2 * self.adc_range / 2**self.adc_bits if self.adc_bits and self.adc_range else 0.0

    def _check(self) -> None:
        if self.adc_bits and not self.adc_range:
            raise RydbergError("adc_bits needs an adc_range, which sets the size of a step")


@dataclass(frozen=True)
class Tone(Section):
    """An emitter: steady, frequency-modulated, noise-like, or played from a recording."""

    offset: float = key(read_offset)
    amplitude: float | None = key(read_level, None)
    phase: float = key(number("rad"), 0.0)
    fm_deviation: float | None = key(positive("Hz"), None)
    fm_rate: float | None = key(positive("Hz"), None)
    recording: str | None = key(_path, None)
    field: float | None = key(read_field, None)
    tolerance: float = key(number("Hz", 0, 1e9), 0.0)
    drift: float = key(read_drift, 0.0)
    width: float | None = key(number("Hz", 1, 1e11), None)
    start: float | None = key(_time, None)
    stop: float | None = key(_time, None)
    repeat: float | None = key(_time, None)
    hops: tuple[float, ...] = key(listed(read_offset, 63), ())
    dwell: float | None = key(positive("s", 1e9), None)

    @property
    def offsets(self) -> tuple[float, ...]:
        """The offsets that it holds in turn."""
        return (self.offset, *self.hops)

    @property
    def duration(self) -> float:
        """For how long it is on each time, which may be infinite."""
        return math.inf if self.stop is None else self.stop - (self.start or 0)

    @property
    def is_keyed(self) -> bool:
        """Whether it ever starts, stops or hops."""
        return bool(self.start or self.stop or self.hops)

    @property
    def is_steady(self) -> bool:
        """Whether it is a plain tone."""
        return not (self.fm_rate or self.recording or self.width or self.is_keyed)

    def _check(self) -> None:
        if self.amplitude is not None and self.field is not None:
            raise RydbergError("amplitude and field both set the level; keep one")
        if self.amplitude is None and self.field is None:
            object.__setattr__(self, "amplitude", DEFAULT_AMPLITUDE)
        if (self.fm_deviation is None) != (self.fm_rate is None):
            raise RydbergError("FM needs both fm_deviation and fm_rate")
        ways = [name for name in ("fm_rate", "recording", "width") if getattr(self, name)]
        if len(ways) > 1:
            raise RydbergError(f"{ways[0]} and {ways[1]} both set the modulation; keep one")
        if self.duration <= 0:
            raise RydbergError(f"stop must be after the start, which is at {self.start or 0:g} s")
        if self.repeat is not None and self.repeat <= self.duration * (1 + 1e-9):
            raise RydbergError(
                "repeat is the time from one start to the next, so it needs a stop, and must be "
                "longer than the time from start to stop"
            )
        if bool(self.hops) != bool(self.dwell):
            raise RydbergError("hopping needs both hops and dwell")


@dataclass(frozen=True)
class RipplePoint(Section):
    """The receiver's gain at a radio frequency, over its mean."""

    frequency: float = key(number("Hz", 0, 1e15))
    gain: float = key(number(low=1e-3, high=1e3))


@dataclass(frozen=True)
class Sense(Section):
    """What is known of the emitters to be sensed."""

    grid: tuple[float, ...] = key(listed(read_offset, 1_000_000), ())
    max_deviation_error: float = key(number("ratio", 0, 0.2), 0.02)
    drift: float = key(number("Hz", 0, 1e6), 5.0)
    false_alarm_probability: float = key(number("ratio", 1e-30, 1), 1e-4)
    ripple: tuple[RipplePoint, ...] = key(listed(RipplePoint._read, 100_000), ())
    carrier_shift: float = key(number("Hz", -1e9, 1e9), 0.0)

    def _check(self) -> None:
        for before, after in itertools.pairwise(self.ripple):
            if after.frequency <= before.frequency:
                raise RydbergError(
                    f"ripple: frequencies must rise, and do not at {hertz(after.frequency)}"
                )


@dataclass(frozen=True)
class Hum(Section):
    """A steady line that is picked up after the detector. Its amplitude is rms."""

    frequency: float = key(positive("Hz"))
    amplitude: float = key(read_level)


@dataclass(frozen=True)
class Bench(Section):
    """The faults of a simulated bench. No receiver reads them."""

    # The generator
    deviation_error: float = key(number("ratio", -0.2, 0.2), 0.0)
    distortion: tuple[Harmonic, ...] = key(listed(Harmonic._read, 15), ())
    deviation_wander: float = key(number("ratio", 0, 0.02), 0.0)
    deviation_wander_width: float = key(_width, 1.0)
    carrier_shift: float = key(number("ratio", -0.1, 0.1), 0.0)
    linewidth: float = key(number("Hz", 0, 1e9), 0.0)
    # The way to the atoms
    echo: float = key(number("ratio", 0, 0.5), 0.0)
    echo_delay: float = key(number("s", 0, 1e-6), 11e-9)
    rician_k: float | None = key(number(low=0, high=1e12), None)
    fading_width: float = key(_width, 2.0)
    # The laser and the recorder
    gain_noise: float = key(number("ratio", 0, 0.2), 0.0)
    gain_noise_width: float = key(_width, 20.0)
    high_pass: float = key(number("Hz", 0, 1e12), 0.0)
    hum: tuple[Hum, ...] = key(listed(Hum._read, 64), ())
    anti_alias: bool = key(flag, True)
    # A generator that steps
    dwell_error: float = key(number("ratio", 0, 0.2), 0.0)


@dataclass(frozen=True)
class Setup(Section):
    """One experiment, as :func:`load_setup` returns it. It is checked, and cannot be changed.

    Each section has an attribute for each of its keys, which :doc:`/docs/setup` lists.
    ``to_dict()`` returns all their values as plain data, which :func:`load_setup` takes again.

    Attributes:
        fmlo: The local oscillator.
        atoms: The atomic mixer's response and power series.
        detector: The photodetector and the recorder.
        tones: The emitters other than the link's carriers, as a tuple.
        link: The carriers, their frames and their receiver, or None.
        sense: What is known of the emitters to be sensed.
        ladder: The lasers and the vapour for the master equation, or None.
        bench: The faults of a simulated bench, or None.

    Example:
        >>> setup = rydberg.load_setup({"fmlo": {"deviation": "10 MHz", "rate": "100 kHz"}})
        >>> setup.fmlo.beta, setup.sample_rate, setup.to_dict()["fmlo"]["sweep"]
        (100.0, 1000000.0, 'sine')
    """

    fmlo: Fmlo = key(Fmlo._read)
    atoms: Atoms = key(Atoms._read, Atoms())
    detector: Detector = key(Detector._read, Detector())
    tones: tuple[Tone, ...] = key(listed(Tone._read), ())
    link: Link | None = key(Link._read, None)
    sense: Sense = key(Sense._read, Sense())
    ladder: Ladder | None = key(Ladder._read, None)
    bench: Bench | None = key(Bench._read, None)

    @property
    def sample_rate(self) -> float:
        """The recorder's nominal rate in Hz: that of the detector section, or 1 MHz."""
        return self.detector.sample_rate or 1e6

    def __str__(self) -> str:
        """Say in a few words which setup this is: GRC writes them on its blocks."""
        sent = f"{len(self.tones)} tones"
        if self.link:
            sent = f"{len(self.link.carriers)} x {self.link.constellation.name}"
        return f"±{hertz(self.fmlo.deviation)}, {sent}"
