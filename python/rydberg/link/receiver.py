# SPDX-License-Identifier: GPL-3.0-or-later
"""The hierarchical receiver."""

from gnuradio import blocks, gr

from .._blocks import bpsk_demod, mrc_combiner, replica_bank
from ..common.errors import blame
from ..setups.fields import choice, whole
from ..setups.files import SetupSource, load_setup
from ..setups.schema import Setup, link_of
from .replica_layout import drift_range, plan_bank, plan_carriers, preamble_of, worth_searching
from .steering_vectors import check_neighbours, variants, with_deviation_range


class FrontEnd:
    """The replica_bank and bpsk_demod that a setup calls for."""

    def __init__(self, setup: Setup) -> None:
        link, carriers = link_of(setup), plan_carriers(setup)
        setup = with_deviation_range(setup, carriers)
        check_neighbours(setup, carriers)
        bank = plan_bank(setup, carriers)
        frequencies = [list(carrier.frequencies) for carrier in carriers]
        self._carriers = len(carriers)
        self.vlen = max(map(len, frequencies))
        with blame("link"):
            self.bank = replica_bank(
                setup.sample_rate, frequencies, bank.decimation, bank.bandwidth, bank.transition
            )
            self.demod = bpsk_demod(
                sample_rate=setup.sample_rate / bank.decimation,
                frequencies=frequencies,
                bit_rate=link.bit_rate,
                preamble=preamble_of(link),
                payload_bits=link.payload_bits,
                rolloff=link.rolloff,
                max_offset=link.max_offset,
                max_clock_error=link.max_clock_error,
                false_alarm_rate=link.false_alarm_rate,
                search_replicas=worth_searching(setup, carriers),
                interference_rejection=link.interference_rejection,
                max_common_offset=link.max_common_offset or 0,
                max_drift=drift_range(link),
                signatures=[variants(setup, c.lines, c.frequencies).tolist() for c in carriers],
            )

    def connect(self, graph: gr.hier_block2, source: gr.basic_block) -> None:
        """Wire both into a graph, behind a source of IF samples."""
        graph.connect(source, self.bank)
        for port in range(self._carriers):
            graph.connect((self.bank, port), (self.demod, port))


class receiver(gr.hier_block2):
    """The photodetector's samples in; the frames of all carriers out of the port `frames`.

    `sample_rate`, in Hz, replaces the setup's. The optional stream outputs are those of
    mrc_combiner: the LLRs and the combined symbols. A third has the direct replica's symbols.
    """

    def __init__(self, setup: SetupSource, sample_rate: float | None = None) -> None:
        changes = {} if sample_rate is None else {"detector.sample_rate": sample_rate}
        setup = load_setup(setup, changes)
        link, front = link_of(setup), FrontEnd(setup)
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
        self.message_port_register_hier_out("frames")
        self.msg_connect(self._combiner, "frames", self, "frames")

    def set_weighting(self, weighting: str | None) -> None:
        """Combine by "sum", "paper" or "best" from the next frame on; None is the setup's."""
        with blame("weighting"):
            rule = (
                self._link.weighting
                if weighting is None
                else choice("sum", "paper", "best")(weighting)
            )
        self._combiner.set_weighting(rule)

    def set_replicas(self, replicas: int | None) -> None:
        """Combine the first so many from the next frame on; 0 is all, None the setup's."""
        with blame("replicas"):
            count = self._link.replicas if replicas is None else whole(0, 2**31 - 1)(replicas)
        self._combiner.set_replicas(count)

    def cut_frames(self) -> int:
        """Count the frames that the end of the stream cut short, which are left out."""
        return int(self._front.demod.cut_frames())

    def invalid_samples(self) -> int:
        """Count the input samples that were NaN or infinite."""
        return int(self._front.bank.invalid_samples())
