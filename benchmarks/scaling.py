# SPDX-License-Identifier: GPL-3.0-or-later
"""Make each job ten times as large, and print how its CPU time grows."""

import argparse
import tempfile
import time
from pathlib import Path
from typing import Any

from gnuradio import blocks, gr, rydberg

from link_accuracy import spread
from speed import REAL, record_of, timed

Job = tuple[dict[str, Any], int]  # changes to the paper's link, and a multiple of its length


def carriers(count: int) -> Job:
    """So many over the comb."""
    return {"fmlo.rate": 250e3, "link.carriers": spread(count, 10e6, 250e3, 2.3e3)}, 1


def replicas(count: int) -> Job:
    """So many of each of seven carriers."""
    return {"link.max_replicas": count, "detector.sample_rate": 10e6}, 1


PAIRS: dict[str, tuple[Job, Job]] = {
    "5 to 50 carriers": (carriers(5), carriers(50)),
    "8 to 80 replicas": (replicas(8), replicas(80)),
    "10 times the length": (({}, 1), ({}, 10)),
    "32 to 320 MHz deviation": (({"fmlo.deviation": 32e6}, 1), ({"fmlo.deviation": 320e6}, 1)),
}


def costs(job: Job, frames: int, path: Path) -> tuple[float, float]:
    """Return the CPU seconds of the folded simulator and of the receiver, set-up included."""
    changes, frames = {**job[0], "link.carrier_error": 1, "link.ebn0": 6}, frames * job[1]
    setup = rydberg.load_setup("seven-carriers", changes)
    cpu = time.process_time()
    record_of(setup, frames, path)
    simulating, cpu = time.process_time() - cpu, time.process_time()
    top, receiver = gr.top_block(), rydberg.receiver(setup)
    top.connect(blocks.file_source(REAL, str(path)), receiver)
    top.msg_connect(receiver, "frames", meter := rydberg.ber_meter(setup, frames=frames), "frames")
    receiving = time.process_time() - cpu + timed(top)[1]
    if any(count.lost_frames or count.ber > 0.01 for count in meter.counts()):
        raise RuntimeError(f"the link did not work, so its cost means nothing: {meter.counts()}")
    return simulating, receiving


def main() -> None:
    """Measure every pair, taking the least of three runs."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=10, help="on each carrier (default: 10)")
    frames = parser.parse_args().frames
    print("| CPU time grows by | Folded simulator | Receiver |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for name, jobs in PAIRS.items():
            runs = [[costs(job, frames, Path(folder, "if")) for _ in range(3)] for job in jobs]
            small, large = (map(min, zip(*run, strict=True)) for run in runs)
            ratios = (f"{after / before:.2f}" for before, after in zip(small, large, strict=True))
            print(f"| {name} | {' | '.join(ratios)} |", flush=True)


if __name__ == "__main__":
    main()
