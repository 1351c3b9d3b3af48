# SPDX-License-Identifier: GPL-3.0-or-later
"""Each fault of the bench in both simulators, against brute force, closed forms and each other."""

import ast
import dataclasses
import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, gr, rydberg
from gnuradio.rydberg.setups.schema import Bench
from gnuradio.rydberg.simulation.bench import tone_errors
from scipy import fft, signal, stats

from support.companion import draw, generate
from support.harness import command_json, execute, receive, simulate, through
from support.reference import db, error_db, line, lo_lines, pole, sweep_phase, written

BOTH = pytest.mark.parametrize("simulator", ["folded", "wideband"])
TERMS = ((2, 0.03, 0.9), (3, 0.02, -2.1))
CENTER = 4.5123e9


def scene(bench, offsets=(1.234e6, -0.377e6), sweep="sine", deviation=2e6, **detector):
    return {
        "fmlo": {
            "center": CENTER,
            "deviation": deviation,
            "rate": 100e3,
            "phase": 0.7,
            "sweep": sweep,
        },
        "detector": {"sample_rate": 1e6, **detector},
        "tones": [{"offset": offset, "amplitude": 0.01} for offset in offsets],
        "bench": bench,
    }


def brute_force(setup, terms=()):
    """Return one millisecond, in which everything repeats, from the field at 512 MS/s."""
    bench, fmlo = setup["bench"], setup["fmlo"]
    beta = fmlo["deviation"] * (1 + bench.get("deviation_error", 0)) / fmlo["rate"]
    shift = bench.get("carrier_shift", 0) * fmlo["deviation"]

    def field(t):
        phase = beta * sweep_phase(t * fmlo["rate"] + 0.7 / (2 * np.pi), fmlo["sweep"], terms)
        tones = sum(0.01 * np.exp(2j * np.pi * tone["offset"] * t) for tone in setup["tones"])
        return np.exp(1j * (phase + 2 * np.pi * shift * t)) + tones

    t, delay = np.arange(512_000) / 512e6, bench.get("echo_delay", 0)
    echo = bench.get("echo", 0) * np.exp(-2j * np.pi * CENTER * delay)
    f = np.arange(256_001) * 1e3
    gain = pole(f) * pole(f, setup["detector"].get("bandwidth", np.inf))
    if corner := bench.get("high_pass"):
        gain *= 1j * f / (corner + 1j * f)
    spectrum = fft.rfft(np.abs(field(t) + echo * field(t - delay)) ** 2) * gain
    return fft.irfft(spectrum * (f < 400e3 if bench.get("anti_alias", True) else 1))[::512]


def in_band(millisecond):
    """The simulators' filter falls from 0.4 of the sample rate on. DC would flatter any error."""
    return fft.rfft(millisecond)[1:400]


@BOTH
@pytest.mark.parametrize("sweep", ["sine", "triangle", "ramp"])
@pytest.mark.parametrize(
    "bench",
    [
        {},
        {"deviation_error": 0.03},
        {"distortion": written(TERMS)},
        {"carrier_shift": 0.001},
        {"echo": 0.1, "echo_delay": 170e-9},
        {"high_pass": 3e3},
    ],
    ids=lambda bench: "".join(list(bench)[:1]),
)
def test_a_steady_fault_against_brute_force(simulator, sweep, bench):
    setup = scene(bench, sweep=sweep)
    got = simulate(setup, 3000, simulator)[2000:]
    wanted = brute_force(setup, TERMS if "distortion" in bench else ())
    limit = -45 if "high_pass" in bench else -58 if sweep == "ramp" else -70
    assert error_db(in_band(got), in_band(wanted)) < limit
    assert got.mean() == pytest.approx(wanted.mean(), abs=1e-5)


def test_distortion_adds_to_the_stated_harmonics():
    setup = scene({"distortion": written([TERMS[0], (3, 0.015, -2.1)])})
    setup["fmlo"]["harmonics"] = written([(3, 0.005, -2.1)])
    got = simulate(setup, 2000)[1000:]
    assert error_db(in_band(got), in_band(brute_force(setup, TERMS))) < -70


