# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that takes the photodetector's signal from a USRP."""

from fractions import Fraction
from typing import Any

from gnuradio import blocks, gr

from .._blocks import gap_filler, sideband_detector
from ..common.errors import blame
from ..setups.fields import number
from ..setups.files import SetupSource, load_setup
from .emission import roomy
from .port import USABLE, Port, check_if_center
from .transmit import as_tuple
from .usrp import buffered, open_port


def resamplers(rate: float, wanted: float) -> list[Any]:
    """Return the block, if one is needed, that brings a real stream down to the rate wanted."""
    from gnuradio import fft, filter

    ratio = Fraction(wanted / rate).limit_denominator(100_000)
    if ratio == 1:
        return []
    # Flat to 0.4 of the new rate, with no alias below that. Its delay is some 15 samples.
    up = ratio.numerator
    taps = filter.firdes.low_pass(up, up * rate, wanted / 2, wanted / 5, fft.window.WIN_KAISER, 9)
    return [roomy(filter.rational_resampler_fff(up, ratio.denominator, taps))]


def plan(
    setup: SetupSource,
    device: str,
    if_center: float,
    channel: int,
    gain: float | None,
    antenna: str | None,
    sample_rate: float | None,
) -> Port:
    """Check a usrp_receiver's arguments as far as that can be done without the radio."""
    with blame("if_center"):
        center = number("Hz", 0, 1e12)(if_center)
    span = USABLE * load_setup(setup).sample_rate
    check_if_center(device, center, span)
    return Port("receive", device, (channel,), center, span, as_tuple(gain), antenna, sample_rate)


class usrp_receiver(gr.hier_block2):
    """The photodetector's real signal, from a USRP, at the setup's sample rate.

    `if_center` is the oscillator, in Hz, of the mixer that moves the signal up to where the radio
    hears; both sidebands are used. It is 0 for a model that reaches DC. `gain` is in dB, and by
    default the lowest. `sample_rate` is the radio's own, by default the lowest that will do.

    Samples that are lost are filled in, so that time runs on, and get the tag `gap`.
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
    ) -> None:
        wanted = load_setup(setup).sample_rate
        port = plan(setup, device, if_center, channel, gain, antenna, sample_rate)
        source = open_port(port)
        gr.hier_block2.__init__(
            self,
            "rydberg_usrp_receiver",
            gr.io_signature(0, 0, 0),
            gr.io_signature(1, 1, gr.sizeof_float),
        )
        self.sample_rate = rate = float(source.get_samp_rate())
        self._filler = gap_filler(rate)
        detector = sideband_detector(rate) if port.center else roomy(blocks.complex_to_real())
        self.connect(buffered(source), self._filler, detector, *resamplers(rate, wanted), self)

    def overflows(self) -> int:
        """Count the times that the radio had to drop samples."""
        return int(self._filler.overflows())

    def clipped_samples(self) -> int:
        """Count the I and Q values that came in at full scale."""
        return int(self._filler.clipped())
