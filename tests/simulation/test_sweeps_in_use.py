# SPDX-License-Identifier: GPL-3.0-or-later
"""Each sweep in the link, the tuner, the planner, a generator's loop and the radio."""

import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio import rydberg

from support.companion import draw, generate
from support.harness import RADIO, command_json, receive, refusal, simulate, through
from support.reference import Scene, ebn0_db_of, error_db, lo_lines, pole, sweep_phase, written

TERMS = ((2, 0.05, 0.9), (3, 0.02, -2.1))
SWEEPS = pytest.mark.parametrize(
    ("sweep", "terms"), [("sine", TERMS), ("triangle", ()), ("ramp", TERMS)]
)


def changes(sweep, terms):
    return f"--set=fmlo.sweep={sweep}", f"--set=fmlo.harmonics={written(terms)}"


def signature(offset, beta, sweep, terms, highest):
    """Return the IFs and gains of the replicas, under a rate of 100 kHz."""
    lines = round(offset / 1e5) + np.arange(-6, 7)
    lines = lines[np.abs(offset - lines * 1e5) < highest]
    ifs = offset - lines * 1e5
    return ifs, np.conj(lo_lines(lines, beta, sweep, terms)) * pole(ifs)


def bit_error_rates(scene):
    found = receive(scene.setup(), scene.record())
    assert [len(frames) for frames in found] == [scene.frames] * len(scene.carriers)
    bits = np.array([[frame.bits for frame in frames] for frames in found])
    return np.mean(bits != scene.payloads, axis=(1, 2))


@SWEEPS
def test_the_link_is_near_theory(sweep, terms):
    carriers = -8.99e6, -2.98e6, 1.025e6, 6.535e6
    scene = Scene(carriers, sample_rate=500e3, ebn0_db=1, frames=3, sweep=sweep, harmonics=terms)
    assert ebn0_db_of(bit_error_rates(scene).mean()) == pytest.approx(1, abs=0.4)


@pytest.mark.parametrize(("sweep", "terms"), [("sine", TERMS), ("triangle", ())])
@pytest.mark.parametrize("second", [-6.47e6, 6.47e6], ids=["same side", "mirrored"])
def test_carriers_on_one_if_are_told_apart(sweep, terms, second):
    scene = Scene((3.03e6, second), ebn0_db=14, sweep=sweep, harmonics=terms)
    assert bit_error_rates(scene).max() < 2e-3


def test_under_a_ramp_carriers_on_one_if_are_refused_and_a_plan_staggers_them():
    scene = Scene((3.03e6, -6.47e6), sweep="ramp")
    with pytest.raises(rydberg.RydbergError, match="under a ramp"):
        rydberg.receiver(scene.setup())
    words = "--setup=seven-carriers", "--set=fmlo.sweep=ramp", "--set=link.bit_rate=8000"
    plan = command_json("plan", *words, "--carriers", 5)["carriers"]
    assert any(carrier["shares_with"] for carrier in plan)
    offsets = [carrier["offset"] for carrier in plan]
    scene = Scene(offsets, bit_rate=8000, ebn0_db=16, sweep="ramp", deviation_error=0)
    assert bit_error_rates(scene).max() < 2e-3


@SWEEPS
def test_a_plan_states_each_carriers_gain(sweep, terms):
    words = "--band", "4.49G", "4.51G", "--set=fmlo.rate=100k", "--carriers", 6
    for carrier in command_json("plan", *words, *changes(sweep, terms))["carriers"]:
        _, gains = signature(carrier["offset"], 100, sweep, terms, 499e3)
        assert carrier["gain_db"] == pytest.approx(20 * np.log10(np.linalg.norm(gains)), abs=0.02)


@SWEEPS
def test_the_tuner_gives_a_tone_its_amplitude(sweep, terms):
    ifs, gains = signature(8.03e6 + 700, 100, sweep, terms, 245e3)
    t = np.arange(250_000) / 500e3
    record = 0.02 * np.real(gains @ np.exp(2j * np.pi * np.outer(ifs, t)))
    record += 1e-4 * np.random.default_rng(0).standard_normal(len(t))
    fmlo = {"deviation": 10e6, "rate": 100e3, "sweep": sweep, "harmonics": written(terms)}
    tuner = rydberg.tuner({"fmlo": fmlo, "detector": {"sample_rate": 500e3}}, 8.03e6, 8e3)
    assert np.abs(through(tuner, record)[100:-100]).mean() == pytest.approx(0.01, rel=0.02)


@SWEEPS
def test_a_loop_has_no_seam(sweep, terms):
    rate = command_json("waveform", *changes(sweep, terms), "-o", "a.npy")["sample_rate"]
    samples = np.tile(np.load("a.npy"), 2)
    wanted = 0.8 * np.exp(100j * sweep_phase(np.arange(len(samples)) * 1e5 / rate, sweep, terms))
    assert error_db(samples, wanted) < -90


@SWEEPS
@pytest.mark.parametrize("send", ["carriers", "both"])
def test_the_loopback_has_the_sweeps_replicas(sweep, terms, send):
    fmlo = {"deviation": 1e6, "rate": 1e5, "sweep": sweep, "harmonics": written(terms)}
    link = {"carriers": [-0.48e6], "bit_rate": 2000, "preamble_bits": 100, "payload_bits": 300}
    Path("setup.yaml").write_text(json.dumps({"fmlo": fmlo, "link": link}))
    words = "--device", f"{RADIO},loss=10", "--setup=setup.yaml", "--send", send, "-o", "a"
    (channel,) = command_json("loopback", *words, "--seconds", 0.3)["channels"]
    assert (channel["bits"], channel["bit_errors"]) == (300, 0)
    ((frame,),) = receive("setup.yaml", np.fromfile("a.sigmf-data", "<f4"))
    ifs, gains = signature(-0.48e6, 10, sweep, terms, 300e3)
    wanted = np.abs(gains[np.argsort(np.abs(ifs))])
    got = np.abs(frame.gain[: len(wanted)])
    assert got / got.max() == pytest.approx(wanted / wanted.max(), abs=0.02)


@pytest.mark.parametrize("sweep", ["triangle", "ramp"])
def test_the_companion_passes_the_sweep_on(sweep):
    source = {"sweep": sweep, "harmonics": "[0.03j]"}
    blocks = {
        "lo": ("rydberg_fmlo_source", source),
        "head": ("blocks_head", {"num_items": "500"}),
        "sink": ("blocks_vector_sink_x", {}),
    }
    top = generate(draw(blocks, [("lo", 0, "head", 0), ("head", 0, "sink", 0)]))()
    top.run()
    wanted = np.exp(100j * sweep_phase(np.arange(500) / 240, sweep, [(2, 0.03, np.pi / 2)]))
    assert error_db(np.array(top.sink.data()), wanted) < -100


def test_a_bad_sweep_in_a_setup_names_the_choices():
    assert "sine, triangle, ramp" in refusal("waveform", "--set=fmlo.sweep=saw", "-o", "a.npy")


@pytest.mark.parametrize("sweep", ["triangle", "ramp"])
def test_a_simulated_link_has_the_ebn0_that_it_states(sweep):
    setup = rydberg.load_setup("seven-carriers", {"fmlo.sweep": sweep, "link.ebn0": 8})
    snr = [frame.combined_snr for (frame,) in receive(setup, simulate(setup, 2_000_000))]
    assert 10 * np.log10(snr) == pytest.approx(8, abs=0.5)
