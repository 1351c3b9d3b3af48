# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that puts a USRP and a cable in the place of the air."""

from typing import Any

from gnuradio import blocks, gr

from .._blocks import atomic_mixer, fmlo_source, gap_filler
from ..atoms.series import series_setup
from ..common.errors import RydbergError, blame, warn
from ..common.flowgraphs import smooth_numbers
from ..common.units import hertz
from ..setups.fields import choice
from ..setups.files import SetupSource, load_setup
from ..setups.schema import Setup
from ..simulation.bench import fmlo_settings
from ..simulation.channel import atom_settings
from .emission import Emission, comb_half_width
from .port import USABLE, WIDEST, Port, address_of, as_tuple, is_x410
from .transmit import Sender, checked_seconds
from .usrp import open_source
from .wiring import resamplers, time_limit, with_rf_buffer

# The amplitude of the computed LO, in units of the radio's full scale. The emitters stay 20 dB or
# more below it, and a float still resolves them beside it after a cable loss of 60 dB.
_LO_AMPLITUDE = 10.0


def _span(setup: Setup, emission: Emission) -> float:
    """Return the band in Hz that the radio must carry, so that no mixing product aliases.

    A product of order k extends to k times the widest distance between two input frequencies. Its
    alias stays out of the IF if the radio's rate exceeds that by half the IF's sample rate.
    """
    lo, signal = comb_half_width(setup), emission.span / 2
    products = len(setup.atoms.stark) * (signal + max(lo, signal)) + setup.sample_rate / 2
    return max(2 * lo, 2 * signal, USABLE * products, USABLE * setup.sample_rate)


def plan(
    setup: SetupSource,
    device: str,
    send: str,
    channel: int,
    tx_gain: float | None,
    rx_gain: float | None,
    internal: bool,
    sample_rate: float | None,
    stream_args: str = "",
) -> tuple[Emission, Port, Port]:
    """Check a usrp_loopback's arguments as far as that can be done without the radio."""
    setup = series_setup(load_setup(setup))
    with blame("send"):
        send = choice("carriers", "both")(send)
    emission = Emission(setup, send, centred=True)
    band = (channel,), setup.fmlo.center, _span(setup, emission)
    antenna = "CAL_LOOPBACK" if internal else None
    if is_x410(device) and band[2] > WIDEST:
        raise RydbergError(
            f"a loopback must hold the FMLO and its mixing products, {hertz(band[2], 4)} in all, "
            f"and a channel of the X410 holds {hertz(WIDEST)}; lower fmlo.deviation and the "
            "offsets, or simulate the link with demo"
        )
    return (
        emission,
        Port("transmit", device, *band, as_tuple(tx_gain), antenna, sample_rate, stream_args),
        Port("receive", device, *band, as_tuple(rx_gain), antenna, sample_rate),
    )


