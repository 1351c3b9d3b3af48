# SPDX-License-Identifier: GPL-3.0-or-later
"""The sources of a setup's carriers and tones and of a user's streams, at the baseband rate."""

import cmath
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from gnuradio import blocks, gr
from numpy.typing import NDArray

from .._blocks import fmlo_source, upconverter
from ..common.errors import RydbergError, blame
from ..common.flowgraphs import VECTOR_BUFFER, python_block
from ..common.units import hertz
from ..link.baseband_rate import baseband_rate, fm_lines, stream_width
from ..model.comb import Comb
from ..recordings.baseband import MAX_SAMPLES, read_baseband
from ..setups.schema import Setup, Tone, tone_amplitude
from .streams import Stream

# To each side. Every line is a source block with a thread of its own.
_MOST_LINES = 250


class _player(python_block):
    """Plays an array, and then silence."""

    def __init__(self, samples: NDArray[np.complex64]) -> None:
        super().__init__("rydberg_player", in_sig=None, out_sig=[np.complex64])
        self._rest = samples

    def general_work(self, input_items: Any, output_items: Any) -> int:
        out = output_items[0]
        piece, self._rest = self._rest[: len(out)], self._rest[len(out) :]
        out[: len(piece)], out[len(piece) :] = piece, 0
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
    graph: gr.hier_block2, tone: Tone, amplitude: float, rate: float, if_rate: float
) -> list[tuple[Any, float]]:
    """Return the sources at `rate` that make up an emitter, and the offset of each."""
    gain = cmath.rect(amplitude, tone.phase)
    if stream_width(tone, if_rate):
        if tone.recording:
            source = _player(_resampled(tone.recording, rate))
        else:
            source = fmlo_source(rate, tone.fm_deviation, tone.fm_rate)
        scale = blocks.multiply_const_cc(gain)
        graph.connect(source, scale)
        return [(scale, tone.offset)]
    # FM that is wider than a stream is the sum of its lines.
    last, spacing = fm_lines(tone), tone.fm_rate or 1
    if last > _MOST_LINES:
        raise RydbergError(
            f"the FM at {hertz(tone.offset)} is both too wide for the sample rate and of over "
            f"{2 * _MOST_LINES} lines; lower fm_deviation, or raise fm_rate or the sample rate"
        )
    lines = np.arange(-last, last + 1)
    gains = Comb(tone.fm_deviation or 0, spacing).gains(lines) if last else [1]
    return [
        (blocks.vector_source_c([gain * g], repeat=True), tone.offset + float(m) * spacing)
        for m, g in zip(lines, gains, strict=True)
    ]


class Emitter(NamedTuple):
    """A source at its true offset.

    `tone` is the place of the setup's tone that it is part of, and `stream` that of a stream.
    """

    source: Any
    offset: float
    tone: int | None = None
    stream: int | None = None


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
        parts = _tone_sources(graph, tone, tone_amplitude(setup, tone), rate, setup.sample_rate)
        emitters += [Emitter(*part, place) for part in parts]
    return emitters
