# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that takes the photodetector's signal from a USRP."""

from dataclasses import replace

from gnuradio import blocks, gr

from .._blocks import gap_filler, sideband_detector
from ..common.errors import blame
from ..setups.fields import number
from ..setups.files import SetupSource, load_setup
from .port import USABLE, Port, address_of, as_tuple, check_if_center
from .usrp import open_source
from .virtual import with_simulated_detector
from .wiring import resamplers, with_rf_buffer


def plan(
    setup: SetupSource,
    device: str,
    if_center: float,
    channel: int,
    gain: float | None,
    antenna: str | None,
    sample_rate: float | None,
    stream_args: str = "",
) -> Port:
    """Check a usrp_receiver's arguments as far as that can be done without the radio."""
    with blame("if_center"):
        center = number("Hz", 0, 1e12)(if_center)
    span = USABLE * load_setup(setup).sample_rate
    check_if_center(device, center, span)
    settings = as_tuple(gain), antenna, sample_rate, stream_args
    return Port("receive", device, (channel,), center, span, *settings)


class usrp_receiver(gr.hier_block2):
    """Receives the photodetector's real IF through a USRP.

    The output is float samples at the setup's sample rate. Samples that the radio loses are
    filled in, so that time runs on, and get the tag ``gap``. So do the gaps of a
    usrp_transmitter that has the same `device`.

    Args:
        setup: A Setup, or anything that load_setup takes.
        device: UHD's device arguments, such as ``addr=192.168.10.2``. ``type=virtual_x410``
            needs no radio.
        if_center: The LO frequency, in Hz, of the external mixer that moves the IF up into the
            radio's tuning range. Both sidebands are used. It is 0 for a model that reaches DC.
        channel: The radio's channel, from 0.
        gain: The receive gain in dB. None is the lowest.
        antenna: The radio's port, such as ``"RX1"``. None is the radio's default.
        sample_rate: The radio's own rate in Hz, which does not change the output's. None is the
            lowest that holds the IF.
        stream_args: UHD's stream arguments, such as ``spp=1000``.

    Attributes:
        sample_rate (float): The rate that the radio took, in Hz.

    Raises:
        RydbergError: If the radio cannot be opened, or does not offer a setting.

    Example:
        >>> radio = rydberg.usrp_receiver("single-tone", "type=virtual_x410,paced=no", 10e6)
        >>> top, sink = gr.top_block(), blocks.vector_sink_f()
        >>> top.connect(radio, blocks.head(gr.sizeof_float, 1000), sink)
        >>> top.run()
        >>> len(sink.data()), radio.overflows()
        (1000, 0)
    """

    def __init__(
        self,
        setup: SetupSource,
        device: str,
        if_center: float,
        channel: int = 0,
        gain: float | None = None,
        antenna: str | None = None,
        sample_rate: float | None = None,
        stream_args: str = "",
    ) -> None:
        setup = load_setup(setup)
        port = plan(setup, device, if_center, channel, gain, antenna, sample_rate, stream_args)
        if (device := with_simulated_detector(device, setup, port.center)) != port.device:
            port = replace(port, device=device)
        source, wanted = open_source(port), setup.sample_rate
        gr.hier_block2.__init__(
            self,
            "rydberg_usrp_receiver",
            gr.io_signature(0, 0, 0),
            gr.io_signature(1, 1, gr.sizeof_float),
        )
        self.sample_rate = rate = float(source.get_samp_rate())
        self._filler = gap_filler(rate, address_of(device))
        detector = (
            sideband_detector(rate) if port.center else with_rf_buffer(blocks.complex_to_real())
        )
        self.connect(source, self._filler, detector, *resamplers(rate, wanted), self)

    def overflows(self) -> int:
        """Count the times that the radio had to drop samples."""
        return int(self._filler.overflows())

    def clipped_samples(self) -> int:
        """Count the I and Q values that came in at full scale."""
        return int(self._filler.clipped())
