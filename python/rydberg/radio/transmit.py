# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that sends a setup through a USRP."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from gnuradio import gr

from .._blocks import burst_timer, transmit_log, underflow_monitor
from ..common.errors import RydbergError, blame
from ..recordings.gaps import Gap
from ..setups.fields import number
from ..setups.files import SetupSource, load_setup
from .emission import Emission
from .port import Port, address_of, as_tuple
from .usrp import open_sink
from .wiring import sample_count


def checked_seconds(seconds: float) -> float:
    """Return a run's length, where 0 is for ever."""
    with blame("seconds"):
        return float(number("s", 0, 1e9)(seconds))


class Sender:
    """A usrp_sink that is ready, and the log of what it sends."""

    def __init__(self, port: Port) -> None:
        self.sink, self.in_dram = open_sink(port)
        self.log = transmit_log(address_of(port.device))
        self.rate = float(self.sink.get_samp_rate())

    def wire(self, graph: gr.hier_block2, emission: Emission, seconds: float) -> None:
        """Wire an emission from the graph's input to the sink, for `seconds` or with 0 for ever."""
        sink, streams = self.sink, emission.wire(graph, graph, self.rate)
        events = None if self.in_dram else underflow_monitor()
        if events:
            graph.msg_connect(sink, "async_msgs", events, "async_msgs")

        def clock() -> float:
            return float(sink.get_time_now().get_real_secs())

        samples = sample_count(seconds, self.rate)
        timer = burst_timer(self.rate, len(streams), samples, clock, self.log, events)
        sink.set_output_multiple(timer.piece())
        sink.set_max_noutput_items(timer.piece())
        for place, stream in enumerate(streams):
            graph.connect(stream, (timer, place), (sink, place))


def plan(
    setup: SetupSource,
    device: str,
    send: str,
    channels: int | Sequence[int],
    gain: float | Sequence[float] | None,
    antenna: str | None,
    sample_rate: float | None,
    stream_args: str = "",
) -> tuple[Emission, Port]:
    """Check a usrp_transmitter's arguments as far as that can be done without the radio."""
    setup, used = load_setup(setup), as_tuple(channels)
    if len(used) not in (1, 2):
        raise RydbergError("give one channel for the sum, or two: the FMLO's and the carriers'")
    emission = Emission(setup, send, split=len(used) == 2)
    center, settings = setup.fmlo.center + emission.offset, (antenna, sample_rate, stream_args)
    return emission, Port(
        "transmit", device, used, center, emission.span, as_tuple(gain), *settings
    )


class usrp_transmitter(gr.hier_block2):
    """Sends a setup's FMLO, its carriers and tones, or both, through a USRP.

    The input is a transmitter's output. There is no input if no carrier is sent. The highest
    possible peak of the signal is put at 0.8 of full scale, so it never clips.

    The signal keeps to the radio's clock. After an underflow it resumes where it would have been,
    and a usrp_receiver with the same `device` tags that gap in its own output.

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
        stream_args: UHD's stream arguments. An X410 buffers in its DRAM if its image can, unless
            these say ``streamer=none``.

    Attributes:
        sample_rate (float): The rate that the radio took, in Hz.
        center (float): The frequency that the radio is tuned to, in Hz.
        in_dram (bool): Whether it buffers in the radio's DRAM.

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
        stream_args: str = "",
    ) -> None:
        emission, port = plan(
            setup, device, send, channels, gain, antenna, sample_rate, stream_args
        )
        seconds, sender = checked_seconds(seconds), Sender(port)
        inputs = 1 if emission.levels else 0
        gr.hier_block2.__init__(
            self,
            "rydberg_usrp_transmitter",
            gr.io_signature(inputs, inputs, len(emission.levels) * gr.sizeof_gr_complex),
            gr.io_signature(0, 0, 0),
        )
        sender.wire(self, emission, seconds)
        self._sink, self._log, self.in_dram = sender.sink, sender.log, sender.in_dram
        self._gains = [float(sender.sink.get_gain(place)) for place in range(len(port.channels))]
        self.sample_rate, self.center = sender.rate, float(sender.sink.get_center_freq(0))

    def gains(self) -> list[float]:
        """Return each channel's gain, in dB."""
        return list(self._gains)

    def seconds_sent(self) -> float:
        """Return how far the signal has been handed to the radio, gaps included, in s."""
        # The radio's clock may be large, which leaves the difference of two times rounded.
        return round(float(self._log.seconds()) * self.sample_rate) / self.sample_rate

    def underflows(self) -> int:
        """Count the times that the radio ran out of samples."""
        return int(self._log.underflows())

    def started_late(self) -> bool:
        """Tell whether the timed start was missed."""
        return bool(self._log.started_late())

    def gaps(self) -> list[dict[str, Any]]:
        """Return this run's gaps: each one's ``cause``, and its ``time`` and ``duration`` in s."""
        if (origin := self._log.origin()) is None:
            return []
        found = (Gap(cause, time - origin, length) for cause, time, length in self._log.gaps())
        return [asdict(gap) for gap in found if gap.time >= 0]
