# SPDX-License-Identifier: GPL-3.0-or-later
"""The monitor's RF spectrum and RF waterfall, drawn afresh at the resolution of each zoom."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PyQt5 import QtCore, QtGui

# isort: split
import pyqtgraph as pg  # after PyQt5, so that it takes that Qt

from ..monitoring.band import columns
from ..monitoring.text import frequency_text
from .monitor_history import ROWS, History, Mark

BACKGROUND, TEXT = "#10141a", "#c9d1d9"
SURE, AMBIGUOUS, HOLD, FLOOR, OVERLOAD = "#4fd6ff", "#a0a6ad", "#c9962e", "#5b7a94", "#ff5c57"
# The fewest pixels across a mark, so that a tone shows at any zoom.
_THINNEST = 3
# The narrowest view in Hz, and that below which the labels go down to the hertz.
_NARROWEST, _NARROW = 2e3, 1e6
# The waterfall's pixels index one table: nothing, an overload, and so many levels of grey for the
# ambiguous emissions and of colour for the sure ones. Where two meet, the higher index shows.
_SHADES = 127
_GREYS, _COLOURS = 2, 2 + _SHADES
# The colour scale, from weak to strong. Even its foot stands out from the background.
_SCALE = "#2b3fb5", "#2f7ff0", "#22cfe0", "#58e06a", "#f5e13a", "#ff8a26", "#ff3b30"
_MOST_LABELS = 16
# The least distance between two ticks of frequency.
_TICK_PIXELS = 80


def _colour_table() -> NDArray[np.uint8]:
    greys = np.linspace(70, 235, _SHADES)[:, None].repeat(3, axis=1)
    scale = pg.ColorMap(np.linspace(0, 1, len(_SCALE)), [pg.mkColor(name) for name in _SCALE])
    colours = scale.getLookupTable(0, 1, _SHADES, alpha=False)
    return np.vstack([[8, 10, 22], [84, 18, 22], greys, colours]).astype(np.uint8)


class _FrequencyAxis(pg.AxisItem):
    """The stock axis writes six digits at most, which do not tell kilohertz apart."""

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        decimals = max(math.ceil(-math.log10(spacing) - 1e-9), 0)
        return [f"{value:.{decimals}f}" for value in values]

    def tickSpacing(self, low: float, high: float, pixels: float) -> list[tuple[float, float]]:
        least = max(high - low, 1e-9) * _TICK_PIXELS / max(pixels, 1)
        decade = 10.0 ** math.floor(math.log10(least))
        return [(next(n * decade for n in (1, 2, 5, 10) if n * decade >= least), 0)]


class Plots(pg.GraphicsLayoutWidget):
    """Both plots, on one axis of frequency in MHz, and the colour scale."""

    def __init__(self, history: History, font: QtGui.QFont) -> None:
        super().__init__()
        self.setFont(font)
        self.scene().setFont(font)
        self._text = QtGui.QFontMetrics(font)
        self.setBackground(BACKGROUND)
        self._history = history
        self.spectrum = self._plot(0, "Level (dB re the LO)")
        self.waterfall = self._plot(1, "Seconds ago")
        self.spectrum.showGrid(x=True, y=True, alpha=0.18)
        self.waterfall.setXLink(self.spectrum)
        self.waterfall.invertY()
        self.waterfall.setYRange(0, history.seconds, padding=0)
        self.ci.layout.setRowStretchFactor(0, 4)
        self.ci.layout.setRowStretchFactor(1, 5)
        self.curves = {
            "ambiguous hold": self._curve("#565b62", 0),
            "hold": self._curve(HOLD, 0),
            "ambiguous": self._curve(AMBIGUOUS, 90),
            "sure": self._curve(SURE, 200),
            "floor": self._curve(FLOOR, 255, "#1c2733"),
        }
        self._labels = [pg.TextItem(anchor=(0.5, 1)) for _ in range(_MOST_LABELS)]
        for label in self._labels:
            label.setFont(font)
            self.spectrum.addItem(label, ignoreBounds=True)
        self.image, self._bar = pg.ImageItem(axisOrder="row-major"), pg.ImageItem()
        self.image.setLookupTable(_colour_table())
        self.waterfall.addItem(self.image)
        self._scale = self._colour_scale()
        self._pixels = np.zeros((ROWS, 0), np.uint8)
        """Row n of the history is at n modulo ROWS."""
        self._band: tuple[float, float] | None = None
        self._levels = math.inf, -math.inf
        self._drawn_for: Any = None
        self._held: Any = None

    def _side_axis_pixels(self) -> int:
        return int(self._text.height() + self._text.horizontalAdvance("-4444") + 4)

    def _style(self, axis: Any, label: str) -> Any:
        axis.enableAutoSIPrefix(False)
        axis.label.setFont(self.font())
        axis.setLabel(label or None)
        axis.setTextPen(TEXT)
        axis.setStyle(maxTickLevel=1, tickFont=self.font())
        if label and axis.orientation == "bottom":
            axis.setHeight(2 * self._text.height() + 10)
        return axis

    def _plot(self, row: int, label: str) -> Any:
        plot = self.addPlot(row, 0, axisItems={"bottom": _FrequencyAxis("bottom")})
        self._style(plot.getAxis("left"), label).setWidth(self._side_axis_pixels())
        self._style(plot.getAxis("bottom"), "Radio frequency (MHz)" if row else "")
        plot.setMouseEnabled(x=True, y=False)
        plot.setMenuEnabled(False)
        plot.hideButtons()
        plot.disableAutoRange()
        return plot

    def _curve(self, colour: str, opacity: int, fill: str | None = None) -> Any:
        brush = pg.mkColor(fill or colour)
        brush.setAlpha(opacity)
        curve = pg.PlotCurveItem(pen=pg.mkPen(colour), brush=brush if opacity else None)
        self.spectrum.addItem(curve)
        return curve

    def _colour_scale(self) -> Any:
        scale = self.addPlot(1, 1)
        scale.setFixedWidth(self._side_axis_pixels() + 20)
        scale.hideAxis("left")
        scale.showAxis("right")
        axis = self._style(scale.getAxis("right"), "Level (dB); grey if ambiguous")
        axis.setWidth(self._side_axis_pixels())
        self._style(scale.getAxis("bottom"), " ").setTicks([])
        scale.setMouseEnabled(x=False, y=False)
        scale.setMenuEnabled(False)
        scale.hideButtons()
        shades = np.arange(_SHADES)
        indices = np.array([_COLOURS + shades, _COLOURS + shades, _GREYS + shades])
        self._bar.setImage(_colour_table()[indices], autoLevels=False)
        scale.addItem(self._bar)
        return scale

    def view(self) -> tuple[float, float]:
        """Return the frequencies at the two edges, in Hz."""
        low, high = self.spectrum.viewRange()[0]
        return 1e6 * low, 1e6 * high

    def zoom(self, low: float, high: float) -> None:
        """Show the frequencies between two, in Hz."""
        self.spectrum.setXRange(low / 1e6, high / 1e6, padding=0)

    def zoom_out(self) -> None:
        """Show the whole band."""
        if self._band:
            margin = 0.02 * (self._band[1] - self._band[0]) + _NARROWEST
            low, high = self._band[0] - margin, self._band[1] + margin
            for plot in (self.spectrum, self.waterfall):
                plot.setLimits(xMin=low / 1e6, xMax=high / 1e6, minXRange=_NARROWEST / 1e6)
            self.zoom(low, high)

    def columns(self) -> int:
        """Return the width of a plot in pixels."""
        return max(round(self.spectrum.getViewBox().width()), 16)

    def refit_levels(self) -> None:
        """Let the range of levels, which otherwise only grows, fit what there is now."""
        self._levels = math.inf, -math.inf

    def _fit_levels(self, marks: Iterable[Mark]) -> None:
        levels = [mark.level for mark in marks]
        floor = float(np.median(self._history.floor)) if len(self._history.floor) else None
        weakest = min(levels, default=-60) if floor is None else floor
        low = min(self._levels[0], 5 * math.floor(weakest / 5) - 5)
        high = max(self._levels[1], 5 * math.ceil(max([*levels, weakest + 20]) / 5))
        if (low, high) != self._levels:
            self._levels = low, high
            self.spectrum.setYRange(low, high + 0.12 * (high - low), padding=0)
            self._bar.setRect(QtCore.QRectF(0, low, 1, high - low))
            self._scale.setRange(xRange=(0, 1), yRange=(low, high), padding=0)

    def _set_curve(self, name: str, marks: Iterable[Mark]) -> None:
        """Draw the highest level in each column of pixels, by the corners of that outline."""
        view, count, bottom = self.view(), self.columns(), self._levels[0] - 5
        levels = np.full(count + 2, float(bottom))
        for mark in sorted(marks, key=lambda mark: mark.level):
            levels[1:-1][columns(mark.edges, view, count, _THINNEST)] = mark.level
        steps = np.flatnonzero(np.diff(levels))
        x = (view[0] + (view[1] - view[0]) * steps.repeat(2) / count) / 1e6
        y = np.column_stack([levels[steps], levels[steps + 1]]).ravel()
        curve = self.curves[name]
        curve.setData(x, y, fillLevel=None if curve.opts["brush"] is None else bottom)

    def _draw_hold(self, is_new_view: bool) -> None:
        hold = self._history.hold
        if is_new_view or self._held != (hold, hold.changes):
            self._held, marks = (hold, hold.changes), hold.marks()
            self._set_curve("hold", [mark for mark in marks if not mark.ambiguous])
            self._set_curve("ambiguous hold", [mark for mark in marks if mark.ambiguous])

    def _draw_labels(self) -> None:
        """Name the strongest emitters in view, as many as there is room for."""
        (low, high), free = self.view(), self._labels.copy()
        decimals = 3 if high - low > _NARROW else 6
        room = (
            self._text.horizontalAdvance("4444.4" + "4" * decimals) * (high - low) / self.columns()
        )
        taken: list[float] = []
        for emission in sorted(self._history.on.values(), key=lambda e: -e.amplitude):
            at = emission.frequency
            if free and low < at < high and all(abs(at - other) > room for other in taken):
                taken.append(at)
                label, text = (
                    free.pop(),
                    frequency_text(emission, decimals) + "?" * emission.ambiguous,
                )
                if label.textItem.toPlainText() != text:
                    label.setText(text, AMBIGUOUS if emission.ambiguous else TEXT)
                inside = min(max(at, low + room / 2), high - room / 2)
                label.setPos(inside / 1e6, self._levels[1])
                label.show()
        for label in free:
            label.hide()

    def _draw_waterfall(self, is_new_view: bool) -> None:
        history, view, count = self._history, self.view(), self.columns()
        newest, (low, high) = history.newest_row, self._levels
        if is_new_view:
            self._pixels = np.zeros((ROWS, count), np.uint8)
        for number in history.rows if is_new_view else history.changed_rows:
            row, pixels = history.rows.get(number), self._pixels[number % ROWS]
            pixels[:] = bool(row and row.overload)
            for mark in sorted(row.marks.values() if row else (), key=_precedence):
                shade = round(min(max((mark.level - low) / (high - low), 0), 1) * (_SHADES - 1))
                first = _GREYS if mark.ambiguous else _COLOURS
                pixels[columns(mark.edges, view, count, _THINNEST)] = first + shade
        history.changed_rows.clear()
        picture = self._pixels[(newest - np.arange(ROWS)) % ROWS]
        # Qt would drop rows from a picture that is too high, and a burst with them.
        if 0 < (height := int(self.waterfall.getViewBox().height())) < ROWS:
            picture = np.maximum.reduceat(picture, np.arange(height) * ROWS // height)
        self.image.setImage(picture, autoLevels=False)
        left, span = view[0] / 1e6, (view[1] - view[0]) / 1e6
        self.image.setRect(QtCore.QRectF(left, 0, span, history.seconds))

    def redraw(self) -> None:
        """Draw the history as it is now. The caller holds its lock."""
        history = self._history
        if history.band is None:
            return
        if self._band is None or not np.allclose(history.band, self._band, rtol=1e-4):
            self._band = history.band
            self.zoom_out()
        marks = [Mark.of(emission) for emission in history.on.values()]
        self._fit_levels([*marks, *(Mark.of(emission) for emission in history.ended)])
        before, self._drawn_for = self._drawn_for, (self.view(), self.columns(), self._levels)
        self._set_curve("sure", [mark for mark in marks if not mark.ambiguous])
        self._set_curve("ambiguous", [mark for mark in marks if mark.ambiguous])
        if len(history.floor):
            x = np.linspace(*self.view(), 129)
            y = np.interp(x, np.linspace(*history.band, len(history.floor)), history.floor)
            self.curves["floor"].setData(x / 1e6, y, fillLevel=self._levels[0] - 5)
        self._draw_hold(before != self._drawn_for)
        self._draw_labels()
        self._draw_waterfall(before != self._drawn_for)


def _precedence(mark: Mark) -> tuple[bool, float]:
    return not mark.ambiguous, mark.level