@BOTH
def test_without_an_anti_alias_filter_the_high_replicas_come_back(simulator):
    setup = scene({"anti_alias": False, "high_pass": 3e3}, bandwidth=200e3)
    got, wanted = simulate(setup, 3000, simulator)[2000:], brute_force(setup)
    assert error_db(got, wanted) < -50
    del setup["bench"]["anti_alias"]
    assert error_db(in_band(simulate(setup, 3000)[2000:]), in_band(wanted)) > -25


def test_a_ladder_aliases_too():
    def level(anti_alias, sample_rate, frequency):
        setup = scene({"anti_alias": anti_alias}, [730e3], deviation=0, sample_rate=sample_rate)
        setup["ladder"] = {"velocity_classes": 8, "shot_noise": False, "temperature": 1e-6}
        return abs(line(simulate(setup, 6000)[2000:], frequency, sample_rate))

    wanted = level(True, 4e6, 730e3)
    assert level(False, 1e6, 270e3) == pytest.approx(wanted, rel=0.03)
    assert level(True, 1e6, 270e3) < 1e-3 * wanted


MOVING = {
    "tones": {},
    "wander": {"deviation_wander": 0.02, "deviation_wander_width": 30},
    "linewidth": {"linewidth": 20},
    "fading": {"rician_k": 1, "fading_width": 100},
    "gain": {"gain_noise": 0.05, "gain_noise_width": 200},
}
EVERYTHING = {key: value for bench in MOVING.values() for key, value in bench.items()} | {
    "deviation_error": 0.01,
    "distortion": written(TERMS),
    "carrier_shift": 0.001,
    "echo": 0.1,
    "echo_delay": 170e-9,
    "anti_alias": False,
    "high_pass": 1e3,
    "hum": {"frequency": 50, "amplitude": 1e-3},
}


def emitters_share(setup, count, simulator, seed=3):
    empty = simulate(rydberg.load_setup(setup, {"tones": []}), count, simulator, seed)
    return (simulate(setup, count, simulator, seed) - empty)[3000:]


@pytest.mark.parametrize("sweep", ["sine", "triangle", "ramp"])
@pytest.mark.parametrize("name", [*MOVING, "everything"])
def test_the_simulators_agree_on_a_random_fault(name, sweep):
    setup = scene(MOVING.get(name, EVERYTHING), sweep=sweep, bandwidth=200e3)
    if name in ("tones", "everything"):
        setup["tones"][0] |= {"tolerance": 200, "drift": 1000}
    folded, wideband = (emitters_share(setup, 30_000, s) for s in ("folded", "wideband"))
    assert error_db(wideband, folded) < (-55 if sweep == "ramp" else -60)
    assert error_db(emitters_share(setup, 30_000, "folded", seed=4), folded) > -30


@pytest.mark.slow
def test_the_simulators_agree_on_the_preset():
    setup = rydberg.load_setup(
        "imperfect-bench", {"detector.noise": 0, "bench.hum": [], "atoms.fm_to_am": [0.01, 0.005]}
    )
    folded, wideband = (emitters_share(setup, 12_000, s) for s in ("folded", "wideband"))
    assert error_db(wideband, folded) < -55


def envelope(samples, frequency, sample_rate, decimation):
    """The c(t) of a term 2*Re{c(t)*exp(j2*pi*frequency*t)}."""
    shifted = samples * np.exp(-2j * np.pi * frequency * np.arange(len(samples)) / sample_rate)
    return signal.resample_poly(shifted, 1, decimation, window=("kaiser", 12))


def slow_gain(bench, seconds, seed=0, offsets=(20e3,)):
    """What the bench multiplies each tone by under a single-tone LO, at 10 kS/s."""
    setup = scene(bench, offsets, deviation=0, sample_rate=100e3)
    samples = simulate(setup, round(seconds * 100e3), seed=seed) - 1
    return [envelope(samples, f, 100e3, 10)[100:-100] / (0.01 * pole(f)) for f in offsets]


def spectral_width(values, sample_rate):
    """The sigma of the power spectrum, from the mean square of the slope."""
    slope = np.diff(values) * sample_rate
    return np.sqrt(np.mean(np.abs(slope) ** 2) / np.var(values)) / (2 * np.pi)


