# SPDX-License-Identifier: GPL-3.0-or-later
"""Watch the whole band under a stepping FMLO, and tell when each emitter comes and goes."""

import argparse
import contextlib
from decimal import Decimal
from pathlib import Path
from typing import Any

from ..common.errors import RydbergError, blame
from ..common.output_files import check_not_input, check_target, write_whole
from ..common.spreadsheet import spreadsheet_csv
from ..common.units import parse_number
from ..instruments.drive import Drive
from ..monitoring.band import band_of
from ..monitoring.emission import Event
from ..monitoring.figure import Timeline
from ..monitoring.log import check_log
from ..monitoring.occupancy import Occupancy
from ..monitoring.watch import Watch
from ..radio import live_sources
from ..radio.rx_flowgraph import RxFlowgraph
from ..recordings.sigmf_writer import check_output
from ..setups.fields import number, positive
from ..setups.files import load_setup
from ..setups.schema import Setup
from . import driving, live, options, output, rx_sources, sending
from .monitor_log import RunLog
from .monitor_report import Reporter
from .monitor_window import Desktop


def _level(text: str) -> float:
    """Read an amplitude, or a level in dB."""
    if text.strip().lower().endswith("db"):
        return float(10 ** (number("dB", -300, 300)(text) / 20))
    if parse_number(text) < 0:
        raise RydbergError(f"an amplitude cannot be negative; for a level, write {text}dB")
    return float(number("", 0, 1e15)(text))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    what = "a record, read as fast as the computer goes. With no source, the setup is simulated"
    parser.add_argument("record", metavar="FILE", type=Path, nargs="?", help=what)
    rx_sources.add(parser, required=False)
    driving.add(parser)
    parser.set_defaults(payload=None)
    options.add_setup(parser, "the one that a file carries", "fmlo.dwell=100ms")
    options.add_seed(parser, "a simulation's noise, or of the bits that --send sends")
    live.add_seconds(parser)
    parser.add_argument(
        "--trigger",
        metavar="LEVEL",
        type=options.argument(_level),
        default=0.0,
        help="report only what reaches this level re the LO, such as -40dB or 0.01",
    )
    group = parser.add_argument_group("outputs")
    what = "show the spectrum, a waterfall and the emitters; a record then plays at its own pace"
    group.add_argument("--window", action="store_true", help=what)
    what = "add a row for each event to this CSV file, when it comes"
    group.add_argument("--log", metavar="LOG.csv", type=Path, help=what)
    what = "print each event as a JSON object, when it comes"
    group.add_argument("--json-lines", action="store_true", help=what)
    what = "give the occupancy of channels this wide, such as 1MHz"
    group.add_argument("--occupancy", metavar="W", type=options.argument(positive("Hz")), help=what)
    group.add_argument(
        "--occupancy-center",
        metavar="F",
        type=options.argument(number("Hz", 0, 1e15)),
        help="the centre of any one of those channels (default: fmlo.center)",
    )
    what = "write the occupancy of every channel, used or not"
    group.add_argument("--occupancy-csv", metavar="FILE.csv", type=Path, help=what)
    what = "also write the IF as SigMF, with the emissions as annotations"
    options.add_output(parser, "OUT.sigmf-meta", what, required=False)
    what = "the picture of RF against time (default: monitor.png, or none with JSON or a window)"
    options.add_plot(parser, what)


def _check_options(arguments: argparse.Namespace) -> None:
    if arguments.json and arguments.json_lines:
        raise RydbergError("--json prints one object and --json-lines many; keep one")
    for name in ("occupancy_center", "occupancy_csv"):
        if getattr(arguments, name) is not None and not arguments.occupancy:
            raise RydbergError(f"--{name.replace('_', '-')} needs the channels' width, --occupancy")
    if arguments.record is not None and (named := rx_sources.named(arguments)):
        raise RydbergError(f"FILE and --{named} are two sources; keep one")
    if arguments.generator is not None and _is_simulated(arguments):
        raise RydbergError("--generator needs the source of the IF too, such as --device or --zmq")
    sending.check(arguments)


def _check_files(arguments: argparse.Namespace, plot: Path | None, inputs: list[Path]) -> None:
    """Refuse, before the run, an output that would fail after it or replace another."""
    paths = [path for path in (arguments.log, arguments.occupancy_csv, plot) if path]
    for path in paths:
        check_not_input(path, [*inputs, Path(arguments.setup or "")])
    if arguments.log:
        check_log(arguments.log)
    if arguments.occupancy_csv:
        check_target(arguments.occupancy_csv, arguments.force)
    paths += check_output(arguments.output, 0, arguments.force) if arguments.output else []
    for place, path in enumerate(paths):
        if any(path.resolve() == other.resolve() for other in paths[:place]):
            raise RydbergError(f"{path} is named for two outputs; choose another name for one")


def _is_simulated(arguments: argparse.Namespace) -> bool:
    return arguments.record is None and not rx_sources.named(arguments)


