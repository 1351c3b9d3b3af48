# SPDX-License-Identifier: GPL-3.0-or-later
"""Run the paper's experiments through the blocks, and write a page of its figures and claims."""

import argparse
import json
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .._blocks import __version__
from ..common.errors import RydbergError, RydbergWarning
from ..common.output_files import check_target
from ..common.packages import require_matplotlib
from ..paper.catalogue import FIGURES, USUAL_RECEIVER, file_names
from ..paper.claims import Claim
from ..setups.fields import suggestion
from . import options, output


def _figure(text: str) -> str:
    for label in FIGURES:
        if label.lower() == text.lower():
            return label
    raise RydbergError(f"there is no figure '{text}'; {suggestion(text, FIGURES)}")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    options.add_output(parser, "DIR", "the folder for index.html, the pictures and the CSV files")
    parser.add_argument(
        "--figure",
        metavar="LABEL",
        dest="figures",
        action="append",
        type=options.argument(_figure),
        help="only this figure; may be repeated. The labels are those of the paper's source: "
        + ", ".join(f"{label} ({entry.printed_as})" for label, entry in FIGURES.items()),
    )
    parser.add_argument("--quick", action="store_true", help="coarse maps and few bits")
    fallback = f"{USUAL_RECEIVER}. Only its receiver is used; the FMLOs and signals are the paper's"
    options.add_setup(parser, fallback, example="detector.noise=1e-3", default=USUAL_RECEIVER)
    options.add_seed(parser, "the bits and the noise")


def _prepare(folder: Path, labels: list[str], overwrite: bool) -> None:
    """Make the folder, and refuse now what would fail when the work is done."""
    if folder.exists() and not folder.is_dir():
        raise RydbergError(f"{folder} is a file; -o takes a folder")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise RydbergError(f"cannot make the folder {folder}: {error.strerror}") from None
    if not os.access(folder, os.W_OK):
        raise RydbergError(f"cannot write in {folder}; choose another folder")
    names = [name for label in labels for name in file_names(label)]
    for name in ("index.html", "claims.csv", "settings.csv", *names):
        check_target(folder / name, overwrite)


def _claim_json(label: str, claim: Claim) -> dict[str, Any]:
    return {
        "figure": label,
        "id": claim.id,
        "claim": claim.text,
        "paper": claim.paper,
        "ours": output.json_number(claim.ours, 4),
        "unit": claim.unit,
        "criterion": claim.criterion,
        "agrees": claim.agrees,
        "note": claim.note,
        "conditions": [
            {"condition": text, "ours": output.json_number(v, 4), "agrees": claim.is_met_by(v)}
            for text, v in claim.conditions.items()
        ],
    }


def _print_table(claims: list[tuple[str, Claim]]) -> None:
    rows = [
        [label, c.id, c.written(c.paper), c.written(c.ours), "yes" if c.agrees else "NO"]
        for label, c in claims
    ]
    output.print_table(["figure", "claim", "paper", "ours,\nsimulated", "agrees"], rows)


@contextmanager
def _noted_warnings() -> Iterator[list[str]]:
    """Give a list that gains each of our warnings as it is shown."""
    noted: list[str] = []
    with warnings.catch_warnings():
        show = warnings.showwarning

        def note(message: Warning | str, *more: Any, **keywords: Any) -> None:
            if isinstance(message, RydbergWarning) and str(message) not in noted:
                noted.append(str(message))
                show(message, *more, **keywords)

        warnings.showwarning = note
        yield noted


def run(arguments: argparse.Namespace) -> None:
    """Run the command."""
    require_matplotlib("reproduce")
    # Only now: matplotlib and SciPy are slow to import.
    from ..paper.experiments import EXPERIMENTS
    from ..paper.report import write_report
    from ..paper.simulated_bench import Bench, load_receiver, receiver_keys

    labels = [label for label in FIGURES if label in (arguments.figures or FIGURES)]
    plates, failures, folder = {}, [], arguments.output
    with _noted_warnings() as cautions:
        receiver = load_receiver(arguments.setup, dict(arguments.changes))
        _prepare(folder, labels, arguments.force)
        for number, label in enumerate(labels, 1):
            output.tell(f"running {label}, {number} of {len(labels)}")
            try:
                with output.progress(label, bar=True) as show:
                    bench = Bench(receiver, arguments.seed, arguments.quick, show)
                    plates[label] = EXPERIMENTS[label](bench)
            except ValueError as error:
                failures.append(f"{label} cannot be made with this receiver: {error}")
    if not plates:
        raise RydbergError(failures[0])

    settings = {"gr-rydberg": __version__, "seed": arguments.seed, "quick": arguments.quick}
    settings["setup"] = arguments.setup
    for key, value in receiver_keys(receiver).items():
        if value not in (None, []):
            settings[key] = json.dumps(value) if isinstance(value, list) else value
    output.tell("drawing")
    write_report(folder, plates, settings, [*failures, *cautions])
    if failures:
        raise RydbergError(f"{'; '.join(failures)}. The others are in {folder / 'index.html'}")

    claims = [(label, claim) for label, plate in plates.items() for claim in plate.claims]
    if arguments.json:
        output.print_json(
            {
                "claims": [_claim_json(*pair) for pair in claims],
                "figures": labels,
                "page": str(folder / "index.html"),
            }
        )
        return
    _print_table(claims)
    print(f"\nThe figures, and the conditions behind each claim, are in {folder / 'index.html'}.")
