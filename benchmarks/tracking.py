# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure the link and the tuner on gains that move, and draw docs/linewidth.png."""

import argparse
import functools
import itertools
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, gr, rydberg
from gnuradio.rydberg.link.traffic import link_traffic
from matplotlib.figure import Figure

from speed import best, decode_speed

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tests"))
from support.harness import receive, through  # noqa: E402
from support.imperfect import Emitter, ImperfectBench, keyed, noise_like  # noqa: E402
from support.moving import BITS, SPREAD, STEADY, MovingLink, Score, loss_db, tuner_loss_db  # noqa: E402

# The Eb/N0 in dB at which each has a BER near 0.5 %, and its symbol rate
LINKS = {"bpsk": (5, 1000), "qpsk": (5, 4000), "16qam": (9, 4000), "64qam": (13, 4000)}
CASES = {
    "BPSK, steady": ("bpsk", STEADY),
    "BPSK, 1 Hz linewidth": ("bpsk", STEADY | {"linewidth": 1}),
    "BPSK, 0.1 % wander": ("bpsk", STEADY | {"wander": 1e-3}),
    "BPSK, Rician fading, K = 10, 2 Hz": ("bpsk", STEADY | {"rician": 10}),
    "BPSK, the imperfect bench": ("bpsk", {}),
    "QPSK, that bench with 0.003 % and 0.3 Hz": ("qpsk", {"wander": 3e-5, "linewidth": 0.3}),
    "16-QAM, with 0.003 % and 0.1 Hz": ("16qam", {"wander": 3e-5, "linewidth": 0.1}),
    "64-QAM, with 0.003 % and 0.02 Hz": ("64qam", {"wander": 3e-5, "linewidth": 0.02}),
}
LINEWIDTHS = (0.03, 0.1, 0.3, 1, 2, 3, 5, 7, 10, 20, 40)


def losses(records: int) -> None:
    """Print the loss behind a receiver that knows the channel."""
    print("| Case | Loss (dB) | Eb/N0 reported (dB) | Frames | Lost | False | Flagged |")
    print("|---" * 7 + "|")
    for name, (modulation, faults) in CASES.items():
        score, (ebn0, symbol_rate) = Score(), LINKS[modulation]
        # The aliases of the comb's lines would fall on wide carriers at the lowest IFs.
        carriers = SPREAD if modulation == "bpsk" else SPREAD[3:]
        for seed in range(records):
            link = MovingLink(faults, modulation, ebn0, symbol_rate, carriers=carriers, seed=seed)
            score.add(link, itertools.chain(*receive(link.setup(), link.record())))
        errors = score.ebn0_errors_db()
        print(
            f"| {name} | {score.loss_db():.2f} | {errors.mean():+.2f} ± {errors.std():.2f} "
            f"| {score.sent} | {score.lost} | {score.false} | {score.flagged} |",
            flush=True,
        )


def simulated(bench: dict[str, float], **link: Any) -> rydberg.Setup:
    """Return a setup at 320 MHz deviation."""
    detector = {"sample_rate": 1e6, "noise": 1e-4, "clock_error": 12e-6}
    link = {"carriers": SPREAD, "ebn0": 5, "carrier_error": 2} | link
    fmlo = {"deviation": 320e6, "rate": 126e3}
    return rydberg.load_setup({"fmlo": fmlo, "detector": detector, "bench": bench, "link": link})


