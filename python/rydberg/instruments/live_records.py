# SPDX-License-Identifier: GPL-3.0-or-later
"""Records from a live source, each at its own setting of the generator."""

import threading
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import gr
from numpy.typing import NDArray

from ..common.errors import RydbergError
from ..common.flowgraphs import python_block
from ..radio.live_sources import Source
from ..radio.run_control import Watchdog, run_live
from ..recordings.contents import Channel, Contents, slices
from ..recordings.gaps import GapLog
from ..recordings.if_signal import IfSignal
from ..recordings.record import Record
from ..setups.schema import Setup
from .drive import Drive
from .freshness import Freshness

# A record that a gap falls in is begun again, but not for ever.
_MOST_GAPS = 20


class _collector(python_block):
    """Drops a stream, but for a record of unbroken, fresh samples after each `begin`."""

    def __init__(self, length: int, sample_rate: float, freshness: Freshness | None) -> None:
        super().__init__("rydberg_collector", in_sig=[np.float32], out_sig=None)
        self._length, self._rate, self._freshness = length, sample_rate, freshness
        self._lock, self._log = threading.Lock(), GapLog()
        self.samples = self._old_gaps = 0
        self._first: int | None = None
        self._record: NDArray[np.float32] | None = None
        self._whole: NDArray[np.float32] | None = None
        self._failure: RydbergError | None = None
        self.began = 0.0
        """The POSIX time of the last whole record's first sample, by when its last ones came."""

    def begin(self) -> None:
        with self._lock:
            self._record, self._old_gaps = np.empty(self._length, np.float32), len(self._log.gaps())
            self._first = None if self._freshness else self.samples
            if self._freshness:
                self._freshness.change(time.monotonic())

    def take(self) -> NDArray[np.float32] | None:
        """Return the record once, when it is whole."""
        with self._lock:
            if self._failure:
                raise self._failure
            whole, self._whole = self._whole, None
            return whole

    def _collect(self, record: NDArray[np.float32], samples: NDArray[np.float32]) -> None:
        end = self.samples + len(samples)
        if self._first is None:
            if self._freshness and self._freshness.see(time.monotonic(), end):
                self._first = end
            return
        filled, gaps = self.samples - self._first, self._log.gaps()
        piece = samples[: self._length - filled]
        record[filled : filled + len(piece)] = piece
        last = self.samples + len(piece)
        if any(gap.touches(self._first / self._rate, last / self._rate) for gap in gaps):
            self._first = end
            if len(gaps) > self._old_gaps + _MOST_GAPS:
                raise RydbergError(
                    f"samples were lost in {_MOST_GAPS} tries at a record; shorten --seconds"
                )
        elif last - self._first == self._length:
            self._whole, self._record = record, None
            self.began = time.time() - (end - self._first) / self._rate

    def general_work(self, input_items: Any, output_items: Any) -> int:
        count = len(input_items[0])
        with self._lock:
            self._log.read_tags(self, 0, count)
            try:
                if self._record is not None:
                    self._collect(self._record, input_items[0])
            except RydbergError as error:
                self._failure = error
            self.samples += count
        self.consume(0, count)
        return 0


def _as_signal(
    samples: NDArray[np.float32], rate: float, began: float, name: str, source: Source
) -> IfSignal:
    channel = Channel(source.name, len(samples), slices(samples), sample_rate=rate)
    contents = Contents("live", Path(name), [channel], start_time=lambda: began)
    return IfSignal(Record(contents, 0, None), rate)


def take_records(
    source: Source,
    setups: Sequence[Setup],
    length: int,
    drive: Drive | None,
    taken: list[tuple[IfSignal, Setup]],
) -> None:
    """Add a record of `length` samples for each setup to `taken`, which keeps them if this raises.

    Each comes with the setup of what the generator made. The drive is released at the end. With
    none, the FMLO stays as it is.
    """
    rate, top = setups[0].sample_rate, gr.top_block()
    collector = _collector(length, rate, Freshness(rate, drive.latency) if drive else None)
    top.connect(*source.chain, collector)
    silence = Watchdog(f"nothing has come from {source.name}", source.if_silent)
    held = [replace(setup, fmlo=replace(setup.fmlo, phase=None)) for setup in setups]

    def begin() -> None:
        if drive:
            held[len(taken)] = drive.hold(setups[len(taken)])
        collector.begin()

    def keep() -> bool:
        if (samples := collector.take()) is None:
            return False
        if drive:
            drive.verify()
        signal = _as_signal(samples, rate, collector.began, f"record {len(taken) + 1}", source)
        taken.append((signal, held[len(taken)]))
        return True

    def tick() -> None:
        silence.see(collector.samples)
        if keep() and len(taken) < len(setups):
            begin()

    try:
        begin()
        if run_live(top, tick, is_done=lambda: len(taken) == len(setups)):
            raise KeyboardInterrupt
        keep()
    finally:
        if drive:
            drive.release()
    source.check()
    if len(taken) < len(setups):
        raise RydbergError(
            f"{source.name} ended after {collector.samples / rate:.3g} s, before record "
            f"{len(taken) + 1} of {len(setups)} was whole"
        )
