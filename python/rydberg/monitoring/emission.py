# SPDX-License-Identifier: GPL-3.0-or-later
"""One time that an emitter is on, as the monitor reports it."""

from dataclasses import asdict, dataclass, fields
from typing import Any

# A message of the monitor's port `events`
Event = dict[str, Any]


@dataclass(frozen=True)
class Emission:
    """One time that an emitter is on. Times are in s from the stream's start.

    Attributes:
        id: Counts the emissions of a run from 1, in the order in which they were first reported.
        frequency: The radio frequency in Hz. If it is ambiguous, only the likeliest rough one.
        frequency_uncertainty: Its standard deviation in Hz, given its side of the centre.
        width: Its rough bandwidth in Hz, or 0 for a tone.
        amplitude: The rms of its envelope while it is on, in the units of `Detection.amplitude`.
        peak_amplitude: The highest such rms within one step.
        start: When it came on, or when the stream began.
        stop: When it went off, or when the stream ended. None while it is on.
        ambiguous: Whether its comb line, or its side of the centre, is not sure.
        mirror: If its side is not sure, its frequency on the other. Else None.

    Example:
        >>> burst = rydberg.Emission(1, 4.6e9, 5e6, 0, 0.01, 0.01, 0.2, 0.205, True, 4.4e9)
        >>> rydberg.Emission.from_dict({"event": "off", **burst.to_dict()}) == burst
        True
    """

    id: int
    frequency: float
    frequency_uncertainty: float
    width: float
    amplitude: float
    peak_amplitude: float
    start: float
    stop: float | None
    ambiguous: bool
    mirror: float | None = None

    def to_dict(self) -> dict[str, Any]:
        """Return the attributes as plain data."""
        return asdict(self)

    @classmethod
    def from_dict(cls, facts: dict[str, Any]) -> "Emission":
        """Return the emission in such data, or in an event of the monitor."""
        return cls(**{field.name: facts[field.name] for field in fields(cls)})
