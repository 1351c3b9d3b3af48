# SPDX-License-Identifier: GPL-3.0-or-later
"""The monitor's window, by its pixels and under the mouse."""

import pickle

import numpy as np
import pmt
import pytest
from gnuradio import rydberg
from gnuradio.rydberg.gui.monitor_history import History
from PyQt5 import QtCore, QtGui, QtTest, QtWidgets

from support.events import emission, event, events_of, status


@pytest.fixture(scope="module")
def application():
    return QtWidgets.QApplication.instance() or QtWidgets.QApplication(["test"])


class Screen:
    def __init__(self, application):
        self.application, self.block = application, rydberg.monitor_window(seconds=10)
        self.widget = self.block.widget()
        self.widget.resize(1100, 640)
        self.widget.show()
        self.send()

    def send(self, *messages):
        for message in messages:
            port = pmt.intern("events" if "event" in message else "status")
            self.block.to_basic_block()._post(port, pmt.to_pmt(message))
            self.block.stop()
        for _ in range(2):  # the first may change the layout
            self.application.processEvents()
            self.widget.refresh()

    def colours(self, plot, frequency, y):
        """Return the five pixels around a point of a plot."""
        plots = self.widget.plots
        at = getattr(plots, plot).vb.mapViewToScene(QtCore.QPointF(frequency / 1e6, y)).toPoint()
        picture = plots.grab().toImage()
        return np.array(
            [QtGui.QColor(picture.pixel(at.x() + n, at.y())).getRgb()[:3] for n in range(-2, 3)]
        )

    def waterfall(self, frequency, seconds_ago):
        brightest = max(self.colours("waterfall", frequency, seconds_ago), key=sum)
        if brightest.max() < 100:
            return "overload" if brightest[0] > 60 else "nothing"
        return "colour" if np.ptp(brightest) > 60 else "grey"

    def table(self):
        table = self.widget.table
        return [[table.item(r, c).text() for c in range(5)] for r in range(table.rowCount())]

    def press(self, text):
        (button,) = [b for b in self.widget.findChildren(QtWidgets.QPushButton) if b.text() == text]
        QtTest.QTest.mouseClick(button, QtCore.Qt.LeftButton)
        self.send()


@pytest.fixture
def screen(application):
    made = Screen(application)
    yield made
    made.widget.close()


def test_the_past_is_filled_in_and_corrected(screen):
    rough, placed = emission(1, 4.3e9, 2, ambiguous=True), emission(1, 4.7e9, 2)
    screen.send(status(4), event("on", 4, rough), status(5, [rough]))
    assert [screen.waterfall(4.3e9, ago) for ago in (0.5, 2.8, 3.2)] == ["grey", "grey", "nothing"]
    assert screen.table() == [["4300?", "tone", "-40.0", "3.0 s", "ambiguous"]]
    # The second status was sent before the event, and is overtaken by it.
    screen.send(event("placed", 5.1, placed), status(5.05, [rough]), status(8, [placed]))
    screen.send(event("off", 8, placed | {"stop": 7.0}))
    assert {screen.waterfall(4.3e9, ago) for ago in (2.95, 5)} == {"nothing"}
    seen = [screen.waterfall(4.7e9, ago) for ago in (0.8, 1.2, 5.8, 6.2)]
    assert seen == ["nothing", "colour", "colour", "nothing"]
    assert screen.table() == [["4700.000000", "tone", "-40.0", "5.0 s", "off 1.0 s"]]


def test_an_emitter_is_in_the_table_as_soon_as_it_is_in_the_plots(screen):
    screen.block.to_basic_block()._post(
        pmt.intern("events"), pmt.to_pmt(event("on", 4, emission(1, 4.3e9, 2)))
    )
    screen.block.stop()
    screen.widget.refresh(table=False)
    assert [row[0] for row in screen.table()] == ["4300.000000"]


