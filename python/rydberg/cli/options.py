# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that several commands share."""

import argparse
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..errors import RydbergError
from ..link.traffic import checked_seed
from ..setups.files import parse_yaml, preset_names
from ..simulation.channel import SIMULATORS

Changes = list[tuple[str, Any]]

_PICTURE_TYPES = (".png", ".pdf", ".svg")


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


def add_setup(
    parser: argparse.ArgumentParser,
    fallback: str = "",
    example: str = "fmlo.deviation=320MHz",
    **settings: Any,
) -> None:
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
        help=f"change one key of the setup, as in --set {example}; may be repeated",
    )


def add_seed(parser: argparse.ArgumentParser, what: str) -> None:
    """Add --seed."""
    parser.add_argument(
        "--seed",
        metavar="N",
        type=argument(checked_seed),
        default=0,
        help=f"seed of {what} (default: 0)",
    )


def add_simulator(parser: argparse.ArgumentParser) -> None:
    """Add --seed and --simulator."""
    add_seed(parser, "the bits and the noise")
    parser.add_argument(
        "--simulator",
        choices=SIMULATORS,
        default="auto",
        help="auto takes the fast, folded one unless the setup has higher mixing orders",
    )


def add_payload(parser: argparse.ArgumentParser) -> None:
    """Add --payload, for a command that sends."""
    what = "send this file, as packets, in place of random bits"
    parser.add_argument("--payload", metavar="FILE", type=Path, help=what)


def add_output(parser: argparse.ArgumentParser, metavar: str, what: str, **settings: Any) -> None:
    """Add -o and --force."""
    settings = {"required": True, **settings}
    parser.add_argument("-o", "--output", metavar=metavar, type=Path, help=what, **settings)
    parser.add_argument("--force", action="store_true", help="replace it if it exists")


def add_plot(parser: argparse.ArgumentParser, what: str, default: Path | None) -> None:
    """Add --plot, and --no-plot, which makes it False."""
    parser.add_argument("--plot", metavar="FILE", type=Path, default=default, help=what)
    parser.add_argument(
        "--no-plot", dest="plot", action="store_const", const=False, help="save no picture"
    )


def check_picture(path: Path) -> None:
    """Refuse a picture that cannot be saved, before the work is done."""
    if path.suffix.lower() not in _PICTURE_TYPES:
        raise RydbergError(f"--plot {path}: the name must end in {', '.join(_PICTURE_TYPES)}")
    if not path.parent.is_dir() or path.is_dir() or not os.access(path.parent, os.W_OK):
        raise RydbergError(f"cannot write {path}; give another --plot, or --no-plot")


def chosen_picture(arguments: argparse.Namespace, usual: Path) -> Path | None:
    """Return the checked name of --plot, or `usual` unless --json or --no-plot is given."""
    plot: Path | None = usual if arguments.plot is None and not arguments.json else arguments.plot
    if not plot:
        return None
    check_picture(plot)
    return plot
