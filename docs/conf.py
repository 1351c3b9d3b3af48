# SPDX-License-Identifier: GPL-3.0-or-later
"""Sphinx's settings. `./run docs` gives it the top of the repository as its source folder."""

import re
from typing import Any

from gnuradio import rydberg

project = "gr-rydberg"
release = rydberg.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "docs/api/*.rst"]
exclude_patterns = ["build", ".*"]
myst_heading_anchors = 4

add_module_names = False
autodoc_default_options = {"members": True, "exclude-members": "work, general_work, start, stop"}
autodoc_inherit_docstrings = False
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"{project} {release}"
html_show_copyright = False


def _add_contents(app: Any, page: str, source: list[str]) -> None:
    """Make the README's table of pages the sidebar, so that it needs no Sphinx syntax itself."""
    if page == root_doc:
        pages = re.findall(r"^\| \[.*?\]\((docs/.*?)\)", source[0], re.M)
        source[0] += "\n".join(["", "```{toctree}", ":hidden:", *pages, "```"])


def _cpp_signature(
    app: Any, kind: str, name: str, thing: Any, options: Any, signature: str | None, result: Any
) -> tuple[str, None] | None:
    """Give what pybind11 binds a signature like Python's: names and defaults, with no types."""
    function = thing.__init__ if kind == "class" else thing
    line = re.match(r"\w+(\(.*)\) -> ", getattr(function, "__doc__", None) or "")
    if not line:
        return None
    pieces = re.split(r"(?:^\(|, )(\w+): ", line[1])[1:]
    named = zip(pieces[::2], pieces[1::2], strict=True)
    arguments = ["=".join([key, *rest.split(" = ")[1:]]) for key, rest in named if key != "self"]
    return f"({', '.join(arguments)})", None


def setup(app: Any) -> None:
    """Sphinx calls this."""
    app.connect("source-read", _add_contents)
    app.connect("autodoc-process-signature", _cpp_signature)
