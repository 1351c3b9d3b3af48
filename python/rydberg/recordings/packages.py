# SPDX-License-Identifier: GPL-3.0-or-later
"""The libraries that only some formats need."""

import importlib
from typing import Any

from ..errors import RydbergError


def package(name: str, format_: str) -> Any:
    """Import a format's library, or say how to get it."""
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        raise RydbergError(
            f"{format_} needs the Python package '{error.name}'; see docs/install.md for how to "
            "add it to GNU Radio's Python"
        ) from None