class usrp_loopback(gr.hier_block2):
    """Stands in for a simulated_channel, with the emitters sent from a USRP's TX to its RX.

    The input is a transmitter's output, if the setup has a link, and the output the real IF at the
    setup's sample rate. An atomic_mixer stands for the atoms, and the only noise is the radio's.

    The first output sample is the first one sent, whatever is lost later, so a ber_meter can
    follow. Overflows, underflows and a late start get the tag ``gap``.

    Args:
        setup: A Setup, or anything that load_setup takes.
        device: UHD's device arguments, such as ``addr=192.168.10.2``. ``type=virtual_x410``
            needs no radio.
        send: ``"carriers"`` sends the emitters and computes the FMLO; ``"both"`` sends it too.
        channel: The channel whose TX/RX0 is cabled to its RX1, through 30 dB or more.
        tx_gain: The transmit gain in dB. None is the lowest.
        rx_gain: The receive gain in dB. None is the lowest.
        internal: Take the radio's own loopback path, which needs no cable.
        sample_rate: The radio's rate in Hz. None is the lowest that holds the mixing products.
        seconds: How long to run, in s. With 0 it never ends.
        stream_args: UHD's arguments for the transmit stream, as for a usrp_transmitter.

    Attributes:
        sample_rate (float): The rate that the radio took, in Hz.

    Raises:
        RydbergError: If the radio cannot be opened, or the FMLO is too wide for it.

    Example:
        >>> device = "type=virtual_x410,paced=no"
        >>> radio = rydberg.usrp_loopback("two-tones", device, internal=True, seconds=0.01)
        >>> top, sink = gr.top_block(), blocks.vector_sink_f()
        >>> top.connect(radio, sink)
        >>> top.run()
        >>> len(sink.data()) / rydberg.load_setup("two-tones").sample_rate
        0.01
    """

    def __init__(
        self,
        setup: SetupSource,
        device: str,
        send: str = "carriers",
        channel: int = 0,
        tx_gain: float | None = None,
        rx_gain: float | None = None,
        internal: bool = False,
        sample_rate: float | None = None,
        seconds: float = 0,
        stream_args: str = "",
    ) -> None:
        setup, seconds = series_setup(load_setup(setup)), checked_seconds(seconds)
        emission, outward, inward = plan(
            setup, device, send, channel, tx_gain, rx_gain, internal, sample_rate, stream_args
        )
        sender, source = Sender(outward), open_source(inward)
        self.sample_rate = rate = sender.rate
        if source.get_samp_rate() != rate:
            raise RydbergError("the radio sends and receives at different rates; give one for both")
        if not internal:
            warn(
                "put an attenuator of 30 dB or more in the cable: an X410 sends up to 23 dBm, and "
                "its input is rated for 0 dBm"
            )
        inputs = 1 if emission.levels else 0
        gr.hier_block2.__init__(
            self,
            "rydberg_usrp_loopback",
            gr.io_signature(inputs, inputs, len(emission.levels) * gr.sizeof_gr_complex),
            gr.io_signature(1, 1, gr.sizeof_float),
        )
        sender.wire(self, emission, seconds)
        self._log, self._filler = sender.log, gap_filler(rate, address_of(device), sender.log)
        self.connect(source, with_rf_buffer(self._filler))
        limit = time_limit(gr.sizeof_float, seconds, setup.sample_rate)
        self.connect(*self._wire_atoms(setup, emission.has_fmlo), *limit, self)

    def _wire_atoms(self, setup: Setup, fmlo_is_sent: bool) -> list[Any]:
        """Wire the mixer's inputs, and return it with the blocks that must follow it."""
        rate = self.sample_rate
        decimation = max(smooth_numbers(max(rate / setup.sample_rate, 1)))
        if fmlo_is_sent:
            lo, unit = blocks.null_source(gr.sizeof_gr_complex), 1.0
        else:
            unit = _LO_AMPLITUDE
            lo = fmlo_source(rate, amplitude=unit, **fmlo_settings(setup))
        stark = [gamma / unit ** (2 * k) for k, gamma in enumerate(setup.atoms.stark, 1)]
        settings = atom_settings(setup)
        if fmlo_is_sent:
            settings["fm_to_am"] = []  # the received FMLO has the radio's own FM-to-AM
        with blame("atoms"):
            mixer = atomic_mixer(rate, decimation, stark=stark, **settings)
        self.connect(with_rf_buffer(lo), (mixer, 0))
        self.connect(self._filler, (mixer, 1))
        return [mixer, *resamplers(rate / decimation, setup.sample_rate)]

    def underflows(self) -> int:
        """Count the times that the radio ran out of samples to send."""
        return int(self._log.underflows())

    def overflows(self) -> int:
        """Count the times that the radio had to drop samples that it received."""
        return int(self._filler.overflows())

    def clipped_samples(self) -> int:
        """Count the I and Q values that came in at full scale."""
        return int(self._filler.clipped())
