# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that sends a setup through a USRP."""

from collections.abc import Callable, Sequence
from typing import Any

from gnuradio import gr

from .._blocks import start_hook, underflow_monitor
from ..common.errors import RydbergError, blame
from ..setups.fields import number
from ..setups.files import SetupSource, load_setup
from .emission import Emission
from .port import Port, as_tuple
from .usrp import open_port, start_soon
from .wiring import keep_calls_short, time_limit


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
    """Wire an emission from the graph's input to a usrp_sink, and return its underflow_monitor.

    `schedule` is called as the flowgraph starts, and returns the radio's time of the first sample.
    """
    rate = sink.get_samp_rate()
    for place, stream in enumerate(emission.wire(graph, graph, rate)):
        graph.connect(stream, *time_limit(gr.sizeof_gr_complex, seconds, rate), (sink, place))
    keep_calls_short(sink, rate)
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

    The input is a transmitter's output. There is no input if no carrier is sent. The highest
    possible peak of the signal is put at 0.8 of full scale, so it never clips.

    Args:
        setup: A Setup, or anything that load_setup takes.
        device: UHD's device arguments, such as ``addr=192.168.10.2``. ``type=virtual_x410``
            needs no radio.
        send: ``"both"``, ``"carriers"`` (with the setup's tones) or ``"fmlo"``.
        channels: One channel for the sum, or two that start on the same sample: the FMLO's and
            then the carriers'.
        gain: The transmit gain in dB, one for all channels or one for each. None is the lowest.
        antenna: The radio's port, such as ``"TX/RX0"``. None is the radio's default.
        sample_rate: The radio's rate in Hz. None is the lowest that holds the signal.
        seconds: How long to send, in s. With 0 the block ends when its input does.

    Attributes:
        sample_rate (float): The rate that the radio took, in Hz.
        center (float): The frequency that the radio is tuned to, in Hz.

    Raises:
        RydbergError: If the radio cannot be opened, or does not offer a setting.

    Example:
        >>> device = "type=virtual_x410,paced=no"
        >>> radio = rydberg.usrp_transmitter("single-tone", device, "fmlo", seconds=0.01)
        >>> top = gr.top_block()
        >>> top.connect(radio)
        >>> top.run()
        >>> radio.center, radio.underflows()
        (4500000000.0, 0)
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
        # Only two channels need a timed start. One does without, since after an underflow a timed
        # stream drops the samples that are late, and some radios never catch up.
        schedule = (lambda: start_soon(sink)) if len(used) == 2 else None
        self._sink, self._monitor = sink, wire_sink(self, emission, sink, seconds, schedule)
        self._gains = [float(sink.get_gain(place)) for place in range(len(used))]
        self.sample_rate, self.center = float(sink.get_samp_rate()), float(sink.get_center_freq(0))

    def gains(self) -> list[float]:
        """Return each channel's gain, in dB."""
        return list(self._gains)

    def seconds_sent(self) -> float:
        """Return how much of the signal has been handed to the radio, in s."""
        return self._sink.nitems_read(0) / self.sample_rate if self._sink.detail() else 0.0

    def underflows(self) -> int:
        """Count the times that the radio ran out of samples."""
        return int(self._monitor.underflows())

    def started_late(self) -> bool:
        """Tell whether the timed start of two channels was missed."""
        return bool(self._monitor.started_late())
