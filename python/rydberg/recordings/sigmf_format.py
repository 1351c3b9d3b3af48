# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF's sample types, and its `rydberg` extension, which docs/recordings.md specifies."""

import re
from typing import Any

from ..common.errors import RydbergError
from ..common.packages import package

EXTENSION = {"name": "rydberg", "version": "1.4.0", "optional": True}
SETUP_KEY = "rydberg:setup"
SIGMF_TYPE = re.compile(r"([rc])(f32|f64|[iu]8|[iu]16|[iu]32)(?:_([lb])e)?")
_NUMPY_NAMES = re.compile(r"(float|int|uint|complex)(\d+)")


def sigmf_type(written: str) -> str:
    """Return the SigMF name of a type that is written as in SigMF or, little-endian, in NumPy."""
    name = written.strip().lower()
    if match := _NUMPY_NAMES.fullmatch(name):
        bits = int(match[2]) // 2 if match[1] == "complex" else match[2]
        name = f"{'cf' if match[1] == 'complex' else 'r' + match[1][0]}{bits}"
    if not (match := SIGMF_TYPE.fullmatch(name)):
        raise RydbergError(f"'{written}' is not a type such as float32, int16 or ri16_be")
    return f"{match[1]}{match[2]}_{match[3] or 'l'}e"


def sigmf_package() -> Any:
    """Import the sigmf package, which only recordings need."""
    return package("sigmf", "SigMF")
