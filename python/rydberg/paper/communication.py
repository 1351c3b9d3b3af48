# SPDX-License-Identifier: GPL-3.0-or-later
"""fig5: seven BPSK carriers, and what combining their replicas gains."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from gnuradio import gr
from scipy import signal, special

from ..common import flowgraphs
from ..common.errors import RydbergError
from ..common.units import hertz
from ..link.budget import budget_of
from ..link.frames import frame_sink
from ..link.receiver import receiver
from ..link.replica_layout import layout_of
from ..link.transmitter import transmitter
from ..model.constellation import BPSK
from ..setups.derived import link_of
from ..setups.files import load_setup
from ..setups.schema import Setup
from ..simulation.channel import simulated_channel
from ..simulation.link_experiment import ALL, REPLICA_COUNTS, Experiment, run_experiment
from .analyser import Reals, db
from .claims import Claim
from .measurements import draw_comb, worst
from .plate import OFFSET, RAINBOW, Panel, Plate
from .simulated_bench import Bench

_CAPTION = (
    "The FMLO has a deviation of 10 MHz and a rate of 100 kHz. Eb/N0 is that of the direct "
    "replica, as in the paper, and is the same for all carriers: {shown} dB in (a) to (e). The "
    "colours in (c) are the carriers' in (a). Timing, frequency and gains are all estimated. Our "
    "count of replicas includes the direct one. Each point in (f) has {bits:,} bits, its bar is "
    "one standard deviation, and its curve is ideal combining; one with no error is left out. "
    "{lost} of {sent} frames were lost, and half the bits of a lost frame count as wrong."
)
_SHOWN_DB = 6
# The paper's N = 3, read as the direct replica and three more.
_PAPERS_COUNT = 4
_WHITE = {"detector.flicker_corner": 0}
_FLAT = {"atoms.bandwidth": 1e9, "atoms.response": [], "detector.bandwidth": None}
_OTHER_RECEIVERS: dict[str, dict[str, Any]] = {
    "White noise": _WHITE,
    "1/f noise with a corner at 100 kHz": {"detector.flicker_corner": 100e3},
    "White noise and no roll-off": {**_WHITE, **_FLAT},
}


def _at_direct(setup: Setup, level: float) -> Setup:
    """Return the setup in which each carrier's direct replica has this Eb/N0, in dB."""
    try:
        by_replica = budget_of(setup).replica_snr()
        summed = [level + 10 * math.log10(snr.sum() / snr[0]) for snr in by_replica]
        budget_of(load_setup(setup, {"link.ebn0": summed}))
    except RydbergError:
        raise RydbergError(
            "the carriers would have to be stronger than the LO; lower detector.noise, or check "
            "the response at 10 to 40 kHz"
        ) from None
    return load_setup(setup, {"link.ebn0": summed})


def _errors(run: Experiment, count: int) -> tuple[int, int]:
    """Return the bit errors and the bits of all carriers. Half of a lost frame's are wrong."""
    counts = [ways[count].errors for ways in run.combinations]
    lost = sum(c.lost_frames for c in counts) * link_of(run.setup).payload_bits
    return sum(c.bit_errors for c in counts) + lost // 2, sum(c.bits for c in counts) + lost


def _equivalent_db(run: Experiment, count: int) -> float:
    """Return the Eb/N0 at which plain BPSK has a run's BER."""
    errors, bits = _errors(run, count)
    return float(db(special.erfcinv(2 * errors / bits))) if 0 < 2 * errors < bits else math.nan


