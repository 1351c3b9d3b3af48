# SPDX-License-Identifier: GPL-3.0-or-later
"""The ber command: its statistics, and that nothing but the seed changes a number."""

import contextlib
import csv
import json
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from scipy import special, stats

from support.harness import command_json, execute, refusal

SETUP = """
fmlo: {deviation: 1 MHz, rate: 100 kHz}
detector: {sample_rate: 250 kHz, noise: 0.001}
link: {carriers: [525 kHz, -310 kHz], ebn0: 4}
"""
LONG = "--sweep", "link.ebn0=2,5,7", "--errors", 1500, "--max-bits", 2e5, "--seed", 7


@pytest.fixture(autouse=True)
def _setup_file(_own_folder):
    Path("s.yaml").write_text(SETUP)


def sweep(*words):
    return command_json("ber", "--setup", "s.yaml", *words)["points"]


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ber")
    (folder / "s.yaml").write_text(SETUP)
    execute("gr_rydberg", "ber", "--setup", "s.yaml", *LONG, "--workers", 1, cwd=folder)
    return (folder / "ber.csv").read_text()


@contextlib.contextmanager
def started(*words):
    """Give a process in a group of its own, which is ended afterwards."""
    with subprocess.Popen(
        list(map(str, words)),
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


@contextlib.contextmanager
def under_way(*words):
    """Give a long sweep when its first batch is done."""
    journal = Path("ber.csv.journal")
    with started("gr_rydberg", "ber", "--setup", "s.yaml", *LONG, *words) as process:
        while not journal.exists() or journal.read_text().count("\n") < 2:
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(0.02)
        yield process


@pytest.mark.slow
def test_the_rates_are_the_theorys_and_each_point_stops_when_it_has_enough():
    points = sweep("--sweep", "link.ebn0=0:12:6 dB", "--max-bits", 1.2e5, "--errors", 150)
    assert [point["values"] for point in points] == [{"link.ebn0": value} for value in (0, 6, 12)]
    for point in points:
        theory = special.erfc(10 ** (point["values"]["link.ebn0"] / 20)) / 2
        assert point["theory"] == pytest.approx(theory)
        assert 0.9 * point["ber_low"] <= theory < point["ber_high"]
    assert [point["bits"] for point in points] == [42_000, 84_000, 126_000]
    assert points[2]["ber_high"] == pytest.approx(stats.beta.ppf(0.975, 1, 126_000))


@pytest.mark.slow
def test_two_keys_give_a_table_a_file_and_a_picture():
    words = "--sweep", "link.replicas=1,0", "--sweep", "link.weighting=sum,best", "-o", "r.csv"
    assert "theory" in execute("gr_rydberg", "ber", "--setup", "s.yaml", *words).stdout
    rows = list(csv.DictReader(Path("r.csv").read_text().splitlines()))
    assert [(row["link.replicas"], row["link.weighting"]) for row in rows] == [
        ("1", "sum"), ("0", "sum"), ("1", "best"), ("0", "best"),
    ]  # fmt: skip
    assert float(rows[1]["ber"]) < float(rows[3]["ber"]) <= float(rows[2]["ber"])
    assert Path("r.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_a_lost_frame_counts_and_widens_the_interval():
    gone, some = sweep("--sweep", "link.ebn0=-20,-7.5", "--max-bits", 1e4)
    assert (gone["lost_frames"], gone["ber"]) == (gone["frames"], 0.5)
    assert 0 < some["lost_frames"] < some["frames"]
    independent = 4 * (some["ber"] * (1 - some["ber"]) / some["bits"]) ** 0.5
    assert some["ber_high"] - some["ber_low"] > 3 * independent


@pytest.mark.slow
def test_an_interrupted_sweep_goes_on_to_the_same_numbers(undisturbed):
    with under_way() as process:
        os.killpg(process.pid, signal.SIGINT)
        said = process.communicate()[1]
    assert (process.returncode, "Traceback" in said) == (130, False)
    with Path("ber.csv.journal").open("a") as journal:
        journal.write('{"job": "cut sh')
    assert "holds" in execute("gr_rydberg", "ber", "--setup", "s.yaml", *LONG).stderr
    assert Path("ber.csv").read_text() == undisturbed
    before = Path("ber.csv.journal").read_text()
    sweep(*LONG)
    assert Path("ber.csv.journal").read_text() == before
    other = "--sweep", "link.ebn0=2", "--seed", 8
    assert "exists" in refusal("ber", "--setup", "s.yaml", *other)
    assert sweep(*other, "--force")[0]["bit_errors"] != sweep(*LONG)[0]["bit_errors"]


@pytest.mark.slow
def test_killing_a_local_worker_changes_no_number(undisturbed):
    with under_way("--workers", 2) as process:
        children = psutil.Process(process.pid).children()
        next(child for child in children if "spawn_main" in " ".join(child.cmdline())).kill()
        said = process.communicate()[1]
    assert (process.returncode, "a worker was lost" in said) == (0, True)
    assert Path("ber.csv").read_text() == undisturbed


@pytest.mark.slow
def test_killing_a_dask_worker_changes_no_number(undisturbed):
    def first(pattern, process):
        return next(found[1] for line in process.stderr if (found := re.search(pattern, line)))

    dask, local = (sys.executable, shutil.which("dask")), ("--host", "127.0.0.1", "--no-dashboard")
    quiet = "--dashboard-address", "127.0.0.1:0"
    with contextlib.ExitStack() as stack:
        scheduler = stack.enter_context(started(*dask, "scheduler", "--port", 0, *local, *quiet))
        address = first(r"Scheduler at: +(\S+)", scheduler)
        worker = *dask, "worker", address, "--nthreads", 1, "--no-nanny", *local, *quiet
        workers = [stack.enter_context(started(*worker)) for _ in range(2)]
        for each in workers:
            first("(Registered to)", each)
        with under_way("--scheduler", address, "--json") as process:
            workers[0].kill()
            printed, said = process.communicate()
    assert process.returncode == 0, said
    assert len(json.loads(printed)["points"]) == 3
    assert Path("ber.csv").read_text() == undisturbed


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--sweep", "link.ebno=1,2"], "did you mean 'ebn0'"),
        (["--sweep", "link.ebn0"], "KEY=A,B,C"),
        (["--sweep", "link.ebn0=0:8:0"], "over 1000 points"),
        (["--sweep", "link.weighting=sum:best:1"], "no number"),
        (["--sweep", "fmlo.rate=100k,105k"], "at fmlo.rate=105k: the carrier at 525 kHz"),
        (["--sweep", "link.ebn0=1", "--sweep", "link.ebn0=2"], "swept twice"),
        (["--scheduler", "127.0.0.1"], "needs a port"),
        (["-o", "s.yaml"], "must end in .csv"),
        (["-o", "mine.csv"], "exists"),
    ],
)
def test_refusals(words, message):
    Path("mine.csv").write_text("kept")
    assert message in refusal("ber", "--setup", "s.yaml", *words)
