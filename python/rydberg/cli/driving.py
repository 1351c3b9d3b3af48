# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that drive a generator, for the commands that take a live source."""

import argparse
import contextlib
from contextlib import AbstractContextManager

from ..common.errors import RydbergError, warn
from ..common.packages import package
from ..instruments.drive import Drive
from ..radio.live_sources import Source
from ..setups.fields import number
from ..setups.schema import Setup
from . import options, output

_TIMEOUT, _LATENCY = 2.0, 0.1


def add(parser: argparse.ArgumentParser) -> None:
    """Add --generator, and its options."""
    group = parser.add_argument_group("a generator that makes the FMLO")
    what = "set it for the run, at this VISA resource, such as TCPIP::HOST::5025::SOCKET"
    group.add_argument("--generator", metavar="RESOURCE", help=what)
    what = "also turn its RF output on, at the level that it has"
    group.add_argument("--rf-on", action="store_true", default=None, help=what)
    group.add_argument(
        "--generator-timeout",
        metavar="T",
        type=options.argument(number("s", 0.01, 600)),
        help=f"how long it may take to answer (default: {_TIMEOUT:g} s)",
    )
    group.add_argument(
        "--latency",
        metavar="T",
        type=options.argument(number("s", 0, 600)),
        help=f"the source's delay when its buffers are empty (default: {_LATENCY:g} s)",
    )


def of(arguments: argparse.Namespace) -> AbstractContextManager[Drive | None]:
    """Return the context of the generator that the options name, which may be none."""
    if arguments.generator is None:
        for name in ("rf_on", "generator_timeout", "latency"):
            if getattr(arguments, name) is not None:
                raise RydbergError(f"--{name.replace('_', '-')} goes with --generator")
        return contextlib.nullcontext()
    package("pyvisa", "--generator")
    return Drive(
        arguments.generator,
        arguments.generator_timeout or _TIMEOUT,
        _LATENCY if arguments.latency is None else arguments.latency,
        bool(arguments.rf_on),
        output.tell,
    )


def prepared(
    drive: Drive | None, source: Source, setup: Setup, steps: bool = False
) -> tuple[Source, Setup]:
    """Set the generator, if there is one. Return the source and the setup for the run."""
    if drive is None:
        return source, setup
    setup = drive.prepare_steps(setup) if steps else drive.hold(setup)
    if source.files:
        warn(f"{source.name} is a record, and does not follow the generator")
    return drive.watched(source, setup.sample_rate), setup


def running(drive: Drive | None) -> AbstractContextManager[None]:
    """Return the context in which the source runs. At its end the settings are put back."""
    return drive.running() if drive else contextlib.nullcontext()