def _draw_signals(plate: Plate, run: Experiment) -> None:
    setup, link = run.setup, link_of(run.setup)
    panel = plate.panel("a", "Seven carriers under the comb", OFFSET)
    levels = db(budget_of(setup).amplitudes)
    base = float(levels.min()) - 12
    draw_comb(panel, setup, base=base)
    panel.stems("carriers", np.divide(link.carriers, 1e6), levels, base, color=RAINBOW, linewidth=4)

    panel = plate.panel("b", "A frame at 1.025 MHz", "In phase (symbols)", "Quadrature (symbols)")
    for count, label, colour in ((1, "direct", "0.7"), (ALL, "combined", "C0")):
        symbols = run.symbols[3][count]
        panel.points(label, symbols.real, symbols.imag, color=colour, markersize=1.5)
    panel.axes.plot([-1, 1], [0, 0], "+", color="black")
    panel.axes.set(xlim=(-2.6, 2.6), ylim=(-1.5, 1.5))
    panel.legend()

    panel = plate.panel("c", "The IF, with each carrier's replicas", up="Density (dB re 1/Hz)")
    ifs, density = signal.welch(run.samples, setup.sample_rate, "blackmanharris", 8192)
    ifs, density = ifs[ifs <= 205e3], 10 * np.log10(density[ifs <= 205e3])
    panel.line("IF", ifs / 1e3, density, color="black", linewidth=0.7)
    replicas = np.zeros(len(ifs), bool)
    for carrier, colour in zip(layout_of(setup).carriers, RAINBOW, strict=True):
        for place, f in enumerate(np.abs(carrier.frequencies[:_PAPERS_COUNT])):
            panel.band(f / 1e3 - 1, f / 1e3 + 1, colour, 0.2 if place else 0.55)
            replicas |= np.abs(ifs - f) < link.bandwidth
    panel.axes.set(xlim=(0, 205), ylim=(density.min() - 1, density[replicas].max() + 3))


