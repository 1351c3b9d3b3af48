# SPDX-License-Identifier: GPL-3.0-or-later
"""The hierarchical transmitter."""

import cmath
from typing import Any

from gnuradio import blocks, gr

from .._blocks import frame_mod
from ..common.errors import blame
from ..common.flowgraphs import VECTOR_BUFFER
from ..setups.derived import link_of
from ..setups.fields import whole
from ..setups.files import SetupSource, load_setup
from ..setups.schema import Setup
from .baseband_rate import baseband_rate
from .replica_layout import sent_layout
from .traffic import MARGIN_SYMBOLS, Traffic, link_traffic


def _payloads(carrier: Traffic) -> gr.basic_block:
    source = blocks.vector_source_b(carrier.payloads.ravel().tolist(), repeat=True)
    # A restart empties the buffers, and the modulator then begins a frame. So must this.
    source.set_output_multiple(carrier.payloads.shape[1])
    return source


def wire_modulators(
    graph: gr.hier_block2, setup: Setup, traffic: list[Traffic], frames: int, bits: Any = None
) -> gr.basic_block:
    """Wire a modulator for each carrier into a graph, and return the block with their vector.

    The outputs of the block `bits` stand in for the traffic's payloads.
    """
    link, latest = link_of(setup), max(carrier.delay_symbols for carrier in traffic)
    sample_rate = baseband_rate(setup)
    join = blocks.streams_to_vector(gr.sizeof_gr_complex, len(traffic))
    join.set_min_output_buffer(0, VECTOR_BUFFER)
    for port, carrier in enumerate(traffic):
        chain = [(bits, port) if bits else _payloads(carrier)]
        if frames:
            chain.append(blocks.head(gr.sizeof_char, frames * link.payload_bits))
        modulator = frame_mod(
            sample_rate=sample_rate,
            symbol_rate=link.symbol_rate,
            preamble=carrier.frame.preamble,
            payload_bits=link.payload_bits,
            rolloff=link.rolloff,
            bits_per_symbol=carrier.frame.bits_per_symbol,
            pilot_spacing=link.pilot_spacing,
            gap_symbols=link.gap_bits,
            delay_symbols=carrier.delay_symbols,
            # The vector ends with its shortest stream, so all must last equally long.
            tail_symbols=MARGIN_SYMBOLS + latest - carrier.delay_symbols,
        )
        rotation = blocks.multiply_const_cc(cmath.rect(1, carrier.phase))
        graph.connect(*chain, modulator, rotation, (join, port))
    return join


class transmitter(gr.hier_block2):
    """A source of seeded random frames on every carrier of a setup.

    The output is a complex vector with each carrier's baseband, of unit power, at the rate
    :func:`baseband_rate`. It goes to :class:`simulated_channel` or :class:`usrp_transmitter`,
    which scale each carrier by the link's level.

    Args:
        setup: Anything that :func:`load_setup` takes, with a ``link`` section.
        seed: Decides the payloads, and each carrier's delay and phase. A :class:`ber_meter` needs
            the same.
        frames: It ends after so many on each carrier. With 0 it never does.

    Raises:
        RydbergError: If a carrier could not be received.

    Example:
        >>> top, sink = gr.top_block(), blocks.vector_sink_c(7)
        >>> top.connect(rydberg.transmitter("seven-carriers", frames=1), sink)
        >>> top.run()
        >>> round(len(sink.data()) / 7 / rydberg.baseband_rate("seven-carriers"))  # seconds
        2
    """

    def __init__(self, setup: SetupSource, seed: int = 0, frames: int = 0) -> None:
        setup = load_setup(setup)
        link = sent_layout(setup).link
        with blame("frames"):
            frames = whole(0, 10**12)(frames)
        gr.hier_block2.__init__(
            self,
            "rydberg_transmitter",
            gr.io_signature(0, 0, 0),
            gr.io_signature(1, 1, len(link.carriers) * gr.sizeof_gr_complex),
        )
        self.connect(wire_modulators(self, setup, link_traffic(link, seed), frames), self)
