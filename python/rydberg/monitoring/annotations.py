# SPDX-License-Identifier: GPL-3.0-or-later
"""Emissions as SigMF annotations."""

from collections.abc import Iterable
from typing import Any

from ..common.units import hertz
from ..recordings.sigmf_writer import annotation
from .emission import Emission

_KEYS = "frequency", "frequency_uncertainty", "width", "amplitude", "ambiguous"


def emission_annotations(
    emissions: Iterable[Emission], sample_rate: float, samples: int
) -> list[dict[str, Any]]:
    """Return one for each emission that begins within a record of so many samples.

    SigMF's frequency edges are left out: they lie in the record's own band, which is the IF.
    """
    made = []
    for emission in emissions:
        first = max(round(emission.start * sample_rate), 0)
        end = samples if emission.stop is None else round(emission.stop * sample_rate)
        if first < samples:
            facts = {key: getattr(emission, key) for key in _KEYS}
            place = hertz(emission.frequency, 4 if emission.ambiguous else 10)
            comment = {"core:comment": f"about {place}" if emission.ambiguous else place}
            count = max(min(end, samples) - first, 1)
            made.append(annotation(first, count, "emission", **facts) | comment)
    return made
