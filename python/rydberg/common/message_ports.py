# SPDX-License-Identifier: GPL-3.0-or-later
"""The message ports of hierarchical blocks.

GNU Radio makes a block that has one an owner of itself, so it would keep its buffers for ever.
Nothing signals that a flowgraph is gone, so each new such block empties those that are out of use.
"""

import contextlib
import weakref
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from gnuradio import gr

from .._blocks import owners


@dataclass(frozen=True, eq=False)
class _Wired:
    """A block's Python object and its C++ one, and that one's owners before it was put to use."""

    wrapper: weakref.ref[gr.hier_block2]
    block: Any
    own_owners: int
    connections: list[tuple[Any, str, Any, str]]

    def is_unused(self) -> bool:
        return self.wrapper() is None and owners(self.block) <= self.own_owners


_wired: list[_Wired] = []


def pass_messages(
    outer: gr.hier_block2, inner: Any, inputs: Sequence[str] = (), outputs: Sequence[str] = ()
) -> None:
    """Give a hierarchical block some message ports of a block inside it. Wire its streams first."""
    while unused := next((wired for wired in _wired if wired.is_unused()), None):
        _wired.remove(unused)
        for connection in unused.connections:
            # For an input, GNU Radio removes the edge and then fails to find a subscription.
            with contextlib.suppress(RuntimeError):
                unused.block.primitive_msg_disconnect(*connection)
        unused.block.disconnect_all()

    block, inner = outer.to_basic_block(), inner.to_basic_block()
    for port in inputs:
        outer.message_port_register_hier_in(port)
    for port in outputs:
        outer.message_port_register_hier_out(port)
    connections = [(block, port, inner, port) for port in inputs]
    connections += [(inner, port, block, port) for port in outputs]
    for connection in connections:
        block.primitive_msg_connect(*connection)
    _wired.append(_Wired(weakref.ref(outer), block, owners(block), connections))
