# SPDX-License-Identifier: GPL-3.0-or-later
"""Dataclass fields that read and check their own values, and sections made of them."""

import dataclasses
import difflib
import math
import reprlib
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

import numpy as np

from ..common.errors import RydbergError, blame
from ..common.units import parse_number

Reader = Callable[[Any], Any]
SectionT = TypeVar("SectionT", bound="Section")
# The field's other words for some keys, which are not spelt like them
_OTHER_NAMES = {
    "phase_noise": ["linewidth"],
    "fading": ["rician_k"],
    "doppler": ["fading_width"],
    "snr": ["ebn0"],
}


class Unstated(float):
    """Stands in for a number that the user left out. It is never written."""


def key(reader: Reader, default: Any = dataclasses.MISSING) -> Any:
    """Declare a key of a section. Without a default it is required."""
    return dataclasses.field(default=default, metadata={"reader": reader})


def number(unit: str = "", low: float = -math.inf, high: float = math.inf) -> Reader:
    """Make a reader of numbers from `low` to `high`."""

    def read(value: Any) -> float:
        parsed = parse_number(value, unit)
        if parsed < low:
            raise RydbergError(f"must be at least {low:g}, not {value}")
        if parsed > high:
            raise RydbergError(f"must be at most {high:g}, not {value}")
        return parsed

    return read


def positive(unit: str = "", high: float = 1e15) -> Reader:
    """Make a reader of numbers above 0."""

    def read(value: Any) -> float:
        if parse_number(value, unit) <= 0:
            raise RydbergError(f"must be above 0, not {value}")
        return float(number(unit, 1e-15, high)(value))

    return read


def whole(low: int, high: int) -> Reader:
    """Make a reader of whole numbers from `low` to `high`."""

    def read(value: Any) -> int:
        parsed = parse_number(value)
        if parsed != int(parsed) or not low <= parsed <= high:
            raise RydbergError(f"must be a whole number from {low} to {high}, not {value}")
        return int(parsed)

    return read


def choice(*options: str) -> Reader:
    """Make a reader of one of a few words."""

    def read(value: Any) -> str:
        if not isinstance(value, str) or value.strip().lower() not in options:
            raise RydbergError(f"must be one of {', '.join(options)}, not {reprlib.repr(value)}")
        return value.strip().lower()

    return read


def flag(value: Any) -> bool:
    """Read true or false."""
    word = str(value).strip().lower()
    if word not in ("true", "false", "yes", "no", "on", "off"):
        raise RydbergError(f"must be true or false, not {reprlib.repr(value)}")
    return word in ("true", "yes", "on")


def listed(item: Reader, most: int = 1024) -> Reader:
    """Make a reader of lists. A single value is a list of one."""

    def read(value: Any) -> tuple[Any, ...]:
        if not isinstance(value, list | tuple | range | np.ndarray):
            return (item(value),)
        if len(value) > most:
            raise RydbergError(f"may hold at most {most} values, not {len(value)}")
        items = []
        for position, entry in enumerate(value, 1):
            with blame(f"item {position}"):
                items.append(item(entry))
        return tuple(items)

    return read


# The quantities that several sections have
read_offset = number("Hz", -1e12, 1e12)
read_level = number(low=0, high=1e6)
read_field = number("V/m", 0, 1e6)
read_drift = number("Hz/s", -1e9, 1e9)


def suggestion(word: str, known: Iterable[str]) -> str:
    """Name the nearest known word, or all of them if none is near."""
    options = list(known)
    near = [name for name in _OTHER_NAMES.get(word, ()) if name in options]
    near = near or difflib.get_close_matches(word, options, n=1)
    return f"did you mean '{near[0]}'?" if near else f"the choices are {', '.join(options)}"


def key_name(written: object) -> str:
    """Return a key as the schema spells it."""
    return str(written).strip().lower()


@dataclasses.dataclass(frozen=True)
class Section:
    """A part of a setup. It is checked once, when it is made, however it is made."""

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if value is not None or field.default is not None:
                with blame(field.name):
                    object.__setattr__(self, field.name, field.metadata["reader"](value))
        self._check()

    def _check(self) -> None:
        """Refuse values that are wrong only together."""

    @classmethod
    def _read(cls: type[SectionT], written: Any) -> SectionT:
        if isinstance(written, cls):
            return written
        fields = {field.name: field for field in dataclasses.fields(cls)}
        if not isinstance(written, Mapping):
            raise RydbergError(
                f"needs 'key: value' pairs ({', '.join(fields)}), not {reprlib.repr(written)}"
            )
        values = {}
        for name, value in written.items():
            if key_name(name) not in fields:
                raise RydbergError(f"unknown key '{name}'; {suggestion(key_name(name), fields)}")
            if value is not None:
                values[key_name(name)] = value
        for name, field in fields.items():
            if field.default is dataclasses.MISSING and name not in values:
                raise RydbergError(f"'{name}' is missing")
        return cls(**values)

    def to_dict(self) -> dict[str, Any]:
        """Return the values, defaults included, as plain data for JSON or YAML."""

        def plain(value: Any) -> Any:
            if isinstance(value, tuple):
                return [plain(item) for item in value]
            return value.to_dict() if isinstance(value, Section) else value

        return {field.name: plain(value) for field, value in stated(self)}


def stated(section: Section) -> list[tuple[dataclasses.Field[Any], Any]]:
    """Return the fields that have a value, each with it."""
    pairs = ((field, getattr(section, field.name)) for field in dataclasses.fields(section))
    return [(field, value) for field, value in pairs if not isinstance(value, Unstated | None)]
