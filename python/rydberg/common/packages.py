# SPDX-License-Identifier: GPL-3.0-or-later
"""The packages that only some of the work needs, and what to say when one is missing."""

import importlib
from typing import Any

from .errors import RydbergError


def explain(name: str, error: Exception) -> str:
    """Say why a package does not import, and what installs it in this kind of installation."""
    from _gr_rydberg import cures  # here, because it is slow to import

    # A package that lacks only a part of itself is broken, not missing.
    if isinstance(error, ModuleNotFoundError) and error.name in cures.PACKAGES:
        (line,) = cures.install(error.name)
        cure = line[2:] if line.startswith("#") else f"To add it: {line}"
        return f"the Python package '{error.name}', which is not installed. {cure}"
    said = " ".join(str(error).split())
    return f"the Python package '{name}', which does not import ({said}); run gr_rydberg doctor"


def package(name: str, use: str) -> Any:
    """Import a package, or raise a RydbergError that says what needs it and how to get it."""
    try:
        return importlib.import_module(name)
    # A lost C library gives an OSError, and a package built for another NumPy the last two.
    except (ImportError, OSError, AttributeError, ValueError) as error:
        raise RydbergError(f"{use} needs {explain(name, error)}") from None


def require_matplotlib(use: str = "a picture") -> None:
    """Raise a RydbergError unless pictures can be drawn."""
    package("matplotlib.figure", use)
