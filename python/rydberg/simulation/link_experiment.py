# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's communication experiment: the BER against the number of replicas."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from gnuradio import blocks, gr
from numpy.typing import NDArray

from .._blocks import mrc_combiner
from ..common import flowgraphs
from ..link.ber_meter import BitErrors, ber_meter
from ..link.budget import budget_of, combined_snr
from ..link.frames import Frame, frame_sink
from ..link.front_end import FrontEnd
from ..link.replica_layout import Layout
from ..link.transmitter import transmitter
from ..setups.derived import unstepped
from ..setups.schema import Setup
from .cautions import channel_with_warnings, warn_of_clipping, warn_of_link

ALL = 0
REPLICA_COUNTS = (1, 2, 3, 4, ALL)
# Enough for the picture, and a bound on the memory of a long run
_KEPT_SAMPLES = 1 << 22
_KEPT_SYMBOLS = 1 << 17


@dataclass(frozen=True)
class Combination:
    """One carrier with some of its replicas combined."""

    replicas: int
    expected_snr: float
    expected_ber: float
    errors: BitErrors


@dataclass(frozen=True)
class Experiment:
    """The results by carrier, and the start of each signal for a picture."""

    setup: Setup
    layout: Layout
    combinations: list[dict[int, Combination]]
    samples: NDArray[np.float32]
    symbols: list[dict[int, NDArray[np.complex64]]]


class _sample_keeper(gr.sync_block):
    """Keeps the start of a stream. A stock head block would end the blocks before it."""

    def __init__(self, dtype: type, count: int) -> None:
        gr.sync_block.__init__(self, "rydberg_sample_keeper", in_sig=[dtype], out_sig=None)
        self._store: NDArray[Any] = np.empty(count, dtype)
        self._count = 0

    def work(self, input_items: Any, output_items: Any) -> int:
        taken = input_items[0][: len(self._store) - self._count]
        self._store[self._count : self._count + len(taken)] = taken
        self._count += len(taken)
        return len(input_items[0])

    def kept(self) -> NDArray[Any]:
        return self._store[: self._count]


def _first_frames(
    symbols: NDArray[np.complex64], frames: list[Frame], layout: Layout
) -> list[NDArray[np.complex64]]:
    """Cut each carrier's first frame out of a combiner's symbols."""
    first: dict[int, NDArray[np.complex64]] = {}
    length = layout.frame.data_symbols
    for number, frame in enumerate(frames):
        first.setdefault(frame.carrier, symbols[number * length :][:length])
    return [first.get(carrier, symbols[:0]) for carrier in range(len(layout.carriers))]


def run_experiment(
    setup: Setup, *, frames: int, seed: int, simulator: str, progress: Callable[[float], None]
) -> Experiment:
    """Send `frames` frames on each carrier, and combine them in every way at once."""
    budget = budget_of(unstepped(setup))
    link, front, snr = budget.layout.link, FrontEnd(budget.layout), budget.replica_snr()
    channel = channel_with_warnings(setup, seed, simulator)
    warn_of_link(setup)
    top = gr.top_block()
    top.connect(transmitter(setup, seed, frames), channel)
    front.connect(top, channel)
    samples = _sample_keeper(np.float32, _KEPT_SAMPLES)
    top.connect(channel, samples)

    meters, symbols, found = {}, {}, frame_sink()
    for count in dict.fromkeys((link.replicas, *REPLICA_COUNTS)):
        combiner = mrc_combiner(front.vlen, link.weighting, count)
        meters[count] = ber_meter(setup, seed, frames)
        symbols[count] = _sample_keeper(np.complex64, _KEPT_SYMBOLS)
        top.connect(front.demod, combiner, blocks.null_sink(gr.sizeof_float))
        top.connect((combiner, 1), symbols[count])
        top.msg_connect(combiner, "frames", meters[count], "frames")
    top.msg_connect(combiner, "frames", found, "frames")
    flowgraphs.run(top, lambda: progress(len(found.frames) / (frames * len(snr))))
    warn_of_clipping(channel)

    def combination(carrier: int, count: int) -> Combination:
        used = snr[carrier][: count or None]
        errors = meters[count].counts()[carrier]
        ebn0 = combined_snr(used, link.weighting)
        return Combination(len(used), ebn0, link.constellation.bit_error_rate(ebn0), errors)

    pictured = {
        count: _first_frames(symbols[count].kept(), found.frames, budget.layout)
        for count in (1, ALL)
    }
    return Experiment(
        setup,
        budget.layout,
        [{count: combination(c, count) for count in meters} for c in range(len(snr))],
        samples.kept(),
        [{count: pictured[count][c] for count in pictured} for c in range(len(snr))],
    )
