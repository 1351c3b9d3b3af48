# SPDX-License-Identifier: GPL-3.0-or-later
"""Sweep the simulated link's bit error rate over Eb/N0, the replicas or any key of a setup."""

import argparse
import contextlib
from pathlib import Path
from typing import Any

from ..common.errors import RydbergError
from ..common.output_files import check_target, write_whole
from ..link.budget import NOISELESS_DB
from ..setups.fields import whole
from ..setups.files import load_setup
from ..sweeps.journal import Journal
from ..sweeps.points import read_axis, sweep_points
from ..sweeps.report import Row, csv_text, save_figure
from ..sweeps.runner import Sweep
from ..sweeps.workers import DaskWorkers, LocalWorkers
from . import options, output

_USUAL = "link.ebn0=0:8:2"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    options.add_setup(parser, "seven-carriers", default="seven-carriers")
    parser.add_argument(
        "--sweep",
        metavar="KEY=VALUES",
        action="append",
        type=options.argument(read_axis),
        help=f"A,B,C or FIRST:LAST:STEP; a second one makes several curves (default: {_USUAL})",
    )
    count = options.argument(whole(1, 10**12))
    what = "a point stops at so many bit errors (default: 200)"
    parser.add_argument("--errors", metavar="N", type=count, default=200, help=what)
    what = "or at so many bits (default: 1e6)"
    parser.add_argument("--max-bits", metavar="N", type=count, default=10**6, help=what)
    options.add_simulator(parser)
    where = parser.add_mutually_exclusive_group()
    what = "local processes (default: one for each core)"
    where.add_argument("--workers", metavar="N", type=options.argument(whole(1, 1024)), help=what)
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    what = "the results; OUT.csv.journal lets a later run go on from them (default: ber.csv)"
    options.add_output(parser, "OUT.csv", what, required=False, default=Path("ber.csv"))
    options.add_plot(parser, "the picture (default: OUT.png, and none with --json)")


def _print(rows: list[Row], names: list[str]) -> None:
    counts, rates = ("lost_frames", "bits", "bit_errors"), ("ber", "ber_low", "ber_high", "theory")
    table = [
        [
            *(f"{row[name]:g}" if type(row[name]) is float else str(row[name]) for name in names),
            f"{row['combined_ebn0_db']:.1f}",
            *(str(row[name]) for name in counts),
            *(f"{row[name]:.2e}" for name in rates),
        ]
        for row in rows
    ]
    header = ["summed\nEb/N0 (dB)", "frames\nlost", "bits", "errors", "BER", "95 %\nfrom", "to"]
    output.print_table([*names, *header, "theory"], table)
    output.print_flagged(sum(row["flagged_frames"] for row in rows))


def _json(row: Row, names: list[str]) -> dict[str, Any]:
    levels = {
        name: output.json_number(row[name]) if row[name] < NOISELESS_DB else None
        for name in ("direct_ebn0_db", "combined_ebn0_db")
    }
    rest = {name: value for name, value in row.items() if name not in names}
    return {"values": {name: row[name] for name in names}, **rest, **levels}


def run(arguments: argparse.Namespace) -> None:
    """Run the command."""
    path = arguments.output
    if path.suffix.lower() != ".csv":
        raise RydbergError(f"-o {path}: the name must end in .csv")
    journal = Journal(path.with_name(f"{path.name}.journal"))
    plot = options.chosen_picture(arguments, path.with_suffix(".png"))
    axes = arguments.sweep or [read_axis(_USUAL)]
    base, names = load_setup(arguments.setup, dict(arguments.changes)), [name for name, _ in axes]
    points = sweep_points(base, axes, arguments.simulator, arguments.errors, arguments.max_bits)
    sweep = Sweep(points, arguments.simulator, arguments.seed, journal)
    # Only a sweep that goes on from the one before replaces its results unasked.
    check_target(path, arguments.force or sweep.share_done > 0)
    if sweep.share_done:
        output.tell(f"{journal.path} holds {sweep.share_done:.0%} of this sweep")
    if sweep.share_done < 1:
        workers = (
            DaskWorkers(arguments.scheduler)
            if arguments.scheduler
            else LocalWorkers(arguments.workers)
        )
        try:
            with contextlib.closing(workers), output.progress("sweeping", bar=True) as show:
                sweep.run(workers, show)
        except KeyboardInterrupt:
            output.tell(f"{sweep.share_done:.0%} is done; the same command goes on from there")
            raise
    rows = [point.values | point.result() for point in points]
    write_whole(path, csv_text(rows))
    if plot:
        save_figure(rows, names, plot)
    if arguments.json:
        listed = [_json(row, names) for row in rows]
        output.print_json(
            {"points": listed, "path": str(path), "plot": str(plot) if plot else None}
        )
        return
    _print(rows, names)
    print(
        f"\nSimulated. Half of a lost frame's bits count as errors. Written: {path}"
        + (f", {plot}" if plot else "")
    )
