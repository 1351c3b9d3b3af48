# SPDX-License-Identifier: GPL-3.0-or-later
"""Output is the same to the last bit, however the scheduler cuts the stream."""

import numpy as np
import pytest
from gnuradio import rydberg

from support.harness import receive, through
from support.reference import Scene

RANDOM = np.random.default_rng(0)
COMPLEX = RANDOM.standard_normal((2, 20_000, 2)) @ [1, 1j]
REAL = RANDOM.standard_normal(30_000)

CASES = {
    "fmlo_source": (lambda: rydberg.fmlo_source(24e6, 10e6, 100e3), []),
    "bpsk_mod": (lambda: rydberg.bpsk_mod(3906.25, payload_bits=99), [REAL[:500] > 0]),
    "upconverter": (lambda: rydberg.upconverter(1e6, 30, [1e5, -2e5]), COMPLEX[:, :500]),
    "atomic_mixer": (lambda: rydberg.atomic_mixer(6e6, 6, stark=[1, 0.1]), COMPLEX),
    "atomic_mixer with FM-to-AM": (
        lambda: rydberg.atomic_mixer(6e6, 6, fm_to_am=[0.1], fm_to_am_span=2e6),
        COMPLEX,
    ),
    "folded_channel": (
        lambda: rydberg.folded_channel(1e6, 10, [7e4, 9e4], 2e6, 1e5),
        COMPLEX[:, :2000],
    ),
    "eit_ladder": (lambda: rydberg.eit_ladder(4e6), [3e6 * REAL]),
    "eit_ladder, warm": (lambda: rydberg.eit_ladder(4e6, velocity_classes=20), [3e6 * REAL[:9000]]),
    "photodetector": (lambda: rydberg.photodetector(1e6, 0.1, 1e4, 2e5, 2, 12), [REAL]),
    "blind_combiner": (
        lambda: rydberg.blind_combiner(1e3, [2e4, -8e4], 0.7),
        [COMPLEX[:, :3000].T],
    ),
    "replica_bank": (lambda: rydberg.replica_bank(1e5, [[25e3, -35e3]], 20, 1400), [REAL]),
}


@pytest.mark.parametrize("longest", [1, 7, 1000])
@pytest.mark.parametrize("name", CASES)
def test_block(name, longest):
    make, inputs = CASES[name]
    count = None if len(inputs) else 5000
    whole = through(make(), *inputs, dtype=np.float32, count=count)
    assert whole.any()
    cut = through(make(), *inputs, dtype=np.float32, count=count, longest=longest)
    assert np.array_equal(cut, whole)


@pytest.mark.parametrize("longest", [61, 5000])
def test_receiver(longest):
    scene = Scene(carriers=(1.01e6, -2.02e6, 3.03e6), sample_rate=200e3, payload_bits=300)
    samples = scene.record()

    def summary(found):
        return [(f.time, f.llrs.tobytes(), f.snr.tobytes()) for frames in found for f in frames]

    whole = summary(receive(scene.setup(), samples))
    assert len(whole) == 6
    assert summary(receive(scene.setup(), samples, longest)) == whole


@pytest.mark.parametrize(
    ("make", "setter", "values"),
    [
        (lambda v: rydberg.fmlo_source(24e6, v, 1e5), "set_deviation", (10e6, 3e6)),
        (lambda v: rydberg.upconverter(1e6, 10, v), "set_offsets", ([1e5], [-2.3e5])),
        (lambda v: rydberg.folded_channel(1e6, 10, [7e4], 2e6, v), "set_rate", (1e5, 9e4)),
        (lambda v: rydberg.replica_bank(1e5, v, 2, 9e3), "set_frequencies", ([[2e4]], [[-3e4]])),
    ],
)
def test_a_setter_on_a_running_block_moves_it_from_one_waveform_to_the_other(make, setter, values):
    block, signature = make(values[0]), make(values[0]).input_signature()
    kind = np.float32 if signature.max_streams() and signature.sizeof_stream_item(0) == 4 else "c8"
    inputs = [np.resize(REAL, 2_000_000).astype(kind)] * signature.max_streams()
    settings = {"dtype": np.float32, "count": 600_000}
    before, after = (through(make(value), *inputs, **settings) for value in values)
    got = through(block, *inputs, **settings, midway=lambda: getattr(block, setter)(values[1]))
    change = np.flatnonzero(np.any((got != before).reshape(len(got), -1), axis=1))[0]
    assert change > 0
    assert np.array_equal(got[change:], after[change:])
