# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's figures, by their labels in its source. Quick to import, for the command's help."""

from typing import NamedTuple


class Entry(NamedTuple):
    """A figure's number in the printed paper, and the letters of its panels here."""

    printed_as: str
    panels: str


# The preset whose receiver is used unless the user names another.
USUAL_RECEIVER = "single-tone"

FIGURES = {
    "fig2": Entry("Figure 2", "abcd"),
    "fig3": Entry("Figure 3", "abcd"),
    "fig4": Entry("Figure 4", "abcdefgh"),
    "fig4a": Entry("Figure 5", "abcde"),
    "fig5": Entry("Figure 6", "abcdef"),
    "SMfigA": Entry("Figure 1 of the supplement", "abcd"),
    "SMfig1": Entry("Figure 2 of the supplement", "abcdef"),
    "SMfig2": Entry("Figure 3 of the supplement", "abcdefghi"),
}


def file_names(label: str) -> list[str]:
    """List a figure's picture, and then the table of each panel."""
    return [f"{label}.png", *(f"{label}_{letter}.csv" for letter in FIGURES[label].panels)]
