# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that several commands share."""

import argparse
from collections.abc import Callable
from typing import Any

from ..errors import RydbergError
from ..link.traffic import checked_seed
from ..setups.files import parse_yaml, preset_names
from ..simulation.channel import SIMULATORS


def argument(reader: Callable[[Any], Any]) -> Callable[[str], Any]:
    """Make an argparse type of a reader, keeping the reader's own message."""

    def read(text: str) -> Any:
        try:
            return reader(text)
        except RydbergError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return read


def _change(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not equals:
        raise RydbergError(f"'{text}' must be KEY=VALUE, such as link.ebn0=6")
    return name, parse_yaml(value)


def add_setup(parser: argparse.ArgumentParser, fallback: str = "", **settings: Any) -> None:
    """Add --setup and --set. `fallback` says what stands in for a missing setup."""
    parser.add_argument(
        "--setup",
        metavar="S",
        help=f"a setup file, or a preset: {', '.join(preset_names())}"
        + (f" (default: {fallback})" if fallback else ""),
        **settings,
    )
    parser.add_argument(
        "--set",
        metavar="KEY=VALUE",
        dest="changes",
        action="append",
        default=[],
        type=argument(_change),
        help="change one key of the setup, as in --set fmlo.deviation=320MHz; may be repeated",
    )


def add_simulator(parser: argparse.ArgumentParser) -> None:
    """Add --seed and --simulator."""
    parser.add_argument(
        "--seed",
        metavar="N",
        type=argument(checked_seed),
        default=0,
        help="seed of the bits and the noise (default: 0)",
    )
    parser.add_argument(
        "--simulator",
        choices=SIMULATORS,
        default="auto",
        help="auto takes the fast, folded one unless the setup has higher mixing orders",
    )
