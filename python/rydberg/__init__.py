# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio blocks for a Rydberg atomic receiver with a frequency-modulated local oscillator.

The names in ``__all__`` are the public interface. The other submodules may change.
"""

import importlib
from typing import Any

from . import model
from ._blocks import (
    __version__,
    atomic_mixer,
    blind_combiner,
    bpsk_demod,
    bpsk_mod,
    eit_ladder,
    fmlo_source,
    folded_channel,
    make_preamble,
    mrc_combiner,
    photodetector,
    replica_bank,
    upconverter,
)
from .atoms.vapour import Vapour
from .common.errors import RydbergError, RydbergWarning
from .gui.link_views import ber_history, snr_profile
from .gui.monitor_window import monitor_window
from .gui.replica_spectrum import replica_spectrum
from .gui.rf_spectrum import rf_spectrum
from .link.baseband_rate import baseband_rate
from .link.ber_meter import BitErrors, ber_meter
from .link.frames import Frame, frame_sink
from .link.packets import packet_receiver, packet_size, packet_transmitter
from .link.receiver import receiver
from .link.replica_layout import replica_frequencies
from .link.transmitter import transmitter
from .monitoring.block import monitor
from .monitoring.emission import Emission
from .radio.loopback import usrp_loopback
from .radio.receive import usrp_receiver
from .radio.transmit import usrp_transmitter
from .recordings.playback import record_source
from .recordings.record import Record, open_record
from .setups.files import load_setup
from .setups.schema import Setup
from .simulation.channel import simulated_channel
from .tuning.tuner import tuned_rate, tuner

# These need much of SciPy, which takes longer to import than all the rest.
_ON_DEMAND = {
    "Calibration": "calibration.results",
    "Detection": "sensing.solve.detection",
    "Sensing": "sensing.results",
    "calibrate": "calibration.calibrate",
    "sense": "sensing.analysis",
    "sensor": "sensing.sensor",
}


def __getattr__(name: str) -> Any:
    if name not in _ON_DEMAND:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    return getattr(importlib.import_module(f".{_ON_DEMAND[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_ON_DEMAND})


__all__ = [
    "BitErrors",
    "Calibration",
    "Detection",
    "Emission",
    "Frame",
    "Record",
    "RydbergError",
    "RydbergWarning",
    "Sensing",
    "Setup",
    "Vapour",
    "__version__",
    "atomic_mixer",
    "baseband_rate",
    "ber_history",
    "ber_meter",
    "blind_combiner",
    "bpsk_demod",
    "bpsk_mod",
    "calibrate",
    "eit_ladder",
    "fmlo_source",
    "folded_channel",
    "frame_sink",
    "load_setup",
    "make_preamble",
    "model",
    "monitor",
    "monitor_window",
    "mrc_combiner",
    "open_record",
    "packet_receiver",
    "packet_size",
    "packet_transmitter",
    "photodetector",
    "receiver",
    "record_source",
    "replica_bank",
    "replica_frequencies",
    "replica_spectrum",
    "rf_spectrum",
    "sense",
    "sensor",
    "simulated_channel",
    "snr_profile",
    "transmitter",
    "tuned_rate",
    "tuner",
    "upconverter",
    "usrp_loopback",
    "usrp_receiver",
    "usrp_transmitter",
]
