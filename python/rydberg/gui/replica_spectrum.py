# SPDX-License-Identifier: GPL-3.0-or-later
"""The IF spectrum with each carrier's replicas marked."""

import numpy as np
from gnuradio import blocks, fft, gr

from ..common.errors import RydbergError
from ..link.replica_layout import layout_of
from ..setups.derived import link_of
from ..setups.files import SetupSource, load_setup
from .curves import FLOAT_VECTOR_BUFFER, MAX_POINTS, NOTHING, checked_length, wire_curve

# A Qt sink takes ten curves, and one is the spectrum.
_MOST_MARKS = 9
# The periodograms of so many seconds are averaged into one spectrum.
_SECONDS = 0.25


class replica_spectrum(gr.hier_block2):
    """Makes curves of the IF's spectrum and of each carrier's replicas, for a Qt vector sink.

    The input is the real IF. The outputs are float vectors of its one-sided power spectral density
    in dB re 1/Hz, about four a second. Output 0 is the whole spectrum. Each further one is a
    carrier's: the same on its replicas, and 300 dB lower elsewhere. From the tenth carrier on they
    share these nine outputs in turn. Each vector comes twice, since the Qt sink draws only the
    second.

    Args:
        setup: A Setup with a link, or anything that load_setup takes.
        fft_size: A power of two, from 1024 up. The bins are sample_rate/fft_size Hz apart.
        points: The number of bins in a vector, from 0 Hz on.

    Example:
        >>> noise = blocks.vector_source_f(np.random.default_rng(0).normal(size=300_000))
        >>> view, sink = rydberg.replica_spectrum("seven-carriers"), blocks.vector_sink_f(2048)
        >>> top = gr.top_block()
        >>> top.connect(noise, view, sink)
        >>> top.run()
        >>> round(float(np.median(sink.data())))  # a power of 1 over 500 kHz
        -57
    """

    def __init__(self, setup: SetupSource, fft_size: int = 8192, points: int = 2048) -> None:
        setup = load_setup(setup)
        carriers, rate = layout_of(setup).carriers, setup.sample_rate
        fft_size = checked_length("fft_size", fft_size, 1 << 20)
        if fft_size < 1024 or fft_size & (fft_size - 1):
            raise RydbergError(f"fft_size must be a power of two from 1024 up, not {fft_size}")
        points = checked_length("points", points, min(fft_size // 2, MAX_POINTS))
        marks = np.full((min(len(carriers), _MOST_MARKS), points), NOTHING)
        bins, half_width = np.arange(points) * rate / fft_size, link_of(setup).bandwidth / 2
        for number, carrier in enumerate(carriers):
            distance = np.abs(bins[:, None] - np.abs(carrier.frequencies)).min(axis=1)
            marks[number % _MOST_MARKS, distance <= max(half_width, rate / fft_size / 2)] = 0
        gr.hier_block2.__init__(
            self,
            "rydberg_replica_spectrum",
            gr.io_signature(1, 1, gr.sizeof_float),
            gr.io_signature(len(marks) + 1, len(marks) + 1, points * gr.sizeof_float),
        )
        window = np.array(fft.window.blackmanharris(fft_size))
        averaged = max(1, round(_SECONDS * rate / fft_size))
        scale = 10 * np.log10(2 / (averaged * rate * np.sum(window**2)))
        power = [
            blocks.stream_to_vector(gr.sizeof_float, fft_size),
            fft.fft_vfc(fft_size, True, window.tolist()),
            blocks.vector_to_stream(gr.sizeof_gr_complex, fft_size),
            blocks.keep_m_in_n(gr.sizeof_gr_complex, points, fft_size, 0),
            blocks.complex_to_mag_squared(),
        ]
        density = [
            blocks.stream_to_vector(gr.sizeof_float, points),
            blocks.integrate_ff(averaged, points),
            blocks.nlog10_ff(10, points, scale),
        ]
        marked = [blocks.add_const_vff(mark.tolist()) for mark in marks]
        for block in (*density, *marked):
            block.set_min_output_buffer(0, FLOAT_VECTOR_BUFFER)
        self.connect(self, *power, *density)
        wire_curve(self, density[-1], 0, points)
        for port, block in enumerate(marked, 1):
            self.connect(density[-1], block)
            wire_curve(self, block, port, points)
