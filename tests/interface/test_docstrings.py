# SPDX-License-Identifier: GPL-3.0-or-later
"""Every public name is in the API reference, explains its arguments and has an example."""

import doctest
import inspect
import re

import numpy as np
import pytest
from gnuradio import blocks, gr, rydberg

from support.harness import ROOT
from support.interface import PUBLIC, arguments, members

CALLABLES = [name for name, thing in PUBLIC.items() if callable(thing)]


def test_the_reference_lists_every_public_name():
    pages = "".join(page.read_text() for page in (ROOT / "docs/api").glob("*.rst"))
    listed = re.findall(r"^\.\. auto(?:class|function|exception):: (\S+)", pages, re.M)
    assert sorted(listed) == sorted(name.removeprefix("model.") for name in CALLABLES)


@pytest.mark.parametrize("name", CALLABLES)
def test_every_argument_is_explained(name):
    thing = PUBLIC[name]
    explained = ", ".join(re.findall(r"^ +([\w, ]+)(?: \(.*\))?:", thing.__doc__, re.M)).split(", ")
    wanted = [re.search(r"\w+", argument)[0] for argument in arguments(thing)]
    assert [argument for argument in wanted if argument not in explained] == []
    if inspect.isclass(thing):
        assert [name for name, member in members(thing).items() if not member.__doc__] == []


@pytest.mark.parametrize("name", CALLABLES)
def test_the_example_runs(name):
    names = {"rydberg": rydberg, "model": rydberg.model, "np": np, "gr": gr, "blocks": blocks}
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, names, name, None, 0)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    result = doctest.DocTestRunner(optionflags=flags).run(example)
    assert result.attempted
    assert not result.failed
