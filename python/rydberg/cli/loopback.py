# SPDX-License-Identifier: GPL-3.0-or-later
"""Send the link through a USRP and a cable, mix it as the atoms would, and print the BER."""

import argparse
from dataclasses import asdict, replace
from typing import Any

from ..common.errors import RydbergError
from ..common.units import decibels, hertz
from ..link.ber_meter import BitErrors, ber_meter
from ..link.traffic import MARGIN_SYMBOLS, link_traffic
from ..link.transmitter import transmitter
from ..radio import live_sources
from ..radio.loopback import usrp_loopback
from ..radio.rx_flowgraph import LinkStatus, RxFlowgraph
from ..recordings.sigmf_writer import check_output
from ..setups.derived import link_of
from ..setups.files import load_setup
from ..setups.schema import Setup
from . import live, options, output

_TOO_SLOW = "Samples were lost; check the link with doctor --device, or narrow the signal."
_TOO_WEAK = (
    "Check the cable, and that the carrier frequency offset (CFO) is within link.max_offset. If "
    "the input does not clip, raise --rx-gain and then --tx-gain."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    live.add_device(parser, required=True)
    options.add_setup(parser, "seven-carriers", default="seven-carriers")
    live.add_seconds(parser, 6)
    what = "send the carriers and compute the FMLO, or send both (default: carriers)"
    parser.add_argument("--send", choices=("carriers", "both"), default="carriers", help=what)
    what = "take the radio's own path from TX to RX, which needs no cable"
    parser.add_argument("--internal", action="store_true", help=what)
    what = "the channel whose TX/RX0 is cabled to its RX1 (default: 0)"
    parser.add_argument("--radio-channel", metavar="N", type=live.channel, default=0, help=what)
    for flag, side in (("--tx-gain", "transmit"), ("--rx-gain", "receive")):
        what = f"the {side} gain (default: the lowest)"
        parser.add_argument(flag, metavar="DB", type=live.gain, help=what)
    live.add_radio_rate(parser)
    live.add_stream_args(parser)
    options.add_seed(parser, "the bits")
    options.add_output(parser, "OUT.sigmf-meta", "also record the IF", required=False)


def _check(setup: Setup, arguments: argparse.Namespace) -> None:
    link = link_of(setup)
    traffic = link_traffic(link, arguments.seed)
    if not all(carrier.frames_within(arguments.seconds) for carrier in traffic):
        needed = max(carrier.end(0) for carrier in traffic) + MARGIN_SYMBOLS / link.symbol_rate
        # Raised by 0.5 %, so that rounding to three digits cannot leave it too low.
        raise RydbergError(f"--seconds must be {1.005 * needed:.3g} or more to hold a whole frame")
    if arguments.output:
        size = 4 * round(arguments.seconds * setup.sample_rate)
        check_output(arguments.output, size, arguments.force)


def _counts(meter: ber_meter, setup: Setup, seed: int, seconds: float) -> list[BitErrors]:
    """Return the meter's counts, with the frames that never came at the end as lost too."""
    due = [carrier.frames_within(seconds) for carrier in link_traffic(link_of(setup), seed)]
    return [
        replace(count, lost_frames=max(count.lost_frames, sent - count.frames))
        for count, sent in zip(meter.counts(), due, strict=True)
    ]


def _channel_json(count: BitErrors, link: LinkStatus, carrier: int) -> dict[str, Any]:
    frame = link.latest.get(carrier)
    return {
        **asdict(count),
        "ber": output.json_number(count.ber),
        "direct_ebn0_db": frame and output.json_db(frame.snr[0]),
        "combined_ebn0_db": frame and output.json_db(frame.combined_snr),
    }


def _print_table(counts: list[BitErrors], link: LinkStatus) -> None:
    rows = [
        [
            hertz(count.offset),
            f"{count.frames}/{count.frames + count.lost_frames}",
            f"{decibels(link.latest[c].combined_snr):.1f}" if c in link.latest else "-",
            str(count.bits),
            str(count.bit_errors),
            f"{count.ber:.2e}" if count.bits else "-",
        ]
        for c, count in enumerate(counts)
    ]
    header = ["carrier", "frames\nwhole", "combined\nEb/N0 (dB)", "bits", "errors", "BER"]
    output.print_table(header, rows)
    output.print_flagged(sum(count.flagged_frames for count in counts))
    print()


def run(arguments: argparse.Namespace) -> None:
    """Run the command."""
    setup = load_setup(arguments.setup, dict(arguments.changes))
    _check(setup, arguments)
    sender, meter = transmitter(setup, arguments.seed), ber_meter(setup, arguments.seed)
    radio = usrp_loopback(
        setup,
        arguments.device,
        arguments.send,
        arguments.radio_channel,
        arguments.tx_gain,
        arguments.rx_gain,
        arguments.internal,
        arguments.sample_rate,
        arguments.seconds,
        arguments.stream_args or "",
    )
    source = live_sources.usrp(f"a loopback through {arguments.device}", [sender, radio])
    source = replace(source, underflows=radio.underflows)
    flowgraph, status = RxFlowgraph(source, setup, arguments.seconds), live.StatusLine()
    decoder, link = flowgraph.decode(keep=bool(arguments.output))
    flowgraph.top.msg_connect(decoder, "frames", meter, "frames")
    if arguments.output:
        flowgraph.record(arguments.output, arguments.force)
    output.tell(f"looping back at {radio.sample_rate / 1e6:g} MS/s")

    def report(_: list[Any]) -> None:
        if status.due:
            status.show(*live.status_parts(live.status_of(flowgraph)))

    interrupted = flowgraph.run(report)
    status.clear()
    # Frames that were still being decoded at a Ctrl-C are not lost ones.
    counts = _counts(meter, setup, arguments.seed, 0 if interrupted else flowgraph.seconds())
    if arguments.json:
        channels = [_channel_json(count, link, c) for c, count in enumerate(counts)]
        facts = {"sample_rate": radio.sample_rate}
        output.print_json({"channels": channels, **facts, **live.ending_json(flowgraph)})
    else:
        _print_table(counts, link)
        if not interrupted and not any(count.frames for count in counts):
            print("No frame came back whole.", _TOO_SLOW if flowgraph.gaps() else _TOO_WEAK)
        print(f"Underflows: {radio.underflows()}. Overflows: {radio.overflows()}.")
        live.print_ending(flowgraph)
    live.end(interrupted)
