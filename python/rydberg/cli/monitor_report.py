# SPDX-License-Identifier: GPL-3.0-or-later
"""What `monitor` prints: events as they come, and the totals."""

import argparse
import heapq
import math
import sys
from collections.abc import Callable
from typing import Any

from ..common.errors import warn
from ..common.text import table_text
from ..common.units import decibels, hertz
from ..monitoring.emission import Emission, Event
from ..monitoring.text import doubt_text, event_line, frequency_text, width_text
from ..monitoring.watch import Watch
from ..radio.run_control import Every
from ..radio.rx_flowgraph import RxFlowgraph
from . import live, output

# The most rows of each closing table.
_MOST_ROWS = 40
# The share of a run for which the monitor may be blind with no warning.
_MOST_BLIND = 0.1


def _finite(facts: dict[str, Any]) -> dict[str, Any]:
    return {k: output.json_number(v) if isinstance(v, float) else v for k, v in facts.items()}


def _print_emissions(emissions: list[Emission]) -> None:
    rows = [
        [
            f"#{e.id}",
            f"{frequency_text(e):<11}",
            width_text(e),
            *(f"{decibels(amplitude**2):.1f}" for amplitude in (e.amplitude, e.peak_amplitude)),
            *(f"{time:.3f}" for time in (e.start, e.stop)),
            doubt_text(e),
        ]
        for e in emissions
    ]
    header = [
        "",
        "frequency\n(MHz)",
        "width",
        "level\n(dB)",
        "peak\n(dB)",
        "start\n(s)",
        "stop\n(s)",
    ]
    print(f"\n{table_text([*header, ''], rows, left=1)}\n")


def _print_channels(channels: list[dict[str, Any]]) -> None:
    busiest = heapq.nlargest(_MOST_ROWS, channels, key=lambda channel: channel["with_ambiguous"])
    levels = "max_level_db", "mean_level_db", "threshold_db"
    rows = [
        [
            f"{channel['frequency'] / 1e6:.12g}",
            *(f"{100 * channel[name]:.2f}" for name in ("occupancy", "with_ambiguous")),
            str(channel["emissions"]),
            *("-" if channel[name] is None else f"{channel[name]:.1f}" for name in levels),
        ]
        for channel in sorted(busiest, key=lambda channel: channel["frequency"])
    ]
    header = ["channel\n(MHz)", "occupancy\n(%)", "with ambiguous\nones (%)", "emissions"]
    print()
    output.print_table([*header, "maximum\n(dB)", "mean\n(dB)", "threshold\n(dB)"], rows)
    listed = f" The {len(rows)} busiest are listed." if len(rows) < len(channels) else ""
    print(f"\nChannels of {hertz(channels[0]['width'])} in use: {len(channels)}.{listed}")


