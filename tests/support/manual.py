# SPDX-License-Identifier: GPL-3.0-or-later
"""The manual's pages, and the snippets in them."""

import re
from typing import NamedTuple

from support.harness import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


class Snippet(NamedTuple):
    heading: str
    language: str
    text: str


def snippets(page):
    """Yield each fenced block that names its language."""
    heading = ""
    for found in re.finditer(r"^#+ ([^\n]*)|^```(\w*)\n(.*?)^```", page.read_text(), re.M | re.S):
        heading = found[1] or heading
        if found[2]:
            yield Snippet(heading, found[2], found[3])
