# SPDX-License-Identifier: GPL-3.0-or-later
"""What has been released stays, and nothing becomes public by accident."""

import pytest
import yaml

from support import interface
from support.harness import ROOT

RELEASED = yaml.safe_load((ROOT / "tests/stored/interface.yaml").read_text())


def compare(released, now):
    """In a list whose name ends in (), an item's position counts too."""
    lost, new = {}, {}
    for name in released | now:
        before, after = released.get(name, []), now.get(name, [])
        if name.endswith("()"):
            before, after = list(enumerate(before)), list(enumerate(after))
        lost[name] = [item for item in before if item not in after]
        new[name] = [item for item in after if item not in before]
    lost, new = ({name: items for name, items in d.items() if items} for d in (lost, new))
    assert not lost, f"these are released, and must keep working: {lost}"
    assert not new, f"if these are meant to be public, add them to stored/interface.yaml: {new}"


@pytest.mark.parametrize("part", ["python_names", "setup_keys", "grc_blocks", "flags"])
def test_names_and_arguments(part):
    compare(RELEASED[part], getattr(interface, part)())


@pytest.mark.parametrize("run", sorted({*RELEASED["json_fields"], *interface.JSON_RUNS}))
def test_json_fields(run):
    compare({run: RELEASED["json_fields"].get(run, [])}, {run: interface.json_fields(run)})
