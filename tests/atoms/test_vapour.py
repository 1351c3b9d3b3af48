# SPDX-License-Identifier: GPL-3.0-or-later
"""Vapour and the atoms command, against brute force and against simulated records."""

import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio import rydberg
from scipy import constants, optimize, signal, special

from support.harness import command_json, execute, refusal, simulate
from support.lindblad import GE, Ladder, maxwell
from support.reference import db, line

SINGLE = {"deviation": 0, "rate": 100e3, "field": 20}
LO_SHIFT = -728e6 * 0.2**2 / 4


def vapour(fmlo=None, detector=None, **ladder):
    return rydberg.Vapour({"fmlo": fmlo or SINGLE, "ladder": ladder, "detector": detector})


def classes_of(count):
    return maxwell(8001) if count > 1 else (np.zeros(1), np.ones(1))


@pytest.mark.parametrize("classes", [1, 128])
def test_the_line_follows_beers_law_from_the_weak_probes_optical_depth(classes):
    velocities, weights = classes_of(classes)

    def per_rabi(atoms, shift):
        return weights @ atoms.steady(shift, velocities)[:, GE].imag / atoms.probe_rabi

    weak, detunings = per_rabi(Ladder(1e3, 0), 0), [-20e6, -7e6, 0, 3e6]
    wanted = [
        np.exp(-2.5 * per_rabi(Ladder(probe_detuning=4e6, coupling_detuning=d), LO_SHIFT) / weak)
        for d in detunings
    ]
    made = vapour(velocity_classes=classes, optical_depth=2.5, probe_detuning="4 MHz")
    assert made.lo_shift == pytest.approx(LO_SHIFT)
    assert made.line(detunings) == pytest.approx(wanted, rel=1e-4)


@pytest.mark.parametrize(("classes", "bias", "bandwidth"), [(1, 5.2e6, 1.5e6), (128, 10e6, 414e3)])
def test_the_response_and_the_bandwidth(classes, bias, bandwidth):
    velocities, weights = classes_of(classes)

    def wanted(frequency):
        return weights @ Ladder().response(bias, frequency, velocities)

    made = vapour(velocity_classes=classes, coupling_detuning=LO_SHIFT - bias)
    for f in (1e5, -7e5, 4e6):
        assert made.response(f) / made.response(0) == pytest.approx(wanted(f) / wanted(1), rel=1e-3)
    assert db(wanted(made.bandwidth) / wanted(1)) == pytest.approx(-3.01, abs=0.01)
    assert made.bandwidth == pytest.approx(bandwidth, rel=0.05)


