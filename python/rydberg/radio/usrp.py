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
from .wiring import keep_calls_short

# What UHD asks of each socket of a 10 Gbit/s link, in bytes: 20 ms of it.
_SOCKET_BUFFER = 25_000_000
# The most samples in a usrp_source's buffer, which is 128 MB.
_MAX_BACKLOG = 1 << 24
# UHD clips a frequency beyond the radio's range without an error. A request that it misses by more
# than this, in Hz, is taken as clipped and not as rounded to a tuning step. Empirical.
_MAX_TUNING_ERROR = 1e3
# The relative error that rounding may leave in a rate.
_ROUNDING = 1e-9
# Seconds from a flowgraph's start to a timed transmission's, for UHD to set its streams up.
_START_DELAY = 0.5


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
    """Return the default sample rate, in Hz.

    It is the master clock divided by the largest even integer that leaves 1.25 times the signal's
    bandwidth. Odd divisors bypass the half-band filters, which causes passband droop. If no even
    divisor will do, it is the master clock, or the nearest that the radio offers.
    """
    clock, offered = block.get_clock_rate(), block.get_samp_rates()
    largest = math.floor(clock / max(port.lowest_rate, offered.start()) + _ROUNDING)
    for divisor in range(largest // 2 * 2, 0, -2):
        if math.isclose(offered.clip(clock / divisor, True), clock / divisor):
            return float(clock / divisor)
    return float(max(min(clock, offered.stop()), min(port.lowest_rate, offered.stop())))


def _set_rate(block: Any, port: Port) -> None:
    block.set_samp_rate(port.sample_rate or _lowest_rate(block, port))
    rate = block.get_samp_rate()
    if rate < port.lowest_rate * (1 - _ROUNDING):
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
    if abs(tuned - port.center) > _MAX_TUNING_ERROR:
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
    if arguments["type"] not in (VIRTUAL, "b100", "b200", "usrp1"):  # these use no network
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
    keep_calls_short(source, rate)
    source.set_min_output_buffer(0, min(round(rate), _MAX_BACKLOG))
    return source


def start_soon(sink: Any) -> float:
    """Schedule a usrp_sink's start on a whole sample, and return that time on the radio's clock."""
    from gnuradio import uhd

    rate = sink.get_samp_rate()
    origin = math.ceil((sink.get_time_now().get_real_secs() + _START_DELAY) * rate) / rate
    sink.set_start_time(uhd.time_spec(origin))
    return float(origin)