class Reporter:
    """Prints a run, in the form that was asked for. Only --json keeps every emission."""

    def __init__(self, flowgraph: RxFlowgraph, watch: Watch, arguments: argparse.Namespace) -> None:
        self._flowgraph, self._watch = flowgraph, watch
        self._json, self._lines = arguments.json, arguments.json_lines
        self._line, self._second = live.StatusLine(), Every(1)
        self._longest: list[tuple[float, int, Emission]] = []
        self._overloads: list[dict[str, float]] = []
        self._gaps_told = 0
        self._length = min(flowgraph.source.hurried_seconds, arguments.seconds or math.inf)
        watch.keepers.append(self._keep)

    def _keep(self, emission: Emission) -> None:
        has_room = self._json or len(self._longest) < _MOST_ROWS
        push = heapq.heappush if has_room else heapq.heappushpop
        push(self._longest, ((emission.stop or 0) - emission.start, emission.id, emission))

    def _status(self) -> dict[str, Any]:
        watch = self._watch
        counts = {"on": len(watch.on), "emissions": watch.emissions}
        overload = watch.overloaded_since is not None
        return live.status_of(self._flowgraph) | counts | {"overload": overload}

    def __call__(self, events: list[Event], progress: Callable[[float], None]) -> None:
        """Print the new events, and now and then the status or the `progress` through a file."""
        if self._lines:
            gaps = self._flowgraph.gaps()[self._gaps_told :]
            self._gaps_told += len(gaps)
            events = events + [{"event": "gap", **live.gap_json(gap)} for gap in gaps]
            events += [{"event": "status", **self._status()}] if self._second else []
            for event in events:
                output.print_json(_finite(event))
        elif self._json:
            ended = [event for event in events if event["event"] == "recovered"]
            self._overloads += [{"start": e["start"], "stop": e["stop"]} for e in ended]
        elif events:
            self._line.clear()
            print("\n".join(map(event_line, events)))
        sys.stdout.flush()
        if self._length:
            progress(min(self._flowgraph.seconds() / self._length, 1))
        elif not self._lines and self._line.due:
            status = self._status()
            parts = [f"on {status['on']}", f"emissions {status['emissions']}"]
            self._line.show(*live.status_parts(status), *parts, *["OVERLOAD"] * status["overload"])

    def finish(self, totals: dict[str, Any], channels: list[dict[str, Any]] | None) -> None:
        """Print the results. `totals` holds the JSON fields that only the command knows."""
        watch = self._watch
        totals = live.ending_json(self._flowgraph) | totals
        totals |= {"datetime": watch.datetime(0), "overload_seconds": watch.overload_seconds}
        totals["occupancy"] = channels
        emissions = sorted((kept[-1] for kept in self._longest), key=lambda e: (e.start, e.id))
        self._line.clear()
        if self._lines:
            output.print_json({"event": "end", **self._status(), **totals})
        elif self._json:
            listed = [
                _finite(e.to_dict()) | {"datetime": watch.datetime(e.start)} for e in emissions
            ]
            output.print_json({"emitters": listed, "overloads": self._overloads, **totals})
        else:
            self._print_totals(emissions, totals)
        sys.stdout.flush()
        self._warn(totals["blind_seconds"])

    def _print_totals(self, emissions: list[Emission], totals: dict[str, Any]) -> None:
        count = self._watch.emissions
        if emissions:
            _print_emissions(emissions)
        listed = f" The {len(emissions)} longest are listed; --log and --json give all."
        print(
            f"Emissions in {totals['seconds']:.2f} s{' of a simulation' * totals['simulated']}: "
            f"{count}.{listed * (len(emissions) < count)} Levels are in dB re the LO."
        )
        if totals["occupancy"]:
            _print_channels(totals["occupancy"])
        live.print_ending(self._flowgraph)
        for name, what in (("log", "log"), ("occupancy_csv", "occupancy"), ("plot", "picture")):
            if totals[name]:
                print(f"The {what} is in {totals[name]}.")

    def _warn(self, blind: float) -> None:
        watch, gaps, seconds = self._watch, self._flowgraph.gaps(), self._flowgraph.seconds()
        if watch.overloads:
            warn(
                f"more came than the monitor can follow for {watch.overload_seconds:.3g} s "
                f"(overloads: {watch.overloads}), so emitters may be missing. A rate or "
                "a sample rate that is over 100 ppm off does that too"
            )
        if gaps:
            lost = sum(gap.duration for gap in gaps)
            warn(f"{lost:.3g} s of the signal were lost (gaps: {len(gaps)})")
        fmlo = self._flowgraph.setup.fmlo
        if 0 < seconds < (cycle := fmlo.dwell * len(fmlo.steps)):
            warn(f"{seconds:.3g} s came, less than one cycle of the FMLO's steps, {cycle:.3g} s")
        elif blind > _MOST_BLIND * seconds:
            warn(
                f"the monitor was blind for {blind:.3g} s of {seconds:.3g} s. Either samples were "
                "lost, or no step showed in the signal, as on a quiet band under a comb with no "
                "lines of its own. If anything was on the air, check fmlo.steps and the sample rate"
            )
