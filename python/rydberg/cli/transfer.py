# SPDX-License-Identifier: GPL-3.0-or-later
"""Send a file across the simulated link, in packets with error correction."""

import argparse
import os
from pathlib import Path
from typing import Any

from gnuradio import gr

from ..common import flowgraphs
from ..common.errors import RydbergError
from ..common.output_files import check_not_input, check_target, write_whole
from ..link.file_transfer import Outgoing, file_sink, number_ranges
from ..link.packets import packet_receiver
from ..setups.files import load_setup
from ..setups.schema import Setup
from ..simulation.cautions import channel_with_warnings, warn_of_clipping, warn_of_link
from . import options, output

_MOST_RANGES = 40  # a few lines of an error message


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    parser.add_argument("file", metavar="FILE", type=Path, help="any file")
    options.add_setup(parser, "seven-carriers", default="seven-carriers")
    options.add_simulator(parser)
    options.add_output(parser, "OUT", "the file as it was received")


def check_file(target: Path, force: bool, sources: list[Path]) -> None:
    """Refuse a received file's name before the work is done."""
    check_not_input(target, sources)
    check_target(target, force)
    if not os.access(target.parent, os.W_OK):
        raise RydbergError(f"cannot write {target}: the folder {target.parent} is read-only")


def wire_reception(
    top: gr.top_block, source: gr.basic_block, setup: Setup
) -> tuple[packet_receiver, file_sink]:
    """Wire what takes a file out of the IF."""
    receiver, sink = packet_receiver(setup), file_sink()
    top.connect(source, receiver)
    top.msg_connect(receiver, "packets", sink, "packets")
    return receiver, sink


class Delivery:
    """What has come of a file of `count` packets. To make it writes the file, if that is whole."""

    def __init__(
        self, sink: file_sink, damaged: int, target: Path, force: bool, count: int | None = None
    ) -> None:
        self._sink, self._damaged, self._target = sink, damaged, target
        self._count = count or sink.count
        self._missing = [number for number in range(self._count or 0) if number not in sink.pieces]
        if sink.data is not None:
            check_target(target, force)  # again, since the reception may have taken hours
            write_whole(target, sink.data)

    def json(self) -> dict[str, Any]:
        """Return the JSON fields."""
        data = self._sink.data
        return {
            "path": None if data is None else str(self._target),
            "bytes": None if data is None else len(data),
            "packets": self._count,
            "damaged": self._damaged,
            "missing": self._missing,
        }

    def _problem(self) -> str:
        if not self._missing:
            foreign = self._sink.packets
            if foreign or not self._damaged:
                return (
                    "the packets are not those of one file" if foreign else "no packet came whole"
                )
            return "no packet came whole: the frames are too weak, or may hold none"
        ranges = number_ranges(self._missing)
        more = ", … (--json lists all)" if len(ranges) > _MOST_RANGES else ""
        named = ", ".join(ranges[:_MOST_RANGES])
        return f"{len(self._missing)} of {self._count} packets are missing: {named}{more}"

    def conclude(self, quietly: bool) -> None:
        """Say that the file is whole, unless `quietly`. If it is not, say why, and exit."""
        if self._sink.data is None:
            output.tell(
                f"error: {self._problem()}. Frames that failed their CRC: {self._damaged}. "
                f"{self._target} is not written"
            )
            if self._missing and self._damaged:
                output.tell(
                    "a higher Eb/N0 helps against noise, and link.pilot_spacing against cycle slips"
                )
            raise SystemExit(1)
        if not quietly:
            print(f"{self._target}: {len(self._sink.data)} bytes, whole. Packets: {self._count}")

    def report(self, as_json: bool) -> None:
        """Print it as a command's whole result, and conclude."""
        if as_json:
            output.print_json(self.json())
        self.conclude(as_json)


def run(arguments: argparse.Namespace) -> None:
    """Run the command."""
    setup = load_setup(arguments.setup, dict(arguments.changes))
    sent = Outgoing(arguments.file, setup)
    check_file(arguments.output, arguments.force, [arguments.file])
    channel = channel_with_warnings(setup, arguments.seed, arguments.simulator)
    warn_of_link(setup)
    top = gr.top_block()
    top.connect(sent.transmitter(), channel)
    receiver, sink = wire_reception(top, channel, setup)
    count = len(sent.packets)
    output.tell(f"simulating {sent.seconds:.0f} s on the air")
    with output.progress("sending") as show:
        seen = receiver.delivered_packets, receiver.damaged_packets
        flowgraphs.run(top, lambda: show(min(sum(counter() for counter in seen) / count, 1)))
    warn_of_clipping(channel)
    damaged = receiver.damaged_packets()
    Delivery(sink, damaged, arguments.output, arguments.force, count).report(arguments.json)
