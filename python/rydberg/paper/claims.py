# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's numerical claims, beside what a run gives."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class Claim:
    """A figure that the paper states, and ours, which is NaN where the run shows nothing.

    The tolerances are our choice. A claim that differs is a result like any other.

    `paper` is None where the paper shows a match and gives no figure. `ours` is then the mismatch.
    """

    id: str
    text: str
    paper: float | None
    ours: float
    unit: str = ""
    tolerance: float = 0
    relation: Literal["equal", "at least", "at most"] = "equal"
    note: str = ""
    conditions: Mapping[str, float] = field(default_factory=dict)
    """What the run gives under other conditions, by their description."""

    @property
    def _target(self) -> float:
        return self.paper or 0

    def is_met_by(self, value: float) -> bool:
        """Tell whether a value agrees with the paper's."""
        low = -math.inf if self.relation == "at most" else self._target - self.tolerance
        high = math.inf if self.relation == "at least" else self._target + self.tolerance
        return bool(low <= value <= high)

    @property
    def agrees(self) -> bool:
        """Whether our value agrees with the paper's."""
        return self.is_met_by(self.ours)

    def written(self, value: float | None) -> str:
        """Write a value with its unit."""
        if value is None:
            return "a match"
        return (
            f"{round(value, 2) + 0:g} {self.unit}".strip() if math.isfinite(value) else "not seen"
        )

    @property
    def criterion(self) -> str:
        """What counts as agreeing."""
        if self.relation == "equal":
            return f"within {self.written(self.tolerance)}" if self.tolerance else "equal"
        sign = -1 if self.relation == "at least" else 1
        return f"{self.relation} {self.written(self._target + sign * self.tolerance)}"