def at_linewidth(modulation: str, linewidth: float, frames: int) -> tuple[float, float, int]:
    """Return the loss of the frames with no flag, the share of the others, and unflagged slips."""
    (ebn0, symbol_rate), bits = LINKS[modulation], BITS[modulation]
    keys = {"modulation": modulation, "symbol_rate": symbol_rate, "payload_bits": 1500 * bits}
    setup = simulated({"linewidth": linewidth}, carriers=SPREAD[3:4], ebn0=ebn0, **keys)
    setup = rydberg.load_setup(setup, {"detector.sample_rate": 500e3})
    top, receiver, sink = gr.top_block(), rydberg.receiver(setup), rydberg.frame_sink()
    top.connect(rydberg.transmitter(setup, 0, frames), rydberg.simulated_channel(setup), receiver)
    top.msg_connect(receiver, "frames", sink, "frames")
    top.run()
    (sent,) = link_traffic(setup.link, 0)
    rates = np.array(
        [
            np.mean(f.bits != sent.payload(round((f.time - sent.start(0)) / sent.frame.period)))
            for f in sink.frames
            if not f.cycle_slip
        ]
    )
    enough = len(rates) >= frames / 5
    loss = loss_db(bits, bits * 10 ** (ebn0 / 10), rates.mean()) if enough else np.nan
    return loss, 1 - len(rates) / frames, int(np.sum(rates > 0.05))


def linewidths(records: int) -> None:
    """Draw the loss against the linewidth, for one carrier with no pilots."""
    figure = Figure((6.4, 5.2), layout="constrained")
    upper, lower = figure.subplots(2, sharex=True)
    for modulation, (ebn0, symbol_rate) in LINKS.items():
        rows = np.array([at_linewidth(modulation, width, 8 * records) for width in LINEWIDTHS])
        print(modulation, *rows.T.round(2), sep="\n", flush=True)
        name = modulation.upper().replace("QAM", "-QAM")
        label = f"{name}, {ebn0} dB, {symbol_rate // 1000} kBd"
        upper.semilogx(LINEWIDTHS, rows[:, 0], "o-", markersize=4, label=label)
        lower.semilogx(LINEWIDTHS, 100 * rows[:, 1], "o-", markersize=4)
    upper.set(ylabel="Loss of frames with no flag (dB)")
    upper.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncol=2, frameon=False)
    lower.set(xlabel="Linewidth of the LO (Hz)", ylabel="Frames flagged or lost (%)")
    for axes in (upper, lower):
        axes.grid(alpha=0.3)
    figure.savefig(ROOT / "docs/linewidth.png", dpi=100)


def tuner(records: int) -> None:
    """Print the tuner's loss behind the MVDR combiner that knows every gain."""
    width = 3e3
    other = Emitter(-700 * 126e3 + 30e3, 0.05, width, keyed(width))
    cases = {"steady": ({}, ()), "0.1 % wander": ({"wander": 1e-3}, ())}
    for name, (faults, others) in (cases | {"an interferer": ({}, (other,))}).items():
        bench, found = ImperfectBench(**STEADY | faults, seconds=3), []
        rate = rydberg.tuned_rate(bench.setup(), width)
        for seed, line in enumerate((110, 1500, -2000)):
            wanted = Emitter(line * 126e3 + 30e3, 0.005, width, noise_like(width))
            tune = functools.partial(through, rydberg.tuner(bench.setup(), wanted.offset, width))
            found.append(tuner_loss_db(bench, wanted, tune, rate, others, seed))
        print(f"The tuner, {name}: {np.round(found, 2)} dB", flush=True)


def speed(records: int) -> None:
    """Print the speed of `decode` on moving channels, over that on a steady one."""
    benches = [{}, {"linewidth": 1.0}, {"linewidth": 1.0, "deviation_wander": 1e-3}]
    with tempfile.TemporaryDirectory() as folder:
        trials = []
        for number, bench in enumerate(benches):
            setup, path, top = simulated(bench), Path(folder, f"{number}.f32"), gr.top_block()
            sink = blocks.file_sink(gr.sizeof_float, str(path))
            top.connect(rydberg.transmitter(setup, 0, 20), rydberg.simulated_channel(setup), sink)
            top.run()
            trials.append([functools.partial(decode_speed, setup, 20, path)])
        speeds = best(records, *trials)
    for bench, value in zip(benches, speeds, strict=True):
        print(f"{bench}: {value / 1e6:.0f} MS/s, {value / speeds[0]:.2f} of a steady channel's")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (losses, linewidths, tuner, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, nargs="+", default=parts)
    parser.add_argument("--records", type=int, default=5, help="for each case (default: 5)")
    arguments = parser.parse_args()
    for chosen in arguments.only:
        parts[chosen](arguments.records)
