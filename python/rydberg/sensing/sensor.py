# SPDX-License-Identifier: GPL-3.0-or-later
"""The streaming sensor, which runs `sense` on one window of its inputs after another."""

import math
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr

from ..common.errors import RydbergError, blame
from ..common.flowgraphs import python_block
from ..common.message_ports import pass_messages
from ..common.units import hertz
from ..recordings.gaps import GapLog
from ..setups.fields import positive
from ..setups.files import SetupSource, load_setup
from ..setups.schema import Setup
from .analysis import analyse
from .measure.observation import MAX_SAMPLES, Observation, check_settings
from .solve.alignment import PHASE_TOLERANCE
from .table import places

_PORT = "detections"
# The buffer in which a live source runs on during an analysis: its seconds, and its most samples.
_LIVE_ROOM, _MOST_ROOM = 15, 1 << 25
# A live sensor skips a window if more than so many are waiting. Its buffer is meant to hold four.
_MOST_BACKLOG = 2


def print_tones(facts: dict[str, Any]) -> None:
    """Print a line for each tone of a sensor's message."""
    for tone in facts["tones"]:
        where = hertz(tone["frequency"], 12)
        if tone["ambiguous"]:
            where = f"ambiguous, IF {hertz(tone['ifs'][0], 7)}, at {places(tone['candidates'])} MHz"
        print(f"{facts['time']:.3f} s: {where}, amplitude {tone['amplitude']:.3g}", flush=True)


class _Input:
    """One input's window of samples, and its modulation phase at the start of that."""

    def __init__(self, name: str, setup: Setup, seconds: float) -> None:
        count = round(seconds * setup.sample_rate)
        with blame(name):
            check_settings(setup, count)
            if count > MAX_SAMPLES:
                raise RydbergError(f"seconds may be at most {MAX_SAMPLES / setup.sample_rate:.3g}")
        self._name, self._setup = name, setup
        self._phase, self._phase_variance = setup.fmlo.phase, 0.0
        self.samples, self.filled = np.empty(count, np.float32), 0
        self.sample_rate, self.log = setup.sample_rate, GapLog()

    def observe(self) -> Observation:
        """Reduce the window. A known phase is carried on until the rate's error has spoilt it."""
        phase, self._phase = self._phase, None
        setup = load_setup(self._setup, {"fmlo.phase": phase})
        observation = Observation(self._name, self.samples, setup)
        radians_per_hertz = 2 * math.pi * observation.spectrum.seconds
        self._phase_variance += (radians_per_hertz * observation.rate_uncertainty) ** 2
        if phase is not None and self._phase_variance < (PHASE_TOLERANCE / 3) ** 2:
            self._phase = math.remainder(phase + radians_per_hertz * observation.rate, 2 * math.pi)
        return observation

    def lose_phase(self) -> None:
        self._phase = None


class _Analyser(python_block):
    def __init__(self, inputs: list[_Input], seconds: float, report: bool, live: bool) -> None:
        super().__init__("rydberg_sensor_analyser", in_sig=[np.float32] * len(inputs), out_sig=None)
        self.message_port_register_out(pmt.intern(_PORT))
        self._inputs, self._seconds, self._report = inputs, seconds, report
        self.latest: dict[str, Any] | None = None
        self._done, self._live = 0, live
        self._began: float | None = None

    def start(self) -> bool:
        """A restart empties the buffers, so the window under way and the phase are lost."""
        for stream in self._inputs if self._began else ():
            stream.filled = 0
            stream.lose_phase()
        return True

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [int(stream.filled < len(stream.samples)) for stream in self._inputs]

    def general_work(self, input_items: Any, output_items: Any) -> int:
        self._began = self._began or time.monotonic()
        backlog = 0.0
        for port, stream in enumerate(self._inputs):
            count = min(len(input_items[port]), len(stream.samples) - stream.filled)
            stream.samples[stream.filled :][:count] = input_items[port][:count]
            stream.filled += count
            stream.log.read_tags(self, port, count)
            backlog = max(backlog, (len(input_items[port]) - count) / len(stream.samples))
            self.consume(port, count)
        if all(stream.filled == len(stream.samples) for stream in self._inputs):
            start = self._done * self._seconds
            # A source that is faster than real time can wait, however much it has piled up.
            is_late = start < time.monotonic() - self._began
            behind = self._live and is_late and backlog > _MOST_BACKLOG
            self._publish({"time": start, **self._analyse(start, behind)})
            self._done += 1
            for stream in self._inputs:
                stream.filled = 0
        return 0

    def _analyse(self, start: float, behind: bool) -> dict[str, Any]:
        gaps = [gap for stream in self._inputs for gap in stream.log.gaps()]
        if any(gap.touches(start, start + self._seconds) for gap in gaps):
            return self._unused("the stretch touches a gap")  # as released: scripts may match it
        if behind:
            return self._unused("skipped, to keep up with the source")
        try:
            return analyse([stream.observe() for stream in self._inputs]).to_dict()
        except Exception as error:  # whatever ends this thread would hang the flowgraph
            self.logger.warn(str(error))
            return self._unused(str(error))

    def _unused(self, reason: str) -> dict[str, Any]:
        for stream in self._inputs:
            stream.lose_phase()
        return {"tones": [], "error": reason}

    def _publish(self, facts: dict[str, Any]) -> None:
        self.latest = facts
        self.message_port_pub(pmt.intern(_PORT), pmt.to_pmt(facts))
        if self._report:
            print_tones(facts)


