# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures, by their labels in the paper's source."""

import importlib
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from .bench import Bench
    from .plate import Plate


class Entry(NamedTuple):
    """Where the paper prints a figure, its panels here, and its module, which is slow to import."""

    printed_as: str
    panels: str
    module: str

    def drawing(self) -> Callable[["Bench"], "Plate"]:
        """Return the function that runs its experiments."""
        draw: Callable[[Bench], Plate] = importlib.import_module(
            f".{self.module}", __package__
        ).draw
        return draw


# The preset whose receiver is used unless the user names another.
USUAL_RECEIVER = "single-tone"

FIGURES = {
    "fig2": Entry("Figure 2", "abcd", "single_tone"),
    "fig3": Entry("Figure 3", "abcd", "comb_edge"),
    "fig4": Entry("Figure 4", "abcdefgh", "several_tones"),
    "fig4a": Entry("Figure 5", "abcde", "full_span"),
    "fig5": Entry("Figure 6", "abcdef", "communication"),
    "SMfigA": Entry("Figure 1 of the supplement", "abcd", "matrix"),
    "SMfig1": Entry("Figure 2 of the supplement", "abcdef", "power_sweep"),
    "SMfig2": Entry("Figure 3 of the supplement", "abcdefghi", "wide_comb"),
}


def file_names(label: str) -> list[str]:
    """List a figure's picture, and then the table of each panel."""
    return [f"{label}.png", *(f"{label}_{letter}.csv" for letter in FIGURES[label].panels)]
