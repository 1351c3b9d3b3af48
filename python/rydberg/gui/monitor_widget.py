# SPDX-License-Identifier: GPL-3.0-or-later
"""The monitor's window: the plots, the table of emitters, and a line of status."""

from typing import Any

from PyQt5 import QtCore, QtGui, QtWidgets

from ..common.units import hertz
from ..monitoring.band import extent
from ..monitoring.emission import Emission
from ..monitoring.text import frequency_text, width_text
from .monitor_history import History, Mark
from .monitor_plots import AMBIGUOUS, BACKGROUND, FLOOR, HOLD, OVERLOAD, SURE, TEXT, Plots

# The milliseconds between two looks for a new view, and the looks between two drawings of new
# messages in the plots and in the table. An emitter that comes or goes shows in both at once.
_TICK, _PLOT_TICKS, _TABLE_TICKS = 40, 4, 12
# A click shows so many times an emitter's extent, and at least so many Hz.
_ZOOM_MARGIN, _ZOOM_SPAN = 5, 50e3
# The seconds with no step in the signal after which the status says so.
_PATIENCE = 1.0
_MOST_ROWS = 150
# Each column's title, and its widest text.
_COLUMNS = {
    "Frequency\n(MHz)": "4444.444444?",
    "Width": "444 kHz",
    "Level\n(dB)": "-144.4",
    "Age": "44.4 min",
    "State": "off 44.4 min",
}
_ENDED, _POINTS = "#7d8590", 9
_RIGHT: Any = QtCore.Qt.AlignmentFlag.AlignRight | QtCore.Qt.AlignmentFlag.AlignVCenter
_STYLE = f"""
* {{ background: {BACKGROUND}; color: {TEXT}; font-size: {_POINTS}pt; }}
QPushButton {{ background: #232b36; border: 1px solid #364150; padding: 4px 10px; }}
QPushButton:hover {{ background: #2f3a48; }}
QTableWidget {{ border: none; selection-background-color: #24405c; selection-color: white; }}
QHeaderView::section {{ background: #1a2029; border: none; padding: 3px 4px; }}
QScrollBar {{ width: 9px; }}
QScrollBar::handle {{ background: #364150; border-radius: 4px; min-height: 24px; }}
QScrollBar::add-line, QScrollBar::sub-line, QScrollBar::add-page, QScrollBar::sub-page {{
    height: 0; background: none;
}}
"""
_KEY = {"on": SURE, "ambiguous": AMBIGUOUS, "maximum hold": HOLD, "floor": FLOOR}


def _duration(seconds: float) -> str:
    if seconds < 0.9995:
        return f"{1e3 * max(seconds, 0):.0f} ms"
    for unit, name, limit in ((1, "s", 100), (60, "min", 100), (3600, "h", 48)):
        if seconds / unit < limit:
            return f"{seconds / unit:.1f} {name}"
    return f"{seconds / 86400:.1f} d"


