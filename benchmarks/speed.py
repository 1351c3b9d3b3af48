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


def bank(top: gr.top_block, kind: Any, table: Any = TABLE) -> Callable[[], float]:
    """1 MS/s down to 4 kS/s."""
    source = zeros(top, REAL)
    if kind == "ours":
        ours = rydberg.replica_bank(1e6, table, decimation=250, bandwidth=1400)
        top.connect(source, ours)
        counts = [drained(top, (ours, c), len(r) * COMPLEX, 250) for c, r in enumerate(table)]
    else:
        replicas = stock.bank(top, source, 1e6, np.ravel(table).tolist(), kind)
        counts = [drained(top, replica, COMPLEX, 250) for replica in replicas]
    return lambda: float(np.mean([count() for count in counts]))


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


def decode_speed(setup: rydberg.Setup, frames: int) -> float:
    """Return the samples per CPU second of `decode`, from a file to frames, less its start-up."""
    with tempfile.TemporaryDirectory() as folder:
        top, path = gr.top_block(), Path(folder) / "record.f32"
        top.connect(simulated(top, setup, frames), sink := blocks.file_sink(REAL, str(path)))
        top.run()
        sink.close()
        record = rydberg.open_record(path, sample_rate=setup.sample_rate, datatype="rf32_le")
        cpu = time.process_time()
        found = decode(IfSignal(record, record.sample_rate), setup, lambda share: None)
        cpu = time.process_time() - cpu
    if {len(each) for each in found} != {frames}:
        raise RuntimeError("decode lost frames, so its speed means nothing")
    return float(record.samples / cpu)


def best(wiring: Callable[..., Any], kinds: Sequence[Any], seconds: float) -> float:
    """Return the highest speed of three runs of each kind."""
    return max(speed(partial(wiring, kind=kind), seconds) for kind in [*kinds] * 3)


def report(name: str, ours: float, theirs: float, target: int, limit: float | None = None) -> None:
    """Print a row."""
    row = f"{name:<28}{ours / 1e6:>8.1f}{theirs / 1e6:>8.2f}{ours / theirs:>10.1f}{target:>8}"
    print(row + (f"{limit / 1e6:>9.0f}{ours / limit:>11.0%}" if limit else ""), flush=True)


def main() -> None:
    """Measure every path."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=1, help="of each run (default: 1)")
    seconds = parser.parse_args().seconds
    print("Million samples per CPU second, sources and sinks included")
    print(
        f"{'path':<28}{'ours':>8}{'stock':>8}{'ratio':>10}{'target':>8}{'limit':>9}{'of limit':>11}"
    )
    ways = (["ours"], ["phase", "frequency"], ["limit"])
    ours, theirs, limit = (best(fmlo, kinds, seconds) for kinds in ways)
    report("FMLO", ours, theirs, 4, limit)
    cascades: Any = (["ours"], [(128, 3), (96, 4), (32, 4, 3)], ["limit"])
    ours, theirs, limit = (best(mixer, kinds, seconds) for kinds in cascades)
    report("wideband mixer", ours, theirs, 3, limit)
    theirs = best(bank, [(250,), (50, 5), (125, 2)], seconds)
    limit = max(speed(one_transform, seconds) for _ in range(3))
    report("replica bank, 7 by 8", best(bank, ["ours"], seconds), theirs, 25, limit)

    setup, frames = rydberg.load_setup("seven-carriers"), max(round(60 * seconds), 2)
    report(
        "decode, beside that bank", max(decode_speed(setup, frames) for _ in range(3)), theirs, 8
    )

    def stock_link(top: gr.top_block) -> Callable[[], float]:
        return drained(top, stock.link(top, CARRIERS, np.ravel(TABLE).tolist()), REAL)

    ours, on_clock = max(link_speed(setup, frames) for _ in range(3))
    report("link, simulated and decoded", ours, speed(stock_link, 6 * seconds), 20)
    print(f"\nOn the clock, that link runs at {on_clock / setup.sample_rate:.0f} times real time.")


if __name__ == "__main__":
    main()
