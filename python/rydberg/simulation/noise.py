# SPDX-License-Identifier: GPL-3.0-or-later
"""Noise-like emitters: Gaussian, with a flat spectrum. Frequencies are in Hz."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from .._blocks import upconverter

# The noise is made at so many times its width, and its edges take this share of the width.
_OVERSAMPLING, _TRANSITION = 1.5, 0.02


def noise_source(
    graph: gr.hier_block2, width: float, rate: float, seed: int, place: int, gain: complex = 1
) -> Any:
    """Return noise around 0 whose rms is |gain|, at a rate of at least 1.5 times its width.

    It depends on the seed and its `place` among the noises, and not on the rate.
    """
    from gnuradio import analog
    from gnuradio.filter import fft_filter_ccc, firdes

    taps = np.array(firdes.low_pass(1, _OVERSAMPLING, 0.5, _TRANSITION))
    # Never 0, for which GNU Radio would take a seed from the clock.
    own_seed = int(np.random.RandomState([seed, place, 2]).randint(1, 2**31))
    resampler = upconverter(rate, rate / (_OVERSAMPLING * width), [0])
    graph.connect(
        analog.noise_source_c(analog.GR_GAUSSIAN, 1, own_seed),
        fft_filter_ccc(1, gain * taps.astype(complex) / np.linalg.norm(taps)),
        blocks.skiphead(gr.sizeof_gr_complex, len(taps)),
        resampler,
    )
    return resampler


class noise_upconverter(gr.hier_block2):
    """An upconverter in which each input with a width above 0 is the envelope of such noise."""

    def __init__(
        self,
        rate: float,
        interpolation: int,
        offsets: Sequence[float],
        widths: Sequence[float],
        seed: int,
    ) -> None:
        gr.hier_block2.__init__(
            self,
            "rydberg_noise_upconverter",
            gr.io_signature(len(offsets), len(offsets), gr.sizeof_gr_complex),
            gr.io_signature(1, 1, gr.sizeof_gr_complex),
        )
        plain = [port for port, width in enumerate(widths) if not width]
        groups = [[port] for port, width in enumerate(widths) if width] + ([plain] if plain else [])
        self._mixers = [
            (ports, upconverter(rate, interpolation, [offsets[port] for port in ports]))
            for ports in groups
        ]
        total = blocks.add_cc()
        for term, (ports, mixer) in enumerate(self._mixers):
            for place, port in enumerate(ports):
                self.connect((self, port), (mixer, place))
            if width := widths[ports[0]]:
                product = blocks.multiply_cc()
                self.connect(noise_source(self, width, rate, seed, 2 * term + 1), (product, 1))
                self.connect(mixer, product, (total, term))
            else:
                self.connect(mixer, (total, term))
        self.connect(total, self)

    def set_offsets(self, offsets: Sequence[float]) -> None:
        """Move the inputs."""
        for ports, mixer in self._mixers:
            mixer.set_offsets([offsets[port] for port in ports])
