# SPDX-License-Identifier: GPL-3.0-or-later
"""What the views share: a message in, and a vector for each curve out."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr, pdu
from numpy.typing import NDArray

from ..common.errors import blame
from ..common.flowgraphs import VECTOR_BUFFER, message_sink
from ..common.message_ports import pass_messages
from ..setups.fields import whole

Curves = NDArray[np.floating[Any]]

# The level of what is not there, in dB: below any axis.
NOTHING = -300.0
# The count of vectors that fills whole pages, as VECTOR_BUFFER does for complex ones.
FLOAT_VECTOR_BUFFER = 2 * VECTOR_BUFFER
# The most points in a curve: more than a screen shows, and 64 MB for a buffer of such vectors.
MAX_POINTS = 16384


def checked_length(name: str, length: int, most: int = MAX_POINTS) -> int:
    """Return the argument `name` as a whole number from 1 to `most`, or refuse it."""
    with blame(name):
        return int(whole(1, most)(length))


def wire_curve(graph: gr.hier_block2, source: Any, port: int, points: int) -> None:
    """Wire a source of vectors to a view's output, so that each comes out twice.

    GNU Radio 3.10's Qt vector sink draws the second vector of each call, even if it got only one.
    """
    twice = blocks.repeat(points * gr.sizeof_float, 2)
    twice.set_min_output_buffer(0, FLOAT_VECTOR_BUFFER)
    graph.connect(source, twice, (graph, port))
    graph.connect(twice, blocks.null_sink(points * gr.sizeof_float))  # the output may be left open


class _Painter(message_sink):
    def __init__(self, port: str, paint: Callable[[pmt.pmt_base], Curves | None]) -> None:
        super().__init__("rydberg_curve_painter", port)
        self._paint = paint
        self.message_port_register_out(pmt.intern("curves"))

    def _handle(self, message: pmt.pmt_base) -> None:
        try:
            curves = self._paint(message)
        except (KeyError, TypeError, ValueError, IndexError, RuntimeError) as error:
            self.logger.error(f"skipping a message that is not for this view: {error!r}")
            return
        if curves is not None:
            values = pmt.init_f32vector(curves.size, curves.ravel().tolist())
            self.message_port_pub(pmt.intern("curves"), pmt.cons(pmt.PMT_NIL, values))


class curve_view(gr.hier_block2):
    """Gives `count` curves of `points` for each message that `paint` does not answer with None."""

    def __init__(
        self,
        name: str,
        port: str,
        count: int,
        points: int,
        paint: Callable[[pmt.pmt_base], Curves | None],
    ) -> None:
        size = points * gr.sizeof_float
        gr.hier_block2.__init__(
            self, name, gr.io_signature(0, 0, 0), gr.io_signature(count, count, size)
        )
        self._painter = _Painter(port, paint)
        values = pdu.pdu_to_tagged_stream(gr.types.float_t, "curves")
        split = blocks.stream_to_streams(size, count)
        curves = blocks.stream_to_vector(gr.sizeof_float, points)
        values.set_min_output_buffer(0, 2 * count * points + 4096)
        curves.set_min_output_buffer(0, FLOAT_VECTOR_BUFFER)
        self.msg_connect(self._painter, "curves", values, "pdus")
        self.connect(values, curves, split)
        for number in range(count):
            split.set_min_output_buffer(number, FLOAT_VECTOR_BUFFER)
            wire_curve(self, (split, number), number, points)
        pass_messages(self, self._painter, inputs=[port])
