# SPDX-License-Identifier: GPL-3.0-or-later
"""The link section of a setup. docs/setup.md says what each key means. Frequencies are in Hz."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..common.errors import RydbergError
from ..model.constellation import CONSTELLATIONS, Constellation
from .fields import (
    Reader,
    Section,
    Unstated,
    choice,
    flag,
    key,
    listed,
    number,
    positive,
    read_drift,
    read_field,
    read_level,
    read_offset,
    whole,
)

WEIGHTINGS = ("sum", "paper", "best")
LINK_RATES = ("bit_rate", "symbol_rate")
LINK_LEVELS = ("amplitude", "ebn0", "field")
# The keys of a link that take one value for all carriers, or one for each.
PER_CARRIER = (*LINK_LEVELS, "carrier_error", "carrier_drift")
_DEFAULT_BIT_RATE = Unstated(1000)


def _bit_string(value: Any) -> str:
    bits = re.sub(r"[\s_]", "", value) if isinstance(value, str) else ""
    if not re.fullmatch("[01]{32,4096}", bits):
        raise RydbergError("must be a string of 32 to 4096 zeros and ones")
    return bits


def _rate(unit: str) -> Reader:
    """Make a reader of a rate that may be left out, to follow from the other."""
    return lambda value: value if isinstance(value, Unstated | None) else positive(unit)(value)


def _modulation(value: Any) -> str:
    name = re.sub(r"[\W_]", "", value) if isinstance(value, str) else value  # as in 16-QAM
    return str(choice(*CONSTELLATIONS)(name))


@dataclass(frozen=True)
class Link(Section):
    """The carriers, their frames and their receiver.

    Both rates can be read, whichever was given.
    """

    carriers: tuple[float, ...] = key(listed(read_offset))
    bit_rate: float = key(_rate("bit/s"), _DEFAULT_BIT_RATE)
    rolloff: float = key(number(low=0.05, high=1), 0.35)
    preamble_bits: int = key(whole(32, 4096), 260)
    preamble_seed: int = key(whole(0, 2**32 - 1), 12345)
    preamble: str | None = key(_bit_string, None)
    payload_bits: int = key(whole(1, 100_000), 1500)
    # The transmitter and the simulator
    gap_bits: int = key(whole(0, 1_000_000), 0)
    amplitude: tuple[float, ...] | None = key(listed(read_level), None)
    ebn0: tuple[float, ...] | None = key(listed(number("dB", -100, 200)), None)
    carrier_error: tuple[float, ...] = key(listed(read_offset), (0.0,))
    # The receiver
    weighting: str = key(choice(*WEIGHTINGS), "sum")
    replicas: int = key(whole(0, 256), 0)
    max_replicas: int | None = key(whole(1, 256), None)
    max_offset: float = key(number("Hz", 0, 1e9), 10.0)
    max_clock_error: float = key(number("ratio", 0, 1e-3), 30e-6)
    false_alarm_rate: float = key(number("Hz", 1e-20, 1e3), 1e-7)
    # The order of the keys is part of the interface, so new ones go at the end.
    field: tuple[float, ...] | None = key(listed(read_field), None)
    interference_rejection: bool = key(flag, True)
    max_common_offset: float | None = key(number("Hz", 0, 1e9), None)
    max_drift: float | None = key(number("Hz/s", 0, 1e12), None)
    max_deviation_error: float | None = key(number("ratio", 0, 0.2), None)
    fec: str = key(choice("convolutional", "none"), "convolutional")
    carrier_drift: tuple[float, ...] = key(listed(read_drift), (0.0,))
    modulation: str = key(_modulation, "bpsk")
    symbol_rate: float = key(_rate("Bd"), None)
    pilot_spacing: int = key(whole(0, 100_000), 0)

    def __post_init__(self) -> None:
        in_baud = re.search(r"(bd|baud)\s*$", str(self.bit_rate), re.IGNORECASE)
        super().__post_init__()
        if in_baud and self.constellation.bits_per_symbol > 1:
            raise RydbergError(
                f"bit_rate is in baud, but a symbol of {self.constellation.name} has several bits; "
                "give it as symbol_rate"
            )

    @classmethod
    def _read(cls, written: Any) -> "Link":
        if isinstance(written, Mapping):  # to copy a rate from another setup is to state it
            written = {k: float(v) if isinstance(v, Unstated) else v for k, v in written.items()}
        return super()._read(written)

    @property
    def constellation(self) -> Constellation:
        """That of the payload."""
        return CONSTELLATIONS[self.modulation]

    @property
    def rate_key(self) -> str:
        """The key by which this setup states its rate, for a message that says to change it."""
        return "link.bit_rate" if isinstance(self.symbol_rate, Unstated) else "link.symbol_rate"

    @property
    def offset_range(self) -> float:
        """The largest carrier frequency offset (CFO) that is searched, in Hz."""
        return self.max_offset + (self.max_common_offset or 0)

    @property
    def bandwidth(self) -> float:
        """The width of one carrier's signal, in Hz."""
        return self.symbol_rate * (1 + self.rolloff)

    def _check(self) -> None:
        if not self.carriers:
            raise RydbergError("carriers needs at least one offset")
        self._settle_rates()
        bits = self.constellation.bits_per_symbol
        if spare := self.payload_bits % bits:
            raise RydbergError(
                f"payload_bits must be a multiple of the {bits} bits in a symbol of "
                f"{self.constellation.name}, such as {max(self.payload_bits - spare, bits)}, "
                f"not {self.payload_bits}"
            )
        given = [name for name in LINK_LEVELS if getattr(self, name) is not None]
        if len(given) > 1:
            raise RydbergError(f"{given[0]} and {given[1]} both set the carriers' level; keep one")
        for name in PER_CARRIER:
            values = getattr(self, name)
            if values is not None and len(values) not in (1, len(self.carriers)):
                raise RydbergError(
                    f"{name} has {len(values)} values for {len(self.carriers)} carriers; "
                    "give one for all, or one for each"
                )

    def _settle_rates(self) -> None:
        """Work out the rate that was left out. It stays unstated, so it follows the modulation."""
        bits = self.constellation.bits_per_symbol
        bit_rate, symbol_rate = (
            None if isinstance(rate, Unstated) else rate
            for rate in (self.bit_rate, self.symbol_rate)
        )
        if not symbol_rate:
            bit_rate = bit_rate or float(_DEFAULT_BIT_RATE)
            symbol_rate = Unstated(bit_rate / bits)
        elif not bit_rate:
            bit_rate = Unstated(symbol_rate * bits)
        elif not math.isclose(bit_rate, symbol_rate * bits):
            raise RydbergError(
                f"a symbol_rate of {symbol_rate:.10g} in {self.constellation.name} is a bit_rate "
                f"of {symbol_rate * bits:.10g}, not {bit_rate:.10g}; keep one of the two"
            )
        object.__setattr__(self, "bit_rate", bit_rate)
        object.__setattr__(self, "symbol_rate", symbol_rate)
