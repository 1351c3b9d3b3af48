# SPDX-License-Identifier: GPL-3.0-or-later
"""SMfigA: the sensing matrix."""

import numpy as np

from ..atoms.if_path import if_gain
from ..model import replicas, sensing_matrix
from .analyser import Reals, db
from .claims import Claim
from .measurements import TOP, worst
from .plate import IF, OFFSET, Panel, Plate
from .simulated_bench import TONE_AMPLITUDE, Bench, tones

_CAPTION = (
    "The rate is 126 kHz. As in the paper, the matrix is calculated, and leaves out the noise and "
    "the atoms' response. The markers in (c) are simulated records, divided by that response."
)
_RATE = 126e3
# Only replicas of a larger gain are compared: in the records, noise sets the level of weak ones.
_LEAST_GAIN = 0.05
_GAIN = "Gain (dB)"
_COLUMNS = ((669e3, "C2"), (996e3, "C8"))


def _draw_matrix(panel: Panel, deviation: float, offsets: Reals, top: float) -> None:
    ifs, matrix = sensing_matrix(offsets, deviation, _RATE, top, top / 160, bandwidth=np.inf)
    # Where two replicas of a real record share a row, the stronger is drawn.
    gains, middle = np.abs(matrix.toarray()), len(ifs) // 2
    folded = np.maximum(gains[middle:], gains[middle::-1])
    panel.image(offsets / 1e6, ifs[middle:] / 1e3, db(np.maximum(folded.T, 1e-6)), _GAIN, -50, -10)


def draw(bench: Bench) -> Plate:
    """Calculate the matrix, and check two of its columns on the blocks."""
    plate, columns = Plate("The sensing matrix", _CAPTION, "ab;cd"), bench.size(401, 61)
    whole = plate.panel("a", "Deviation 1 MHz", OFFSET, IF)
    _draw_matrix(whole, 1e6, np.linspace(-2.5e6, 2.5e6, columns), 2e6)
    whole.axes.plot([0.5, 0.5, 1.3, 1.3], [0, TOP / 1e3, TOP / 1e3, 0], "--", color="cyan")
    part = plate.panel("b", "The marked part", OFFSET, IF)
    _draw_matrix(part, 1e6, np.linspace(0.5e6, 1.3e6, columns), TOP)

    cuts, setup, errors = plate.panel("c", "Two columns", up=_GAIN), bench.setup("two-tones"), []
    for offset, colour in _COLUMNS:
        part.axes.axvline(offset / 1e6, color=colour, linestyle="--")
        _, ifs, gains = replicas(offset, 1e6, _RATE, TOP, bandwidth=np.inf)
        trace, name = bench.trace(setup, tones(offset)), f"{offset / 1e3:g} kHz"
        found = db(trace.level(ifs) / (TONE_AMPLITUDE * if_gain(setup, ifs)))
        cuts.stems(name, np.abs(ifs) / 1e3, db(gains), -45, color=colour, linewidth=2)
        cuts.points(f"{name}, recorded", np.abs(ifs) / 1e3, found, color=colour)
        errors += list((found - db(gains))[np.abs(gains) > _LEAST_GAIN])
    cuts.legend(2)

    edge = plate.panel("d", "Deviation 10 MHz, at the edge", OFFSET, IF)
    _draw_matrix(edge, 10e6, np.linspace(9e6, 11e6, columns), TOP)
    plate.claims.append(
        Claim(
            "matrix",
            "The calculated matrix gives the recorded lines",
            paper=None,
            ours=worst(errors),
            unit="dB",
            tolerance=1,
            note=f"Ours is the largest difference in two columns, among gains over {_LEAST_GAIN}.",
        )
    )
    return plate
