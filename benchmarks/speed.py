# SPDX-License-Identifier: GPL-3.0-or-later
"""Run each path beside stock blocks and beside its limit, and print samples per CPU second."""

import argparse
import tempfile
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, fft, gr, rydberg
from gnuradio.rydberg.link.decoding import decode
from gnuradio.rydberg.link.replica_layout import layout_of
from gnuradio.rydberg.recordings.if_signal import IfSignal

import stock

# Wires a flowgraph, and returns what counts its samples.
Wiring = Callable[[gr.top_block], Callable[[], float]]
COMPLEX, REAL = gr.sizeof_gr_complex, gr.sizeof_float
CARRIERS = rydberg.load_setup("seven-carriers").link.carriers
TABLE = rydberg.replica_frequencies(CARRIERS, rate=100e3, replicas=8)


def timed(top: gr.top_block) -> tuple[float, float]:
    """Run a flowgraph, and return the seconds that it took on the clock and on the CPUs."""
    wall, cpu = time.perf_counter(), time.process_time()
    top.run()
    return time.perf_counter() - wall, time.process_time() - cpu


def speed(wiring: Wiring, seconds: float) -> float:
    """Return the samples per CPU second of a flowgraph, once its buffers are full."""
    top = gr.top_block()
    samples = wiring(top)
    top.start()
    time.sleep(seconds / 2)
    first, cpu = samples(), time.process_time()
    time.sleep(seconds)
    made, cpu = samples() - first, time.process_time() - cpu
    top.stop()
    top.wait()
    return made / cpu


def drained(top: gr.top_block, source: Any, size: int, each: float = 1) -> Callable[[], float]:
    """End a stream, each of whose items stands for `each` samples."""
    sink = blocks.null_sink(size)
    top.connect(source, sink)
    return lambda: sink.nitems_read(0) * each


def zeros(top: gr.top_block, size: int) -> Any:
    """Return the cheapest source. No path that it feeds is faster for its values."""
    return stock.chain(top, blocks.null_source(size))


def fmlo(top: gr.top_block, kind: str) -> Callable[[], float]:
    """245.76 MS/s, with a deviation of 100 MHz."""
    if kind == "ours":
        return drained(top, rydberg.fmlo_source(245.76e6, 100e6, 126e3), COMPLEX)
    if kind == "limit":
        return drained(top, zeros(top, COMPLEX), COMPLEX)
    return drained(top, stock.fmlo(top, 245.76e6, 100e6, 126e3, kind), COMPLEX)


def mixer(top: gr.top_block, kind: Any) -> Callable[[], float]:
    """768 MS/s down to 2 MS/s."""
    lo, rf = zeros(top, COMPLEX), zeros(top, COMPLEX)
    if kind == "limit":
        counts = drained(top, lo, COMPLEX), drained(top, rf, COMPLEX)
        return lambda: (counts[0]() + counts[1]()) / 2
    if kind != "ours":
        return drained(top, stock.mixer(top, lo, rf, 768e6, kind), REAL, 384)
    atoms = rydberg.atomic_mixer(768e6, 384)
    top.connect(lo, (atoms, 0))
    top.connect(rf, (atoms, 1))
    return drained(top, atoms, REAL, 384)


def extracted(top: gr.top_block, source: Any, kind: Any) -> tuple[list[Any], int]:
    """Return the streams of TABLE's replicas, at 4 kS/s, and the size of their items."""
    if kind == "ours":
        top.connect(source, ours := rydberg.replica_bank(1e6, TABLE, 250, bandwidth=1400))
        return [(ours, c) for c in range(len(TABLE))], len(TABLE[0]) * COMPLEX
    ifs = np.ravel(TABLE).tolist()
    if kind == "shared":
        return stock.shared_bank(top, source, 1e6, ifs), COMPLEX
    return stock.bank(top, source, 1e6, ifs, kind), COMPLEX


def bank(top: gr.top_block, kind: Any) -> Callable[[], float]:
    """1 MS/s down to 4 kS/s."""
    streams, size = extracted(top, zeros(top, REAL), kind)
    sink = blocks.null_sink(size)
    for port, stream in enumerate(streams):
        top.connect(stream, (sink, port))
    return lambda: sink.nitems_read(0) * 250


