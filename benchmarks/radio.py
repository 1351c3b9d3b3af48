# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure transmitting, looping back and stopping, on the virtual X410, in one run."""

import argparse
import json
import signal
import subprocess
import tempfile
import time
from typing import Any

from gnuradio import analog, blocks, gr, rydberg
from gnuradio.rydberg._blocks import underflow_monitor
from gnuradio.rydberg.link.traffic import link_traffic
from gnuradio.rydberg.radio.emission import Emission
from gnuradio.rydberg.radio.transmit import plan
from gnuradio.rydberg.radio.usrp import open_sink
from gnuradio.rydberg.radio.wiring import with_rf_buffer

from speed import timed

PACED = "type=virtual_x410,paced=yes"
CLOCK = 245.76e6
SETUP = rydberg.load_setup("seven-carriers")
WIDE = rydberg.load_setup(SETUP, {"fmlo.deviation": 90e6})


def command(*words: object) -> Any:
    """Run gr_rydberg, and return its JSON."""
    line = ["gr_rydberg", *map(str, words), "--json"]
    return json.loads(subprocess.run(line, capture_output=True, check=True).stdout)


def stock_source(rate: float) -> Any:
    """Return a stock source of one tone."""
    return with_rf_buffer(analog.sig_source_c(rate, analog.GR_COS_WAVE, 1e6, 0.8), rate)


def making_speed(setup: Any, rate: float, seconds: float, stock: bool) -> tuple[float, float]:
    """Return the seconds of signal made in a second, and in a CPU second."""
    top = gr.top_block()
    if stock:
        stream = stock_source(rate)
    else:
        (stream,) = Emission(setup, "both").wire(top, rydberg.transmitter(setup), rate)
    head = with_rf_buffer(blocks.head(gr.sizeof_gr_complex, round(seconds * rate)), rate)
    top.connect(stream, head, blocks.null_sink(gr.sizeof_gr_complex))
    wall, cpu = timed(top)
    return seconds / wall, seconds / cpu


def stock_underflows(rate: float, seconds: float) -> int:
    """Send a stock tone through the paced radio, without the DRAM, and count its underflows."""
    # This process keeps the radio that it opens, so that has another name than the commands'.
    sink, _ = open_sink(
        plan(SETUP, f"{PACED},name=stock", "both", 0, None, None, rate, "streamer=none")[1]
    )
    top, monitor = gr.top_block(), underflow_monitor()
    head = with_rf_buffer(blocks.head(gr.sizeof_gr_complex, round(seconds * rate)))
    top.connect(stock_source(rate), head, sink)
    top.msg_connect(sink, "async_msgs", monitor, "async_msgs")
    top.run()
    return int(monitor.underflows())


def loopback_holds(rate: float, seconds: float) -> bool:
    """Print a paced loopback's losses, and tell whether it lost nothing."""
    words = ["--sample-rate", rate, "--seconds", seconds]
    result = command("loopback", "--device", PACED, *words)
    lost = sum(channel["lost_frames"] for channel in result["channels"])
    errors = sum(channel["bit_errors"] for channel in result["channels"])
    print(
        f"Paced loopback at {rate / 1e6:.2f} MS/s for {seconds:g} s: {result['underflows']} "
        f"underflows, {result['overflows']} overflows, {lost} frames lost, {errors} bit errors",
        flush=True,
    )
    return not (result["underflows"] or result["overflows"] or lost or errors)


def stop_time(words: list[str], after: float) -> float:
    """Return the seconds from Ctrl-C to a command's exit."""
    with subprocess.Popen(
        ["gr_rydberg", *words],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        time.sleep(after)
        if process.poll() is not None:
            raise RuntimeError(f"{words} ended before it was stopped")
        start = time.perf_counter()
        process.send_signal(signal.SIGINT)
    return time.perf_counter() - start


def _stop_times(folder: str) -> None:
    """Stop each command at several moments, and print the longest wait."""
    record = f"{folder}/tones.sigmf-meta"
    command("simulate", "--setup", "seven-tones", "--seconds", 10, "-o", record)
    radio, kept = ["--device", PACED], ["-o", f"{folder}/kept", "--force"]
    runs = {
        "tx": ["tx", *radio],
        "rx, decoding": ["rx", *radio, "--if-center", "10M", "--setup", "seven-carriers", *kept],
        "rx, sensing": ["rx", "--file", record, "--set", "sense.grid=", *kept],
        "loopback": ["loopback", *radio, "--seconds", "60", *kept],
    }
    for name, words in runs.items():
        longest = max(stop_time(words, after) for after in (1, 2.3, 3.6, 4.9))
        print(f"Ctrl-C stops {name} within {longest:.2f} s", flush=True)


def stopping(_: float) -> None:
    """Print how long each command takes to stop."""
    with tempfile.TemporaryDirectory() as folder:
        _stop_times(folder)


def making(seconds: float) -> None:
    """Print how fast the signal is made, at the paper's deviation and at the radio's widest."""
    for setup, rate in ((SETUP, CLOCK / 8), (WIDE, CLOCK)):
        for name, stock in (("The FMLO and seven carriers", False), ("One stock tone", True)):
            length = seconds * 1e7 / rate
            on_clock, on_cpu = max(making_speed(setup, rate, length, stock) for _ in range(3))
            print(
                f"{name} at {rate / 1e6:g} MS/s: {on_clock * rate / 1e6:.0f} MS/s, "
                f"or {on_cpu * rate / 1e6:.0f} for each core in use",
                flush=True,
            )


def sending(seconds: float) -> None:
    """Print the losses of tx, with and without the DRAM, and those of a stock tone."""
    for streamer in ("replay_buffered", "none"):
        words = "--seconds", seconds, "--stream-args", f"streamer={streamer}"
        sent = command("tx", "--device", PACED, *words)
        lost = sum(gap["duration"] for gap in sent["gaps"])
        print(f"tx, streamer={streamer}: {sent['underflows']} underflows, {lost:.2f} s lost")
    print(f"A stock tone: {stock_underflows(sent['sample_rate'], seconds)} underflows", flush=True)


def both_ways(seconds: float) -> None:
    """Print what rx --send decodes, and whether its bits are those that were sent."""
    words = "--setup", "seven-carriers", "--if-center", "10M", "--seconds", seconds
    heard = command("rx", "--device", PACED, "--send", "carriers", *words)
    frames = right = 0
    for traffic, channel in zip(link_traffic(SETUP.link, 0), heard["channels"], strict=True):
        sent = {"".join(map(str, traffic.payload(n))) for n in range(round(seconds))}
        frames += traffic.frames_within(seconds)
        right += sum(frame["bits"] in sent for frame in channel["frames"])
    print(
        f"rx --send carriers for {heard['seconds']:g} s: {right} of {frames} frames right, "
        f"{heard['underflows']} underflows, {heard['overflows']} overflows",
        *heard["gaps"],
        flush=True,
    )


def looping(seconds: float) -> None:
    """Raise a paced loopback's rate until it loses samples."""
    # A shared machine stalls now and then at any rate, so each gets two tries.
    for divisor in (8, 6, 4, 2):
        if not any(loopback_holds(CLOCK / divisor, seconds / 3) for _ in range(2)):
            break


def main() -> None:
    """Run every measurement, or those that are asked for."""
    parts = {part.__name__: part for part in (making, sending, both_ways, looping, stopping)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60, help="of transmitting (default: 60)")
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    arguments = parser.parse_args()
    for name in arguments.only:
        parts[name](arguments.seconds)


if __name__ == "__main__":
    main()
