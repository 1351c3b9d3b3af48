# SPDX-License-Identifier: GPL-3.0-or-later
"""A signal generator whose settings are read back, and can be put back."""

import contextlib
import math
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from ..common.errors import RydbergError, warn
from ..common.units import hertz
from ..setups.schema import Fmlo, Step
from .connection import Connection, InstrumentError, LostError, NoAnswerError, is_error
from .dialects import (
    FREQUENCIES,
    IMPLIED,
    NAMES,
    SWITCHES,
    Settings,
    Value,
    dialect_of,
    is_word,
)

# A frequency that reads back within this many Hz has only been rounded, and so has a deviation
# within this share.
_RESOLUTION, _DEVIATION_RESOLUTION = 1.0, 1e-3
# SCPI's command errors, one of which an unknown header gives
_COMMAND_ERRORS = tuple(f"-1{n:02}" for n in range(100))
_MOST_ERRORS_SHOWN = 3
# How often the settings are tried to be put back. The last try is in a new session.
_RESTORE_TRIES = 3


class _UnknownHeaderError(InstrumentError):
    pass


def _word(value: Value) -> str:
    if isinstance(value, bool):
        return "ON" if value else "OFF"
    return value if isinstance(value, str) else f"{value:.15g}"


def _text(value: Value) -> str:
    return _word(value) if isinstance(value, bool | str) else hertz(value, 13)


def _settings_text(settings: Settings) -> str:
    return ", ".join(f"{NAMES[name]} {_text(settings[name])}" for name in NAMES if name in settings)


def _listed(errors: Sequence[str]) -> str:
    more = len(errors) - _MOST_ERRORS_SHOWN
    return " and ".join([*errors[:_MOST_ERRORS_SHOWN], *[f"{more} more"] * (more > 0)])


def _parsed(name: str, answer: str) -> Value:
    word = answer.strip().strip('"').upper()
    if name in SWITCHES and word in ("ON", "OFF"):
        return word == "ON"
    if name in FREQUENCIES or name in SWITCHES:
        with contextlib.suppress(ValueError):
            if math.isfinite(number := float(word)):
                return number if name in FREQUENCIES else bool(number)
    elif word.isalnum():
        return word
    raise InstrumentError(f"gave {answer[:100]!r} as its {NAMES[name]}")


def _agrees(name: str, held: Value, wanted: Value) -> bool:
    if isinstance(held, str) or isinstance(wanted, str):
        return is_word(str(held), str(wanted))
    if name in SWITCHES:
        return held == wanted
    share = _DEVIATION_RESOLUTION if name == "deviation" else 0
    return abs(held - wanted) <= max(_RESOLUTION, share * wanted)


def _check(wanted: Settings, held: Settings, errors: Sequence[str]) -> None:
    """Raise unless every setting reads back as it was sent, with no error."""
    said = f" ({_listed(errors)})" if errors else ""
    for name, value in wanted.items():
        if not _agrees(name, held[name], value):
            raise InstrumentError(
                f"was sent {_text(value)} as its {NAMES[name]}, and holds {_text(held[name])}{said}"
            )
    if errors:
        raise InstrumentError(f"reports {_listed(errors)}, with {_settings_text(wanted)}")


