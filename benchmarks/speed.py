# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure the link against real time, and replica_bank against stock filters, in one run."""

import argparse
import time

import numpy as np
from gnuradio import blocks, filter, gr, rydberg


def timed(top: gr.top_block) -> tuple[float, float]:
    """Run a flowgraph, and return the seconds that it took on the clock and on the CPUs."""
    wall, cpu = time.perf_counter(), time.process_time()
    top.run()
    return time.perf_counter() - wall, time.process_time() - cpu


def link_speed(deviation: float, frames: int) -> tuple[float, float]:
    """Return the seconds of signal simulated and decoded in a second, and in a CPU second."""
    setup = rydberg.load_setup("seven-carriers", {"fmlo.deviation": deviation})
    top = gr.top_block()
    receiver, meter = rydberg.receiver(setup), rydberg.ber_meter(setup, frames=frames)
    channel = rydberg.simulated_channel(setup)
    top.connect(rydberg.transmitter(setup, frames=frames), channel, receiver)
    top.msg_connect(receiver, "frames", meter, "frames")
    wall, cpu = timed(top)
    if any(count.lost_frames or count.ber > 0.02 for count in meter.counts()):
        raise RuntimeError(f"the link did not work, so its speed means nothing: {meter.counts()}")
    signal = frames * (setup.link.preamble_bits + setup.link.payload_bits) / setup.link.bit_rate
    return signal / wall, signal / cpu


def bank_cost(kind: str, seconds: float) -> float:
    """Return the CPU seconds per sample of 56 band-passes, flat to ±700 Hz, at 1 MS/s."""
    carriers = rydberg.load_setup("seven-carriers").link.carriers
    table = rydberg.replica_frequencies(carriers, rate=100e3, replicas=8)
    noise = np.random.default_rng(0).standard_normal(1 << 16)
    top, head = gr.top_block(), blocks.head(gr.sizeof_float, round(seconds * 1e6))
    source = blocks.vector_source_f(noise, repeat=True)
    for block in (source, head):
        block.set_min_output_buffer(0, 1 << 17)  # the stock filters triple their speed with it
    top.connect(source, head)
    if kind == "stock":
        # The shortest filter that keeps aliases out of the band: 53 dB to the bank's 110 dB.
        taps = filter.firdes.low_pass(1, 1e6, 2000, 2600)
        for frequency in np.ravel(table):
            band_pass = filter.freq_xlating_fir_filter_fcf(250, taps, frequency, 1e6)
            top.connect(head, band_pass, blocks.null_sink(gr.sizeof_gr_complex))
    elif kind == "bank":
        bank = rydberg.replica_bank(1e6, table, decimation=250, bandwidth=1400)
        sink = blocks.null_sink(8 * gr.sizeof_gr_complex)
        top.connect(head, bank)
        for port in range(len(table)):
            top.connect((bank, port), (sink, port))
    else:
        top.connect(head, blocks.null_sink(gr.sizeof_float))
    return timed(top)[1] / (seconds * 1e6)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=40, help="on each carrier (default: 40)")
    frames = parser.parse_args().frames
    for deviation in (10e6, 320e6):
        on_clock, on_cpu = link_speed(deviation, frames)
        print(
            f"Link at {deviation / 1e6:g} MHz deviation, simulated and decoded: "
            f"{on_clock:.0f} times real time ({on_cpu:.0f} on one core)"
        )
    lengths = {"source alone": 4 * frames, "bank": 4 * frames, "stock": frames / 4}
    costs = [[bank_cost(kind, seconds) for kind, seconds in lengths.items()] for _ in range(3)]
    feed, *with_feed = np.min(costs, axis=0)
    ours, theirs = (1 / (cost - feed) for cost in with_feed)
    print(
        f"replica_bank: {ours / theirs:.0f} times the samples per CPU second of 56 "
        f"freq_xlating_fir_filter_fcf ({ours / 1e6:.0f} and {theirs / 1e6:.1f} million); "
        f"{with_feed[1] / with_feed[0]:.0f} times with the source counted in both"
    )
