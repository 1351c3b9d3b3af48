# SPDX-License-Identifier: GPL-3.0-or-later
"""Send a file across the simulated link, in packets with error correction."""

import argparse
from pathlib import Path

from gnuradio import gr

from ..common import flowgraphs
from ..common.output_files import check_not_input, check_target, write_whole
from ..link.file_transfer import Outgoing, file_sink, number_ranges
from ..link.packets import packet_receiver
from ..setups.files import load_setup
from ..setups.schema import Setup
from ..simulation.cautions import warn_of_clipping, warn_of_link, warn_of_setup
from ..simulation.channel import simulated_channel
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


def wire_reception(
    top: gr.top_block, source: gr.basic_block, setup: Setup
) -> tuple[packet_receiver, file_sink]:
    """Wire what takes a file out of the IF."""
    receiver, sink = packet_receiver(setup), file_sink()
    top.connect(source, receiver)
    top.msg_connect(receiver, "packets", sink, "packets")
    return receiver, sink


def deliver(
    receiver: packet_receiver, sink: file_sink, count: int | None, target: Path, as_json: bool
) -> None:
    """Write the file if it is whole. If not, say what is missing of `count` packets, and exit."""
    data, damaged = sink.data(), receiver.damaged_packets()
    missing = [number for number in range(count or 0) if number not in sink.pieces]
    if data is not None:
        write_whole(target, data)
    if as_json:
        path, size = (None, None) if data is None else (str(target), len(data))
        output.print_json(
            {"path": path, "bytes": size, "packets": count, "damaged": damaged, "missing": missing}
        )
    elif data is not None:
        print(f"{target}: {len(data)} bytes, whole. Packets: {count}")
    if data is not None:
        return
    if missing:
        ranges = number_ranges(missing)
        more = ", … (--json lists all)" if len(ranges) > _MOST_RANGES else ""
        named = ", ".join(ranges[:_MOST_RANGES])
        problem = f"{len(missing)} of {count} packets are missing: {named}{more}"
    else:
        problem = (
            "the packets are not those of one file"
            if count or sink.foreign_packets
            else "no packet came whole"
        )
    output.tell(
        f"error: {problem}. Frames that failed their CRC: {damaged}. {target} is not written"
    )
    raise SystemExit(1)


def run(arguments: argparse.Namespace) -> None:
    """Run the command."""
    setup = load_setup(arguments.setup, dict(arguments.changes))
    sent = Outgoing(arguments.file, setup)
    check_file(arguments.output, arguments.force, [arguments.file])
    warn_of_setup(setup, arguments.simulator)
    warn_of_link(setup)
    top, channel = gr.top_block(), simulated_channel(setup, arguments.seed, arguments.simulator)
    top.connect(sent.transmitter(), channel)
    receiver, sink = wire_reception(top, channel, setup)
    count = len(sent.packets)
    output.tell(f"simulating {sent.seconds:.0f} s on the air")
    with output.progress("sending") as show:
        seen = receiver.delivered_packets, receiver.damaged_packets
        flowgraphs.run(top, lambda: show(min(sum(counter() for counter in seen) / count, 1)))
    warn_of_clipping(channel)
    deliver(receiver, sink, count, arguments.output, arguments.json)
