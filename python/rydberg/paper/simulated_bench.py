# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulated bench: the paper's FMLOs and emitters, before one receiver."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
from gnuradio import blocks, gr
from numpy.typing import NDArray

from .._blocks import fmlo_source
from ..common import flowgraphs
from ..common.errors import RydbergError, warn
from ..model.comb import Comb
from ..setups.derived import ladder_of, link_of
from ..setups.fields import key_name
from ..setups.files import SetupSource, load_setup
from ..setups.schema import Setup
from ..simulation.cautions import warn_of_clipping
from ..simulation.channel import simulated_channel
from .analyser import Reals, Trace
from .catalogue import USUAL_RECEIVER

T = TypeVar("T")

# The amplitude of a test tone over the LO's: weak enough that its own mixing products are 40 dB
# below its replicas.
TONE_AMPLITUDE = 0.01
# The least noise, as a fraction of the IF's DC level: about ten steps of a float32 there.
_LEAST_NOISE = 1e-6
# The ADC's range over that DC level. The 10 % are for the replicas and the comb's own lines.
_ADC_HEADROOM = 1.1
# Noise dithers an ADC whose step is up to so many times its rms. The limit is empirical.
_COARSEST_STEP = 3

# The keys that are taken from a user's setup. All others are the paper's.
_RECEIVER_KEYS = {
    "atoms": ("bandwidth", "response", "stark", "fm_to_am", "model"),
    "detector": ("sample_rate", "noise", "flicker_corner", "bandwidth", "adc_range", "adc_bits"),
    "link": ("weighting", "rolloff", "preamble_bits", "preamble_seed", "preamble"),
}
_PATHS = [f"{section}.{key}" for section, keys in _RECEIVER_KEYS.items() for key in keys]


def load_receiver(source: SetupSource, changes: Mapping[str, Any]) -> Setup:
    """Return a setup, with a link section, whose receiver can stand in for the paper's."""
    for path in changes:
        if ".".join(map(key_name, path.split("."))) not in _PATHS:
            raise RydbergError(
                f"'{path}' is not the receiver's, and the paper's experiments fix the rest; the "
                f"keys that can be set are {', '.join(_PATHS)}"
            )
    setup = load_setup(source)
    link = setup.link or link_of(load_setup("seven-carriers"))
    setup = load_setup(setup, {"link": link.to_dict(), **changes})
    if ladder_of(setup):
        raise RydbergError(
            "the master equation is too slow for the thousands of records behind these figures; "
            "add --set atoms.model=series, or give a setup that calibrate made"
        )
    if not _small_signal_gain(setup):
        raise RydbergError("atoms.stark gives a weak signal no gain, so there is nothing to draw")
    if setup.detector.noise:
        return _within_range(setup)
    usual = load_setup(USUAL_RECEIVER)
    noise = _noise_at(usual, setup.sample_rate) * abs(_small_signal_gain(setup))
    warn(f"the experiments need a noise floor, so detector.noise is taken as {noise:.2g}")
    return _within_range(load_setup(setup, {"detector.noise": noise}))


def _within_range(setup: Setup) -> Setup:
    """Refuse a detector whose records would show its limits, and not the experiments."""
    detector, level = setup.detector, abs(_small_signal_gain(setup))
    noise = _noise_at(setup, 1e6)
    least_noise, least_range = _LEAST_NOISE * level, _ADC_HEADROOM * level
    if noise < least_noise:
        raise RydbergError(
            "the link's carriers scale with the noise, and would be lost in rounding; "
            f"raise detector.noise to {least_noise * detector.noise / noise:.2g} or more"
        )
    if detector.adc_range and detector.adc_range < least_range:
        raise RydbergError(
            f"the ADC would clip; raise detector.adc_range to {least_range:.3g} or more"
        )
    if detector.adc_step > _COARSEST_STEP * noise:
        warn("the ADC's step is over three times the noise, so its rounding adds lines of its own")
    return setup


