# SPDX-License-Identifier: GPL-3.0-or-later
"""The window of `monitor --window`, attended to from the command's own loop."""

import os
import signal
import sys
from typing import Any

from gnuradio import gr

from ..gui.monitor_window import monitor_window, qt_packages

_SIZE = 1280, 760
# The seconds between two looks at whether the window is still open.
_TICK = 0.1


def _application(core: Any, widgets: Any) -> Any:
    """Start Qt. With no display it aborts the process, so its last message is made an error."""

    def hear(kind: int, _context: Any, _text: str) -> None:
        if kind == core.QtFatalMsg:
            display = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
            cause = f"Qt cannot open the display '{display}'" if display else "there is no display"
            print(
                f"gr_rydberg: error: {cause}; run this on a desktop or through ssh -X, or leave "
                "out --window",
                file=sys.stderr,
                flush=True,
            )
            os._exit(2)

    before = core.qInstallMessageHandler(hear)
    application = widgets.QApplication.instance() or widgets.QApplication(["gr_rydberg"])
    core.qInstallMessageHandler(before)
    return application


class Desktop:
    """Qt, and the monitor's window on it."""

    def __init__(self) -> None:
        self._core, widgets = qt_packages()
        self._application = _application(self._core, widgets)
        self._application.setQuitOnLastWindowClosed(False)
        self._block = monitor_window()
        self._widget = self._block.widget()

    def show(self, top: gr.top_block, monitor: gr.hier_block2, title: str) -> None:
        """Wire the window to a monitor, and open it."""
        for port in ("events", "status"):
            top.msg_connect(monitor, port, self._block, port)
        self._widget.setWindowTitle(f"gr-rydberg monitor: {title}")
        self._widget.resize(*_SIZE)
        self._widget.show()

    def is_open(self) -> bool:
        """Tell whether the user has not yet closed it."""
        return bool(self._widget.isVisible())

    def attend(self, seconds: float) -> None:
        """Draw, and answer the mouse, for a while."""
        loop = self._core.QEventLoop()
        self._core.QTimer.singleShot(round(1000 * seconds), loop.quit)
        loop.exec_()

    def linger(self) -> None:
        """Keep the last picture until the window is closed, or Ctrl-C."""
        # A KeyboardInterrupt within one of Qt's calls would abort the process.
        signals: list[int] = []
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda caught, _: signals.append(caught))
        while self.is_open() and not signals:
            self.attend(_TICK)
