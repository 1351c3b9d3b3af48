# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulate a photodetector record and write it as SigMF."""

import argparse

from ..common.units import hertz
from ..link.file_transfer import Outgoing
from ..setups.derived import ladder_of
from ..setups.fields import positive
from ..setups.files import load_setup
from ..simulation.bench import tone_errors
from ..simulation.to_sigmf import simulate
from . import options, output


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    options.add_setup(parser, required=True)
    parser.add_argument(
        "--seconds",
        metavar="T",
        type=options.argument(positive("s")),
        help="length of the record (default: 2, or what the payload takes)",
    )
    options.add_payload(parser)
    options.add_simulator(parser)
    options.add_output(parser, "OUT.sigmf-meta", "the record")


def run(arguments: argparse.Namespace) -> None:
    """Run the command."""
    setup = load_setup(arguments.setup, dict(arguments.changes))
    payload = Outgoing(arguments.payload, setup) if arguments.payload else None
    with output.progress("simulating") as show:
        made = simulate(
            setup,
            arguments.output,
            seconds=arguments.seconds or (payload.seconds if payload else 2.0),
            payload=payload,
            seed=arguments.seed,
            simulator=arguments.simulator,
            overwrite=arguments.force,
            progress=show,
        )
    if arguments.json:
        errors = tone_errors(setup, arguments.seed)
        output.print_json(
            {
                "path": str(made.path),
                "sample_rate": setup.sample_rate,
                "samples": made.samples,
                "simulator": made.simulator,
                "frames": made.frames,
                "tones": [
                    {"offset": tone.offset + error}
                    for tone, error in zip(setup.tones, errors, strict=True)
                ],
            }
        )
    else:
        frames = f", {made.frames} whole frames" if setup.link else ""
        atoms = ", master equation" if ladder_of(setup) else ""
        print(
            f"{made.path}: {made.samples} samples at {hertz(setup.sample_rate)}{frames} "
            f"({made.simulator} simulator{atoms})"
        )
