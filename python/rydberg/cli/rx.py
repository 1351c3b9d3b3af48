# SPDX-License-Identifier: GPL-3.0-or-later
"""Decode or sense live: from a USRP, a sound card, ZeroMQ, a pipe, or a file at its own pace."""

import argparse
import sys
from pathlib import Path
from typing import Any

from ..common.errors import RydbergError, warn
from ..common.units import decibels, hertz
from ..instruments.drive import Drive
from ..radio.run_control import Every
from ..radio.rx_flowgraph import LinkStatus, RxFlowgraph
from ..recordings.gaps import Gap
from ..setups.derived import link_of
from ..setups.fields import positive
from . import driving, live, options, output, rx_sources, sending
from .transfer import Delivery


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    rx_sources.add(parser)
    driving.add(parser)
    options.add_setup(parser, "the one that a file carries")
    what = "what to do with the IF (default: decode if the setup has a link, and otherwise sense)"
    parser.add_argument("--mode", choices=("decode", "sense"), help=what)
    parser.add_argument(
        "--stretch",
        metavar="T",
        type=options.argument(positive("s")),
        default=0.4,
        help="the length of each window that the sensor analyses (default: 0.4 s)",
    )
    live.add_seconds(parser)
    options.add_seed(parser, "the bits that --send sends")
    options.add_output(parser, "OUT.sigmf-meta", "also record the IF", required=False)
    what = "take the frames as the packets of a file, write that, and end once it is whole"
    parser.add_argument("--payload", metavar="FILE", type=Path, help=what)
    what = "print each frame, sensing window, gap and status as a JSON object, when it comes"
    parser.add_argument("--json-lines", action="store_true", help=what)


def _print_frames(link: LinkStatus, offsets: tuple[float, ...]) -> None:
    rows = []
    for carrier, offset in enumerate(offsets):
        last = link.latest.get(carrier)
        level = f"{decibels(last.combined_snr):.1f}" if last else "-"
        error = f"{last.frequency_offset:+.2f}" if last else "-"
        counts = str(link.whole[carrier]), str(link.damaged[carrier])
        rows.append([hertz(offset), *counts, level, error])
    header = [
        "carrier",
        "whole\nframes",
        "damaged by a\ngap or a slip",
        "last combined\nEb/N0 (dB)",
    ]
    output.print_table([*header, "CFO\n(Hz)"], rows)
    print()


class _Reporter:
    """Prints a flowgraph's results, in the form that was asked for."""

    def __init__(self, flowgraph: RxFlowgraph, arguments: argparse.Namespace) -> None:
        self._flowgraph, self._json, self._lines = flowgraph, arguments.json, arguments.json_lines
        self._line, self._second = live.StatusLine(), Every(1)
        self._told: set[Gap] = set()
        self._windows: list[dict[str, Any]] = []
        self._sensing = {"tones": 0, "stretches": 0, "unused_stretches": 0}

    def _event(self, name: str, facts: dict[str, Any]) -> None:
        if self._lines:
            output.print_json({"event": name, **facts})
            sys.stdout.flush()

    def _status(self) -> dict[str, Any]:
        return live.status_of(self._flowgraph) | ({} if self._flowgraph.link else self._sensing)

    def _window(self, facts: dict[str, Any]) -> None:
        self._sensing["stretches"] += 1
        if "error" in facts:
            self._sensing["unused_stretches"] += 1
        else:
            self._sensing["tones"] = len(facts["tones"])
        self._event("stretch", facts)
        if self._json:
            self._windows.append(facts)
        elif not self._lines:
            from ..sensing.sensor import print_tones

            self._line.clear()
            print_tones(facts)

    def __call__(self, results: list[Any]) -> None:
        for gap in self._flowgraph.gaps() if self._lines else ():
            if gap not in self._told:
                self._told.add(gap)
                self._event("gap", live.gap_json(gap))
        for result in results:
            if self._flowgraph.link:
                offset = link_of(self._flowgraph.setup).carriers[result.carrier]
                self._event("frame", {"offset": offset, **output.frame_json(result)})
            else:
                self._window(result)
        if self._lines and self._second:
            self._event("status", self._status())
        elif not self._lines and self._line.due:
            self._line.show(*self._parts())

    def _parts(self) -> list[str]:
        words = "tones {tones} | windows {stretches}, {unused_stretches} unused"
        sensing = [] if self._flowgraph.link else [words.format(**self._sensing)]
        file = self._flowgraph.file
        packets = [f"packets {len(file.pieces)}/{file.count or '?'}"] if file else []
        return live.status_parts(self._status()) + sensing + packets

    def finish(self, delivery: Delivery | None) -> None:
        """Print the totals."""
        flowgraph, link = self._flowgraph, self._flowgraph.link
        offsets = link_of(flowgraph.setup).carriers if link else ()
        ending = live.ending_json(flowgraph) | ({"payload": delivery.json()} if delivery else {})
        self._line.clear()
        if self._lines:
            self._event("end", self._status() | ending)
        elif self._json:
            found: dict[str, Any] = {"stretches": self._windows}
            if link:
                listed = [list(map(output.frame_json, frames)) for frames in link.frames]
                pairs = zip(offsets, listed, strict=True)
                found = {"channels": [{"offset": o, "frames": frames} for o, frames in pairs]}
            output.print_json(found | ending)
        else:
            if link:
                _print_frames(link, offsets)
            print(" | ".join(self._parts()))
            live.print_ending(flowgraph)


