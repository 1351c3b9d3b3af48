# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulated IF of a bench whose LO is a virtual generator's. Times are in s.

A simulator works ahead, in batches, so it cannot be told of a change when that comes. Instead each
setting in use has a simulator of its own. They run side by side, on one clock of the emitters and
with one seed, and each sample is taken from that of the setting which held at its time. One more
simulator has no LO, and adds the detector's noise and hum.
"""

import collections
import math
import queue
import threading
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from gnuradio import gr
from numpy.typing import NDArray

from .._blocks import photodetector
from ..common.errors import RydbergError, warn
from ..common.flowgraphs import python_block
from ..link.budget import budget_of
from ..link.transmitter import transmitter
from ..setups.derived import bench_of, recentred
from ..setups.files import load_setup
from ..setups.schema import Atoms, Setup
from ..simulation.late_channel import late_channel
from .virtual_generator import State

Samples = NDArray[np.float32]

# A setting that holds for less, as on the way to another, gets no simulator and shows no LO.
_SHORTEST = 0.01
# A simulator whose setting has not been used for so long, or for two cycles of steps, is ended.
_IDLE = 2.0
# The most that the stream falls behind the clock. Beyond that it skips what the generator did, so
# that a change never takes longer to show. Each simulator keeps as much ready.
_MOST_LAG = 0.2
# So much skipped in all, with no simulator starting, shows a computer that is too slow.
_NOTABLE_SKIP = 1.0
_POLL = 0.05
_SWEEPS = {"SINE": "sine", "TRI": "triangle", "RAMP": "ramp"}


class Lo(NamedTuple):
    """What a generator gives out."""

    center: float
    deviation: float = 0
    rate: float | None = None
    sweep: str = "sine"


def lo_of(state: State) -> Lo | None:
    """Return None if there is no output. Nothing is connected to the modulation input."""
    if not state.output:
        return None
    if state.mode not in ("CW", "FIX"):
        raise RydbergError("a frequency sweep or list is not simulated")
    if not (state.fm and state.modulation and state.deviation) or state.source.startswith("EXT"):
        return Lo(state.center)
    if state.shape not in _SWEEPS or (state.shape, state.slope) == ("RAMP", "NEG"):
        raise RydbergError("FM by a square wave or a falling ramp is not simulated")
    return Lo(state.center, state.deviation, state.rate, _SWEEPS[state.shape])


def _with_lo(setup: Setup, lo: Lo) -> Setup:
    """Return a setup with another LO and no ADC, whose emitters stay as they are."""
    changes = {f"fmlo.{name}": value for name, value in lo._asdict().items()}
    changes |= dict.fromkeys(("fmlo.steps", "detector.adc_range", "detector.adc_bits"))
    if setup.link:
        moved = setup.fmlo.center - lo.center
        changes["link.carriers"] = [offset + moved for offset in setup.link.carriers]
        changes["link.amplitude"] = budget_of(setup).amplitudes
    return load_setup(recentred(setup, lo.center), changes)


def _lit(setup: Setup, lo: Lo) -> Setup:
    """Return a setup that leaves all but what the detector adds."""
    return load_setup(_with_lo(setup, lo), {"detector.noise": 0, "bench.hum": None})


def _dark(setup: Setup) -> Setup:
    """Return a setup that leaves only what the detector adds."""
    bench = replace(bench_of(setup), anti_alias=True)
    empty = replace(setup, tones=(), link=None, ladder=None, atoms=Atoms(stark=(1e-12,)))
    return _with_lo(replace(empty, bench=bench), Lo(setup.fmlo.center))


class _outlet(python_block):
    """Keeps up to `room` samples for another thread."""

    def __init__(self, room: int) -> None:
        super().__init__("rydberg_outlet", in_sig=[np.float32], out_sig=None)
        self._ready: collections.deque[Samples] = collections.deque()
        self._room, self._changed = room, threading.Condition()
        self.count = 0

    def general_work(self, input_items: Any, output_items: Any) -> int:
        with self._changed:
            if self._changed.wait_for(lambda: self.count < self._room, _POLL):
                self._ready.append(input_items[0].copy())
                self.count += len(input_items[0])
                self.consume(0, len(input_items[0]))
        return 0

    def take(self, count: int) -> list[Samples]:
        pieces = []
        with self._changed:
            self.count -= count
            while count:
                piece = self._ready.popleft()
                if len(piece) > count:
                    self._ready.appendleft(piece[count:])
                pieces.append(piece[:count])
                count -= len(pieces[-1])
            self._changed.notify()
        return pieces


class _inlet(python_block):
    """Gives out the arrays that another thread puts in."""

    def __init__(self) -> None:
        super().__init__("rydberg_inlet", in_sig=None, out_sig=[np.float32])
        self.waiting: queue.SimpleQueue[Samples] = queue.SimpleQueue()
        self._rest: Samples = np.empty(0, np.float32)

    def general_work(self, input_items: Any, output_items: Any) -> int:
        try:
            self._rest = self._rest if len(self._rest) else self.waiting.get(timeout=_POLL)
        except queue.Empty:
            return 0
        count = min(len(self._rest), len(output_items[0]))
        output_items[0][:count], self._rest = self._rest[:count], self._rest[count:]
        return count


class _Simulator:
    """One setting's IF from the stream's sample `first` on. The emitters began at `epoch`."""

    def __init__(self, setup: Setup, seed: int, first: int, epoch: int) -> None:
        self._top, self.last_used, self.has_begun = gr.top_block(), first, False
        self.outlet = _outlet(math.ceil(_MOST_LAG * setup.sample_rate))
        channel = late_channel(setup, seed, (first - epoch) / setup.sample_rate)
        self._top.connect(*[transmitter(setup, seed)] if setup.link else [], channel, self.outlet)
        self._top.start()

    def stop(self) -> None:
        self._top.stop()
        self._top.wait()


class VirtualBench:
    """Turns a generator's states, each with its time, into the IF. The stream begins at `start`."""

    def __init__(self, setup: Setup, seed: int, start: float) -> None:
        self._setup, self._seed, self._origin = setup, seed, start
        self._states: collections.deque[tuple[float, State | None]] = collections.deque()
        self._states.append((start, None))
        self._simulators: dict[Lo | None, _Simulator] = {None: _Simulator(_dark(setup), seed, 0, 0)}
        detector, self._inlet = setup.detector, _inlet()
        adc = {"adc_range": detector.adc_range or 0, "adc_bits": detector.adc_bits or 0}
        self.chain = (
            [self._inlet, photodetector(setup.sample_rate, **adc)]
            if detector.adc_range
            else [self._inlet]
        )
        """Blocks in a row, which give what `feed` has made."""
        self._refused: set[State | None] = set()
        self._position, self._epoch, self._skipped = 0, 0, 0.0
        fmlo = setup.fmlo
        self._shortest = min(_SHORTEST, fmlo.dwell / 4)
        self._idle = max(_IDLE, 2 * len(fmlo.steps) * fmlo.dwell) * setup.sample_rate

    def follow(self, time: float, state: State) -> None:
        """Note the state from a time on. Another thread may call this."""
        if state != self._states[-1][1]:
            self._states.append((time, state))

    def _sample_at(self, time: float) -> int:
        return round((time - self._origin) * self._setup.sample_rate)

    def _simulator(self, state: State | None, may_start: bool) -> _Simulator | None:
        try:
            lo = lo_of(state) if state and state not in self._refused else None
            if lo not in self._simulators and lo and may_start:
                # Each run then finds the emitters at their start, with no hours to catch up on.
                self._epoch = self._epoch if len(self._simulators) > 1 else self._position
                lit = _lit(self._setup, lo)
                self._simulators[lo] = _Simulator(lit, self._seed, self._position, self._epoch)
        except RydbergError as error:
            warn(f"the IF shows no LO at this setting: {error}")
            self._refused.add(state)
            lo = None
        return self._simulators.get(lo)

    def _skip_lag(self, now: float) -> None:
        lag = now - self._origin - self._position / self._setup.sample_rate
        if lag <= _MOST_LAG:
            return
        self._origin += lag - _MOST_LAG
        if all(simulator.has_begun for simulator in self._simulators.values()):
            before, self._skipped = self._skipped, self._skipped + lag - _MOST_LAG
            if before < _NOTABLE_SKIP <= self._skipped:
                warn(
                    f"this computer does not simulate {len(self._simulators) - 1} settings in "
                    "real time, so steps are cut short; lower the sample rate, leave out tones, "
                    "or --set bench.anti_alias=yes"
                )

    def _next_run(self, now: float) -> tuple[_Simulator, int]:
        """Return the simulator of the next sample, and how many more it has that are due."""
        states = self._states
        while len(states) > 1 and self._sample_at(states[1][0]) <= self._position:
            states.popleft()
        (begin, state), has_ended = states[0], len(states) > 1
        end = states[1][0] if has_ended else now
        simulator = self._simulator(state, may_start=end - begin >= self._shortest)
        due = self._sample_at(min(end, now)) - self._position if simulator or has_ended else 0
        ready = min(each.outlet.count for each in self._simulators.values())
        return simulator or self._simulators[None], min(due, ready)

    def advance(self, now: float) -> Samples:
        """Return the samples up to a time, as far as they are ready. It does not wait."""
        self._skip_lag(now)
        pieces: list[Samples] = [np.empty(0, np.float32)]
        while (run := self._next_run(now))[1] > 0:
            chosen, count = run
            self._position += count
            pieces.append(np.zeros(count, np.float32))
            for lo, simulator in self._simulators.items():
                taken, simulator.has_begun = simulator.outlet.take(count), True
                if simulator is chosen or lo is None:
                    pieces[-1] += np.concatenate(taken)
            chosen.last_used = self._position
        for lo, simulator in list(self._simulators.items()):
            if lo and self._position > simulator.last_used + self._idle:
                self._simulators.pop(lo).stop()
        return np.concatenate(pieces)

    def feed(self, now: float) -> None:
        """Hand those samples to the blocks of `chain`."""
        self._inlet.waiting.put(self.advance(now))

    def close(self) -> None:
        """End the simulators."""
        while self._simulators:
            self._simulators.popitem()[1].stop()