class _Table(QtWidgets.QTableWidget):
    """The emitters that are on, by frequency, and below them the last that went off."""

    def __init__(self, font: QtGui.QFont) -> None:
        super().__init__(0, len(_COLUMNS))
        self.setFont(font)
        self.listed: list[Emission] = []
        self.chosen: int | None = None
        self.setHorizontalHeaderLabels(_COLUMNS)
        self.horizontalHeader().setDefaultAlignment(_RIGHT)
        self.horizontalHeader().setHighlightSections(False)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setEditTriggers(self.NoEditTriggers)
        self.setSelectionBehavior(self.SelectRows)
        self.setSelectionMode(self.SingleSelection)
        self.setFocusPolicy(QtCore.Qt.FocusPolicy.NoFocus)
        self.setAutoScroll(False)
        self.setHorizontalScrollBarPolicy(QtCore.Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        for column, widest in enumerate(_COLUMNS.values()):
            self.setColumnWidth(column, self.fontMetrics().horizontalAdvance(widest) + 10)
        self.setFixedWidth(self.horizontalHeader().length() + 14)

    def _set(self, row: int, column: int, text: str, colour: str) -> None:
        if (item := self.item(row, column)) is None:
            self.setItem(row, column, item := QtWidgets.QTableWidgetItem())
            item.setTextAlignment(_RIGHT)
        item.setText(text)
        item.setForeground(QtGui.QColor(colour))

    def fill(self, history: History) -> None:
        on = sorted(history.on.values(), key=lambda emission: emission.frequency)
        self.listed = [*on, *history.ended][:_MOST_ROWS]
        self.setRowCount(len(self.listed))
        self.clearSelection()
        for row, emission in enumerate(self.listed):
            if emission.stop is None:
                age, state = history.time - emission.start, "on"
                state, colour = ("ambiguous", AMBIGUOUS) if emission.ambiguous else (state, SURE)
            else:
                age, colour = emission.stop - emission.start, _ENDED
                state = f"off {_duration(history.time - emission.stop)}"
            frequency = frequency_text(emission) + "?" * emission.ambiguous
            level = f"{Mark.of(emission).level:.1f}"
            for column, text in enumerate(
                (frequency, width_text(emission), level, _duration(age), state)
            ):
                self._set(row, column, text, colour)
            if emission.id == self.chosen:
                self.selectRow(row)


class MonitorWidget(QtWidgets.QWidget):
    """Draws a history a few times a second, and only if it or the view has changed."""

    def __init__(self, history: History) -> None:
        super().__init__()
        self._history, self._ticks = history, 0
        self._plotted: Any = None
        self._tabled = -1
        self._listed: list[tuple[int, bool]] = []
        self.setAttribute(QtCore.Qt.WidgetAttribute.WA_StyledBackground)
        self.setStyleSheet(_STYLE)
        font = QtGui.QFont(self.font().family(), _POINTS)
        self.plots, self.table = Plots(history, font), _Table(font)
        self.status, self._pointer = QtWidgets.QLabel(), QtWidgets.QLabel()
        self.status.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Fixed)
        self.table.cellPressed.connect(self._zoom_to_row)
        self.plots.scene().sigMouseMoved.connect(self._show_pointer)
        self.plots.scene().sigMouseClicked.connect(self._click)

        bar = QtWidgets.QHBoxLayout()
        for text, action in (("Whole band", self._zoom_out), ("Clear maximum", self._clear_hold)):
            bar.addWidget(button := QtWidgets.QPushButton(text))
            button.clicked.connect(action)
        key = (
            f"<font color='{colour}'>\N{BLACK SQUARE}</font> {name}"
            for name, colour in _KEY.items()
        )
        bar.addSpacing(12)
        bar.addWidget(QtWidgets.QLabel(" &nbsp; ".join(key)))
        bar.addSpacing(20)
        bar.addWidget(self.status, 1)
        bar.addWidget(self._pointer)
        layout = QtWidgets.QGridLayout(self)
        layout.setContentsMargins(8, 8, 8, 4)
        layout.addLayout(bar, 0, 0, 1, 2)
        layout.addWidget(self.plots, 1, 0)
        layout.addWidget(self.table, 1, 1)
        self.setMinimumSize(900, 480)
        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self._tick)
        self._timer.start(_TICK)
        self.refresh()

    def _zoom_to_row(self, row: int, _column: int) -> None:
        emission = self.table.listed[row]
        self.table.chosen = emission.id
        low, high = extent(emission)
        half = max(_ZOOM_MARGIN * (high - low), _ZOOM_SPAN) / 2
        self.plots.zoom(emission.frequency - half, emission.frequency + half)

    def _zoom_out(self) -> None:
        self.table.chosen = None
        self.table.clearSelection()
        self.plots.zoom_out()

    def _click(self, event: Any) -> None:
        if event.double():
            self._zoom_out()

    def _clear_hold(self) -> None:
        self._history.clear_hold()
        self.plots.refit_levels()

    def _show_pointer(self, place: QtCore.QPointF) -> None:
        text = ""
        for plot, unit in ((self.plots.spectrum, "dB"), (self.plots.waterfall, "s ago")):
            if self._history.band and plot.vb.sceneBoundingRect().contains(place):
                point = plot.vb.mapSceneToView(place)
                text = f"{point.x():.4f} MHz, {point.y():.1f} {unit}"
        self._pointer.setText(text)

    def _status_text(self) -> str:
        history = self._history
        if history.band is None:
            return "Waiting for the signal"
        low, high = self.plots.view()
        parts = [_duration(history.time), f"{len(history.on)} on", f"span {hertz(high - low, 3)}"]
        if history.overload:
            alarm = "&nbsp;OVERLOAD: emitters may be missed&nbsp;"
            parts.insert(0, f"<b style='background: {OVERLOAD}; color: black'>{alarm}</b>")
        elif history.time - history.last_step_seen > _PATIENCE:
            parts.insert(0, f"<font color='{HOLD}'>No FMLO step shows in the signal</font>")
        if history.overloads and not history.overload:
            parts.append(f"<font color='{OVERLOAD}'>overloads: {history.overloads}</font>")
        return f"<span>{' &nbsp;|&nbsp; '.join(parts)}</span>"

    def refresh(self, table: bool = True) -> None:
        """Draw now."""
        history = self._history
        with history.lock:
            self.plots.redraw()
            self._plotted = history.messages, self.plots.view(), self.plots.columns()
            self.status.setText(self._status_text())
            listed = [(one.id, one.ambiguous) for one in (*history.on.values(), *history.ended)]
            if table or listed != self._listed:
                self.table.fill(history)
                self._tabled, self._listed = history.messages, listed

    def _tick(self) -> None:
        self._ticks += 1
        if not self.isVisible() or self.window().isMinimized():
            return
        messages = self._history.messages
        table = messages != self._tabled and self._ticks % _TABLE_TICKS == 0
        news = messages != self._plotted[0] and self._ticks % _PLOT_TICKS == 0
        if table or news or self._plotted[1:] != (self.plots.view(), self.plots.columns()):
            self.refresh(table)
