# SPDX-License-Identifier: GPL-3.0-or-later
"""The tuner on gains that move, beside another emitter, and across a retune."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, rydberg

from support.harness import feed, through, trigger
from support.imperfect import Emitter, ImperfectBench, keyed, noise_like
from support.moving import STEADY, tuner_loss_db

WIDTH = 3e3


def emitter(line, amplitude=0.01, envelope=noise_like):
    return Emitter(126e3 * line + 30e3, amplitude, WIDTH, envelope(WIDTH))


def loss_db(faults, wanted, *others, told=None):
    bench = ImperfectBench(**STEADY | {"seconds": 2} | faults)
    setup = rydberg.load_setup(bench.setup(), told)
    block = rydberg.tuner(setup, wanted.offset, WIDTH)
    rate = rydberg.tuned_rate(setup, WIDTH)
    return tuner_loss_db(bench, wanted, lambda record: through(block, record), rate, others)


@pytest.mark.parametrize(("line", "amplitude"), [(110, 0.01), (-2000, 0.01), (900, 0.002)])
def test_it_follows_a_wandering_deviation_with_a_continuous_phase(line, amplitude):
    assert loss_db({"wander": 1e-3}, emitter(line, amplitude)) < 0.6


def test_a_wrong_response_does_not_make_it_null_its_own_emitter():
    assert loss_db({"wander": 1e-3}, emitter(900), told={"atoms.bandwidth": 60e3}) < 0.6


@pytest.mark.parametrize(("line", "amplitude"), [(-700, 0.05), (1900, 0.01)])
def test_it_nulls_another_emitter_on_its_ifs(line, amplitude):
    assert loss_db({}, emitter(110, 0.005), emitter(line, amplitude, keyed)) < 1


@pytest.mark.parametrize(("line", "is_left"), [(-1494, True), (110, False), (None, False)])
def test_it_counts_the_samples_with_an_emitter_that_it_cannot_null(line, is_left):
    bench = ImperfectBench(**STEADY | {"seconds": 1, "wander": 0 if line else 1e-3})
    emitters = [emitter(1441, 0.005), *([emitter(line, 0.02, keyed)] if line else [])]
    block = rydberg.tuner(bench.setup(), emitters[0].offset, WIDTH)
    count = len(through(block, bench.record(emitters, np.random.default_rng(0))))
    assert block.samples_with_others() == (count if is_left else 0)


def test_a_retune_is_tagged_at_the_first_sample_of_the_new_emitter():
    bench = ImperfectBench(**STEADY | {"seconds": 3, "noise": 1e-5, "deviation_error": 0})
    first, second = Emitter(110 * 126e3 + 30e3, 0.01), Emitter(-900 * 126e3 - 45e3, 0.03)
    source = feed(bench.record([first, second], np.random.default_rng(0)))
    block = rydberg.tuner(bench.setup(), first.offset, WIDTH, averaging=0.1)
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(source, block, sink)
    # It reads the input, and so holds the source back until the call is made.
    caller = trigger(gr.sizeof_float, lambda: block.set_offset(second.offset))
    top.connect(source, blocks.skiphead(gr.sizeof_float, 1_000_000), caller)
    top.run()
    (tag,) = sink.tags()
    assert str(tag.key) == "rx_freq"
    assert pmt.to_double(tag.value) == 4.5e9 + second.offset
    levels = np.abs(sink.data())
    assert levels[tag.offset - 200 : tag.offset] == pytest.approx(0.01, rel=0.05)
    assert levels[tag.offset : tag.offset + 200] == pytest.approx(0.03, rel=0.05)
