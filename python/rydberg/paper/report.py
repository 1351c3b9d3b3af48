# SPDX-License-Identifier: GPL-3.0-or-later
"""A run's files: the page, each figure's picture, and every table."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..common.output_files import write_whole
from ..common.spreadsheet import spreadsheet_csv
from .catalogue import file_names
from .page import page
from .plate import Plate


def _claim_rows(plates: Mapping[str, Plate]) -> list[list[Any]]:
    header = "figure id claim condition paper ours unit criterion agrees note"
    rows: list[list[Any]] = [header.split()]
    for label, plate in plates.items():
        for claim in plate.claims:
            for condition, value in {"": claim.ours, **claim.conditions}.items():
                named = [label, claim.id, claim.text, condition, claim.paper, float(value)]
                judged = [claim.unit, claim.criterion, claim.is_met_by(value)]
                rows.append([*named, *judged, "" if condition else claim.note])
    return rows


def _utf8(text: str) -> bytes:
    """Encode text that may hold a file's name, which need not be valid Unicode."""
    return text.encode(errors="backslashreplace")


def write_report(
    folder: Path, plates: Mapping[str, Plate], settings: Mapping[str, Any], cautions: Sequence[str]
) -> None:
    """Write all files. The page is the last, so that its links hold whenever it exists."""
    pictures = {label: plate.png() for label, plate in plates.items()}
    for label, plate in plates.items():
        tables = [
            _utf8(spreadsheet_csv(plate.panels[letter].rows)) for letter in sorted(plate.panels)
        ]
        for name, content in zip(file_names(label), [pictures[label], *tables], strict=True):
            write_whole(folder / name, content)
    write_whole(folder / "claims.csv", _utf8(spreadsheet_csv(_claim_rows(plates))))
    write_whole(
        folder / "settings.csv", _utf8(spreadsheet_csv([("key", "value"), *settings.items()]))
    )
    write_whole(folder / "index.html", _utf8(page(plates, pictures, settings, cautions)))
