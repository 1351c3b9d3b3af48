# SPDX-License-Identifier: GPL-3.0-or-later
"""The gr_rydberg command."""

import argparse
import os
import re
import signal
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from .._blocks import __version__
from ..common.errors import RydbergError, RydbergWarning
from ..common.packages import explain
from ..radio.run_control import any_stuck
from . import (
    atoms,
    ber,
    calibrate,
    decode,
    demo,
    generator,
    info,
    loopback,
    monitor,
    plan,
    reproduce,
    rx,
    sense,
    simulate,
    transfer,
    tune,
    tx,
    waveform,
)

_COMMANDS = {
    "demo": demo,
    "reproduce": reproduce,
    "simulate": simulate,
    "info": info,
    "decode": decode,
    "transfer": transfer,
    "plan": plan,
    "ber": ber,
    "sense": sense,
    "monitor": monitor,
    "calibrate": calibrate,
    "tune": tune,
    "atoms": atoms,
    "tx": tx,
    "rx": rx,
    "loopback": loopback,
    "waveform": waveform,
    "generator": generator,
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a later option shares it.
        super().__init__(allow_abbrev=False, **settings)
        # Without this, argparse would take -300MHz and -3e8 for options.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        raise RydbergError(f"{message} (see {self.prog} --help)")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="gr_rydberg",
        description="A Rydberg atomic receiver with a frequency-modulated local oscillator.",
    )
    parser.add_argument("--version", action="version", version=f"gr-rydberg {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, module in _COMMANDS.items():
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.add_arguments(command)
        command.add_argument("--json", action="store_true", help="print one JSON object")
    # The launcher runs it, since it must work where this package does not import.
    commands.add_parser("doctor", help="Check the installation, and print the cure for any fault.")
    return parser


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"gr_rydberg: warning: {message}", file=sys.stderr)


def _keep_stdout_for_results() -> None:
    """Send to standard error whatever C++ code prints, such as GNU Radio's log."""
    sys.stdout.flush()
    sys.stdout = os.fdopen(os.dup(1), "w", errors="replace")
    os.dup2(2, 1)


def _run(argv: Sequence[str] | None) -> int:
    warnings.showwarning = _show_warning
    warnings.simplefilter("default", RydbergWarning)
    try:
        parser = _parser()
        arguments = parser.parse_args(argv)
        if arguments.command is None:
            parser.error(f"name a command: {', '.join(_COMMANDS)}")
        _keep_stdout_for_results()
        _COMMANDS[arguments.command].run(arguments)
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + signal.SIGPIPE
    except (RydbergError, OSError) as error:
        print(f"gr_rydberg: error: {error}", file=sys.stderr)
        return 2
    except ImportError as error:  # of SciPy, which is imported where it is first needed
        needed = explain(error.name or "?", error)
        print(f"gr_rydberg: error: this command needs {needed}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("gr_rydberg: interrupted", file=sys.stderr)
        return 128 + signal.SIGINT
    return 0


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status: 2 for a user's mistake."""
    # UHD's banner and the O and U that it prints for lost samples would break the status line.
    os.environ.setdefault("UHD_LOG_CONSOLE_LEVEL", "warning")
    os.environ.setdefault("UHD_LOG_FASTPATH_DISABLE", "1")
    status = _run(argv)
    if any_stuck():
        sys.stdout.flush()
        os._exit(status)
    return status
