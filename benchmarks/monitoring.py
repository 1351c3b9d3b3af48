# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure the monitor, on stepped records of the imperfect bench that are made in NumPy."""

import argparse
import os
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, fft, gr, rydberg

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tests"))
from support import stepped  # noqa: E402
from support.harness import watch  # noqa: E402
from support.reference import db  # noqa: E402
from support.scenes import CENTER  # noqa: E402
from support.stepped import SteppedBench, Transmission, busy_band, entries  # noqa: E402

SCENE = 20  # seconds
CYCLE = 0.25


def placing(scale: float) -> None:
    """Print how well emitters of 0.6 to 3 s are logged, with up to eight on at once."""
    rows, sure, wrong, others = [], 0, 0, 0
    for seed in range(round(20 * scale)):
        bench = SteppedBench(1000 + seed)
        sent = busy_band(bench.random, SCENE)
        events, _ = watch(bench.setup(), bench.record(sent, SCENE))
        right = set()
        for one in sent:
            found = stepped.entries_of(one, events)
            right |= {entry["id"] for entry in found}
            row = [bool(one.width), len(found), *[np.nan] * 4]
            if len(found) == 1:
                (entry,) = found
                told = next(event["time"] for event in events if event.get("id") == entry["id"])
                row[2:4] = entry["start"] - one.start, entry["stop"] - one.stop
                row[4:] = told - one.start, db(entry["amplitude"] / one.amplitude)
            rows.append(row)
        ids = {entry["id"] for entry in entries(events) if not entry["ambiguous"]}
        sure, wrong = sure + len(ids), wrong + len(ids - right)
        others += len(entries(events)) - len(ids)
    table = np.array(rows)
    print("| Emitters | Number | Placed and logged once | Logged twice or more | Start, stop (ms) "
          "| Reported after (s) | Within two cycles | Level (dB) |")  # fmt: skip
    for name, part in {
        "Tones": table[table[:, 0] == 0],
        "Modulated": table[table[:, 0] == 1],
        "All": table,
    }.items():
        once = part[part[:, 1] == 1]
        start, stop, delay = np.median(np.abs(once[:, 2:5]), axis=0)
        shares = len(once) / len(part), np.mean(part[:, 1] > 1), np.mean(once[:, 4] < 2 * CYCLE)
        print(
            f"| {name} | {len(part)} | {shares[0]:.1%} | {shares[1]:.1%} "
            f"| {1e3 * start:.1f}, {1e3 * stop:.1f} | {delay:.2f} | {shares[2]:.1%} "
            f"| {once[:, 5].mean():+.1f} ± {once[:, 5].std():.1f} |"
        )
    print(f"{wrong} of {sure} sure entries are wrong. Ambiguous ones: {others}", flush=True)


def silence(scale: float) -> None:
    """Print the entries in an hour of noise, hum and comb lines."""
    found, minutes = [], round(60 * scale)
    for seed in range(minutes):
        bench = SteppedBench(2000 + seed)
        found += entries(watch(bench.setup(), bench.record([], 60))[0])
    sure = sum(not entry["ambiguous"] for entry in found)
    print(f"{minutes} minutes give {len(found)} entries, and {sure} sure ones", *found, flush=True)


def bursts(scale: float) -> None:
    """Print the share of 5 ms bursts that are reported, alone and among other emitters."""
    for others, decibels, scenes in ((0, 20, 4), (7, 20, 15), (7, 26, 4)):
        found: list[Any] = []
        for seed in range(round(scenes * scale)):
            bench = SteppedBench(3000 + seed)
            sent = stepped.bursts(bench.random, SCENE, 10 ** (decibels / 10))
            samples = bench.record(sent + busy_band(bench.random, SCENE, others), SCENE)
            events, _ = watch(bench.setup(), samples)
            found += [(one, stepped.entries_of_burst(one, events)) for one in sent]
        errors = [abs(abs(e[0]["frequency"] - CENTER) - abs(one.offset)) for one, e in found if e]
        print(
            f"At {decibels} dB, beside up to {others}: {len(errors) / len(found):.1%} of "
            f"{len(found)}, {np.median(errors) / 1e6:.0f} MHz off",
            flush=True,
        )


