# SPDX-License-Identifier: GPL-3.0-or-later
"""The stepping FMLO in fmlo_source and both simulators, against closed forms and each other."""

import numpy as np
import pytest
from gnuradio import rydberg
from scipy.special import jv

from support.companion import draw, generate
from support.harness import RADIO, command_json, refusal, simulate, through
from support.reference import db, error_db, pole

CENTER, DWELL = 4.5e9, 0.0040037
OFFSETS, RATES = np.array([0, 21.3e3, -348.7e3]), np.array([100e3, 97.1e3, 103.3e3])
STEPS = [{"center": CENTER + f, "rate": r} for f, r in zip(OFFSETS, RATES, strict=True)]


def scene(deviation=2e6, phase=None, **sections):
    fmlo = {"deviation": deviation, "steps": STEPS, "dwell": DWELL, "phase": phase}
    return {"fmlo": fmlo, "tones": [{"offset": 1.234e6}], **sections}


def steps_at(samples, sample_rate, dwell=DWELL):
    """Return each sample's step, and the time since that began."""
    number = np.floor((samples + 0.5) / sample_rate / dwell).astype(int)
    return number % len(RATES), samples / sample_rate - number * dwell


def clear_of_the_changes(count):
    since = steps_at(np.arange(count), 1e6)[1]
    return (since > 1e-4) & (since < DWELL - 1e-4)


@pytest.mark.parametrize("first", [0, 10**9 + 7])
def test_the_source_starts_each_step_anew(first):
    settings = {"step_offsets": OFFSETS, "step_rates": RATES, "dwell": DWELL}
    source = rydberg.fmlo_source(8e6, 2e6, phase=0.7, first_sample=first, **settings)
    step, since = steps_at(first + np.arange(100_000), 8e6)
    sweep = 2e6 / RATES[step] * np.sin(2 * np.pi * RATES[step] * since + 0.7)
    wanted = np.exp(1j * (2 * np.pi * OFFSETS[step] * since + sweep))
    assert db(through(source, count=100_000) - wanted).max() < -100


def test_the_companion_passes_the_steps_on():
    settings = {"step_offsets": OFFSETS.tolist(), "step_rates": RATES.tolist(), "dwell": 1e-4}
    settings["deviation"] = 5e6
    blocks = {
        "lo": ("rydberg_fmlo_source", {name: str(value) for name, value in settings.items()}),
        "head": ("blocks_head", {"num_items": "9000"}),
        "sink": ("blocks_vector_sink_x", {}),
    }
    script = generate(draw(blocks, [("lo", 0, "head", 0), ("head", 0, "sink", 0)]))()
    script.run()
    wanted = through(rydberg.fmlo_source(24e6, **settings), count=9000)
    assert np.array_equal(script.sink.data(), wanted)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"step_rates": [1e5]}, "one of each"),
        ({"step_rates": [1e5, 0]}, "rate must be"),
        ({"step_offsets": [0, 1e6]}, "would alias"),
        ({"step_offsets": [0, np.nan]}, "step_offsets must be"),
        ({"dwell": 0}, "dwell must be"),
    ],
)
def test_the_source_refuses_bad_steps(changes, words):
    with pytest.raises(ValueError, match=words):
        rydberg.fmlo_source(6e6, 2e6, **{"step_offsets": [0, 0], "step_rates": [1e5] * 2} | changes)


@pytest.mark.parametrize(
    ("simulator", "deviation"), [("folded", 320e6), ("wideband", 2e6), ("folded", 0)]
)
def test_each_step_has_the_replicas_of_its_setting(simulator, deviation):
    offset = 0.6 * deviation + 34e3
    setup = scene(deviation, 0.7, tones=[{"offset": offset}])
    got, time = simulate(setup, 20_000, simulator), np.arange(20_000) / 1e6
    step, since = steps_at(np.arange(20_000), 1e6)
    clear = clear_of_the_changes(20_000)
    nearest = np.rint((offset - OFFSETS[step]) / RATES[step])
    for line in nearest + np.arange(-2, 3)[:, None] if deviation else [0 * nearest]:
        frequency = offset - OFFSETS[step] - line * RATES[step]
        phase = 2 * np.pi * (offset * (time - since) + frequency * since) - 0.7 * line
        wanted = 0.01 * jv(line, deviation / RATES[step]) * pole(frequency)
        for start in range(5):
            held = clear & (np.rint((time - since) / DWELL) == start)
            window = np.hanning(held.sum())
            found = np.average(((got - 1) * np.exp(-1j * phase))[held], weights=window)
            assert found == pytest.approx(wanted[held][0], rel=3e-3)


def test_the_simulators_agree_on_a_bench_with_faults():
    bench = {
        "distortion": [{"order": 2, "amplitude": 0.01}],
        "deviation_wander": 0.002,
        "deviation_wander_width": 30,
        "carrier_shift": 0.001,
        "echo": 0.05,
        "echo_delay": 9e-8,
        "anti_alias": False,
    }
    tones = [{"offset": 1.234e6}, {"offset": 1.3e6, "start": 0.003, "stop": 0.009}]
    setup = scene(bench=bench, tones=tones, atoms={"fm_to_am": [0.01]}, detector={"bandwidth": 2e5})
    folded, wideband = (simulate(setup, 17_000, s, seed=3) - 1 for s in ("folded", "wideband"))
    clear = clear_of_the_changes(17_000)
    assert error_db(folded[clear], wideband[clear]) < -60


