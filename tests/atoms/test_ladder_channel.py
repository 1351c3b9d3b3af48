# SPDX-License-Identifier: GPL-3.0-or-later
"""A setup that selects the master equation: its keys, its records and its link."""

import json
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest
from gnuradio import rydberg
from gnuradio.rydberg.simulation.cautions import channel_with_warnings

from support.harness import command_json, execute, simulate
from support.lindblad import GE, Ladder
from support.reference import db, ebn0_db_of, error_db, line

FMLO = {"deviation": 10e6, "rate": 100e3, "field": 20}
QUIET = {"velocity_classes": 1, "shot_noise": False}


@pytest.mark.slow
def test_a_strong_tone_gives_the_record_that_brute_force_does():
    offset, level, detuning, rate = 9.54e6, 0.5, -2e6, 200e6
    # One period, after 2 µs to settle. Each step holds the shift at its middle.
    t = (np.arange(-400, 10_000) + 0.5) / rate
    field = np.exp(50j * np.sin(4e5 * np.pi * t)) + level * np.exp(2j * np.pi * offset * t)
    atoms, weak = Ladder(coupling_detuning=detuning), Ladder(1e3, 0)
    absorbed = atoms.run(-728e6 * np.abs(0.2 * field) ** 2 / 4, rate, True)[400:]
    wanted = np.exp(-absorbed / atoms.probe_rabi / (weak.steady(0)[GE].imag / 1e3))
    wanted = np.fft.rfft(wanted) / len(wanted)

    setup = {
        "fmlo": {**FMLO, "rate": 200e3},
        "ladder": {**QUIET, "coupling_detuning": detuning},
        "tones": [{"offset": offset, "field": 20 * level}],
    }
    for simulator in ("folded", "wideband"):
        made = np.fft.rfft(simulate(setup, 3000, simulator)[2000:2050]) / 50
        assert made[0] == pytest.approx(wanted[0], rel=1e-3)
        for order in (1, 2, 3):
            bins = [k for k in range(1, 20) if k % 10 in (3 * order % 10, -3 * order % 10)]
            error = np.abs(made[bins] - wanted[bins]).max()
            assert error < 0.05 * np.abs(wanted[bins]).max()


@pytest.mark.slow
def test_the_presets_second_and_third_orders_come_with_the_strong_field():
    def levels(field):
        changes = {"tones": [{"offset": 9.5e6, "field": field}], "ladder.shot_noise": False}
        record = simulate(rydberg.load_setup("ladder-orders", changes), 15_000)[2500:]
        ifs = np.arange(1, 4)[:, None] * 9.5e6 % 126e3 + 126e3 * np.arange(-3, 3)
        first, *higher = [np.linalg.norm([line(record, f, 2.5e6) for f in row]) for row in ifs]
        return db(np.array(higher) / first)

    assert levels(10).min() > -40
    assert levels(1).max() < -50


@pytest.mark.slow
def test_the_seven_carriers_decode_at_the_error_rate_of_their_shot_noise():
    words = "--setup", "ladder-link", "--seconds", 2, "-o", "link.sigmf-meta"
    command_json("simulate", *words)
    sent = {
        mark["rydberg:offset"]: mark["rydberg:sent_bits"]
        for mark in json.loads(Path("link.sigmf-meta").read_text())["annotations"]
    }
    errors = 0
    for channel in command_json("decode", "link.sigmf-meta")["channels"]:
        (frame,) = channel["frames"]
        errors += sum(a != b for a, b in zip(frame["bits"], sent[channel["offset"]], strict=True))
    assert len(sent) == 7
    assert ebn0_db_of(errors / 10_500) == pytest.approx(4, abs=0.5)


@pytest.mark.slow
def test_the_demo_takes_a_field_in_volts_per_metre():
    changes = {"ladder.velocity_classes": 1, "link.ebn0": "", "link.field": "30 mV/m"}
    words = [word for key, value in changes.items() for word in ("--set", f"{key}={value}")]
    channels = command_json("demo", "--setup", "ladder-link", "--frames", 1, *words)["channels"]
    vapour = rydberg.Vapour(rydberg.load_setup("ladder-link", {"ladder.velocity_classes": 1}))
    for channel in channels:
        wanted = db(300_000 / vapour.fmlo_sensitivity(channel["offset"], 0) / np.sqrt(1000))
        assert channel["combining"][-1]["combined_ebn0_db"] == pytest.approx(wanted, abs=0.05)


