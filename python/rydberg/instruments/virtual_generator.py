# SPDX-License-Identifier: GPL-3.0-or-later
"""An analogue signal generator in software: its settings, their limits, and its two dialects.

The headers are written out as the makers' manuals have them, apart from those that the driver
sends, so that each is a check on the other. Frequencies are in Hz.
"""

import functools
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from . import scpi
from .scpi import Command, ScpiError

_LOWEST_CENTER, _HIGHEST_CENTER = 100e3, 40e9
_LOWEST_RATE, _HIGHEST_RATE = 0.1, 10e6
_LOWEST_LEVEL, _HIGHEST_LEVEL = -130.0, 20.0  # dBm
# Below this centre the oscillator is divided down, and the deviation's limit is halved with it.
_TOP_BAND = 3e9
_SWITCHES = ("fm", "modulation", "output")


@dataclass(frozen=True)
class State:
    """The settings. The defaults are those after *RST, but for the dialect's internal source."""

    source: str
    center: float = 1e9
    mode: str = "CW"
    level: float = -30.0
    output: bool = False
    modulation: bool = True
    fm: bool = False
    deviation: float = 1e3
    rate: float = 1e3
    shape: str = "SINE"
    slope: str = "POS"


@dataclass(frozen=True)
class Model:
    """What differs between the makers."""

    identity: str
    headers: Mapping[str, str]
    choices: Mapping[str, tuple[str, ...]]
    """The first source is the internal one."""
    rate_resolution: float
    number_format: str
    no_error: str
    clamps: bool
    """Whether a value out of range is brought to the limit. If not, the old one stays."""


_COMMON = {
    "center": "[:SOURce[1]]:FREQuency[:CW]",
    "mode": "[:SOURce[1]]:FREQuency:MODE",
    "level": "[:SOURce[1]]:POWer[:LEVel][:IMMediate][:AMPLitude]",
    "output": ":OUTPut[1][:STATe]",
    "fm": "[:SOURce[1]]:FM[1]:STATe",
    "deviation": "[:SOURce[1]]:FM[1][:DEViation]",
    "source": "[:SOURce[1]]:FM[1]:SOURce",
}
MODELS = {
    "rs": Model(
        "Rohde&Schwarz,SMA100B (virtual),0,gr-rydberg",
        _COMMON
        | {"rate": "[:SOURce[1]]:LFOutput[1]:FREQuency", "shape": "[:SOURce[1]]:LFOutput[1]:SHAPe"},
        {
            "mode": ("CW", "FIXed", "SWEep", "LIST"),
            "source": ("LF1", "INTernal", "EXT1", "EXTernal"),
            "shape": ("SINE", "SQUare", "TRIangle"),
        },
        0.01,
        ".15g",
        '0,"No error"',
        clamps=False,
    ),
    "keysight": Model(
        "Keysight Technologies, E8257D (virtual), 0, gr-rydberg",
        _COMMON
        | {
            "rate": "[:SOURce]:FM[1]:INTernal[1]:FREQuency",
            "shape": "[:SOURce]:FM[1]:INTernal[1]:FUNCtion:SHAPe",
            "slope": "[:SOURce]:FM[1]:INTernal[1]:FUNCtion:RAMP",
            "modulation": ":OUTPut:MODulation[:STATe]",
        },
        {
            "mode": ("CW", "FIXed", "SWEep", "LIST"),
            "source": ("INTernal[1]", "EXT[1]"),
            "shape": ("SINE", "SQUare", "TRIangle", "RAMP"),
            "slope": ("POSitive", "NEGative"),
        },
        0.5,
        "+.13E",
        '+0,"No error"',
        clamps=True,
    ),
}


class VirtualGenerator:
    """Runs SCPI messages. `follow` is told each state and its time; `moves` counts centres set."""

    def __init__(
        self,
        model: Model,
        max_deviation: float,
        switching_time: float,
        follow: Callable[[float, State], None] = lambda *_: None,
    ) -> None:
        self._model, self._follow = model, follow
        self._max_deviation, self._switching_time = max_deviation, switching_time
        self.state = self._preset = State(source=scpi.short_form(model.choices["source"][0]))
        self.moves = 0
        commands = [
            Command(h, functools.partial(self._get, name), functools.partial(self._set, name))
            for name, h in model.headers.items()
        ]
        commands += [Command("*IDN", lambda: model.identity), Command("*RST", event=self._reset)]
        self.interpreter = scpi.Interpreter(commands, model.no_error)

    def _change(self, **settings: Any) -> None:
        self.state = replace(self.state, **settings)

    def run(self, message: str) -> str | None:
        """Run a message, and return its answer if it has one."""
        answer = self.interpreter.run(message)
        self._follow(time.monotonic(), self.state)
        return answer

    def _reset(self) -> None:
        self._change(**vars(self._preset))

    def _get(self, name: str) -> str:
        value = getattr(self.state, name)
        if name in _SWITCHES:
            return str(int(value))
        return value if isinstance(value, str) else format(value, self._model.number_format)

    def _deviation_limit(self, center: float) -> float:
        return self._max_deviation / (1 if center >= _TOP_BAND else 2)

    def _number(self, name: str, text: str) -> float:
        low, high, resolution = {
            "center": (_LOWEST_CENTER, _HIGHEST_CENTER, 0.01),
            "rate": (_LOWEST_RATE, _HIGHEST_RATE, self._model.rate_resolution),
            "deviation": (0, self._deviation_limit(self.state.center), 0.01),
            "level": (_LOWEST_LEVEL, _HIGHEST_LEVEL, 0.01),
        }[name]
        value = scpi.number(text, low, high, scpi.DBM if name == "level" else scpi.HERTZ)
        if not low <= value <= high:
            if not self._model.clamps:
                raise ScpiError(-222, text)
            limit = "upper" if value > high else "lower"
            self.interpreter.report(ScpiError(-222, f"value clipped to {limit} limit"))
        return max(round(round(min(max(value, low), high) / resolution) * resolution, 2), low)

    def _move(self, center: float) -> None:
        self.moves += 1
        start = time.monotonic()
        self._follow(start, replace(self.state, output=False))  # it is blanked meanwhile
        if self.state.deviation > (limit := self._deviation_limit(center)):
            self._change(deviation=limit)
            self.interpreter.report(ScpiError(-221, "FM deviation lowered to this band's limit"))
        self._change(center=center)
        # A busy computer may oversleep, which must delay only the answer.
        self._follow(start + self._switching_time, self.state)
        time.sleep(self._switching_time)

    def _set(self, name: str, text: str) -> None:
        if name in _SWITCHES:
            self._change(**{name: scpi.switch(text)})
        elif name in self._model.choices:
            self._change(**{name: scpi.word(text, self._model.choices[name])})
        elif name != "center":
            self._change(**{name: self._number(name, text)})
        else:
            self._move(self._number(name, text))

    def halve_deviation(self) -> None:
        """Clamp the deviation to half of what it is, with no word in the error queue."""
        self._max_deviation = self.state.deviation / 2
        self._change(deviation=self._max_deviation)
        self._follow(time.monotonic(), self.state)
