# SPDX-License-Identifier: GPL-3.0-or-later
"""Faults in mid-stream, and flowgraphs that are stopped, locked and changed while they run."""

import functools
import gc
import os
import re
import threading
from dataclasses import replace
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, rydberg

from support.harness import execute, receive, through
from support.reference import Scene
from support.scenes import Bench

SCENE = Scene(carriers=(1.025e6, -2.985e6), sample_rate=250e3, frames=7, ebn0_db=14)
RATE, FRAME = 250_000, 1.76
LINK = {
    "link.carrier_error": 1,
    "detector.sample_rate": 250e3,
    "link.carriers": [1.025e6, -2.985e6],
    "link.ebn0": 14,
}


@functools.cache
def clean():
    record = SCENE.record().astype("f4")
    return record, [[frame.time for frame in frames] for frames in receive(SCENE.setup(), record)]


FAULTS = {
    "NaN": lambda part: np.full_like(part, np.nan),
    "infinities": lambda part: np.resize([np.inf, -np.inf], len(part)),
    "the largest floats": lambda part: np.resize([3e38, -3e38, 1e30], len(part)),
    "silence": np.zeros_like,
    "a rail": lambda part: np.full_like(part, 5),
    "clipping": lambda part: np.clip(part, None, np.median(part)),
    "a drop": lambda part: part[:0],
}


@pytest.mark.parametrize(
    ("start", "seconds"), [(5.9, 1e-4), (6.5, 0.3), (5.45, 0.0004), (6.9, 0.05), (4.2, 2.2)]
)
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_costs_only_the_frames_that_it_touches(fault, start, seconds):
    record, times = clean()
    first, end = round(start * RATE), round((start + seconds) * RATE)
    spoilt = np.concatenate([record[:first], FAULTS[fault](record[first:end]), record[end:]])
    found = receive(SCENE.setup(), spoilt.astype("f4"))
    for frames, starts, payloads in zip(found, times, SCENE.payloads, strict=True):
        assert all(np.isfinite(frame.llrs).all() for frame in frames)
        assert len(frames) <= SCENE.frames
        received = {frame.bits.tobytes() for frame in frames}
        for time, payload in zip(starts, payloads, strict=True):
            touched = time - 0.02 < start + seconds and start < time + FRAME + 0.02
            assert touched or np.uint8(payload).tobytes() in received, time


class Link:
    """An endless link."""

    def __init__(self):
        setup = rydberg.load_setup("seven-carriers", LINK)
        self.top, self.sink = gr.top_block(), rydberg.frame_sink()
        self.channel, self.receiver = rydberg.simulated_channel(setup), rydberg.receiver(setup)
        self.meter = rydberg.ber_meter(setup)
        self.top.connect(rydberg.transmitter(setup), self.channel, self.receiver)
        self.tap = blocks.null_sink(gr.sizeof_float)
        self.top.connect(self.channel, self.tap)
        for listener in (self.sink, self.meter):
            self.top.msg_connect(self.receiver, "frames", listener, "frames")

    def wait_for(self, frames):
        end = len(self.sink.frames) + frames
        while len(self.sink.frames) < end:
            os.sched_yield()

    def check_health(self):
        """Check that, once a restart has passed through, all that is sent arrives unchanged."""
        self.wait_for(20)
        before = self.meter.counts()
        self.wait_for(12)
        for early, late in zip(before, self.meter.counts(), strict=True):
            assert late.frames > early.frames
            assert replace(late, frames=0, bits=0) == replace(early, frames=0, bits=0)

    def end(self):
        self.top.stop()
        self.top.wait()


def lock_and_unlock(top):
    top.lock()
    top.unlock()


def stop_and_start(top):
    top.stop()
    top.wait()
    top.start()


def test_after_a_lock_and_a_new_connection_frames_are_whole_again():
    link = Link()
    link.top.start()
    for _ in range(4):
        link.top.lock()
        link.top.connect(link.channel, blocks.null_sink(gr.sizeof_float))
        link.top.unlock()
        link.check_health()
    link.end()


