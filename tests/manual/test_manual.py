# SPDX-License-Identifier: GPL-3.0-or-later
"""Each page's commands and snippets run, in its order, in an empty folder."""

import contextlib
import os
import re
import shutil
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
import yaml
from gnuradio import rydberg

from support.harness import ROOT, execute, simulate, write_record
from support.manual import PAGES, snippets

# What is typed differently here, and why.
CHANGES = {
    r"(doctor --device) addr=[\d.]+": r"\1 type=virtual_x410",
    r"addr=[\d.]+": "type=virtual_x410 --seconds 2",  # no real radio
    r"type=virtual_x410": "type=virtual_x410,paced=no",  # no waiting
    # Shorter runs. Each of these commands has tests of its own at full length.
    r"reproduce -o paper": "reproduce -o paper --quick --figure SMfigA",
    r"--figure fig2 --figure fig5": "--figure SMfigA",
    r"^./run ber": r"\g<0> --max-bits 1 --set link.bit_rate=9k --set link.carriers=[1.025M]"
    " --set link.carrier_error=0",
    r"^./run demo --set[^#\n]*": r"\g<0> --frames 1 ",
    r"(--send carriers --seconds) 4": r"\1 0.5",
    r"^./run loopback(?!.*overflow_at)[^#\n]*": r"\g<0> --seconds 1.9 ",
    r" --window": " --window --seconds 0.3",  # nobody closes it
    # No guess at how long it takes, and no going on if the port is another program's
    r" &\nsleep 5 .*": " >up & until grep -q SOCKET up; do kill -0 $!; sleep 0.1; done",
    r"\$bench --seconds 2": "$bench --help",  # in real time; tests/instruments has such a run
    r"exec gnuradio-companion": "exec ls",  # no screen; test_examples.py loads the flowgraphs
    r"^./run test$": "",
    r"dask scheduler": "dask scheduler 2>scheduler.log",  # it may trace a client's leaving
    r"^(conda env create|pip install) .*": "",  # no network; .ci/conda does these
}


def scope_export():
    samples = simulate("single-tone", 2_000_000)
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
    scope_export()
    bench_record("bench", "seven-carriers", 2_000_000, {})
    for name, rate in {"a": 126e3, "b": 124.7e3, "c": 127.3e3, "known": 126e3}.items():
        bench_record(name, "seven-tones", 500_000, {"rate": rate})


# The files that a page takes its reader to have.
READERS_FILES = {"commands.md": commands_files}


def shell(script):
    """Return what a script prints. Whatever it leaves running is ended."""
    for typed, instead in CHANGES.items():
        script = re.sub(typed, instead, script, flags=re.M)
    assert all(d.startswith("type=virtual_x410") for d in re.findall(r"--device (\S+)", script))
    assert all("::127.0.0.1::" in name for name in re.findall(r"--generator (\S+)", script))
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
    "generator.md": "4488.586",
    "blocks.md": "0 lost",
    "commands.md": "ok    uhd",
}


# test_install.py runs the first, with no root and no network. The second has its own test below.
RUN_ELSEWHERE = ("install.md", "first-run.md")


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if any(snippets(page)) and page.name not in RUN_ELSEWHERE],
    ids=lambda page: page.name,
)
def test_a_page(page):
    assert PROMISED.get(page.name, "") in run_page(page)
    for copy in {"received.md", "again.md"} & set(os.listdir()):
        assert Path(copy).read_bytes() == Path("README.md").read_bytes()


def table_rows(printed, first_cell):
    """Return the numbers in each printed row that starts as the pattern says."""
    rows = re.findall(rf"^ *{first_cell}.*", printed, re.M)
    return np.array([re.findall(r"[-+]?\d[\d.]*(?:e[-+]\d+)?", row) for row in rows], float)


@pytest.mark.slow
def test_the_first_run_shows_what_it_says_with_no_file_of_the_readers():
    page = ROOT / "docs/first-run.md"
    # The shell echoes each command, after a plus sign, before that command's output.
    _, *parts = re.split(r"^\+ \./run (.*)\n", run_page(page), flags=re.M)
    printed = dict(zip(parts[::2], parts[1::2], strict=True))

    demo = table_rows(printed["demo"], r"\S+ MHz +10/10")
    assert demo[:, -1] == pytest.approx([1.25e-2] * 7, rel=0.3)

    frames = table_rows(printed["decode mine.sigmf-meta"], r"\S+ MHz ")
    assert list(frames[:, 0]) == [-2.985, -2.985, 1.025, 1.025]
    assert frames[:, 3] == pytest.approx(8, abs=0.5)
    assert "warning" in printed["decode mine.sigmf-meta"]
    exported = table_rows(printed["decode scope.csv --setup mine.yaml"], r"\S+ MHz ")
    assert list(exported[:, -1]) == list(frames[::2, -1])  # the payloads' first bits

    alone = printed["sense air-1.sigmf-meta"]
    assert alone.startswith("Ambiguous")
    assert table_rows(alone, r"\d+\.\d+ ")[:, 0] == pytest.approx([38, 44, 52], abs=1e-3)
    together = printed["sense air-1.sigmf-meta air-2.sigmf-meta air-3.sigmf-meta"]
    found = table_rows(together, r"\d+\.\d+ ")[:, 0]
    assert found == pytest.approx([4249.6, 4531.7, 4688.2], abs=0.5e-6)

    for picture in re.findall(r"`(\w+\.png)`", page.read_text()):
        assert Path(picture).read_bytes().startswith(b"\x89PNG")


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
