# SPDX-License-Identifier: GPL-3.0-or-later
"""Check the installation, and print the cure for what is wrong. It changes nothing."""

import argparse
import json
from collections.abc import Sequence
from dataclasses import asdict

from .checks import run_checks


def main(argv: Sequence[str]) -> int:
    """Return 1 if a check fails."""
    parser = argparse.ArgumentParser("gr_rydberg doctor", description=__doc__, allow_abbrev=False)
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    as_json = parser.parse_args(argv).json
    checks = list(run_checks())
    if as_json:
        print(json.dumps({"ok": all(c.ok for c in checks), "checks": list(map(asdict, checks))}))
    else:
        for check in checks:
            print(f"{'ok' if check.ok else 'FAULT':<6}{check.name:<12}{check.found}")
            for line in check.cure:
                print(f"{'':<20}{line}")
    return int(not all(check.ok for check in checks))
