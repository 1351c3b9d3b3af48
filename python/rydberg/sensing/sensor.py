# SPDX-License-Identifier: GPL-3.0-or-later
"""The streaming sensor."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr

from ..errors import RydbergError, blame
from ..flowgraphs import python_block
from ..setups.fields import positive
from ..setups.files import SetupSource, load_setup
from ..setups.schema import Setup
from ..units import hertz
from .analysis import analyse
from .observation import MAX_SAMPLES, Observation, check_settings
from .placement import PHASE_SLACK

_PORT = "detections"


class _Input:
    """One input's stretch of samples, and its modulation phase at the start of that."""

    def __init__(self, name: str, setup: Setup, seconds: float) -> None:
        count = round(seconds * setup.sample_rate)
        with blame(name):
            check_settings(setup, count)
            if count > MAX_SAMPLES:
                raise RydbergError(f"seconds may be at most {MAX_SAMPLES / setup.sample_rate:.3g}")
        self._name, self._setup = name, setup
        self._phase, self._phase_variance = setup.fmlo.phase, 0.0
        self.samples, self.filled = np.empty(count, np.float32), 0

    def observe(self) -> Observation:
        """Reduce the stretch, and carry a known phase on for as long as the rate allows."""
        phase, self._phase = self._phase, None
        setup = load_setup(self._setup, {"fmlo.phase": phase})
        observation = Observation(self._name, self.samples, setup)
        turn = 2 * math.pi * observation.spectrum.seconds
        self._phase_variance += (turn * observation.rate_uncertainty) ** 2
        if phase is not None and self._phase_variance < (PHASE_SLACK / 3) ** 2:
            self._phase = math.remainder(phase + turn * observation.rate, 2 * math.pi)
        return observation

    def lose_phase(self) -> None:
        self._phase = None


class _Analyser(python_block):
    def __init__(self, inputs: list[_Input], seconds: float, report: bool) -> None:
        super().__init__("rydberg_sensor_analyser", in_sig=[np.float32] * len(inputs), out_sig=None)
        self.message_port_register_out(pmt.intern(_PORT))
        self._inputs, self._seconds, self._report = inputs, seconds, report
        self.latest: dict[str, Any] | None = None
        self._done = 0

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [int(stream.filled < len(stream.samples)) for stream in self._inputs]

    def general_work(self, input_items: Any, output_items: Any) -> int:
        for port, stream in enumerate(self._inputs):
            count = min(len(input_items[port]), len(stream.samples) - stream.filled)
            stream.samples[stream.filled :][:count] = input_items[port][:count]
            stream.filled += count
            self.consume(port, count)
        if all(stream.filled == len(stream.samples) for stream in self._inputs):
            self._publish({"time": self._done * self._seconds, **self._analyse()})
            self._done += 1
            for stream in self._inputs:
                stream.filled = 0
        return 0

    def _analyse(self) -> dict[str, Any]:
        try:
            return analyse([stream.observe() for stream in self._inputs]).to_dict()
        except Exception as error:  # whatever ends this thread would hang the flowgraph
            self.logger.warn(str(error))
            for stream in self._inputs:
                stream.lose_phase()
            return {"tones": [], "error": str(error)}

    def _publish(self, facts: dict[str, Any]) -> None:
        self.latest = facts
        self.message_port_pub(pmt.intern(_PORT), pmt.to_pmt(facts))
        for tone in facts["tones"] if self._report else ():
            doubt = f", one of {len(tone['candidates'])} candidates" if tone["ambiguous"] else ""
            where = f"{facts['time']:.3f} s: {hertz(tone['frequency'], 12)}"
            print(f"{where}, amplitude {tone['amplitude']:.3g}{doubt}", flush=True)


class sensor(gr.hier_block2):
    """Photodetector streams in, one for each setup; what `sense` finds out of `detections`.

    Each stretch of `seconds` gives one message, a dictionary like Sensing.to_dict() with the
    stretch's start as `time`. One that cannot be used gives `error` and no tones. A last stretch
    that is not whole gives none. `report` prints the tones too.
    """

    def __init__(
        self,
        setups: SetupSource | Sequence[SetupSource],
        seconds: float = 0.4,
        report: bool = False,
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
        self._analyser = _Analyser(inputs, seconds, report)
        for port, stream in enumerate(inputs):
            # Room for a live source to run on while a stretch is analysed.
            room = blocks.copy(gr.sizeof_float)
            room.set_min_output_buffer(0, max(1 << 16, 1 << len(stream.samples).bit_length()))
            self.connect((self, port), room, (self._analyser, port))
        self.message_port_register_hier_out(_PORT)
        self.msg_connect(self._analyser, _PORT, self, _PORT)

    def latest(self) -> dict[str, Any] | None:
        """Return the last message's dictionary, or None before the first."""
        return self._analyser.latest
