# SPDX-License-Identifier: GPL-3.0-or-later
"""Time packets from `send` to their delivery, in flowgraphs that run in real time."""

import argparse
import os
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr, rydberg

# A narrow FMLO, whose loopback leaves the computer time to spare.
NARROW = {"fmlo.deviation": 1e6, "link.carriers": [525e3, -310e3]}
LINKS: dict[str, dict[str, Any]] = {
    "The paper's": {},
    "One carrier": {"link.carriers": 525e3},
    "600 payload bits": {"link.payload_bits": 600},
    "400 payload bits": {"link.payload_bits": 400},
    "200 payload bits": {"link.payload_bits": 200},
    "16-QAM at 4 kBd": {
        **NARROW,
        "link.modulation": "16qam",
        "link.bit_rate": 16e3,
        "link.payload_bits": 6000,
        "link.ebn0": 16,
    },
    "9600 bit/s": {**NARROW, "link.bit_rate": 9600},
    "One carrier at 25 kbit/s": {**NARROW, "link.carriers": 532e3, "link.bit_rate": 25e3},
}
PACES = ("Throttle on the baseband", "Throttle on the IF", "Virtual X410")


class stopwatch(gr.basic_block):
    """Takes packets whose one byte is their place in `sent`, the times of sending."""

    def __init__(self, clock: Callable[[], float]) -> None:
        super().__init__("stopwatch", None, None)
        self.clock = clock
        self.sent: list[float] = []
        self.delays: list[float] = []
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.handle)

    def handle(self, message: pmt.pmt_base) -> None:
        """Note a packet's delay."""
        (number,) = pmt.u8vector_elements(pmt.cdr(message))
        self.delays.append(self.clock() - self.sent[number])


def air(setup: Any, pace: str) -> list[Any]:
    """Return the blocks between the transmitter and the receiver."""
    if pace == PACES[2]:
        return [
            rydberg.usrp_loopback(setup, f"type=virtual_x410,name={os.getpid()}", internal=True)
        ]
    channel = rydberg.simulated_channel(setup)
    if pace == PACES[1]:
        return [channel, blocks.throttle(gr.sizeof_float, setup.sample_rate)]
    size = len(setup.link.carriers) * gr.sizeof_gr_complex
    return [blocks.throttle(size, rydberg.baseband_rate(setup)), channel]


def delays(setup: Any, pace: str, frame: float, packets: int) -> list[float]:
    """Return the delays in s of packets that are sent at evenly spread places in a frame."""
    top, between, tap = gr.top_block(), air(setup, pace), blocks.null_sink(gr.sizeof_float)
    sender, receiver = rydberg.packet_transmitter(setup), rydberg.packet_receiver(setup)
    top.connect(sender, *between, receiver)
    top.connect(between[-1], tap)

    def clock() -> float:
        """The virtual radio waits for a slow computer, so there its own time counts."""
        return tap.nitems_read(0) / setup.sample_rate if pace == PACES[2] else time.monotonic()

    def wait_until(when: float) -> None:
        while clock() < when and len(watch.delays) < packets:
            time.sleep(min(frame / 50, 0.01))

    top.msg_connect(receiver, "packets", watch := stopwatch(clock), "in")
    top.start()
    start = clock() + 1 + 2 * frame
    for number in range(packets):
        wait_until(start + number * (1 + 1 / packets) * frame)
        watch.sent.append(clock())
        sender.send(bytes([number]))
    wait_until(clock() + 3 + 12 * frame)
    top.stop()
    top.wait()
    return watch.delays


def main() -> None:
    """Print a row for each link, with the least and the longest delay in frames."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--packets", type=int, default=12, help="for each cell (default: 12)")
    parser.add_argument("--link", choices=LINKS, nargs="+", default=LINKS, help="(default: all)")
    parser.add_argument("--pace", choices=PACES, nargs="+", default=PACES, help="(default: all)")
    arguments = parser.parse_args()
    paces = arguments.pace
    print(f"| Link | Frame | {' | '.join(paces)} |\n{'|---' * (2 + len(paces))}|")
    for name in arguments.link:
        cells = []
        for pace in paces:
            narrow = NARROW if pace == PACES[2] else {}
            changes = {"link.ebn0": 10, "link.carrier_error": 1, **narrow, **LINKS[name]}
            setup = rydberg.load_setup("seven-carriers", changes)
            link = setup.link
            frame = link.preamble_bits / link.symbol_rate + link.payload_bits / link.bit_rate
            found = np.array(delays(setup, pace, frame, arguments.packets)) / frame
            cell = f"{found.min():.1f} to {found.max():.1f}" if len(found) else "none came"
            lost = arguments.packets - len(found)
            cells.append(cell + (f", {lost} lost" if lost else ""))
        print(f"| {name} | {frame:.2f} s | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
