# SPDX-License-Identifier: GPL-3.0-or-later
"""The SCPI commands that set an FMLO, as each maker spells them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from ..common.errors import RydbergError, warn
from ..setups.schema import Fmlo

Value = float | bool | str
Settings = dict[str, Value]

# Each setting, in the order in which it is sent, and what a message calls it
NAMES = {
    "mode": "frequency mode",
    "source": "FM source",
    "shape": "FM shape",
    "slope": "ramp's slope",
    "rate": "FM rate",
    "center": "centre frequency",
    "deviation": "FM deviation",
    "fm": "FM state",
    "modulation": "modulation switch",
    "output": "RF output",
}
FREQUENCIES = ("rate", "center", "deviation")
SWITCHES = ("fm", "modulation", "output")
# A model that lacks one of these settings can do nothing but this.
IMPLIED: Settings = {"mode": "CW", "shape": "SINE", "slope": "POS", "modulation": True}
IMPLIED |= {"fm": False, "deviation": 0.0}
# The words that a generator may answer with, where it was sent another
_SYNONYMS = {
    "CW": "FIX(ED)?",
    "INT": "(INT(ERNAL)?|FUNC(TION)?)1?",
    "LF1": "INT(ERNAL)?",
    "POS": "POSITIVE",
    "SAWT": "SAWTOOTH",
    "TRI": "TRIANGLE",
}


def is_word(answer: str, word: str) -> bool:
    """Tell whether an answer means the word that was sent."""
    return bool(re.fullmatch(f"{word}|{_SYNONYMS.get(word, word)}", answer, re.IGNORECASE))


@dataclass(frozen=True)
class Dialect:
    """One maker's commands. None of them is for a level."""

    name: str
    makers: str
    """Matches the first field of the answer to *IDN?."""
    headers: Mapping[str, tuple[str, ...]]
    """Each setting's header, and then any that other models have in its place."""
    internal_source: str
    shapes: Mapping[str, str]
    """The word for each fmlo.sweep."""
    doubts: Mapping[str, str] = field(default_factory=dict)
    """Why a sweep may not be made as it was sent, although it reads back so."""

    def settings(self, fmlo: Fmlo) -> Settings:
        """Return what makes an FMLO. A single tone leaves the modulator's settings alone."""
        wanted: Settings = {"mode": "CW", "center": fmlo.center, "fm": bool(fmlo.deviation)}
        if fmlo.deviation:
            if fmlo.sweep not in self.shapes:
                raise RydbergError(f"no {self.name} command is known for a {fmlo.sweep} sweep")
            if doubt := self.doubts.get(fmlo.sweep):
                warn(f"check the {fmlo.sweep} sweep on the generator: {doubt}")
            wanted |= {"source": self.internal_source, "shape": self.shapes[fmlo.sweep]}
            wanted |= {"rate": fmlo.rate, "deviation": fmlo.deviation, "modulation": True}
            wanted |= {"slope": "POS"} if fmlo.sweep == "ramp" else {}
        return {name: value for name, value in wanted.items() if name in self.headers}


_DIALECTS = (
    Dialect(
        "R&S",
        r"rohde\s*(&|and)\s*schwarz|r&s",
        {
            "mode": (":SOUR:FREQ:MODE",),
            "source": (":SOUR:FM1:SOUR",),
            "shape": (":SOUR:LFO1:SHAP",),
            "rate": (":SOUR:LFO1:FREQ",),
            "center": (":SOUR:FREQ",),
            "deviation": (":SOUR:FM1:DEV",),
            "fm": (":SOUR:FM1:STAT",),
            "output": (":OUTP",),
        },
        "LF1",
        {"sine": "SINE", "triangle": "TRI", "ramp": "SAWT"},
        {"triangle": "an SMA100B has a period and a rise time for it, which are not sent"},
    ),
    Dialect(
        "Keysight",
        r"keysight|agilent|hewlett",
        {
            "mode": (":FREQ:MODE",),
            "source": (":FM:SOUR",),
            "shape": (":FM:INT:FUNC:SHAP",),
            "slope": (":FM:INT:FUNC:RAMP",),
            "rate": (":FM:INT:FREQ", ":FM:INT:FUNC:FREQ"),
            "center": (":FREQ",),
            "deviation": (":FM:DEV",),
            "fm": (":FM:STAT",),
            "modulation": (":OUTP:MOD",),
            "output": (":OUTP",),
        },
        "INT",
        {"sine": "SINE", "triangle": "TRI", "ramp": "RAMP"},
    ),
)


def dialect_of(identity: str) -> Dialect:
    """Choose by the answer to *IDN?."""
    for dialect in _DIALECTS:
        if re.search(dialect.makers, identity.partition(",")[0], re.IGNORECASE):
            return dialect
    raise RydbergError(
        f"the generator calls itself {identity[:100]!r}, and only the R&S and Keysight dialects "
        "are known; set it by hand, and leave out --generator"
    )
