# SPDX-License-Identifier: GPL-3.0-or-later
"""Check the installation, or also a radio, and print the cure for any fault. It sends nothing."""

import argparse
import json
import os
import sys
from collections.abc import Sequence
from dataclasses import asdict

from .checks import run_checks
from .probes import Check


def _radio_checks(device: str, setup: str, send: str) -> list[Check]:
    from gnuradio.rydberg.radio.checkup import radio_findings

    os.environ.setdefault("UHD_LOG_CONSOLE_LEVEL", "warning")
    # GNU Radio writes its log to standard output, which is for the results.
    sys.stdout = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    return [Check(*finding) for finding in radio_findings(device, setup, send)]


def main(argv: Sequence[str]) -> int:
    """Return 1 if a check fails."""
    parser = argparse.ArgumentParser("gr_rydberg doctor", description=__doc__, allow_abbrev=False)
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    what = (
        "also check this radio and its link, by UHD's device arguments, such as addr=192.168.10.2"
    )
    parser.add_argument("--device", metavar="ARGS", help=what)
    what = "the setup that the radio is to send: a file or a preset (default: seven-carriers)"
    parser.add_argument("--setup", metavar="SETUP", help=what)
    what = "the part of it that the radio is to send (default: both)"
    parser.add_argument("--send", choices=("both", "carriers", "fmlo"), help=what)
    arguments = parser.parse_args(argv)
    if arguments.device is None and (arguments.setup or arguments.send):
        parser.error("--setup and --send go with --device")
    checks = list(run_checks())
    if arguments.device is not None:
        if any(check.name == "module" and check.ok for check in checks):
            wanted = arguments.setup or "seven-carriers", arguments.send or "both"
            checks += _radio_checks(arguments.device, *wanted)
        else:
            checks.append(Check("radio", False, "not checked, since the module does not import"))
    if arguments.json:
        print(json.dumps({"ok": all(c.ok for c in checks), "checks": list(map(asdict, checks))}))
    else:
        for check in checks:
            print(f"{'ok' if check.ok else 'FAULT':<6}{check.name:<12}{check.found}")
            for line in check.cure:
                print(f"{'':<20}{line}")
    sys.stdout.flush()
    return int(not all(check.ok for check in checks))
