# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks that take a simulated channel through the master equation."""

import math
from typing import Any

from gnuradio import gr

from .._blocks import eit_ladder, photodetector, probe_transmission
from ..atoms import sampling
from ..atoms.cell import Cell
from ..common.errors import blame, warn
from ..link.baseband_rate import true_rate
from ..link.budget import amplitudes
from ..setups.schema import Setup, tone_amplitude
from .bench import alias_oversampling
from .rates import fastest_beat

_BLOCK_KEYS = (
    "probe_rabi", "coupling_rabi", "probe_detuning", "intermediate_linewidth",
    "rydberg_decay_rate", "transit_rate", "temperature", "atomic_mass",
    "probe_wavelength", "coupling_wavelength",
)  # fmt: skip


def swing(setup: Setup) -> float:
    """Return the amplitude of one beat that is as strong as all those in |lo + s|² together."""
    levels = [tone_amplitude(setup, tone) for tone in setup.tones]
    levels += amplitudes(setup) if setup.link else []
    levels += setup.atoms.fm_to_am if setup.fmlo.deviation else []
    return 2 * math.hypot(*levels)


def oversampling(setup: Setup, cell: Cell) -> int:
    """Return the master equation's samples for each of the recorder's."""
    kept = alias_oversampling(setup)
    rate = setup.sample_rate * kept
    return kept * sampling.oversampling(cell, rate, swing(setup), fastest_beat(setup))


def wire_cell(
    graph: gr.hier_block2, mixer: Any, setup: Setup, cell: Cell, factor: int, seed: int
) -> Any:
    """Take a mixer's Stark shift, at `factor` times the recorder's rate, to the photocurrent.

    That is at the recorder's rate, or at the multiple of it from which the recorder aliases.
    """
    kept = alias_oversampling(setup)
    rate, factor = true_rate(setup) * kept, factor // kept
    keywords = {name: getattr(cell.ladder, name) for name in _BLOCK_KEYS}
    classes, error = sampling.velocity_classes(cell, true_rate(setup), swing(setup))
    with blame("ladder"):
        atoms = eit_ladder(
            rate * factor, velocity_classes=classes, coupling_detuning=cell.detuning, **keywords
        )
        chain = [mixer, atoms, probe_transmission(cell.depth, factor)]
        if cell.ladder.shot_noise:
            chain.append(photodetector(rate, cell.shot_noise(rate), seed=seed + 2**63))
    if error > 0.01:
        cure = "; leave ladder.velocity_classes out" if cell.ladder.velocity_classes else ""
        warn(f"{classes} velocity classes are {error:.0%} from the exact Doppler average{cure}")
    graph.connect(*chain)
    return chain[-1]
