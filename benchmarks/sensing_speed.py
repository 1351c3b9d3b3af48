# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure the sense command against the length of its records, and its peak memory."""

import json
import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

SETTINGS = ((126e3, 0), (125e3, 0), (127.3e3, 37e3))


def simulate(folder: Path, count: int) -> list[str]:
    """Write three one-second records of random tones, at 2.5 MS/s."""
    random = np.random.default_rng(0)
    tones = list(
        zip(random.uniform(-290e6, 290e6, count), 10 ** random.uniform(-3, -2, count), strict=True)
    )
    for seed, (rate, shift) in enumerate(SETTINGS):
        listed = json.dumps([{"offset": f - shift, "amplitude": a} for f, a in tones])
        changes = [f"fmlo.rate={rate}", f"fmlo.center={4.5e9 + shift}", f"tones={listed}"]
        words = ["gr_rydberg", "simulate", "--setup", "seven-tones", "--seconds", "1", "--force"]
        words += [f"--seed={seed}", f"--output={folder}/{seed}", *(f"--set={c}" for c in changes)]
        subprocess.run(words, check=True, stdout=subprocess.DEVNULL)
    return [f"{folder}/{seed}.sigmf-meta" for seed in range(len(SETTINGS))]


if __name__ == "__main__":
    for count in (12, 100):
        with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as result:
            files, started = simulate(Path(folder), count), time.perf_counter()
            process = subprocess.Popen(["gr_rydberg", "sense", *files, "--json"], stdout=result)
            usage, seconds = os.wait4(process.pid, 0)[2], time.perf_counter() - started
            result.seek(0)
            decided = sum(not tone["ambiguous"] for tone in json.load(result)["tones"])
        print(
            f"{decided} of {count} tones in {seconds / len(files):.2f} of the records' length, "
            f"start-up included, and {usage.ru_maxrss / 1024:.0f} MB"
        )