@pytest.mark.slow
@pytest.mark.parametrize("sweep", ["sine", "ramp"])
def test_under_wander_every_replica_follows_one_deviation(sweep):
    """Each moment's gains must be the comb's at some beta, and those betas as Gaussian as asked."""
    setup = scene({"deviation_wander": 0.01, "deviation_wander_width": 60}, [1.23e6], sweep)
    samples, lines = simulate(setup, 1_500_000) - 1, np.arange(10, 15)
    ifs = 1.23e6 - lines * 100e3
    seen = np.transpose([envelope(samples, f, 1e6, 250)[20:-20] / pole(f) for f in ifs]) / 0.01
    errors = np.linspace(-0.05, 0.05, 501)
    # The wander moves the frequency, and not the phase's mean over a period.
    mean = sweep_phase((np.arange(1000) + 0.5) / 1000, sweep).mean()
    table = [lo_lines(lines, 20 * (1 + e), sweep) * np.exp(-20j * e * mean) for e in errors]
    table = np.conj(table * np.exp(0.7j * lines))
    misses = np.array([np.linalg.norm(seen - row, axis=1) for row in table])
    assert misses.min(axis=0).max() < 5e-3 * np.linalg.norm(table[250])
    wander = errors[misses.argmin(axis=0)]
    assert wander.std() == pytest.approx(0.01, rel=0.12)
    assert spectral_width(wander, 4000) == pytest.approx(60, rel=0.12)


def test_phase_noise_is_one_random_walk_for_all_tones():
    first, second = slow_gain({"linewidth": 2}, 10, offsets=(23e3, 34e3))
    # Their beat at 11 kHz stays out of both bands.
    assert np.abs(first - second).max() < 0.01
    phase = np.unwrap(np.angle(first))
    for lag in (50, 200):
        steps = phase[lag:] - phase[:-lag]
        assert steps.var() == pytest.approx(2 * np.pi * 2 * lag / 10e3, rel=0.15)


@pytest.mark.parametrize("k", [0, 10])
def test_fading_is_rician_and_each_tone_has_its_own(k):
    first, second = slow_gain({"rician_k": k, "fading_width": 100}, 10, offsets=(23e3, 34e3))
    rice = stats.rice(np.sqrt(2 * k), scale=np.sqrt(0.5 / (k + 1)))
    assert stats.kstest(np.abs(first[::100]), rice.cdf).pvalue > 0.01
    assert first.mean() == pytest.approx(np.sqrt(k / (k + 1)), abs=0.06)
    assert spectral_width(first, 10e3) == pytest.approx(100, rel=0.05)
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.06


def test_the_lines_of_a_wide_fm_tone_fade_together():
    tone = {"offset": 20e3, "fm_deviation": 10e3, "fm_rate": 7e3}
    setup = scene({"rician_k": 0, "fading_width": 20}, deviation=0, sample_rate=100e3)
    samples = simulate({**setup, "tones": [tone]}, 100_000) - 1
    carrier, sideband = (envelope(samples, f, 100e3, 100)[20:-20] for f in (20e3, 27e3))
    assert abs(np.corrcoef(carrier, sideband)[0, 1]) > 0.999


@pytest.mark.slow
def test_tones_move_from_run_to_run_as_simulate_reports():
    tones = [{"offset": 23e3, "tolerance": 200}, {"offset": 34e3, "drift": -70}]
    setup = scene(None, deviation=0, sample_rate=100e3) | {"tones": tones}
    Path("setup.yaml").write_text(json.dumps(setup))
    reported, t = [], np.arange(100, 9900) / 10e3
    for seed in (1, 2):
        words = "--setup", "setup.yaml", "--seconds", 1, "--seed", seed, "-o", seed
        reported.append([tone["offset"] for tone in command_json("simulate", *words)["tones"]])
        samples = np.fromfile(f"{seed}.sigmf-data", "<f4") - 1
        for tone, offset in zip(tones, reported[-1], strict=True):
            phase = np.unwrap(np.angle(envelope(samples, tone["offset"], 100e3, 10)[100:-100]))
            half_drift, error, _ = np.polyfit(t, phase / (2 * np.pi), 2)
            wanted = offset - tone["offset"], tone.get("drift", 0)
            assert (error, 2 * half_drift) == pytest.approx(wanted, abs=0.01)
    (free, locked), (again, _) = reported
    assert locked == 34e3
    assert 1 < abs(free - again) < 400


