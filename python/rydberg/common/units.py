# SPDX-License-Identifier: GPL-3.0-or-later
"""Numbers as people write them."""

import contextlib
import math
import re
import reprlib
import unicodedata
from decimal import Decimal
from numbers import Real

from .errors import RydbergError
from .text import DASHES

_NUMBER = re.compile(r"([+-]?)\s*((?:\d[\d_]*\.?\d*|\.\d+)(?:[eE][+-]?\d{1,4})?)\s*(.*)", re.ASCII)
_PREFIXES = {"": 0, "n": -9, "u": -6, "\u03bc": -6, "m": -3, "k": 3, "K": 3, "M": 6, "G": 9, "g": 9}
_SPELLINGS = {
    "": [""],
    "Hz": ["hz", ""],
    "S/s": ["hz", "s/s", "sa/s", "sps", ""],
    "bit/s": ["bit/s", "b/s", "bps", "baud", "bd", "hz", ""],
    "Bd": ["bd", "baud", "sym/s", "symbols/s", "hz", ""],
    "Hz/s": ["hz/s", ""],
    "s": ["s", ""],
    "rad": ["rad", ""],
    "dB": ["db", ""],
    "ratio": [""],
    "V/m": ["v/m", "v/cm", ""],
    "W": ["w", ""],
    "K": ["k", ""],
    "m": ["m", ""],
    "u": ["u", ""],
    "1/s": ["1/s", "/s", "/ms", "/us", "/\u03bcs", ""],
    "MHz/(V/cm)²": ["hz/(v/cm)2", "hz/(v/cm)^2", "hz/(v/m)2", "hz/(v/m)^2", ""],
}
# The spellings that are some power of ten of their base unit
_POWERS = {"v/cm": 2, "/ms": 3, "/us": 6, "/\u03bcs": 6}
_POWERS |= {"hz/(v/cm)2": -6, "hz/(v/cm)^2": -6, "hz/(v/m)2": -2, "hz/(v/m)^2": -2}
# With these units an "m" is more often a careless "M" than milli, so it is refused.
_OFTEN_MEGA = ("Hz", "S/s", "bit/s", "Bd", "MHz/(V/cm)²")
_RATIOS = {"ppm": -6, "ppb": -9, "%": -2}


def _exponent(suffix: str, unit: str) -> int | None:
    if unit == "ratio" and suffix.lower() in _RATIOS:
        return _RATIOS[suffix.lower()]
    for spelling in _SPELLINGS[unit]:
        prefix = suffix[: len(suffix) - len(spelling)].strip()
        if suffix.lower().endswith(spelling) and prefix in _PREFIXES:
            if prefix == "m" and unit in _OFTEN_MEGA and suffix != "mHz":
                raise RydbergError(f"'{suffix}' could be milli or mega; write M for mega")
            return _PREFIXES[prefix] + _POWERS.get(spelling, 0)
    return None


def parse_number(value: object, unit: str = "") -> float:
    """Read 126000, "126e3", "126k" or "126 kHz" as a finite number in the base unit."""
    if isinstance(value, str):
        text = unicodedata.normalize("NFKC", value).translate(DASHES).strip()
        match = _NUMBER.fullmatch(text)
        exponent = _exponent(match[3], unit) if match else None
        # In a YAML list "1,025 MHz" falls into two numbers, and the second starts with 0.
        if match and exponent is None and match[3].lower() == "db" and unit in ("", "ratio"):
            raise RydbergError(f"takes a plain ratio, and not dB as in {reprlib.repr(value)}")
        if not match or exponent is None or re.match(r"0\d", match[2]):
            example = {"Hz": "126 kHz", "S/s": "1 MHz", "ratio": "20 ppm"}.get(unit, f"1.5 {unit}")
            raise RydbergError(
                f"cannot read {reprlib.repr(value)} as a finite number; write it like "
                f"'{example.strip()}', with a decimal point and no thousands separator"
            )
        # Decimal, so that -9.99 MHz is exactly -9990000.
        number = float(Decimal(match[1] + match[2].replace("_", "")).scaleb(exponent))
    elif isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
    else:
        raise RydbergError(f"needs a number, not {reprlib.repr(value)}")
    if not math.isfinite(number):
        raise RydbergError(f"must be a finite number, not {value}")
    return number


def parse_any_unit(text: str) -> float:
    """Read a number in the base unit of whichever unit it is written in."""
    for unit in _SPELLINGS:
        with contextlib.suppress(RydbergError):
            return parse_number(text, unit)
    return parse_number(text)


def significant(value: float, digits: int) -> float:
    """Round to so many significant digits."""
    return float(f"{value:.{digits}g}")


def hertz(frequency: float, digits: int = 9) -> str:
    """Write a frequency with an SI prefix."""
    for scale, prefix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if abs(frequency) >= scale:
            return f"{frequency / scale:.{digits}g} {prefix}Hz"
    return f"{frequency:.6g} Hz"


def decibels(ratio: float) -> float:
    """Convert a power ratio to dB. 0 gives minus infinity."""
    return 10 * math.log10(ratio) if ratio > 0 else -math.inf
