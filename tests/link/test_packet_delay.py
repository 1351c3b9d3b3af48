# SPDX-License-Identifier: GPL-3.0-or-later
"""How long a packet takes, in samples of the stream, and what a stop leaves of it."""

import os
import threading

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, rydberg

from support.harness import RADIO

SMALL = {
    "fmlo": {"deviation": 1e6, "rate": 100e3},
    "detector": {"sample_rate": 250e3, "noise": 1e-3},
    "link": {"carriers": [525e3, -310e3], "ebn0": 14},
}
GIVE_UP = 60  # seconds, which only a test that fails waits


def frame_time(setup):
    return (260 + setup.link.payload_bits + setup.link.gap_bits) / setup.link.bit_rate


class pacer(gr.basic_block):
    """The stream's clock, and its slowest block. It holds the stream at `end` until `go` is set."""

    def __init__(self, size, frame, end, at=None, call=None):
        gr.basic_block.__init__(self, "pacer", [(np.uint8, size)], [(np.uint8, size)])
        self.step, self.end, self.passed = round(frame / 200), round(end * frame), 0
        self.at, self.call = at and round(at * frame), call
        self.held, self.go = threading.Event(), threading.Event()

    def general_work(self, input_items, output_items):
        if self.call and self.passed >= self.at:
            self.call, _ = None, self.call()
        if self.passed + self.step > self.end:
            self.held.set()
            self.go.wait()
        count = min(len(input_items[0]), len(output_items[0]), self.step)
        output_items[0][:count] = input_items[0][:count]
        self.passed += count
        self.consume(0, count)
        return count


class arrival(gr.basic_block):
    def __init__(self):
        gr.basic_block.__init__(self, "arrival", None, None)
        self.come = threading.Event()
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.handle)

    def handle(self, message):
        self.come.set()


@pytest.mark.parametrize(
    ("paced", "sent_at", "changes"),
    [
        ("IF", 2.8, {}),
        ("baseband", 2.95, {}),
        ("IF", 2.9, {"link.carriers": 525e3}),
        ("baseband", 2.7, {"link.carriers": 525e3, "link.payload_bits": 600}),
        ("IF", 4.85, {"link.bit_rate": 8000}),
        ("IF", 2.8, {"link.gap_bits": 2000}),
    ],
)
def test_a_packet_takes_three_frames_at_most(paced, sent_at, changes):
    """It is sent at about the worst time, when a frame has just been filled."""
    setup = rydberg.load_setup(SMALL, changes)
    top, sink = gr.top_block(), arrival()
    sender, receiver = rydberg.packet_transmitter(setup), rydberg.packet_receiver(setup)
    size, rate = 8 * len(setup.link.carriers), rydberg.baseband_rate(setup)
    # A block of the user's own adds a buffer that the module does not size.
    chain = [sender, blocks.copy(size), rydberg.simulated_channel(setup), receiver]
    size, rate = (4, setup.sample_rate) if paced == "IF" else (size, rate)
    clock = pacer(size, rate * frame_time(setup), sent_at + 3, sent_at, lambda: sender.send(b"a"))
    chain.insert(3 if paced == "IF" else 2, clock)
    top.connect(*chain)
    top.msg_connect(receiver, "packets", sink, "in")
    top.start()
    in_time = sink.come.wait(GIVE_UP)
    top.stop()
    clock.go.set()
    top.wait()
    assert in_time


def test_the_transmitter_stays_within_half_a_frame_of_a_radio():
    setup = rydberg.load_setup(SMALL)
    top, tap = gr.top_block(), blocks.null_sink(16)
    sender, radio = rydberg.packet_transmitter(setup), rydberg.usrp_transmitter(setup, RADIO)
    top.connect(sender, radio)
    top.connect(sender, tap)
    top.start()
    ahead = 0
    while radio.seconds_sent() < frame_time(setup):
        made = tap.nitems_read(0) / rydberg.baseband_rate(setup)
        ahead = max(ahead, made - radio.seconds_sent())
        os.sched_yield()
    top.stop()
    top.wait()
    assert 0 < ahead < frame_time(setup) / 2


def test_a_stop_leaves_every_packet_delivered_or_waiting_and_a_start_sends_the_rest():
    setup = rydberg.load_setup(SMALL)
    top, clock = gr.top_block(), pacer(4, setup.sample_rate * frame_time(setup), 6.5)
    sender, receiver = rydberg.packet_transmitter(setup, 16), rydberg.packet_receiver(setup)
    for _ in range(16):
        sender.send(b"a")
    top.connect(sender, rydberg.simulated_channel(setup), clock, receiver)
    top.start()
    clock.held.wait(GIVE_UP)
    top.stop()
    clock.go.set()
    top.wait()
    assert 0 < sender.sent_packets() <= receiver.delivered_packets() < 16
    assert sender.sent_packets() + sender.waiting_packets() == 16
    clock.step = 1 << 16
    top.run()
    assert (sender.waiting_packets(), receiver.delivered_packets()) == (0, 16)


class hoarder(gr.basic_block):
    """Needs more input than a transmitter leaves in the buffers, and says so in its forecast."""

    def __init__(self, items):
        gr.basic_block.__init__(self, "hoarder", [(np.complex64, 2)], None)
        self.items, self.fed = items, threading.Event()

    def forecast(self, noutput_items, ninputs):
        return [self.items]

    def general_work(self, input_items, output_items):
        self.fed.set()
        self.consume(0, len(input_items[0]))
        return 0


def test_a_block_that_waits_for_much_input_gets_it():
    top, sink = gr.top_block(), hoarder(4000)
    top.connect(rydberg.packet_transmitter(rydberg.load_setup(SMALL, {"link.bit_rate": 8e3})), sink)
    top.start()
    fed = sink.fed.wait(GIVE_UP)
    top.stop()
    top.wait()
    assert fed


def test_a_head_ends_the_flowgraph_in_spite_of_what_it_leaves_in_the_buffers():
    """Frames are so long here that a transmitter which waited for those would take minutes."""
    setup = rydberg.load_setup(SMALL, {"link.payload_bits": 100_000, "link.bit_rate": 2000})
    top, sender = gr.top_block(), rydberg.packet_transmitter(setup)
    copies = [blocks.copy(16) for _ in range(60)]
    for block in copies:
        block.set_min_output_buffer(1 << 16)
    top.connect(sender, *copies, blocks.head(16, 100_000), blocks.null_sink(16))
    run = threading.Thread(target=top.run)
    run.start()
    run.join(GIVE_UP)
    ended = not run.is_alive()
    top.stop()
    assert ended
