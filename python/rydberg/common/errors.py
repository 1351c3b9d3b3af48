# SPDX-License-Identifier: GPL-3.0-or-later
"""What the module raises, and warns with, when its input is at fault."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager


class RydbergError(ValueError):
    """A setting or a file that cannot be used. The message names the cause and the cure."""


class RydbergWarning(UserWarning):
    """Something that does not stop the work, but may spoil its result."""


def warn(message: str) -> None:
    """Give a RydbergWarning."""
    warnings.warn(message, RydbergWarning, stacklevel=3)


@contextmanager
def blame(place: str) -> Iterator[None]:
    """Turn a refusal, a C++ block's too, into a RydbergError that starts with `place`."""
    try:
        yield
    except ValueError as error:
        raise RydbergError(f"{place}: {error}") from None
