# SPDX-License-Identifier: GPL-3.0-or-later
"""The rows of `monitor --log` that tell of the run itself, around the monitor's own events."""

import contextlib
from collections.abc import Callable
from pathlib import Path

from ..monitoring.log import EventLog
from ..monitoring.watch import Watch
from ..radio.rx_flowgraph import RxFlowgraph

# The seconds between two `status` rows, the last of which shows how far a killed run came.
_STATUS_INTERVAL = 60.0
# A gap is tagged again while it grows, so it is logged only so many seconds after its end.
_GAP_DELAY = 1.0


class RunLog(contextlib.AbstractContextManager["RunLog"]):
    """Logs a run from its `begin` to its `end`, and ends it if the disk refuses.

    `failure` gives an error that ended the run in order, and will be raised later.
    """

    def __init__(
        self,
        path: Path,
        flowgraph: RxFlowgraph,
        watch: Watch,
        blind: Callable[[], float],
        failure: Callable[[], Exception | None],
    ) -> None:
        self._flowgraph, self._watch, self._blind = flowgraph, watch, blind
        self._failure = failure
        self._gaps_logged, self._next_status = 0, _STATUS_INTERVAL
        self._log = EventLog(path)
        self.check = self._log.check
        self._log.write({"event": "begin", "start": 0, "note": flowgraph.source.name})
        watch.listeners.append(self._log.write)

    def _write(self, event: str, start: float | None, stop: float, note: str) -> None:
        moment = self._watch.datetime(stop if start is None else start)
        self._log.write(
            {"event": event, "datetime": moment, "start": start, "stop": stop, "note": note}
        )

    def _write_gaps(self, until: float) -> None:
        for gap in self._flowgraph.gaps()[self._gaps_logged :]:
            if gap.time + gap.duration > until:
                break
            self._write("gap", gap.time, gap.time + gap.duration, gap.cause)
            self._gaps_logged += 1

    def _write_totals(self, event: str, error: BaseException | None = None) -> None:
        note = f"blind for {self._blind():.3f} s" + (f"; failed: {error}" if error else "")
        self._write(event, None, self._flowgraph.seconds(), note)

    def tick(self) -> None:
        """Add the rows that are due."""
        seconds = self._flowgraph.seconds()
        self._write_gaps(seconds - _GAP_DELAY)
        if seconds >= self._next_status:
            self._next_status = seconds + _STATUS_INTERVAL
            self._write_totals("status")
        if self._log.failure:
            self._flowgraph.end()

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        self._write_gaps(float("inf"))
        self._write_totals("end", error if isinstance(error, Exception) else self._failure())
        self._log.close()
