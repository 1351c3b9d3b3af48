# SPDX-License-Identifier: GPL-3.0-or-later
"""The settings of the receiver's filter bank and demodulator. Frequencies are in Hz."""

import numpy as np
from gnuradio import gr

from .._blocks import frame_demod, replica_bank
from ..common.errors import RydbergError, blame
from ..common.flowgraphs import smooth_numbers
from ..common.units import hertz
from ..setups.link import Link
from .cochannel import separating_vectors
from .frame_format import preamble_resolution
from .replica_layout import Layout, line_distance, passband

_SAMPLES_PER_SYMBOL = 4  # at least
_MOST_DECIMATION = 1e6  # replica_bank's limit
# A comb line can be 80 dB above a replica. To stop short of a close one, the filter may give up
# this much of the pulse's roll-off, whose outer part holds 1.7 % of its energy on each side at the
# default roll-off, and 5 % at a roll-off of 1.
_SPARE_ROLLOFF = 0.4
# An emitter at the comb's edge has its energy in later replicas than the response alone suggests.
_FEWEST_SEARCHED = 16


def _filter(layout: Layout) -> tuple[int, float, float]:
    """Return the bank's decimation, bandwidth and transition, which stops short of comb lines."""
    link, sample_rate = layout.link, layout.path.sample_rate
    width = passband(link, sample_rate)
    slowest = max(_SAMPLES_PER_SYMBOL * link.symbol_rate, 2 * width)
    decimation = max(smooth_numbers(sample_rate / slowest), default=1)
    if decimation > _MOST_DECIMATION:
        raise RydbergError(
            f"a sample_rate of {hertz(sample_rate)} is over 4 million times the symbol rate; "
            f"lower it, or raise {link.rate_key}"
        )
    rate, directs = sample_rate / decimation, [carrier.direct_if for carrier in layout.carriers]
    nearest_line = min(line_distance(f, layout.path.comb.spacing) for f in directs)
    stop = min(rate / 2, nearest_line - link.max_clock_error * sample_rate / 2)
    rolloff = link.rolloff * link.symbol_rate
    # A filter's length goes as rate/transition, so this bounds it.
    narrowest = max(rolloff / 4, rate / 500)
    flat = min(width / 2, max(stop - narrowest, width / 2 - _SPARE_ROLLOFF * rolloff), *directs)
    return decimation, 2 * flat, min(max(stop - flat, narrowest), rate / 2 - flat)


def _search_replicas(layout: Layout) -> int:
    """Count the first replicas with which the preamble search finds the weakest frames.

    It sums their powers, so each adds signal, and also raises the CFAR threshold. Noise in n of
    them is Gamma(n), which once in 1e15 trials is about z*sqrt(n) + z²/3 above its mean, z = 8.
    """
    ifs = max((carrier.frequencies for carrier in layout.carriers), key=len)
    threshold = 8 * np.sqrt(np.arange(1, len(ifs) + 1)) + 22
    return max(int(np.argmax(layout.path.cumulative_energy(ifs) / threshold)) + 1, _FEWEST_SEARCHED)


def _max_drift(link: Link) -> float:
    """Return the fastest change of the CFO that the receiver follows, in Hz/s."""
    if link.max_drift is not None or not link.max_common_offset:
        return link.max_drift or 0
    # A drift d rotates the ends of a preamble of T seconds by pi*d*(T/2)²: 45 degrees at 1/T².
    return preamble_resolution(link) ** 2


class FrontEnd:
    """The replica_bank and bpsk_demod for a layout. To make them is to check the receiver."""

    def __init__(self, layout: Layout) -> None:
        link, sample_rate = layout.link, layout.path.sample_rate
        vectors = separating_vectors(layout)
        decimation, bandwidth, transition = _filter(layout)
        frequencies = [list(carrier.frequencies) for carrier in layout.carriers]
        self._carriers = len(frequencies)
        self.vlen = max(map(len, frequencies))
        with blame("link"):
            self.bank = replica_bank(sample_rate, frequencies, decimation, bandwidth, transition)
            self.demod = frame_demod(
                sample_rate=sample_rate / decimation,
                frequencies=frequencies,
                symbol_rate=link.symbol_rate,
                preamble=layout.frame.preamble,
                payload_bits=link.payload_bits,
                rolloff=link.rolloff,
                bits_per_symbol=layout.frame.bits_per_symbol,
                pilot_spacing=link.pilot_spacing,
                max_offset=link.max_offset,
                max_clock_error=link.max_clock_error,
                false_alarm_rate=link.false_alarm_rate,
                search_replicas=_search_replicas(layout),
                interference_rejection=link.interference_rejection,
                max_common_offset=link.max_common_offset or 0,
                max_drift=_max_drift(link),
                signatures=[vectors.trials(carrier).tolist() for carrier in layout.carriers],
            )

    def connect(self, graph: gr.hier_block2, source: gr.basic_block) -> None:
        """Wire both into a graph, behind a source of IF samples."""
        graph.connect(source, self.bank)
        for port in range(self._carriers):
            graph.connect((self.bank, port), (self.demod, port))