@pytest.mark.parametrize("restart", [lock_and_unlock, stop_and_start])
def test_every_packet_comes_once_in_spite_of_restarts(restart):
    setup = rydberg.load_setup("seven-carriers", LINK)
    top, sink = gr.top_block(), blocks.message_debug()
    sender, receiver = rydberg.packet_transmitter(setup, 36), rydberg.packet_receiver(setup)
    top.connect(sender, rydberg.simulated_channel(setup), receiver)
    top.msg_connect(receiver, "packets", sink, "store")
    top.start()
    for number in range(36):
        sender.send(bytes([number]))
        if number % 12 == 11:
            while receiver.delivered_packets() + receiver.lost_packets() < number - 6:
                os.sched_yield()
            restart(top)
    top.wait()
    got = [pmt.to_python(sink.get_message(i)) for i in range(sink.num_messages())]
    assert sorted((facts["sequence"], *data) for facts, data in got) == [(n, n) for n in range(36)]
    assert (sender.sent_packets(), sender.waiting_packets(), receiver.lost_packets()) == (36, 0, 0)


def test_a_sensor_assumes_no_phase_after_a_restart():
    bench = Bench(deviation=20e6, sample_rate=1e6, seconds=0.08)
    record = bench.tones([7.071e6], 0.01, np.random.default_rng(0))
    setup = bench.setup(True, sense={"grid": [7.071e6, -7.071e6]})
    top, sensor = gr.top_block(), rydberg.sensor(setup, 0.05)
    source = blocks.vector_source_f(record)
    top.connect(source, sensor)
    doubts = []
    for _ in range(2):
        top.run()
        doubts.append({tone["ambiguous"] for tone in sensor.latest()["tones"]})
        source.rewind()
    assert doubts == [{False}, {True}]


def test_after_a_stop_and_a_start_frames_are_whole_again(capfd):
    link = Link()
    for _ in range(3):
        link.top.start()
        link.check_health()
        link.end()
    assert "replica_bank" not in "".join(capfd.readouterr())  # it keeps its large buffers


def test_a_finished_flowgraph_gives_its_buffers_back():
    def mapped():
        return len(re.findall("SYSV|/dev/shm|gnuradio-", Path("/proc/self/maps").read_text()))

    counts = []
    for _ in range(4):
        top, receiver = gr.top_block(), rydberg.packet_receiver(SCENE.setup())
        top.connect(blocks.vector_source_f([0] * 100), receiver)
        sender = rydberg.packet_transmitter(SCENE.setup(), 1)
        sender.send(b"a")
        top.connect(sender, blocks.null_sink(16))
        top.run()
        del top, receiver, sender
        gc.collect()
        counts.append(mapped())
    assert 0 < counts[3] <= counts[1]


def test_a_receiver_that_only_its_flowgraph_holds_is_not_freed():
    top, sink = gr.top_block(), rydberg.frame_sink()
    receiver = rydberg.receiver(SCENE.setup())
    top.connect(blocks.vector_source_f(clean()[0][:600_000]), receiver)
    top.msg_connect(receiver, "frames", sink, "frames")
    decoder = rydberg.packet_receiver(SCENE.setup())
    top.connect(blocks.vector_source_f([0] * 100), decoder)
    del receiver, decoder
    gc.collect()
    rydberg.receiver(SCENE.setup())
    top.run()
    assert len(sink.frames) == 2


def test_blocks_that_nobody_holds_survive_a_restart():
    np.save("record.npy", np.zeros(1000, "f4"))
    script = """
import gc
from gnuradio import blocks, gr, rydberg
top = gr.top_block()
sink = blocks.null_sink(4)
top.connect(rydberg.record_source("record.npy", sample_rate=1e6, repeat=True), sink)
for _ in range(3):
    top.start()
    top.lock(), rydberg.frame_sink(), gc.collect(), top.unlock()
    while not sink.nitems_read(0):
        pass
    top.stop(), top.wait(), rydberg.frame_sink(), gc.collect()
del top, sink
rydberg.frame_sink(), gc.collect()
print(sum(isinstance(thing, rydberg.record_source) for thing in gc.get_objects()))
"""
    assert execute("python3", "-c", script).stdout.splitlines()[-1] == "0"


def test_setters_from_several_threads_leave_a_running_link_working():
    link, done = Link(), threading.Event()
    setters = {
        link.channel.set_noise: [0, 0.1, None],
        link.channel.set_deviation: [4e6, 320e6, None],
        link.receiver.set_replicas: [1, 200, None],
        link.receiver.set_weighting: ["best", "paper", None],
    }

    def meddle(setter):
        while not done.is_set():
            for value in setters[setter]:
                setter(value)

    link.top.start()
    link.wait_for(2)
    threads = [threading.Thread(target=meddle, args=[setter]) for setter in setters]
    made = link.tap.nitems_read
    until = made(0) + 2 * RATE
    for thread in threads:
        thread.start()
    while made(0) < until:
        os.sched_yield()
    done.set()
    for thread in threads:
        thread.join()
    link.check_health()
    link.end()


