# SPDX-License-Identifier: GPL-3.0-or-later
"""The `rydberg` extension of SigMF, which docs/recordings.md specifies."""

from typing import Any

from ..common.packages import package

EXTENSION = {"name": "rydberg", "version": "1.2.0", "optional": True}
SETUP_KEY = "rydberg:setup"


def sigmf_package() -> Any:
    """Import the sigmf package, which only recordings need."""
    return package("sigmf", "SigMF")
