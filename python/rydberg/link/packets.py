# SPDX-License-Identifier: GPL-3.0-or-later
"""The hierarchical blocks of the packet mode."""

from gnuradio import gr

from .._blocks import packet_decoder, packet_encoder
from ..common.errors import RydbergError, blame
from ..common.message_ports import pass_messages
from ..setups.derived import link_of
from ..setups.fields import whole
from ..setups.files import SetupSource, load_setup
from ..setups.link import Link
from .frame_format import frame_format
from .receiver import receiver
from .replica_layout import sent_layout
from .traffic import link_traffic
from .transmitter import wire_modulators

# The transmitter stays ahead of whatever paces the flowgraph by this share of a frame, which a
# packet must wait too. But it takes some seconds at least, to ride out a stall of the computer.
_LEAD_SHARE, _LEAST_LEAD = 0.1, 0.02
# The filters between a transmitter and a receiver hold up to so many symbols.
_FILTERED_SYMBOLS = 512


def _encoder(link: Link, packets: int) -> packet_encoder:
    period = frame_format(link).period
    lead = max(_LEAD_SHARE * period, _LEAST_LEAD)
    # A receiver in the same flowgraph may take a further frame to decide.
    retention = _FILTERED_SYMBOLS / link.symbol_rate + period
    carriers, coded = len(link.carriers), link.fec != "none"
    with blame("link"):
        return packet_encoder(carriers, link.payload_bits, coded, packets, period, lead, retention)


def decoder_of(link: Link) -> packet_decoder:
    """Return the block that takes a receiver's LLRs, and gives packets."""
    with blame("link"):
        return packet_decoder(link.payload_bits, link.fec != "none")


def packet_size(setup: SetupSource) -> int:
    """Return the most data that one packet holds.

    Args:
        setup: Anything that :func:`load_setup` takes, with a ``link`` section.

    Returns:
        The bytes that a frame's payload has left after the code, the header and the CRC.

    Example:
        >>> rydberg.packet_size("seven-carriers")
        83
    """
    return int(_encoder(link_of(load_setup(setup)), 0).capacity())


class packet_transmitter(gr.hier_block2):
    """A :class:`transmitter` of your own data, with error correction and a CRC.

    Packets come as PDUs to the message port ``packets``, or to :meth:`send`. Each takes one frame
    on the next free carrier, and idle frames fill the time between. The block also ends when one
    that sends to it has ended and all is sent.

    It keeps the buffers behind it nearly empty, so that in a paced flowgraph a packet arrives
    within three frames. After ``lock()`` or ``stop()`` it sends again what they may have held.

    Args:
        setup: Anything that :func:`load_setup` takes, with a ``link`` section.
        packets: It ends after so many. 0 sets no limit.

    Example:
        >>> sender = rydberg.packet_transmitter("seven-carriers", packets=1)
        >>> sender.send(b"hello")
        >>> top, sink = gr.top_block(), blocks.vector_sink_c(7)
        >>> top.connect(sender, sink)
        >>> top.run()
        >>> round(len(sink.data()) / 7 / rydberg.baseband_rate("seven-carriers"))  # seconds
        2
        >>> sender.sent_packets(), sender.waiting_packets()
        (1, 0)
    """

    def __init__(self, setup: SetupSource, packets: int = 0) -> None:
        setup = load_setup(setup)
        link = sent_layout(setup).link
        with blame("packets"):
            packets = whole(0, 10**12)(packets)
        encoder = _encoder(link, packets)
        gr.hier_block2.__init__(
            self,
            "rydberg_packet_transmitter",
            gr.io_signature(0, 0, 0),
            gr.io_signature(1, 1, len(link.carriers) * gr.sizeof_gr_complex),
        )
        self._encoder = encoder
        self.connect(wire_modulators(self, setup, link_traffic(link, 0), 0, encoder), self)
        pass_messages(self, encoder, inputs=["packets"])

    def send(self, data: bytes) -> None:
        """Queue a packet, before the flowgraph starts or while it runs.

        Args:
            data: Up to :func:`packet_size` bytes.

        Raises:
            RydbergError: If it is longer, or is not bytes.
        """
        if not isinstance(data, bytes | bytearray | memoryview):
            raise RydbergError(f"a packet must be bytes, not {type(data).__name__}")
        with blame("send"):
            self._encoder.send(list(bytes(data)))

    def sent_packets(self) -> int:
        """Return how many packets are safely out of the flowgraph's buffers."""
        return int(self._encoder.sent())

    def waiting_packets(self) -> int:
        """Return how many others it has accepted. After a stop, the next start sends them."""
        return int(self._encoder.waiting())


class packet_receiver(gr.hier_block2):
    """A :class:`receiver` of what :class:`packet_transmitter` sends.

    The input is the photodetector's samples. Each packet that passes its CRC leaves the message
    port ``packets`` as a PDU, with the metadata ``sequence``, ``carrier``, ``time`` in seconds and
    ``combined_snr`` as a ratio. One that fails gives only the last three, on the port ``damaged``.
    A packet that the transmitter sends again after a restart is delivered only once.

    Args:
        setup: Anything that :func:`load_setup` takes, with a ``link`` section.
        sample_rate: The input's rate in Hz, in place of the setup's.

    Example:
        >>> setup = rydberg.load_setup("seven-carriers", {"link.payload_bits": 300, "link.ebn0": 8})
        >>> sender, receiver = rydberg.packet_transmitter(setup, 1), rydberg.packet_receiver(setup)
        >>> sender.send(b"hello")
        >>> top = gr.top_block()
        >>> top.connect(sender, rydberg.simulated_channel(setup), receiver)
        >>> top.run()
        >>> receiver.delivered_packets(), receiver.damaged_packets(), receiver.lost_packets()
        (1, 0, 0)
    """

    def __init__(self, setup: SetupSource, sample_rate: float | None = None) -> None:
        setup = load_setup(setup)
        frames, decoder = receiver(setup, sample_rate), decoder_of(link_of(setup))
        gr.hier_block2.__init__(
            self,
            "rydberg_packet_receiver",
            gr.io_signature(1, 1, gr.sizeof_float),
            gr.io_signature(0, 0, 0),
        )
        self._decoder = decoder
        self.connect(self, frames, decoder)
        pass_messages(self, decoder, outputs=["packets", "damaged"])

    def delivered_packets(self) -> int:
        """Return how many packets have passed their CRC."""
        return int(self._decoder.delivered())

    def damaged_packets(self) -> int:
        """Return how many frames were found, and failed their CRC."""
        return int(self._decoder.damaged())

    def lost_packets(self) -> int:
        """Return how many packets have not come, of those that the sequence numbers show were sent.

        The count falls again if one comes late.
        """
        return int(self._decoder.lost())
