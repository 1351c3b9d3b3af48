# SPDX-License-Identifier: GPL-3.0-or-later
"""Send a setup's carriers, its FMLO or both through a USRP."""

import argparse

from gnuradio import gr

from ..radio.emission import PARTS
from ..radio.run_control import Watchdog, run_live
from ..recordings.gaps import Gap
from ..setups.files import load_setup
from . import live, options, output, sending


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    live.add_device(parser, required=True)
    options.add_setup(parser, "seven-carriers", default="seven-carriers")
    what = "what to send; the carriers include the setup's tones (default: both)"
    parser.add_argument("--send", choices=PARTS, default="both", help=what)
    sending.add_port(parser, "--", "--radio-channel", "--sample-rate")
    live.add_seconds(parser)
    options.add_seed(parser, "the bits")


def run(arguments: argparse.Namespace) -> None:
    """Run the command."""
    setup = load_setup(arguments.setup, dict(arguments.changes))
    top, status = gr.top_block(), live.StatusLine()
    chain = sending.opened(setup, arguments.device, arguments, arguments.seconds)
    top.connect(*chain)
    radio = chain[-1]
    sending.announce(radio, arguments.send)
    stall = Watchdog("the radio has taken no sample")

    def tick() -> None:
        stall.see(radio.seconds_sent())
        if status.due:
            status.show(f"{radio.seconds_sent():.1f} s", f"underflows {radio.underflows()}")

    interrupted = run_live(top, tick)
    status.clear()
    gaps = [Gap(**facts) for facts in radio.gaps()]
    if arguments.json:
        output.print_json(
            {
                "center": radio.center,
                "sample_rate": radio.sample_rate,
                "gains": radio.gains(),
                "seconds": radio.seconds_sent(),
                "underflows": radio.underflows(),
                "late_start": radio.started_late(),
                "gaps": [live.gap_json(gap) for gap in gaps],
                "in_dram": radio.in_dram,
            }
        )
    else:
        late = " The timed start was missed." if radio.started_late() else ""
        print(f"Sent {radio.seconds_sent():.2f} s. Underflows: {radio.underflows()}.{late}")
        live.print_gaps(gaps)
    live.end(interrupted and bool(arguments.seconds))
