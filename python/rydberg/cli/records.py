# SPDX-License-Identifier: GPL-3.0-or-later
"""The records that a command is given, each with its setup."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..common.errors import RydbergError, blame, warn
from ..common.units import hertz
from ..recordings.if_signal import IfSignal
from ..recordings.record import Record, contents_of, has_rate, open_record
from ..recordings.sigmf_format import sigmf_type
from ..setups.fields import positive
from ..setups.files import load_setup
from ..setups.schema import Setup
from . import options, output

if TYPE_CHECKING:
    from ..sensing.measure.reduced import ReducedRecord


# Two sample rates that agree to this fraction differ only by how they were rounded.
_SAME_RATE = 1e-6


def add_reading(parser: argparse.ArgumentParser) -> None:
    """Add the options that say how to read a record."""
    group = parser.add_argument_group("reading a record")
    group.add_argument(
        "--channel",
        metavar="NAME",
        help="the channel to read: a name, part of one, or a number from 1 (default: the first)",
    )
    group.add_argument(
        "--sample-rate",
        metavar="R",
        type=options.argument(positive("S/s")),
        help="the sample rate, where the file states none or a wrong one",
    )
    group.add_argument(
        "--datatype",
        metavar="TYPE",
        type=options.argument(sigmf_type),
        help="the sample type of raw binary, such as float32, int16 or ri16_be",
    )
    group.add_argument(
        "--decimal", choices=("point", "comma"), help="the decimal mark, where text is ambiguous"
    )


def add_one(parser: argparse.ArgumentParser) -> None:
    """Add FILE and its setup."""
    parser.add_argument("file", metavar="FILE", type=Path, help="the record, in any format")
    options.add_setup(parser, "the one that the record carries")
    add_reading(parser)


def add_several(parser: argparse.ArgumentParser, required: bool = True) -> None:
    """Add FILE... and their setups."""
    count, what = "+" if required else "*", "the records, in any format"
    parser.add_argument("files", metavar="FILE", type=Path, nargs=count, help=what)
    fallback = "those that the records carry; give one for each file, in order, or one for all"
    options.add_setup(parser, fallback, nargs="+", action="extend")
    add_reading(parser)


def opened(path: Path, arguments: argparse.Namespace) -> Record:
    """Open a record as the options say, and tell which of several channels that is."""
    record = open_record(
        path, arguments.channel, arguments.sample_rate, arguments.datatype, arguments.decimal
    )
    if len(record.names) > 1:
        output.tell(f"{record.path}: reading '{record.name}', one of {len(record.names)} channels")
    return record


def _setup(record: Record, source: str | None, arguments: argparse.Namespace) -> Setup:
    if source is not None:
        return load_setup(source, dict(arguments.changes))
    with blame(str(record.path)):
        stored = contents_of(record)[0].stored_setup()
        if stored is None:
            raise RydbergError("carries no setup; give one with --setup")
        return load_setup(stored, dict(arguments.changes))


def _warn_of_other_frames(record: Record, setup: Setup) -> None:
    """Frames of another format than the record's own would be found, with the wrong bits."""
    try:
        stored = load_setup(contents_of(record)[0].stored_setup() or {}).link
    except RydbergError:
        return
    for name in ("modulation", "pilot_spacing") if stored and setup.link else ():
        if (value := getattr(stored, name)) != getattr(setup.link, name):
            warn(f"{record.path} was made with a link.{name} of {value}, so the bits will be wrong")


def as_signal(
    record: Record, setup: Setup, arguments: argparse.Namespace
) -> tuple[IfSignal, Setup]:
    """Return a record's real signal, and its setup with that signal's sample rate."""
    stated = setup.detector.sample_rate
    rate = (
        stated if stated and record.kind == "time" and not has_rate(record) else record.sample_rate
    )
    signal = IfSignal(record, rate)
    _warn_of_other_frames(record, setup)
    if not has_rate(record):
        warn(f"{record.path} does not state its sample rate; using the setup's {hertz(rate)}")
    elif stated and abs(stated / rate - 1) > _SAME_RATE and not arguments.sample_rate:
        warn(f"using the record's sample rate of {hertz(rate)}, not the setup's {hertz(stated)}")
    return signal, load_setup(setup, {"detector.sample_rate": signal.sample_rate})


def open_one(arguments: argparse.Namespace) -> tuple[IfSignal, Setup]:
    """Open the record that add_one asked for."""
    record = opened(arguments.file, arguments)
    return as_signal(record, _setup(record, arguments.setup, arguments), arguments)


def open_several(arguments: argparse.Namespace) -> list[tuple[Record | IfSignal, Setup]]:
    """Open the records that add_several asked for. Only a spectrum stays a Record."""
    files, sources = arguments.files, arguments.setup or [None]
    if len(sources) not in (1, len(files)):
        raise RydbergError(
            f"there are {len(sources)} setups for {len(files)} files; give one for each, in order"
        )
    found: list[tuple[Record | IfSignal, Setup]] = []
    for number, path in enumerate(files):
        record = opened(path, arguments)
        setup = _setup(record, sources[number % len(sources)], arguments)
        found.append(
            as_signal(record, setup, arguments) if record.kind == "time" else (record, setup)
        )
    return found


def observe(record: Record | IfSignal, setup: Setup) -> "ReducedRecord":
    """Measure one record or analyser trace, for `sense` and `calibrate`."""
    from ..sensing.measure.observation import MAX_SAMPLES, Observation  # SciPy is slow to import
    from ..sensing.measure.trace import Trace

    if isinstance(record, IfSignal):
        first, count = record.longest_unbroken()
        if record.gaps:
            start, end = first / record.sample_rate, (first + count) / record.sample_rate
            warn(f"{record.path}: using {start:.4g} s to {end:.4g} s, the longest part with no gap")
        if first:  # a known phase is that of the record's first sample
            setup = load_setup(setup, {"fmlo.phase": None})
        samples = record.read(first, min(count, MAX_SAMPLES + 1))
        return Observation(str(record.path), samples, setup, lambda n: record.place(first + n))
    contents, channel = contents_of(record)
    frequencies = np.asarray(channel.frequencies)
    return Trace(
        str(record.path),
        frequencies,
        np.real(record.read()),
        record.unit,
        contents.resolution,
        setup,
    )
