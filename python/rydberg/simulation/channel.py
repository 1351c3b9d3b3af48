# SPDX-License-Identifier: GPL-3.0-or-later
"""The hierarchical simulated channel."""

import cmath
from collections.abc import Sequence
from typing import Any

from gnuradio import blocks, gr

from .._blocks import (
    atomic_mixer,
    bench_fmlo_source,
    bench_folded_channel,
    bench_photodetector,
    upconverter,
)
from ..atoms.sampling import hold_equaliser
from ..common.errors import RydbergError, blame
from ..link.traffic import checked_seed
from ..setups.derived import bench_of
from ..setups.fields import listed, number
from ..setups.files import SetupSource, load_setup
from ..setups.schema import DEFAULT_AMPLITUDE, Setup
from .bench import detector_faults, lo_settings, true_comb
from .channel_plan import ChannelPlan, offset_limit, plan_channel
from .emitters import Emitter, emitter_sources
from .ladder_blocks import wire_cell
from .noise import noise_upconverter
from .paths import Paths
from .streams import checked_offsets, streams_of


def atom_settings(setup: Setup) -> dict[str, Any]:
    """Return the keywords that both simulators take."""
    atoms = setup.atoms
    return {
        "bandwidth": atoms.bandwidth,
        "response_frequencies": [point.frequency for point in atoms.response],
        "response": [cmath.rect(point.gain, point.phase) for point in atoms.response],
        # A single tone never leaves the centre, where the conversion does nothing.
        "fm_to_am": atoms.fm_to_am if setup.fmlo.deviation else [],
        "fm_to_am_span": setup.fmlo.deviation,
    }


