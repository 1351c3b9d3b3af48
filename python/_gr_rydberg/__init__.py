# SPDX-License-Identifier: GPL-3.0-or-later
"""How gr_rydberg starts. It is outside the gnuradio package, so it runs where that does not."""

import os
import sys


def main() -> int:
    """Run the command, and return its exit status."""
    if sys.argv[1:2] == ["doctor"]:
        from .doctor import main as doctor

        return doctor(sys.argv[2:])
    # Our matrices are small, and OpenBLAS's idle threads spin on cores that the blocks need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        from gnuradio.rydberg.cli.main import main as command
    except (ImportError, AttributeError, ValueError) as error:
        print(f"gr_rydberg: error: the module does not import: {error}", file=sys.stderr)
        print("gr_rydberg: for the cause and the cure, run: gr_rydberg doctor", file=sys.stderr)
        return 1
    return int(command())
