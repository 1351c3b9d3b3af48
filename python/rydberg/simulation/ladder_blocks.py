# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks that take a simulated channel through the master equation."""

from typing import Any

from gnuradio import gr

from .._blocks import eit_ladder, photodetector, probe_transmission
from ..atoms import sampling
from ..atoms.cell import Cell
from ..common.errors import blame, warn
from .channel_plan import ChannelPlan

_BLOCK_KEYS = (
    "probe_rabi", "coupling_rabi", "probe_detuning", "intermediate_linewidth",
    "rydberg_decay_rate", "transit_rate", "temperature", "atomic_mass",
    "probe_wavelength", "coupling_wavelength",
)  # fmt: skip
# Beyond any seed of the user's, so that the shot noise is independent of the detector's noise
_SHOT_NOISE_SEED = 2**63


def wire_cell(graph: gr.hier_block2, mixer: Any, cell: Cell, plan: ChannelPlan, seed: int) -> Any:
    """Take a mixer's Stark shift to the photocurrent, at the detector's rate."""
    rate = plan.sample_rate * plan.detector_oversampling
    factor = plan.mixer_oversampling // plan.detector_oversampling
    keywords = {name: getattr(cell.ladder, name) for name in _BLOCK_KEYS}
    classes, error = sampling.velocity_classes(cell, plan.sample_rate, plan.swing)
    with blame("ladder"):
        atoms = eit_ladder(
            rate * factor, velocity_classes=classes, coupling_detuning=cell.detuning, **keywords
        )
        chain = [mixer, atoms, probe_transmission(cell.depth, factor)]
        if cell.ladder.shot_noise:
            chain.append(photodetector(rate, cell.shot_noise(rate), seed=seed + _SHOT_NOISE_SEED))
    if error > sampling.DOPPLER_TOLERANCE:
        cure = "; leave ladder.velocity_classes out" if cell.ladder.velocity_classes else ""
        warn(f"{classes} velocity classes are {error:.0%} from the exact Doppler average{cure}")
    graph.connect(*chain)
    return chain[-1]