def _explain_silence(flowgraph: RxFlowgraph, arguments: argparse.Namespace) -> None:
    """If nothing was found, say what to check."""
    link, seconds = flowgraph.link, flowgraph.seconds()
    if not link:
        if seconds < arguments.stretch:
            warn(
                f"{seconds:.3g} s came, less than one window (--stretch) of {arguments.stretch:g} s"
            )
    elif not any(link.whole + link.damaged):
        suspects = "the setup's fmlo.rate and link"
        if arguments.if_center:
            suspects += ", the gain, and that --if-center is within 1 kHz of the mixer's oscillator"
        elif arguments.pipe or arguments.zmq:
            rate = hertz(flowgraph.setup.sample_rate)
            suspects += f", and that the samples are {arguments.datatype or 'float32'} at {rate}"
            if arguments.zmq:
                suspects += ". Any bytes before them in a message, a space too, go in --zmq-topic"
        warn(f"no frame in {seconds:.3g} s; if one was due, check {suspects}")


def _receive(arguments: argparse.Namespace, drive: Drive | None) -> None:
    source, setup = driving.prepared(drive, *rx_sources.opened(arguments))
    flowgraph = RxFlowgraph(source, setup, arguments.seconds)
    if arguments.payload or arguments.mode == "decode" or (arguments.mode is None and setup.link):
        frames, _ = flowgraph.decode(keep=arguments.json or bool(arguments.output))
        if arguments.payload:
            damaged = flowgraph.receive_file(frames)
    else:
        flowgraph.sense(arguments.stretch)
    if arguments.output:
        flowgraph.record(arguments.output, arguments.force)
    reporter = _Reporter(flowgraph, arguments)
    with driving.running(drive):
        interrupted = flowgraph.run(reporter)
    file = flowgraph.file
    delivery = Delivery(file, damaged(), arguments.payload, arguments.force) if file else None
    reporter.finish(delivery)
    if flowgraph.seconds():
        _explain_silence(flowgraph, arguments)
    if delivery:
        delivery.conclude(quietly=arguments.json or arguments.json_lines)
    live.end(interrupted and not delivery and (bool(arguments.seconds) or not source.is_endless))


def run(arguments: argparse.Namespace) -> None:
    """Run the command."""
    if arguments.json and arguments.json_lines:
        raise RydbergError("--json prints one object and --json-lines many; keep one")
    if arguments.payload and arguments.mode == "sense":
        raise RydbergError("--payload needs the frames, which --mode sense does not decode")
    sending.check(arguments)
    with driving.of(arguments) as drive:
        _receive(arguments, drive)
