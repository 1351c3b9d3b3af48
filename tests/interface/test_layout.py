# SPDX-License-Identifier: GPL-3.0-or-later
"""The source is laid out as docs/development.md says."""

import re
from collections import Counter

from support.harness import ROOT


def test_no_folder_holds_over_twenty_modules():
    files = [path for top in ("lib", "python", "tests") for path in (ROOT / top).rglob("*")]
    modules = {path.with_suffix("") for path in files if path.suffix in (".cc", ".h", ".py")}
    counts = Counter(str(module.parent.relative_to(ROOT)) for module in modules)
    assert {folder for folder, count in counts.items() if count > 20} <= {"python/rydberg/cli"}


def test_the_paths_that_the_page_names_exist():
    page = (ROOT / "docs/development.md").read_text()
    paths = re.findall(r"`((?:lib|python|tests|grc|docs)/[\w./]*)`", page)
    assert len(paths) > 20
    assert [path for path in paths if not (ROOT / path).exists()] == []
