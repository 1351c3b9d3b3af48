# SPDX-License-Identifier: GPL-3.0-or-later
"""A live IF: counted, watched for gaps, recorded, and handed to a receiver, sensor or monitor."""

import collections
import functools
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr

from ..common.errors import warn
from ..common.flowgraphs import message_sink, python_block
from ..link.decoding import frame_annotations
from ..link.file_transfer import file_sink
from ..link.frame_format import frame_format
from ..link.frames import Frame
from ..link.packets import decoder_of
from ..link.receiver import receiver
from ..link.replica_layout import layout_of
from ..monitoring.annotations import emission_annotations
from ..monitoring.block import monitor
from ..monitoring.emission import Emission, Event
from ..monitoring.watch import Watch
from ..recordings.gaps import Gap, GapLog
from ..recordings.sigmf_writer import record_sink
from ..setups.derived import link_of
from ..setups.schema import Setup
from .live_sources import Source
from .run_control import Every, Watchdog, run_live
from .wiring import ENDLESS, IF_BUFFER, sample_count

# A frame is stamped with its start and decoded after its end, so the next one is due two frame
# periods after that stamp. The further half period and the seconds are an empirical margin for the
# receiver's latency.
_LOCK_PERIODS, _LOCK_SECONDS = 2.5, 0.5
_EVENT = pmt.intern("event")


class _tap(python_block):
    def __init__(self, sample_rate: float) -> None:
        super().__init__("rydberg_tap", in_sig=[np.float32], out_sig=None)
        self.samples, self.log, self._rate = 0, GapLog(), sample_rate
        self.began: float | None = None
        """The POSIX time of the first sample, by when the first ones came."""
        self.has_ended = False

    def stop(self) -> bool:
        self.has_ended = True
        return bool(super().stop())

    def general_work(self, input_items: Any, output_items: Any) -> int:
        count = len(input_items[0])
        if self.began is None and count:
            self.began = time.time() - count / self._rate
        self.log.read_tags(self, 0, count)
        self.samples += count
        self.consume(0, count)
        return 0


class _inbox(message_sink):
    """Hands messages over to the main thread."""

    def __init__(self) -> None:
        super().__init__("rydberg_inbox", "in")
        self._waiting: collections.deque[pmt.pmt_base] = collections.deque()
        self.has_ended = False

    def stop(self) -> bool:
        super().stop()
        self.has_ended = True
        return True

    def _handle(self, message: pmt.pmt_base) -> None:
        self._waiting.append(message)

    def take(self) -> Iterator[pmt.pmt_base]:
        while self._waiting:
            yield self._waiting.popleft()


class LinkStatus:
    """The frames received so far on each carrier."""

    def __init__(self, setup: Setup, keep: bool) -> None:
        link = link_of(setup)
        self._period, self._keep = frame_format(link).period, keep
        self.frames: list[list[Frame]] = [[] for _ in link.carriers]
        """All of them, if they are kept."""
        self.whole, self.damaged = [0] * len(link.carriers), [0] * len(link.carriers)
        self.latest: dict[int, Frame] = {}
        """Each carrier's last whole frame."""

    def add(self, frame: Frame) -> None:
        """Count a frame."""
        is_damaged = frame.gap or frame.cycle_slip
        (self.damaged if is_damaged else self.whole)[frame.carrier] += 1
        if not is_damaged:
            self.latest[frame.carrier] = frame
        if self._keep:
            self.frames[frame.carrier].append(frame)

    def locked(self, now: float) -> list[Frame]:
        """Return the last frame of each carrier whose next one is not yet overdue."""
        overdue = _LOCK_PERIODS * self._period + _LOCK_SECONDS
        return [frame for frame in self.latest.values() if now < frame.time + overdue]


