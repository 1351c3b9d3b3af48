# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that plays a record."""

import os
from dataclasses import replace
from typing import Any

import numpy as np

from ..common.errors import RydbergError, warn
from ..common.flowgraphs import python_block
from . import gaps
from .if_signal import IfSignal
from .record import open_record


class if_source(python_block):
    """Plays a signal. `check` tells what went wrong while it did."""

    def __init__(self, signal: IfSignal, repeat: bool = False) -> None:
        super().__init__("rydberg_record_source", in_sig=None, out_sig=[np.float32])
        self.set_min_output_buffer(0, 1 << 19)
        self._signal, self._repeat = signal, repeat
        self._failure: RydbergError | None = None
        self._invalid, self._first_invalid = 0, 0
        self._position = 0

    def general_work(self, input_items: Any, output_items: Any) -> int:
        """Give the next samples. GNU Radio's scheduler calls this."""
        if self._repeat and self._position == self._signal.samples:
            self._position = 0
        count = min(len(output_items[0]), self._signal.samples - self._position)
        if count <= 0:
            return -1
        out = output_items[0][:count]
        try:
            self._signal.fill(self._position, out)
        except RydbergError as error:
            self._failure = error
            return -1
        with np.errstate(all="ignore"):
            in_doubt = not np.isfinite(out @ out)  # twice as fast as isfinite(out)
        if in_doubt and not (valid := np.isfinite(out)).all():
            if not self._invalid:
                self._first_invalid = self._position + int(np.argmin(valid))
            self._invalid += int(np.sum(~valid))
        self._tag_gaps(count)
        self._position += count
        return count

    def _tag_gaps(self, count: int) -> None:
        rate, written = self._signal.sample_rate, self.nitems_written(0)
        for gap in self._signal.gaps:
            if 0 <= (place := round(gap.time * rate) - self._position) < count:
                played = replace(gap, time=(written + place) / rate)
                self.add_item_tag(0, written + place, gaps.KEY, played.to_pmt())

    def share_done(self) -> float:
        """Return the fraction of the record that has been played, from 0 to 1."""
        return self._position / self._signal.samples

    def check(self) -> None:
        """Report what went wrong during a run. Samples that were not finite give a warning.

        Raises:
            RydbergError: If the record could not be read to its end.
        """
        if self._failure:
            raise self._failure
        if self._invalid:
            warn(
                f"{self._signal.path}: {self._invalid} samples are NaN or infinite, the first at "
                f"{self._signal.place(self._first_invalid)}; the samples before stand in for them"
            )


class record_source(if_source):
    """Plays a record of any format as the real IF, as fast as the flowgraph takes it.

    The output is float samples. Complex ones are taken as a band around the file's centre
    frequency, and are interpolated if that band needs it. Gaps that a SigMF record marks get the
    tag ``gap``.

    Args:
        path: The file, in any format that open_record reads.
        channel: The channel's name, a part of it, or its number from 1. None is the first.
        sample_rate: The file's rate in Hz, which supplies or overrides the one that it states.
        datatype: The sample type of raw binary, such as ``"float32"`` or ``"ri16_be"``.
        decimal: ``"point"`` or ``"comma"``, for text whose decimal mark is ambiguous.
        repeat: Start again at the end, for ever.

    Attributes:
        sample_rate (float): The output's rate, in Hz.

    Raises:
        RydbergError: If the file cannot be read, is a spectrum, or has no known rate.

    Example:
        >>> np.float32([0.5, -0.5, 0.25]).tofile("if.f32")
        >>> source = rydberg.record_source("if.f32", sample_rate=1e6, datatype="float32")
        >>> top, sink = gr.top_block(), blocks.vector_sink_f()
        >>> top.connect(source, sink)
        >>> top.run()
        >>> list(sink.data())
        [0.5, -0.5, 0.25]
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        channel: str | int | None = None,
        sample_rate: float | None = None,
        datatype: str | None = None,
        decimal: str | None = None,
        repeat: bool = False,
    ) -> None:
        record = open_record(path, channel, sample_rate, datatype, decimal)
        signal = IfSignal(record, record.sample_rate)
        super().__init__(signal, repeat)
        self.sample_rate = signal.sample_rate
        if len(record.names) > 1 and not channel:
            self.logger.info(f"{record.path}: playing the first channel, '{record.name}'")

    def stop(self) -> bool:
        """Log what went wrong, since a flowgraph has nobody to raise it to."""
        try:
            self.check()
        except RydbergError as error:
            self.logger.error(str(error))
        return super().stop()
