# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that several commands share."""

import argparse
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..common.errors import RydbergError, warn
from ..common.packages import require_matplotlib
from ..link.traffic import checked_seed
from ..setups.files import parse_yaml, preset_names
from ..simulation.channel_plan import SIMULATORS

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


def add_payload(parser: Any, flag: str = "--payload", **settings: Any) -> None:
    """Add --payload, for a command that sends."""
    what = "send this file, as packets, in place of random bits"
    parser.add_argument(flag, metavar="FILE", type=Path, help=what, **settings)


def add_output(parser: argparse.ArgumentParser, metavar: str, what: str, **settings: Any) -> None:
    """Add -o and --force."""
    settings = {"required": True, **settings}
    parser.add_argument("-o", "--output", metavar=metavar, type=Path, help=what, **settings)
    parser.add_argument("--force", action="store_true", help="replace it if it exists")


def add_plot(parser: argparse.ArgumentParser, what: str) -> None:
    """Add --plot, and --no-plot, which makes it False."""
    parser.add_argument("--plot", metavar="FILE", type=Path, help=what)
    parser.add_argument(
        "--no-plot", dest="plot", action="store_const", const=False, help="save no picture"
    )


def _check_picture_name(path: Path) -> None:
    if path.suffix.lower() not in _PICTURE_TYPES:
        raise RydbergError(f"--plot {path}: the name must end in {', '.join(_PICTURE_TYPES)}")
    if not path.parent.is_dir() or path.is_dir() or not os.access(path.parent, os.W_OK):
        raise RydbergError(f"cannot write {path}; give another --plot, or --no-plot")


def chosen_picture(
    arguments: argparse.Namespace, usual: Path | None, even_with_json: bool = False
) -> Path | None:
    """Return the name of --plot, or `usual` unless --json or --no-plot is given.

    A picture that cannot be saved is refused now, before the work is done. One that was not asked
    for is left out, with a warning, where there is no Matplotlib.
    """
    unasked = arguments.plot is None and (even_with_json or not arguments.json)
    plot: Path | None = usual if unasked else arguments.plot
    if not plot:
        return None
    try:
        require_matplotlib(f"{plot} is left out, since it" if unasked else "--plot")
    except RydbergError as error:
        if not unasked:
            raise
        warn(str(error))
        return None
    _check_picture_name(plot)
    return plot
