# SPDX-License-Identifier: GPL-3.0-or-later
"""The function that runs each figure of the catalogue. These need SciPy and Matplotlib."""

from . import (
    comb_edge,
    communication,
    full_span,
    matrix,
    power_sweep,
    several_tones,
    single_tone,
    wide_comb,
)

EXPERIMENTS = {
    "fig2": single_tone.draw,
    "fig3": comb_edge.draw,
    "fig4": several_tones.draw,
    "fig4a": full_span.draw,
    "fig5": communication.draw,
    "SMfigA": matrix.draw,
    "SMfig1": power_sweep.draw,
    "SMfig2": wide_comb.draw,
}