def test_a_click_on_a_row_zooms_until_two_close_tones_part(screen):
    tones = [emission(1, 4.6e9, 0, amplitude=0.1), emission(2, 4.6e9 + 5e3, 0)]
    screen.send(*(event("on", 0.3, tone) for tone in tones), status(5, tones))
    assert screen.waterfall(4.6e9 + 2.5e3, 2) == "colour"
    table = screen.widget.table
    row = table.visualItemRect(table.item(1, 0)).center()
    QtTest.QTest.mouseClick(table.viewport(), QtCore.Qt.LeftButton, pos=row)
    screen.send()
    assert np.mean(screen.widget.plots.view()) == pytest.approx(4.6e9 + 5e3, abs=1)
    seen = [screen.waterfall(4.6e9 + offset, 2) for offset in (0, 2.5e3, 5e3)]
    assert seen == ["colour", "nothing", "colour"]
    blue = [screen.colours("spectrum", 4.6e9 + 5e3, level)[:, 2].max() for level in (-42, -38)]
    assert blue[0] > 200 > blue[1]
    # A level has the colour that the scale shows beside it.
    on_scale = screen.colours("_scale", 0.3e6, -40)[2]
    assert max(screen.colours("waterfall", 4.6e9 + 5e3, 2), key=sum) == pytest.approx(
        on_scale, abs=25
    )
    screen.press("Whole band")
    assert np.ptp(screen.widget.plots.view()) == pytest.approx(640e6, rel=0.05)


def test_the_maximum_is_held_over_the_floor_until_it_is_cleared(screen):
    def is_held(level):
        return any(r > 200 and b < 120 for r, _, b in screen.colours("spectrum", 4.3e9, level))

    screen.send(status(0.1), *events_of([emission(1, 4.3e9, 0, 1)]), status(60))
    assert (is_held(-36), is_held(-32)) == (True, False)  # its peak is at -34 dB
    assert screen.waterfall(4.3e9, 9.5) == "nothing"
    x, floor = screen.widget.plots.curves["floor"].getData()
    assert np.interp([4180, 4820], x, floor) == pytest.approx([-80, -60], abs=0.1)
    screen.press("Clear maximum")
    assert not is_held(-60)
    screen.send(event("off", 61, emission(2, 4.3e9, 50, 60.5)))
    assert not is_held(-36)


def test_an_overload_and_a_lack_of_steps_are_shown(screen):
    screen.send(status(1), {"event": "overload", "time": 2, "start": 1.5})
    screen.send(status(2), status(3, overload=True))
    assert "OVERLOAD" in screen.widget.status.text()
    screen.send({"event": "recovered", "time": 3, "start": 1.5, "stop": 3}, status(5, step=None))
    assert "OVERLOAD" not in screen.widget.status.text()
    assert "No FMLO step" in screen.widget.status.text()
    assert [screen.waterfall(4.5e9, ago) for ago in (1, 3, 4)] == ["nothing", "overload", "nothing"]


def test_foreign_messages_are_skipped_and_a_restart_starts_afresh(screen):
    screen.send(status(9), event("on", 9, emission(1, 4.3e9, 2)))
    screen.send({"event": "frame"}, {"tones": []}, event("on", 9, emission(2, float("nan"), 2)))
    assert len(screen.table()) == 1
    screen.send(status(0.05))
    assert (screen.table(), screen.waterfall(4.3e9, 3)) == ([], "nothing")


def test_memory_is_flat_and_no_maximum_is_lost():
    history, sizes = History(10), []
    places = np.random.default_rng(0).uniform(4.2e9, 4.8e9, 4000)
    for number, place in enumerate(places.tolist()):
        for message in events_of([emission(number, place, number / 2, number / 2 + 0.1)]):
            history.add(message)
        if number in (2000, 3999):
            sizes.append(len(pickle.dumps({**vars(history), "lock": None})))
    assert sizes[1] < 1.2 * sizes[0]
    low, high = np.array(sorted(mark.edges for mark in history.hold.marks())).T
    assert np.all(high[np.searchsorted(low, places, "right") - 1] > places)


def test_a_waterfall_of_no_time_is_refused():
    with pytest.raises(rydberg.RydbergError, match="seconds"):
        rydberg.monitor_window(0)
