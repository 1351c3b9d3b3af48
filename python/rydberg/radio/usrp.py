# SPDX-License-Identifier: GPL-3.0-or-later
"""Opening a USRP through gr-uhd, and setting it up within the limits that it reports."""

import contextlib
import math
from collections.abc import Iterator
from typing import Any

from ..common.errors import RydbergError, warn
from ..common.packages import package
from ..common.units import hertz
from . import virtual
from .network import is_networked, warn_of_socket_buffers
from .port import USABLE, VIRTUAL, Port, address_of, device_arguments, is_x410, joined
from .wiring import keep_calls_short

# The most samples in a usrp_source's buffer, which is 128 MB.
_MAX_BACKLOG = 1 << 24
# UHD clips a frequency beyond the radio's range without an error. A request that it misses by more
# than this, in Hz, is taken as clipped and not as rounded to a tuning step. Empirical.
_MAX_TUNING_ERROR = 1e3
# The relative error that rounding may leave in a rate.
_ROUNDING = 1e-9
# The models that raise their master clock when they are asked, such as the B210, go up to this.
_HIGHEST_AUTOMATIC_CLOCK = 61.44e6
_UHD_ERRORS = RuntimeError, ValueError, LookupError
_DRAM = "replay_buffered"


def uhd_for(device: str) -> Any:
    """Return gr-uhd, able to open the device."""
    uhd = package("gnuradio.uhd", "a USRP")
    if device_arguments(device)["type"] == VIRTUAL:
        virtual.load_plug_in()
    return uhd


def _explained(error: Exception, device: str, uhd: Any) -> str:
    said, address = " ".join(str(error).split()), address_of(device)
    if "No devices found" in said:
        return (
            f"no USRP answers to '{address}'; check its power, its cable and its address with "
            "uhd_find_devices, and that no other program has it. A model other than an X410 or an "
            "X440 needs its type=, such as b200 or x300"
        )
    if "claim" in said:
        return (
            f"another program has the radio '{address}', which serves one at a time; end that one. "
            "To send and receive at once, use rx --send or monitor --send"
        )
    if "compat" in said.lower():
        return (
            f"the radio's software does not match this computer's UHD {uhd.get_version_string()}; "
            f"put the same version on both (UHD says: {said})"
        )
    if "out of range" in said:
        return f"the radio has no such channel; they count from 0 (UHD says: {said})"
    if "No Replay block" in said:
        return f"the radio's FPGA image cannot buffer in DRAM; leave streamer={_DRAM} out"
    return f"UHD cannot use '{address}': {said}"


@contextlib.contextmanager
def explaining(device: str) -> Iterator[Any]:
    """Give gr-uhd, and turn its errors into ones that name the cure."""
    uhd = uhd_for(device)
    try:
        yield uhd
    except RydbergError:
        raise
    except _UHD_ERRORS as error:
        raise RydbergError(_explained(error, device, uhd)) from None


def model_of(block: Any) -> str:
    """Return an open radio's model, such as x410. A virtual one is what it stands for."""
    return str(block.get_usrp_info(0)["mboard_id"]).lower().removeprefix("virtual_")


