# SPDX-License-Identifier: GPL-3.0-or-later
"""Solve a setup's atoms: EIT line, bandwidth, operating point, compression and sensitivity."""

import argparse
import math
from pathlib import Path
from typing import Any

import numpy as np

from ..atoms.cell import Cell, cell_for
from ..atoms.channel_sensitivity import Channels, channels_of
from ..atoms.vapour import Vapour
from ..common.errors import RydbergError, warn
from ..common.output_files import check_not_input, check_target, write_whole
from ..common.units import hertz, significant
from ..setups.derived import lo_field
from ..setups.fields import positive
from ..setups.files import load_setup, setup_text
from ..setups.schema import Ladder, Setup
from . import options, output

# A single-tone LO has no rate to take a quarter of, so this is that of a rate of 100 kHz.
_SINGLE_TONE_IF = 25e3
_PICTURE = Path("atoms.png")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    options.add_setup(parser, "ladder-link", default="ladder-link")
    parser.add_argument(
        "--frequency",
        metavar="F",
        type=options.argument(positive("Hz")),
        help="the IF for the sensitivities (default: a quarter of fmlo.rate, or with none 25 kHz)",
    )
    what = "also write the setup with this response as the fast mixer's table"
    options.add_output(parser, "OUT.yaml", what, required=False)
    options.add_plot(parser, f"the picture (default: {_PICTURE}, and none with --json)")


def _frequency(setup: Setup, wanted: float | None) -> float:
    half = setup.fmlo.rate / 2
    if wanted and setup.fmlo.deviation and wanted > half:
        raise RydbergError(
            f"--frequency {hertz(wanted)} from one comb line is nearer to another; give at most "
            f"{hertz(half)}, or --set fmlo.deviation=0 for a single-tone LO"
        )
    return wanted or (half / 2 if setup.fmlo.stated_rate else _SINGLE_TONE_IF)


def _json(vapour: Vapour, cell: Cell, channels: Channels) -> dict[str, Any]:
    known = output.json_number
    detunings = np.sort(cell.lo_shift - cell.equation.line_grid())
    ifs = cell.table[0]
    gains = vapour.response(ifs)
    rows = channels.lines, channels.offsets, channels.direct, channels.combined
    names = (
        "lo_shift",
        "coupling_detuning",
        "best_detuning",
        "best_field",
        "bandwidth",
        "compression",
    )
    return {
        "field": cell.field,
        **{name: known(getattr(vapour, name)) for name in names},
        "transmission": cell.level,
        "frequency": channels.frequency,
        "sensitivity": known(float(vapour.sensitivity(channels.frequency))),
        "channels": [
            {"line": int(m), "offset": offset, "direct": known(one), "combined": known(every)}
            for m, offset, one, every in zip(*rows, strict=True)
        ],
        "line": [
            {"coupling_detuning": detuning, "transmission": level}
            for detuning, level in zip(detunings, vapour.line(detunings), strict=True)
        ],
        "response": [
            {"frequency": f, "gain": abs(h), "phase": float(np.angle(h))}
            for f, h in zip(ifs, gains, strict=True)
        ],
    }


def _figure(value: float, unit: str = "") -> str:
    return f"{significant(value, 3):g}{unit}" if math.isfinite(value) else "none"


def _print(vapour: Vapour, setup: Setup, cell: Cell, channels: Channels) -> None:
    ladder = cell.ladder
    kind = "at rest" if ladder.velocity_classes == 1 else f"at {ladder.temperature:g} K"
    bandwidth = hertz(vapour.bandwidth, 3) if math.isfinite(vapour.bandwidth) else "none"
    single = float(vapour.sensitivity(channels.frequency))
    print(
        f"atoms          {kind}, Rabi frequencies {hertz(ladder.probe_rabi)} and "
        f"{hertz(ladder.coupling_rabi)} (simulated)\n"
        f"LO             {cell.field:g} V/m, which shifts the line by {hertz(cell.lo_shift, 4)}\n"
        f"in use         coupling detuning {hertz(cell.detuning, 4)}, "
        f"transmission {cell.level:.3g}\n"
        f"best detuning  {hertz(cell.best_detuning, 4)}, for this LO\n"
        f"best LO        {vapour.best_field:.3g} V/m, for a coupling laser held at "
        f"{hertz(ladder.coupling_detuning or 0, 4)}\n"
        f"bandwidth      {bandwidth}\n"
        f"compression    {_figure(vapour.compression, ' V/m')} (1 dB, single-tone LO, IF near 0)\n"
        f"sensitivity    {_figure(single, ' nV/cm/√Hz')} (single-tone LO, "
        f"IF {hertz(channels.frequency)})"
    )
    if not setup.fmlo.deviation or not math.isfinite(single):
        return
    inside = np.abs(channels.lines) <= max(setup.fmlo.beta, 1)
    rows = [
        [name, *(_figure(pick(values[inside])) for values in (channels.direct, channels.combined))]
        for name, pick in (("best", np.min), ("median", np.median), ("worst", np.max))
    ]
    emitters = [*(setup.link.carriers if setup.link else ()), *(t.offset for t in setup.tones)]
    rows += [
        [hertz(offset), *(_figure(float(vapour.fmlo_sensitivity(offset, n))) for n in (1, 0))]
        for offset in emitters
    ]
    print("\nUnder the FMLO, in nV/cm/√Hz, within its deviation (--json lists the channels):")
    output.print_table(["channel", "direct replica", "all combined"], rows)


def run(arguments: argparse.Namespace) -> None:
    """Run the command."""
    setup = load_setup(arguments.setup, dict(arguments.changes))
    frequency = _frequency(setup, arguments.frequency)
    plot = options.chosen_picture(arguments, _PICTURE)
    if arguments.output:
        check_not_input(arguments.output, [Path(arguments.setup)], "setup")
        check_target(arguments.output, arguments.force)
    if setup.ladder is None:
        output.tell("the setup has no ladder section, so these are the paper's atoms")
    vapour, cell = Vapour(setup), cell_for(setup.ladder or Ladder(), lo_field(setup))
    if arguments.output:
        head = "# From gr_rydberg atoms: a ladder's response to weak signals\n"
        write_whole(arguments.output, head + setup_text(vapour.fast_setup()))
    if not cell.responds:
        warn(cell.flat_line_message)
    elif math.isnan(vapour.sensitivity(frequency)):
        warn("there is no noise to set a sensitivity; give ladder.shot_noise or detector.noise")
    channels = channels_of(vapour, setup, frequency)
    if plot:
        from ..atoms.figure import save_figure  # Matplotlib is slow to import

        save_figure(vapour, cell, channels, plot)
    files = {"path": arguments.output, "plot": plot}
    if arguments.json:
        paths = {name: str(path) if path else None for name, path in files.items()}
        output.print_json(_json(vapour, cell, channels) | paths)
        return
    _print(vapour, setup, cell, channels)
    if written := [str(path) for path in files.values() if path]:
        print(f"\nWritten: {', '.join(written)}")
