# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio blocks for a Rydberg atomic receiver with a frequency-modulated local oscillator.

The names in ``__all__`` are the public interface. The submodules may change.
"""

from ._blocks import (
    __version__,
    atomic_mixer,
    bpsk_demod,
    bpsk_mod,
    fmlo_source,
    folded_channel,
    make_preamble,
    mrc_combiner,
    photodetector,
    replica_bank,
    upconverter,
)
from .errors import RydbergError, RydbergWarning
from .link.ber_meter import BitErrors, ber_meter
from .link.frames import Frame, frame_sink
from .link.plan import replica_frequencies
from .link.receiver import receiver
from .link.transmitter import transmitter
from .setups.files import load_setup
from .setups.schema import Setup
from .simulation.channel import simulated_channel
from .simulation.rates import baseband_rate

__all__ = [
    "BitErrors",
    "Frame",
    "RydbergError",
    "RydbergWarning",
    "Setup",
    "__version__",
    "atomic_mixer",
    "baseband_rate",
    "ber_meter",
    "bpsk_demod",
    "bpsk_mod",
    "fmlo_source",
    "folded_channel",
    "frame_sink",
    "load_setup",
    "make_preamble",
    "mrc_combiner",
    "photodetector",
    "receiver",
    "replica_bank",
    "replica_frequencies",
    "simulated_channel",
    "transmitter",
    "upconverter",
]
