# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that shows a monitor's messages in a window."""

from typing import Any

import pmt

from ..common.errors import RydbergError, blame
from ..common.flowgraphs import message_sink
from ..common.packages import package
from ..setups.fields import number
from .monitor_history import History


def qt_packages() -> tuple[Any, Any]:
    """Return QtCore and QtWidgets, or say what the window lacks."""
    # pyqtgraph takes the Qt that is imported already. GNU Radio's is PyQt5.
    core, widgets = (package(f"PyQt5.{part}", "the window") for part in ("QtCore", "QtWidgets"))
    package("pyqtgraph", "the window")
    return core, widgets


class monitor_window(message_sink):
    """Shows what a monitor finds: the RF spectrum, an RF waterfall and a table of the emitters.

    The message ports ``events`` and ``status`` take those of a monitor. Its memory does not grow
    with time.

    Args:
        seconds: The time that the waterfall shows, from 1 s to a week.

    Example:
        >>> top, window = gr.top_block(), rydberg.monitor_window(seconds=60)
        >>> monitor = rydberg.monitor("monitor-demo")
        >>> for port in ("events", "status"):
        ...     top.msg_connect(monitor, port, window, port)
    """

    def __init__(self, seconds: float = 30.0) -> None:
        with blame("seconds"):
            self._history = History(number("s", 1, 7 * 86400)(seconds))
        super().__init__("rydberg_monitor_window", "events", "status")
        self._widget: Any = None

    def _handle(self, message: pmt.pmt_base) -> None:
        try:
            self._history.add(pmt.to_python(message))
        except (KeyError, TypeError, ValueError, OverflowError, RuntimeError) as error:
            self.logger.error(f"skipping a message that is not a monitor's: {error!r}")

    def widget(self) -> Any:
        """Return the QWidget, to show or to put in a layout. Call this from Qt's thread.

        Raises:
            RydbergError: If PyQt5 or pyqtgraph is missing, or there is no QApplication yet.
        """
        if self._widget is None:
            if qt_packages()[1].QApplication.instance() is None:
                raise RydbergError("the window needs a QApplication; in GRC, generate for QT GUI")
            from .monitor_widget import MonitorWidget

            self._widget = MonitorWidget(self._history)
        return self._widget
