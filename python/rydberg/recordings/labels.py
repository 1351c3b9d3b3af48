# SPDX-License-Identifier: GPL-3.0-or-later
"""What the names and units that instruments write mean."""

import re
import unicodedata
from dataclasses import dataclass

# The Greek mu, and what the micro sign becomes in the wrong code page.
_MICRO = re.compile("^(?:\u03bc|\u00c2\u03bc|\u00e6|\u00a6\u00cc|\u0192\u00ca|micro)")
_PREFIXES = {"": 1, "p": 1e-12, "n": 1e-9, "u": 1e-6, "m": 1e-3, "k": 1e3, "M": 1e6, "G": 1e9}
_PREFIXES |= {"K": 1e3, "nano": 1e-9, "milli": 1e-3, "kilo": 1e3}
_BASES = {
    "s": "s|secs?|seconds?|sekunden?",
    "Hz": "hz|hertz|(?:sa?|samples?)/s(?:ec)?|sps",
    "V": "v|volts?",
    "A": "a|amps?|amperes?",
    "W": "w|watts?",
}
_LONG_TIMES = {"min": 60, "minutes": 60, "hours": 3600}
_LEVELS = {name.lower(): name for name in ("dBm", "dBV", "dBmV", "dBuV", "dBW", "dB")}

TIME = re.compile(
    r"(relative|elapsed)?(t|x|times?|zeit|temps|tiempo|tempo)(axis|values?|stamps?)?\d?"
)
FREQUENCY = re.compile(r"f|freq|frequen(cy|cies|z|ce)")
INDEX = re.compile(r"i|n|nr|no|idx|index|samples?|points?|sequence|sample(number|index|no)")
RATE = re.compile(r"fs|sr|rate|(sample|sampling|samp|scan)(rate|frequency|freq)|abtastrate")
INTERVAL = re.compile(
    r"dt|ts|(t|x|time|wf|sample|sampling|horizontal)?(interval|increment|inc|step|delta)"
    r"|delta[xt]|(sample|sampling)period"
)
COUNT = re.compile(r"recordlength|memorylength|samples|values|points|numberofpoints|segmentsize")
RESOLUTION = re.compile(r"rbw|res(olution)?(bw|bandwidth)")


def key_of(name: str) -> str:
    """Reduce a name to what the patterns above match."""
    return re.sub(r"[\W_]", "", name.lower())


def base_unit(written: str) -> tuple[str, float] | None:
    """Return the base unit and the factor to it, or None if this is no unit known here."""
    text = unicodedata.normalize("NFKC", written).strip().strip("()[]").strip()
    text = _MICRO.sub("u", text.replace("dB\u03bc", "dBu"))
    if text.lower() in _LEVELS:
        return _LEVELS[text.lower()], 1
    if text.lower() in _LONG_TIMES:
        return "s", _LONG_TIMES[text.lower()]
    for base, spellings in _BASES.items():
        match = re.fullmatch(f"([A-Za-z]*?)(?i:{spellings})", text)
        prefix = match[1] if match else "?"
        prefix = prefix.lower() if len(prefix) > 1 or (base != "Hz" and prefix != "K") else prefix
        if prefix in _PREFIXES:
            # In an instrument's file, mHz is a careless MHz.
            return base, 1e6 if (base, prefix) == ("Hz", "m") else _PREFIXES[prefix]
    return None


@dataclass(frozen=True)
class Label:
    """A column's or an array's name, and the factor that takes its values to `unit`."""

    name: str
    unit: str = ""
    factor: float = 1

    @classmethod
    def read(cls, title: str, unit: str = "") -> "Label":
        """Take the unit from the title, as in "Time (ms)", "t/ms" or "time_ms", or else `unit`."""
        title = title.strip()
        bracketed = re.fullmatch(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]", title)
        match = bracketed or re.fullmatch(r"(.+?)(?:\s*[/_]\s*|\s+in\s+|\s+(?=\w\w))(\w+)", title)
        match = match or re.fullmatch(r"([tT]ime)([MUNmun]s|Sec|S)", title)
        name, written = match.groups() if match else ("", "")
        # The A of "Channel_A" is no ampere.
        if (known := base_unit(written)) and (bracketed or written.upper() != "A"):
            return cls(name or title, *known)
        if bracketed and written and TIME.fullmatch(key_of(name)) and len(name) > 1:
            return cls(name, written)
        if len(title) > 3 and not unit and (known := base_unit(title)):
            return cls(title, *known)
        unit = unit.rpartition(":")[2]  # as in "CH1:V"
        return cls(title, *(base_unit(unit) or (unit.strip().strip("()[]"), 1)))

    @property
    def is_word(self) -> bool:
        """Whether the name has over one letter. An F alone could be a frequency or a force."""
        return len(self.name.rstrip("0123456789")) > 1

    def means(self, pattern: re.Pattern[str]) -> bool:
        """Tell whether the name matches a pattern, such as TIME or RATE."""
        return bool(pattern.fullmatch(key_of(self.name)))