def _lowest_rate(block: Any, port: Port) -> float:
    """Return the default sample rate, in Hz.

    It is the master clock divided by the largest even integer that leaves 1.25 times the signal's
    bandwidth. Odd divisors bypass the half-band filters, which causes passband droop. If no even
    divisor will do, it is the master clock. If that is too low and may rise, it is the next whole
    MHz that will do.
    """
    clock, offered = block.get_clock_rate(), block.get_samp_rates()
    largest = math.floor(clock / max(port.lowest_rate, offered.start()) + _ROUNDING)
    for divisor in range(largest // 2 * 2, 0, -2):
        if math.isclose(offered.clip(clock / divisor, True), clock / divisor):
            return float(clock / divisor)
    if largest or clock >= _HIGHEST_AUTOMATIC_CLOCK:
        return float(clock)
    return float(math.ceil(port.lowest_rate / 1e6) * 1e6)


def _set_rate(block: Any, port: Port) -> None:
    needs = f"a span of {hertz(port.span, 4)} needs a sample rate of {hertz(port.lowest_rate, 4)}"
    try:
        block.set_samp_rate(port.sample_rate or _lowest_rate(block, port))
    except _UHD_ERRORS as error:
        if port.sample_rate:
            raise
        said = " ".join(str(error).split())
        raise RydbergError(f"{needs}; narrow the signal (UHD says: {said})") from None
    rate, clock = block.get_samp_rate(), block.get_clock_rate()
    if rate < port.lowest_rate * (1 - _ROUNDING):
        cure = "ask for a higher rate" if port.lowest_rate <= clock else "narrow the signal"
        if port.span > USABLE * clock and model_of(block) == "x410":
            cure += (
                ". Or give master_clock_rate=250e6"
                if port.lowest_rate <= 250e6
                else ", or send only the carriers. The CG_400 image is wider, but needs 100 GbE "
                "and a computer that makes 491.52 MS/s or more"
            )
        raise RydbergError(f"{needs}, and the radio gives {hertz(rate)}; {cure}")
    if port.sample_rate and not math.isclose(rate, port.sample_rate):
        warn(f"the radio has no rate of {hertz(port.sample_rate)}; using {hertz(rate)}")


def _set_channel(block: Any, port: Port, place: int) -> None:
    result = block.set_center_freq(port.center, place)
    tuned = block.get_center_freq(place)
    if abs(tuned - port.center) > _MAX_TUNING_ERROR:
        raise RydbergError(
            f"the radio tunes to {hertz(result.actual_rf_freq)} at the nearest, not to "
            f"{hertz(port.center)}; change fmlo.center, or for the photodetector --if-center"
        )
    # The digital converter reaches frequencies that the analogue path does not pass.
    width, middle = block.get_bandwidth_range(place).stop(), result.actual_rf_freq
    if 0 < width < port.span + 2 * abs(port.center - middle):
        raise RydbergError(
            f"the signal spans {hertz(port.span, 4)} around {hertz(port.center)}, and the radio "
            f"passes {hertz(width)} around {hertz(middle)}; narrow or move the signal"
        )
    gains = block.get_gain_range(place)
    port.check_front_end(gains.start(), gains.stop(), tuple(block.get_antennas(place)))
    block.set_gain(port.gains[place % len(port.gains)] if port.gains else gains.start(), place)
    if port.antenna:
        block.set_antenna(port.antenna, place)


def set_up(block: Any, port: Port) -> None:
    """Give an open radio a port's settings. Its rate is to be read back from it."""
    with explaining(port.device):
        if model_of(block) == "x410" and not is_x410(port.device):
            port.check_x410()
        _set_rate(block, port)
        for place in range(len(port.channels)):
            _set_channel(block, port, place)


def _stream(uhd: Any, channels: tuple[int, ...], arguments: dict[str, str]) -> Any:
    return uhd.stream_args("fc32", args=joined(arguments), channels=[int(c) for c in channels])


def unset_source(device: str, channels: tuple[int, ...], arguments: dict[str, str]) -> Any:
    """Return a usrp_source that has not been set up. It sends nothing."""
    with explaining(device) as uhd:
        return uhd.usrp_source(address_of(device), _stream(uhd, channels, arguments))


def open_source(port: Port) -> Any:
    """Return a usrp_source that is ready, and may run up to a second ahead.

    Nothing is read from it while a gap is filled, and without that room one overflow would bring
    on the next.
    """
    if is_networked(port.device):
        warn_of_socket_buffers(port.direction)
    source = unset_source(port.device, port.channels, port.stream_arguments)
    set_up(source, port)
    rate = source.get_samp_rate()
    source.set_recv_timeout(0.1, False)  # many packets a call
    keep_calls_short(source, rate)
    source.set_min_output_buffer(0, min(round(rate), _MAX_BACKLOG))
    return source


def _make_stream(sink: Any, stream: Any) -> None:
    """Have UHD make a sink's stream now. If that failed in a flowgraph's start, it would hang.

    The stream must then stay: a thread of gr-uhd's waits in it, and holds no reference.
    """
    sink.set_stream_args(stream)
    sink.start()  # no sample is sent


def open_sink(port: Port) -> tuple[Any, bool]:
    """Return a usrp_sink that is ready, and whether it buffers in the radio's DRAM."""
    if is_networked(port.device):
        warn_of_socket_buffers(port.direction)
    asked = port.stream_arguments
    plain = {name: value for name, value in asked.items() if name != "streamer"}
    with explaining(port.device) as uhd:
        sink = uhd.usrp_sink(address_of(port.device), _stream(uhd, port.channels, plain), "")
        set_up(sink, port)
        streamer = asked.get("streamer", _DRAM if model_of(sink) == "x410" else "none")
        if streamer not in (_DRAM, "none", ""):
            raise RydbergError(f"the streamer must be {_DRAM} or none, not '{streamer}'")
        if streamer == _DRAM:
            try:
                _make_stream(sink, _stream(uhd, port.channels, plain | {"streamer": _DRAM}))
                return sink, True
            except _UHD_ERRORS:
                if "streamer" in asked:
                    raise
        _make_stream(sink, _stream(uhd, port.channels, plain))
    return sink, False
