# SPDX-License-Identifier: GPL-3.0-or-later
"""Find what is on the air, from records or analyser traces, or from a live source."""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..common.errors import RydbergError, blame
from ..instruments.drive import Drive, settings_of
from ..instruments.live_records import take_records
from ..radio.wiring import sample_count
from ..recordings.if_signal import IfSignal
from ..recordings.record import Record
from ..recordings.sigmf_writer import annotation, check_output, write_annotated
from ..setups.fields import positive
from ..setups.files import load_setup
from ..setups.schema import Setup
from . import driving, options, output, records, rx_sources

if TYPE_CHECKING:
    from ..sensing.results import Sensing

Opened = Sequence[tuple[Record | IfSignal, Setup]]

_SECONDS = 0.4


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    records.add_several(parser, required=False)
    rx_sources.add(parser, required=False, file=False)
    what = f"the length of each record that is taken from a live source (default: {_SECONDS} s)"
    parser.add_argument("--seconds", metavar="T", type=options.argument(positive("s")), help=what)
    driving.add(parser)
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


def _check_copies(paths: list[Path], lengths: list[int], inputs: list[Path], force: bool) -> None:
    """Refuse the files that -o names, unless each record can be written to one of its own."""
    targets = {
        check_output(path, 4 * length, force, inputs)
        for path, length in zip(paths, lengths, strict=False)
    }
    if paths and not len(paths) == len(targets) == len(lengths):
        raise RydbergError(f"-o needs a different name for each of the {len(lengths)} files")


def _annotations(sensing: "Sensing", record: int, samples: int) -> list[dict[str, Any]]:
    keys = "frequency", "amplitude", "width", "ambiguous", "candidates"
    tones = [tone for tone in sensing.to_dict()["tones"] if record in tone["records"]]
    return [annotation(0, samples, "tone", **{key: tone[key] for key in keys}) for tone in tones]


def _write_copies(
    opened: Opened,
    paths: list[Path],
    sensing: "Sensing | None",
    force: bool,
) -> None:
    for number, ((signal, setup), path) in enumerate(zip(opened, paths, strict=False)):
        if isinstance(signal, IfSignal):
            annotations = _annotations(sensing, number, signal.samples) if sensing else []
            write_annotated(signal, setup, annotations, path, force)


def _analysed(opened: Opened) -> "Sensing":
    from ..sensing.analysis import analyse  # SciPy and matplotlib are slow to import

    return analyse([records.observe(*record) for record in opened])


def _calibrated(setups: list[Setup], arguments: argparse.Namespace) -> list[Setup]:
    if arguments.calibration is None:
        return setups
    calibrated = load_setup(arguments.calibration)
    return [_with_receiver(setup, calibrated) for setup in setups]


def _of_files(arguments: argparse.Namespace) -> "Sensing":
    if not arguments.files:
        raise RydbergError(
            "give the records as FILE, ahead of --setup, or a live source such as --device or --zmq"
        )
    for name in ("generator", "seconds"):
        if getattr(arguments, name) is not None:
            raise RydbergError(f"--{name} goes with a live source, and not with FILE")
    rx_sources.check_own(argparse.Namespace(**vars(arguments) | {"file": arguments.files}))
    found, setups = zip(*records.open_several(arguments), strict=True)
    opened = list(zip(found, _calibrated(list(setups), arguments), strict=True))
    signals, paths = [each for each in found if isinstance(each, IfSignal)], arguments.output or []
    if paths and len(signals) < len(opened):
        raise RydbergError("-o writes samples, which a trace does not have")
    inputs = [file for signal in signals for file in signal.files]
    _check_copies(paths, [signal.samples for signal in signals], inputs, arguments.force)
    sensing = _analysed(opened)
    _write_copies(opened, paths, sensing, arguments.force)
    return sensing


def _live_settings(arguments: argparse.Namespace) -> tuple[list[Setup], int]:
    """Return the setup of each record that is to be taken, and their length."""
    from ..sensing.measure.observation import MAX_SAMPLES, check_settings  # as slow as SciPy

    given = [rx_sources.live_setup(name, arguments) for name in arguments.setup or [None]]
    setups = _calibrated([each for setup in given for each in settings_of(setup)], arguments)
    if len(setups) > 1 and arguments.generator is None:
        raise RydbergError(
            f"to take records at {len(setups)} settings of the FMLO needs --generator"
        )
    rate = setups[0].sample_rate
    if any(setup.sample_rate != rate for setup in setups):
        raise RydbergError("the setups' sample rates differ; give the source's with --sample-rate")
    length = sample_count(arguments.seconds or _SECONDS, rate)
    if length > MAX_SAMPLES:
        raise RydbergError(f"at this sample rate --seconds may be {MAX_SAMPLES / rate:.3g} at most")
    for number, setup in enumerate(setups, 1):
        with blame(f"record {number}"):
            check_settings(setup, length)
    return setups, length


def _numbered(paths: list[Path], count: int) -> list[Path]:
    """Make air-1.sigmf-meta, air-2.sigmf-meta and so on of one name."""
    if len(paths) != 1 or count == 1 or not paths[0].name:
        return paths
    return [paths[0].with_stem(f"{paths[0].stem}-{n + 1}") for n in range(count)]


def _of_live_source(arguments: argparse.Namespace, drive: Drive | None) -> "Sensing":
    if arguments.files:
        raise RydbergError(f"FILE and --{rx_sources.named(arguments)} are two sources; keep one")
    if arguments.decimal is not None or (arguments.channel is not None and arguments.audio is None):
        raise RydbergError("--channel and --decimal go with FILE; --channel also with --audio")
    rx_sources.check_own(arguments)
    setups, length = _live_settings(arguments)
    paths = _numbered(arguments.output or [], len(setups))
    _check_copies(paths, [length] * len(setups), rx_sources.live_inputs(arguments), arguments.force)
    taken: list[tuple[IfSignal, Setup]] = []
    sensing = None
    try:
        take_records(rx_sources.live_source(setups[0], arguments), setups, length, drive, taken)
        sensing = _analysed(taken)
    finally:
        # They cannot be taken again, so whatever went wrong, those that are whole are saved.
        _write_copies(taken, paths, sensing, arguments.force)
        if paths and taken:
            output.tell(f"saved {', '.join(map(str, paths[: len(taken)]))}")
    return sensing


def _print(sensing: "Sensing", plot: Path | None, as_json: bool) -> None:
    if plot:
        sensing.figure(plot)
    if as_json:
        output.print_json({**sensing.to_dict(), "plot": str(plot) if plot else None})
        return
    print(sensing.table())
    if plot:
        print(f"\nThe IF spectra and the recovered RF spectrum are in {plot}.")


def run(arguments: argparse.Namespace) -> None:
    """Run the command."""
    plot = options.chosen_picture(arguments, Path("sense.png"))
    with driving.of(arguments) as drive:
        is_live = rx_sources.named(arguments)
        sensing = _of_live_source(arguments, drive) if is_live else _of_files(arguments)
        _print(sensing, plot, arguments.json)
