# SPDX-License-Identifier: GPL-3.0-or-later
"""Emissions and events as text."""

import math

from ..common.units import decibels, hertz, significant
from .emission import Emission, Event


def frequency_text(emission: Emission, most: int = 6) -> str:
    """Write its frequency in MHz, with no more decimals than are known, and at most `most`."""
    doubt = max(emission.frequency_uncertainty, 1.0)
    decimals = max(6 - math.floor(math.log10(doubt)), 0) if math.isfinite(doubt) else 0
    return f"{emission.frequency / 1e6:.{min(decimals, most)}f}"


def width_text(emission: Emission) -> str:
    """Write its width, which is rough."""
    return hertz(significant(emission.width, 2)) if emission.width else "tone"


def doubt_text(emission: Emission) -> str:
    """Say whether it is ambiguous, and where else it may be."""
    mirror = f", or {emission.mirror / 1e6:.0f} MHz" if emission.mirror is not None else ""
    return f"ambiguous{mirror}" if emission.ambiguous else ""


def event_line(event: Event) -> str:
    """Say in a line what an event says."""
    kind = event["event"]
    moment = event["stop"] if kind in ("off", "recovered") else event["start"]
    when = f"{event['datetime'][:23]}Z" if event.get("datetime") else f"{moment:9.3f} s"
    lasted = f"after {moment - event['start']:.3f} s" if kind in ("off", "recovered") else ""
    if "id" not in event:
        return f"{when}  {kind} {lasted or 'begins: emitters may be missed'}"
    emission = Emission.from_dict(event)
    level, notes = decibels(emission.amplitude**2), filter(None, (lasted, doubt_text(emission)))
    return (
        f"{when}  {kind:<6} {f'#{emission.id}':>5}  {frequency_text(emission):<11} MHz  "
        f"{width_text(emission):>7}  {level:6.1f} dB  {'; '.join(notes)}"
    ).rstrip()
