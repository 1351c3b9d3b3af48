# SPDX-License-Identifier: GPL-3.0-or-later
"""Serve a virtual SCPI generator on loopback, and the simulated IF that follows it."""

import argparse
import contextlib
import sys
import time
from typing import Any

from gnuradio import gr

from ..common.errors import RydbergError
from ..common.packages import package
from ..common.units import hertz
from ..instruments.server import FAULTS, LOOPBACK, Server
from ..instruments.stepping import prompt_threads
from ..instruments.virtual_bench import VirtualBench
from ..instruments.virtual_generator import MODELS, VirtualGenerator
from ..radio.run_control import run_live
from ..setups.fields import number, positive, whole
from ..setups.files import load_setup
from ..simulation.cautions import channel_with_warnings
from . import live, options, output

# The step from which a fault shows by default: past those that monitor tries before its run
_FAULT_AFTER = 60


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    options.add_setup(parser, example="bench.anti_alias=yes", required=True)
    options.add_seed(parser, "the noise")
    live.add_seconds(parser)
    port = options.argument(whole(0, 65535))
    what = "the port for SCPI, or 0 for a free one (default: 5025)"
    parser.add_argument("--port", metavar="N", type=port, default=5025, help=what)
    what = "the port of the ZeroMQ PUB socket with the IF, or 0 for a free one (default: 5555)"
    parser.add_argument("--if-port", metavar="N", type=port, default=5555, help=what)
    what = "whose commands it knows: Rohde & Schwarz's or Keysight's (default: rs)"
    parser.add_argument("--dialect", choices=tuple(MODELS), default="rs", help=what)
    parser.add_argument(
        "--max-deviation",
        metavar="F",
        type=options.argument(positive("Hz")),
        default=1e9,
        help="its limit from 3 GHz up; below, it is half that (default: 1 GHz)",
    )
    parser.add_argument(
        "--switching-time",
        metavar="T",
        type=options.argument(number("s", 0, 60)),
        default=2e-3,
        help="how long it takes to move the centre, with no output (default: 2 ms)",
    )
    parser.add_argument("--fault", choices=FAULTS, help="a way to fail")
    parser.add_argument(
        "--fault-after",
        metavar="N",
        type=options.argument(whole(1, 10**9)),
        help=f"fail when the centre is set for the Nth time (default: {_FAULT_AFTER})",
    )


def _publisher(port: int) -> Any:
    zeromq = package("gnuradio.zeromq", "the virtual generator's IF")
    try:
        return zeromq.pub_sink(gr.sizeof_float, 1, f"tcp://{LOOPBACK}:{port or '*'}")
    except RuntimeError as error:
        raise RydbergError(f"cannot send on port {port}: {error}; give another --if-port") from None


def run(arguments: argparse.Namespace) -> None:
    """Run the command."""
    if arguments.fault_after and not arguments.fault:
        raise RydbergError("--fault-after goes with --fault")
    setup = load_setup(arguments.setup, dict(arguments.changes))
    channel_with_warnings(setup, arguments.seed, "auto")
    top, publisher = gr.top_block(), _publisher(arguments.if_port)
    with contextlib.ExitStack() as stack:
        stack.enter_context(prompt_threads())
        start = time.monotonic()
        bench = stack.enter_context(contextlib.closing(VirtualBench(setup, arguments.seed, start)))
        top.connect(*bench.chain, publisher)
        generator = VirtualGenerator(
            MODELS[arguments.dialect],
            arguments.max_deviation,
            arguments.switching_time,
            bench.follow,
        )
        fault = arguments.fault, arguments.fault_after or _FAULT_AFTER
        server = stack.enter_context(contextlib.closing(Server(generator, arguments.port, *fault)))
        address = publisher.last_endpoint().rstrip("\0")
        if arguments.json:
            output.print_json(
                {"resource": server.resource, "zmq": address, "sample_rate": setup.sample_rate}
            )
        else:
            rate = hertz(setup.sample_rate).replace(" ", "")
            print("A virtual generator is running, with its output off. To use it and its IF, add:")
            print(f"  --generator {server.resource} --rf-on --zmq {address} --sample-rate {rate}")
        sys.stdout.flush()
        interrupted = run_live(
            top,
            lambda: bench.feed(time.monotonic()),
            is_done=lambda: 0 < arguments.seconds < time.monotonic() - start,
        )
    live.end(interrupted and bool(arguments.seconds))