def _draw_waveforms(plate: Plate, run: Experiment) -> None:
    rate, up = run.setup.sample_rate, "IF (1e-3 of the LO's power)"
    samples = 1e3 * (
        run.samples[round(0.2 * rate) : round(0.3 * rate)] - run.samples.mean(dtype=float)
    )
    count = round(100e-6 * rate)
    panel = plate.panel("d", "Its waveform: mostly comb lines", "Time (µs)", up)
    panel.line("IF", np.arange(count) / rate * 1e6, samples[:count])

    band = signal.butter(6, (8e3, 42e3), "bandpass", fs=rate, output="sos")
    direct = signal.sosfiltfilt(band, samples)[len(samples) // 2 :][: round(2e-3 * rate)]
    panel = plate.panel("e", "Its direct replicas, 8 to 42 kHz", "Time (ms)", up)
    panel.line("IF", np.arange(len(direct)) / rate * 1e3, direct, linewidth=0.7)


def _draw_curves(panel: Panel, runs: dict[int, Experiment]) -> None:
    levels = np.array(list(runs))
    smooth = np.linspace(levels.min(), levels.max(), 61)
    for count, colour in zip(REPLICA_COUNTS, ("C0", "C1", "C2", "C3", "C4"), strict=True):
        ways = [carrier[count] for carrier in runs[0].combinations]
        name = f"{'all ' if count == ALL else ''}{ways[0].replicas}"
        name += " replica" if count == 1 else " replicas"
        errors, bits = np.transpose([_errors(run, count) for run in runs.values()])
        ber, spread = errors / bits, np.sqrt(errors) / bits
        panel.points(name, levels, ber, color=colour)
        panel.keep(f"{name}: bit errors", levels, errors)
        panel.keep(f"{name}: bits", levels, bits)
        panel.axes.errorbar(levels, ber, spread, fmt="none", color=colour, linewidth=0.8)
        ideal = [
            np.mean([BPSK.bit_error_rate(way.expected_snr * 10 ** (level / 10)) for way in ways])
            for level in smooth
        ]
        if count == 1:
            panel.line("plain BPSK", smooth, ideal, color="black", linestyle="--")
        else:
            panel.line(f"{name}, ideal", smooth, ideal, color=colour)
            panel.axes.lines[-1].set_label("")
    panel.axes.set_yscale("log", nonpositive="mask")
    panel.axes.set_ylim(1e-5, 0.5)
    panel.axes.grid(alpha=0.3)
    panel.axes.legend(loc="lower left", ncols=2, fontsize="small")


def _gains(bench: Bench, setup: Setup, changes: dict[str, Any]) -> dict[int, Reals]:
    """Return each carrier's gain in dB by the number of replicas, as the receiver measures it."""
    setup = load_setup(setup, {"link.max_replicas": 20, "link.weighting": "sum", **changes})
    setup = load_setup(setup, {"link.ebn0": 20})
    top, seed, sink = gr.top_block(), bench.seed(), frame_sink()
    decoder = receiver(setup)
    top.connect(transmitter(setup, seed, 1), simulated_channel(setup, seed), decoder)
    top.msg_connect(decoder, "frames", sink, "frames")
    flowgraphs.run(top)
    snr = [np.maximum(frame.snr, 1e-9) for frame in sink.frames] or [np.full(1, np.nan)]
    return {n: 10 * np.log10([s[:n].sum() / s[0] for s in snr]) for n in (_PAPERS_COUNT, 20)}


def _conditions(bench: Bench) -> dict[str, float]:
    setup, found = bench.setup("seven-carriers", {"detector.sample_rate": 2.5e6}), {}
    for text, changes in bench.each(list(_OTHER_RECEIVERS.items()), 0.85):
        gains = _gains(bench, setup, changes)
        found[f"{text}: 4 replicas, mean of the carriers"] = gains[_PAPERS_COUNT].mean()
        found[f"{text}: 4 replicas, the carrier that gains most"] = gains[_PAPERS_COUNT].max()
        found[f"{text}: 20 replicas, mean of the carriers"] = gains[20].mean()
    return found


def _claims(bench: Bench, runs: dict[int, Experiment], weighted: Experiment) -> list[Claim]:
    corner = hertz(runs[0].setup.detector.flicker_corner)
    gains = [_equivalent_db(runs[0], count) for count in REPLICA_COUNTS]
    return [
        Claim(
            "single-replica",
            "The direct replica alone follows plain BPSK",
            paper=None,
            ours=worst([_equivalent_db(run, 1) - db_ for db_, run in runs.items() if db_ <= 0]),
            unit="dB",
            tolerance=0.5,
            note="Ours is the largest distance from the curve up to 0 dB, where the paper's ends.",
        ),
        Claim(
            "monotonic",
            "Each further replica lowers the BER",
            paper=_PAPERS_COUNT - 1,
            ours=float(np.sum(np.diff(gains[:_PAPERS_COUNT]) > 0)),
            unit="steps",
            note="Of the three steps from one replica to four, at 0 dB.",
        ),
        Claim(
            "combining-gain",
            "Combining with N = 3 gains about 10 dB",
            paper=10,
            ours=gains[_PAPERS_COUNT - 1],
            unit="dB",
            tolerance=1,
            relation="at least",
            note="The paper does not say whether N counts the direct replica; ours is the kinder "
            "reading, the direct one and three more. It is the Eb/N0 at which plain BPSK has the "
            f"BER counted at 0 dB, with the 1/f corner at {corner}. Four equal replicas would gain "
            "6 dB, so 10 dB takes a poor direct replica, or many more. From the third row on, "
            "the gains are from the SNR that the receiver measures for each replica.",
            conditions={
                "Three replicas, the direct one among them": gains[2],
                "Four, weighted as in the supplement": _equivalent_db(weighted, _PAPERS_COUNT),
                **_conditions(bench),
            },
        ),
    ]


def draw(bench: Bench) -> Plate:
    """Run the experiments."""
    setup, frames, runs = bench.setup("seven-carriers"), bench.size(11, 1), {}
    levels = bench.size(list(range(-5, _SHOWN_DB + 1)), [-3, 0, _SHOWN_DB])

    def run_at(level: int, setup: Setup) -> Experiment:
        settings: dict[str, Any] = {"simulator": "auto", "progress": lambda share: None}
        return run_experiment(
            _at_direct(setup, level), frames=frames, seed=bench.seed(), **settings
        )

    for level in bench.each(levels, 0, 0.85):
        run = run_at(level, setup)
        runs[level] = run if level == _SHOWN_DB else replace(run, samples=run.samples[:0].copy())
    counts = [ways[ALL].errors for run in runs.values() for ways in run.combinations]
    caption = _CAPTION.format(
        shown=_SHOWN_DB,
        bits=min(_errors(run, ALL)[1] for run in runs.values()),
        lost=sum(count.lost_frames for count in counts),
        sent=frames * len(counts),
    )
    weighted = run_at(0, load_setup(setup, {"link.weighting": "paper"}))
    plate = Plate("Seven BPSK carriers", caption, "aab;ccd;eff", _claims(bench, runs, weighted))
    _draw_signals(plate, runs[_SHOWN_DB])
    _draw_waveforms(plate, runs[_SHOWN_DB])
    across = "Eb/N0 of the direct replica (dB)"
    _draw_curves(plate.panel("f", "Combining", across, "BER (errors per bit)"), runs)
    return plate
