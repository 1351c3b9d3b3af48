# SPDX-License-Identifier: GPL-3.0-or-later
"""Sensing with nothing known of the emitters, on closed-form records."""

import numpy as np
import pytest
from gnuradio import rydberg

from support.harness import simulate
from support.reference import db, pole
from support.scenes import CENTER, THREE, Bench, band_noise, benches, random_tones

QUICK = {"seconds": 0.1, "sample_rate": 1.5e6}


def sense(receivers, offsets, amplitudes, random, known_phase=False, changes=None):
    records = [bench.tones(offsets, amplitudes, random) for bench in receivers]
    setups = [rydberg.load_setup(bench.setup(known_phase), changes) for bench in receivers]
    return rydberg.sense(records, setups)


def scene(seed, count=12, settings=THREE, known_phase=False, changes=None, **shared):
    random = np.random.default_rng(seed)
    offsets, amplitudes = random_tones(random, count)
    receivers = benches(random, settings, **QUICK | shared)
    return sense(receivers, offsets, amplitudes, random, known_phase, changes), offsets, amplitudes


def assert_found(result, offsets, amplitudes, within=2):
    assert [tone.ambiguous for tone in result.tones] == [False] * len(offsets)
    assert [tone.frequency - CENTER for tone in result.tones] == pytest.approx(offsets, abs=within)
    assert np.abs(db(np.divide([tone.amplitude for tone in result.tones], amplitudes))).max() < 1


def assert_never_wrong(result, offsets, within=20):
    for tone in result.tones:
        assert tone.ambiguous or np.abs(offsets + CENTER - tone.frequency).min() < within


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_twelve_tones_over_580_mhz(seed):
    result, offsets, amplitudes = scene(seed, seconds=0.4, sample_rate=2.5e6)
    assert_found(result, offsets, amplitudes)
    assert result.next_setting is None


@pytest.mark.parametrize(
    "settings",
    [
        {"count": 1},
        {"count": 60, "seconds": 0.3},
        {"clock_error": 40e-6},
        {"flicker_corner": 100e3},
        {"noise": 0},
        {"comb_lines": 0},
        {"comb_lines": 0.2},
        {"settings": ((100e3, 0), (125e3, 0), (200e3, 1e6))},
        {"settings": ((252e3, 0), (250e3, 0), (252e3, 30e3), (251e3, -5e6), (253e3, 0))},
        {"settings": THREE[:2], "known_phase": True},
    ],
    ids=str,
)
def test_other_scenes(settings):
    assert_found(*scene(4, **settings))


def test_it_fits_the_deviation_the_rate_and_the_phase():
    random = np.random.default_rng(0)
    receivers = benches(random, clock_error=-17e-6, **QUICK)
    result = sense(receivers, *random_tones(random, 8), random)
    for fit, bench in zip(result.records, receivers, strict=True):
        error = fit.deviation - 320e6 * (1 + bench.deviation_error)
        assert abs(error) < 4 * fit.deviation_uncertainty < 5e3
        assert fit.rate == pytest.approx(bench.rate / (1 - 17e-6), abs=0.01)
        assert fit.phase == pytest.approx(bench.phase, abs=0.01)


def test_a_shifted_centre_shows_that_the_rate_is_off_and_not_the_clock():
    random = np.random.default_rng(0)
    offsets, amplitudes = random_tones(random, 6)
    receivers = benches(random, ((126e3 + 3, 0), (125e3 - 5, 0), (127.3e3 + 2, 37e3)), **QUICK)
    records = [bench.tones(offsets, amplitudes, random) for bench in receivers]
    setups = [rydberg.load_setup(b.setup(), {"fmlo.rate": round(b.rate, -2)}) for b in receivers]
    result = rydberg.sense(records, setups)
    assert result.clock == "recorder"
    assert_found(result, offsets, amplitudes, within=20)


