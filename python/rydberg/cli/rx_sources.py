# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that choose rx's source."""

import argparse
from dataclasses import replace
from pathlib import Path

from ..common.errors import RydbergError, blame
from ..common.units import hertz
from ..radio import live_sources
from ..radio.port import device_arguments
from ..radio.receive import usrp_receiver
from ..radio.virtual import with_cell
from ..recordings.sigmf_writer import check_output
from ..setups.fields import number, whole
from ..setups.files import load_setup
from ..setups.schema import Setup
from . import live, options, output, records, sending, transfer

# The options that apply only to some sources, each with those sources.
_OWN = {
    "if_center": ["device"],
    "radio_channel": ["device"],
    "gain": ["device"],
    "antenna": ["device"],
    "radio_rate": ["device"],
    "stream_args": ["device"],
    "zmq_socket": ["zmq"],
    "zmq_topic": ["zmq"],
    "datatype": ["zmq", "pipe", "file"],
    "channel": ["file", "audio"],
    "decimal": ["file"],
}


def add(parser: argparse.ArgumentParser, required: bool = True, file: bool = True) -> None:
    """Add the sources, and their options. Without `file`, it has its own records, and no --send."""
    group = parser.add_argument_group("the source, one of")
    one = group.add_mutually_exclusive_group(required=required)
    live.add_device(one)
    one.add_argument(
        "--audio", metavar="NAME", help="a sound card, such as plughw:1; --channel picks its input"
    )
    one.add_argument("--zmq", metavar="ADDRESS", help="raw samples from a ZeroMQ socket")
    one.add_argument("--pipe", metavar="PATH", help="raw samples from a pipe; - is standard input")
    if file:
        what = "a record, played at its own pace"
        one.add_argument("--file", metavar="FILE", type=Path, help=what)
    what = "sub for a PUB socket, pull for a PUSH one (default: sub)"
    group.add_argument("--zmq-socket", choices=("sub", "pull"), help=what)
    what = "the topic that has the samples (default: the first that comes, if there are topics)"
    group.add_argument("--zmq-topic", metavar="TOPIC", help=what)
    radio = parser.add_argument_group("a USRP")
    radio.add_argument(
        "--if-center",
        metavar="F",
        type=options.argument(number("Hz", 0, 1e12)),
        help="the LO of the external mixer that moves the IF up (default: 0, too low for an X410)",
    )
    what = "the receive channel (default: 0)"
    radio.add_argument("--radio-channel", metavar="N", type=live.channel, help=what)
    what = "the receive gain (default: the lowest)"
    radio.add_argument("--gain", metavar="DB", type=live.gain, help=what)
    radio.add_argument("--antenna", metavar="NAME", help="the port (default: the radio's)")
    live.add_radio_rate(radio, "--radio-rate")
    radio.add_argument(
        "--stream-args", metavar="ARGS", help="UHD's stream arguments, for --send too"
    )
    if file:
        records.add_reading(parser)
        sending.add(parser)
    else:
        parser.set_defaults(file=None, send=None)


def named(arguments: argparse.Namespace) -> str | None:
    """Return the option that names a source, if one was given."""
    names = "device", "audio", "zmq", "pipe", "file"
    return next((name for name in names if getattr(arguments, name) is not None), None)


def check_own(arguments: argparse.Namespace) -> None:
    """Refuse an option of a source that is not in use."""
    for name, owners in _OWN.items():
        unused = all(getattr(arguments, owner) is None for owner in owners)
        if unused and getattr(arguments, name) is not None:
            raise RydbergError(f"--{name.replace('_', '-')} goes with --{' or --'.join(owners)}")


def _radio(setup: Setup, arguments: argparse.Namespace) -> live_sources.Source:
    device, if_center, sent = arguments.device, arguments.if_center or 0, []
    if arguments.send:
        device = with_cell(device, setup, arguments.send, if_center)
        arguments.send_stream_args = arguments.send_stream_args or arguments.stream_args
        # This comes first, since on some models the higher rate sets the clock of both.
        sent = sending.opened(setup, device, arguments, 0)
    radio = usrp_receiver(
        setup,
        device,
        if_center,
        arguments.radio_channel or 0,
        arguments.gain,
        arguments.antenna,
        arguments.radio_rate,
        arguments.stream_args or "",
    )
    output.tell(f"receiving around {hertz(if_center)} at {radio.sample_rate / 1e6:g} MS/s")
    source = live_sources.usrp(f"the USRP {arguments.device}", [radio])
    if not sent:
        return source
    sending.announce(sent[-1], arguments.send)
    return replace(source, sending=sent, underflows=sent[-1].underflows)


def _check_output(arguments: argparse.Namespace, samples: float, inputs: list[Path]) -> None:
    size, force = 4 * round(samples), arguments.force
    recording = check_output(arguments.output, size, force, inputs) if arguments.output else ()
    if arguments.payload:
        transfer.check_file(arguments.payload, force, inputs)
        if any(arguments.payload.resolve() == path.resolve() for path in recording):
            raise RydbergError(f"{arguments.payload} is a file of -o too; choose another name")


def live_setup(source: str | None, arguments: argparse.Namespace) -> Setup:
    """Load a setup for a live source, with that source's sample rate."""
    if source is None:
        raise RydbergError("a live source carries no setup; give one with --setup")
    setup = load_setup(source, dict(arguments.changes))
    stated = arguments.sample_rate or setup.detector.sample_rate
    if not stated and arguments.device is None:
        raise RydbergError("give the source's rate, with --sample-rate or detector.sample_rate")
    return load_setup(setup, {"detector.sample_rate": stated or setup.sample_rate})


def live_inputs(arguments: argparse.Namespace) -> list[Path]:
    """Return the files that a live source reads, which no output may replace."""
    if arguments.pipe:
        return [Path("/dev/stdin" if arguments.pipe == "-" else arguments.pipe)]
    # The virtual X410 reads its IF from the file that the argument "detector" names.
    played = arguments.device is not None and device_arguments(arguments.device).get("detector")
    return [Path(path) for path in (played, arguments.send and arguments.send_payload) if path]


def live_source(setup: Setup, arguments: argparse.Namespace) -> live_sources.Source:
    """Open any source but a file."""
    datatype = arguments.datatype or "float32"
    if arguments.device is not None:
        return _radio(setup, arguments)
    if arguments.audio is not None:
        with blame("a sound card's --channel"):
            channel = whole(1, 1000)(arguments.channel or 1)
        return live_sources.sound_card(arguments.audio, setup.sample_rate, channel)
    if arguments.zmq is not None:
        socket = arguments.zmq_socket or "sub"
        return live_sources.zeromq(arguments.zmq, socket, datatype, arguments.zmq_topic)
    return live_sources.pipe(arguments.pipe, datatype)


def opened(arguments: argparse.Namespace, paced: bool = True) -> tuple[live_sources.Source, Setup]:
    """Open the source, and return it with a setup that has its sample rate."""
    check_own(arguments)
    if arguments.file is not None:
        signal, setup = records.open_one(arguments)
        wanted = arguments.seconds * signal.sample_rate or signal.samples
        _check_output(arguments, min(wanted, signal.samples), signal.files)
        return live_sources.file(signal, paced), setup
    setup = live_setup(arguments.setup, arguments)
    _check_output(arguments, arguments.seconds * setup.sample_rate, live_inputs(arguments))
    return live_source(setup, arguments), setup
