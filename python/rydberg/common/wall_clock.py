# SPDX-License-Identifier: GPL-3.0-or-later
"""Times of day, as SigMF writes them: ISO 8601, in UTC."""

import re
from datetime import datetime, timedelta, timezone

from .errors import RydbergError

_EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)
_WRITTEN = re.compile(r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d):(\d\d(?:\.\d+)?)(Z|[-+]\d\d:\d\d)", re.I)


def iso_time(posix: float, timespec: str = "microseconds") -> str:
    """Write a POSIX time, to the precision that `datetime.isoformat` calls `timespec`."""
    moment = _EPOCH + timedelta(seconds=posix)
    return moment.isoformat(timespec=timespec).replace("+00:00", "Z")


def posix_time(written: object) -> float:
    """Read a time of RFC 3339, which may have any number of decimals, and a leap second."""
    found = _WRITTEN.fullmatch(str(written).strip())
    try:
        if found and float(found[2]) < 61:
            minute = datetime.fromisoformat(found[1] + found[3].upper().replace("Z", "+00:00"))
            if minute.year < 9999:  # which leaves room for the record's length
                return minute.timestamp() + float(found[2])
    except ValueError:
        pass
    raise RydbergError(f"{written!r} is not a time with its zone, such as 2026-03-01T12:00:00Z")
