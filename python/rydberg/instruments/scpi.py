# SPDX-License-Identifier: GPL-3.0-or-later
"""The instrument's side of SCPI: headers, lists of commands, parameters and the error queue."""

import collections
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

_MESSAGES = {
    -102: "Syntax error",
    -104: "Data type error",
    -108: "Parameter not allowed",
    -109: "Missing parameter",
    -113: "Undefined header",
    -131: "Invalid suffix",
    -221: "Settings conflict",
    -222: "Data out of range",
    -224: "Illegal parameter value",
    -350: "Queue overflow",
    -363: "Input buffer overrun",
}
_QUEUE_LENGTH = 30
# With hertz, SCPI takes M for mega.
HERTZ = {"": 1.0, "HZ": 1.0, "KHZ": 1e3, "MHZ": 1e6, "MAHZ": 1e6, "GHZ": 1e9}
DBM = {"": 1.0, "DBM": 1.0}
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d+)?)\s*([A-Z]*)", re.ASCII)
_COMMAND = re.compile(r"(\*[A-Z]+|:?[A-Z]\w*(?::[A-Z]\w*)*)(\??)(?:\s+(.*))?", re.ASCII | re.S)


class ScpiError(Exception):
    """An entry for the error queue."""

    def __init__(self, number: int, detail: str = "") -> None:
        detail = re.sub(r"[^ !#-~]", "?", detail[:80])
        super().__init__(f'{number},"{_MESSAGES[number]}{";" * bool(detail)}{detail}"')
        self.number = number


def _pattern(spelling: str) -> str:
    """Return the expression for what a manual writes as `[:SOURce]:FM[1]:STATe`."""
    spelling = spelling.replace("*", r"\*").replace("[", "(?:").replace("]", ")?")
    return re.sub("[a-z]+", lambda rest: f"(?:{rest[0].upper()})?", spelling)


def short_form(choice: str) -> str:
    """Return a word as an instrument answers with it: `TRI` for `TRIangle`."""
    return re.sub(r"[a-z]+|\[.*\]", "", choice)


def word(text: str, choices: Sequence[str]) -> str:
    """Return the short form of the choice, such as `TRIangle`, that a parameter names."""
    for choice in choices:
        if re.fullmatch(_pattern(choice), text):
            return short_form(choice)
    raise ScpiError(-224, text)


def number(text: str, low: float, high: float, units: dict[str, float]) -> float:
    """Read a number and its unit. `low` and `high` are what MINimum and MAXimum mean."""
    for name, limit in (("MINimum", low), ("MAXimum", high)):
        if re.fullmatch(_pattern(name), text):
            return limit
    if not (found := _NUMBER.fullmatch(text)):
        raise ScpiError(-104, text)
    if found[2] not in units:
        raise ScpiError(-131, text)
    return float(found[1]) * units[found[2]]


def switch(text: str) -> bool:
    """Read ON, OFF or a number."""
    if text[0].isalpha():
        return word(text, ("ON", "OFF")) == "ON"
    return abs(number(text, 0, 1, {"": 1})) >= 0.5


@dataclass(frozen=True)
class Command:
    """A header as a manual spells it, and what its forms do. One that is None is undefined."""

    header: str
    query: Callable[[], str] | None = None
    set: Callable[[str], None] | None = None
    event: Callable[[], None] | None = None
    """The form with no parameter."""


class Interpreter:
    """Runs messages, and keeps the error queue. `no_error` is what an empty one answers."""

    def __init__(self, commands: Sequence[Command], no_error: str) -> None:
        self._queue: collections.deque[ScpiError] = collections.deque()
        own = [
            Command(":SYSTem:ERRor[:NEXT]", lambda: self._next_error() or no_error),
            Command("*CLS", event=self._queue.clear),
            # Each command is complete before the next begins.
            Command("*OPC", lambda: "1", event=lambda: None),
            Command("*WAI", event=lambda: None),
        ]
        self._commands = [(re.compile(_pattern(c.header)), c) for c in (*commands, *own)]

    def _next_error(self) -> str:
        return str(self._queue.popleft()) if self._queue else ""

    def report(self, error: ScpiError) -> None:
        """Queue an error. A full queue keeps the oldest, and ends in an overflow."""
        if len(self._queue) < _QUEUE_LENGTH:
            self._queue.append(error)
        else:
            self._queue[-1] = ScpiError(-350)

    def _run_one(self, header: str, is_query: bool, parameter: str | None) -> str | None:
        found = (c for pattern, c in self._commands if pattern.fullmatch(header))
        command = next(found, Command(header))
        if not (command.query if is_query else command.set or command.event):
            raise ScpiError(-113, header + "?" * is_query)
        if parameter and command.set and not is_query and "," not in parameter:
            command.set(parameter)
        elif parameter:
            raise ScpiError(-108, parameter)
        elif is_query and command.query:
            return command.query()
        elif command.event:
            command.event()
        else:
            raise ScpiError(-109, header)
        return None

    def run(self, message: str) -> str | None:
        """Run a list of commands, and return the answer if it has a query.

        A header with no colon before it goes on from the last one's path. A command that is not
        understood ends the list, and one that cannot be carried out does not.
        """
        answers, path = [], ""
        for text in filter(None, map(str.strip, message.upper().split(";"))):
            try:
                if not (parts := _COMMAND.fullmatch(text)):
                    raise ScpiError(-102, text)
                header = parts[1] if parts[1][0] in ":*" else f"{path}:{parts[1]}"
                path = path if header[0] == "*" else header.rpartition(":")[0]
                if (answer := self._run_one(header, bool(parts[2]), parts[3])) is not None:
                    answers.append(answer)
            except ScpiError as error:
                self.report(error)
                if error.number > -200:
                    break
        return ";".join(answers) if answers else None