class sensor(gr.hier_block2):
    """A block that finds the emitters in photodetector streams, as `sense` does in records.

    It has one float input for each setup, and cuts them into windows of equal duration (the
    ``--stretch`` of the command ``rx``). Each window gives one message on the port ``detections``.
    That is a dictionary like `Sensing.to_dict`, with the window's start in seconds as ``time``. A
    window that cannot be used gives no tones, and the reason as ``error``. A last window that is
    not whole gives no message.

    Args:
        setups: A `Setup`, a dictionary, a file or a preset's name, or a list with one for each
            input.
        seconds: The length of a window, in s. A longer one is more sensitive, and resolves closer
            emitters.
        report: Whether to print the tones too.
        live: Whether the source cannot wait, as a radio cannot. Windows are then skipped when the
            analysis falls behind real time.

    Raises:
        RydbergError: If a window would be under 100 periods of the rate, or over 2**24 samples.

    Example:
        >>> time = np.arange(8000) / 1e6
        >>> noise = np.random.default_rng(0).normal(0, 1e-4, len(time))
        >>> source = blocks.vector_source_f(1 + 0.02 * np.cos(2 * np.pi * 50e3 * time) + noise)
        >>> setup = {"fmlo": {"center": 5e9, "deviation": 0}, "detector": {"sample_rate": 1e6}}
        >>> top, sensor = gr.top_block(), rydberg.sensor(setup, seconds=0.004)
        >>> top.connect(source, sensor)
        >>> top.run()
        >>> sensor.latest()["time"], round(sensor.latest()["tones"][0]["ifs"][0])
        (0.004, 50000)
    """

    def __init__(
        self,
        setups: SetupSource | Sequence[SetupSource],
        seconds: float = 0.4,
        report: bool = False,
        live: bool = False,
    ) -> None:
        given: Any = setups if isinstance(setups, list | tuple) else [setups]
        if not given:
            raise RydbergError("a sensor needs at least one setup")
        with blame("seconds"):
            seconds = positive("s")(seconds)
        inputs = [_Input(f"input {i}", load_setup(s), seconds) for i, s in enumerate(given)]
        gr.hier_block2.__init__(
            self,
            "rydberg_sensor",
            gr.io_signature(len(inputs), len(inputs), gr.sizeof_float),
            gr.io_signature(0, 0, 0),
        )
        self._analyser = _Analyser(inputs, seconds, report, live)
        for port, stream in enumerate(inputs):
            # Room for a live source to run on while a window is analysed.
            room = blocks.copy(gr.sizeof_float)
            size = len(stream.samples)
            if live:
                size = min(max(4 * size, round(_LIVE_ROOM * stream.sample_rate)), _MOST_ROOM - 1)
            room.set_min_output_buffer(0, max(1 << 16, 1 << size.bit_length()))
            self.connect((self, port), room, (self._analyser, port))
        pass_messages(self, self._analyser, outputs=[_PORT])

    def latest(self) -> dict[str, Any] | None:
        """Return the last message's dictionary, or None before the first."""
        return self._analyser.latest
