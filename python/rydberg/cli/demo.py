# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulate the paper's link, and print its bit error rates beside theory."""

import argparse
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ..common.units import hertz
from ..setups.derived import modulation_text
from ..setups.fields import whole
from ..setups.files import load_setup
from ..simulation.link_experiment import (
    ALL,
    REPLICA_COUNTS,
    Combination,
    Experiment,
    run_experiment,
)
from . import options, output


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    options.add_setup(parser, "seven-carriers", default="seven-carriers")
    parser.add_argument(
        "--frames",
        metavar="N",
        type=options.argument(whole(1, 100_000)),
        default=10,
        help="frames on each carrier (default: 10)",
    )
    options.add_simulator(parser)
    what = "the picture of the IF spectrum and the constellations (default: demo.png)"
    options.add_plot(parser, what)


def _combination_json(combination: Combination) -> dict[str, Any]:
    return {
        "replicas": combination.replicas,
        "combined_ebn0_db": output.json_db(combination.expected_snr),
        "bit_errors": combination.errors.bit_errors,
        "ber": output.json_number(combination.errors.ber),
        "theory": combination.expected_ber,
    }


def _channel_json(ways: dict[int, Combination], chosen: int) -> dict[str, Any]:
    return {
        **asdict(ways[chosen].errors),
        "direct_ebn0_db": output.json_db(ways[1].expected_snr),
        "combining": [_combination_json(ways[count]) for count in REPLICA_COUNTS],
    }


def _rows(ways: dict[int, Combination]) -> list[list[str]]:
    def level(count: int) -> str:
        value = output.json_db(ways[count].expected_snr)
        return "-" if value is None else f"{value:.1f}"

    errors = ways[ALL].errors
    measured = [f"{ways[n].errors.ber:.2e}" if errors.bits else "-" for n in REPLICA_COUNTS]
    theory = [f"{ways[n].expected_ber:.2e}" for n in REPLICA_COUNTS]
    frames = f"{errors.frames}/{errors.frames + errors.lost_frames}"
    return [
        [hertz(errors.offset), frames, level(1), level(ALL), "measured", *measured],
        ["", "", "", "", "theory", *theory],
    ]


def _print_table(experiment: Experiment, frames: int) -> None:
    setup, link = experiment.setup, experiment.layout.link
    print(
        f"Simulated link: {modulation_text(setup.fmlo)}, "
        f"{frames * link.payload_bits} bits a carrier in {link.constellation.name} at "
        f"{link.bit_rate:g} bit/s.\n"
    )
    summed = "summed" if link.weighting == "sum" else "combined"
    header = ["carrier", "frames\nfound", "direct\nEb/N0\n(dB)", f"{summed}\nEb/N0\n(dB)", "BER"]
    header += ["1\nreplica", "2\nreplicas", "3\nreplicas", "4\nreplicas", "all\nreplicas"]
    output.print_table(header, [row for ways in experiment.combinations for row in _rows(ways)])
    output.print_flagged(sum(ways[ALL].errors.flagged_frames for ways in experiment.combinations))


def run(arguments: argparse.Namespace) -> None:
    """Run the command."""
    setup = load_setup(arguments.setup, dict(arguments.changes))
    plot = options.chosen_picture(arguments, Path("demo.png"), even_with_json=True)
    with output.progress("simulating") as show:
        experiment = run_experiment(
            setup,
            frames=arguments.frames,
            seed=arguments.seed,
            simulator=arguments.simulator,
            progress=show,
        )
    if plot:
        from ..simulation.link_figure import save_figure  # only now: matplotlib is slow to import

        save_figure(experiment, plot)
    if arguments.json:
        chosen = experiment.layout.link.replicas
        channels = [_channel_json(ways, chosen) for ways in experiment.combinations]
        output.print_json({"channels": channels, "plot": str(plot) if plot else None})
        return
    _print_table(experiment, arguments.frames)
    if plot:
        print(f"\nThe IF spectrum and the constellations are in {plot}.")
