# SPDX-License-Identifier: GPL-3.0-or-later
"""The records that a command is given, each with its setup."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import RydbergError, blame, warn
from ..recordings.sigmf_reader import Record
from ..setups.files import load_setup
from ..setups.schema import Setup
from ..units import hertz
from . import options

if TYPE_CHECKING:
    from ..sensing.observation import Observation


def add_one(parser: argparse.ArgumentParser) -> None:
    """Add FILE and its setup."""
    parser.add_argument("file", metavar="FILE", type=Path, help="the record's .sigmf-meta file")
    options.add_setup(parser, "the one that the record carries")


def add_several(parser: argparse.ArgumentParser) -> None:
    """Add FILE... and their setups."""
    parser.add_argument(
        "files", metavar="FILE", type=Path, nargs="+", help="the records' .sigmf-meta files"
    )
    fallback = "those that the records carry; give one for each file, in order, or one for all"
    options.add_setup(parser, fallback, nargs="+", action="extend")


def open_record(path: Path, source: str | None, changes: options.Changes) -> tuple[Record, Setup]:
    """Return a record, and its setup with the record's own sample rate."""
    record = Record(path)
    if source is not None:
        setup = load_setup(source, dict(changes))
    elif (stored := record.stored_setup()) is None:
        raise RydbergError(f"{record.path} carries no setup; give one with --setup")
    else:
        with blame(str(record.path)):
            setup = load_setup(stored, dict(changes))
    stated = setup.detector.sample_rate
    rate = record.sample_rate or stated
    if rate is None:
        raise RydbergError(
            f"{record.path} does not state its core:sample_rate; give detector.sample_rate in "
            "the setup"
        )
    if stated and stated != rate:
        warn(f"using the record's sample rate of {hertz(rate)}, not the setup's {hertz(stated)}")
    return record, load_setup(setup, {"detector.sample_rate": rate})


def observe(arguments: argparse.Namespace) -> list["Observation"]:
    """Open and reduce the records that add_several asked for."""
    from ..sensing.observation import MAX_SAMPLES, Observation  # SciPy is slow to import

    files, sources = arguments.files, arguments.setup or [None]
    if len(sources) not in (1, len(files)):
        raise RydbergError(
            f"there are {len(sources)} setups for {len(files)} files; give one for each, in order"
        )
    opened = [
        open_record(path, sources[number % len(sources)], arguments.changes)
        for number, path in enumerate(files)
    ]
    return [
        Observation(str(record.path), record.read(0, min(record.samples, MAX_SAMPLES + 1)), setup)
        for record, setup in opened
    ]
