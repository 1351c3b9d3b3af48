# SPDX-License-Identifier: GPL-3.0-or-later
"""The settings of a radio's transmit or receive side, and the limits of an X410."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..common.errors import RydbergError, blame, warn
from ..common.units import hertz
from ..setups.fields import number, positive, whole

VIRTUAL = "virtual_x410"
# The fraction of the sample rate over which the radio's filters are flat.
USABLE = 0.8
# The highest channel number that is taken for a model whose channels are not known beforehand.
LAST_CHANNEL = 63

# The X410's limits, from the manual and source of UHD 4.3. Frequencies are in Hz.
WIDEST = 400e6  # the analogue bandwidth of a channel
_LOWEST, _SPECIFIED, _HIGHEST = 1e6, 7.2e9, 8e9  # it tunes beyond what is specified
_LAST_X410_CHANNEL = 3
_MAX_GAIN_DB = 60
_LOW_BAND, _MAX_LOW_BAND_RX_GAIN_DB = 500e6, 38
_ANTENNAS = {
    "transmit": ("TX/RX0", "CAL_LOOPBACK"),
    "receive": ("RX1", "TX/RX0", "CAL_LOOPBACK", "TERMINATION"),
}


def as_tuple(values: Any) -> tuple[Any, ...]:
    """Return None, one value or several as a tuple."""
    return () if values is None else tuple(np.atleast_1d(values).tolist())


def _pairs(text: str, whose: str, example: str) -> dict[str, str]:
    pairs = {}
    for item in filter(str.strip, text.split(",")):
        name, equals, value = (part.strip() for part in item.partition("="))
        if not name or "=" in value or (not equals and "," not in text):
            raise RydbergError(
                f"the {whose} '{item}' must be KEY=VALUE, such as {example}, with commas between"
            )
        pairs[name] = value
    return pairs


def joined(arguments: Mapping[str, object]) -> str:
    """Write arguments as UHD takes them, in one order."""
    return ",".join(f"{name}={arguments[name]}" for name in sorted(arguments))


def device_arguments(device: str) -> dict[str, str]:
    """Read UHD's device arguments. The default type is x4xx, or UHD would try every driver."""
    if not isinstance(device, str) or not device.strip(" ,"):
        raise RydbergError(
            f"name the device, such as addr=192.168.10.2, or type={VIRTUAL} to try without a radio"
        )
    return {"type": "x4xx"} | _pairs(device, "device's", f"addr=192.168.10.2 or type={VIRTUAL}")


def address_of(device: str) -> str:
    """Return device arguments in one form, whatever their order and spacing."""
    return joined(device_arguments(device))


def is_x410(device: str) -> bool:
    """Tell whether the arguments name an X410. Any other radio is asked once it is open."""
    arguments = device_arguments(device)
    return arguments.get("product", "x410" if arguments["type"] == VIRTUAL else "") == "x410"


@dataclass(frozen=True)
class Port:
    """Channels that share a stream, and the band of `span` Hz around `center` that they carry.

    Gains are in dB, one for all or one for each; with none they are the lowest. With no antenna
    it is the radio's default, and with no rate the lowest that holds the span.
    """

    direction: str
    device: str
    channels: tuple[int, ...]
    center: float
    span: float
    gains: tuple[float, ...] = ()
    antenna: str | None = None
    sample_rate: float | None = None
    stream_args: str = ""

    def __post_init__(self) -> None:
        _ = self.stream_arguments
        known = is_x410(self.device)
        for channel in self.channels:
            with blame(f"the {self.direction} channel"):
                whole(0, _LAST_X410_CHANNEL if known else LAST_CHANNEL)(channel)
        if len(set(self.channels)) < len(self.channels):
            raise RydbergError("the two channels must differ; name one to send the sum on it")
        if len(self.gains) not in (0, 1, len(self.channels)):
            raise RydbergError("give one gain, or one for each channel")
        for gain in self.gains:
            with blame(f"the {self.direction} gain"):
                number("dB")(gain)
        if self.sample_rate is not None:
            with blame("sample_rate"):
                positive("S/s")(self.sample_rate)
            if self.sample_rate < self.lowest_rate:
                raise RydbergError(
                    f"a sample rate of {hertz(self.sample_rate)} is too low for a span of "
                    f"{hertz(self.span, 4)}; give {hertz(self.lowest_rate, 4)} or more, or none"
                )
        if known:
            self.check_x410()

    @property
    def stream_arguments(self) -> dict[str, str]:
        """UHD's arguments for the stream."""
        return _pairs(self.stream_args or "", "stream argument", "streamer=none")

    @property
    def lowest_rate(self) -> float:
        """The least sample rate that holds the span."""
        return self.span / USABLE

    def check_front_end(self, low: float, high: float, antennas: tuple[str, ...]) -> None:
        """Refuse a gain outside `low` to `high` dB, and an antenna that is not listed."""
        for gain in self.gains:
            if not low <= gain <= high:
                raise RydbergError(
                    f"the radio has no {self.direction} gain of {gain:g} dB at "
                    f"{hertz(self.center)}; give {low:g} to {high:g} dB"
                )
        if self.antenna and self.antenna not in antennas:
            raise RydbergError(
                f"the radio has no {self.direction} antenna '{self.antenna}'; give one of "
                f"{', '.join(antennas)}"
            )

    def check_x410(self) -> None:
        """Refuse what an X410 cannot do. UHD's own ranges let some of that pass."""
        if self.direction == "receive" and self.center < 2 * _LOWEST:
            _check_above_lowest(self.center, self.span)
        if self.span > WIDEST:
            raise RydbergError(
                f"the signal spans {hertz(self.span, 4)} and a channel of the X410 at most "
                f"{hertz(WIDEST)}; bring the offsets closer together. If it is the FMLO that is so "
                "wide, lower fmlo.deviation, or use an analogue generator and --send carriers"
            )
        low, high = self.center - self.span / 2, self.center + self.span / 2
        if low < _LOWEST or high > _HIGHEST:
            raise RydbergError(
                f"the band from {hertz(low, 6)} to {hertz(high, 6)} is outside the X410's "
                f"{hertz(_LOWEST)} to {hertz(_HIGHEST)}; change fmlo.center, and use a mixer to "
                "reach other frequencies"
            )
        low_band = self.direction == "receive" and self.center < _LOW_BAND
        max_gain = _MAX_LOW_BAND_RX_GAIN_DB if low_band else _MAX_GAIN_DB
        self.check_front_end(0, max_gain, _ANTENNAS[self.direction])
        if high > _SPECIFIED:
            warn(f"the X410 is not specified above {hertz(_SPECIFIED)}")


def _check_above_lowest(center: float, span: float) -> None:
    if center - span / 2 < _LOWEST:
        raise RydbergError(
            f"the X410 hears nothing below {hertz(_LOWEST)}; move the photodetector's signal up "
            f"with a mixer and give its oscillator, {hertz(_LOWEST + span / 2)} or more, as the IF "
            "centre (--if-center), or use a sound card, a DAQ or a USRP that reaches DC"
        )


def check_if_center(device: str, center: float, span: float) -> None:
    """Refuse an upconverted IF below the radio's range, or whose lower sideband crosses DC."""
    if is_x410(device):
        _check_above_lowest(center, span)
    if 0 < center < span / 2:
        raise RydbergError(f"the IF centre must be 0, or {hertz(span / 2)} or more")
