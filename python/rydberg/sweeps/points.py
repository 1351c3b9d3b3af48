# SPDX-License-Identifier: GPL-3.0-or-later
"""The points of a sweep: their setups, what is known of each, and when that is enough."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import numpy as np

from ..common.errors import RydbergError, blame
from ..common.units import decibels, parse_any_unit
from ..link.budget import budget_of, combined_snr
from ..link.front_end import FrontEnd
from ..link.replica_layout import layout_of
from ..setups.derived import link_of
from ..setups.fields import key_name
from ..setups.files import load_setup, parse_yaml
from ..setups.schema import Setup
from ..simulation.cautions import channel_with_warnings, warn_of_link
from .batch import Tally

Axis = tuple[str, list[Any]]

_MOST_POINTS = 1000  # more is likely a mistake in a step's unit
# Longer batches spend less on starting a flowgraph, and shorter ones less on bits that a point no
# longer needs. A batch has at least two frames, for a variance.
_BATCH_BITS, _MOST_BATCH_FRAMES = 40_000, 64


def read_axis(text: str) -> Axis:
    """Read KEY=A,B,C or KEY=FIRST:LAST:STEP. The values stay text, as in a setup file."""
    name, _, values = text.partition("=")
    found = parse_yaml(f"[{values}]") if values.count(":") != 2 or "{" in values else [values]
    if not name.strip() or not found or None in found:
        raise RydbergError(f"'{text}' must be KEY=A,B,C or KEY=FIRST:LAST:STEP")
    return key_name(name), found


def _value(setup: Setup, name: str) -> Any:
    """Return a key's value as the setup read it. A list of one is that one."""
    value: Any = setup.to_dict()
    for part in name.split("."):
        value = value[part]
    return value[0] if isinstance(value, list) and len(value) == 1 else value


def _expanded(base: Setup, name: str, values: list[Any]) -> list[Any]:
    if not isinstance(values[0], str) or values[0].count(":") != 2:
        return values
    first, last, step = values[0].split(":")
    ends = [_value(load_setup(base, {name: end}), name) for end in (first, last)]
    if not all(isinstance(end, int | float) and not isinstance(end, bool) for end in ends):
        raise RydbergError(f"{name} is no number, so list its values with commas")
    # The step has the key's unit, and need not be a value that the key may take.
    start, stop, size = (Decimal(repr(each)) for each in (*ends, abs(parse_any_unit(step))))
    if not size or abs(stop - start) / size >= _MOST_POINTS:
        raise RydbergError(f"a step of {step} makes over {_MOST_POINTS} points")
    size = size.copy_sign(stop - start)
    return [float(start + k * size) for k in range(int((stop - start) / size) + 1)]


@dataclass
class Point:
    """One setup of a sweep. `batches` has its results so far, out of order or too many."""

    values: dict[str, Any]
    setup: Setup
    wanted_errors: int
    most_bits: int
    batches: dict[int, Tally] = field(default_factory=dict)

    @property
    def batch_frames(self) -> int:
        """A batch's frames on each carrier. The setup alone decides, so a sweep can be extended."""
        link = link_of(self.setup)
        frames = math.ceil(_BATCH_BITS / link.payload_bits / len(link.carriers))
        return min(max(frames, 2), _MOST_BATCH_FRAMES)

    @property
    def most_batches(self) -> int:
        """How many batches hold `most_bits`."""
        link = link_of(self.setup)
        return math.ceil(
            self.most_bits / self.batch_frames / link.payload_bits / len(link.carriers)
        )

    def counted(self) -> tuple[int, Tally]:
        """Return how many of the first batches count, and their sum, however they were run."""
        count, tally = 0, Tally()
        while count in self.batches and self._share(tally) < 1:
            count, tally = count + 1, tally.plus(self.batches[count])
        return count, tally

    def _overdispersion(self, tally: Tally) -> float:
        """Return the overdispersion: the variance of a frame's errors over the binomial one."""
        if not 0 < tally.errors < tally.bits:
            return 1
        independent = tally.errors * (1 - tally.errors / tally.bits)
        return max(tally.scatter / (self.batch_frames - 1) / independent, 1)

    def _share(self, tally: Tally) -> float:
        # Errors that come together, as those of a lost frame do, tell less than their number.
        return max(
            tally.errors / self._overdispersion(tally) / self.wanted_errors,
            tally.bits / self.most_bits,
        )

    @property
    def share_done(self) -> float:
        """From 0 to 1."""
        return min(self._share(self.counted()[1]), 1)

    def result(self) -> dict[str, Any]:
        """Return the counts, the rate with its Clopper-Pearson 95 % interval, and the theory."""
        from scipy import special  # here, because SciPy is slow to import

        link, tally = link_of(self.setup), self.counted()[1]
        errors, bits = (count / self._overdispersion(tally) for count in (tally.errors, tally.bits))
        low = special.betaincinv(errors, bits - errors + 1, 0.025) if errors else 0
        high = special.betaincinv(errors + 1, bits - errors, 0.975) if errors < bits else 1
        by_replica = budget_of(self.setup).replica_snr()
        snr = np.array(
            [combined_snr(each[: link.replicas or None], link.weighting) for each in by_replica]
        )
        return {
            "direct_ebn0_db": round(decibels(float(np.mean([each[0] for each in by_replica]))), 3),
            "combined_ebn0_db": round(decibels(float(snr.mean())), 3),
            "frames": tally.frames,
            "lost_frames": tally.lost_frames,
            "bits": tally.bits,
            "bit_errors": tally.errors,
            "ber": tally.errors / tally.bits,
            "ber_low": float(low),
            "ber_high": float(high),
            "theory": float(np.mean([link.constellation.bit_error_rate(ratio) for ratio in snr])),
            "flagged_frames": tally.flagged_frames,
        }


def sweep_points(
    base: Setup, axes: Sequence[Axis], simulator: str, errors: int, bits: int
) -> list[Point]:
    """Return a point for each combination, with the first axis fastest. A bad one is refused."""
    names = [name for name, _ in axes]
    if len(set(names)) < len(names):
        raise RydbergError("a key is swept twice; list all its values in one --sweep")
    with blame("--sweep"):
        columns = [_expanded(base, *axis) for axis in axes]
    if math.prod(map(len, columns)) > _MOST_POINTS:
        raise RydbergError(f"the sweep has over {_MOST_POINTS} points")
    points = []
    for values in itertools.product(*reversed(columns)):
        changes = dict(zip(names, reversed(values), strict=True))
        with blame("at " + ", ".join(f"{name}={value}" for name, value in changes.items())):
            setup = load_setup(base, changes)
            FrontEnd(layout_of(setup))
            channel_with_warnings(setup, 0, simulator)
            warn_of_link(setup)
        points.append(Point({name: _value(setup, name) for name in names}, setup, errors, bits))
    return points
