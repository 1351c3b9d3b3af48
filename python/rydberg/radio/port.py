# SPDX-License-Identifier: GPL-3.0-or-later
"""What is asked of one direction of a radio, and what an X410 is known to refuse."""

from dataclasses import dataclass

from ..common.errors import RydbergError, blame, warn
from ..common.units import hertz
from ..setups.fields import number, positive, whole

VIRTUAL = "virtual_x410"
# The share of a sample rate over which the radio's filters are flat.
USABLE = 0.8

# The X410's band, and the ends of its tuning, in Hz.
WIDEST = 400e6
_LOWEST, _SPECIFIED, _HIGHEST = 1e6, 7.2e9, 8e9
_ANTENNAS = {
    "transmit": ("TX/RX0", "CAL_LOOPBACK"),
    "receive": ("RX1", "TX/RX0", "CAL_LOOPBACK", "TERMINATION"),
}


def device_arguments(device: str) -> dict[str, str]:
    """Read UHD's device arguments. With no type it is an X410: UHD would try every driver."""
    if not isinstance(device, str) or not device.strip(" ,"):
        raise RydbergError(
            f"name the device, such as addr=192.168.10.2, or type={VIRTUAL} to try without a radio"
        )
    arguments = {"type": "x4xx"}
    for item in filter(str.strip, device.split(",")):
        name, equals, value = (part.strip() for part in item.partition("="))
        if not name or "=" in value or (not equals and "," not in device):
            raise RydbergError(
                f"the device's '{item}' must be KEY=VALUE, such as addr=192.168.10.2 or "
                f"type={VIRTUAL}, with commas between"
            )
        arguments[name] = value
    return arguments


def is_x410(device: str) -> bool:
    """Tell whether the X410's limits apply. Those of other models are known once they are open."""
    arguments = device_arguments(device)
    return arguments["type"] in ("x4xx", VIRTUAL) and arguments.get("product", "x410") == "x410"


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

    def __post_init__(self) -> None:
        known = is_x410(self.device)
        for channel in self.channels:
            with blame(f"the {self.direction} channel"):
                whole(0, 3 if known else 63)(channel)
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
            self._check_x410()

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

    def _check_x410(self) -> None:
        if self.span > WIDEST:
            raise RydbergError(
                f"the signal spans {hertz(self.span, 4)} and a channel of the X410 at most "
                f"{hertz(WIDEST)}; bring the offsets closer together. For a wide FMLO, lower "
                "fmlo.deviation, or use an analogue generator and --send carriers"
            )
        low, high = self.center - self.span / 2, self.center + self.span / 2
        if low < _LOWEST or high > _HIGHEST:
            raise RydbergError(
                f"the band from {hertz(low, 6)} to {hertz(high, 6)} is outside the X410's "
                f"{hertz(_LOWEST)} to {hertz(_HIGHEST)}; change fmlo.center, and use a mixer to "
                "reach other frequencies"
            )
        low_band = self.direction == "receive" and self.center < 500e6
        self.check_front_end(0, 38 if low_band else 60, _ANTENNAS[self.direction])
        if high > _SPECIFIED:
            warn(f"the X410 is not specified above {hertz(_SPECIFIED)}")


def check_if_center(device: str, center: float, span: float) -> None:
    """Refuse a photodetector's band that the radio cannot hear, or would fold onto itself."""
    if is_x410(device) and center - span / 2 < _LOWEST:
        raise RydbergError(
            f"the X410 hears nothing below {hertz(_LOWEST)}; move the photodetector's signal up "
            f"with a mixer and give its oscillator, {hertz(_LOWEST + span / 2)} or more, as the IF "
            "centre (--if-center), or use a sound card, a DAQ or a USRP that reaches DC"
        )
    if 0 < center < span / 2:
        raise RydbergError(f"the IF centre must be 0, or {hertz(span / 2)} or more")
