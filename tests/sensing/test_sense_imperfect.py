# SPDX-License-Identifier: GPL-3.0-or-later
"""Sensing on a bench with faults, of which the setups say nothing."""

import numpy as np
import pytest
from gnuradio import rydberg

from support.harness import command_json, execute
from support.imperfect import FIVE, Emitter, imperfect_benches, keyed, noise_like, random_emitters
from support.reference import pole
from support.scenes import CENTER, THREE
from support.scoring import score

STEADY = {"wander": 0, "linewidth": 0, "gain_noise": 0}
ONLY_DISTORTED = STEADY | {"echo": 0, "hum": 0, "highest_if": 0.49e6, "response": pole}


def sensed(emitters, random, settings=FIVE, distortion=0.005, changes=None, **shared):
    benches = imperfect_benches(random, settings, distortion, **shared)
    records = [bench.record(emitters, random) for bench in benches]
    return rydberg.sense(records, [rydberg.load_setup(b.setup(), changes) for b in benches])


def assert_placed(result, emitters):
    found = score(result, emitters)
    assert (found.placed, found.wrong) == (len(emitters), 0)
    assert found.extra <= 1
    assert np.ptp(found.levels) < 1.5
    assert np.mean(found.covered) >= 0.75


@pytest.mark.slow
def test_tones_that_move_are_placed_from_five_records():
    random = np.random.default_rng(0)
    emitters = random_emitters(random, 12, moves=200, drift=100)
    result = sensed(emitters, random, distortion=0.01)
    assert_placed(result, emitters)
    assert result.learnt_response
    for fit in result.records:
        assert fit.model == "timing"
        assert abs(fit.deviation - 1.004 * 320e6) < 4 * fit.deviation_uncertainty < 8e6
        assert {"alias", "hum"} <= {line["kind"] for line in fit.set_aside}


@pytest.mark.slow
@pytest.mark.parametrize("sweep", ["sine", "triangle", "ramp"])
def test_steady_tones_are_placed_from_three_records(sweep):
    random = np.random.default_rng(1)
    emitters = random_emitters(random, 8)
    result = sensed(emitters, random, FIVE[:3], sweep=sweep)
    assert_placed(result, emitters)
    assert result.clock == "fmlo"
    assert max(tone.frequency_uncertainty for tone in result.tones) < 10


@pytest.mark.slow
def test_modulated_emitters_are_one_entry_each_with_their_width():
    random = np.random.default_rng(2)
    emitters = random_emitters(random, 6, modulated=3, moves=200)
    result = sensed(emitters, random)
    assert_placed(result, emitters)
    for emitter in emitters[:3]:
        (tone,) = (t for t in result.tones if abs(t.frequency - CENTER - emitter.offset) < 1e4)
        assert tone.width == pytest.approx(0.9 * emitter.width, rel=0.25)


@pytest.mark.slow
def test_a_carrier_and_its_sidebands_are_one_entry():
    def envelope(random, count, rate):
        return (1 + keyed(5e3)(random, count, rate)) / np.sqrt(2)

    emitters = [Emitter(123.4567e6, 0.01, 5e3, envelope), Emitter(-40.0123e6, 0.006)]
    result = sensed(emitters, np.random.default_rng(0))
    assert_placed(result, emitters)
    assert len(result.tones) == 2


