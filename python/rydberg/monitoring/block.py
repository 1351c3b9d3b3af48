# SPDX-License-Identifier: GPL-3.0-or-later
"""The hierarchical monitor."""

import contextlib
import threading
import time
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr
from gnuradio import filter as filters
from gnuradio.fft import window

from .._blocks import step_reducer
from ..atoms.if_path import if_path_of
from ..common.errors import RydbergError, RydbergWarning, blame, warn
from ..common.flowgraphs import python_block
from ..common.message_ports import pass_messages
from ..common.units import hertz
from ..common.wall_clock import iso_time
from ..sensing.pulses.wide import WIDE_BETA
from ..setups.fields import number
from ..setups.files import SetupSource, load_setup
from ..setups.schema import Setup
from .emission import Emission, Event
from .events import EventSource
from .reports import MOST_REPLICAS, REPORT
from .text import event_line

_EVENTS, _STATUS = pmt.intern("events"), pmt.intern("status")
_FEWEST_REPLICAS = 4
# The IF is decimated to no less than so many times the highest rate.
_KEPT_RATES = 9
# The pulse timing counts from the steps' mean centre, so they may differ by this share of the
# deviation.
_CENTER_SHARE = 0.01
# A shorter step has too few bins for its floor. Over a longer one, in s, the signatures move.
_FEWEST_PERIODS, _LONGEST_DWELL = 600, 0.5
# A live source can run on for this long, in s, while a step is analysed.
_ROOM = 0.5


def _check_steps(setup: Setup) -> None:
    fmlo = setup.fmlo
    if len(fmlo.steps) < 2:
        raise RydbergError(
            "a monitor needs two or more fmlo.steps, since one setting leaves every emitter "
            "ambiguous; plan --monitor chooses them"
        )
    highest = max(step.rate for step in fmlo.steps)
    if fmlo.deviation < WIDE_BETA * highest:
        raise RydbergError(f"a monitor needs a deviation of {WIDE_BETA} times the rate or more")
    if setup.sample_rate < _FEWEST_REPLICAS * highest:
        raise RydbergError(
            f"at a rate of {hertz(highest)} a monitor needs a sample rate of "
            f"{hertz(_FEWEST_REPLICAS * highest)} or more, not {hertz(setup.sample_rate)}"
        )
    centers = [step.center for step in fmlo.steps]
    if np.ptp(centers) > (most := max(_CENTER_SHARE * fmlo.deviation, 2 * highest)):
        raise RydbergError(
            f"the steps' centres must be within {hertz(most, 3)} of each other, since they all "
            "watch one band; a fraction of the rate is enough"
        )
    shortest = fmlo.settling + _FEWEST_PERIODS / min(step.rate for step in fmlo.steps)
    if not shortest <= fmlo.dwell <= _LONGEST_DWELL:
        raise RydbergError(
            f"a monitor needs a dwell of {_FEWEST_PERIODS} periods of the rate beyond the "
            f"settling, which is {shortest:.3g} s, and of at most {_LONGEST_DWELL} s; not "
            f"{fmlo.dwell:g} s"
        )
    if len(fmlo.steps) == 2:
        warn("two steps leave most emitters ambiguous; plan --monitor chooses five")
    if len(set(centers)) == 1:
        warn("the steps have one centre, so no emitter's side of it will be sure")


def _read_trigger(trigger: float) -> float:
    with blame("trigger"):
        return float(number(low=0)(trigger))


class _Reporter(python_block):
    def __init__(self, source: EventSource, start_time: float | str | None, report: bool) -> None:
        super().__init__(
            "rydberg_monitor_tracker", in_sig=[(np.uint8, REPORT.itemsize)], out_sig=None
        )
        for port in (_EVENTS, _STATUS):
            self.message_port_register_out(port)
        self.source, self.lock = source, threading.Lock()
        self._start_time, self._report = start_time, report

    def _publish(self, events: list[Event]) -> None:
        for event in events:
            if isinstance(self._start_time, float):
                posix = self._start_time + (event.get("stop") or event["start"])
                event["datetime"] = iso_time(posix, "milliseconds")
            self.message_port_pub(_EVENTS, pmt.to_pmt(event))
            if self._report:
                with contextlib.suppress(OSError):  # such as a pipe that its reader has closed
                    print(event_line(event), flush=True)

    def begins_now(self) -> None:
        if self._start_time == "now":
            self._start_time = time.time()

    def general_work(self, input_items: Any, output_items: Any) -> int:
        wants_status = not pmt.is_null(self.message_subscribers(_STATUS))
        for report in input_items[0].view(REPORT)[:, 0]:
            try:
                with self.lock:
                    events = self.source.take(report)
                    status = self.source.status() if wants_status else None
            except Exception as error:  # whatever ends this thread would hang the flowgraph
                self.logger.error(f"the step at {report['begin']:.3f} s is lost: {error!r}")
                self.source.blind_seconds += float(report["end"] - report["begin"])
                continue
            self._publish(events)
            for text in self.source.check.warnings():
                try:
                    warn(text)
                except RydbergWarning:  # a filter made it an error, which must not end the thread
                    self.logger.error(text)
            if status:
                self.message_port_pub(_STATUS, pmt.to_pmt(status))
        self.consume(0, len(input_items[0]))
        return 0


