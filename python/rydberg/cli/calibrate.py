# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure the sweep, the response and the noise on records of known tones, and write a setup."""

import argparse
from pathlib import Path

from ..common.errors import RydbergError
from ..common.output_files import check_target, write_whole
from ..setups.files import setup_text
from . import options, output, records

_PICTURE = "calibrate.png"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    records.add_several(parser)
    options.add_output(parser, "OUT.yaml", "the calibrated setup")
    what = f"the picture of what was measured (default: {_PICTURE}, or none with --json)"
    options.add_plot(parser, what)


def run(arguments: argparse.Namespace) -> None:
    """Run the command."""
    from ..calibration.calibrate import calibrate_observations  # SciPy is slow to import
    from ..sensing.measure.observation import Observation

    check_target(arguments.output, arguments.force)
    plot = options.chosen_picture(arguments, Path(_PICTURE))
    reduced = [records.observe(*record) for record in records.open_several(arguments)]
    observations = [record for record in reduced if isinstance(record, Observation)]
    if len(observations) < len(reduced):
        raise RydbergError("calibration needs samples in time: a trace has no phases")
    made = calibrate_observations(observations)
    quality = f"tones used: {made.tones}, misfit: {100 * made.misfit:.1f} %"
    text = f"# From gr_rydberg calibrate; {quality}\n{setup_text(made.setup)}"
    write_whole(arguments.output, text)
    if plot:
        made.figure(plot)
    if arguments.json:
        paths = {"path": str(arguments.output), "plot": str(plot) if plot else None}
        output.print_json({**made.to_dict(), **paths})
        return
    print(f"{made.table()}\n\nWritten to {arguments.output}; {quality}.")
    if plot:
        print(f"What was measured is drawn in {plot}.")
