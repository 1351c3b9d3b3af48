# SPDX-License-Identifier: GPL-3.0-or-later
"""The same jobs in stock GNU Radio blocks, as fast as we could make them at the same accuracy.

Each function wires one flowgraph into `top`. Filters reject 100 dB wherever something would alias
into the band, and buffers at the full rate are large, which up to triples their speed.
"""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from gnuradio import analog, blocks, filter, gr
from numpy.typing import NDArray
from scipy import signal

REJECTION_DB = 100
BUFFER = 1 << 18


def chain(top: gr.top_block, *stages: Any) -> Any:
    """Connect blocks with large buffers, and return the last."""
    for stage in stages:
        if hasattr(stage, "set_min_output_buffer") and stage.output_signature().max_streams():
            stage.set_min_output_buffer(0, BUFFER)
    for pair in itertools.pairwise(stages):
        top.connect(*pair)
    return stages[-1]


def low_pass(rate: float, flat: float, stop: float) -> NDArray[np.float64]:
    """Return the shortest Kaiser filter between two edges."""
    count, beta = signal.kaiserord(REJECTION_DB, 2 * (stop - flat) / rate)
    return np.asarray(signal.firwin(count, (flat + stop) / 2, window=("kaiser", beta), fs=rate))


def fmlo(top: gr.top_block, rate: float, deviation: float, modulation: float, by: str) -> Any:
    """Return the output of an FMLO by "phase" or "frequency" modulation.

    Neither keeps its phase for long. One period played in a loop would, and fast, but only at a
    rate that is a simple fraction of the sample rate, and with no setting that can change.
    """
    if by == "phase":
        tone = analog.sig_source_f(rate, analog.GR_SIN_WAVE, modulation, 1)
        return chain(top, tone, analog.phase_modulator_fc(deviation / modulation))
    tone = analog.sig_source_f(rate, analog.GR_COS_WAVE, modulation, 1)
    return chain(top, tone, analog.frequency_modulator_fc(2 * math.pi * deviation / rate))


def mixer(top: gr.top_block, lo: Any, rf: Any, rate: float, steps: Sequence[int]) -> Any:
    """Return the IF: the square law, a decimation by each of the steps, and the atoms' pole."""
    field, out = blocks.add_cc(), rate / math.prod(steps)
    top.connect(lo, (field, 0))
    top.connect(rf, (field, 1))
    stages = [field, blocks.complex_to_mag_squared()]
    for step in steps[:-1]:
        stages.append(filter.fir_filter_fff(step, low_pass(rate, 0.4 * out, rate / step - out / 2)))
        rate /= step
    pole = np.exp(-2 * np.pi * 126e3 / rate * np.arange(round(rate / 126e3 * 2)))
    last = np.convolve(low_pass(rate, 0.4 * out, 0.5 * out), pole / pole.sum())
    return chain(top, *stages, filter.fft_filter_fff(steps[-1], last))


def bank(
    top: gr.top_block, source: Any, rate: float, ifs: Sequence[float], steps: Sequence[int]
) -> list[Any]:
    """Return each replica, flat to ±700 Hz, after a decimation in one or two steps."""
    taps, now = [], rate
    for step in steps:
        taps.append(low_pass(now, 700, now / step - 700))
        now /= step
    replicas = []
    for frequency in ifs:
        first = filter.freq_xlating_fir_filter_fcf(steps[0], taps[0], frequency, rate)
        rest = [filter.fir_filter_ccf(*pair) for pair in zip(steps[1:], taps[1:], strict=True)]
        top.connect(source, first, *rest)
        replicas.append([first, *rest][-1])
    return replicas


def shared_bank(top: gr.top_block, source: Any, rate: float, ifs: Sequence[float]) -> list[Any]:
    """Return the same replicas of 1 MS/s, with one first stage for all in each 50 kHz.

    Those at negative IFs are left conjugated, which spares this flowgraph a block for each.
    """
    replicas, coarse = {}, rate / 10
    for _, group in itertools.groupby(sorted(map(abs, ifs)), lambda frequency: frequency // 50e3):
        near = list(group)
        centre, flat = (near[0] + near[-1]) / 2, (near[-1] - near[0]) / 2 + 700
        taps = low_pass(rate, flat, coarse - flat)
        first = filter.freq_xlating_fir_filter_fcf(10, taps, centre, rate)
        first.set_min_output_buffer(0, BUFFER // 4)
        top.connect(source, first)
        taps = low_pass(coarse, 700, coarse / 25 - 700)
        for frequency in near:
            last = filter.freq_xlating_fir_filter_ccf(25, taps, frequency - centre, coarse)
            top.connect(first, last)
            replicas[frequency] = last
    return [replicas[abs(frequency)] for frequency in ifs]


def link(top: gr.top_block, carriers: Sequence[float], ifs: Sequence[float]) -> Any:
    """Return the IF of the paper's link, made at 24 MS/s, with its replicas extracted.

    Stock blocks cannot find frames across replicas, so this flowgraph is spared that work.
    """
    rf_rate, air, random = 24e6, blocks.add_cc(), np.random.default_rng(0)
    for port, offset in enumerate(carriers):
        symbols = blocks.vector_source_c(random.choice([-1e-3, 1e-3], 1760), repeat=True)
        pulse = filter.firdes.root_raised_cosine(4, 4, 1, 0.35, 65)
        top.connect(symbols, shaped := filter.interp_fir_filter_ccf(4, pulse))
        top.connect(shaped, up := filter.interp_fir_filter_ccf(50, 50 * low_pass(2e5, 700, 3300)))
        fast = filter.interp_fir_filter_ccf(120, 120 * low_pass(rf_rate, 700, 2e5 - 700))
        top.connect(up, fast)
        top.connect(
            chain(top, fast, blocks.rotator_cc(2 * math.pi * offset / rf_rate)), (air, port)
        )
    lo = fmlo(top, rf_rate, 10e6, 100e3, "phase")
    noisy = blocks.add_ff()
    top.connect(mixer(top, lo, chain(top, air), rf_rate, (8, 3)), (noisy, 0))
    top.connect(chain(top, analog.fastnoise_source_f(analog.GR_GAUSSIAN, 1e-3)), (noisy, 1))
    for replica in shared_bank(top, chain(top, noisy), 1e6, ifs):
        top.connect(replica, blocks.null_sink(gr.sizeof_gr_complex))
    return noisy
