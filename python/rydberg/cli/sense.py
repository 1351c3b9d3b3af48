# SPDX-License-Identifier: GPL-3.0-or-later
"""Find what is on the air, from one or more records or analyser traces."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import RydbergError
from ..recordings.if_signal import IfSignal
from ..recordings.record import Record
from ..recordings.sigmf_writer import annotation, check_output, write_annotated
from ..setups.schema import Setup
from ..units import decibels, hertz, significant
from . import options, output, records

if TYPE_CHECKING:
    from ..sensing.results import Detection, Sensing


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    records.add_several(parser)
    what = "the picture of the IF and RF spectra (default: sense.png, or none with --json)"
    options.add_plot(parser, what, None)
    what = "also write each record as SigMF, with its setup and the tones as annotations"
    options.add_output(parser, "OUT.sigmf-meta", what, required=False, nargs="+", action="extend")


def _remark(tone: "Detection") -> str:
    others = [f"{frequency / 1e6:.6f}" for frequency in tone.candidates[1:]]
    remarks = [f"{hertz(significant(tone.width, 2))} wide"] if tone.width else []
    if tone.on_comb_line:
        remarks.append("ambiguous: on a comb line")
    elif len(others) > 2:
        low, high = min(tone.candidates) / 1e6, max(tone.candidates) / 1e6
        remarks.append(f"ambiguous: {len(others) + 1} candidates, {low:.1f} to {high:.1f}")
    elif tone.ambiguous:
        remarks.append("ambiguous" + (f": or {' or '.join(others)}" if others else ""))
    return ", ".join(remarks)


def _row(tone: "Detection", center: float) -> list[str]:
    return [
        f"{tone.frequency / 1e6:.8f}",
        f"{1.96 * tone.frequency_uncertainty:.2g}",
        f"{(tone.frequency - center) / 1e6:+.6f}",
        f"{tone.amplitude:.3e}",
        f"{2 * decibels(1 + 1.96 * tone.amplitude_uncertainty / (tone.amplitude or 1e-300)):.2f}",
        _remark(tone),
    ]


def _print(sensing: "Sensing", names: list[str], center: float) -> None:
    header = ["frequency\n(MHz)", "±95 %\n(Hz)", "offset\n(MHz)", "amplitude"]
    if sensing.tones:
        rows = [_row(tone, center) for tone in sensing.tones]
        output.print_table([*header, "±95 %\n(dB)", ""], rows)
        print()
    else:
        print("No emitter found.")
    for name, fit in zip(names, sensing.records, strict=True):
        facts = [f"rate {fit.rate:.3f} Hz"]
        if fit.deviation and fit.deviation_uncertainty is not None:
            spread = hertz(significant(1.96 * fit.deviation_uncertainty, 2))
            facts.append(f"deviation {hertz(fit.deviation, 7)} ± {spread}")
        if fit.set_aside:
            facts.append(f"lines set aside: {len(fit.set_aside)}")
        print(f"{name}: {', '.join(facts)}")
    if setting := sensing.next_setting:
        print(
            f"\nTo settle the ambiguous tones, add a record with fmlo.center "
            f"{hertz(setting['center'], 12)} and fmlo.rate {hertz(setting['rate'])}.\n"
            "--json lists every candidate."
        )


def _copies(
    opened: list[tuple[Record | IfSignal, Setup]], arguments: argparse.Namespace
) -> list[tuple[IfSignal, Path]]:
    """Pair the records with the files that -o names, if those can be written."""
    signals, paths = (
        [record for record, _ in opened if isinstance(record, IfSignal)],
        arguments.output,
    )
    if not paths:
        return []
    if len(signals) < len(opened):
        raise RydbergError("-o writes samples, which a trace does not have")
    inputs = [file for signal in signals for file in signal.files]
    targets = {
        check_output(path, 4 * s.samples, arguments.force, inputs)
        for path, s in zip(paths, signals, strict=False)
    }
    if not len(paths) == len(targets) == len(signals):
        raise RydbergError(f"-o needs a different name for each of the {len(signals)} files")
    return list(zip(signals, paths, strict=True))


def _annotations(sensing: "Sensing", record: int, samples: int) -> list[dict[str, Any]]:
    keys = "frequency", "amplitude", "width", "ambiguous", "candidates"
    tones = [tone for tone in sensing.to_dict()["tones"] if record in tone["records"]]
    return [annotation(0, samples, "tone", **{key: tone[key] for key in keys}) for tone in tones]


def run(arguments: argparse.Namespace) -> None:
    """Run the command."""
    from ..sensing.analysis import analyse  # SciPy and matplotlib are slow to import

    plot = Path("sense.png") if arguments.plot is None and not arguments.json else arguments.plot
    if plot:
        options.check_picture(plot)
    opened = records.open_several(arguments)
    copies = _copies(opened, arguments)
    observations = [records.observe(*record) for record in opened]
    sensing = analyse(observations)
    for number, (signal, path) in enumerate(copies):
        annotations = _annotations(sensing, number, signal.samples)
        write_annotated(signal, opened[number][1], annotations, path, arguments.force)
    if plot:
        from ..sensing.figure import save_figure

        save_figure(observations, sensing, plot)
    if arguments.json:
        output.print_json({**sensing.to_dict(), "plot": str(plot) if plot else None})
        return
    _print(sensing, [o.name for o in observations], observations[0].setup.fmlo.center)
    if plot:
        print(f"\nThe IF spectra and the recovered RF spectrum are in {plot}.")
