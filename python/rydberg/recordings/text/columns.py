# SPDX-License-Identifier: GPL-3.0-or-later
"""Which columns of a text table are axes and which are channels, and at what rate."""

import functools
import itertools
import re
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ...common.errors import RydbergError, warn
from .. import labels
from ..contents import MAX_CHANNELS, Channel, slices
from ..labels import Label
from ..time_axis import AXIS_SAMPLES, rate_of, rate_of_interval
from .body import Body
from .header import Header
from .layout import Layout

_START, _STOP, _CENTER = (
    re.compile(f"{e}(freq|frequency)?") for e in ("start", "stop", "cent(er|re)")
)
_SPAN = re.compile("span")
# SCPI instruments write 9.9e37 and 9.91e37 for what they could not measure.
_OVERRANGE = 9e37

# The thresholds below are empirical. They trade taking a signal for an axis against missing an axis
# that is rounded or has gaps.
# A column of sample numbers steps by 1 in this fraction of the rows.
_COUNTING_STEPS = 0.9
# An axis falls in few steps and, however coarsely it is rounded, rises in some.
_STEPS_NOT_FALLING, _STEPS_RISING = 0.95, 0.05
# An even axis has this fraction of its steps within this fraction of their median.
_EVEN_STEPS, _STEP_TOLERANCE = 0.9, 0.01
# With no units, an axis that ends above the one and values below the other are Hz and dBm.
_LIKELY_HZ, _LIKELY_DBM = 1000, -10


@dataclass(frozen=True, eq=False)
class _Column:
    place: int
    label: Label
    values: NDArray[np.float64]
    axis: "_Column | None" = None

    def is_named(self, kind: re.Pattern[str]) -> bool:
        return self.label.is_word and self.label.means(kind)

    def is_index(self) -> bool:
        if self.label.unit or self.is_named(labels.FREQUENCY) or len(self.values) < 2:
            return False
        steps = np.diff(self.values[:AXIS_SAMPLES])
        counts = self.values[0] % 1 == 0 and np.mean(steps == 1) > _COUNTING_STEPS
        return bool(counts or (self.label.means(labels.INDEX) and self.values[1] > self.values[0]))

    def rises(self) -> bool:
        """Tell whether a column that has no unit looks like an axis."""
        steps = np.diff(self.values[:AXIS_SAMPLES])
        if len(steps) < 2:
            return False
        if np.mean(steps >= 0) < _STEPS_NOT_FALLING or np.mean(steps > 0) < _STEPS_RISING:
            return False
        # A column whose name is a word may be a signal that rises, but hardly in even steps.
        usual = np.median(steps)
        even = np.mean(np.abs(steps - usual) < _STEP_TOLERANCE * usual) > _EVEN_STEPS
        return bool(even or not self.label.is_word)

    def follows(self, axis: "_Column") -> bool:
        """Tell whether this is the next channel's own axis."""
        if self.label.unit and self.label.unit != axis.label.unit:
            return False
        same_name = bool(self.label.name) and self.label.name == axis.label.name
        return (
            same_name
            or self.is_named(labels.TIME)
            or np.array_equal(self.values[:99], axis.values[:99])
        )