def receiver_keys(setup: Setup) -> dict[str, Any]:
    """Return the value of each of the receiver's keys, or None where it has none."""
    written = setup.to_dict()
    return {
        f"{section}.{key}": written[section].get(key)
        for section, keys in _RECEIVER_KEYS.items()
        for key in keys
    }


def _small_signal_gain(setup: Setup) -> float:
    return sum(k * value for k, value in enumerate(setup.atoms.stark, 1))


def _noise_at(setup: Setup, sample_rate: float) -> float:
    """Return the rms of a setup's white noise at another rate."""
    return setup.detector.noise * math.sqrt(sample_rate / setup.sample_rate)


def _collect(source: gr.basic_block, count: int, is_complex: bool) -> NDArray[Any]:
    top = gr.top_block()
    sink = (blocks.vector_sink_c if is_complex else blocks.vector_sink_f)(1, count)
    top.connect(source, blocks.head(8 if is_complex else 4, count), sink)
    flowgraphs.run(top)
    return np.array(sink.data(), np.complex64 if is_complex else np.float32)


def fm_spectrum(deviation: float, rate: float) -> tuple[Reals, Reals]:
    """Return the offsets and amplitudes of the lines in one period of an fmlo_source."""
    last = Comb(deviation, rate).last_line(100)
    count = 4 << last.bit_length()
    period = _collect(fmlo_source(count * rate, deviation, rate), count, is_complex=True)
    lines = np.arange(-last, last + 1)
    return lines * float(rate), np.abs(np.fft.fft(period)[lines]) / count


def tones(*offsets: float, amplitude: float = TONE_AMPLITUDE) -> dict[str, Any]:
    """Return the change to a setup that puts steady tones on the air."""
    return {"tones": [{"offset": float(f), "amplitude": amplitude} for f in offsets]}


class Bench:
    """Makes the records of one figure. Each has noise of its own, and `seed` fixes them all."""

    def __init__(
        self, receiver: Setup, seed: int, quick: bool, progress: Callable[[float], None]
    ) -> None:
        self.receiver, self._quick, self._progress = receiver, quick, progress
        self._seeds = np.random.RandomState(seed)

    def size(self, full: T, quick: T) -> T:
        """Choose between the full form's value and the quick form's."""
        return quick if self._quick else full

    def seed(self) -> int:
        """Return the next record's seed."""
        return int(self._seeds.randint(2**31))

    def each(self, items: Sequence[T], start: float = 0, end: float = 1) -> Iterator[T]:
        """Yield the items, while the figure's progress goes from `start` to `end`."""
        for done, item in enumerate(items):
            self._progress(start + (end - start) * done / len(items))
            yield item

    def setup(self, preset: str, changes: Mapping[str, Any] | None = None) -> Setup:
        """Return a preset with the bench's receiver, whose noise keeps its density.

        Only a preset that has higher mixing orders gets them: they need the slow simulator.
        """
        paper, changes = load_setup(preset), dict(changes or {})
        rate = changes.get("detector.sample_rate", paper.sample_rate)
        gain, stark = _small_signal_gain(self.receiver), self.receiver.atoms.stark
        if not any(paper.atoms.stark[1:]) or not any(stark[1:]):
            stark = tuple(gain * value for value in paper.atoms.stark)
        ours = {
            path: value
            for path, value in receiver_keys(self.receiver).items()
            if paper.link or not path.startswith("link")
        }
        ours["detector.sample_rate"], ours["atoms.stark"] = rate, stark
        ours["detector.noise"] = _noise_at(self.receiver, rate)
        return load_setup(paper, {**ours, **changes})

    def record(self, setup: Setup, seconds: float) -> NDArray[np.float32]:
        """Return the IF of a setup's tones, from a simulated_channel."""
        channel = simulated_channel(setup, self.seed())
        samples = _collect(channel, round(seconds * setup.sample_rate), is_complex=False)
        warn_of_clipping(channel)
        return samples

    def trace(self, setup: Setup, changes: Mapping[str, Any], seconds: float = 0.04) -> Trace:
        """Return the IF spectrum of a setup, with some changes."""
        return Trace(self.record(load_setup(setup, changes), seconds), setup.sample_rate)