def test_the_best_detuning_is_where_the_line_is_steepest():
    made, detunings = vapour(), np.linspace(-50e6, 40e6, 1801)
    slopes = np.abs(np.gradient(made.line(detunings), detunings))
    assert made.coupling_detuning == made.best_detuning
    assert np.interp(made.best_detuning, detunings, slopes) == pytest.approx(slopes.max(), rel=1e-3)
    # A signal e swings the shift by 2*e/field of the LO's.
    assert abs(made.response(0)) == pytest.approx(slopes.max() * 2 * -LO_SHIFT / 20, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("detuning", [0, -30e6, 15e6])
def test_no_other_lo_gives_more_signal_than_the_best(detuning):
    def gain(field):
        made = vapour({**SINGLE, "field": field}, velocity_classes=1, coupling_detuning=detuning)
        return abs(made.response(0))

    best = vapour(velocity_classes=1, coupling_detuning=detuning).best_field
    assert gain(best) >= max(map(gain, [0.99 * best, 1.01 * best, *np.geomspace(2, 200, 25)]))


def test_a_simulated_tone_compresses_by_1_db_at_the_compression_point():
    setup = {"fmlo": SINGLE, "ladder": {"shot_noise": False, "velocity_classes": 64}}
    made = rydberg.Vapour(setup)

    def gain(field):
        record = simulate({**setup, "tones": [{"offset": 5e3, "field": field}]}, 12_000)[2000:]
        return 2 * abs(line(record, 5e3, 1e6)) / field

    assert db(gain(0.01) / made.response(5e3)) == pytest.approx(0, abs=0.02)
    assert db(gain(made.compression) / gain(0.01)) == pytest.approx(-1, abs=0.05)


def test_the_sensitivity_is_set_by_the_photon_count():
    made = vapour(probe_power="20 uW", quantum_efficiency=0.5)
    counts = 0.5 * 20e-6 / (constants.h * constants.c / 780.241e-9)
    # Schottky's one-sided density, over the power of a swing of 1 V/m
    density = 2 * made.line(made.coupling_detuning) / counts
    wanted = np.sqrt(density / (abs(made.response(3e5)) ** 2 / 2)) * 1e9 / 100
    assert made.sensitivity(3e5) == pytest.approx(wanted, rel=2e-3)


def test_a_simulated_record_has_the_sensitivity_of_each_channel():
    setup = {
        "fmlo": {"deviation": 2e6, "rate": 100e3, "field": 20},
        "ladder": {"velocity_classes": 64},
        "detector": {"noise": 5e-5},
        "tones": [{"offset": 1.23e6, "field": 0.05}],
    }
    made, record = rydberg.Vapour(setup), simulate(setup, 200_000)[2000:]
    frequencies, density = signal.welch(record, 1e6, "blackmanharris", 1000)
    noise = np.median(density[(frequencies > 1e4) & (frequencies < 4e5)])
    ifs = np.abs(1.23e6 - 100e3 * np.array([12, 13, 11, 14, 10, 15, 9, 16, 8, 17]))
    snr = np.array([2 * abs(line(record, f, 1e6)) ** 2 / noise for f in ifs])
    for replicas, taken in ((1, 1), (3, 3), (0, 10)):
        measured = 0.05e7 / np.sqrt(snr[:taken].sum())
        assert made.fmlo_sensitivity(1.23e6, replicas) == pytest.approx(measured, rel=0.03)


@pytest.mark.slow
def test_the_fast_mixer_with_the_saved_table_gives_the_same_record():
    Path("slow.yaml").write_text(
        "fmlo: {deviation: 2 MHz, rate: 100 kHz, field: 0.2 V/cm}\n"
        "ladder: {shot_noise: no, velocity_classes: 64}\n"
        "tones: [{offset: 1.23 MHz, field: 20 mV/m}]\n"
    )
    assert command_json("atoms", "--setup", "slow.yaml", "-o", "fast.yaml")["path"] == "fast.yaml"
    assert rydberg.load_setup("fast.yaml").ladder is None
    slow, fast = (simulate(name, 20_000)[2000:] for name in ("slow.yaml", "fast.yaml"))
    for f in (30e3, 70e3, 170e3, 330e3):
        assert line(fast, f, 1e6) == pytest.approx(line(slow, f, 1e6), rel=0.01)


@pytest.mark.slow
def test_the_command():
    result = command_json("atoms", "--frequency", "30k", "--set", "fmlo.deviation=1MHz")
    assert (result["field"], result["lo_shift"], result["plot"]) == (
        20,
        pytest.approx(LO_SHIFT),
        None,
    )
    lines = np.array([channel["line"] for channel in result["channels"]])
    assert list(lines) == list(range(-15, 16))
    wanted = result["sensitivity"] / np.abs(special.jv(lines, 10))
    assert [channel["direct"] for channel in result["channels"]] == pytest.approx(wanted)
    assert all(result["sensitivity"] < c["combined"] < c["direct"] for c in result["channels"])
    ifs, gains = np.array([[point["frequency"], point["gain"]] for point in result["response"]]).T
    found = optimize.brentq(lambda f: np.interp(f, ifs, gains) - gains[0] / 2**0.5, 0, 1e6)
    assert result["bandwidth"] == pytest.approx(found, rel=0.01)

    said = execute("gr_rydberg", "atoms").stdout
    assert f"bandwidth      {result['bandwidth'] / 1e3:.0f} kHz" in said
    assert Path("atoms.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_at_the_top_of_the_line_the_command_still_shows_it():
    words = "atoms", "--set", f"ladder.coupling_detuning={LO_SHIFT}"
    result = command_json(*words)
    assert [result[name] for name in ("bandwidth", "compression", "sensitivity")] == [None] * 3
    assert result["transmission"] == pytest.approx(max(p["transmission"] for p in result["line"]))
    assert "the EIT line is flat" in execute("gr_rydberg", *words).stderr
    assert "the EIT line is flat" in refusal(*words, "-o", "fast.yaml")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--frequency", "60k"], "nearer to another"),
        (["--set", "ladder.transit_rate=0.7 MHz"], "transit_rate: cannot read"),
        (["--set", "ladder.polarizability=0"], "no field shifts"),
        (["--set", "fmlo.field=900 V/cm"], "far beyond the square law"),
        (["--set", "ladder.optical_depth=-1"], "optical_depth"),
        (["-o", "mine.yaml"], "exists"),
        (["--setup", "mine.yaml", "-o", "mine.yaml", "--force"], "is the setup itself"),
    ],
)
def test_refusals(words, message):
    Path("mine.yaml").write_text("fmlo: {deviation: 0, rate: 1}")
    assert message in refusal("atoms", *words)


