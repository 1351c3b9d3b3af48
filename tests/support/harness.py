# SPDX-License-Identifier: GPL-3.0-or-later
"""Ways to run blocks and commands."""

import json
import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pmt
from gnuradio import blocks, gr, rydberg

from support import forked

ROOT = Path(__file__).parents[2]
# The only radio that tests open. It goes as fast as the computer does.
RADIO = "type=virtual_x410,paced=no"


class feed(gr.sync_block):
    """Plays an array, in pieces of random length up to `longest` if that is given."""

    def __init__(self, samples, longest=None):
        samples = np.asarray(samples)
        dtype = {"c": np.complex64, "f": np.float32}.get(samples.dtype.kind, np.uint8)
        signature = (dtype, samples.shape[1]) if samples.ndim > 1 else dtype
        gr.sync_block.__init__(self, "feed", in_sig=None, out_sig=[signature])
        self.rest, self.longest, self.random = samples, longest, np.random.default_rng(0)

    def work(self, input_items, output_items):
        count = min(len(self.rest), len(output_items[0]))
        if self.longest:
            count = min(count, int(self.random.integers(1, self.longest + 1)))
        output_items[0][:count] = self.rest[:count]
        self.rest = self.rest[count:]
        return count or -1


class trigger(gr.sync_block):
    """Calls a function when the first items arrive. Its source is then a buffer ahead at most."""

    def __init__(self, size, function):
        gr.sync_block.__init__(self, "trigger", in_sig=[(np.uint8, size)], out_sig=None)
        self.functions = [function]

    def work(self, input_items, output_items):
        while self.functions:
            self.functions.pop()()
        return len(input_items[0])


def through(block, *inputs, outputs=1, dtype=np.complex64, count=None, longest=None, midway=None):
    """Run arrays through a block, and return its output, or a list of them."""
    top, feeds = gr.top_block(), [feed(samples, longest) for samples in inputs]
    for port, source in enumerate(feeds):
        top.connect(source, (block, port))
    if longest:
        block.set_max_noutput_items(longest)
    with tempfile.TemporaryDirectory() as folder:
        size, sinks = block.output_signature().sizeof_stream_item(0), []
        for port in range(outputs):
            sinks.append(blocks.file_sink(size, f"{folder}/{port}"))
            top.connect((block, port), *([blocks.head(size, count)] if count else []), sinks[-1])
        if midway:
            caller = trigger(size, midway)
            top.connect(block, blocks.head(size, count), caller)
        top.run()
        made = [np.fromfile(f"{folder}/{port}", dtype) for port in range(outputs)]
    vlen = size // np.dtype(dtype).itemsize
    made = [samples.reshape(-1, vlen) if vlen > 1 else samples for samples in made]
    return made if outputs > 1 else made[0]


def receive(setup, samples, longest=None):
    """Return the frames that a receiver finds, for each carrier."""
    top, source = gr.top_block(), feed(samples, longest)
    receiver, sink = rydberg.receiver(setup), rydberg.frame_sink()
    top.connect(source, receiver)
    top.msg_connect(receiver, "frames", sink, "frames")
    top.run(longest or 10_000_000)
    carriers = range(len(rydberg.load_setup(setup).link.carriers))
    return [[frame for frame in sink.frames if frame.carrier == c] for c in carriers]


def watch(setup, samples, longest=None, **settings):
    """Return a monitor's events, and the monitor."""
    top, monitor, log = gr.top_block(), rydberg.monitor(setup, **settings), blocks.message_debug()
    source = feed(samples, longest)
    source.set_min_output_buffer(0, 1 << 18)
    top.connect(source, monitor)
    top.msg_connect(monitor, "events", log, "store")
    top.run()
    return [pmt.to_python(log.get_message(n)) for n in range(log.num_messages())], monitor


def simulate(setup, count, simulator="auto", seed=0):
    """Return the start of a setup's simulated IF."""
    top, channel = gr.top_block(), rydberg.simulated_channel(setup, seed, simulator)
    if rydberg.load_setup(setup).link:
        top.connect(rydberg.transmitter(setup, seed), channel)
    sink = blocks.vector_sink_f()
    top.connect(channel, blocks.head(gr.sizeof_float, count), sink)
    top.run()
    return np.array(sink.data())


def execute(*words, status=0, **settings):
    """Run a program, and check its exit status."""
    words = list(map(str, words))
    if words[0] == "gr_rydberg" and not settings:
        done = forked.run(words)
    else:
        done = subprocess.run(words, capture_output=True, text=True, **settings)
    assert done.returncode == status, done.stdout + done.stderr
    return done


def command_json(*words):
    return json.loads(execute("gr_rydberg", *words, "--json").stdout)


def refusal(*words):
    """Return the one line with which a command refuses its input."""
    done = execute("gr_rydberg", *words, status=2)
    assert done.stdout == ""
    assert len(done.stderr.splitlines()) == 1, done.stderr
    return done.stderr


def write_record(name, samples, sample_rate, datatype="rf32_le", **fields):
    """Write a SigMF record without the module's help, and return its metadata's path."""
    kind, bits, order = re.fullmatch(r"r([fiu])(\d+)_?(\w*)", datatype).groups()
    dtype = f"{'>' if order == 'be' else '<'}{kind}{int(bits) // 8}"
    np.asarray(samples).astype(dtype).tofile(f"{name}.sigmf-data")
    facts = {"core:datatype": datatype, "core:sample_rate": sample_rate, "core:version": "1.0.0"}
    facts = {key: value for key, value in {**facts, **fields}.items() if value is not None}
    path = Path(f"{name}.sigmf-meta")
    path.write_text(json.dumps({"global": facts, "captures": [], "annotations": []}))
    return path
