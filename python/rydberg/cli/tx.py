# SPDX-License-Identifier: GPL-3.0-or-later
"""Send a setup's carriers, its FMLO or both through a USRP."""

import argparse

from gnuradio import gr

from ..common.errors import RydbergError
from ..common.units import hertz
from ..link.file_transfer import Outgoing
from ..link.transmitter import transmitter
from ..radio.emission import PARTS
from ..radio.run_control import Watchdog, run_live
from ..radio.transmit import usrp_transmitter
from ..setups.files import load_setup
from . import live, options, output

_SENT = {"both": "the FMLO and the carriers", "carriers": "the carriers", "fmlo": "the FMLO"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    live.add_device(parser, required=True)
    options.add_setup(parser, "seven-carriers", default="seven-carriers")
    what = "what to send; the carriers include the setup's tones (default: both)"
    parser.add_argument("--send", choices=PARTS, default="both", help=what)
    parser.add_argument(
        "--radio-channel",
        metavar="N",
        type=live.channel,
        nargs="+",
        default=[0],
        help="one channel for the sum, or two that start together: the FMLO's, then the carriers' "
        "(default: 0)",
    )
    what = "the transmit gain: one for all channels, or one for each (default: the lowest)"
    parser.add_argument("--gain", metavar="DB", type=live.gain, nargs="+", help=what)
    parser.add_argument("--antenna", metavar="NAME", help="the port (default: the radio's)")
    live.add_radio_rate(parser)
    live.add_seconds(parser)
    options.add_payload(parser)
    options.add_seed(parser, "the bits")


def run(arguments: argparse.Namespace) -> None:
    """Run the command."""
    setup = load_setup(arguments.setup, dict(arguments.changes))
    has_input = setup.link and arguments.send != "fmlo"
    if arguments.payload and arguments.send == "fmlo":
        raise RydbergError("--payload goes on the carriers, which --send fmlo leaves out")
    payload = Outgoing(arguments.payload, setup) if arguments.payload else None
    top, status = gr.top_block(), live.StatusLine()
    radio = usrp_transmitter(
        setup,
        arguments.device,
        arguments.send,
        arguments.radio_channel,
        arguments.gain,
        arguments.antenna,
        arguments.sample_rate,
        arguments.seconds,
    )
    if has_input:
        top.connect(payload.transmitter() if payload else transmitter(setup, arguments.seed), radio)
    else:
        top.connect(radio)
    gains = " and ".join(f"{gain:g}" for gain in radio.gains())
    output.tell(
        f"sending {_SENT[arguments.send]} around {hertz(radio.center)} at "
        f"{radio.sample_rate / 1e6:g} MS/s, with a gain of {gains} dB"
    )

    stall = Watchdog("the radio has taken no sample")

    def tick() -> None:
        stall.see(radio.seconds_sent())
        if status.due:
            status.show(f"{radio.seconds_sent():.1f} s", f"underflows {radio.underflows()}")

    interrupted = run_live(top, tick)
    status.clear()
    if arguments.json:
        output.print_json(
            {
                "center": radio.center,
                "sample_rate": radio.sample_rate,
                "gains": radio.gains(),
                "seconds": radio.seconds_sent(),
                "underflows": radio.underflows(),
                "late_start": radio.started_late(),
            }
        )
    else:
        late = " The timed start was missed." if radio.started_late() else ""
        print(f"Sent {radio.seconds_sent():.2f} s. Underflows: {radio.underflows()}.{late}")
    live.end(interrupted and bool(arguments.seconds))
