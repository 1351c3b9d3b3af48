# SPDX-License-Identifier: GPL-3.0-or-later
"""An emitter's lines, recovered from one record in the paper's way and in ours."""

from dataclasses import dataclass

import numpy as np

from ..atoms.if_path import if_gain
from ..model import compensate_envelope
from ..model.comb import replica_if
from ..sensing.analysis import sense
from ..setups.schema import Setup
from .analyser import Reals, Trace, db
from .measurements import SAME
from .plate import Panel
from .simulated_bench import Bench


@dataclass(frozen=True)
class Recovery:
    """Amplitudes at the offsets of a setup's grid. NaN stands for a line that was not decided."""

    trace: Trace
    offsets: Reals
    compensated: Reals
    """The paper's: one replica, divided by its comb line's amplitude and the response."""
    fitted: Reals
    """What `sense` makes of all replicas."""

    def draw(self, panel: Panel, sent: Reals, unit: float, depth: float = 45) -> None:
        """Draw both over what was sent, against offsets in Hz times `unit`."""
        base, x = float(db(sent.max())) - depth, self.offsets / unit
        panel.stems("sent", x, db(sent), base, color="black")
        panel.points("one replica", x, db(self.compensated), marker="x", color="C1")
        panel.points("sense", x, db(self.fitted), color="C2", markersize=3)
        panel.axes.set_ylim(base, base + depth + 10)
        panel.legend()


def recover(bench: Bench, setup: Setup, lines: Reals) -> Recovery:
    """Record a setup. `lines` has the comb line that the paper's way takes for each offset."""
    fmlo, offsets = setup.fmlo, np.array(setup.sense.grid)
    samples = bench.record(setup, bench.size(0.4, 0.2))
    trace, ifs = Trace(samples, setup.sample_rate), replica_if(offsets, lines, fmlo.rate)
    levels = trace.level(ifs) / np.maximum(np.abs(if_gain(setup, ifs)), 1e-30)
    compensated = compensate_envelope(levels, offsets, fmlo.deviation, fmlo.rate, lines, np.inf)
    fitted = np.full(len(offsets), np.nan)
    for tone in sense([samples], [setup]).tones:
        if not tone.ambiguous:
            fitted[np.abs(fmlo.center + offsets - tone.frequency) < SAME] = tone.amplitude
    return Recovery(trace, offsets, compensated, fitted)
