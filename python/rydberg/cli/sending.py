# SPDX-License-Identifier: GPL-3.0-or-later
"""What tx sends, and the options with which rx and monitor send it beside their receiver."""

import argparse
from pathlib import Path
from typing import Any

from ..common.errors import RydbergError
from ..common.units import hertz
from ..link.file_transfer import Outgoing
from ..link.transmitter import transmitter
from ..radio.emission import PARTS
from ..radio.transmit import usrp_transmitter
from ..setups.schema import Setup
from . import live, options, output

_SENT = {"both": "the FMLO and the carriers", "carriers": "the carriers", "fmlo": "the FMLO"}
_OWN = "send_channel", "send_gain", "send_antenna", "send_rate", "send_stream_args", "send_payload"


def add_port(parser: Any, prefix: str, channel: str, rate: str) -> None:
    """Add the options of the transmit port. Two have flags of their own, and the rest a prefix."""
    parser.add_argument(
        channel,
        dest="send_channel",
        metavar="N",
        type=live.channel,
        nargs="+",
        help="one channel for the sum, or two that start together: the FMLO's, then the carriers' "
        "(default: 0)",
    )
    what = "the transmit gain: one for all channels, or one for each (default: the lowest)"
    parser.add_argument(
        f"{prefix}gain", dest="send_gain", metavar="DB", type=live.gain, nargs="+", help=what
    )
    what = "the transmit port (default: the radio's)"
    parser.add_argument(f"{prefix}antenna", dest="send_antenna", metavar="NAME", help=what)
    live.add_radio_rate(parser, rate, dest="send_rate")
    live.add_stream_args(parser, f"{prefix}stream-args", dest="send_stream_args")
    options.add_payload(parser, f"{prefix}payload", dest="send_payload")


def add(parser: argparse.ArgumentParser) -> None:
    """Add --send and its options, to a command that receives."""
    group = parser.add_argument_group("sending through the same USRP")
    what = "also send this, as tx does (default: nothing is sent)"
    group.add_argument("--send", choices=PARTS, help=what)
    add_port(group, "--send-", "--send-channel", "--send-rate")


def check(arguments: argparse.Namespace) -> None:
    """Refuse what does not go with --send, or without it."""
    if arguments.send is None:
        for name in _OWN:
            if getattr(arguments, name) is not None:
                raise RydbergError(f"--{name.replace('_', '-')} goes with --send")
    elif arguments.device is None:
        raise RydbergError("--send goes with --device")
    elif arguments.generator is not None and arguments.send != "carriers":
        raise RydbergError("--generator makes the FMLO, so the radio must not; use --send carriers")
    elif (arguments.radio_channel or 0) in (arguments.send_channel or [0]) and (
        arguments.antenna or ""
    ).startswith("TX/RX"):
        raise RydbergError(
            f"the port {arguments.antenna} cannot send and receive at once; give another "
            "--antenna, or another --send-channel"
        )


def opened(setup: Setup, device: str, arguments: argparse.Namespace, seconds: float) -> list[Any]:
    """Open the transmit port, and return blocks in a row that end in its usrp_transmitter."""
    file: Path | None = arguments.send_payload
    if file and arguments.send == "fmlo":
        raise RydbergError("a payload goes on the carriers, which --send fmlo leaves out")
    payload = Outgoing(file, setup) if file else None
    radio = usrp_transmitter(
        setup,
        device,
        arguments.send,
        arguments.send_channel or [0],
        arguments.send_gain,
        arguments.send_antenna,
        arguments.send_rate,
        seconds,
        arguments.send_stream_args or "",
    )
    if not setup.link or arguments.send == "fmlo":
        return [radio]
    return [payload.transmitter() if payload else transmitter(setup, arguments.seed), radio]


def announce(radio: usrp_transmitter, send: str) -> None:
    """Tell what is about to be sent."""
    gains = " and ".join(f"{gain:g}" for gain in radio.gains())
    output.tell(
        f"sending {_SENT[send]} around {hertz(radio.center)} at {radio.sample_rate / 1e6:g} MS/s, "
        f"with a gain of {gains} dB{', through the DRAM' if radio.in_dram else ''}"
    )
