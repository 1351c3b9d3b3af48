# SPDX-License-Identifier: GPL-3.0-or-later
"""The hierarchical blocks of the packet mode."""

from gnuradio import gr

from .._blocks import packet_decoder, packet_encoder
from ..common.errors import RydbergError, blame
from ..setups.fields import whole
from ..setups.files import SetupSource, load_setup
from ..setups.link import Link
from ..setups.schema import link_of
from .receiver import receiver
from .replica_layout import layout_of
from .traffic import link_traffic
from .transmitter import wire_modulators


def _encoder(link: Link, packets: int) -> packet_encoder:
    with blame("link"):
        return packet_encoder(len(link.carriers), link.payload_bits, link.fec != "none", packets)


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
    """

    def __init__(self, setup: SetupSource, packets: int = 0) -> None:
        setup = load_setup(setup)
        link = layout_of(setup).link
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
        self.message_port_register_hier_in("packets")
        self.msg_connect(self, "packets", encoder, "packets")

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


class packet_receiver(gr.hier_block2):
    """A :class:`receiver` of what :class:`packet_transmitter` sends.

    The input is the photodetector's samples. Each packet that passes its CRC leaves the message
    port ``packets`` as a PDU, with the metadata ``sequence``, ``carrier``, ``time`` in seconds and
    ``combined_snr`` as a ratio. One that fails gives only the last three, on the port ``damaged``.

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
        >>> receiver.delivered_packets(), receiver.damaged_packets()
        (1, 0)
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
        for port in ("packets", "damaged"):
            self.message_port_register_hier_out(port)
            self.msg_connect(decoder, port, self, port)

    def delivered_packets(self) -> int:
        """Return how many packets have passed their CRC."""
        return int(self._decoder.delivered())

    def damaged_packets(self) -> int:
        """Return how many frames were found, and failed their CRC."""
        return int(self._decoder.damaged())
