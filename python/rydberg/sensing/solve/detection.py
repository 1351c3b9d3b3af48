# SPDX-License-Identifier: GPL-3.0-or-later
"""One emitter, as sensing reports it."""

from dataclasses import dataclass

from ...common.arrays import Z95

# A tone is ambiguous unless its frequency has this probability.
SURE = 0.999
POOR_FIT = 0.1
# The causes for which nothing but a tone's IF is known
CROWDED, NO_FIT, DISAGREE = UNPLACEABLE = (
    "its records are too crowded",
    "its signature fits no model",
    "the records disagree",
)


@dataclass(frozen=True)
class Detection:
    """An emitter. If it is ambiguous, `frequency` is only the likeliest of its `candidates`."""

    frequency: float
    frequency_uncertainty: float
    """For an ambiguous tone, 1.96 times this reaches every candidate."""
    amplitude: float
    """In units of the LO's."""
    amplitude_uncertainty: float
    ambiguous: bool
    candidates: tuple[float, ...]
    records: tuple[int, ...]
    """The records that show it, counted from 0."""
    width: float = 0.0
    """The band that a modulated emitter takes. 0 for a steady tone."""
    on_comb_line: bool = False
    ifs: tuple[float, ...] = ()
    """Its lowest IF in each of `records`, in the recorder's clock."""
    if_uncertainty: float = 0.0
    """That of the first of `ifs`, and so of each candidate by itself."""
    cause: str = ""
    """Why it is ambiguous."""

    def _frequency_interval(self) -> list[float]:
        reach = Z95 * (self.if_uncertainty if self.candidates[1:] else self.frequency_uncertainty)
        return [max(min(self.candidates) - reach, 0.0), max(self.candidates) + reach]
