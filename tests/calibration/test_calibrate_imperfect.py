# SPDX-License-Identifier: GPL-3.0-or-later
"""Calibration of a bench with faults, against what the reference was given."""

import json
from dataclasses import replace
from pathlib import Path

import matplotlib.image
import numpy as np
import pytest
from gnuradio import rydberg

from support.harness import command_json, execute, refusal
from support.imperfect import FIVE, imperfect_benches, known_tones, random_emitters
from support.reference import db
from support.scenes import CENTER
from support.scoring import score

pytestmark = pytest.mark.filterwarnings("ignore:.*is left out")


def calibrated(seed, count=16, records=2, carrier=0, **shared):
    random = np.random.default_rng(seed)
    tones, _ = known_tones(random, count, 0.02)
    benches = imperfect_benches(random, FIVE[:records], 0.006, **shared)
    setups = [
        bench.setup(tones=[{"offset": t.offset - bench.shift, "amplitude": 0.02} for t in tones])
        for bench in benches
    ]
    benches = [replace(bench, shift=bench.shift + carrier) for bench in benches]
    return rydberg.calibrate([b.record(tones, random) for b in benches], setups), benches


@pytest.mark.slow
@pytest.mark.parametrize("sweep", ["sine", "triangle", "ramp"])
def test_it_measures_the_sweep_the_response_and_the_ripple(sweep):
    made, (bench, _) = calibrated(0, sweep=sweep)
    setup = made.setup
    assert made.model == "timing"
    assert abs(setup.fmlo.deviation - 1.004 * 320e6) < 4 * made.deviation_uncertainty < 2e6
    found = {h.order: h.amplitude * np.exp(1j * h.phase) for h in setup.fmlo.harmonics}
    wanted = {k: size * np.exp(1j * phase) for k, size, phase in bench.harmonics}
    assert found == pytest.approx(wanted, abs=0.0015)

    points = [point for point in setup.atoms.response if 8e3 < point.frequency < 350e3]
    ifs, gains, phases = np.transpose([(p.frequency, p.gain, p.phase) for p in points])
    ratio = setup.atoms.stark[0] * gains * np.exp(1j * phases) / bench.response(ifs)
    assert np.abs(db(ratio)).max() < 0.4
    delay = np.angle(ratio) @ ifs / (ifs @ ifs)  # which is the same as a modulation phase
    assert np.abs(np.angle(ratio) - delay * ifs).max() < 0.03

    at, gains = np.transpose([(p.frequency - CENTER, p.gain) for p in setup.sense.ripple])
    assert np.abs(db(gains / np.abs(bench.path(at)) ** 2))[np.abs(at) < 290e6].max() < 0.2
    assert (made.echo_delay, made.ripple_db) == pytest.approx((11e-9, 1.04), rel=0.15)


@pytest.mark.slow
def test_it_measures_how_steady_the_bench_is():
    made, benches = calibrated(1, 8, 3, linewidth=0.5, wander=1e-3)
    inside = (benches[0].truth["time"] > 0.014) & (benches[0].truth["time"] < 0.186)
    wander = np.sqrt(np.mean([bench.truth["wander"][inside].var() for bench in benches]))
    assert made.linewidth == pytest.approx(0.5, rel=0.5)
    assert made.deviation_wander == pytest.approx(wander, rel=0.15)
    steady, _ = calibrated(1, 8, 1, linewidth=0, wander=0, gain_noise=0)
    assert (steady.linewidth, steady.deviation_wander) == pytest.approx((0, 0), abs=1e-5)
    assert "lock the FMLO" in made.table()
    assert "lock the FMLO" not in steady.table()


@pytest.mark.slow
def test_it_finds_a_carrier_that_fm_has_moved():
    made, benches = calibrated(2, 8, 3, carrier=-170e3)
    assert made.carrier_shift == pytest.approx(-170e3, abs=10)
    random = np.random.default_rng(0)
    emitters = random_emitters(random, 4)
    records = [bench.record(emitters, random) for bench in benches]
    changes = [{"fmlo.rate": rate, "fmlo.center": CENTER + shift} for rate, shift in FIVE[:3]]
    result = rydberg.sense(records, [rydberg.load_setup(made.setup, c) for c in changes])
    assert score(result, emitters).placed == 4


def test_tones_too_far_apart_invent_no_ripple():
    made, (bench,) = calibrated(3, 3, 1)
    assert (made.setup.sense.ripple, made.ripple_db) == ((), None)
    assert made.setup.atoms.stark[0] == pytest.approx(1, rel=0.1)
    assert abs(made.setup.fmlo.deviation - 1.004 * bench.deviation) < 3 * made.deviation_uncertainty


@pytest.mark.parametrize(
    ("true", "stated"), [("sine", "ramp"), ("triangle", "sine"), ("sine", "triangle")]
)
def test_the_wrong_sweep_is_refused(true, stated):
    random = np.random.default_rng(0)
    (bench,), (tones, listed) = (
        imperfect_benches(random, FIVE[:1], sweep=true),
        known_tones(random, 12),
    )
    with pytest.raises(rydberg.RydbergError, match=r"check fmlo\.sweep"):
        rydberg.calibrate(
            bench.record(tones, random), replace(bench, sweep=stated).setup(tones=listed)
        )


@pytest.mark.slow
def test_the_commands_result_serves_other_rates_and_centres():
    random = np.random.default_rng(4)
    benches = imperfect_benches(random, FIVE, 0.006, response=lambda f: 0.3 / (1 + 1j * f / 70e3))

    def save(name, bench, emitters, **sections):
        bench.record(emitters, random).tofile(f"{name}.f32")
        Path(f"{name}.yaml").write_text(json.dumps(bench.setup(**sections)))

    tones, listed = known_tones(random, 20, 0.03)
    save("known", benches[0], tones, tones=listed)
    raw = "--datatype", "float32", "--sample-rate", "1M"
    words = "calibrate", "known.f32", "--setup", "known.yaml", *raw, "-o", "bench.yaml"
    said = execute("gr_rydberg", *words).stdout
    for word in ("second harmonic 0.", "from an echo after 1", "aliases", "mains hum"):
        assert word in said
    assert matplotlib.image.imread("calibrate.png").std() > 0.05

    emitters = random_emitters(random, 6)
    for bench, name in zip(benches[1:4], "abc", strict=True):
        save(name, bench, emitters)
    words = "sense", "a.f32", "b.f32", "c.f32", *raw, "--setup", "a.yaml", "b.yaml", "c.yaml"
    found = score(command_json(*words, "--calibration", "bench.yaml"), emitters)
    assert found.placed == 6
    assert np.abs(found.levels).max() < 0.6
    assert "is of a sine sweep" in refusal(
        *words, "--calibration", "bench.yaml", "--set", "fmlo.sweep=ramp"
    )
