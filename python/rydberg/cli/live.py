# SPDX-License-Identifier: GPL-3.0-or-later
"""What the commands that run in real time share: options, the status line and the ending."""

import argparse
import shutil
import statistics
import sys
from dataclasses import asdict
from typing import Any

from ..radio.port import LAST_CHANNEL, VIRTUAL
from ..radio.run_control import Every
from ..radio.rx_flowgraph import RxFlowgraph
from ..recordings.gaps import Gap
from ..setups.fields import number, positive, whole
from . import options, output

gain = options.argument(number("dB"))
channel = options.argument(whole(0, LAST_CHANNEL))

# The seconds between status lines, on a terminal and in a log.
_TERMINAL_INTERVAL, _LOG_INTERVAL = 0.25, 5
_MAX_GAPS_LISTED = 10


def add_device(parser: Any, **settings: Any) -> None:
    """Add --device."""
    what = f"UHD's device arguments, such as addr=192.168.10.2, or type={VIRTUAL} with no radio"
    parser.add_argument("--device", metavar="ARGS", help=what, **settings)


def add_seconds(parser: argparse.ArgumentParser, default: float = 0) -> None:
    """Add --seconds, which is 0 for a run with no end."""
    parser.add_argument(
        "--seconds",
        metavar="T",
        type=options.argument(positive("s")),
        default=default,
        help=f"how long to run (default: {default or 'until Ctrl-C'})",
    )


def add_radio_rate(parser: Any, flag: str = "--sample-rate", **settings: Any) -> None:
    """Add the option for the radio's own rate."""
    what = "the radio's sample rate (default: the lowest that holds the signal's band)"
    parser.add_argument(
        flag, metavar="R", type=options.argument(positive("S/s")), help=what, **settings
    )


def add_stream_args(parser: Any, flag: str = "--stream-args", **settings: Any) -> None:
    """Add the option for the arguments of a transmit stream."""
    what = "UHD's arguments for the transmit stream; streamer=none keeps it out of an X410's DRAM"
    parser.add_argument(flag, metavar="ARGS", help=what, **settings)


class StatusLine:
    """One line on standard error: rewritten on a terminal, and repeated now and then in a log."""

    def __init__(self) -> None:
        self._watched = sys.stderr.isatty()
        self.due = Every(_TERMINAL_INTERVAL if self._watched else _LOG_INTERVAL)

    def show(self, *parts: str) -> None:
        """Show the parts side by side."""
        line = " | ".join(parts)
        if self._watched:
            line = line[: shutil.get_terminal_size().columns - 1] + "\033[K"
        print(line, end="\r" if self._watched else "\n", file=sys.stderr, flush=True)

    def clear(self) -> None:
        """Make room for other output."""
        if self._watched:
            print("\033[K", end="", file=sys.stderr, flush=True)


def _underflows(flowgraph: RxFlowgraph) -> dict[str, Any]:
    count = flowgraph.source.underflows()
    return {} if count is None else {"underflows": count}


def status_of(flowgraph: RxFlowgraph) -> dict[str, Any]:
    """Return the fields of the status line."""
    status = {"seconds": flowgraph.seconds(), "overflows": flowgraph.source.overflows()}
    status["clipping"] = flowgraph.source.is_clipping()
    if link := flowgraph.link:
        snr = [frame.combined_snr for frame in link.locked(flowgraph.seconds())]
        status |= {
            "carriers": len(link.whole),
            "locked": len(snr),
            "combined_ebn0_db": output.json_db(statistics.median(snr)) if snr else None,
            "frames": sum(link.whole),
            "damaged_frames": sum(link.damaged),
        }
    return status | _underflows(flowgraph)


def status_parts(status: dict[str, Any]) -> list[str]:
    """Return the status line's parts, from the fields of status_of."""
    parts = [f"{status['seconds']:.1f} s", *(["CLIPPING"] if status["clipping"] else [])]
    if "locked" in status:
        level = status["combined_ebn0_db"]
        parts += [
            f"lock {status['locked']}/{status['carriers']}",
            "combined Eb/N0 " + ("-" if level is None else f"{level:.1f} dB"),
            f"frames {status['frames']}",
        ]
    losses = "overflows", "underflows"
    return parts + [f"{name} {status[name]}" for name in losses if status.get(name) is not None]


def gap_json(gap: Gap) -> dict[str, Any]:
    """Return a gap's fields."""
    return asdict(gap) | {"time": round(gap.time, 9), "duration": round(gap.duration, 9)}


def print_gaps(gaps: list[Gap]) -> None:
    """Print the first few."""
    for gap in gaps[:_MAX_GAPS_LISTED]:
        print(f"Lost {1e3 * gap.duration:.4g} ms at {gap.time:.3f} s: {gap.cause}.")
    if len(gaps) > _MAX_GAPS_LISTED:
        print(f"Gaps: {len(gaps)}. --json lists them all.")


def print_ending(flowgraph: RxFlowgraph) -> None:
    """Print the gaps, and where the recording is."""
    print_gaps(flowgraph.gaps())
    if flowgraph.recording:
        print(f"The recording is {flowgraph.recording}.")


def ending_json(flowgraph: RxFlowgraph) -> dict[str, Any]:
    """Return the run's length, overflows, gaps and recording as JSON fields."""
    return {
        "seconds": flowgraph.seconds(),
        "overflows": flowgraph.source.overflows(),
        **_underflows(flowgraph),
        "gaps": [gap_json(gap) for gap in flowgraph.gaps()],
        "recording": str(flowgraph.recording) if flowgraph.recording else None,
    }


def end(cut_short: bool) -> None:
    """Exit as interrupted, once the results are out, if the run had an end and did not reach it."""
    sys.stdout.flush()
    if cut_short:
        raise KeyboardInterrupt