@pytest.mark.parametrize("method", ["line", "response", "gain", "sensitivity", "fmlo_sensitivity"])
@pytest.mark.parametrize("value", [np.nan, "much"])
def test_an_argument_that_is_no_number(method, value):
    with pytest.raises(rydberg.RydbergError, match="must be"):
        getattr(vapour(), method)(value)


@pytest.mark.parametrize(
    "ladder",
    [
        {"coupling_rabi": 3.5e6, "transit_rate": 2e5},
        {"coupling_rabi": 2e6, "transit_rate": 4.3e5},
        {"coupling_detuning": 26.6e6},
    ],
)
def test_the_manuals_ways_to_the_papers_bandwidth(ladder):
    assert vapour(**ladder).bandwidth == pytest.approx(126e3, rel=0.01)


@pytest.mark.slow
def test_the_fast_setup_keeps_the_snr_behind_a_slow_detector():
    def ebn0(setup):
        Path("s.yaml").write_text(json.dumps(setup.to_dict()))
        channels = command_json("demo", "--setup", "s.yaml", "--frames", 1, "--no-plot")["channels"]
        return [channel["combining"][-1]["combined_ebn0_db"] for channel in channels]

    changes = {"detector.bandwidth": 50e3, "detector.noise": 2e-5, "link.field": 0.05}
    slow = rydberg.load_setup("ladder-link", {"ladder.velocity_classes": 1, **changes})
    assert ebn0(rydberg.Vapour(slow).fast_setup()) == pytest.approx(ebn0(slow), abs=0.1)


def test_all_replicas_are_those_that_the_recorder_holds():
    sparse, dense = (vapour({"deviation": 10e6, "rate": rate}) for rate in (10e3, 1e3))
    every = sparse.fmlo_sensitivity(1.0003e6, 0)
    assert dense.fmlo_sensitivity(1.0003e6, 0) == pytest.approx(every, rel=0.03)
    assert sparse.fmlo_sensitivity(1.0003e6, 1000) == every


def test_the_gain_of_a_field_that_sweeps_across_the_line():
    made = vapour({**SINGLE, "field": 200}, velocity_classes=1)
    cosine = np.cos(np.pi * (np.arange(8000) + 0.5) / 8000)
    beat = made.line(made.coupling_detuning - made.lo_shift * (1 + 2 * cosine))
    assert made.gain(200) == pytest.approx(abs(2 * np.mean(beat * cosine)) / 200, rel=1e-3)
