# SPDX-License-Identifier: GPL-3.0-or-later
"""What `sense` found, held against the emitters that were on."""

from dataclasses import dataclass, field

import numpy as np

from support.scenes import CENTER

# An answer is right within this, in Hz.
NEAR = 1e3


@dataclass
class Score:
    placed: int = 0
    ambiguous: int = 0  # with the truth among the candidates
    wrong: int = 0  # called sure, and no emitter's first entry
    extra: int = 0  # entries that are no emitter's first, the wrong ones included
    covered: list = field(default_factory=list)  # whether each placed one's interval has the truth
    levels: list = field(default_factory=list)  # the error of each placed one, in dB
    levels_covered: list = field(default_factory=list)


def score(sensing, emitters):
    """`sensing` is a result, or its JSON."""
    tones = (sensing if isinstance(sensing, dict) else sensing.to_dict())["tones"]
    result, unseen = Score(), list(emitters)
    for tone in sorted(tones, key=lambda t: (t["ambiguous"], -t["amplitude"])):
        places = np.array(tone["candidates"] if tone["ambiguous"] else [tone["frequency"]]) - CENTER
        misses = [np.abs(places - emitter.offset).min() for emitter in unseen]
        if min(misses, default=np.inf) > NEAR:
            result.extra += 1
            result.wrong += not tone["ambiguous"]
            continue
        emitter = unseen.pop(int(np.argmin(misses)))
        if tone["ambiguous"]:
            result.ambiguous += 1
            continue
        result.placed += 1
        low, high = tone["frequency_interval"]
        result.covered.append(low <= CENTER + emitter.offset <= high)
        result.levels.append(20 * np.log10(tone["amplitude"] / emitter.amplitude))
        low, high = tone["amplitude_interval"]
        result.levels_covered.append(low <= emitter.amplitude <= high)
    return result