def _response_settings(setup: Setup, plan: ChannelPlan) -> dict[str, Any]:
    """Return `atom_settings`. Ahead of a cell, the response only undoes the effects of sampling."""
    if not plan.cell:
        return atom_settings(setup)
    kept = plan.detector_oversampling
    ifs, gains = hold_equaliser(plan.cell, plan.sample_rate * kept, plan.mixer_oversampling // kept)
    return {**atom_settings(setup), "response_frequencies": ifs, "response": gains}


def _input_signature(carriers: int, streams: int) -> gr.io_signature:
    """Return that of a transmitter's vector, if there are carriers, and then the streams."""
    sizes = [length * gr.sizeof_gr_complex for length in [carriers, *[1] * streams] if length]
    return gr.io_signature.makev(len(sizes), len(sizes), sizes or [0])


class simulated_channel(gr.hier_block2):
    """A setup's emitters, FMLO, atoms and photodetector: the real IF comes out.

    If the setup has a link, the first input is the vector of a :class:`transmitter`. **That vector
    is scaled** by the link's level: ``link.amplitude``, ``link.ebn0`` or ``link.field``.

    Each of ``stream_offsets`` adds a complex input, for a signal of your own. **A stream is not
    scaled**: a magnitude of 0.01 is 0.01 of the LO's amplitude. It is not delayed either, so its
    sample n is at n/rate seconds of the output. Its spectrum must lie within ±0.4 of its rate.

    The output ends with the shortest input, and never if there is none. This is the one block that
    reads the setup's ``bench`` section, whose faults act on every input.

    Args:
        setup: Anything that :func:`load_setup` takes.
        seed: Decides the noise, the noise-like tones, and the bench's random faults.
        simulator: ``"folded"`` computes only the replicas in the IF band, and is fast at any
            deviation. ``"wideband"`` runs at the RF rate, and has all mixing orders. ``"auto"`` is
            the folded one wherever that models the setup. With a ``ladder`` section, either one
            makes the Stark shift for the master equation.
        stream_offsets: Each stream's frequency less ``fmlo.center``, in Hz.
        stream_rates: The streams' sample rate in S/s, or a list with one for each. It may be any
            number up to half of ``detector.sample_rate``.
        max_amplitude: The largest magnitude in a stream. It scales nothing: a ``ladder`` chooses
            its sample rate and its velocity classes by it.

    Raises:
        RydbergError: If the simulator cannot model the setup, or a stream is too wide for the
            detector's sample rate or is outside the comb.

    Example:
        >>> setup = {"fmlo": {"deviation": 10e6, "rate": 100e3}, "tones": [{"offset": 1.025e6}]}
        >>> top, sink = gr.top_block(), blocks.vector_sink_f()
        >>> top.connect(rydberg.simulated_channel(setup), blocks.head(gr.sizeof_float, 20000), sink)
        >>> top.run()
        >>> round(float(np.mean(sink.data())), 2)  # the LO's own power
        1.0

        A tenth of a second at 48 kS/s, 1 kHz above a single-tone LO. It beats with twice its size:

        >>> setup = {"fmlo": {"deviation": 0}}
        >>> channel = rydberg.simulated_channel(setup, stream_offsets=1e3, stream_rates=48e3)
        >>> top, sink = gr.top_block(), blocks.vector_sink_f()
        >>> top.connect(blocks.vector_source_c([0.01] * 4800), channel, sink)
        >>> top.run()
        >>> len(sink.data()), round(max(sink.data()) - 1, 3)
        (100000, 0.02)
    """

    def __init__(
        self,
        setup: SetupSource,
        seed: int = 0,
        simulator: str = "auto",
        stream_offsets: float | Sequence[float] = (),
        stream_rates: float | Sequence[float] = (),
        max_amplitude: float = DEFAULT_AMPLITUDE,
    ) -> None:
        setup = load_setup(setup)
        streams = streams_of(setup, stream_offsets, stream_rates, max_amplitude)
        self._plan = plan = plan_channel(setup, simulator, streams)
        self._stream_count, self._deviation = len(streams), setup.fmlo.deviation
        with blame("stream_offsets"):
            checked_offsets(stream_offsets, len(streams), plan.stream_limit)
        gr.hier_block2.__init__(
            self,
            "rydberg_simulated_channel",
            _input_signature(len(plan.levels), len(streams)),
            gr.io_signature(1, 1, gr.sizeof_float),
        )
        self._setup, detector, seed = setup, setup.detector, checked_seed(seed)
        emitters = emitter_sources(
            self, self, setup, plan.levels, streams, plan.baseband_rate, seed
        ) or [Emitter(blocks.null_source(gr.sizeof_gr_complex), 0.0)]
        self._paths = paths = Paths(setup, emitters, seed)
        self._widths, self._seed = [emitter.width for emitter in emitters], seed
        response = _response_settings(setup, plan)
        with blame(f"the {plan.simulator} simulator"):
            build = self._folded if plan.simulator == "folded" else self._wideband
            entry, mixer, self._lo = build(
                plan, paths.offsets(), lo_settings(setup, seed), response
            )
        paths.wire(self, entry, plan.baseband_rate)
        if plan.cell:
            mixer = wire_cell(self, mixer, plan.cell, plan, seed)
        with blame("detector"):
            self._detector = bench_photodetector(
                detector_faults(bench_of(setup), setup.sample_rate, plan.detector_oversampling),
                sample_rate=plan.sample_rate,
                noise=detector.noise,
                flicker_corner=detector.flicker_corner,
                bandwidth=detector.bandwidth or 0,
                adc_range=detector.adc_range or 0,
                adc_bits=detector.adc_bits or 0,
                seed=seed,
            )
        self.connect(mixer, self._detector, self)

    def _folded(
        self, plan: ChannelPlan, offsets: list[float], lo: dict[str, Any], response: dict[str, Any]
    ) -> tuple[Any, Any, Any]:
        """Return the block that takes the emitters, the one that gives the IF, and the LO."""
        channel = bench_folded_channel(
            sample_rate=plan.sample_rate * plan.mixer_oversampling,
            interpolation=plan.interpolation * plan.mixer_oversampling,
            offsets=offsets,
            gain=plan.stark[0],
            widths=self._widths,
            **lo,
            **response,
        )
        return channel, channel, channel

    def _wideband(
        self, plan: ChannelPlan, offsets: list[float], lo: dict[str, Any], response: dict[str, Any]
    ) -> tuple[Any, Any, Any]:
        """Return the same three as _folded."""
        widths = self._widths
        ratio = plan.rf_decimation([abs(f) + w for f, w in zip(offsets, widths, strict=True)])
        rate = plan.sample_rate * ratio
        source = bench_fmlo_source(sample_rate=rate, **lo)
        settings = rate, plan.interpolation * ratio, offsets
        rf = (
            noise_upconverter(*settings, widths, self._seed)
            if any(widths)
            else upconverter(*settings)
        )
        mixer = atomic_mixer(rate, ratio // plan.mixer_oversampling, stark=plan.stark, **response)
        self.connect(source, (mixer, 0))
        self.connect(rf, (mixer, 1))
        return rf, mixer, source

    def set_noise(self, noise: float | None) -> None:
        """Change the detector's white noise. The carriers keep their amplitudes.

        Args:
            noise: Its rms in each sample, in the record's units, or None for the setup's.
        """
        with blame("noise"):
            noise = self._setup.detector.noise if noise is None else number("", 0, 1e18)(noise)
        self._detector.set_noise(noise)

    def set_deviation(self, deviation: float | None) -> None:
        """Change the FMLO's deviation. The wideband simulator keeps its sample rate.

        Args:
            deviation: In Hz, or None for the setup's.
        """
        with blame("deviation"):
            wanted = self._setup.fmlo.deviation if deviation is None else number("Hz", 0)(deviation)
            if wanted and not self._setup.fmlo.stated_rate:
                raise RydbergError("above 0 it needs an fmlo.rate, which the setup lacks")
        self._lo.set_deviation(true_comb(self._setup, wanted).deviation)
        self._paths.set_deviation(wanted)
        self._deviation = wanted

    def set_tone_offsets(self, offsets: Sequence[float] | None) -> None:
        """Move the setup's tones. The hops of one move with it.

        Args:
            offsets: One for each tone, in Hz from the FMLO's centre, or None for the setup's.

        Raises:
            RydbergError: If an offset is beyond half the wideband simulator's sample rate.
        """
        stated = [tone.offset for tone in self._setup.tones]
        with blame("tone_offsets"):
            wanted = stated if offsets is None else listed(number("Hz", -1e12, 1e12))(offsets)
            if len(wanted) != len(stated):
                raise RydbergError(f"needs one for each of {len(stated)} tones, not {len(wanted)}")
            self._paths.move_tones([new - old for new, old in zip(wanted, stated, strict=True)])

    def set_stream_offsets(self, offsets: float | Sequence[float]) -> None:
        """Move the streams, also while running. The phase of one that moves will jump.

        Args:
            offsets: One for each stream, in Hz from the FMLO's centre.

        Raises:
            RydbergError: If one is outside both the setup's comb and that of ``set_deviation``.
                The old ones then stay.
        """
        widest = max(self._deviation, self._setup.fmlo.deviation)
        limit = offset_limit(self._setup, self._plan.detector_oversampling, widest)
        with blame("stream_offsets"):
            self._paths.move_streams(checked_offsets(offsets, self._stream_count, limit))

    def clipped_samples(self) -> int:
        """Return how many samples have been outside the ADC's range."""
        return int(self._detector.clipped_samples())


def plan_of(channel: simulated_channel) -> ChannelPlan:
    """Return the plan that a channel follows, which is no part of its public interface."""
    return channel._plan
