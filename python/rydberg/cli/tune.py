# SPDX-License-Identifier: GPL-3.0-or-later
"""Write one emitter's complex baseband, from a record."""

import argparse

from ..common.units import hertz
from ..setups.fields import number, positive, whole
from ..tuning.tune_record import tune
from . import options, output, records


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    records.add_one(parser)
    for flag, metavar, reader, text in (
        ("--offset", "F", number("Hz"), "the emitter's offset from fmlo.center, such as -300MHz"),
        ("--width", "W", positive("Hz"), "the bandwidth to keep, such as 12kHz"),
    ):
        parser.add_argument(
            flag, metavar=metavar, type=options.argument(reader), required=True, help=text
        )
    parser.add_argument(
        "--decimation",
        metavar="N",
        type=options.argument(whole(1, 1_000_000)),
        help="input samples for each output sample (default: leaves a rate of 1.5 widths or more)",
    )
    parser.add_argument(
        "--averaging",
        metavar="T",
        type=options.argument(positive("s")),
        help="the time over which the replicas' covariance is averaged (default: 0.5 s, or "
        "4000/width if longer)",
    )
    parser.add_argument(
        "--max-clock-error",
        metavar="E",
        type=options.argument(number("ratio", 0, 1e-3)),
        default=30e-6,
        help="the largest sample-clock offset of the recorder (default: 30ppm)",
    )
    options.add_output(parser, "OUT.sigmf-meta", "the baseband")


def run(arguments: argparse.Namespace) -> None:
    """Run the command."""
    record, setup = records.open_one(arguments)
    names = "offset", "width", "decimation", "averaging", "max_clock_error"
    settings = {name: getattr(arguments, name) for name in names}
    with output.progress("tuning") as show:
        made = tune(record, setup, settings, arguments.output, arguments.force, show)
    if arguments.json:
        output.print_json({**vars(made), "path": str(made.path)})
    else:
        print(
            f"{made.path}: {made.samples} samples at {hertz(made.sample_rate)}, around "
            f"{hertz(made.frequency, 12)}"
        )
