# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure sense and the tuner on the closed-form records of tests/support/scenes.py."""

import argparse
import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, gr, rydberg

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from support.scenes import CENTER, Bench, benches, combining_loss, random_tones

# The number of tones and the rms of the noise. The first is the reference scene.
CASES = [(12, 3e-4), (12, 1e-3), (12, 3e-3), (12, 1e-2), (12, 2e-2), (1, 3e-4), (30, 3e-4)]
CASES += [(60, 3e-4), (100, 3e-4), (100, 3e-3)]


def run_scene(seed: int, count: int, noise: float) -> tuple[list[int], list[list[float]]]:
    """Return how many tones are right, rough, ambiguous and false, and the right ones' errors."""
    random = np.random.default_rng([seed, count])
    (offsets, amplitudes), receivers = random_tones(random, count), benches(random, noise=noise)
    records = [bench.tones(offsets, amplitudes, random) for bench in receivers]
    counts, errors, seen = [0, 0, 0, 0], [], set()
    for tone in rydberg.sense(records, [bench.setup() for bench in receivers]).tones:
        misses = np.abs(np.subtract.outer(tone.candidates, CENTER + offsets)).min(axis=0)
        i = int(np.argmin(misses))
        if misses[i] > 20 or i in seen:
            counts[3] += 1
        elif tone.ambiguous:
            counts[2] += 1
        else:
            counts[int(abs(20 * np.log10(tone.amplitude / amplitudes[i])) > 1)] += 1
            error, wrong = tone.frequency - CENTER - offsets[i], tone.amplitude - amplitudes[i]
            information = sum(b.frequency_information(offsets[i], amplitudes[i]) for b in receivers)
            stated = [error / tone.frequency_uncertainty, wrong / tone.amplitude_uncertainty]
            errors.append([error * information**0.5, *stated])
        seen.add(i if misses[i] <= 20 else -1)
    return counts, errors


def print_scenes(scenes: int) -> None:
    """Print how sensing falls off with noise and with the number of tones."""
    print(
        "| Tones | Noise | Perfect scenes | Right | Over 1 dB off | Ambiguous | Missed | False "
        "| Error over CRB | Frequency covered | Amplitude covered |\n" + "|---" * 11 + "|"
    )
    for number, (count, noise) in enumerate(CASES):
        trials = scenes if number == 0 else max(1, scenes // 5)
        results = [run_scene(seed, count, noise) for seed in range(trials)]
        perfect = sum(counts == [count, 0, 0, 0] for counts, _ in results)
        *found, false = np.sum([counts for counts, _ in results], axis=0)
        shares = [
            f"{100 * n / (count * trials):.1f} %" for n in (*found, count * trials - sum(found))
        ]
        errors = np.reshape([row for _, rows in results for row in rows], (-1, 3))
        covered = [
            f"{100 * share:.0f} %" for share in np.mean(np.abs(errors[:, 1:]) < 1.96, axis=0)
        ]
        cells = [count, f"{noise:g}", f"{perfect} of {trials}", *shares, false]
        cells += [f"{np.sqrt(np.mean(errors[:, 0] ** 2)):.2f}", *covered]
        print(f"| {' | '.join(map(str, cells))} |", flush=True)


def print_grid() -> None:
    """Print the error of the paper's 101 tones, from one record."""
    random, bench = np.random.default_rng(0), Bench(rate=252e3)
    grid, amplitudes = (np.arange(101) - 50) * 6301e3, random_tones(random, 101)[1]
    setup = bench.setup(known_phase=True, sense={"grid": grid})
    tones = rydberg.sense([bench.tones(grid, amplitudes, random)], [setup]).tones
    pairs = zip(tones, amplitudes, strict=True)
    errors = [20 * np.log10(tone.amplitude / sent) for tone, sent in pairs if not tone.ambiguous]
    print(f"\n101 tones: {len(errors)} decided, {np.sqrt(np.mean(np.square(errors))):.2f} dB rms")


def tuner_loss(snr_db: float) -> float:
    """Return the tuner's loss against ideal combining, in dB."""
    bench, offset, width = (
        Bench(seconds=2.0736, clock_error=20e-6, flicker_corner=20e3),
        300.02e6,
        1e4,
    )

    def tune(record: Any) -> Any:
        top, sink = gr.top_block(), blocks.vector_sink_c()
        top.connect(
            blocks.vector_source_f(record), rydberg.tuner(bench.setup(), offset, width), sink
        )
        top.run()
        return np.array(sink.data())

    rate = rydberg.tuned_rate(bench.setup(), width)
    return float(combining_loss(bench, offset, width, snr_db, tune, rate))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenes", type=int, default=100, help="of the first row (default: 100)")
    warnings.simplefilter("ignore", rydberg.RydbergWarning)
    print_scenes(parser.parse_args().scenes)
    print_grid()
    for level in (-6, -3, 0, 10, 20, 40):
        print(f"Tuner at a summed SNR of {level} dB: {tuner_loss(level):.2f} dB behind ideal")
