# SPDX-License-Identifier: GPL-3.0-or-later
"""What the module raises, and warns with, when its input is at fault."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager


class RydbergError(ValueError):
    """A setting or a file that cannot be used. The message names the cause and the cure.

    It is a ValueError. A command prints it on one line and exits with status 2.

    Example:
        >>> try:
        ...     rydberg.open_record("absent.wav")
        ... except rydberg.RydbergError as error:
        ...     print(error)
        absent.wav: no such file
    """


class RydbergWarning(UserWarning):
    """Something that does not stop the work, but may spoil its result.

    It goes through Python's ``warnings``, whose filters can silence it or make it an error.

    Example:
        >>> import warnings
        >>> np.zeros(10, np.uint8).tofile("cut.f32")  # two and a half samples
        >>> with warnings.catch_warnings(record=True) as caught:
        ...     warnings.simplefilter("always", rydberg.RydbergWarning)
        ...     record = rydberg.open_record("cut.f32", datatype="float32")
        >>> print(caught[-1].message)  # doctest: +ELLIPSIS
        cut.f32 is truncated: it ends after 2 samples...
    """


def warn(message: str) -> None:
    """Give a RydbergWarning."""
    warnings.warn(message, RydbergWarning, stacklevel=3)


@contextmanager
def blame(place: str) -> Iterator[None]:
    """Raise any ValueError, a C++ block's too, as a RydbergError that starts with `place`."""
    try:
        yield
    except ValueError as error:
        raise RydbergError(f"{place}: {error}") from None