def test_a_links_setters_read_values_as_a_setup_does():
    link = Link()
    for setter, good, bad in [
        (link.channel.set_noise, "1e-3", "loud"),
        (link.channel.set_deviation, "12 MHz", "12 V"),
        (link.receiver.set_replicas, 2.0, 10**12),
        (link.receiver.set_weighting, "BEST", 3),
    ]:
        setter(good)
        with pytest.raises(rydberg.RydbergError, match=setter.__name__.removeprefix("set_")):
            setter(bad)


# A block's arguments, and the values that its setters go through.
SETTERS = {
    "fmlo_source": (
        (1e6, 1e5, 1e3),
        {"deviation": [0, 3e5], "rate": [10, 1e4], "phase": [0, 2], "amplitude": [0, 3]},
    ),
    "bpsk_mod": ((4e3,), {"amplitude": [0, 2]}),
    "upconverter": ((1e6, 10, [1e5]), {"offsets": [[-3e5], [2e5]]}),
    "atomic_mixer": ((1e7, 20), {"stark": [[1], [1, 0.1, 0.01]]}),
    "folded_channel": (
        (1e6, 50, [1e6 + 2e4], 1e7, 1e5),
        {"offsets": [[3e4], [9.01e6]], "rate": [2e4, 2e5], "phase": [0, 1]},
    ),
    "eit_ladder": ((1e6,), {"probe_rabi": [1e6, 2e7], "coupling_detuning": [0, 5e6]}),
    "photodetector": ((1e6,), {"noise": [0, 1]}),
    "replica_bank": ((1e6, [[1e4, 9e4]], 50, 2e3), {"frequencies": [[[2e5, -3e5]], [[4e3, 5e3]]]}),
    "blind_combiner": ((1e4, [1e4, -9e4], 0.1), {"frequencies": [[2e4, -8e4], [1e3, 4e5]]}),
}


@pytest.mark.parametrize("name", SETTERS)
def test_every_blocks_setters_while_it_runs(name):
    arguments, setters = SETTERS[name]
    top, block = gr.top_block(), getattr(rydberg, name)(*arguments)
    np.random.default_rng(0).standard_normal(4096, "f4").tofile("noise")
    inputs, size = block.input_signature(), block.output_signature().sizeof_stream_item(0)
    for port in range(inputs.min_streams()):
        top.connect(blocks.file_source(inputs.sizeof_stream_item(0), "noise", True), (block, port))
    top.connect(block, sink := blocks.file_sink(size, "out"))
    top.start()
    for turn in range(20):
        for setting, values in setters.items():
            getattr(block, f"set_{setting}")(values[turn % 2])
        for _ in range(2):  # the first items may come from a call that began before the setters
            written = block.nitems_written(0)
            while block.nitems_written(0) == written:
                os.sched_yield()
    top.stop()
    top.wait()
    sink.close()
    made = np.fromfile("out", "f4")
    assert np.isfinite(made).all()
    assert made.any()


def test_a_block_outside_a_flowgraph_can_be_started_and_stopped():
    block = rydberg.fmlo_source(1e6, 1e4, 1e3)
    assert block.start()
    assert block.stop()


def test_long_frames_of_a_doubtful_signature_keep_their_timing():
    bits = np.random.default_rng(0).integers(0, 2, (7, 19_740))
    clean = through(rydberg.bpsk_mod(4e3, payload_bits=19_740), bits.ravel())
    for seed in range(8):
        noise = np.random.default_rng(seed).standard_normal((len(clean), 4)).view(complex)
        demod = rydberg.bpsk_demod(4e3, [[1e4, -9e4]], payload_bits=19_740, signatures=[[[1, 0.6]]])
        symbols = through(demod, clean[:, None] + 0.3 * noise)
        assert np.array_equal(symbols.sum(axis=1).real < 0, bits.ravel())


def test_the_link_works_with_volks_generic_kernels():
    words = ["gr_rydberg", "demo", "--frames", 1, "--set", "link.ebn0=12", "--no-plot"]
    report = execute(*words, env={**os.environ, "VOLK_GENERIC": "1"}).stdout
    measured = [line for line in report.splitlines() if "measured" in line]
    assert [line.split()[-1] for line in measured] == ["0.00e+00"] * 7
