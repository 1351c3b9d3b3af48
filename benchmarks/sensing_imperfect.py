# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure sense and calibrate on the imperfect bench of tests/support/imperfect.py."""

import argparse
import functools
import json
import multiprocessing
import subprocess
import sys
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import rydberg

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from support.imperfect import imperfect_benches, known_tones, random_emitters
from support.scenes import CENTER
from support.scoring import Score, score


@dataclass(frozen=True)
class Row:
    """A kind of scene."""

    name: str
    emitters: int = 12
    modulated: int = 0
    moves: float = 200
    records: int = 5
    sweep: str = "sine"
    is_calibrated: bool = False


ROWS = (
    Row("12 tones that move ±200 Hz"),
    *(
        Row(f"12 steady tones, {s}", moves=0, records=3, sweep=s)
        for s in ("sine", "triangle", "ramp")
    ),
    Row("8 emitters that move, 4 modulated", emitters=8, modulated=4),
    Row("12 tones that move, after `calibrate`", is_calibrated=True),
)


def planned() -> list[tuple[float, float]]:
    """Return the rates, and the shifts of the centre, that plan --sense proposes."""
    printed = subprocess.check_output(["gr_rydberg", "plan", "--sense", "--json"])
    return [(r["rate"], r["center"] - CENTER) for r in json.loads(printed)["records"]]


def run_scene(settings: list[tuple[float, float]], row: Row, seed: int) -> Score:
    """Draw a bench and its emitters, and score what sense finds."""
    random = np.random.default_rng([seed, ROWS.index(row)])
    emitters = random_emitters(random, row.emitters, row.modulated, moves=row.moves)
    distortion = 10 ** random.uniform(-3, -2)
    benches = imperfect_benches(random, settings[: row.records], distortion, sweep=row.sweep)
    setups: list[Any] = [bench.setup() for bench in benches]
    if row.is_calibrated:
        tones, listed = known_tones(random, 20)
        made = rydberg.calibrate(benches[0].record(tones, random), benches[0].setup(tones=listed))
        changes = [{"fmlo.rate": b.rate, "fmlo.center": CENTER + b.shift} for b in benches]
        setups = [rydberg.load_setup(made.setup, change) for change in changes]
    return score(rydberg.sense([b.record(emitters, random) for b in benches], setups), emitters)


def summary(row: Row, scores: list[Score]) -> str:
    """Return a row of the table."""

    def share(flags: Any) -> str:
        return f"{100 * np.mean(flags):.1f} %"

    placed, ambiguous, wrong, extra = np.sum(
        [(s.placed, s.ambiguous, s.wrong, s.extra) for s in scores], axis=0
    )
    total = row.emitters * len(scores)
    counts = [f"{100 * n / total:.1f} %" for n in (placed, ambiguous, total - placed - ambiguous)]
    levels = [np.array(s.levels) for s in scores if s.levels]
    if row.is_calibrated:
        errors = np.abs(np.concatenate(levels))
    else:
        errors = np.concatenate(
            [np.abs(np.subtract.outer(e, e))[np.triu_indices(len(e), 1)] for e in levels]
        )
    limit = 1.2 if row.is_calibrated else 1.5
    cells = [
        row.name,
        row.records,
        *counts,
        f"{wrong} of {placed + wrong}",
        f"{extra / len(scores):.2f}",
    ]
    cells += [
        share(np.concatenate([getattr(s, key) for s in scores]))
        for key in ("covered", "levels_covered")
    ]
    cells += [f"{share(errors < limit)}, at worst {errors.max():.1f} dB"]
    return f"| {' | '.join(map(str, cells))} |"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenes", type=int, default=100, help="in each row (default: 100)")
    seeds, scene = range(parser.parse_args().scenes), functools.partial(run_scene, planned())
    warnings.simplefilter("ignore", rydberg.RydbergWarning)
    print(
        "| Scene | Records | Placed | Ambiguous | Missed | Sure and wrong | Extra a scene "
        "| Frequency covered | Amplitude covered | Levels right |\n" + "|---" * 10 + "|"
    )
    with multiprocessing.get_context("fork").Pool() as pool:
        for each in ROWS:
            print(summary(each, pool.map(functools.partial(scene, each), seeds, 1)), flush=True)