class RxFlowgraph:
    """Runs a live source for `seconds`, or with 0 for as long as it lasts."""

    def __init__(self, source: Source, setup: Setup, seconds: float) -> None:
        self.top, self.source, self.setup = gr.top_block(), source, setup
        self._samples = sample_count(seconds, setup.sample_rate)
        self._head = blocks.head(gr.sizeof_float, self._samples or ENDLESS)
        source.end_after(self._samples or ENDLESS)
        self._head.set_min_output_buffer(0, IF_BUFFER)
        self._tap, self._inbox = _tap(setup.sample_rate), _inbox()
        self.top.connect(*source.chain, self._head, self._tap)
        if source.sending:
            self.top.connect(*source.sending)
        self._recorder: record_sink | None = None
        self.link: LinkStatus | None = None
        self.file: file_sink | None = None
        self.recording: Path | None = None
        self._watch: Watch | None = None
        self._monitor: Any = None
        self._emissions: list[Emission] = []
        self._is_dated = self._is_ended = False

    def decode(self, keep: bool) -> tuple[receiver, LinkStatus]:
        """Add a receiver, and return it with its status, which can `keep` every frame."""
        decoder = receiver(self.setup)
        self.top.connect(self._head, decoder)
        self.top.msg_connect(decoder, "frames", self._inbox, "in")
        self.link = LinkStatus(self.setup, keep)
        return decoder, self.link

    def receive_file(self, frames: receiver) -> Callable[[], int]:
        """Take a receiver's frames as a file's packets, and end the run once that is whole.

        Returns what counts the frames that fail their CRC.
        """
        decoder, self.file = decoder_of(link_of(self.setup)), file_sink()
        self.top.connect(frames, decoder)
        self.top.msg_connect(decoder, "packets", self.file, "packets")
        return lambda: int(decoder.damaged())

    def sense(self, window: float) -> None:
        """Add a sensor that analyses `window` seconds at a time."""
        from ..sensing.sensor import sensor  # SciPy is slow to import

        analyser = sensor(self.setup, window, live=True)
        self.top.connect(self._head, analyser)
        self.top.msg_connect(analyser, "detections", self._inbox, "in")

    def watch(self, watch: Watch, trigger: float, floor: bool) -> monitor:
        """Add a monitor, whose events go to `watch`, and return that block.

        Its statuses, which take time to make, go there too only if the `floor` is wanted.
        """
        self._watch, self._monitor = watch, monitor(self.setup, trigger=trigger)
        self.top.connect(self._head, self._monitor)
        for port in ("events", "status") if floor else ("events",):
            self.top.msg_connect(self._monitor, port, self._inbox, "in")
        return self._monitor

    def record(self, path: Path, overwrite: bool) -> None:
        """Add a recording, after the block whose findings are to be its annotations."""
        description = f"Photodetector record from {self.source.name}"
        self._recorder = record_sink(path, self.setup, description, self._samples, overwrite)
        self.top.connect(self._head, self._recorder)
        if self._watch:
            self._watch.keepers.append(self._emissions.append)

    def end(self) -> None:
        """End the run at the next tick, as if its time were up."""
        self._is_ended = True

    def seconds(self) -> float:
        """Return how much has been received, in s."""
        return self._tap.samples / self.setup.sample_rate

    def gaps(self) -> list[Gap]:
        """Return the gaps so far."""
        return self._tap.log.gaps()

    def _date(self) -> None:
        """Hand on the time of the first sample, once that has come."""
        if self._is_dated or self._tap.began is None:
            return
        self._is_dated = True
        began = self.source.start_time() if self.source.start_time else self._tap.began
        if self._watch:
            self._watch.start_time = began
        if self._recorder and began is not None:
            self._recorder.set_start_time(began)

    def _events(self, watch: Watch) -> list[Event]:
        events = []
        for message in self._inbox.take():
            if pmt.dict_has_key(message, _EVENT):
                events.append(watch.add(pmt.to_python(message)))
            else:
                watch.add_status(functools.partial(pmt.to_python, message))
        return events

    def _last_results(self) -> list[Any]:
        if not self._watch:
            return self._results()
        if self._inbox.has_ended:
            self._inbox.stop()  # a monitor that was stopped may have sent more since
        return self._results() + self._watch.close(
            self._monitor.seconds(), self._monitor.emitters()
        )

    def _results(self) -> list[Any]:
        self._date()
        if self._watch:
            return self._events(self._watch)
        if self.link is None:
            return [pmt.to_python(message) for message in self._inbox.take()]
        frames = [Frame.from_message(message) for message in self._inbox.take()]
        for frame in frames:
            self.link.add(frame)
        return frames

    def _is_done(self) -> bool:
        if self._is_ended or self.source.must_end() or (self.file and self.file.data is not None):
            return True
        written = self._recorder.samples if self._recorder else self._samples
        return self._inbox.has_ended and 0 < self._samples == self._tap.samples == written

    def run(
        self, report: Callable[[list[Any]], None], pause: Callable[[float], None] | None = None
    ) -> bool:
        """Run, and tell whether it was interrupted.

        `report` is called often, and once after the end, with the new frames, the sensor's new
        dictionaries or the monitor's new events. `pause` is that of run_live.
        """
        silence = Watchdog(f"nothing has come from {self.source.name}", self.source.if_silent)
        marking = Every(1)

        def tick() -> None:
            # A file stands still only while the receiver is busy with it.
            if self.source.is_endless and not self._tap.has_ended:
                silence.see(self._tap.samples)
            if self._recorder and marking:
                self._recorder.mark_gaps()
            report(self._results())

        drain = functools.partial(self._head.set_length, 0)
        try:
            interrupted = run_live(self.top, tick, drain, self._is_done, pause)
        finally:
            # Whatever ended the run, a watch's log and the recording get all that came.
            try:
                last = self._last_results()
            finally:
                self._close_recording()
        interrupted = interrupted or self.source.must_end()
        report(last)
        self.source.check()
        if not self._tap.samples and not self._recorder and not interrupted:
            warn(f"no sample came from {self.source.name}")
        return interrupted

    def _close_recording(self) -> None:
        if self._recorder is None:
            return
        found = self.link.frames if self.link else None
        samples = self._recorder.samples
        marks = frame_annotations(found, layout_of(self.setup), samples) if found else []
        marks += emission_annotations(self._emissions, self.setup.sample_rate, samples)
        self._recorder.close(marks)
        if samples:
            self.recording = self._recorder.path
        else:
            warn("no sample came, so there is no recording")
