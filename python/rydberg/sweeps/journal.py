# SPDX-License-Identifier: GPL-3.0-or-later
"""The batches that are done, on disk, so that an interrupted sweep can go on."""

import hashlib
import json
from pathlib import Path
from typing import Any

from ..common.errors import RydbergError
from .batch import Tally

_HEAD = '{"journal": "gr_rydberg ber", "version": 1}'


def job_name(job: tuple[Any, ...]) -> str:
    """Name a batch by all that its result depends on."""
    return hashlib.sha256(json.dumps(job, sort_keys=True).encode()).hexdigest()[:32]


class Journal:
    """JSON lines that are only ever added to. A line cut short by a crash is run again."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.known: dict[str, Tally] = {}
        text = path.read_text("utf-8", "replace") if path.exists() else ""
        lines = text.splitlines()
        if lines and lines[0].lstrip("\ufeff") != _HEAD:
            raise RydbergError(f"{path} is no journal that this release wrote; choose another -o")
        for line in lines[1:]:
            try:
                entry = json.loads(line)
                self.known[entry["job"]] = Tally(*(int(entry[name]) for name in Tally._fields))
            except (ValueError, KeyError, TypeError):
                continue
        self._lead = ("" if text.endswith("\n") else "\n") if text else _HEAD + "\n"

    def add(self, name: str, tally: Tally) -> None:
        """Keep a batch's result."""
        with self.path.open("a", encoding="utf-8") as file:
            file.write(self._lead + json.dumps({"job": name, **tally._asdict()}) + "\n")
        self._lead, self.known[name] = "", tally
