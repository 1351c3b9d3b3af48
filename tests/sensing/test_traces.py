# SPDX-License-Identifier: GPL-3.0-or-later
"""sense on a spectrum analyser's traces, which are averaged periodograms of closed-form records."""

import json
from pathlib import Path

import numpy as np
import pytest
import sigmf
from scipy import signal

from support.harness import command_json, execute, refusal, write_record
from support.scenes import CENTER, Bench, benches

OFFSETS = np.array([-7.2571e6, 3.0412e6, 8.1234e6])
AMPLITUDES = np.array([0.01, 0.004, 0.007])


def save(name, bench, offsets=OFFSETS, amplitudes=AMPLITUDES, points=5000, **sections):
    record = bench.tones(offsets, amplitudes, np.random.default_rng(0))
    ifs, power = signal.welch(
        record, bench.sample_rate, ("gaussian", points / 8), points, scaling="spectrum"
    )
    header = (
        f"RBW;{2.2 * bench.sample_rate / points};Hz\nx-Unit;Hz;\ny-Unit;dBm;\nValues;{len(ifs)};"
    )
    np.savetxt(
        f"{name}.dat",
        np.c_[ifs, 10 * np.log10(power / 0.05)],
        "%.2f",
        ";",
        header=header,
        comments="",
    )
    Path(f"{name}.yaml").write_text(json.dumps(bench.setup(**sections)))
    return f"{name}.dat", f"{name}.yaml"


def sensed(*pairs, words=()):
    files, setups = zip(*pairs, strict=True)
    done = execute("gr_rydberg", "sense", *files, "--setup", *setups, "--json", *words)
    return json.loads(done.stdout)["tones"], done.stderr


@pytest.mark.slow
def test_three_traces_decide():
    receivers = benches(np.random.default_rng(0), deviation=10e6, seconds=0.1)
    tones, said = sensed(
        *(save(f"r{i}", b) for i, b in enumerate(receivers)), words=["--plot", "a.png"]
    )
    assert [tone["frequency"] - CENTER for tone in tones] == pytest.approx(OFFSETS, abs=100)
    assert [tone["amplitude"] for tone in tones] == pytest.approx(AMPLITUDES, rel=0.1)
    assert [tone["ambiguous"] for tone in tones] == [False] * 3
    assert said == ""


def test_one_trace_cannot_tell_the_sign_even_with_a_known_phase():
    tones, said = sensed(save("a", Bench(deviation=10e6, seconds=0.1), known_phase=True))
    assert [tone["ambiguous"] for tone in tones] == [True] * 3
    candidates = np.concatenate([tone["candidates"] for tone in tones]) - CENTER
    for sign in (1, -1):
        assert np.abs(candidates[:, None] - sign * OFFSETS).min(axis=0).max() < 150
    assert "magnitudes and no phases" in said


def test_a_grid_places_a_traces_tones_but_not_those_that_share_an_if():
    grid = [*OFFSETS.tolist(), -OFFSETS[2].item()]
    tones, _ = sensed(save("a", Bench(deviation=10e6, seconds=0.1), sense={"grid": grid}))
    assert [t["frequency"] - CENTER for t in tones if not t["ambiguous"]] == pytest.approx(
        OFFSETS[:2], abs=150
    )
    (pair,) = (tone["candidates"] for tone in tones if tone["ambiguous"])
    assert sorted(pair) == pytest.approx([CENTER - OFFSETS[2], CENTER + OFFSETS[2]], abs=150)


@pytest.mark.parametrize("seconds", [0.002, 0.1], ids=["one sweep", "averaged"])
def test_noise_and_comb_lines_are_no_tones(seconds):
    assert (
        sensed(save("a", Bench(deviation=10e6, seconds=seconds, flicker_corner=20e3), [], 0))[0]
        == []
    )


@pytest.mark.slow
def test_what_a_trace_cannot_do_is_refused():
    trace, setup = save("a", Bench(deviation=10e6, seconds=0.05), link={"carriers": [1.025e6]})
    assert command_json("info", trace)["lines"][0]["frequency"] == 126e3
    assert "is a spectrum" in refusal("decode", trace, "--setup", setup)
    assert "no phases" in refusal("calibrate", trace, "--setup", setup, "-o", "b.yaml")
    assert "at odds" in refusal("sense", trace, "--setup", setup, "--set", "fmlo.rate=111k")
    coarse, _ = save("b", Bench(deviation=10e6, seconds=0.05), points=200)
    assert "too coarse" in refusal("sense", coarse, "--setup", setup)


@pytest.mark.slow
def test_sense_writes_its_tones_as_annotations():
    bench = Bench(deviation=10e6, seconds=0.05)
    record = write_record("a", bench.tones(OFFSETS, AMPLITUDES, np.random.default_rng(0)), 2.5e6)
    Path("a.yaml").write_text(json.dumps(bench.setup()))
    tones, _ = sensed((record, "a.yaml"), words=["-o", "b"])
    written = sigmf.sigmffile.fromfile("b.sigmf-meta")
    written.validate()
    assert [a["rydberg:frequency"] for a in written.get_annotations()] == [
        t["frequency"] for t in tones
    ]
    assert command_json("sense", "b.sigmf-meta")["tones"] == tones
