# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure how far the simulated link's BER lies from Q(sqrt(2*Eb/N0)), and its false alarms."""

import argparse
import math
from typing import Any

import numpy as np
from gnuradio import blocks, gr, rydberg
from scipy.special import erfcinv

LEVELS = (-2, 0, 2, 4, 6, 8)


def spread(count: int, deviation: float, rate: float, step: float) -> list[float]:
    """Return carriers over the whole comb, on IFs `step` apart."""
    lines = np.linspace(-0.98, 0.98, count) * deviation // rate
    return [m * rate + (-1) ** i * step * (i + 1.5) for i, m in enumerate(lines)]


CASES: dict[str, dict[str, Any]] = {
    "the paper's seven carriers": {},
    "320 MHz deviation, 126 kHz rate": {
        "fmlo.deviation": 320e6,
        "fmlo.rate": 126e3,
        "link.carriers": spread(7, 320e6, 126e3, 7e3),
    },
    "37 kHz rate (26 replicas)": {"fmlo.rate": 37e3, "link.carriers": spread(7, 10e6, 37e3, 2e3)},
    "20 kHz rate (47 replicas)": {"fmlo.rate": 20e3, "link.carriers": spread(4, 10e6, 20e3, 2e3)},
    "10 kHz rate (90 replicas)": {"fmlo.rate": 10e3, "link.carriers": [1.0012e6, -2.0036e6]},
    "1 carrier": {"link.carriers": [3.03e6]},
    "50 carriers, 250 kHz rate": {
        "fmlo.rate": 250e3,
        "link.carriers": spread(50, 10e6, 250e3, 2.3e3),
    },
    "100 bit/s": {"link.bit_rate": 100, "detector.sample_rate": 500e3},
    "9600 bit/s, 3 carriers": {
        "link.bit_rate": 9600,
        "link.carriers": [-4.99e6, 1.025e6, 7.04e6],
    },
    "1234.5 bit/s at 781.25 kS/s": {"link.bit_rate": 1234.5, "detector.sample_rate": 781250},
    "2.5 MS/s": {"detector.sample_rate": 2.5e6},
    "10 MS/s": {"detector.sample_rate": 10e6},
}


def impaired(changes: dict[str, Any], ebn0: float, seed: int) -> rydberg.Setup:
    """Return a case with carriers up to 5 Hz off, and the clock 20 ppm fast or slow."""
    setup = rydberg.load_setup("seven-carriers", {**changes, "link.carrier_error": 0})
    errors = np.linspace(5, -5, len(setup.link.carriers))
    sign = (-1) ** seed
    changes = {"link.carrier_error": sign * errors, "detector.clock_error": sign * 20e-6}
    return rydberg.load_setup(setup, {**changes, "link.ebn0": ebn0})


def measure(setup: rydberg.Setup, bits: float, seed: int) -> list[rydberg.BitErrors]:
    """Send at least `bits` payload bits through the link."""
    frames = math.ceil(bits / setup.link.payload_bits / len(setup.link.carriers))
    top = gr.top_block()
    receiver, meter = rydberg.receiver(setup), rydberg.ber_meter(setup, seed, frames)
    channel = rydberg.simulated_channel(setup, seed)
    top.connect(rydberg.transmitter(setup, seed, frames), channel, receiver)
    top.msg_connect(receiver, "frames", meter, "frames")
    top.run()
    return list(meter.counts())


def print_losses(bits: float, only: str) -> None:
    """Print the loss in dB at each summed Eb/N0."""
    print(f"| Summed Eb/N0 | {' dB | '.join(map(str, LEVELS))} dB | Frames lost |")
    print("|---" * (len(LEVELS) + 2) + "|")
    for name, changes in CASES.items():
        if only not in name:
            continue
        losses, lost, sent = [], 0, 0
        for seed, ebn0 in enumerate(LEVELS):
            # At 8 dB, 1e5 bits hold 19 errors, too few to tell a tenth of a decibel.
            counts = measure(impaired(changes, ebn0, seed), bits * (5 if ebn0 > 6 else 1), seed)
            ber = sum(c.bit_errors for c in counts) / sum(c.bits for c in counts)
            losses.append(f"{ebn0 - 20 * math.log10(erfcinv(2 * ber)):.2f}")
            lost += sum(c.lost_frames for c in counts)
            sent += sum(c.lost_frames + c.frames for c in counts)
        print(f"| {name} | {' | '.join(losses)} | {lost} of {sent} |", flush=True)


def print_false_alarms(seconds: float, only: str) -> None:
    """Print the frames found in noise, DC and comb lines alone."""
    print(f"\nFrames in {seconds:g} s of noise and comb lines:")
    for seed, (name, changes) in enumerate(CASES.items()):
        if only not in name:
            continue
        setup = impaired(changes, 0, seed)
        empty = rydberg.simulated_channel(rydberg.load_setup(setup, {"link": None}), seed)
        top, receiver, sink = gr.top_block(), rydberg.receiver(setup), rydberg.frame_sink()
        head = blocks.head(gr.sizeof_float, round(seconds * setup.sample_rate))
        top.connect(empty, head, receiver)
        top.msg_connect(receiver, "frames", sink, "frames")
        top.run()
        print(f"  {name}: {len(sink.frames)}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bits", type=float, default=1e5, help="a point (default: 1e5)")
    parser.add_argument("--seconds", type=float, default=600, help="of noise (default: 600)")
    parser.add_argument("--only", default="", help="the cases whose names hold this text")
    arguments = parser.parse_args()
    print_losses(arguments.bits, arguments.only)
    print_false_alarms(arguments.seconds, arguments.only)
