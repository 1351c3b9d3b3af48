# SPDX-License-Identifier: GPL-3.0-or-later
"""The complex streams that a user brings to the simulated channel. Frequencies are in Hz."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..common.errors import RydbergError, blame
from ..common.units import hertz
from ..link.baseband_rate import OVERSAMPLING, broadening
from ..model.response import FLAT_BAND
from ..setups.fields import listed, number, positive
from ..setups.schema import Setup

_read_offsets = listed(number("Hz", -1e12, 1e12))


@dataclass(frozen=True)
class Stream:
    """One input. `max_amplitude` is what a ladder's sampling is planned for, and scales nothing."""

    offset: float
    sample_rate: float
    max_amplitude: float

    @property
    def width(self) -> float:
        """The band that the upconverter's interpolation passes unchanged."""
        return 2 * FLAT_BAND * self.sample_rate


def streams_of(
    setup: Setup,
    offsets: float | Sequence[float],
    rates: float | Sequence[float],
    max_amplitude: float,
) -> list[Stream]:
    """Read the channel's arguments, and refuse a stream that the recorder's rate cannot hold."""
    with blame("max_amplitude"):
        max_amplitude = number("", 0, 1e6)(max_amplitude)
    with blame("stream_offsets"):
        places = _read_offsets(offsets)
    with blame("stream_rates"):
        given = listed(positive("S/s"))(rates)
        if len(given) != len(places) and not (places and len(given) == 1):
            raise RydbergError(
                f"there are {len(given)} for {len(places)} stream_offsets; give one sample rate "
                "for all streams, or one for each"
            )
        streams = [
            Stream(offset, given[place % len(given)], max_amplitude)
            for place, offset in enumerate(places)
        ]
        for stream in streams:
            needed = OVERSAMPLING * (stream.width + broadening(setup))
            if needed > setup.sample_rate:
                raise RydbergError(
                    f"a stream at {hertz(stream.sample_rate)} is too wide for the "
                    f"detector.sample_rate of {hertz(setup.sample_rate)}; decimate the stream, or "
                    f"raise that to {hertz(needed)} or more"
                )
    return streams


def checked_offsets(offsets: float | Sequence[float], count: int, limit: float) -> list[float]:
    """Return an offset for each of `count` streams. Beyond ±`limit` there is no replica."""
    wanted = list(_read_offsets(offsets))
    if len(wanted) != count:
        raise RydbergError(f"needs one for each of {count} streams, not {len(wanted)}")
    for offset in wanted:
        if abs(offset) > limit:
            raise RydbergError(
                f"{hertz(offset)} is outside the comb: beyond ±{hertz(limit)} no replica falls in "
                "the IF band; move it in or raise fmlo.deviation (offsets count from fmlo.center)"
            )
    return wanted
