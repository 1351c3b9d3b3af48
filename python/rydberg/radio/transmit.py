# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that sends a setup through a USRP."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from .._blocks import start_hook, underflow_monitor
from ..common.errors import RydbergError, blame
from ..setups.fields import number
from ..setups.files import SetupSource, load_setup
from .emission import Emission, roomy
from .port import Port
from .usrp import open_port, start_soon

# Seconds from a flowgraph's start to a timed transmission's, for UHD to set its streams up.
LEAD = 0.5


def as_tuple(values: Any) -> tuple[Any, ...]:
    """Take None, one value or several."""
    return () if values is None else tuple(np.atleast_1d(values).tolist())


def checked_seconds(seconds: float) -> float:
    """Return a run's length, where 0 is for ever."""
    with blame("seconds"):
        return float(number("s", 0, 1e9)(seconds))


def wire_sink(
    graph: gr.hier_block2,
    emission: Emission,
    sink: Any,
    seconds: float,
    schedule: Callable[[], float] | None,
) -> Any:
    """Wire an emission from the graph's input to a usrp_sink, and return its underflow_monitor."""
    rate = sink.get_samp_rate()
    for place, stream in enumerate(emission.wire(graph, graph, rate)):
        count = max(round(seconds * rate), 1)
        limit = [roomy(blocks.head(gr.sizeof_gr_complex, count))] if seconds else []
        graph.connect(stream, *limit, (sink, place))
    # It cannot be stopped within a call, so a call is kept short.
    sink.set_max_noutput_items(max(round(rate / 50), 1))
    monitor = underflow_monitor()
    graph.msg_connect(sink, "async_msgs", monitor, "async_msgs")
    if schedule:
        graph.msg_connect(monitor, "gaps", start_hook(lambda: monitor.set_origin(schedule())), "in")
    return monitor


def plan(
    setup: SetupSource,
    device: str,
    send: str,
    channels: int | Sequence[int],
    gain: float | Sequence[float] | None,
    antenna: str | None,
    sample_rate: float | None,
) -> tuple[Emission, Port]:
    """Check a usrp_transmitter's arguments as far as that can be done without the radio."""
    setup, used = load_setup(setup), as_tuple(channels)
    if len(used) not in (1, 2):
        raise RydbergError("give one channel for the sum, or two: the FMLO's and the carriers'")
    emission = Emission(setup, send, split=len(used) == 2)
    band = setup.fmlo.center + emission.offset, emission.span
    return emission, Port("transmit", device, used, *band, as_tuple(gain), antenna, sample_rate)


class usrp_transmitter(gr.hier_block2):
    """Sends a setup's FMLO, its carriers and tones, or both, through a USRP.

    The input is the transmitter's vector; there is none if no carrier is sent. `device` holds
    UHD's arguments, and `send` is "both", "carriers" or "fmlo". One of `channels` takes the
    sum; of two, which start together, the first takes the FMLO. `gain` is in dB, one for all or
    one for each, and by default the lowest. The rate is by default the lowest that holds the
    signal. It ends after `seconds`, or with 0 when its input does.

    `sample_rate` and `center` are what the radio took, in Hz.
    """

    def __init__(
        self,
        setup: SetupSource,
        device: str,
        send: str = "both",
        channels: int | Sequence[int] = 0,
        gain: float | Sequence[float] | None = None,
        antenna: str | None = None,
        sample_rate: float | None = None,
        seconds: float = 0,
    ) -> None:
        emission, port = plan(setup, device, send, channels, gain, antenna, sample_rate)
        seconds, used, sink = checked_seconds(seconds), port.channels, open_port(port)
        inputs = 1 if emission.levels else 0
        gr.hier_block2.__init__(
            self,
            "rydberg_usrp_transmitter",
            gr.io_signature(inputs, inputs, len(emission.levels) * gr.sizeof_gr_complex),
            gr.io_signature(0, 0, 0),
        )
        # After an underflow a timed stream drops what is late, which some radios never get over.
        schedule = (lambda: start_soon(sink, LEAD)) if len(used) == 2 else None
        self._sink, self._monitor = sink, wire_sink(self, emission, sink, seconds, schedule)
        self._gains = [float(sink.get_gain(place)) for place in range(len(used))]
        self.sample_rate, self.center = float(sink.get_samp_rate()), float(sink.get_center_freq(0))

    def gains(self) -> list[float]:
        """Return each channel's gain, in dB."""
        return list(self._gains)

    def seconds_sent(self) -> float:
        """Return how much of the signal the radio has taken."""
        return self._sink.nitems_read(0) / self.sample_rate if self._sink.detail() else 0.0

    def underflows(self) -> int:
        """Count the times that the radio ran out of samples."""
        return int(self._monitor.underflows())

    def started_late(self) -> bool:
        """Tell whether a timed start was missed."""
        return bool(self._monitor.started_late())
