# SPDX-License-Identifier: GPL-3.0-or-later
"""Fit the deviation, the response and the noise to records of known tones, and write a setup."""

import argparse

from ..errors import RydbergError
from ..outputs import check_target, write_whole
from ..setups.files import setup_text
from ..units import hertz, significant
from . import options, output, records


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    records.add_several(parser)
    options.add_output(parser, "OUT.yaml", "the calibrated setup")


def run(arguments: argparse.Namespace) -> None:
    """Run the command."""
    from ..sensing.calibration import calibrate_observations  # SciPy is slow to import
    from ..sensing.measure.observation import Observation

    check_target(arguments.output, arguments.force)
    reduced = [records.observe(*record) for record in records.open_several(arguments)]
    observations = [record for record in reduced if isinstance(record, Observation)]
    if len(observations) < len(reduced):
        raise RydbergError("calibration needs samples in time: a trace has no phases")
    made = calibrate_observations(observations)
    setup, quality = made.setup, f"tones used: {made.tones}, misfit: {100 * made.misfit:.1f} %"
    write_whole(arguments.output, f"# From gr_rydberg calibrate; {quality}\n{setup_text(setup)}")
    if arguments.json:
        facts = {"deviation_uncertainty": made.deviation_uncertainty, "misfit": made.misfit}
        output.print_json(
            {"path": str(arguments.output), "setup": setup.to_dict(), "tones": made.tones, **facts}
        )
        return
    atoms, detector = setup.atoms, setup.detector
    spread = hertz(significant(1.96 * made.deviation_uncertainty, 2))
    shape = (
        "a table, as no one pole fits" if atoms.response else f"a pole at {hertz(atoms.bandwidth)}"
    )
    print(
        f"deviation  {hertz(setup.fmlo.deviation)} ± {spread} (95 %)\n"
        f"response   {shape}, gain {atoms.stark[0]:.4g}\n"
        f"noise      {detector.noise:g} rms, 1/f corner {hertz(detector.flicker_corner)}\n"
        f"clock      {detector.clock_error * 1e6:+.2f} ppm\n"
        f"Written to {arguments.output}; {quality}."
    )
