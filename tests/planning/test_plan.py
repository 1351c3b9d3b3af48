# SPDX-License-Identifier: GPL-3.0-or-later
"""The plan command, against closed forms and against the receivers."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from gnuradio import rydberg
from scipy import special

from support.harness import command_json, execute, refusal
from support.reference import Scene, db, pole
from support.scenes import CENTER, Bench


@pytest.mark.slow
def test_fifty_carriers_under_the_papers_fmlo_have_the_predicted_snr():
    words = "--setup", "seven-carriers", "--set", "link.amplitude=1e-3", "-o", "fifty.yaml"
    plan = command_json("plan", "--carriers", 50, *words)
    assert (plan["deviation"], plan["rate"], plan["problems"]) == (10e6, 100e3, [])
    command_json("simulate", "--setup", "fifty.yaml", "-o", "a.sigmf-meta")
    channels = command_json("decode", "a.sigmf-meta")["channels"]
    assert len(channels) == 50
    for expected, channel in zip(plan["carriers"], channels, strict=True):
        (frame,) = channel["frames"]
        assert frame["combined_ebn0_db"] == pytest.approx(expected["combined_ebn0_db"], abs=0.7)


def test_a_band_gets_an_fmlo_and_carriers_of_the_stated_gain():
    plan = command_json("plan", "--band", "2.4GHz", "2.48GHz", "--carriers", 12)
    assert (plan["center"], plan["deviation"]) == (2.44e9, 40e6)
    offsets, rate = np.array([c["offset"] for c in plan["carriers"]]), plan["rate"]
    assert np.histogram(offsets, 4, (-40e6, 40e6))[0].min() >= 2
    folded = np.sort([0, rate / 2, *np.abs(np.remainder(offsets + rate / 2, rate) - rate / 2)])
    assert np.diff(folded).min() > 1350
    for carrier in plan["carriers"]:
        lines = np.arange(-500, 500)
        ifs = carrier["offset"] - lines * rate
        power = np.abs(special.jv(lines, 40e6 / rate) * pole(ifs))[np.abs(ifs) < 499e3] ** 2
        assert carrier["gain_db"] == pytest.approx(10 * np.log10(power.sum()), abs=0.02)


def test_a_band_alone_is_filled_with_one_carrier_on_each_if():
    carriers = command_json("plan", "--band", "4.49G", "4.51G")["carriers"]
    assert len(carriers) > 30
    assert not any(carrier["shares_with"] for carrier in carriers)


def test_the_loss_to_a_neighbour_is_near_the_mmse_bound():
    scene = Scene(carriers=(3.03e6, 6.47e6), ebn0_db=10, frames=1, deviation_error=0)
    scene.record()
    words = "--set", f"link.carriers={list(scene.carriers)}", "--set", "link.ebn0=10"
    words += "--set", "detector.flicker_corner=0", "--set", "link.carrier_error=0"
    words += "--set", "link.replicas=8"  # the others meet the recorder's filter
    scene.signatures = [signature[:8] for signature in scene.signatures]
    first, _ = command_json("plan", "--setup", "seven-carriers", *words)["carriers"]
    assert first["shares_with"] == [6.47e6]
    assert first["sharing_loss_db"] == pytest.approx(
        db(np.linalg.norm(scene.signatures[0])) - scene.bound(0), abs=0.15
    )


@pytest.mark.slow
def test_a_setup_is_checked_and_drawn():
    assert "No problem found" in execute("gr_rydberg", "plan", "--setup", "seven-carriers").stdout
    assert Path("plan.png").read_bytes().startswith(b"\x89PNG")
    Path("poor.yaml").write_text(
        "fmlo: {deviation: 10M, rate: 100k}\ndetector: {noise: 0.001}\n"
        "link: {carriers: [1.025M, 3.03M, 11.04M], ebn0: 6}\ntones: [{offset: 3.0302M}]\n"
    )
    said = " ".join(command_json("plan", "--setup", "poor.yaml")["problems"])
    assert "11.04 MHz has a weak signature" in said
    assert "3.03 MHz loses" in said


def residue(f, center, rate):
    return np.abs(np.remainder(f - center + rate / 2, rate) - rate / 2)


@pytest.mark.slow
def test_no_two_frequencies_look_alike_in_the_planned_records():
    plan = command_json("plan", "--sense", "--band", "4.47G", "4.53G")
    settings = [(record["center"], record["rate"]) for record in plan["records"]]
    center, rate = settings[0]
    lines = center + rate * np.arange(-240, 241)
    for f in np.random.default_rng(0).uniform(4.47e9, 4.53e9, 3000):
        twins = np.add.outer(lines, np.array([1, -1]) * residue(f, center, rate)).ravel()
        twins = twins[(np.abs(twins - 4.5e9) < 30e6) & (np.abs(twins - f) > plan["margin"])]
        apart = np.max([np.abs(residue(twins, *s) - residue(f, *s)) for s in settings], axis=0)
        assert apart.min() >= plan["margin"] / 2 > 20


@pytest.mark.slow
def test_the_monitors_plan_keeps_to_a_stated_deviation():
    words = "plan", "--monitor", "--set", "fmlo.deviation=16MHz"
    assert command_json(*words)["deviation"] == 16e6
    assert "takes a deviation of 40." in refusal(*words, "--band", "2.4G", "2.48G")


def test_the_monitors_steps_cover_the_band_and_leave_no_twins():
    plan = command_json("plan", "--monitor", "--band", "2.4G", "2.46G", "-o", "steps.yaml")
    fmlo = rydberg.load_setup("steps.yaml").fmlo
    assert (len(fmlo.steps), fmlo.dwell, plan["revisit"]) == (5, 0.05, 0.25)
    assert "dwell: 0.05" in Path("steps.yaml").read_text()
    settings = [(step.center, step.rate) for step in fmlo.steps]
    assert all(abs(center - 2.43e9) + 30e6 < fmlo.deviation for center, _ in settings)
    assert np.diff(np.log(sorted(rate for _, rate in settings))).min() > 0.01
    center, rate = settings[0]
    for f in np.random.default_rng(0).uniform(2.4e9, 2.46e9, 300):
        sides = np.array([1, -1]) * residue(f, center, rate)
        twins = np.add.outer(center + rate * np.arange(-238, 239), sides).ravel()
        twins = twins[np.abs(twins - f) > plan["margin"]]
        apart = np.max([np.abs(residue(twins, *s) - residue(f, *s)) for s in settings], axis=0)
        assert apart.min() > 20


@pytest.mark.slow
def test_sense_decides_every_tone_from_the_planned_records():
    plan = command_json("plan", "--sense", "--band", "4.2G", "4.8G", "-o", "scan.yaml")
    random = np.random.default_rng(1)
    offsets = np.sort([-299e6, 299e6, 0, *random.uniform(-3e8, 3e8, 9)])
    records, setups = [], []
    for number, record in zip(itertools.count(1), plan["records"]):
        bench = Bench(record["rate"], record["center"] - CENTER, record["deviation"])
        records.append(bench.tones(offsets, np.full(12, 0.005), random))
        setups.append(rydberg.load_setup(f"scan-{number}.yaml"))
    tones = rydberg.sense(records, setups).tones
    assert not any(tone.ambiguous for tone in tones)
    assert sorted(tone.frequency for tone in tones) == pytest.approx(CENTER + offsets, abs=5)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "give --carriers"),
        (["--carriers", 500, "--setup", "seven-carriers"], "at most 136 carriers fit"),
        (["--band", "5G", "4G"], "5 GHz up to 4 GHz is empty"),
        (["--band", "4G", "5G", "--setup", "seven-carriers"], "reaches beyond"),
        (["--carriers", 100, "--band", "4.5G", "4.5001G", "--setup", "seven-carriers"], "alike"),
        (["--carriers", 1, "--setup", "seven-carriers", "--set", "link.bit_rate=40k"], "not fit"),
        (["--setup", "single-tone"], "no link section"),
        (["--sense", "--carriers", 3], "neither"),
        (["--monitor", "--records", 3], "goes with --sense"),
    ],
)
def test_refusals(words, message):
    assert message in refusal("plan", *words)
