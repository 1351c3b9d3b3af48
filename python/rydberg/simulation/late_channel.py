# SPDX-License-Identifier: GPL-3.0-or-later
"""A simulated channel that joins its emitters part of the way through."""

from typing import Any

from gnuradio import blocks, gr

from ..setups.schema import Setup
from .channel import simulated_channel
from .channel_plan import ChannelPlan


class late_channel(simulated_channel):
    """Its output begins `start` seconds into the emitters' time. Its setters are not to be used.

    Only the emitters and their paths are run up to there, at their own low rate.
    """

    def __init__(self, setup: Setup, seed: int, start: float) -> None:
        self._start = start
        super().__init__(setup, seed)

    def _ahead_of(self, mixer: Any, plan: ChannelPlan, inputs: int) -> gr.hier_block2:
        size, count = gr.sizeof_gr_complex, round(self._start * plan.baseband_rate)
        ports = gr.io_signature(inputs, inputs, size)
        entry = gr.hier_block2("rydberg_late_entry", ports, ports)
        for port in range(inputs):
            entry.connect((entry, port), blocks.skiphead(size, count), (entry, port))
            self.connect((entry, port), (mixer, port))
        return entry

    def _folded(self, plan: ChannelPlan, offsets: list[float], *rest: Any) -> tuple[Any, Any, Any]:
        entry, mixer, lo = super()._folded(plan, offsets, *rest)
        return self._ahead_of(entry, plan, len(offsets)), mixer, lo

    def _wideband(
        self, plan: ChannelPlan, offsets: list[float], *rest: Any
    ) -> tuple[Any, Any, Any]:
        entry, mixer, lo = super()._wideband(plan, offsets, *rest)
        return self._ahead_of(entry, plan, len(offsets)), mixer, lo
