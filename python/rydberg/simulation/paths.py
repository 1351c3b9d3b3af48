# SPDX-License-Identifier: GPL-3.0-or-later
"""The propagation from the emitters to a simulator's mixer: echo, fading, drift, phase noise."""

import threading
from collections.abc import Mapping, Sequence
from typing import Any

from gnuradio import gr

from .._blocks import emitter_paths
from ..common.errors import RydbergError
from ..common.units import hertz
from ..link.baseband_rate import DRIFT_TIME, OVERSAMPLING, broadening, drifts
from ..setups.derived import bench_of
from ..setups.schema import Setup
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
        self._from_center = [
            e.offset if e.tone is None else e.offset + self._errors[e.tone] for e in emitters
        ]
        self._lock = threading.Lock()
        self._shift = self._bench.carrier_shift * setup.fmlo.deviation
        self._block: Any = None
        self._mixer: Any = None

    def _gains(self) -> list[complex]:
        """The echo's ripple is taken to be far wider than an emitter, which sees flat fading."""
        return [1 + echo_at(self._bench, self._center + f) for f in self._from_center]

    def offsets(self) -> list[float]:
        """Return each stream's offset from the LO's true carrier."""
        return [offset - self._shift for offset in self._from_center]

    def wire(self, graph: gr.hier_block2, mixer: Any, sample_rate: float) -> None:
        """Connect the emitters to the block that takes them at `offsets`."""
        bench, emitters, self._mixer = self._bench, self._emitters, mixer
        carriers, tones = self._drifts
        stream_drifts = carriers + [
            0 if e.tone is None else tones[e.tone] for e in emitters[len(carriers) :]
        ]
        if bench.echo or bench.linewidth or bench.rician_k is not None or any(stream_drifts):
            # The lines of one FM tone fade together. Other emitters get the even numbers.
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

    def _move(self, moved: Mapping[int, float]) -> None:
        """Give some emitters, by their place, new offsets from the centre."""
        with self._lock:
            wanted = [moved.get(place, old) for place, old in enumerate(self._from_center)]
            self._mixer.set_offsets([offset - self._shift for offset in wanted])
            self._from_center = wanted
            if self._block:
                self._block.set_gains(self._gains())

    def move_tones(self, moves: Sequence[float]) -> None:
        """Put each tone so many Hz from where the setup has it."""
        self._move(
            {
                place: e.offset + moves[e.tone] + self._errors[e.tone]
                for place, e in enumerate(self._emitters)
                if e.tone is not None
            }
        )

    def move_streams(self, offsets: Sequence[float]) -> None:
        """Put each of a user's streams at an offset from the centre."""
        emitters = enumerate(self._emitters)
        self._move({place: offsets[e.stream] for place, e in emitters if e.stream is not None})

    def set_deviation(self, deviation: float) -> None:
        """Follow the generator's carrier to where another deviation puts it."""
        shift = self._bench.carrier_shift * deviation
        if shift != self._shift:
            self._shift = shift
            self._move({})