@pytest.mark.slow
def test_errors_are_near_the_bound_and_as_stated():
    scaled, stated = [], []
    for seed in range(8):
        random = np.random.default_rng(seed)
        offsets, amplitudes = random_tones(random, 20, span=19e6)
        receivers = benches(random, deviation=20e6, noise=1e-3, **QUICK)
        for tone in sense(receivers, offsets, amplitudes, random).tones:
            i = np.argmin(np.abs(offsets + CENTER - tone.frequency))
            error = tone.frequency - CENTER - offsets[i]
            information = sum(b.frequency_information(offsets[i], amplitudes[i]) for b in receivers)
            scaled.append(error * np.sqrt(information))
            wrong = tone.amplitude - amplitudes[i]
            stated.append([error / tone.frequency_uncertainty, wrong / tone.amplitude_uncertainty])
    assert len(scaled) == 160
    assert np.sqrt(np.mean(np.square(scaled))) < 1.5
    assert np.mean(np.abs(stated) < 1.96, axis=0) == pytest.approx([0.945, 0.945], abs=0.045)


def test_one_centre_leaves_the_sign_open():
    result, offsets, _ = scene(0, count=5, settings=THREE[:2])
    assert all(tone.ambiguous for tone in result.tones)
    pairs = sorted(
        sorted(np.subtract(tone.candidates, CENTER), reverse=True) for tone in result.tones
    )
    assert np.array(pairs) == pytest.approx(np.outer(np.sort(np.abs(offsets)), [1, -1]), abs=2)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_one_record_lists_the_truth_and_the_next_setting_settles_it(seed):
    random = np.random.default_rng(seed)
    (offsets, amplitudes), first = random_tones(random, 3), Bench(**QUICK)
    record = first.tones(offsets, amplitudes, random)
    result = rydberg.sense([record], [first.setup()])
    assert [tone.ambiguous for tone in result.tones] == [True] * 3
    candidates = np.concatenate([tone.candidates for tone in result.tones]) - CENTER
    assert np.abs(candidates[:, None] - offsets).min(axis=0).max() < 2
    setting = result.next_setting
    second = Bench(setting["rate"], setting["center"] - CENTER, phase=-2, **QUICK)
    records = [record, second.tones(offsets, amplitudes, random)]
    assert_found(rydberg.sense(records, [first.setup(), second.setup()]), offsets, amplitudes)


def test_one_record_of_known_phase_and_deviation_can_decide():
    random, offsets = np.random.default_rng(0), [-211.03e6, 95.017e6, 280.04e6]
    changes = {"sense.max_deviation_error": 0}
    assert_found(
        sense([Bench(deviation_error=0)], offsets, 0.01, random, True, changes), offsets, 0.01
    )


@pytest.mark.parametrize("offset", [2.46e6, 3.21e6, -12.54e6, 13.29e6])
def test_signatures_part_offsets_with_the_same_residues(offset):
    random = np.random.default_rng(0)
    receivers = benches(random, THREE[:2], deviation=20e6, **QUICK)
    assert_found(sense(receivers, [offset], 0.005, random, known_phase=True), [offset], 0.005)


@pytest.mark.parametrize(
    "offsets",
    [
        [100.02e6, 100.02e6 + 700 * 126e3 + 3],
        [-50.013e6, 50.013e6 + 400 * 126e3],
        [101 * 126e3, 17.03e6],
        [-800.5 * 126e3, 17.03e6],
    ],
    ids=["one IF", "mirrored IFs", "on a comb line", "on its own mirror"],
)
def test_what_one_record_cannot_resolve_the_others_do(offsets):
    random = np.random.default_rng(0)
    offsets, amplitudes = [*offsets, 250.033e6, 281.071e6], [0.006, 0.005, 0.004, 0.008]
    result = sense(benches(random, **QUICK), offsets, np.array(amplitudes), random)
    assert_found(result, offsets, amplitudes)


def test_a_beat_and_a_spur_are_set_aside():
    random, offsets = np.random.default_rng(0), [200.013e6, 200.013e6 + 222e3]
    receivers = benches(random, **QUICK)
    spur = 1e-4 * np.cos(2 * np.pi * 301e3 / 1.5e6 * np.arange(150_000))
    records = [bench.tones(offsets, 0.01, random) + spur for bench in receivers]
    result = rydberg.sense(records, [bench.setup() for bench in receivers])
    assert_found(result, offsets, 0.01)
    aside = [(round(line["frequency"]), line["kind"]) for line in result.records[0].set_aside]
    assert aside == [(222e3, "intermodulation"), (301e3, "spur")]