@pytest.mark.parametrize(
    ("key", "written", "value"),
    [
        ("fmlo.field", "0.2 V/cm", 20),
        ("fmlo.field", "50 mV/m", 0.05),
        ("fmlo.field", "3 µV/cm", 3e-4),
        ("ladder.probe_power", "50 uW", 5e-5),
        ("ladder.probe_wavelength", "852 nm", 852e-9),
        ("ladder.transit_rate", "1e5 /s", 1e5),
        ("ladder.temperature", "320 K", 320),
        ("ladder.quantum_efficiency", "70 %", 0.7),
        ("ladder.polarizability", "-216 MHz/(V/cm)^2", -216),
        ("ladder.shot_noise", "off", False),
    ],
)
def test_physical_units(key, written, value):
    section, name = key.split(".")
    setup = rydberg.load_setup("ladder-link", {key: written})
    assert getattr(getattr(setup, section), name) == pytest.approx(value)


def test_atoms_model_chooses_between_the_two():
    plain = {"fmlo": FMLO, "tones": [{"offset": 1.03e6, "amplitude": 1e-3}]}
    both = {**plain, "ladder": QUIET}
    series = simulate({**both, "atoms": {"model": "series"}}, 2000)
    assert np.array_equal(series, simulate(plain, 2000))
    assert simulate(both, 2000)[1000:].mean() < 0.99 < series[1000:].mean()
    chosen = simulate({**plain, "atoms": {"model": "ladder"}}, 2000)
    assert np.array_equal(chosen, simulate({**plain, "ladder": {"optical_depth": 1}}, 2000))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("ladder.velocity_classes=16", "from the exact Doppler average"),
        ("atoms.bandwidth=50k", "the ladder stands in for atoms.bandwidth"),
        ("ladder.coupling_detuning=-7.28MHz", "the EIT line is flat"),
        ("ladder.sample_rate=20M", "times slower than real time"),
        ("ladder.optical_depth=2", None),
    ],
)
def test_warnings(change, message):
    setup = rydberg.load_setup("ladder-link", dict([("link", None), change.split("=")]))
    with pytest.warns(rydberg.RydbergWarning, match=message) if message else nullcontext():
        channel_with_warnings(setup, 0, "auto")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("ladder.coupling_detuning=-7.28MHz", "the EIT line is flat"),
        ("ladder.shot_noise=no", "noise"),
        ("ladder.probe_rabi=18.5 V/m", "probe_rabi"),
    ],
)
def test_a_link_that_cannot_be_simulated_is_refused(change, message):
    words = "--setup", "ladder-link", "--seconds", 1, "--set", change, "-o", "a.sigmf-meta"
    assert message in execute("gr_rydberg", "simulate", *words, status=2).stderr


@pytest.mark.slow
@pytest.mark.parametrize(("deviation", "offset"), [(0, 310e3), (2e6, 1.03e6)])
def test_a_strong_tones_harmonics_do_not_alias(deviation, offset):
    def record(**ladder):
        tones = [{"offset": offset, "field": 8}]
        setup = {"fmlo": {**FMLO, "deviation": deviation}, "ladder": QUIET | ladder, "tones": tones}
        samples = simulate(setup, 3000)[2000:]
        return samples - samples.mean()

    assert error_db(record(), record(sample_rate=200e6)) < -45


@pytest.mark.slow
@pytest.mark.parametrize("ladder", [{"coupling_detuning": 26.6e6}, {"coupling_rabi": 1e6}])
def test_it_takes_as_many_velocity_classes_as_it_needs(ladder):
    setup = {"fmlo": {**FMLO, "deviation": 0}, "ladder": {"shot_noise": False, **ladder}}
    record = simulate({**setup, "tones": [{"offset": 31e3, "field": 0.02}]}, 6000)[2000:]
    assert 100 * line(record, 31e3, 1e6) == pytest.approx(
        rydberg.Vapour(setup).response(31e3), rel=0.03
    )


def test_a_ladder_section_with_no_keys_selects_the_papers_atoms():
    Path("bare.yaml").write_text("fmlo: {deviation: 0, rate: 1k}\nladder:\n")
    assert rydberg.load_setup("bare.yaml").ladder.probe_rabi == 18.5e6
    assert rydberg.load_setup("bare.yaml", {"ladder": None}).ladder is None