def _open_source(arguments: argparse.Namespace) -> tuple[live_sources.Source, Setup]:
    if arguments.record is not None:
        as_file = argparse.Namespace(**vars(arguments) | {"file": arguments.record})
        return rx_sources.opened(as_file, paced=arguments.window)
    if not _is_simulated(arguments):
        return rx_sources.opened(arguments)
    if arguments.setup is None:
        raise RydbergError("give a record or a live source, or try --setup monitor-demo")
    rx_sources.check_own(arguments)
    setup = load_setup(arguments.setup, dict(arguments.changes))
    setup = load_setup(setup, {"detector.sample_rate": arguments.sample_rate or setup.sample_rate})
    hurried = 0 if arguments.window else arguments.seconds
    return live_sources.simulation(setup, arguments.seed, hurried), setup


def _write_occupancy(path: Path, channels: list[dict[str, Any]]) -> None:
    # Nine digits, which is what a float gets, would not hold a channel's centre.
    rows = [(row | {"frequency": Decimal(f"{row['frequency']:.1f}")}).values() for row in channels]
    write_whole(path, ",".join(Occupancy.FIELDS) + "\n" + spreadsheet_csv(map(list, rows)))


class _Run:
    """A source, the monitor and the outputs, checked and wired."""

    def __init__(self, arguments: argparse.Namespace, drive: Drive | None) -> None:
        self._arguments, self._failure = arguments, drive.failure if drive else lambda: None
        is_plain = not (arguments.json_lines or arguments.window)
        self._plot = options.chosen_picture(arguments, Path("monitor.png") if is_plain else None)
        self._desktop = Desktop() if arguments.window else None
        source, self.setup = _open_source(arguments)
        _check_files(arguments, self._plot, source.files)
        source, self.setup = driving.prepared(drive, source, self.setup, steps=True)
        self._flowgraph = flowgraph = RxFlowgraph(source, self.setup, arguments.seconds)
        self._watch, fmlo = Watch(), self.setup.fmlo
        self._monitor = flowgraph.watch(self._watch, arguments.trigger, bool(arguments.occupancy))
        if arguments.output:
            flowgraph.record(arguments.output, arguments.force)
        self._timeline = Timeline(self._watch, band_of(fmlo)) if self._plot else None
        self._occupancy = None
        if width := arguments.occupancy:
            center = arguments.occupancy_center
            with blame("--occupancy"):
                center = fmlo.center if center is None else center
                self._occupancy = Occupancy(self._watch, band_of(fmlo), width, center)
        self._reporter = Reporter(flowgraph, self._watch, arguments)
        self._log: RunLog | None = None

    def watch(self) -> bool:
        """Run until the source ends or the user stops it, and tell whether it was interrupted."""
        flowgraph, desktop = self._flowgraph, self._desktop
        if _is_simulated(self._arguments):
            output.tell("no source was given, so this is a simulation of the setup")
        if desktop:
            desktop.show(flowgraph.top, self._monitor, flowgraph.source.name)
        with contextlib.ExitStack() as stack:
            if path := self._arguments.log:
                blind = self._monitor.blind_seconds
                log = RunLog(path, flowgraph, self._watch, blind, self._failure)
                self._log = stack.enter_context(log)
            progress = stack.enter_context(output.progress("monitoring", bar=True))

            def report(events: list[Event]) -> None:
                if self._log:
                    self._log.tick()
                self._reporter(events, progress)
                if desktop and not desktop.is_open():
                    flowgraph.end()

            return flowgraph.run(report, desktop.attend if desktop else None)

    def _give_results(self) -> None:
        arguments, flowgraph = self._arguments, self._flowgraph
        # After an interruption, this may be less than what came.
        seconds, channels = self._monitor.seconds(), None
        if self._occupancy:
            channels = self._occupancy.channels(seconds, arguments.trigger, idle_too=False)
        paths = {"log": arguments.log, "occupancy_csv": arguments.occupancy_csv, "plot": self._plot}
        totals: dict[str, Any] = {name: path and str(path) for name, path in paths.items()}
        totals["simulated"] = _is_simulated(arguments)
        totals |= {"trigger": arguments.trigger, "blind_seconds": self._monitor.blind_seconds()}
        try:
            if self._occupancy and arguments.occupancy_csv:
                every = self._occupancy.channels(seconds, arguments.trigger, idle_too=True)
                _write_occupancy(arguments.occupancy_csv, every)
            if self._timeline and self._plot:
                self._timeline.save(self._plot, seconds, flowgraph.source.name)
        finally:
            self._reporter.finish(totals, channels)

    def salvage(self) -> None:
        """Give what results there are of a run that failed. Its own error is the one to tell."""
        if self._flowgraph.seconds():
            with contextlib.suppress(RydbergError, OSError):
                self._give_results()

    def conclude(self, interrupted: bool) -> None:
        """Write and print the results."""
        arguments, flowgraph = self._arguments, self._flowgraph
        self._give_results()
        if self._log:
            self._log.check()
        if self._desktop and not interrupted and not arguments.seconds:
            self._desktop.linger()
        live.end(interrupted and (bool(arguments.seconds) or not flowgraph.source.is_endless))


def run(arguments: argparse.Namespace) -> None:
    """Run the command."""
    _check_options(arguments)
    with driving.of(arguments) as drive:
        monitoring = _Run(arguments, drive)
        try:
            with driving.running(drive):
                interrupted = monitoring.watch()
        except (RydbergError, OSError):
            monitoring.salvage()
            raise
        monitoring.conclude(interrupted)
