# SPDX-License-Identifier: GPL-3.0-or-later
"""Find what is on the air, from one or more records or analyser traces."""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..common.errors import RydbergError
from ..recordings.if_signal import IfSignal
from ..recordings.record import Record
from ..recordings.sigmf_writer import annotation, check_output, write_annotated
from ..setups.files import load_setup
from ..setups.schema import Setup
from . import options, output, records

if TYPE_CHECKING:
    from ..sensing.results import Sensing


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    records.add_several(parser)
    what = "a setup from calibrate, whose response and sweep distortion apply to every record"
    parser.add_argument("--calibration", metavar="CAL.yaml", help=what)
    what = "the picture of the IF and RF spectra (default: sense.png, or none with --json)"
    options.add_plot(parser, what)
    what = "also write each record as SigMF, with its setup and the tones as annotations"
    options.add_output(parser, "OUT.sigmf-meta", what, required=False, nargs="+", action="extend")


def _with_receiver(setup: Setup, calibrated: Setup) -> Setup:
    """Return a record's setup with the calibrated values that hold at any rate and centre."""
    if calibrated.fmlo.sweep != setup.fmlo.sweep:
        raise RydbergError(
            f"the calibration is of a {calibrated.fmlo.sweep} sweep, and a record has a "
            f"{setup.fmlo.sweep}; calibrate with that"
        )
    sense = calibrated.sense
    return replace(
        setup,
        fmlo=replace(setup.fmlo, harmonics=calibrated.fmlo.harmonics),
        atoms=calibrated.atoms,
        ladder=calibrated.ladder,
        detector=replace(setup.detector, bandwidth=calibrated.detector.bandwidth),
        sense=replace(setup.sense, ripple=sense.ripple, carrier_shift=sense.carrier_shift),
    )


def _copies(
    opened: list[tuple[Record | IfSignal, Setup]], arguments: argparse.Namespace
) -> list[tuple[IfSignal, Path]]:
    """Pair the records with the files that -o names, if those can be written."""
    signals, paths = (
        [record for record, _ in opened if isinstance(record, IfSignal)],
        arguments.output,
    )
    if not paths:
        return []
    if len(signals) < len(opened):
        raise RydbergError("-o writes samples, which a trace does not have")
    inputs = [file for signal in signals for file in signal.files]
    targets = {
        check_output(path, 4 * s.samples, arguments.force, inputs)
        for path, s in zip(paths, signals, strict=False)
    }
    if not len(paths) == len(targets) == len(signals):
        raise RydbergError(f"-o needs a different name for each of the {len(signals)} files")
    return list(zip(signals, paths, strict=True))


def _annotations(sensing: "Sensing", record: int, samples: int) -> list[dict[str, Any]]:
    keys = "frequency", "amplitude", "width", "ambiguous", "candidates"
    tones = [tone for tone in sensing.to_dict()["tones"] if record in tone["records"]]
    return [annotation(0, samples, "tone", **{key: tone[key] for key in keys}) for tone in tones]


def run(arguments: argparse.Namespace) -> None:
    """Run the command."""
    from ..sensing.analysis import analyse  # SciPy and matplotlib are slow to import

    plot = options.chosen_picture(arguments, Path("sense.png"))
    opened = records.open_several(arguments)
    if arguments.calibration is not None:
        calibrated = load_setup(arguments.calibration)
        opened = [(record, _with_receiver(setup, calibrated)) for record, setup in opened]
    copies = _copies(opened, arguments)
    sensing = analyse([records.observe(*record) for record in opened])
    for number, (signal, path) in enumerate(copies):
        annotations = _annotations(sensing, number, signal.samples)
        write_annotated(signal, opened[number][1], annotations, path, arguments.force)
    if plot:
        sensing.figure(plot)
    if arguments.json:
        output.print_json({**sensing.to_dict(), "plot": str(plot) if plot else None})
        return
    print(sensing.table())
    if plot:
        print(f"\nThe IF spectra and the recovered RF spectrum are in {plot}.")