def test_higher_orders_are_set_aside():
    setup = rydberg.load_setup("higher-orders", {"fmlo.phase": 0})
    result = rydberg.sense([simulate(setup, 100_000)], [setup])
    assert_found(result, [9.5e6], 0.2)
    assert {line["kind"] for line in result.records[0].set_aside} == {"intermodulation"}


@pytest.mark.slow
def test_a_modulated_emitter_is_one_emitter_with_a_width():
    random = np.random.default_rng(0)
    receivers = benches(random, seconds=0.2, sample_rate=1.5e6)
    records = [
        bench.modulated(-150.02e6, band_noise(random, 800, 0.5), random) for bench in receivers
    ]
    result = rydberg.sense(records, [bench.setup() for bench in receivers])
    assert_found(result, [-150.02e6], 0.01, within=150)
    assert result.tones[0].width == pytest.approx(2000, rel=0.2)


def test_the_conventional_receiver_needs_two_centres():
    random = np.random.default_rng(0)
    receivers = benches(random, ((126e3, 0), (126e3, 9e3)), deviation=0, comb_lines=0, **QUICK)
    assert_found(sense(receivers, [-70e3, 210e3], 0.001, random), [-70e3, 210e3], 0.001)


@pytest.mark.slow
def test_false_alarms_keep_to_the_stated_probability_at_any_level_and_colour():
    random, counts = np.random.default_rng(0), {0.3: 0, 1e-4: 0}
    for trial in range(60):
        bench = Bench(deviation=2e6, sample_rate=1e6, seconds=0.05, noise=10.0 ** -(trial % 5))
        bench.flicker_corner = 200e3 * (trial % 2)
        record = bench.tones([], 0, random)
        for probability in counts:
            setup = bench.setup(sense={"false_alarm_probability": probability})
            result = rydberg.sense([record], [setup])
            counts[probability] += len(result.tones) + len(result.records[0].set_aside)
    assert counts[0.3] <= 0.3 * 60
    assert counts[1e-4] == 0


@pytest.mark.parametrize("noise", [3e-3, 1e-2])
def test_weak_tones_are_missed_or_ambiguous_but_never_wrong(noise):
    result, offsets, _ = scene(1, noise=noise)
    assert result.tones
    assert_never_wrong(result, offsets)


def test_a_deviation_beyond_its_tolerance_is_found_and_named():
    with pytest.warns(rydberg.RydbergWarning, match="not the setup's 305 MHz"):
        assert_found(*scene(0, changes={"fmlo.deviation": 305e6}))


def test_a_response_unlike_the_setups_is_learnt():
    result, offsets, amplitudes = scene(0, count=6, response=lambda f: pole(f) * pole(f, 300e3))
    assert_found(result, offsets, amplitudes)
    assert result.learnt_response


def test_a_wrong_phase_is_ignored():
    with pytest.warns(rydberg.RydbergWarning, match="at odds with fmlo.phase"):
        assert_found(*scene(0, count=5, phase=1.3, changes={"fmlo.phase": 0}))


@pytest.mark.slow
def test_a_crowded_record_decides_nothing():
    with pytest.warns(rydberg.RydbergWarning, match="too short or too crowded"):
        result, _, _ = scene(0, count=80, settings=THREE[:1], known_phase=True, seconds=0.005)
    assert all(tone.ambiguous for tone in result.tones)