class Generator:
    """The generator at a VISA resource. One thread at a time may use it.

    `timeout` is how long it may take over an answer, in s. `between` is called between the
    messages of `set`, where it is safe to raise.
    """

    def __init__(
        self, resource: str, timeout: float, between: Callable[[], None] = lambda: None
    ) -> None:
        self._between, self.name = between, f"the generator at {resource}"
        self._headers: dict[str, str | None] = {}
        self._held: Settings = {}
        self._wanted: Settings = {}
        self._before: Settings = {}
        self._is_changed = False
        self._connection = Connection(resource, timeout)
        try:
            with self._named():
                self._connection.open()
                self.identity = self._connection.identity
                self._dialect = dialect_of(self.identity)
                if old := self._connection.errors():
                    warn(f"{self.name} had errors from before this run: {_listed(old)}")
        except BaseException:
            self.close()
            raise

    @contextlib.contextmanager
    def _named(self) -> Iterator[None]:
        try:
            yield
        except InstrumentError as error:
            raise RydbergError(f"{self.name} {error}") from None

    def _ask(self, message: str) -> str:
        """A message that is not understood gets no answer, and only the error queue says so."""
        try:
            return self._connection.ask(message)
        except NoAnswerError:
            with contextlib.suppress(NoAnswerError):
                errors = self._connection.errors()
                if causes := [error for error in errors if error.startswith(_COMMAND_ERRORS)]:
                    raise _UnknownHeaderError(
                        f"does not know '{message}' ({_listed(causes)})"
                    ) from None
            raise

    def _read(self, name: str) -> Value:
        """The first time, this finds the header that the model has."""
        if name in self._headers:
            header = self._headers[name]
            return _parsed(name, self._ask(f"{header}?")) if header else IMPLIED[name]
        for header in self._dialect.headers[name]:
            try:
                value = _parsed(name, self._ask(f"{header}?"))
            except _UnknownHeaderError as error:
                refusal = error
            else:
                self._headers[name] = header
                return value
        if name not in IMPLIED:
            raise InstrumentError(f"{refusal}, so its {NAMES[name]} cannot be set")
        self._headers[name] = None
        return IMPLIED[name]

    def _read_all(self, names: Iterable[str]) -> None:
        for name in names:
            self._held[name] = self._read(name)
            self._before.setdefault(name, self._held[name])

    def _send(self, name: str, value: Value) -> list[str]:
        """Send a setting, wait until it has taken effect, read it back, and return the errors."""
        if not self._headers[name]:
            raise InstrumentError(f"has no {NAMES[name]} to set to {_text(value)}")
        self._is_changed = True
        self._ask(f"{self._headers[name]} {_word(value)};*OPC?")
        self._read_all([name])
        return self._connection.errors()

    def _to_send(self, wanted: Settings) -> Iterator[str]:
        """Yield the settings that differ. Switches go off first, or on last.

        The deviation's limit depends on the centre, so the lower deviation must hold while that
        moves.
        """
        names = list(NAMES)
        if float(wanted.get("deviation", math.inf)) < float(self._held["deviation"]):
            names.insert(names.index("center"), names.pop(names.index("deviation")))
        off = [name for name in reversed(names) if wanted.get(name) is False]
        for name in [*off, *(name for name in names if name in wanted and name not in off)]:
            held, value = self._held[name], wanted[name]
            if not (is_word(str(held), value) if isinstance(value, str) else held == value):
                yield name

    def set(self, fmlo: Fmlo, turn_on: bool = False) -> Fmlo:
        """Make an FMLO at its own centre and rate, and return it as that is rounded."""
        wanted = self._dialect.settings(fmlo) | ({"output": True} if turn_on else {})
        with self._named():
            # Even a deviation that is not sent may be cut to the limit at another centre.
            self._read_all({**wanted, "deviation": None})
            for name in self._to_send(wanted):
                self._between()
                errors = self._send(name, wanted[name])
                _check({name: wanted[name]}, self._held, errors)
        self._wanted = wanted
        self.verify()  # since a later setting may have moved an earlier one
        held: dict[str, Any] = {name: self._held[name] for name in FREQUENCIES if name in wanted}
        return replace(fmlo, **held)

    def verify(self) -> None:
        """Raise unless it holds all that `set` last sent, with no error."""
        with self._named():
            self._read_all(self._wanted)
            _check(self._wanted, self._held, self._connection.errors())

    def is_on(self) -> bool:
        """Tell whether the RF output is on."""
        with self._named():
            return bool(self._read("output"))

    def step(self, step: Step) -> tuple[Step, float]:
        """Move an FMLO that `set` has made. Return the step as rounded, and the s to confirm it.

        The rate goes first: the monitor tells a step by it, and then waits out the centre's move.
        """
        wanted: Settings = {"rate": step.rate, "center": step.center}
        change = ";".join(f"{self._headers[name]} {_word(value)}" for name, value in wanted.items())
        wanted["deviation"] = self._held["deviation"]
        queries = "".join(f"{self._headers[name]}?;" for name in wanted)
        with self._named():
            self._is_changed, start = True, time.monotonic()
            self._connection.ask(f"{change};*OPC?")
            seconds = time.monotonic() - start
            answer = self._connection.ask(f"{queries}:SYST:ERR?")
            *values, entry = answer.split(";", len(wanted))
            if len(values) < len(wanted):
                raise InstrumentError(f"gave {answer[:100]!r} for '{queries}:SYST:ERR?'")
            held = {name: _parsed(name, value) for name, value in zip(wanted, values, strict=True)}
            _check(wanted, held, [entry, *self._connection.errors()] if is_error(entry) else [])
        return Step(center=float(held["center"]), rate=float(held["rate"])), seconds

    def _put_back(self) -> None:
        before = dict(self._before)
        self._connection.errors()
        self._read_all(before)
        # One that is refused must not keep the others from being put back.
        errors = [e for name in self._to_send(before) for e in self._send(name, before[name])]
        self._read_all(before)
        errors += self._connection.errors()
        if not all(_agrees(name, self._held[name], value) for name, value in before.items()):
            _check(before, self._held, errors)

    def restore(self) -> None:
        """Put back every setting. If that fails, the error says what they were."""
        is_lost = False
        for left in reversed(range(_RESTORE_TRIES if self._is_changed else 0)):
            try:
                if is_lost or not left:
                    self._connection.open()
                self._put_back()
                self._is_changed = False
                return
            except InstrumentError as error:
                failure, is_lost = error, isinstance(error, LostError)
        if self._is_changed:
            were = _settings_text({n: v for n, v in self._before.items() if self._headers[n]})
            raise RydbergError(
                f"the settings were not put back, since {self.name} {failure}. They were: {were}"
            )

    def close(self) -> None:
        """End the session, and leave the settings as they are."""
        self._connection.close()