@pytest.mark.parametrize(
    "settings",
    [
        {"settings": THREE},  # 125 kHz divides the sample rate, so aliases fall on replicas
        {"settings": FIVE[:3], "wander": 1e-3},
        {"settings": FIVE[:3], "seconds": 1},  # hum is then as clear as any emitter
        {"settings": FIVE[:3], "deviation_error": 0.035},
        {"settings": FIVE[:3], "mains": 60},
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore:.*not the setup's 320 MHz")
def test_other_benches(settings):
    random = np.random.default_rng(3)
    emitters = random_emitters(random, 6)
    assert_placed(sensed(emitters, random, **settings), emitters)


@pytest.mark.slow
def test_a_small_deviation():
    random = np.random.default_rng(4)
    emitters = random_emitters(random, 6, span=14e6, moves=200)
    assert_placed(sensed(emitters, random, deviation=16e6), emitters)


def test_one_tone_alone():
    emitters = [Emitter(171.6402e6, 0.004)]
    result = sensed(emitters, np.random.default_rng(0), FIVE[:3])
    assert_placed(result, emitters)
    assert len(result.tones) == 1


@pytest.mark.slow
def test_aliases_are_no_emitters():
    random = np.random.default_rng(5)
    emitters = random_emitters(random, 12)
    result = sensed(emitters, random, FIVE[:3], 0, **ONLY_DISTORTED | {"highest_if": 3.2e6})
    found = score(result, emitters)
    assert (found.placed, found.extra) == (12, 0)
    assert [fit.model for fit in result.records] == ["comb"] * 3
    assert max(tone.frequency_uncertainty for tone in result.tones) < 0.1


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_distortion_alone_does_not_pass_for_a_perfect_bench(seed):
    random = np.random.default_rng(seed)
    emitters = random_emitters(random, 4)
    found = score(sensed(emitters, random, FIVE[: 1 + seed], **ONLY_DISTORTED), emitters)
    assert (found.placed + found.ambiguous, found.extra) == (4, 0)


def test_a_grid_is_used_where_the_combs_gains_do_not_fit():
    random = np.random.default_rng(6)
    emitters = random_emitters(random, 6)
    grid = [emitter.offset + step for emitter in emitters for step in (0, 1.0003e6)]
    assert_placed(sensed(emitters, random, FIVE[:1], changes={"sense.grid": grid}), emitters)


@pytest.mark.slow
def test_what_one_record_leaves_open_is_shown_as_open():
    random = np.random.default_rng(7)
    emitters = random_emitters(random, 5)
    result = sensed(emitters, random, FIVE[:1])
    assert (score(result, emitters).ambiguous, len(result.tones)) == (5, 5)
    for tone in result.to_dict()["tones"]:
        low, high = tone["frequency_interval"]
        assert low < min(tone["candidates"]) < max(tone["candidates"]) < high
        assert tone["frequency_uncertainty"] > 1e5 > 10 > tone["if_uncertainty"]
    ifs = sorted(abs((emitter.offset + 63e3) % 126e3 - 63e3) for emitter in emitters)
    rows = [line.split() for line in result.table().splitlines() if " places, " in line]
    assert [1e3 * float(row[0]) for row in rows] == pytest.approx(ifs, abs=10)
    assert "one record does not show its comb line" in result.table()


@pytest.mark.slow
def test_the_simulators_bench_under_the_planned_settings():
    plan = command_json("plan", "--sense", "--setup", "imperfect-bench", "-o", "scan.yaml")
    rates = np.array([record["rate"] for record in plan["records"]])
    assert (len(rates), np.diff(np.sort(rates)).min() > 3e3, np.ptp(rates) < 17e3) == (5, 1, 1)
    for n in range(1, 6):
        words = "--setup", f"scan-{n}.yaml", "--seconds", 0.2, "--seed", n, "-o", f"r{n}"
        execute("gr_rydberg", "simulate", *words)
    tones = command_json("sense", *(f"r{n}.sigmf-meta" for n in range(1, 6)))["tones"]
    sent = [CENTER + tone.offset for tone in rydberg.load_setup("imperfect-bench").tones]
    assert [t["frequency"] for t in tones if not t["ambiguous"]] == pytest.approx(sent, abs=300)


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes", [{"fmlo.sweep": "triangle"}, {"fmlo.deviation": 160e6}], ids=str
)
def test_a_wrong_setup_places_nothing_and_is_named(changes):
    random = np.random.default_rng(8)
    emitters = random_emitters(random, 8, 2, moves=200)
    with pytest.warns(rydberg.RydbergWarning, match="deviation and sweep"):
        result = sensed(emitters, random, changes=changes)
    assert [tone for tone in result.tones if not tone.ambiguous] == []


def test_an_lo_whose_fm_is_off_is_named():
    benches = imperfect_benches(np.random.default_rng(0), FIVE[:3], deviation=0)
    records = [b.record([Emitter(83e3)], np.random.default_rng(0)) for b in benches]
    setups = [rydberg.load_setup(b.setup(), {"fmlo.deviation": 320e6}) for b in benches]
    with pytest.warns(rydberg.RydbergWarning, match="FM was on"):
        assert rydberg.sense(records, setups).tones == ()


@pytest.mark.slow
def test_a_weak_wide_emitter_stays_whole_beside_strong_comb_lines():
    emitters = [Emitter(-203.7e6, 0.0035, 8e3, noise_like(8e3))]
    (tone,) = sensed(emitters, np.random.default_rng(0), FIVE[3:4], seconds=1).tones
    assert (tone.width, tone.amplitude) == pytest.approx((8e3, 0.0035), rel=0.2)
