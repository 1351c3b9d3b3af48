# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure eit_ladder against rydiqule and against real time, in one run.

The first run installs rydiqule from PyPI into an environment of its own, build/rydiqule.
"""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, gr, rydberg
from numpy.typing import NDArray

from speed import timed

HERE = Path(__file__).resolve().parent
ATOMS = {
    "probe_rabi": 18.5e6,
    "coupling_rabi": 7.7e6,
    "coupling_detuning": 2e6,
    "intermediate_linewidth": 6.07e6,
    "rydberg_decay_rate": 12e3,
    "transit_rate": 725.9e3,
}


def waveform(sample_rate: float) -> NDArray[np.float32]:
    """Return 1 ms, a whole number of periods, of the shift from an FMLO and a strong tone."""
    t = np.arange(round(1e-3 * sample_rate)) / sample_rate
    lo = np.exp(1j * 1e6 / 126e3 * np.sin(2 * np.pi * 126e3 * t))
    return np.asarray(-3e6 * np.abs(lo + 0.5 * np.exp(2j * np.pi * 70e3 * t)) ** 2, np.float32)


def with_rydiqule(sample_rate: float) -> Any:
    """Return what ladder_rydiqule.py makes of the waveform."""
    folder = HERE.parent / "build" / "rydiqule"
    python = folder / "bin" / "python3"
    apart = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    if not (folder / "ready").exists():
        print(f"Installing rydiqule into {folder}", file=sys.stderr)
        subprocess.run([sys.executable, "-m", "venv", folder], check=True, env=apart)
        install = ["-m", "pip", "install", "--quiet", "rydiqule[backends]==2.1.3"]
        subprocess.run([python, *install], check=True, env=apart)
        (folder / "ready").touch()
    job = {"sample_rate": sample_rate, "atoms": ATOMS, "shifts": waveform(sample_rate).tolist()}
    script = HERE / "ladder_rydiqule.py"
    return json.loads(
        subprocess.check_output([python, script], input=json.dumps(job), text=True, env=apart)
    )


def block_output(sample_rate: float) -> NDArray[np.float64]:
    """Return Im rho_ge at the end of each of the waveform's samples."""
    top, kept = gr.top_block(), blocks.vector_sink_f()
    ladder = rydberg.eit_ladder(sample_rate, **ATOMS, average=False)
    top.connect(blocks.vector_source_f(waveform(sample_rate)), ladder, kept)
    top.run()
    return np.array(kept.data())


def block_speed(sample_rate: float, seconds: float, **settings: Any) -> tuple[float, float]:
    """Return the seconds solved in a second, and in a CPU second, with the time to tabulate."""
    top, count = gr.top_block(), round(seconds * sample_rate)
    source = blocks.vector_source_f(waveform(sample_rate), repeat=True)
    ladder = rydberg.eit_ladder(sample_rate, **ATOMS, **settings)
    top.connect(
        source, blocks.head(gr.sizeof_float, count), ladder, blocks.null_sink(gr.sizeof_float)
    )
    wall, cpu = timed(top)
    solved = ladder.nitems_written(0) / sample_rate
    return solved / wall, solved / cpu


def link_speed(frames: int) -> float:
    """Return the seconds of the ladder-link preset simulated and decoded in a second."""
    setup, top = rydberg.load_setup("ladder-link"), gr.top_block()
    receiver, meter = rydberg.receiver(setup), rydberg.ber_meter(setup, frames=frames)
    channel = rydberg.simulated_channel(setup)
    top.connect(rydberg.transmitter(setup, frames=frames), channel, receiver)
    top.msg_connect(receiver, "frames", meter, "frames")
    wall = timed(top)[0]
    counts = meter.counts()
    errors, bits = (sum(getattr(c, name) for c in counts) for name in ("bit_errors", "bits"))
    print(f"Link: {errors} errors in {bits} bits, {sum(c.lost_frames for c in counts)} frames lost")
    link = setup.link
    return float(frames * (link.preamble_bits + link.payload_bits) / link.bit_rate / wall)


def main() -> None:
    """Run every measurement."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=10, help="of signal (default: 10)")
    seconds = parser.parse_args().seconds
    theirs = with_rydiqule(4e6)
    out = block_output(4e6)
    on_clock, on_cpu = max(block_speed(4e6, seconds, average=False) for _ in range(3))
    apart = np.abs(out - theirs["out"]).max() / np.ptp(out)
    if apart > 1e-3:
        raise RuntimeError(f"the two solutions are {apart:.2g} of their range apart")
    speed = 1e-3 / theirs["seconds"]
    print(
        f"At rest, 4 MS/s: {on_clock / speed:,.0f} times rydiqule {theirs['version']} "
        f"({on_cpu / speed:,.0f} for each core in use); {on_clock:.1f} and {speed:.1e} times real "
        f"time, and at most {apart:.1e} of the range apart"
    )
    for classes in (1, 64, 128):
        on_clock, on_cpu = max(
            block_speed(1e6, seconds, velocity_classes=classes) for _ in range(3)
        )
        print(
            f"{classes} classes, 1 MS/s: {on_clock:.2f} times real time ({on_cpu:.2f} on one core)"
        )
    print(f"Link through 128 classes, simulated and decoded: {link_speed(10):.2f} times real time")


if __name__ == "__main__":
    main()
