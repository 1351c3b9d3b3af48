# SPDX-License-Identifier: GPL-3.0-or-later
"""The `rydberg` extension of SigMF, which docs/recordings.md specifies."""

from typing import Any

from ..errors import RydbergError

EXTENSION = {"name": "rydberg", "version": "1.0.0", "optional": True}
SETUP_KEY = "rydberg:setup"
OFFSET_KEY = "rydberg:offset"
SENT_BITS_KEY = "rydberg:sent_bits"


def sigmf_package() -> Any:
    """Import the sigmf package, which Debian 12 lacks and only recordings need."""
    try:
        import sigmf
    except ModuleNotFoundError as error:
        raise RydbergError(
            f"SigMF needs the Python package '{error.name}'; see docs/install.md for how to add "
            "it to GNU Radio's Python"
        ) from None
    return sigmf
