# SPDX-License-Identifier: GPL-3.0-or-later
"""Tell what a record holds: its kind, rate, channels, clipping and strongest lines."""

import argparse
from pathlib import Path
from typing import Any

from ..common.units import hertz
from ..recordings.summary import summarise
from . import options, output, records


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    parser.add_argument("file", metavar="FILE", type=Path, help="the record, in any format")
    records.add_reading(parser)
    parser.add_argument(
        "--plot",
        metavar="PICTURE",
        type=Path,
        nargs="?",
        const=Path("info.png"),
        help="draw the waveform and the spectrum (default name: info.png)",
    )


def _print(facts: dict[str, Any]) -> None:
    def value(number: float | None) -> str:
        return "NaN" if number is None else f"{number:.6g}"

    names = [c["name"] + (f" ({c['unit']})" if c["unit"] else "") for c in facts["channels"]]
    rows = {
        "file": f"{facts['path']} ({facts['format']})",
        "channels": ", ".join(names),
        "read": facts["channel"],
    }
    if facts["kind"] == "time":
        samples = f"{facts['samples']} {'complex ' * facts['complex']}samples"
        rows["time"] = f"{samples} at {hertz(facts['sample_rate'])}, {facts['seconds']:.6g} s"
        rows["clipped"] = (
            f"{100 * facts['clipped']:.2g} % of the samples" if facts["clipped"] else "no"
        )
    else:
        ends = " to ".join(hertz(facts[end] or 0) for end in ("start", "stop"))
        resolution = f", resolution {hertz(facts['resolution'])}" if facts["resolution"] else ""
        rows["spectrum"] = f"{facts['samples']} points from {ends}{resolution}"
    rows["begins"] = ", ".join(map(value, facts["first_values"])) + f" {facts['unit']}"
    low, high, mean = (value(facts[key]) for key in ("minimum", "maximum", "mean"))
    rows["range"] = f"{low} to {high}, mean {mean} {facts['unit']}"
    for name, text in rows.items():
        # Names come from the file, and must not steer the terminal.
        print(f"{name:9} {''.join(filter(str.isprintable, text))}".rstrip())
    lines = [[hertz(line["frequency"] or 0, 7), value(line["level"])] for line in facts["lines"]]
    print()
    if lines:
        output.print_table(
            ["strongest lines", "amplitude" if facts["kind"] == "time" else "level"], lines
        )
    else:
        print("No line stands out.")


def run(arguments: argparse.Namespace) -> None:
    """Run the command."""
    plot = options.chosen_picture(arguments, None)
    record = records.opened(arguments.file, arguments)
    with output.progress("reading") as show:
        facts = summarise(record, show)
    if plot:
        from ..recordings.figure import save_figure  # only now: matplotlib is slow to import

        save_figure(record, facts["lines"], plot)
    if arguments.json:
        output.print_json({**facts, "plot": str(plot) if plot else None})
        return
    _print(facts)
    if plot:
        print(f"\nThe picture is in {plot}.")