def changes_of(samples, rates):
    """Return the samples at which the comb's first line moves to another of the rates."""
    lines = (samples - 1) * np.exp(-2e-6j * np.pi * np.outer(rates, np.arange(len(samples))))
    sums = np.cumsum(lines, axis=1)
    return np.flatnonzero(np.diff(np.abs(sums[:, 200:] - sums[:, :-200]).argmax(axis=0))) + 100


def test_an_uneven_dwell_stays_within_its_error_and_is_the_same_in_both_simulators():
    rates = [100e3, 130e3]
    fmlo = {
        "deviation": 1e6,
        "dwell": 1e-3,
        "steps": [{"center": CENTER, "rate": r} for r in rates],
    }
    setup = {"fmlo": fmlo, "atoms": {"fm_to_am": [0.01]}, "bench": {"dwell_error": "20 %"}}
    folded, wideband = (
        changes_of(simulate(setup, 60_000, s), rates) for s in ("folded", "wideband")
    )
    assert folded == pytest.approx(wideband, abs=15)
    dwells = np.diff(folded)[np.diff(folded) > 30]
    assert 780 < dwells.min() < 850
    assert 1150 < dwells.max() < 1220


def test_the_modulation_phase_is_drawn_for_each_step_unless_it_is_stated():
    def coherence(phase):
        fmlo = {"deviation": 1e6, "dwell": 1e-3, "steps": STEPS[:1], "phase": phase}
        samples = simulate({"fmlo": fmlo, "atoms": {"fm_to_am": [0.01]}}, 100_000)
        lines = np.fft.fft(samples.reshape(100, 1000))[:, 100]
        return abs(lines.mean()) / np.abs(lines).mean()

    assert coherence(None) < 0.3
    assert coherence(1) > 0.999


@pytest.mark.slow
@pytest.mark.parametrize("send", ["both", "carriers"])
def test_a_radio_sends_the_steps_and_a_keyed_tone(send):
    setup = scene(phase=0, tones=[{"offset": 1.234e6, "start": 0.005, "amplitude": 0.1}])
    radio = rydberg.usrp_loopback(setup, RADIO, send, internal=True, seconds=0.017)
    got, wanted = through(radio, dtype=np.float32), simulate(setup, 17_000)
    assert np.std(got[500:3500]) < 0.1 * np.std(got[6000:8000])
    for first in (5800, 8800, 12_800):
        spectra = [np.abs(np.fft.rfft(s[first:][:2000] * np.hanning(2000))) for s in (got, wanted)]
        assert np.corrcoef(*(spectrum[10:600] for spectrum in spectra))[0, 1] > 0.99


@pytest.mark.slow
def test_a_loop_holds_each_step_once():
    words = ["--setup=two-tones", "--set=fmlo.deviation=2M", f"--set=fmlo.dwell={DWELL}"]
    steps = ", ".join(f"{{center: {s['center']}, rate: {s['rate']}}}" for s in STEPS)
    words += [f"--set=fmlo.steps=[{steps}]", "--sample-rate=10M", "--multiple=1000", "-o", "a.fc32"]
    made = command_json("waveform", *words)
    assert made["samples"] == 120_000
    assert made["moved"][0]["made"] == pytest.approx(10e6 / 120_000)
    step, since = steps_at(np.arange(120_000), 10e6, 0.004)
    sweep = 2e6 / RATES[step] * np.sin(2 * np.pi * RATES[step] * since)
    wanted = 0.8 * np.exp(1j * (2 * np.pi * OFFSETS[step] * since + sweep))
    assert error_db(np.fromfile("a.fc32", np.complex64), wanted) < -90
    assert "the steps take 120000 samples" in refusal("waveform", *words, "--max-samples=9000")


@pytest.mark.parametrize(
    "make",
    [
        rydberg.receiver,
        rydberg.packet_receiver,
        lambda setup: rydberg.tuner(setup, 1.234e6, 10e3),
        lambda setup: rydberg.sensor([setup]),
        lambda setup: rydberg.sense(np.zeros(100_000), setup),
        lambda setup: rydberg.calibrate(np.zeros(100_000), setup),
    ],
)
def test_what_needs_one_setting_refuses_steps(make):
    with pytest.raises(rydberg.RydbergError, match=r"use monitor, or clear fmlo\.steps"):
        make(rydberg.load_setup(scene(link={"carriers": [1.025e6]})))


@pytest.mark.slow
def test_a_record_carries_its_steps_and_the_commands_refuse_it():
    command_json("simulate", "--setup", "monitor-demo", "--seconds", 0.01, "-o", "a")
    for words in ("decode a.sigmf-meta", "demo --setup monitor-demo", "plan --setup monitor-demo"):
        assert "--set fmlo.steps=null" in refusal(*words.split())
    assert "no link" in refusal("decode", "a.sigmf-meta", "--set", "fmlo.steps=null")


def test_carriers_are_emitters_under_a_stepping_fmlo():
    setup = scene(tones=[], link={"carriers": [1.025e6], "bit_rate": 4000})
    assert np.std(simulate(setup, 20_000)[10_000:]) > 1e-3
