# SPDX-License-Identifier: GPL-3.0-or-later
"""Whatever the settings, a block runs or is refused by name. None crashes or hangs."""

import re
import resource
import warnings

import numpy as np
import pytest
from gnuradio import blocks, gr, rydberg

from support.settings import BLOCKS, Draw, link_setup, listening

SEEDS = range(25)
ITEMS = 3000
MOST_BYTES = 16 << 30


@pytest.fixture(autouse=True)
def _little_memory():
    """Turn a size that should have been refused into a MemoryError, not a swapping machine."""
    limits = resource.getrlimit(resource.RLIMIT_DATA)
    resource.setrlimit(resource.RLIMIT_DATA, (MOST_BYTES, limits[1]))
    yield
    resource.setrlimit(resource.RLIMIT_DATA, limits)


def is_named(error, names):
    return any(re.search(name.replace("_", "[_ ]").rstrip("s"), str(error)) for name in names)


def run(block, inputs):
    """Feed a block noise, and return the first items of its first output."""
    top, size = gr.top_block(), block.output_signature().sizeof_stream_item(0)
    if inputs:
        item = block.input_signature().sizeof_stream_item(0)
        noise = np.random.default_rng(0).standard_normal(min(ITEMS * item // 4, 1 << 18), "f4")
        noise.view("u1")[: len(noise) * 4 // item * item].tofile("in")
        source = blocks.file_source(item, "in")
        source.set_min_output_buffer(0, 512)
    for port in range(inputs):
        top.connect(source, (block, port))
    head, sink = blocks.head(size, 100), blocks.file_sink(size, "out")
    head.set_min_output_buffer(0, 512)
    top.connect(block, head, sink)
    for port in range(1, block.output_signature().min_streams()):
        top.connect((block, port), blocks.null_sink(size))
    top.run()
    sink.close()
    return np.fromfile("out", "f4")


def try_block(make, settings):
    """Return whether the block took the settings."""
    try:
        block = make(**settings)
    except ValueError as error:
        assert is_named(error, settings), error  # noqa: PT017
        return False
    made = run(block, block.input_signature().min_streams())
    # On noise for an LO the mixer's two series can diverge.
    assert np.isfinite(made).all() or make is rydberg.atomic_mixer
    assert len(made) or make is rydberg.bpsk_demod
    return True


def try_chains(names, *builders):
    """Run the first samples through each chain that is not refused, and count those."""
    taken = 0
    for build in builders:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rydberg.RydbergWarning)
            try:
                *sources, last = build()
            except ValueError as error:
                assert is_named(error, names), error  # noqa: PT017
                continue
            top, head = gr.top_block(), blocks.head(gr.sizeof_float, 20_000)
            top.connect(*sources, head, last)
            if isinstance(last, rydberg.tuner):
                top.connect(last, blocks.null_sink(gr.sizeof_gr_complex))
            top.connect(head, sink := blocks.vector_sink_f())
            top.run()
        assert np.isfinite(sink.data()).sum() == 20_000
        taken += 1
    return taken > 0


def try_link(d):
    written = link_setup(d)
    names = [name for section in written.values() for name in section] + ["carrier"]
    kinds = rydberg.transmitter, rydberg.simulated_channel, rydberg.receiver
    return try_chains(names, lambda: [kind(written) for kind in kinds])


def try_listening(d):
    setup, seconds, width = listening(d)
    names = [
        "seconds",
        "width",
        "tones",
        "offset",
        "bandwidth",
        "drift",
        *setup["fmlo"],
        *setup["detector"],
    ]
    offset = setup["tones"][0]["offset"]
    return try_chains(
        names,
        lambda: [rydberg.simulated_channel(setup), rydberg.sensor(setup, seconds)],
        lambda: [rydberg.simulated_channel(setup), rydberg.tuner(setup, offset, width)],
    )


@pytest.mark.parametrize("make", BLOCKS, ids=lambda make: make.__name__)
def test_a_block(make, capfd):
    taken = []
    for seed in SEEDS:
        settings = BLOCKS[make](Draw(seed))
        print(seed, str(settings)[:2000])
        taken.append(try_block(make, settings))
        assert "more input data" not in "".join(capfd.readouterr())
    assert 0.2 < np.mean(taken) < 1


@pytest.mark.parametrize("attempt", [try_link, try_listening])
def test_a_setup(attempt, capfd):
    taken = []
    for seed in SEEDS:
        print("seed", seed)
        taken.append(attempt(Draw(seed)))
        assert "more input data" not in "".join(capfd.readouterr())
    assert 0.2 < np.mean(taken) < 1


MANY = [[1e4] * 256] * 1024
FRAMES = {"bit_rate": 1e3, "preamble": [0, 1] * 32}


@pytest.mark.parametrize(
    "make",
    [
        lambda: rydberg.replica_bank(1e6, MANY, 10, 1e3, 100),
        lambda: rydberg.bpsk_demod(256e3, MANY, payload_bits=100_000, **FRAMES),
        lambda: rydberg.folded_channel(1e6, 1, [1e3], 1e6, 50, bandwidth=100),
    ],
)
def test_an_absurd_size_is_refused_before_it_is_allocated(make):
    with pytest.raises(ValueError, match=r"need \d+ GB"):
        make()


def test_a_tuners_own_averaging_fits_at_any_rate():
    setup = {"fmlo": {"deviation": 300e6, "rate": 20e6}, "detector": {"sample_rate": 200e6}}
    tuned = run(rydberg.tuner(setup, 25e6, 8e6), 1)
    assert len(tuned) == 200


def test_long_gaps_take_no_memory_ahead_of_time():
    modulator = rydberg.bpsk_mod(4e3, payload_bits=1, gap_bits=10**6, **FRAMES)
    assert len(run(modulator, 1)) == 200  # its 3000 bits would fill 24 GB
