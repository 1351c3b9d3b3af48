# SPDX-License-Identifier: GPL-3.0-or-later
"""Each page's commands and snippets run, in its order, in an empty folder."""

import contextlib
import os
import re
import shutil
import signal
import subprocess
from pathlib import Path

import pytest
import yaml
from gnuradio import rydberg

from support.harness import ROOT, execute, simulate, write_record
from support.manual import PAGES, snippets

# What is typed differently here, and why.
CHANGES = {
    r"addr=[\d.]+": "type=virtual_x410 --seconds 2",  # no real radio
    r"type=virtual_x410": "type=virtual_x410,paced=no",  # no waiting
    r"reproduce -o paper": "reproduce -o paper --quick --figure SMfigA",  # see test_reproduce.py
    r"exec gnuradio-companion": "exec ls",  # no screen; test_examples.py loads the flowgraphs
    r"^./run test$": "",
    r"dask scheduler": "dask scheduler 2>scheduler.log",  # it may trace a client's leaving
    r"^(conda env create|pip install) .*": "",  # no network; .ci/conda does these
}


def scope_export(setup):
    samples = simulate(setup, 2_000_000)
    Path("scope.csv").write_text(
        "Sample Interval,1e-6\nCH1,CH2\n" + "".join(f"{v:.5f},{v:.5f}\n" for v in samples.tolist())
    )


def bench_record(name, preset, count, changes):
    """Save a setup, and a record of it that does not carry it."""
    written = yaml.safe_load((ROOT / f"python/rydberg/setups/presets/{preset}.yaml").read_text())
    written["fmlo"].update(changes)
    Path(f"{name}.yaml").write_text(yaml.safe_dump(written))
    write_record(name, simulate(written, count), rydberg.load_setup(written).sample_rate)


def commands_files():
    scope_export("single-tone")
    bench_record("bench", "seven-carriers", 2_000_000, {})
    for name, rate in {"a": 126e3, "b": 124.7e3, "c": 127.3e3, "known": 126e3}.items():
        bench_record(name, "seven-tones", 500_000, {"rate": rate})


# The files that a page takes its reader to have.
READERS_FILES = {"commands.md": commands_files, "first-run.md": lambda: scope_export("mine.yaml")}


def shell(script):
    """Return what a script prints. Whatever it leaves running is ended."""
    for typed, instead in CHANGES.items():
        script = re.sub(typed, instead, script, flags=re.M)
    assert all(d.startswith("type=virtual_x410") for d in re.findall(r"--device (\S+)", script))
    with open("printed", "w") as out:
        words = ["bash", "-exc", script]
        process = subprocess.Popen(words, stdout=out, stderr=out, start_new_session=True)
        status = process.wait()
    with contextlib.suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    printed = Path("printed").read_text()
    assert status == 0, printed
    assert "Traceback" not in printed
    return printed


def run_page(page):
    Path("run").symlink_to(ROOT / "run")
    Path("examples").symlink_to(ROOT / "examples")
    Path("build").mkdir()
    shutil.copy(ROOT / "README.md", ".")
    for _, language, text in snippets(page):
        if language == "yaml":
            Path(name := (re.findall(r"^# (\S+)", text) or ["setup.yaml"])[0]).write_text(text)
            rydberg.load_setup(name)
    READERS_FILES.get(page.name, lambda: None)()
    printed = ""
    for _, language, text in snippets(page):
        assert language in ("sh", "python", "yaml")
        if language == "sh":
            printed += shell(text)
        elif language == "python":
            printed += execute("python3", "-c", text).stdout
    return printed


# What a page says, or implies, that its reader will see.
PROMISED = {
    "sensing.md": "4212.586",
    "blocks.md": "0 lost",
    "first-run.md": "-2.985",
    "commands.md": "ok    uhd",
}


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if any(snippets(page)) and page.name != "install.md"],
    ids=lambda page: page.name,
)  # test_install.py runs that one's, with no root and no network
def test_a_page(page):
    assert PROMISED.get(page.name, "") in run_page(page)
    for copy in {"received.md", "again.md"} & set(os.listdir()):
        assert Path(copy).read_bytes() == Path("README.md").read_bytes()


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_every_page_command_and_block_is_in_the_manual():
    readme, manual = PAGES[0].read_text(), "".join(page.read_text() for page in PAGES)
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
    commands = re.findall(r"^    (\w+)", execute("gr_rydberg", "--help").stdout, re.M)
    assert set(commands) == anchors(ROOT / "docs/commands.md") - {"commands"}
    assert [name for name in rydberg.__all__ if not re.search(rf"\b{name}\b", manual)] == []