@pytest.mark.parametrize(
    ("spoil", "changes", "message"),
    [
        (lambda x: x[:1000], {}, "too short to resolve"),
        (lambda x: np.minimum(x, 1.015), {}, "is clipped in"),
        (lambda x: np.rint(np.clip(x - 1, -0.01, 1) * 3e4).astype("i2"), {}, "is clipped in"),
        (lambda x: x * 0, {}, "all its samples are the same"),
        (lambda x: np.where(x > 1.02, np.nan, x), {}, "NaN or infinite"),
        (lambda x: x + 0j, {}, "real numbers"),
        (lambda x: x, {"fmlo.rate": 125e3}, "repeat every 126 kHz"),
        (lambda x: x, {"fmlo.rate": 252e3}, "repeat every 126 kHz"),
        (lambda x: x, {"detector.sample_rate": 3e6}, "repeat every 252 kHz"),
        (lambda x: x, {"detector.sample_rate": 100e3}, "does not hold every lowest IF"),
    ],
)
def test_a_record_that_cannot_be_used_is_refused(spoil, changes, message):
    random, bench = np.random.default_rng(0), Bench(**QUICK)
    record = spoil(bench.tones(*random_tones(random, 5), random))
    with pytest.raises(rydberg.RydbergError, match=f"record 1: .*{message}"):
        rydberg.sense([record], [rydberg.load_setup(bench.setup(), changes)])


def test_a_coarse_adc_is_not_taken_for_clipping():
    random = np.random.default_rng(0)
    receivers, (offsets, amplitudes) = benches(random, **QUICK), random_tones(random, 3)
    records = [
        np.rint(bench.tones(offsets, amplitudes, random) * 2048) / 2048 for bench in receivers
    ]
    assert_found(
        rydberg.sense(records, [bench.setup() for bench in receivers]), offsets, amplitudes
    )


@pytest.mark.parametrize("sample_rate", [192e3, 250e3, 320e3])
def test_one_or_two_replicas_never_give_a_wrong_tone(sample_rate):
    result, offsets, _ = scene(0, count=3, sample_rate=sample_rate, seconds=0.4)
    assert len(result.tones) >= 3
    assert_never_wrong(result, offsets)


@pytest.mark.slow
def test_records_that_do_not_agree_decide_nothing():
    random = np.random.default_rng(0)
    receivers, (offsets, amplitudes) = benches(random, **QUICK), random_tones(random, 3)
    records = [b.tones(offsets + 7333 * i, amplitudes, random) for i, b in enumerate(receivers)]
    with pytest.warns(rydberg.RydbergWarning, match="agree on few"):
        result = rydberg.sense(records, [bench.setup() for bench in receivers])
    assert all(tone.ambiguous for tone in result.tones)


def test_hum_is_no_emitter():
    random, offsets = np.random.default_rng(0), [-212.3456e6, 55.5123e6]
    receivers = benches(random, seconds=0.4, sample_rate=1e6)
    time = np.arange(400_000) / 1e6
    hum = 0.02 * np.sin(2 * np.pi * 50 * time) + 0.005 * np.sin(2 * np.pi * 150 * time)
    records = [bench.tones(offsets, 0.01, random) + hum for bench in receivers]
    assert_found(rydberg.sense(records, [bench.setup() for bench in receivers]), offsets, 0.01)


@pytest.mark.parametrize("drift", [100, 400, 5000])
def test_a_drifting_tone_keeps_its_amplitude(drift):
    random = np.random.default_rng(0)
    receivers = benches(random, seconds=0.2, sample_rate=1e6)
    envelope = 0.01 * np.exp(1j * np.pi * drift * np.linspace(-0.1, 0.1, 2000) ** 2)
    records = [bench.modulated(-212.3456e6, envelope, random) for bench in receivers]
    result = rydberg.sense(records, [bench.setup() for bench in receivers])
    assert_found(result, [-212.3456e6], 0.01, within=20)


@pytest.mark.parametrize("unit", [1e-3, 100, 3e4])
def test_evenly_spaced_tones_are_no_products_in_any_unit(unit):
    random, offsets = np.random.default_rng(0), [100.01e6, 100.21e6, 100.41e6]
    receivers, amplitudes = benches(random, **QUICK), np.array([0.01, 0.008, 0.002])
    records = [unit * bench.tones(offsets, amplitudes, random) for bench in receivers]
    result = rydberg.sense(records, [bench.setup() for bench in receivers])
    assert_found(result, offsets, unit * amplitudes)


