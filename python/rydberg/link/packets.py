# SPDX-License-Identifier: GPL-3.0-or-later
"""The hierarchical blocks of the packet mode."""

from gnuradio import gr

from .._blocks import packet_decoder, packet_encoder
from ..common.errors import RydbergError, blame
from ..setups.fields import whole
from ..setups.files import SetupSource, load_setup
from ..setups.schema import Link, link_of
from .receiver import receiver
from .replica_layout import layout_of
from .traffic import link_traffic
from .transmitter import wire_modulators


def _encoder(link: Link, packets: int) -> packet_encoder:
    with blame("link"):
        return packet_encoder(len(link.carriers), link.payload_bits, link.fec != "none", packets)


def packet_size(setup: SetupSource) -> int:
    """Return the most bytes that a packet holds."""
    return int(_encoder(link_of(load_setup(setup)), 0).capacity())


class packet_transmitter(gr.hier_block2):
    """As transmitter, but it sends the PDUs that come to its port `packets`, or to send().

    Each takes one frame on the next free carrier, and holds up to ``packet_size(setup)`` bytes.
    Idle frames fill the time between. It ends after `packets`, unless that is 0, and when a block
    that sends to it has ended and all is sent.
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
        """Queue a packet, before the flowgraph starts or while it runs."""
        if not isinstance(data, bytes | bytearray | memoryview):
            raise RydbergError(f"a packet must be bytes, not {type(data).__name__}")
        with blame("send"):
            self._encoder.send(list(bytes(data)))


class packet_receiver(gr.hier_block2):
    """The photodetector's samples in; each whole packet out of the port `packets`, as a PDU.

    Its metadata is `sequence`, `carrier`, `time` and `combined_snr`. A packet that fails its CRC
    gives only the last three, on the port `damaged`. `sample_rate`, in Hz, replaces the setup's.
    """

    def __init__(self, setup: SetupSource, sample_rate: float | None = None) -> None:
        setup = load_setup(setup)
        link, frames = link_of(setup), receiver(setup, sample_rate)
        with blame("link"):
            decoder = packet_decoder(link.payload_bits, link.fec != "none")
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
        """Count the packets that came whole."""
        return int(self._decoder.delivered())

    def damaged_packets(self) -> int:
        """Count the frames that were found, and failed their CRC."""
        return int(self._decoder.damaged())
