# SPDX-License-Identifier: GPL-3.0-or-later
"""Loading the virtual X410, and giving it something to hear."""

import ctypes
import json
import tempfile
from pathlib import Path

from gnuradio import blocks, gr

from ..common.errors import RydbergError
from ..link.transmitter import transmitter
from ..setups.schema import Setup
from ..simulation.channel import simulated_channel
from .port import VIRTUAL, device_arguments, joined

_SIMULATED_SECONDS = 10
# The loss in dB that keeps a simulated record, whose level is about 1, from clipping
_SIMULATED_LOSS = 6
# The radio opens a record at each start, so these last as long as the process.
_records: list[object] = []


def load_plug_in() -> None:
    """Make the virtual X410 known to UHD."""
    folder = Path(__file__).parent.parent
    built = json.loads((folder / "build.json").read_text())
    if built["virtual_x410_missing"] or not built["uhd"]:
        reason = built["virtual_x410_missing"] or "ENABLE_VIRTUAL_X410 was off"
        raise RydbergError(f"the virtual X410 was not built, since {reason}; see gr_rydberg doctor")
    try:
        ctypes.CDLL(str(folder / built["uhd_modules"] / "libvirtual_x410.so"))
    except OSError as error:
        raise RydbergError(
            f"the virtual X410 does not load ({error}); run gr_rydberg doctor"
        ) from None


def with_simulated_detector(device: str, setup: Setup, if_center: float) -> str:
    """Replace a virtual radio's detector=simulated by a record of the setup."""
    given = device_arguments(device)
    is_asked = given["type"] == VIRTUAL and given.get("detector") == "simulated"
    if not is_asked or Path("simulated").is_file():
        return device
    record = tempfile.TemporaryFile()  # noqa: SIM115
    _records.append(record)
    path = f"/proc/self/fd/{record.fileno()}"
    top, channel = gr.top_block(), simulated_channel(setup)
    if setup.link:
        top.connect(transmitter(setup), channel)
    head = blocks.head(gr.sizeof_float, round(_SIMULATED_SECONDS * setup.sample_rate))
    sink = blocks.file_sink(gr.sizeof_float, path)
    sink.set_unbuffered(True)
    top.connect(channel, head, sink)
    top.run()
    usual = {"loss": _SIMULATED_LOSS, "detector_center": if_center}
    return joined({**usual, **given, "detector": path, "detector_rate": setup.sample_rate})


def with_cell(device: str, setup: Setup, send: str, if_center: float) -> str:
    """Put a cell between a virtual radio's output and its input, unless that has a signal.

    If the radio does not send the FMLO, a generator there makes the setup's.
    """
    given, fmlo = device_arguments(device), setup.fmlo
    if given["type"] != VIRTUAL or "detector" in given or "cell" in given:
        return device
    added: dict[str, object] = {"cell": "yes", "detector_center": if_center}
    if send == "carriers":
        if fmlo.steps:
            raise RydbergError(
                "the virtual radio's cell has no generator that steps; use --send both, or give "
                "the radio a record as detector="
            )
        added |= {"fmlo_center": fmlo.center, "fmlo_rate": fmlo.rate}
        added |= {"fmlo_deviation": fmlo.deviation, "fmlo_sweep": fmlo.sweep}
    return joined({**added, **given})