def test_the_emitters_own_spacing_is_not_taken_for_the_rate():
    offsets = np.arange(-40, 41) * 125e3 + 300
    bench = Bench(rate=252e3, deviation=10e6, seconds=0.1, comb_lines=0)
    record = bench.tones(offsets, 1e-3, np.random.default_rng(0))
    result = rydberg.sense([record], [bench.setup(True, sense={"grid": offsets})])
    assert result.records[0].rate == pytest.approx(252e3, abs=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_a_wrong_deviation_is_not_made_up_for_by_wrong_comb_lines(seed):
    random = np.random.default_rng(seed)
    bench, offsets = (
        Bench(deviation=10e6, deviation_error=0.03, **QUICK),
        random.uniform(-9e6, 9e6, 3),
    )
    with pytest.warns(rydberg.RydbergWarning, match="its deviation is 10.3 MHz"):
        assert_never_wrong(sense([bench], offsets, 0.01, random, known_phase=True), offsets)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.filterwarnings("ignore:the records agree on few")
def test_a_tone_that_hops_on_a_raster_is_never_placed_wrongly_or_lost(seed):
    random, steady = np.random.default_rng(seed), [-170.123e6, -57.3311e6, 211.777e6]
    hops = 100e6 + 25e3 * random.choice(np.arange(-40, 41), 3, replace=False)
    settings = (126e3, 0), (121.7e3, 18.4e3), (131.9e3, -41.3e3)
    receivers = benches(random, settings, seconds=0.03, sample_rate=1e6, comb_lines=0)
    records = [b.tones([*steady, f], 0.01, random) for b, f in zip(receivers, hops, strict=True)]
    result = rydberg.sense(records, [bench.setup() for bench in receivers])
    assert_never_wrong(result, np.append(steady, hops))
    candidates = np.concatenate([tone.candidates for tone in result.tones]) - CENTER
    assert np.abs(candidates[:, None] - hops).min(axis=0).max() < 1e3


@pytest.mark.parametrize(
    ("offsets", "amplitudes"),
    [([1e6, 2e6, 3e6], [0.01] * 3), ([100.0123e6, 101.0123e6], [0.01, 0.0008])],
    ids=["the comb's", "a stronger tone's"],
)
def test_a_tone_in_the_place_of_an_alias_is_still_a_tone(offsets, amplitudes):
    random, settings = np.random.default_rng(0), ((126e3, 0), (121.7e3, 18.4e3), (131.9e3, -41.3e3))
    receivers = benches(random, settings, seconds=0.2, sample_rate=1e6, noise=1e-4)
    result = sense(receivers, offsets, np.array(amplitudes), random)
    assert_found(result, offsets, amplitudes)
    assert [tone.records for tone in result.tones] == [(0, 1, 2)] * len(offsets)


def test_narrow_atoms_do_not_turn_an_emitter_into_hum():
    random, offsets = np.random.default_rng(0), [-57.3311e6, 800 * 126e3 + 1e3]
    receivers = benches(random, response=lambda f: pole(f, 5e3), noise=1e-5, **QUICK)
    result = sense(receivers, offsets, 0.01, random, changes={"atoms.bandwidth": 5e3})
    assert_found(result, offsets, 0.01)
    assert [tone.records for tone in result.tones] == [(0, 1, 2)] * 2


def test_a_record_of_1000_samples():
    random, offsets = np.random.default_rng(0), np.array([-3.2171e6, 7.7042e6])
    receivers = benches(random, deviation=10e6, seconds=1e-3, sample_rate=1e6, noise=1e-4)
    result = sense(receivers, offsets, 0.01, random)
    candidates = np.concatenate([tone.candidates for tone in result.tones]) - CENTER
    assert (len(result.tones), np.abs(candidates[:, None] - offsets).min(0).max() < 100) == (2, 1)


def test_tones_two_bins_apart_are_resolved_under_an_fmlo():
    random, offsets = np.random.default_rng(0), [55.5123e6, 55.5123e6 + 20, 211.777e6]
    amplitudes = np.array([0.01, 0.003, 0.005])
    assert_found(sense(benches(random, **QUICK), offsets, amplitudes, random), offsets, amplitudes)
