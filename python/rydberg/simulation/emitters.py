# SPDX-License-Identifier: GPL-3.0-or-later
"""The sources of a setup's carriers and tones and of a user's streams, at the baseband rate."""

import cmath
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from gnuradio import blocks, gr
from numpy.typing import NDArray

from .._blocks import fmlo_source, keying, upconverter
from ..common.errors import RydbergError, blame
from ..common.flowgraphs import VECTOR_BUFFER, python_block
from ..common.units import hertz
from ..link.baseband_rate import baseband_rate, fm_lines, keying_edge, stream_width
from ..model.comb import Comb
from ..recordings.baseband import MAX_SAMPLES, read_baseband
from ..setups.derived import tone_amplitude
from ..setups.schema import Setup, Tone
from .noise import noise_source
from .streams import Stream

# To each side. Every line is a source block with a thread of its own.
_MOST_LINES = 250


class _player(python_block):
    """Plays an array after a delay in samples, and is otherwise silent."""

    def __init__(self, samples: NDArray[np.complex64], delay: int) -> None:
        super().__init__("rydberg_player", in_sig=None, out_sig=[np.complex64])
        self._rest, self._delay = samples, delay

    def general_work(self, input_items: Any, output_items: Any) -> int:
        out = output_items[0]
        first = min(self._delay, len(out))
        piece, self._rest = self._rest[: len(out) - first], self._rest[len(out) - first :]
        self._delay -= first
        out[:] = 0
        out[first : first + len(piece)] = piece
        return len(out)


def _resampled(name: str, rate: float) -> NDArray[np.complex64]:
    from scipy import signal

    samples, recorded = read_baseband(name)
    if len(samples) * rate / recorded > 4 * MAX_SAMPLES:
        raise RydbergError(f"the recording {name} is too long to play at {hertz(rate)}; cut it")
    # Silence is added up to the length at which the two rates come closest to whole numbers.
    # The least of it keeps the end from wrapping onto the start in the transform.
    lengths = len(samples) + np.arange(1024, 5120)
    counts = lengths * (rate / recorded)
    best = np.argmin(np.abs(counts - np.rint(counts)))
    padded = np.pad(samples, (0, lengths[best] - len(samples)))
    return np.asarray(signal.resample(padded, round(counts[best])), np.complex64)


def _tone_sources(
    graph: gr.hier_block2, setup: Setup, place: int, rate: float, seed: int
) -> list[tuple[Any, float]]:
    """Return the sources at `rate` that make up a tone, each with its offset from the tone's."""
    tone = setup.tones[place]
    gain = cmath.rect(tone_amplitude(setup, tone), tone.phase)
    if stream_width(setup, tone):
        if tone.width:
            return [(noise_source(graph, tone.width, rate, seed, 2 * place, gain), 0)]
        if tone.recording:
            source = _player(_resampled(tone.recording, rate), round((tone.start or 0) * rate))
        else:
            source = fmlo_source(rate, tone.fm_deviation, tone.fm_rate)
        scale = blocks.multiply_const_cc(gain)
        graph.connect(source, scale)
        return [(scale, 0)]
    # FM that is wider than a stream is the sum of its lines. Wider noise has just its envelope.
    last, spacing = fm_lines(tone), tone.fm_rate or 1
    if last > _MOST_LINES:
        raise RydbergError(
            f"the FM at {hertz(tone.offset)} is both too wide for the sample rate and of over "
            f"{2 * _MOST_LINES} lines; lower fm_deviation, or raise fm_rate or the sample rate"
        )
    lines = np.arange(-last, last + 1)
    gains = Comb(tone.fm_deviation or 0, spacing).gains(lines) if last else [1]
    return [
        (blocks.vector_source_c([gain * g], repeat=True), float(m) * spacing)
        for m, g in zip(lines, gains, strict=True)
    ]


def _keyed(graph: gr.hier_block2, source: Any, tone: Tone, hop: int, rate: float) -> Any:
    """Return a source for the times at which a tone is on, at one of its offsets."""
    chain, start, edge = [source], tone.start or 0, keying_edge(tone)
    if tone.stop or (tone.start and not tone.dwell):
        chain.append(keying(rate, start, tone.stop or math.inf, tone.repeat or math.inf, edge))
    if tone.dwell:
        first, cycle = start + hop * tone.dwell, len(tone.offsets) * tone.dwell
        chain.append(keying(rate, first, first + tone.dwell, cycle, edge))
    if len(chain) > 1:
        graph.connect(*chain)
    return chain[-1]


class Emitter(NamedTuple):
    """A source at its true offset.

    `tone` is the place of the setup's tone that it is part of, and `stream` that of a stream.
    With a `width` the source is the envelope of noise so wide, which the simulator makes.
    """

    source: Any
    offset: float
    tone: int | None = None
    stream: int | None = None
    width: float = 0


def _interpolated(graph: gr.hier_block2, source: Any, source_rate: float, rate: float) -> Any:
    """Return a source at a rate that is no lower than its own, with no delay."""
    if source_rate == rate:
        return source
    resampler = upconverter(rate, rate / source_rate, [0])
    graph.connect(source, resampler)
    return resampler


def emitter_sources(
    graph: gr.hier_block2,
    carriers: Any,
    setup: Setup,
    levels: list[float],
    streams: Sequence[Stream] = (),
    rate: float | None = None,
    seed: int = 0,
) -> list[Emitter]:
    """Return the carriers, the user's streams and then the tones, all at `rate`.

    `carriers` gives a transmitter's vector, whose rate is the default. The streams are the graph's
    inputs, after that vector if the setup has a link.
    """
    emitters: list[Emitter] = []
    sent_rate = baseband_rate(setup)
    rate = rate or sent_rate
    if setup.link:
        split = blocks.vector_to_streams(gr.sizeof_gr_complex, len(levels))
        scale = blocks.multiply_const_vcc(levels)
        scale.set_min_output_buffer(0, VECTOR_BUFFER)
        graph.connect(carriers, scale, split)
        for port, offset in enumerate(np.add(setup.link.carriers, setup.link.carrier_error)):
            source = _interpolated(graph, (split, port), sent_rate, rate)
            emitters.append(Emitter(source, float(offset)))
    for place, stream in enumerate(streams):
        with blame(f"stream_rates: {hertz(stream.sample_rate)}"):
            port = place + bool(setup.link)
            source = _interpolated(graph, (graph, port), stream.sample_rate, rate)
        emitters.append(Emitter(source, stream.offset, stream=place))
    for place, tone in enumerate(setup.tones):
        width = 0 if stream_width(setup, tone) else tone.width or 0
        for source, apart in _tone_sources(graph, setup, place, rate, seed):
            emitters += [
                Emitter(_keyed(graph, source, tone, hop, rate), offset + apart, place, width=width)
                for hop, offset in enumerate(tone.offsets)
            ]
    return emitters