def check_bank(kind: Any) -> None:
    """Make sure that a bank passes a tone at one replica's edge, and keeps it from the others."""
    tone = 2 * np.cos(2 * np.pi * (TABLE[0][0] + 690) / 1e6 * np.arange(200_000))
    top = gr.top_block()
    streams, size = extracted(top, blocks.vector_source_f(tone), kind)
    sinks = [blocks.vector_sink_c(size // COMPLEX) for _ in streams]
    for pair in zip(streams, sinks, strict=True):
        top.connect(*pair)
    top.run()
    levels = np.hstack([np.abs(s.data()).reshape(-1, size // COMPLEX)[400] for s in sinks])
    if abs(levels[0] - 1) > 1e-3 or levels[1:].max() > 2e-5:
        raise RuntimeError(f"the bank {kind} does not do the job: {levels}")


def one_transform(top: gr.top_block) -> Callable[[], float]:
    """A complex FFT of half the size, which is what a real one costs."""
    size, source = 4096, blocks.null_source(4096 * COMPLEX)
    source.set_min_output_buffer(0, 16)
    top.connect(source, transform := fft.fft_vcc(size, True, []))
    transform.set_min_output_buffer(0, 16)
    return drained(top, transform, size * COMPLEX, 2 * size)


def simulated(top: gr.top_block, setup: rydberg.Setup, frames: int = 0) -> Any:
    """Return a link's IF."""
    top.connect(
        rydberg.transmitter(setup, frames=frames), channel := rydberg.simulated_channel(setup)
    )
    return channel


def link_speed(setup: rydberg.Setup, frames: int) -> tuple[float, float]:
    """Return the IF samples simulated and decoded in a CPU second, and in a second."""
    top, receiver = gr.top_block(), rydberg.receiver(setup)
    meter, channel = rydberg.ber_meter(setup, frames=frames), simulated(top, setup, frames)
    top.connect(channel, receiver)
    top.msg_connect(receiver, "frames", meter, "frames")
    count = drained(top, channel, REAL)
    wall, cpu = timed(top)
    if any(found.lost_frames or found.ber > 0.02 for found in meter.counts()):
        raise RuntimeError(f"the link did not work, so its speed means nothing: {meter.counts()}")
    return count() / cpu, count() / wall


def record_of(setup: rydberg.Setup, frames: int, path: Path) -> Path:
    """Write a link's IF as raw samples."""
    top = gr.top_block()
    top.connect(simulated(top, setup, frames), sink := blocks.file_sink(REAL, str(path)))
    top.run()
    sink.close()
    return path


def decode_speed(setup: rydberg.Setup, frames: int, path: Path) -> float:
    """Return the samples per CPU second of `decode`, from a file to frames, less its start-up."""
    record = rydberg.open_record(path, sample_rate=setup.sample_rate, datatype="rf32_le")
    cpu = time.process_time()
    found = decode(IfSignal(record, record.sample_rate), layout_of(setup), lambda share: None)
    cpu = time.process_time() - cpu
    if {len(each) for each in found} != {frames}:
        raise RuntimeError("decode lost frames, so its speed means nothing")
    return float(record.samples / cpu)


def best(rounds: int, *ways: Sequence[Callable[[], float]]) -> list[float]:
    """Return the highest speed among each list of trials.

    They take turns, since a shared machine has slow spells that last for seconds.
    """
    speeds = [[max(trial() for trial in trials) for trials in ways] for _ in range(rounds)]
    return list(np.max(speeds, axis=0))


def report(name: str, target: int, ours: float, theirs: float, limit: float | None = None) -> None:
    """Print a row."""
    row = f"{name:<28}{ours / 1e6:>8.1f}{theirs / 1e6:>8.2f}{ours / theirs:>10.1f}{target:>8}"
    print(row + (f"{limit / 1e6:>9.0f}{ours / limit:>11.0%}" if limit else ""), flush=True)


def main() -> None:
    """Measure every path."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=10, help="of every trial (default: 10)")
    parser.add_argument("--frames", type=int, default=60, help="on each carrier (default: 60)")
    arguments = parser.parse_args()
    rounds, frames = arguments.rounds, arguments.frames
    print("Million samples per CPU second, sources and sinks included")
    print(
        f"{'path':<28}{'ours':>8}{'stock':>8}{'ratio':>10}{'target':>8}{'limit':>9}{'of limit':>11}"
    )

    def trials(wiring: Callable[..., Any], *kinds: Any) -> list[Callable[[], float]]:
        return [partial(speed, partial(wiring, kind=kind), 0.4) for kind in kinds]

    theirs = trials(fmlo, "phase", "frequency")
    report("FMLO", 4, *best(rounds, trials(fmlo, "ours"), theirs, trials(fmlo, "limit")))
    theirs = trials(mixer, (128, 3), (96, 4), (32, 4, 3))
    speeds = best(rounds, trials(mixer, "ours"), theirs, trials(mixer, "limit"))
    report("wideband mixer", 3, *speeds)

    setup, cascades = rydberg.load_setup("seven-carriers"), [(250,), (50, 5), (125, 2)]
    for kind in ["ours", "shared", *cascades]:
        check_bank(kind)
    with tempfile.TemporaryDirectory() as folder:
        path = record_of(setup, frames, Path(folder) / "record.f32")
        ours, shared, apart, limit, decoding = best(
            rounds,
            trials(bank, "ours"),
            trials(bank, "shared"),
            trials(bank, *cascades),
            [partial(speed, one_transform, 0.4)],
            [partial(decode_speed, setup, frames, path)],
        )
    for name, stock_bank in (("a filter for each replica", apart), ("shared first stages", shared)):
        print(f"Where stock has {name}:")
        report("  replica bank, 7 by 8", 25, ours, stock_bank, limit)
        report("  decode, beside that bank", 8, decoding, stock_bank)

    def stock_link(top: gr.top_block) -> Callable[[], float]:
        return drained(top, stock.link(top, CARRIERS, np.ravel(TABLE).tolist()), REAL)

    runs = [(*link_speed(setup, frames), speed(stock_link, 4)) for _ in range(2)]
    ours, on_clock, stock_speed = np.max(runs, axis=0)
    report("link, simulated and decoded", 20, ours, stock_speed)
    print(f"\nOn the clock, that link runs at {on_clock / setup.sample_rate:.0f} times real time.")


if __name__ == "__main__":
    main()
