# SPDX-License-Identifier: GPL-3.0-or-later
"""Run a simulated link through a day of signal, and watch its memory and its BER."""

import argparse
import itertools
import resource
import time
from pathlib import Path

import numpy as np
from gnuradio import blocks, gr, rydberg
from numpy.typing import NDArray

WRAP = 2**32


def resident_megabytes() -> float:
    """Return the memory that this process holds now."""
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() / 2**20


def totals(meter: rydberg.ber_meter) -> NDArray[np.int64]:
    """Return the bits, bit errors, lost frames and false frames so far."""
    rows = [(c.bits, c.bit_errors, c.lost_frames, c.false_frames) for c in meter.counts()]
    return np.array(rows).sum(axis=0)


def main() -> None:
    """Print a row for the first 2**32 samples, and then for each sixth of the time."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=24, help="of signal (default: 24)")
    parser.add_argument("--setup", default="seven-carriers", help="(default: seven-carriers)")
    arguments = parser.parse_args()
    setup = rydberg.load_setup(arguments.setup)
    top, tap = gr.top_block(), blocks.null_sink(gr.sizeof_float)
    channel, receiver = rydberg.simulated_channel(setup), rydberg.receiver(setup)
    top.connect(rydberg.transmitter(setup), channel, receiver)
    top.connect(channel, tap)
    top.msg_connect(receiver, "frames", meter := rydberg.ber_meter(setup), "frames")

    hour = 3600 * setup.sample_rate
    ends = np.linspace(0, arguments.hours * hour, 7)
    print(
        "| Hours | Samples, over 2³² | Memory | BER | Frames lost | False | Real time, per core |"
    )
    print("|---" * 7 + "|")
    top.start()
    for first, end in itertools.pairwise(sorted({*ends, min(WRAP, ends[-1])})):
        before, started = totals(meter), time.process_time()
        while tap.nitems_read(0) < end:
            time.sleep(0.2)
        bits, errors, lost, false = totals(meter) - before
        pace = (end - first) / setup.sample_rate / (time.process_time() - started)
        print(
            f"| {end / hour:.1f} | {end / WRAP:.1f} | {resident_megabytes():.1f} MB "
            f"| {errors / bits:.3e} | {lost} | {false} | {pace:.0f} |",
            flush=True,
        )
    top.stop()
    top.wait()


if __name__ == "__main__":
    main()
