# SPDX-License-Identifier: GPL-3.0-or-later
"""Choose an FMLO and carriers, check a link's setup, or choose settings to sense or monitor."""

import argparse
import math
from pathlib import Path
from typing import Any

from ..common.errors import RydbergError, warn
from ..common.output_files import check_target, write_whole
from ..common.units import decibels, hertz, significant
from ..link.budget import budget_of
from ..planning.carriers import MOST_CARRIERS, choose_rate, place_carriers
from ..planning.report import Expected, expectations, problems
from ..planning.sensing_records import MOST_RECORDS, RECORDS, plan_records, plan_steps
from ..setups.derived import link_of, modulation_text, unstepped
from ..setups.fields import key_name, number, whole
from ..setups.files import load_setup, setup_text
from ..setups.schema import Setup
from . import options, output

_PICTURE = Path("plan.png")
_HEAD = "# From gr_rydberg plan\n"
# The comb's lines go on a little beyond the deviation, so a band may too.
_BAND_OVERHANG = 1.05
_LINK = {
    "fmlo": {"deviation": 10e6, "rate": 100e3},
    "detector": {"sample_rate": 1e6, "noise": 1e-3},
    "link": {"carriers": [0], "ebn0": 8},
}
_SENSING = {
    "fmlo": {"deviation": 320e6, "rate": 126e3},
    "detector": {"sample_rate": 2.5e6, "noise": 3e-4},
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    options.add_setup(parser, "none, and the FMLO is chosen too")
    count, edge = options.argument(whole(1, MOST_CARRIERS)), options.argument(number("Hz", 0, 1e15))
    what = "place so many (default with --band: one on every free IF)"
    parser.add_argument("--carriers", metavar="N", type=count, help=what)
    what = "radio frequencies, such as 4.49GHz 4.51GHz (default: the FMLO's deviation)"
    parser.add_argument("--band", metavar=("LOW", "HIGH"), nargs=2, type=edge, help=what)
    what = "choose records that leave no ambiguity, in place of carriers"
    job = parser.add_mutually_exclusive_group()
    job.add_argument("--sense", action="store_true", help=what)
    what = "choose the steps of an FMLO for monitor, in place of carriers"
    job.add_argument("--monitor", action="store_true", help=what)
    what = f"with --sense, so many (default: {RECORDS}; 3 do for steady emitters)"
    records = options.argument(whole(3, MOST_RECORDS))
    parser.add_argument("--records", metavar="N", type=records, help=what)
    what = "write the setup; with --sense, OUT-1.yaml, OUT-2.yaml and so on"
    options.add_output(parser, "OUT.yaml", what, required=False)
    options.add_plot(parser, f"the IF map (default: {_PICTURE}, and none with --json)")


def _fmlo_json(setup: Setup) -> dict[str, Any]:
    fmlo = setup.fmlo
    return {"center": fmlo.center, "deviation": fmlo.deviation, "rate": fmlo.stated_rate}


def _band(arguments: argparse.Namespace, setup: Setup) -> tuple[float, float]:
    center, deviation = setup.fmlo.center, setup.fmlo.deviation
    low, high = arguments.band or (center - deviation, center + deviation)
    if not low < high:
        raise RydbergError(f"the band from {hertz(low)} up to {hertz(high)} is empty")
    return low, high


def _sensed_band(arguments: argparse.Namespace, job: str) -> tuple[Setup, float, float]:
    """Return the setup to plan from and the band's edges, for the job "sense" or "monitor"."""
    if arguments.carriers or arguments.plot:
        raise RydbergError(f"--{job} takes neither --carriers nor --plot")
    setup = load_setup(arguments.setup or _SENSING, dict(arguments.changes))
    if not setup.fmlo.deviation and not arguments.band:
        cure = "sense names its next centre" if job == "sense" else "give --band"
        raise RydbergError(f"a single-tone LO has no comb to plan; {cure}")
    return setup, *_band(arguments, setup)


def _warn_of_margin(setup: Setup, margin: float) -> None:
    if margin < setup.sense.drift:
        warn("that margin is below sense.drift; raise fmlo.rate or narrow the band")


def _plan_monitoring(arguments: argparse.Namespace) -> None:
    (setup, low, high), path = _sensed_band(arguments, "monitor"), arguments.output
    if path:
        check_target(path, arguments.force)
    stated = setup.fmlo.deviation
    setup, margin = plan_steps(setup, low, high)
    if not arguments.band:  # it may be the generator's limit
        setup = load_setup(setup, {"fmlo.deviation": stated})
    elif "fmlo.deviation" in dict(arguments.changes) and setup.fmlo.deviation > stated:
        raise RydbergError(
            f"that band takes a deviation of {hertz(setup.fmlo.deviation)}; narrow it, or leave "
            "out --band or fmlo.deviation"
        )
    if path:
        write_whole(path, _HEAD + setup_text(setup))
    _warn_of_margin(setup, margin)
    fmlo = setup.fmlo
    revisit = len(fmlo.steps) * fmlo.dwell
    if arguments.json:
        steps = {"steps": [step.to_dict() for step in fmlo.steps], "dwell": fmlo.dwell}
        found = {"revisit": revisit, "margin": margin, "path": str(path) if path else None}
        output.print_json({**_fmlo_json(setup), **steps, **found})
        return
    print(f"FMLO at {hertz(fmlo.center, 13)}, {modulation_text(fmlo)}.\n")
    output.print_table(
        ["center", "rate"], [[hertz(step.center, 13), hertz(step.rate, 13)] for step in fmlo.steps]
    )
    print(
        f"\nEvery step sees all of {hertz(low)} to {hertz(high)}. The revisit time, after which "
        f"a setting comes again, is {revisit * 1e3:g} ms."
    )
    if path:
        print(f"Written: {path}")


def _plan_sensing(arguments: argparse.Namespace) -> None:
    (setup, low, high), named = _sensed_band(arguments, "sense"), arguments.output
    count = arguments.records or RECORDS
    paths = [named.with_stem(f"{named.stem}-{n + 1}") for n in range(count)] if named else []
    for path in paths:
        check_target(path, arguments.force)
    setups, margin = plan_records(setup, low, high, count)
    for path, each in zip(paths, setups, strict=False):
        write_whole(path, _HEAD + setup_text(each))
    _warn_of_margin(setup, margin)
    names: list[str | None] = [*map(str, paths)] or [None] * count
    if arguments.json:
        records = [{**_fmlo_json(s), "path": name} for s, name in zip(setups, names, strict=True)]
        output.print_json({"records": records, "margin": margin})
        return
    rows = [
        [*(hertz(value, 13) for value in _fmlo_json(each).values()), name or ""]
        for each, name in zip(setups, names, strict=True)
    ]
    output.print_table(["center", "deviation", "rate", "setup" if named else ""], rows)
    print(
        f"\nNo two frequencies from {hertz(low)} to {hertz(high)} have the same IFs in the first "
        f"three, with a margin of {hertz(significant(margin, 2))}."
    )
    if count > 3:
        print("The others are for emitters that move by hundreds of hertz, or are modulated.")


def _planned(arguments: argparse.Namespace) -> Setup:
    changes = dict(arguments.changes)
    if not arguments.carriers and not arguments.band:
        if not arguments.setup:
            raise RydbergError(
                "give --carriers N, --band LOW HIGH, --sense, --monitor, or a --setup to check"
            )
        return unstepped(load_setup(arguments.setup, changes))
    fixed = set(map(key_name, changes))
    if arguments.setup:
        old = load_setup(arguments.setup).link
        changes = ({} if old else {"link.carriers": [0]}) | changes
    elif arguments.band:
        low, high = _band(arguments, load_setup(_LINK))
        changes = {"fmlo.center": (low + high) / 2, "fmlo.deviation": (high - low) / 2} | changes
    setup = unstepped(load_setup(arguments.setup or _LINK, changes))
    low, high = (edge - setup.fmlo.center for edge in _band(arguments, setup))
    if max(-low, high) > _BAND_OVERHANG * setup.fmlo.deviation > 0:
        raise RydbergError(
            f"the band reaches beyond the FMLO's {hertz(setup.fmlo.center)} ± "
            f"{hertz(setup.fmlo.deviation)}; leave --setup out to have one chosen"
        )
    planner = place_carriers if arguments.setup or "fmlo.rate" in fixed else choose_rate
    return planner(setup, (low, high), arguments.carriers)


def _carrier_json(one: Expected) -> dict[str, Any]:
    return {
        "offset": one.carrier.offset,
        "direct_if": one.carrier.frequencies[0],
        "replicas": len(one.carrier.lines),
        "direct_gain_db": output.json_db(one.direct_gain),
        "gain_db": output.json_db(one.gain),
        "sharing_loss_db": output.json_db(one.sharing_loss),
        "combined_ebn0_db": output.json_db(one.snr),
        "theory": output.json_number(one.ber),
        "shares_with": list(one.shares_with),
    }


def _print(setup: Setup, expected: list[Expected]) -> None:
    def level(ratio: float) -> str:
        return f"{decibels(ratio):.1f}" if ratio > 0 else ""

    fmlo = setup.fmlo
    print(
        f"FMLO at {hertz(fmlo.center)}, {modulation_text(fmlo)}; {len(expected)} carriers of "
        f"{link_of(setup).constellation.name}. Gains are against a single-tone LO.\n"
    )
    header = [
        "carrier",
        "direct IF",
        "direct\ngain (dB)",
        "summed\ngain (dB)",
        "lost to\nothers (dB)",
    ]
    rows = [
        [
            hertz(one.carrier.offset),
            hertz(one.carrier.frequencies[0]),
            *map(level, (one.direct_gain, one.gain, one.sharing_loss, one.snr)),
            "" if math.isnan(one.ber) else f"{one.ber:.1e}",
            ", ".join(map(hertz, one.shares_with)),
        ]
        for one in expected
    ]
    output.print_table(
        [*header, "summed\nEb/N0 (dB)", "BER in\ntheory", "shares its\nIFs with"], rows
    )


def run(arguments: argparse.Namespace) -> None:
    """Run the command."""
    if arguments.sense:
        _plan_sensing(arguments)
        return
    if arguments.records:
        raise RydbergError("--records goes with --sense")
    if arguments.monitor:
        _plan_monitoring(arguments)
        return
    plot = options.chosen_picture(arguments, _PICTURE)
    if arguments.output:
        check_target(arguments.output, arguments.force)
    setup = _planned(arguments)
    budget = budget_of(setup)
    expected = expectations(budget)
    found = problems(budget.layout, expected)
    if arguments.output:
        write_whole(arguments.output, _HEAD + setup_text(setup))
    if plot:
        from ..planning.figure import save_figure  # Matplotlib is slow to import

        save_figure(setup, expected, plot)
    files = {"path": arguments.output, "plot": plot}
    if arguments.json:
        paths = {name: str(path) if path else None for name, path in files.items()}
        carriers = list(map(_carrier_json, expected))
        output.print_json({**_fmlo_json(setup), "carriers": carriers, "problems": found, **paths})
        return
    _print(setup, expected)
    print("", *(f"Problem: {problem}." for problem in found), sep="\n")
    written = ", ".join(str(path) for path in files.values() if path)
    print(*([] if found else ["No problem found."]), *([f"Written: {written}"] if written else []))