def test_the_tones_fill_their_tolerance():
    setup = scene(None) | {"tones": [{"offset": 0, "tolerance": 200}] * 200}
    errors = tone_errors(rydberg.load_setup(setup), 0)
    assert stats.kstest(errors, stats.uniform(-200, 400).cdf).pvalue > 0.01


def test_each_carrier_has_its_own_drift():
    link = {"carriers": [1.025e6, -1.54e6], "carrier_drift": [2, -1], "max_drift": 5}
    setup = scene(None, [-2.01e6], noise=1e-3, sample_rate=300e3) | {"link": link}
    for (frame,), drift in zip(receive(setup, simulate(setup, 600_000)), (2, -1), strict=True):
        assert frame.drift == pytest.approx(drift, abs=0.02)
        assert frame.frequency_offset == pytest.approx(drift * (frame.time + 0.88), abs=0.02)


def test_a_drift_reverses_after_ten_seconds():
    setup = scene(None, deviation=0, sample_rate=10e3) | {"tones": {"offset": 3e3, "drift": 20}}
    gain = envelope(simulate(setup, 450_000) - 1, 3e3, 10e3, 10)
    moved = np.diff(np.unwrap(np.angle(gain)))[500::1000] * 1e3 / (2 * np.pi)
    wanted = np.interp(np.arange(45) + 0.5, [0, 10, 30, 50], [0, 10, -10, 10])
    assert moved == pytest.approx(20 * wanted, abs=0.02)


def test_gain_noise_multiplies_the_dc_level_and_the_beats_alike():
    setup = scene({"gain_noise": 0.05, "gain_noise_width": 50}, deviation=0, offsets=[20e3])
    setup["detector"]["sample_rate"] = 100e3
    gain = simulate(setup, 1_000_000) / simulate({**setup, "bench": None}, 1_000_000) - 1
    assert gain.std() == pytest.approx(0.05, rel=0.07)
    assert stats.kstest(gain[::2000], stats.norm(0, 0.05).cdf).pvalue > 0.01
    f, density = signal.welch(gain, 100e3, nperseg=10_000, detrend=False)
    wanted = 2 * 0.05**2 * stats.norm(0, 50).pdf(f)
    assert np.abs(db(density[1:16] / wanted[1:16]) / 2).max() < 1.5
    assert db(density[f > 500].max() / density.max()) / 2 < -80


def test_hum_has_its_lines_and_nothing_else():
    hum = [{"frequency": 50, "amplitude": 0.003}, {"frequency": 150, "amplitude": 0.001}]
    samples = simulate(scene({"hum": hum, "high_pass": 1e3}, [], sample_rate=100e3), 100_000)
    spectrum = np.abs(fft.rfft(samples, norm="forward")) * np.sqrt(2)
    assert spectrum[[50, 150]] == pytest.approx([0.003, 0.001], rel=1e-4)
    assert np.delete(spectrum, [50, 150]).max() < 1e-7


def test_the_clock_error_runs_through_the_whole_bench():
    bench = {"hum": {"frequency": 30e3, "amplitude": 0.01}, "anti_alias": False}
    samples = simulate(scene(bench, [730e3], deviation=0, clock_error=0.005), 20_000)[2000:]
    assert abs(line(samples, 30e3, 1.005e6)) == pytest.approx(0.01 / np.sqrt(2), rel=1e-3)
    assert abs(line(samples, 730e3, 1.005e6)) == pytest.approx(0.01 * abs(pole(730e3)), rel=1e-3)


