# SPDX-License-Identifier: GPL-3.0-or-later
"""Opening a USRP through gr-uhd, and setting it up."""

import ctypes
import json
import math
from pathlib import Path
from typing import Any

from ..common.errors import RydbergError, warn
from ..common.packages import package
from ..common.units import hertz
from .port import VIRTUAL, Port, device_arguments, is_x410

# What UHD asks of each socket of a 10 Gbit/s link, in bytes: 20 ms of it.
_SOCKET_BUFFER = 25_000_000
_MOST_BACKLOG = 1 << 24
_LARGEST_TUNING_ERROR = 1e3


def _load_virtual_x410() -> None:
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


def _uhd(kind: str) -> Any:
    uhd = package("gnuradio.uhd", "a USRP")
    if kind == VIRTUAL:
        _load_virtual_x410()
    return uhd


def warn_of_socket_buffers(direction: str, limits: Path = Path("/proc/sys/net/core")) -> None:
    """Warn if the kernel will not give UHD the buffer that a network link needs."""
    name = "rmem_max" if direction == "receive" else "wmem_max"
    try:
        size = int((limits / name).read_text())
    except (OSError, ValueError):
        return
    if size < _SOCKET_BUFFER:
        warn(
            f"socket buffers are limited to {size} bytes, which loses samples; as root, run: "
            f"sysctl -w net.core.{name}={_SOCKET_BUFFER}"
        )


def _explained(error: Exception, address: str, uhd: Any) -> str:
    said = " ".join(str(error).split())
    if "No devices found" in said:
        return (
            f"no USRP answers to '{address}'; check its power, its cable and its address with "
            "uhd_find_devices, and give a model other than the X410 its type="
        )
    if "compat" in said.lower():
        return (
            f"the radio's software does not match this computer's UHD {uhd.get_version_string()}; "
            f"put the same version on both (UHD says: {said})"
        )
    return f"UHD cannot use '{address}': {said}"


def _lowest_rate(block: Any, port: Port) -> float:
    """Return the lowest rate that holds the span. An odd share of the clock droops in the band."""
    clock, offered = block.get_clock_rate(), block.get_samp_rates()
    most = math.floor(clock / max(port.lowest_rate, offered.start()) + 1e-9)
    for ratio in range(most // 2 * 2, 0, -2):
        if math.isclose(offered.clip(clock / ratio, True), clock / ratio):
            return float(clock / ratio)
    return float(max(min(clock, offered.stop()), min(port.lowest_rate, offered.stop())))


def _set_rate(block: Any, port: Port) -> None:
    block.set_samp_rate(port.sample_rate or _lowest_rate(block, port))
    rate = block.get_samp_rate()
    if rate < port.lowest_rate * (1 - 1e-9):
        cure = "ask for a higher rate" if port.sample_rate else "narrow the signal"
        if is_x410(port.device) and port.lowest_rate > block.get_clock_rate():
            cure = "narrow the signal, or load the CG_400 image with master_clock_rate=500e6"
        raise RydbergError(
            f"a span of {hertz(port.span, 4)} needs a sample rate of {hertz(port.lowest_rate, 4)}, "
            f"and the radio gives {hertz(rate)}; {cure}"
        )
    if port.sample_rate and not math.isclose(rate, port.sample_rate):
        warn(f"the radio has no rate of {hertz(port.sample_rate)}; using {hertz(rate)}")


def _set_channel(block: Any, port: Port, place: int) -> None:
    block.set_center_freq(port.center, place)
    tuned = block.get_center_freq(place)
    if abs(tuned - port.center) > _LARGEST_TUNING_ERROR:
        raise RydbergError(f"the radio tunes to {hertz(tuned)}, not to {hertz(port.center)}")
    gains = block.get_gain_range(place)
    port.check_front_end(gains.start(), gains.stop(), tuple(block.get_antennas(place)))
    block.set_gain(port.gains[place % len(port.gains)] if port.gains else gains.start(), place)
    if port.antenna:
        block.set_antenna(port.antenna, place)


def open_port(port: Port) -> Any:
    """Return a usrp_sink or a usrp_source that is ready. Its rate is to be read back from it."""
    arguments = device_arguments(port.device)
    address = ",".join(f"{name}={value}" for name, value in arguments.items())
    uhd = _uhd(arguments["type"])
    if arguments["type"] not in (VIRTUAL, "b100", "b200", "usrp1"):
        warn_of_socket_buffers(port.direction)
    stream = uhd.stream_args(cpu_format="fc32", channels=[int(c) for c in port.channels])
    try:
        if port.direction == "receive":
            block = uhd.usrp_source(address, stream)
            block.set_recv_timeout(0.1, False)  # many packets a call
        else:
            block = uhd.usrp_sink(address, stream, "")
        _set_rate(block, port)
        for place in range(len(port.channels)):
            _set_channel(block, port, place)
    except RydbergError:
        raise
    except (RuntimeError, ValueError, LookupError) as error:
        raise RydbergError(_explained(error, address, uhd)) from None
    return block


def buffered(source: Any) -> Any:
    """Let a usrp_source run up to a second ahead.

    Nothing is read from it while a gap is filled, and without this one overflow would bring on
    the next.
    """
    rate = source.get_samp_rate()
    source.set_max_noutput_items(max(round(rate / 50), 1))
    source.set_min_output_buffer(0, min(round(rate), _MOST_BACKLOG))
    return source


def start_soon(sink: Any, lead: float) -> float:
    """Time a usrp_sink's next start for `lead` seconds from now, and return the radio's time."""
    from gnuradio import uhd

    rate = sink.get_samp_rate()
    origin = math.ceil((sink.get_time_now().get_real_secs() + lead) * rate) / rate
    sink.set_start_time(uhd.time_spec(origin))
    return float(origin)
