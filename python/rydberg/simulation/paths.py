# SPDX-License-Identifier: GPL-3.0-or-later
"""The propagation from the emitters to a simulator's mixer: echo, fading, drift, phase noise."""

from collections.abc import Sequence
from typing import Any

from gnuradio import gr

from .._blocks import emitter_paths
from ..common.errors import RydbergError
from ..common.units import hertz
from ..link.baseband_rate import DRIFT_TIME, OVERSAMPLING, broadening, drifts
from ..setups.schema import Setup, bench_of
from .bench import echo_at, tone_errors
from .emitters import Emitter


class Paths:
    """Knows where each emitter truly is, and wires what the bench does to it on the way."""

    def __init__(self, setup: Setup, emitters: Sequence[Emitter], seed: int) -> None:
        width = broadening(setup)
        if OVERSAMPLING * width > setup.sample_rate:
            raise RydbergError(
                f"the bench spreads an emitter over {hertz(width, 3)}, which needs a "
                f"detector.sample_rate of {OVERSAMPLING} times that; or lower the drifts, or "
                "bench.linewidth, deviation_wander or fading_width"
            )
        self._emitters, self._seed = emitters, seed
        self._bench, self._center, self._drifts = bench_of(setup), setup.fmlo.center, drifts(setup)
        self._errors = tone_errors(setup, seed)
        self._moves = [0.0] * len(setup.tones)
        self._shift = self._bench.carrier_shift * setup.fmlo.deviation
        self._block: Any = None
        self._mixer: Any = None

    def _from_center(self, moves: Sequence[float]) -> list[float]:
        return [
            offset if tone is None else offset + moves[tone] + self._errors[tone]
            for _, offset, tone in self._emitters
        ]

    def _gains(self) -> list[complex]:
        """The echo's ripple is far wider than an emitter, which therefore sees flat fading."""
        return [1 + echo_at(self._bench, self._center + f) for f in self._from_center(self._moves)]

    def offsets(self) -> list[float]:
        """Return each stream's offset from the LO's true carrier."""
        return [offset - self._shift for offset in self._from_center(self._moves)]

    def wire(self, graph: gr.hier_block2, mixer: Any, sample_rate: float) -> None:
        """Connect the emitters to the block that takes them at `offsets`."""
        bench, emitters, self._mixer = self._bench, self._emitters, mixer
        carriers, tones = self._drifts
        stream_drifts = carriers + [
            0 if tone is None else tones[tone] for *_, tone in emitters[len(carriers) :]
        ]
        if bench.echo or bench.linewidth or bench.rician_k is not None or any(stream_drifts):
            # The lines of one FM tone fade together. Carriers get the even numbers.
            sources = [2 * i if e.tone is None else 2 * e.tone + 1 for i, e in enumerate(emitters)]
            self._block = emitter_paths(
                sample_rate=sample_rate,
                gains=self._gains(),
                drifts=stream_drifts,
                drift_time=DRIFT_TIME,
                sources=sources,
                scattered=0 if bench.rician_k is None else 1 / (bench.rician_k + 1),
                fading_width=bench.fading_width,
                linewidth=bench.linewidth,
                seed=self._seed,
            )
        for port, emitter in enumerate(emitters):
            between = [(self._block, port)] if self._block else []
            graph.connect(emitter.source, *between, (mixer, port))

    def move_tones(self, moves: Sequence[float]) -> None:
        """Put each tone so many Hz from where the setup has it."""
        self._mixer.set_offsets([offset - self._shift for offset in self._from_center(moves)])
        self._moves = list(moves)
        if self._block:
            self._block.set_gains(self._gains())

    def set_deviation(self, deviation: float) -> None:
        """Follow the generator's carrier to where another deviation puts it."""
        shift = self._bench.carrier_shift * deviation
        if shift != self._shift:
            self._shift = shift
            self.move_tones(self._moves)