@BOTH
def test_the_output_does_not_depend_on_the_scheduler(simulator):
    setup = scene(EVERYTHING, sweep="triangle", noise=1e-3, bandwidth=200e3)

    def run(most):
        top, sink = gr.top_block(), blocks.vector_sink_f()
        channel = rydberg.simulated_channel(setup, 5, simulator)
        top.connect(channel, blocks.head(gr.sizeof_float, 20_000), sink)
        top.run(most)
        return sink.data()

    assert run(37 if simulator == "folded" else 997) == run(10_000_000)


@BOTH
def test_the_setters_keep_the_bench(simulator):
    bench = {"deviation_error": 0.02, "carrier_shift": 0.001, "echo": 0.1, "echo_delay": 170e-9}
    channel = rydberg.simulated_channel(scene(bench), 0, simulator)
    channel.set_deviation(1.5e6)
    channel.set_tone_offsets([0.911e6, -0.2e6])
    got = through(channel, dtype=np.float32, count=4000)[2000:]
    # The LO's echo keeps the phase that it had: 500 Hz of shift would rotate it by 0.5 mrad.
    wanted = simulate(scene(bench, [0.911e6, -0.2e6], deviation=1.5e6), 4000)[2000:]
    assert error_db(got - got.mean(), wanted - wanted.mean()) < -55


@pytest.mark.parametrize(
    ("bench", "message"),
    [
        ({"linewidth": 1e3}, "spreads an emitter over 1 MHz"),
        ({"high_pass": 400e3}, "high_pass of 400 kHz is over a fifth"),
        ({"echo": 2}, "bench: echo: must be at most 0.5"),
        ({"hum": 50}, "frequency, amplitude"),
        ({"line_width": 1}, "did you mean 'linewidth'"),
    ],
)
def test_a_bad_bench_is_refused(bench, message):
    with pytest.raises(rydberg.RydbergError, match=message):
        rydberg.simulated_channel(scene(bench))


def test_a_receiver_makes_the_same_of_a_record_with_and_without_the_bench_section():
    link = {"carriers": [1.025e6], "payload_bits": 100}
    faults = {"deviation_error": 0.01, "distortion": written(TERMS), "echo": 0.1, "high_pass": 3e3}
    setup = scene(faults, [], noise=1e-3, sample_rate=300e3) | {"link": link}
    samples = simulate(setup, 150_000)
    told, untold = (receive(s, samples)[0][0] for s in (setup, setup | {"bench": None}))
    assert np.array_equal(told.llrs, untold.llrs)
    told, untold = (
        through(rydberg.tuner(s, 1.025e6, 4e3), samples) for s in (setup, setup | {"bench": None})
    )
    assert np.array_equal(told, untold)


def test_the_companions_bench_tab_changes_the_setup():
    values = {
        "deviation_error": "'0.2 %'",
        "distortion": repr(written(TERMS)),
        "hum": "[{'frequency': 60, 'amplitude': 0.003}]",
        "anti_alias": "False",
    }
    values = {field.name: values.get(field.name, "1e-6") for field in dataclasses.fields(Bench)}
    tab = {"source": "single-tone", "changes": "{'fmlo.sweep': 'ramp'}", **values}
    graph = draw(
        {
            "setup": ("variable_rydberg_setup", tab),
            "plain": ("variable_rydberg_setup", {"source": "imperfect-bench"}),
            "channel": ("rydberg_simulated_channel", {"setup": "plain"}),
            "sink": ("blocks_null_sink", {"type": "float"}),
        },
        [("channel", 0, "sink", 0)],
    )
    bench = {name: ast.literal_eval(value) for name, value in values.items()}
    wanted = rydberg.load_setup("single-tone", {"fmlo.sweep": "ramp", "bench": bench})
    script = generate(graph)()
    assert (script.setup, script.plain) == (wanted, rydberg.load_setup("imperfect-bench"))
    assert graph.evaluate("setup") == wanted


def test_the_shape_of_a_fault_that_is_off_gets_a_warning():
    words = "--setup", "single-tone", "--seconds", 0.001, "--set", "bench.fading_width=5"
    assert "without bench.rician_k" in execute("gr_rydberg", "simulate", *words, "-o", "a").stderr
    more = "--set", "bench.rician_k=10", "-o", "b"
    assert "warning" not in execute("gr_rydberg", "simulate", *words, *more).stderr
