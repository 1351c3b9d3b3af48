# SPDX-License-Identifier: GPL-3.0-or-later
"""The hierarchical transmitter."""

import cmath
from typing import Any

from gnuradio import blocks, gr

from .._blocks import bpsk_mod
from ..common.errors import blame
from ..common.flowgraphs import VECTOR_BUFFER
from ..setups.fields import whole
from ..setups.files import SetupSource, load_setup
from ..setups.schema import Setup, link_of
from .baseband_rate import baseband_rate
from .replica_layout import plan_carriers, preamble_of
from .traffic import MARGIN_BITS, Traffic, link_traffic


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
    link, latest = link_of(setup), max(carrier.delay_bits for carrier in traffic)
    join = blocks.streams_to_vector(gr.sizeof_gr_complex, len(traffic))
    join.set_min_output_buffer(0, VECTOR_BUFFER)
    for port, carrier in enumerate(traffic):
        chain = [(bits, port) if bits else _payloads(carrier)]
        if frames:
            chain.append(blocks.head(gr.sizeof_char, frames * link.payload_bits))
        modulator = bpsk_mod(
            sample_rate=baseband_rate(setup),
            bit_rate=link.bit_rate,
            preamble=preamble_of(link),
            payload_bits=link.payload_bits,
            rolloff=link.rolloff,
            gap_bits=link.gap_bits,
            delay_bits=carrier.delay_bits,
            # The vector ends with its shortest stream, so all must last equally long.
            tail_bits=MARGIN_BITS + latest - carrier.delay_bits,
        )
        turn = blocks.multiply_const_cc(cmath.rect(1, carrier.phase))
        graph.connect(*chain, modulator, turn, (join, port))
    return join


class transmitter(gr.hier_block2):
    """Seeded random frames on every carrier of a setup.

    The output is a vector with each carrier's baseband, of unit power, at
    ``baseband_rate(setup)``. It ends after `frames` frames on each; with 0 it never does.
    """

    def __init__(self, setup: SetupSource, seed: int = 0, frames: int = 0) -> None:
        setup = load_setup(setup)
        link, count = link_of(setup), len(plan_carriers(setup))
        with blame("frames"):
            frames = whole(0, 10**12)(frames)
        gr.hier_block2.__init__(
            self,
            "rydberg_transmitter",
            gr.io_signature(0, 0, 0),
            gr.io_signature(1, 1, count * gr.sizeof_gr_complex),
        )
        self.connect(wire_modulators(self, setup, link_traffic(link, seed), frames), self)
