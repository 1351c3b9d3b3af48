# SPDX-License-Identifier: GPL-3.0-or-later
"""What a radio or a generator is to send of a setup: its band, its levels and its blocks."""

from dataclasses import replace
from typing import Any

from gnuradio import blocks, gr

from .._blocks import bpsk_peak, fmlo_source, upconverter
from ..common.errors import RydbergError, blame
from ..common.units import hertz
from ..link.baseband_rate import baseband_rate, fm_half_width
from ..link.budget import budget_of
from ..setups.derived import comb_of, step_combs, tone_amplitude
from ..setups.fields import choice
from ..setups.schema import Setup
from ..simulation.bench import fmlo_settings
from ..simulation.emitters import emitter_sources
from .wiring import with_rf_buffer

PARTS = ("both", "carriers", "fmlo")
# The signal's peak, as a fraction of the DAC's full scale. The 2 dB of headroom are for the
# radio's interpolation, which overshoots between samples.
PEAK = 0.8
# The half-length of the upconverter's interpolation filter, in baseband samples.
_INTERPOLATOR_HALF_LENGTH = 32


def comb_half_width(setup: Setup) -> float:
    """Return the offset in Hz that holds the FMLO's comb in every step, to either side."""
    held = step_combs(setup.fmlo, comb_of(setup))
    return (
        max(abs(offset) + comb.half_width() for offset, comb in held) or setup.fmlo.stated_rate or 0
    )


def _emitter_edges(setup: Setup) -> list[float]:
    bands = [(offset, fm_half_width(tone)) for tone in setup.tones for offset in tone.offsets]
    if setup.link:
        bands += [(offset, setup.link.bandwidth / 2) for offset in setup.link.carriers]
    return [offset + side * half_width for offset, half_width in bands for side in (-1, 1)]


class Emission:
    """The FMLO, the emitters, or both: summed, or with `split` as two streams, the FMLO first.

    `offset` is the streams' centre from the FMLO's, and `span` the band around it, in Hz.
    """

    def __init__(self, setup: Setup, send: str, split: bool = False, centred: bool = False) -> None:
        with blame("send"):
            send = choice(*PARTS)(send)
        if split and send != "both":
            raise RydbergError(f"two channels are for the FMLO and the carriers; {send} needs one")
        if setup.link:  # the simulated CFO is left out, since a radio has its own
            setup = replace(setup, link=replace(setup.link, carrier_error=(0,)))
        self.setup, self._split = setup, split
        self.dwell = setup.fmlo.dwell  # which a loop may move, beyond a setup's limits
        self.has_fmlo, self.has_emitters = send != "carriers", send != "fmlo"
        self.levels = budget_of(setup).amplitudes if setup.link and self.has_emitters else []
        edges = self._checked_edges() if self.has_emitters else []
        if self.has_fmlo:
            edges += [-comb_half_width(setup), comb_half_width(setup)]
        # The radio leaks its own LO at its centre frequency. With that centre on a comb line, the
        # leak folds to DC and the multiples of the rate, where there is no carrier.
        line = 0 if self.has_fmlo or centred else (min(edges) + max(edges)) / 2 / setup.fmlo.rate
        self.offset = round(line) * setup.fmlo.rate
        self.span = 2 * max(baseband_rate(setup), *(abs(edge - self.offset) for edge in edges))

    def _checked_edges(self) -> list[float]:
        for tone in self.setup.tones:
            if tone.recording or tone.width:
                what = "a recording" if tone.recording else "noise"
                raise RydbergError(
                    f"the tone at {hertz(tone.offset)} is {what}, which only the simulators "
                    "play; leave it out"
                )
        if not self._emitters_peak():
            raise RydbergError(
                "the setup has no carriers or tones to send; add some, or send the FMLO alone"
            )
        return _emitter_edges(self.setup)

    def _emitters_peak(self) -> float:
        """Return the peak amplitude of the emitters' sum, for the worst sequence of bits."""
        link = self.setup.link
        tones = sum(tone_amplitude(self.setup, tone) for tone in self.setup.tones)
        # The worst are the outermost symbol and its opposite, in the order that is worst for BPSK.
        crest = link.constellation.peak * float(bpsk_peak(link.rolloff)) if link else 0
        return tones + sum(self.levels) * crest

    def scales(self) -> tuple[float, float]:
        """Return the gains from field to DAC amplitude, for the FMLO and for the emitters."""
        peak = self._emitters_peak() if self.has_emitters else 1
        if self.has_fmlo and self.has_emitters and not self._split:
            return PEAK / (1 + peak), PEAK / (1 + peak)
        return PEAK, PEAK / peak

    def settling_time(self) -> float:
        """Return the seconds after which the upconverter's start-up transient is over."""
        return _INTERPOLATOR_HALF_LENGTH / baseband_rate(self.setup)

    def _wire_emitters(self, graph: gr.hier_block2, carriers: Any, rate: float) -> Any:
        scale = self.scales()[1]
        tones = tuple(
            replace(tone, amplitude=tone_amplitude(self.setup, tone) * scale, field=None)
            for tone in self.setup.tones
        )
        levels = [level * scale for level in self.levels]
        sources = emitter_sources(graph, carriers, replace(self.setup, tones=tones), levels)
        offsets = [emitter.offset - self.offset for emitter in sources]
        mixer = with_rf_buffer(upconverter(rate, rate / baseband_rate(self.setup), offsets), rate)
        for port, emitter in enumerate(sources):
            graph.connect(emitter.source, (mixer, port))
        return mixer

    def wire(self, graph: gr.hier_block2, carriers: Any, rate: float) -> list[Any]:
        """Return the last block of each stream at `rate`. `carriers` is as for emitter_sources."""
        made = []
        with blame("the signal"):
            if self.has_fmlo:
                settings = {**fmlo_settings(self.setup), "dwell": self.dwell}
                lo = fmlo_source(rate, amplitude=self.scales()[0], **settings)
                made.append(with_rf_buffer(lo, rate))
            if self.has_emitters:
                made.append(self._wire_emitters(graph, carriers, rate))
        if len(made) == 1 or self._split:
            return made
        total = with_rf_buffer(blocks.add_cc(), rate)
        for port, block in enumerate(made):
            graph.connect(block, (total, port))
        return [total]
