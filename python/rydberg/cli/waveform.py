# SPDX-License-Identifier: GPL-3.0-or-later
"""Write the FMLO or the carriers as a seamless loop, for a generator's or a radio's memory."""

import argparse
from dataclasses import asdict

from ..common.units import hertz
from ..radio.waveform import Loop
from ..radio.waveform_files import SUFFIXES, write_loop
from ..setups.fields import positive, whole
from ..setups.files import load_setup
from . import options, output


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    options.add_setup(parser, "seven-carriers", default="seven-carriers")
    what = "what to write; the carriers include the setup's tones (default: fmlo)"
    parser.add_argument("--send", choices=("fmlo", "carriers"), default="fmlo", help=what)
    parser.add_argument(
        "--sample-rate",
        metavar="R",
        type=options.argument(positive("S/s")),
        help="the playback rate (default: the lowest X410-like rate that holds the signal's band)",
    )
    count = options.argument(whole(1, 10**12))
    what = "frames on each carrier (default: 1)"
    parser.add_argument("--frames", metavar="N", type=count, default=1, help=what)
    what = "the loop's length is a multiple of N samples (default: 2, as the radio's memory needs)"
    parser.add_argument("--multiple", metavar="N", type=count, default=2, help=what)
    what = "the most samples in the loop (default: 4194304, or what the frames or the steps take)"
    parser.add_argument("--max-samples", metavar="N", type=count, help=what)
    options.add_seed(parser, "the bits")
    options.add_output(parser, "OUT", f"the file, whose name ends in {', '.join(SUFFIXES)}")


def run(arguments: argparse.Namespace) -> None:
    """Run the command."""
    setup = load_setup(arguments.setup, dict(arguments.changes))
    loop = Loop(
        setup,
        arguments.send,
        sample_rate=arguments.sample_rate,
        frames=arguments.frames,
        seed=arguments.seed,
        multiple=arguments.multiple,
        most=arguments.max_samples,
    )
    with output.progress("writing") as show:
        write_loop(loop, setup, arguments.output, arguments.force, show)
    if arguments.json:
        facts = {"center": loop.center, "sample_rate": loop.sample_rate, "samples": loop.samples}
        moved = [asdict(move) for move in loop.moves]
        output.print_json({"path": str(arguments.output), **facts, "moved": moved})
        return
    print(
        f"{arguments.output}: {loop.samples} samples. Loop them at {loop.sample_rate / 1e6:.9g} "
        f"MS/s around {hertz(loop.center, 12)}."
    )
    for move in loop.moves:
        change = move.made - move.wanted
        print(f"To close the loop, {move.what} of {hertz(move.wanted)} moves by {change:+.3g} Hz.")