def wide(scale: float) -> None:
    """Print how well a wide emitter is placed in 0.5 s, beside one tone."""
    print("| Deviation | Width | Found once | Worst (%, dB) | Sure: right, wrong | Width found |")
    for deviation, width in ((d, w) for d in (320e6, 40e6) for w in (1e6, 5e6, 20e6)):
        rows, trials, size = [], round(12 * scale), np.sqrt(deviation / 320e6)
        for seed in range(trials):
            bench = SteppedBench(4000 + seed + round(width / 1e4), deviation=deviation)
            random = bench.random
            offset = random.uniform(-1, 1) * (0.9 * deviation - width / 2)
            sent = Transmission(offset, size * 10 ** random.uniform(-2.5, -2), 0.2, 0.7, width)
            tone = Transmission(
                random.choice([-1, 1]) * random.uniform(0.2, 0.9) * deviation, size * 0.006
            )
            events, _ = watch(bench.setup(), bench.record([sent, tone], 0.8))
            found = [entry for entry in entries(events) if entry["width"] > 1e5]
            if len(found) == 1:
                (entry,) = found
                error = abs(abs(entry["frequency"] - CENTER) - abs(offset)) / deviation
                is_right = abs(entry["frequency"] - sent.frequency) < 0.025 * deviation
                is_sure = not entry["ambiguous"]
                level = abs(db(entry["amplitude"] / sent.amplitude))
                rows.append(
                    [error, level, is_sure and is_right, is_sure and not is_right, entry["width"]]
                )
        errors, levels, right, wrong, widths = np.transpose(rows)
        print(
            f"| {deviation / 1e6:g} MHz | {width / 1e6:g} MHz | {len(rows)} of {trials} "
            f"| {100 * errors.max():.1f}, {levels.max():.1f} | {sum(right):g}, {sum(wrong):g} "
            f"| {widths.min() / 1e6:.1f} to {widths.max() / 1e6:.1f} MHz |",
            flush=True,
        )


def sensitivity(scale: float) -> None:
    """Print the share of tones of 1 s that are placed, against their amplitude."""
    for amplitude in (3e-4, 4e-4, 5e-4, 7e-4, 1e-3):
        placed = []
        for seed in range(round(5 * scale)):
            bench = SteppedBench(5000 + seed)
            sent = [
                Transmission(o, amplitude, 0.1, 1.1) for o in bench.random.uniform(-290e6, 290e6, 4)
            ]
            events, _ = watch(bench.setup(), bench.record(sent, 1.2))
            placed += [bool(stepped.entries_of(one, events)) for one in sent]
        print(f"Amplitude {amplitude:g}: {np.mean(placed):.0%} of {len(placed)}", flush=True)


def _short_time_fft(size: int) -> list[Any]:
    """Return stock blocks for a power spectrogram with no overlap."""
    return [
        blocks.stream_to_vector(gr.sizeof_float, size),
        fft.fft_vfc(size, True, fft.window.hann(size)),
        blocks.complex_to_mag_squared(size),
        blocks.null_sink(size * gr.sizeof_float),
    ]


def _cpu_seconds(path: Path, chain: Callable[[], list[Any]]) -> float:
    top, source = gr.top_block(), blocks.file_source(gr.sizeof_float, str(path))
    source.set_min_output_buffer(0, 1 << 17)
    top.connect(source, *chain())
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, [min(cores)])  # the blocks' threads inherit that
    began = time.process_time()
    top.run()
    seconds = time.process_time() - began
    os.sched_setaffinity(0, cores)
    return seconds


def speed(scale: float) -> None:
    """Print the speed on a busy band, in CPU time, beside a stock short-time FFT."""
    with tempfile.TemporaryDirectory() as folder:
        for rate, seconds, most in ((1e6, SCENE, 8), (10e6, 4, 8), (1e6, 4, 100)):
            bench, path = (
                SteppedBench(1000, sample_rate=rate, noise=2e-4 * np.sqrt(rate / 1e6)),
                Path(folder, "if"),
            )
            bench.record(busy_band(bench.random, seconds, most), seconds).tofile(path)
            chains = [lambda: [rydberg.monitor(bench.setup())], lambda: _short_time_fft(2048)]  # noqa: B023
            times = [
                [_cpu_seconds(path, chain) for chain in chains] for _ in range(round(4 * scale))
            ]
            ours, stock = seconds / np.min(times, axis=0)
            print(
                f"{rate / 1e6:g} MS/s, up to {most} emitters: {ours:.1f} times real time on one "
                f"core; the short-time FFT {stock:.0f}, or {stock / ours:.1f} times that",
                flush=True,
            )


def endurance(scale: float) -> None:
    """Print the memory over six hours of a busy band, which is a minute of it in a loop."""
    bench, hours = SteppedBench(1000), 6 * scale
    with tempfile.NamedTemporaryFile() as file:
        for samples in bench.steps(busy_band(bench.random, 60), 60):
            samples.tofile(file)
        file.flush()
        top, monitor = gr.top_block(), rydberg.monitor(bench.setup())
        source = blocks.file_source(gr.sizeof_float, file.name, True)
        source.set_min_output_buffer(0, 1 << 17)
        top.connect(source, monitor)
        top.start()
        for mark in np.linspace(0, hours, 13)[1:]:
            while monitor.seconds() < 3600 * mark:
                time.sleep(1)
            pages = int(Path("/proc/self/statm").read_text().split()[1])
            last = max((one.id for one in monitor.emitters()), default=0)
            print(f"{mark:.1f} h: {pages * 4096 / 1e6:.1f} MB, {last} emissions", flush=True)
        top.stop()
        top.wait()


if __name__ == "__main__":
    parts = {p.__name__: p for p in (placing, bursts, wide, sensitivity, speed, silence, endurance)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, nargs="+", default=parts)
    parser.add_argument("--scale", type=float, default=1, help="of each part's length (default: 1)")
    arguments = parser.parse_args()
    for chosen in arguments.only:
        parts[chosen](arguments.scale)
