# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure the text reader against numpy.loadtxt, and the memory that a huge record takes."""

import argparse
import json
import os
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from gnuradio import rydberg

# How the same table is saved: its header, the form of a row, and its encoding.
FORMS = {
    "clean": ("", lambda text: text, "ascii"),
    "header, CRLF, trailing commas": (
        "Model,X\n\nTIME,CH1\n",
        lambda text: text.replace("\n", ",\r\n"),
        "ascii",
    ),
    "semicolons, decimal commas": (
        "Zeit;A\n(s);(V)\n",
        lambda text: text.replace(",", ";").replace(".", ","),
        "cp1252",
    ),
    "UTF-16, tabs": ("t\ty\n", lambda text: text.replace(",", "\t"), "utf-16"),
    "comments among the rows": (
        "t,y\n",
        lambda text: text.replace("77\n", "77\n# mark\n"),
        "ascii",
    ),
}


def seconds(work: Callable[[], object]) -> float:
    """Return the least CPU time of two runs."""
    times = []
    for _ in range(2):
        started = time.process_time()
        work()
        times.append(time.process_time() - started)
    return min(times)


def text_speed(folder: Path, rows: int) -> None:
    """Print each form's time to open, over that of numpy.loadtxt on the clean one."""
    values, path = np.random.default_rng(0).standard_normal(rows).tolist(), folder / "table.csv"
    clean = "".join(f"{i * 4e-7:.7e},{value:.5f}\n" for i, value in enumerate(values))
    path.write_text(clean)
    plain = seconds(lambda: np.loadtxt(path, delimiter=","))
    for name, (header, rewrite, encoding) in FORMS.items():
        path.write_bytes((header + rewrite(clean)).encode(encoding))
        record = rydberg.open_record(path)
        if (record.samples, record.sample_rate) != (rows, 2.5e6):
            raise RuntimeError(f"'{name}' was misread, so its speed means nothing")
        print(
            f"{name}: {seconds(lambda: rydberg.open_record(path)) / plain:.2f} times loadtxt's "
            "time",
            flush=True,
        )


def decode_memory(folder: Path, gigabytes: float) -> None:
    """Print the peak memory of decode on a simulated record."""
    record, length = f"{folder}/long.sigmf-meta", gigabytes * 2**30 / 4e6
    words = ["gr_rydberg", "simulate", "--setup=seven-carriers", f"--seconds={length}", "--json"]
    sent = json.loads(subprocess.check_output([*words, "-o", record]))["frames"]
    with tempfile.TemporaryFile() as result:
        process = subprocess.Popen(["gr_rydberg", "decode", record, "--json"], stdout=result)
        usage = os.wait4(process.pid, 0)[2]
        result.seek(0)
        found = sum(len(channel["frames"]) for channel in json.load(result)["channels"])
    print(
        f"{gigabytes:g} GB: {found} of {sent} frames, in {usage.ru_maxrss / 1024:.0f} MB",
        flush=True,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=float, default=1e7, help="of text (default: 1e7)")
    parser.add_argument("--gigabytes", type=float, default=4, help="of binary (default: 4)")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        # First, because a child's peak memory counts that of its parent when it started.
        decode_memory(Path(name), arguments.gigabytes)
        text_speed(Path(name), int(arguments.rows))
