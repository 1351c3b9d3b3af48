# SPDX-License-Identifier: GPL-3.0-or-later
"""The hierarchical receiver."""

from gnuradio import blocks, gr

from .._blocks import mrc_combiner
from ..common.errors import blame
from ..common.message_ports import pass_messages
from ..setups.fields import choice, whole
from ..setups.files import SetupSource, load_setup
from ..setups.link import WEIGHTINGS
from .front_end import FrontEnd
from .replica_layout import Layout, layout_of


class receiver(gr.hier_block2):
    """The link's receiver: the photodetector's samples in, the frames of all carriers out.

    It extracts each carrier's replicas, finds the preambles, corrects the carrier frequency offset
    (CFO) and the sample clock, nulls co-channel interferers and combines the replicas.

    Frames leave by the message port ``frames``; see :class:`Frame`. Three stream outputs are
    optional: the LLRs (float), the combined symbols, and the direct replica's symbols (complex).

    Args:
        setup: Anything that :func:`load_setup` takes, with a ``link`` section.
        sample_rate: The input's rate in Hz, in place of the setup's.

    Raises:
        RydbergError: If a carrier cannot be received, or told from another.

    Example:
        >>> setup = rydberg.load_setup("seven-carriers", {"link.payload_bits": 100})
        >>> top, sink = gr.top_block(), rydberg.frame_sink()
        >>> sender, receiver = rydberg.transmitter(setup, frames=1), rydberg.receiver(setup)
        >>> top.connect(sender, rydberg.simulated_channel(setup), receiver)
        >>> top.msg_connect(receiver, "frames", sink, "frames")
        >>> top.run()
        >>> sorted(frame.carrier for frame in sink.frames)
        [0, 1, 2, 3, 4, 5, 6]
    """

    def __init__(self, setup: SetupSource, sample_rate: float | None = None) -> None:
        changes = {} if sample_rate is None else {"detector.sample_rate": sample_rate}
        self._wire(layout_of(load_setup(setup, changes)))

    def _wire(self, layout: Layout) -> None:
        link, front = layout.link, FrontEnd(layout)
        gr.hier_block2.__init__(
            self,
            "rydberg_receiver",
            gr.io_signature(1, 1, gr.sizeof_float),
            gr.io_signature.makev(3, 3, [gr.sizeof_float, *[gr.sizeof_gr_complex] * 2]),
        )
        self._front, self._link = front, link
        self._combiner = mrc_combiner(front.vlen, link.weighting, link.replicas)
        front.connect(self, self)
        self.connect(front.demod, self._combiner)
        for port in range(2):
            self.connect((self._combiner, port), (self, port))
        # A block's outputs must be in use from the first on, even if only the symbols are wanted.
        self.connect(self._combiner, blocks.null_sink(gr.sizeof_float))
        direct = mrc_combiner(front.vlen, "sum", 1)
        self.connect(front.demod, direct, blocks.null_sink(gr.sizeof_float))
        self.connect((direct, 1), (self, 2))
        pass_messages(self, self._combiner, outputs=["frames"])

    def set_weighting(self, weighting: str | None) -> None:
        """Change how the replicas are combined, from the next frame on.

        Args:
            weighting: ``"sum"`` of their LLRs, which is maximal-ratio combining; ``"paper"``, each
                LLR times its SNR; the ``"best"`` replica alone; or None for the setup's.
        """
        with blame("weighting"):
            rule = self._link.weighting if weighting is None else choice(*WEIGHTINGS)(weighting)
        self._combiner.set_weighting(rule)

    def set_replicas(self, replicas: int | None) -> None:
        """Change how many replicas are combined, from the next frame on.

        Args:
            replicas: How many, from the direct one on. 0 is all, and None the setup's.
        """
        with blame("replicas"):
            count = self._link.replicas if replicas is None else whole(0, 2**31 - 1)(replicas)
        self._combiner.set_replicas(count)

    def cut_frames(self) -> int:
        """Return how many frames the end of the stream cut short. They are left out."""
        return int(self._front.demod.cut_frames())

    def invalid_samples(self) -> int:
        """Return how many input samples were NaN or infinite."""
        return int(self._front.bank.invalid_samples())


class layout_receiver(receiver):
    """The same block, for a caller that has the layout already."""

    def __init__(self, layout: Layout) -> None:
        self._wire(layout)