class _FirstSample(python_block):
    """Tells the reporter when the first samples come."""

    def __init__(self, reporter: _Reporter) -> None:
        super().__init__("rydberg_monitor_clock", in_sig=[np.float32], out_sig=None)
        self._reporter = reporter

    def general_work(self, input_items: Any, output_items: Any) -> int:
        self._reporter.begins_now()
        self.consume(0, len(input_items[0]))
        return 0


class monitor(gr.hier_block2):
    """A block that says which emitters come and go in the whole band, under a stepping FMLO.

    Its float input is the photodetector's samples. It finds the setup's ``fmlo.steps`` in them,
    with no trigger. Messages on its two ports are dictionaries, which :doc:`/docs/blocks`
    describes: ``events`` has an "on" and an "off" for each :class:`Emission`, and ``status`` has
    the band's state after each step.

    Args:
        setup: Anything that :func:`load_setup` takes, with ``fmlo.steps``.
        sample_rate: The input's rate in Hz, in place of the setup's.
        trigger: An emitter is reported once its amplitude has reached this.
        start_time: The POSIX time of the first sample, or ``"now"`` to read the computer's clock
            when it comes. Events then have a ``datetime``.
        report: Whether to print a line for each event too.

    Raises:
        RydbergError: If the setup has no steps, or ones that cannot be told apart in the signal.

    Example:
        >>> import pmt
        >>> setup = rydberg.load_setup("monitor-demo", {"tones": [{"offset": 123.4e6}]})
        >>> top, monitor = gr.top_block(), rydberg.monitor(setup)
        >>> log, second = blocks.message_debug(), blocks.head(gr.sizeof_float, 500_000)
        >>> top.connect(rydberg.simulated_channel(setup), second, monitor)
        >>> top.msg_connect(monitor, "events", log, "store")
        >>> top.run()
        >>> event = pmt.to_python(log.get_message(0))
        >>> event["event"], round(event["frequency"] / 1e6, 3), event["ambiguous"]
        ('on', 4623.4, False)
    """

    def __init__(
        self,
        setup: SetupSource,
        sample_rate: float | None = None,
        trigger: float = 0.0,
        start_time: float | str | None = None,
        report: bool = False,
    ) -> None:
        setup = load_setup(
            setup, {} if sample_rate is None else {"detector.sample_rate": sample_rate}
        )
        _check_steps(setup)
        if start_time not in (None, "now"):
            with blame("start_time"):
                start_time = float(number("s", 0, 2e11)(start_time))
        rates = [step.rate for step in setup.fmlo.steps]
        decimation = max(int(setup.sample_rate / (_KEPT_RATES * max(rates))), 1)
        rate = setup.sample_rate / decimation
        replicas = min(int(rate / max(rates)), MOST_REPLICAS)
        gains = (
            np.abs(if_path_of(setup).gain((np.arange(replicas) + 0.5) * np.mean(rates) / 2)) ** 2
        )
        with blame("fmlo"):
            reducer = step_reducer(
                sample_rate=rate,
                recorder_rate=setup.sample_rate,
                rates=rates,
                dwell=setup.fmlo.dwell,
                settling=setup.fmlo.settling,
                bandwidth=setup.atoms.bandwidth,
                gains=np.maximum(gains / gains.max(), 1e-6).tolist(),
            )
        source = EventSource(setup, replicas, _read_trigger(trigger))
        gr.hier_block2.__init__(
            self,
            "rydberg_monitor",
            gr.io_signature(1, 1, gr.sizeof_float),
            gr.io_signature(0, 0, 0),
        )
        self._reporter = _Reporter(source, start_time, report)
        if decimation > 1:
            # Its aliases must miss only the replicas in use, which end at 3.6 times the rate.
            transition = rate - 7.2 * max(rates)
            taps = filters.firdes.low_pass_2(
                1, setup.sample_rate, rate / 2, transition, 110, window.WIN_BLACKMAN_hARRIS
            )
            front = filters.fir_filter_fff(decimation, taps)
        else:
            front = blocks.copy(gr.sizeof_float)
        front.set_min_output_buffer(0, 1 << max(int(_ROOM * rate).bit_length(), 16))
        self.connect(self, front, reducer, self._reporter)
        if start_time == "now":
            self.connect(
                front, blocks.keep_one_in_n(gr.sizeof_float, 4096), _FirstSample(self._reporter)
            )
        pass_messages(self, self._reporter, outputs=["events", "status"])

    def set_trigger(self, trigger: float) -> None:
        """Change the amplitude from which an emitter is reported, also while running.

        Args:
            trigger: In the units of an emission's ``amplitude``. Those already reported stay.
        """
        self._reporter.source.trigger = _read_trigger(trigger)

    def emitters(self) -> list[Emission]:
        """Return the emissions that have been reported, and are still on."""
        source = self._reporter.source
        with self._reporter.lock:
            return [source.emission(track) for track in source.reported]

    def seconds(self) -> float:
        """Return how much of the stream has been analysed, in s."""
        return self._reporter.source.seconds

    def blind_seconds(self) -> float:
        """Return in how much of that no step showed, or samples were lost."""
        return self._reporter.source.blind_seconds
