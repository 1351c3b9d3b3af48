# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure the sense command against the length of its records, and its peak memory."""

import functools
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from support.harness import write_record
from support.imperfect import imperfect_benches, random_emitters

SETTINGS = ((126e3, 0), (125e3, 0), (127.3e3, 37e3))


def run(*words: object) -> None:
    """Run a command quietly."""
    subprocess.run(["gr_rydberg", *map(str, words)], check=True, stdout=subprocess.DEVNULL)


def perfect(folder: Path, count: int) -> list[str]:
    """Write three one-second records of random tones, at 2.5 MS/s."""
    random = np.random.default_rng(0)
    tones = list(
        zip(random.uniform(-290e6, 290e6, count), 10 ** random.uniform(-3, -2, count), strict=True)
    )
    for seed, (rate, shift) in enumerate(SETTINGS):
        listed = json.dumps([{"offset": f - shift, "amplitude": a} for f, a in tones])
        changes = [f"fmlo.rate={rate}", f"fmlo.center={4.5e9 + shift}", f"tones={listed}"]
        words = "--setup=seven-tones", "--seconds=1", f"--seed={seed}", f"--output={folder}/{seed}"
        run("simulate", *words, *(f"--set={change}" for change in changes))
    return [f"{folder}/{seed}.sigmf-meta" for seed in range(len(SETTINGS))]


def imperfect(folder: Path, count: int, sample_rate: float) -> list[str]:
    """Write five one-second records of the imperfect bench. Every third emitter is modulated."""
    random, files = np.random.default_rng(0), []
    emitters = random_emitters(random, count, count // 3, moves=200)
    for n, bench in enumerate(imperfect_benches(random, seconds=1, sample_rate=sample_rate)):
        samples = bench.record(emitters, random)
        files.append(str(write_record(f"{folder}/{n}", samples, sample_rate)))
        Path(f"{folder}/{n}.yaml").write_text(json.dumps(bench.setup()))
    return [*files, "--setup", *(f"{folder}/{n}.yaml" for n in range(len(files)))]


def measure(name: str, count: int, write: Callable[[Path, int], list[str]]) -> None:
    """Print the time and the memory that sense takes."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as result:
        # In a process of its own, or its memory would count as the command's.
        with ProcessPoolExecutor(1) as pool:
            words = pool.submit(write, Path(folder), count).result()
        started = time.perf_counter()
        process = subprocess.Popen(["gr_rydberg", "sense", *words, "--json"], stdout=result)
        usage, seconds = os.wait4(process.pid, 0)[2], time.perf_counter() - started
        result.seek(0)
        found = json.load(result)
    decided = sum(not tone["ambiguous"] for tone in found["tones"])
    print(
        f"{name}: {decided} of {count} in {seconds / len(found['records']):.2f} of the records' "
        f"length, start-up included, and {usage.ru_maxrss / 1024:.0f} MB"
    )


if __name__ == "__main__":
    for tones in (12, 100):
        measure("Perfect, 2.5 MS/s", tones, perfect)
    for rate in (1e6, 2.5e6):
        measure(
            f"Imperfect, {rate / 1e6:g} MS/s", 12, functools.partial(imperfect, sample_rate=rate)
        )