class Table:
    """A table's channels, each with the axis that stands last before it."""

    def __init__(self, name: str, layout: Layout, header: Header, body: Body) -> None:
        self._name, self._header, self._body = name, header, body
        pairs = zip(layout.columns, body.values.T, strict=False)
        columns = [_Column(place, header.label(place), values) for place, values in pairs]
        axis, self._index = None, None
        if layout.clock is not None:  # times of day wrap at midnight
            axis = _Column(
                layout.clock, Label("", "s"), np.unwrap(body.values[:, -1], period=86_400)
            )
        self._is_bare = len(columns) == 1 and not axis
        may_rise = len(columns) > 1 and not axis
        if len(columns) > 1 and columns[0].is_index():
            self._index = first = columns.pop(0)
            axis = axis or (self._as_axis(first) if first.is_named(labels.TIME) else None)
            may_rise = len(columns) > 1 and not axis and not self._stated_rate(first.place)
        found: list[_Column] = []
        for column in columns:
            if len(layout.columns) > 1 and self._is_axis(
                column, axis, found, may_rise and not found
            ):
                axis = self._as_axis(column)
            else:
                label = header.with_unit(column.label, column.place, False)
                found.append(replace(column, label=label, axis=axis))
        if not found:
            raise RydbergError("has times or frequencies, but no column of values")
        self._columns = [replace(column, axis=column.axis or axis) for column in found]

    def _as_axis(self, column: _Column) -> _Column:
        return replace(column, label=self._header.with_unit(column.label, column.place, True))

    @staticmethod
    def _is_axis(
        column: _Column, axis: _Column | None, before: list[_Column], may_rise: bool
    ) -> bool:
        unit = column.label.unit
        if unit == "s" or (axis and column.follows(axis)):
            return True
        if axis:
            return False
        if unit == "Hz":
            return not before or "dB" in before[0].label.unit
        named = column.is_named(labels.TIME) or (not before and column.is_named(labels.FREQUENCY))
        return named or (may_rise and not unit and column.rises())

    def _stated_rate(self, place: int) -> float | None:
        interval = self._header.number(labels.INTERVAL, place)
        return self._header.number(labels.RATE, place) or (interval and rate_of_interval(interval))

    def _frequencies(self, column: _Column) -> NDArray[np.float64] | None:
        """Return a column's axis in Hz, if it is a spectrum."""
        axis, number, in_db = column.axis, self._header.number, "dB" in column.label.unit
        if axis is None:
            center, half = number(_CENTER) or 0, (number(_SPAN) or 0) / 2
            start, stop = (
                (number(_START) or 0, number(_STOP))
                if number(_STOP)
                else (center - half, center + half)
            )
            return np.linspace(start, stop, len(column.values)) if stop and in_db else None
        if axis.label.unit or (axis.is_named(labels.TIME) and axis.label.name[0] not in "xX"):
            return axis.values * axis.label.factor if axis.label.unit == "Hz" else None
        if axis.label.means(labels.FREQUENCY) or in_db:
            return axis.values
        if (
            axis.values[-1] > _LIKELY_HZ
            and np.nanmedian(column.values) < _LIKELY_DBM
            and not self._stated_rate(column.place)
        ):
            warn(f"{self._name} names no units; it is taken for a spectrum, in Hz and dBm")
            return axis.values
        return None

    def _rate(self, axis: _Column | None, stated: float | None) -> tuple[float | None, str | None]:
        place = self._body.place
        if self._index and (not axis or axis.place == self._index.place):
            for jump in np.flatnonzero(np.diff(self._index.values) != 1)[:1]:
                return None, f"its samples' numbers jump at {place(int(jump) + 1)}"
        if axis is None:
            interval = self._header.text(labels.INTERVAL)
            # An interval of few digits whose rate is no whole number has probably been rounded.
            if stated and re.fullmatch(r"0[.,]0000?\d{2,3}|0[.,]00000\d", interval) and stated % 1:
                warn(
                    f"{self._name}: its interval of {interval} s may be rounded; if so, give "
                    "--sample-rate"
                )
            return stated, None
        if axis.label.unit not in ("s", ""):
            return None, f"its time is in '{axis.label.unit}', a unit not known here"
        return rate_of(axis.values, axis.label, stated, place, self._name)

    def _sections(self, frequencies: NDArray[np.float64] | None) -> list[slice]:
        """Return the traces of a spectrum, or all rows of a record."""
        body, count = self._body, len(self._body.values)
        if frequencies is not None:
            restarts = (np.flatnonzero(frequencies[1:] == frequencies[0]) + 1).tolist()
            if 0 < len(restarts) < min(MAX_CHANNELS, count / 3):
                return [slice(a, b) for a, b in itertools.pairwise([0, *restarts, count])]
        titles = list(filter(None, self._header.titles))
        for row, line, words in body.breaks:
            # A header that repeats before each block of samples is no damage.
            repeats = titles and any(all(title in text for title in titles) for text in words)
            if 0 < row < count and not repeats:
                warn(f"{self._name}: line {line} is not data and is left out: '{words[0][:40]}'")
                break
        if self._is_bare and not body.breaks and (skip := body.first_skip()):
            warn(
                f"{self._name}: the empty or comment line before {body.place(skip)} is taken for "
                "no sample; if one is missing there, write NaN"
            )
        return [slice(0, count)]

    def _place(self, first: int, row: int) -> str:
        return self._body.place(first + row)

    def channels(self) -> list[Channel]:
        """Return the channels, and warn if rows are missing."""
        frequencies = self._frequencies(self._columns[0])
        sections, rates = self._sections(frequencies), functools.cache(self._rate)
        made: list[Channel] = []
        for rows, column in itertools.product(sections, self._columns):
            label, values = column.label, column.values[rows]
            if not -_OVERRANGE < values.min() <= values.max() < _OVERRANGE:
                values = np.where(np.abs(values) < _OVERRANGE, values, np.nan)
            own = None if frequencies is None else self._frequencies(column)
            rate, uneven = (
                (None, None)
                if own is not None
                else rates(column.axis, self._stated_rate(column.place))
            )
            name = label.name if len(sections) == 1 else ""
            made.append(
                Channel(
                    name or f"{'channel' if own is None else 'trace'} {len(made) + 1}",
                    len(values),
                    slices(values if label.factor == 1 else values * label.factor),
                    label.unit,
                    rate,
                    uneven,
                    None if own is None else own[rows],
                    functools.partial(self._place, rows.start),
                )
            )
        declared, count = self._header.number(labels.COUNT), made[0].samples
        if declared and declared % 1 == 0 and count < declared:
            warn(
                f"{self._name} is truncated: its header promises {declared:.0f} rows, and it ends "
                f"after {count}, at {made[0].place(count - 1)}; export it again if you need all"
            )
        return made
