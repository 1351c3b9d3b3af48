# SPDX-License-Identifier: GPL-3.0-or-later
"""Decode the link's frames in a record."""

import argparse
from dataclasses import replace
from pathlib import Path

from gnuradio import gr

from ..common import flowgraphs
from ..common.errors import RydbergError
from ..common.units import decibels, hertz
from ..link.decoding import decode, frame_annotations, unlocked_layout
from ..link.file_transfer import file_sink
from ..link.frames import Frame, bit_string
from ..link.packets import packet_receiver
from ..link.replica_layout import layout_of
from ..recordings.if_signal import IfSignal
from ..recordings.playback import if_source
from ..recordings.sigmf_writer import check_output, write_annotated
from ..setups.schema import Setup
from . import options, output, records, transfer


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    records.add_one(parser)
    what = "also write the record as SigMF, with its setup and the frames as annotations"
    options.add_output(parser, "OUT.sigmf-meta", what, required=False)
    what = "take the frames as the packets of a file, and write that"
    parser.add_argument("--payload", metavar="FILE", type=Path, help=what)


def _receive_file(arguments: argparse.Namespace, record: IfSignal, setup: Setup) -> None:
    if arguments.output:
        raise RydbergError("give --payload or -o, and run decode again for the other")
    transfer.check_file(arguments.payload, arguments.force, list(record.files))

    def receive(setup: Setup) -> tuple[packet_receiver, file_sink]:
        top, source = gr.top_block(), if_source(record)
        found = transfer.wire_reception(top, source, setup)
        with output.progress("decoding") as show:
            flowgraphs.run(top, lambda: show(source.share_done()))
        source.check()
        return found

    receiver, sink = receive(setup)
    if (
        not sink.count
        and not receiver.damaged_packets()
        and (wide := unlocked_layout(record, layout_of(setup)))
    ):
        receiver, sink = receive(replace(setup, link=wide.link))
    damaged = receiver.damaged_packets()
    transfer.Delivery(sink, damaged, arguments.payload, arguments.force).report(arguments.json)


def _payload_text(frame: Frame) -> str:
    if frame.gap:
        return "touches a gap"
    return "may have slipped" if frame.cycle_slip else bit_string(frame.bits[:16])


def _row(offset: float, frame: Frame) -> list[str]:
    return [
        hertz(offset),
        f"{frame.time:.4f}",
        f"{decibels(frame.snr[0]):.1f}",
        f"{decibels(frame.combined_snr):.1f}",
        f"{100 * frame.evm:.1f}",
        str(frame.combined_replicas),
        f"{frame.frequency_offset:+.2f}",
        f"{frame.clock_error * 1e6:+.1f}",
        _payload_text(frame),
    ]


def run(arguments: argparse.Namespace) -> None:
    """Run the command."""
    record, setup = records.open_one(arguments)
    if arguments.payload:
        _receive_file(arguments, record, setup)
        return
    if arguments.output:
        check_output(arguments.output, 4 * record.samples, arguments.force, record.files)
    layout = layout_of(setup)
    with output.progress("decoding") as show:
        found = decode(record, layout, show)
        if not any(found) and (wide := unlocked_layout(record, layout)):
            layout, found = wide, decode(record, wide, show)
    link = layout.link
    if arguments.output:
        annotations = frame_annotations(found, layout, record.samples)
        setup = replace(setup, link=link)
        write_annotated(record, setup, annotations, arguments.output, arguments.force)
    channels = list(zip(link.carriers, found, strict=True))
    if arguments.json:
        listed = [
            {"offset": o, "frames": list(map(output.frame_json, frames))} for o, frames in channels
        ]
        output.print_json({"channels": listed})
        return
    rows = [_row(offset, frame) for offset, frames in channels for frame in frames]
    if rows:
        header = ["carrier", "time\n(s)", "direct\nEb/N0 (dB)", "combined\nEb/N0 (dB)", "EVM\n(%)"]
        output.print_table(
            [*header, "replicas", "CFO\n(Hz)", "clock\n(ppm)", "payload begins"], rows
        )
        print(f"\nFrames: {len(rows)}. --json gives their whole payloads.")
    silent = [hertz(offset) for offset, frames in channels if not frames]
    if silent:
        print(
            f"No frame on {', '.join(silent)}, within {hertz(link.offset_range)} "
            "(link.max_offset, link.max_common_offset) and "
            f"{link.max_clock_error * 1e6:g} ppm (link.max_clock_error)."
        )
