# SPDX-License-Identifier: GPL-3.0-or-later
"""Loops for generators: against closed forms, and played through the receiver."""

from pathlib import Path

import numpy as np
import pytest
import sigmf
from gnuradio import rydberg

from support.harness import command_json, execute, receive, refusal
from support.reference import error_db

READERS = {
    "a.npy": np.load,
    "a.fc32": lambda name: np.fromfile(name, "<c8"),
    "a.sc16": lambda name: (np.fromfile(name, "<i2") / 32767).view(complex),
    "a.csv": lambda name: np.loadtxt(name, delimiter=",") @ [1, 1j],
    "a.sigmf-meta": lambda name: sigmf.sigmffile.fromfile(name).read_samples(),
}


def fmlo(count, sample_rate, rate, deviation=10e6):
    angle = 2 * np.pi * rate * np.arange(count) / sample_rate
    return 0.8 * np.exp(1j * deviation / rate * np.sin(angle))


@pytest.mark.parametrize("name", READERS)
def test_the_papers_fmlo(name):
    result = command_json("waveform", "-o", name)
    # Five periods are the fewest that are whole at this rate.
    assert (result["sample_rate"], result["samples"], result["moved"]) == (30.72e6, 1536, [])
    assert error_db(np.tile(READERS[name](name), 3), fmlo(3 * 1536, 30.72e6, 100e3)) < -90
    assert all(path.name.startswith("a.") for path in Path().iterdir())


def test_a_rate_that_does_not_fit_is_moved_and_that_is_told():
    words = "--set", "fmlo.rate=123456.789", "--set", "fmlo.deviation=320MHz", "--multiple", 64
    result = command_json(
        "waveform", *words, "--sample-rate", "1G", "--max-samples", 10**6, "-o", "a.npy"
    )
    (move,), samples = result["moved"], np.load("a.npy")
    assert (len(samples) % 64, len(samples) <= 10**6) == (0, True)
    assert 0 < abs(move["made"] - 123456.789) < 2
    assert error_db(np.tile(samples, 2), fmlo(2 * len(samples), 1e9, move["made"], 320e6)) < -90


def test_tones():
    words = "--set", "tones=[{offset: 30k}, {offset: 1.07M, amplitude: 0.03}]", "--send", "carriers"
    result = command_json("waveform", "--setup", "two-tones", *words, "-o", "a.npy")
    samples = np.tile(np.load("a.npy"), 2)
    per_hertz = 2j * np.pi * np.arange(len(samples)) / result["sample_rate"]
    shift = rydberg.load_setup("two-tones").fmlo.center - result["center"]
    wanted = 0.2 * np.exp(per_hertz * (30e3 + shift)) + 0.6 * np.exp(per_hertz * (1.07e6 + shift))
    assert error_db(samples, wanted) < -70


@pytest.mark.parametrize("bit_rate", [2000, 1777])
def test_the_carriers_have_no_seam_and_decode_across_it(bit_rate):
    link = {"carriers": [-130e3, 220.0011e3], "bit_rate": bit_rate, "payload_bits": 100}
    setup = {"fmlo": {"deviation": 300e3, "rate": 100e3}, "link": link}
    Path("setup.yaml").write_text(str(setup))
    words = "--setup", "setup.yaml", "--send", "carriers", "--frames", 2, "--sample-rate", "1M"
    result = command_json("waveform", *words, "-o", "a.npy")
    samples = np.load("a.npy")
    assert (len(samples), result["center"]) == (2 * round(360e6 / bit_rate), 4.5e9)

    # A seam would spread over the whole spectrum of one loop.
    power, f = np.abs(np.fft.fft(samples)) ** 2, np.fft.fftfreq(len(samples), 1e-6)
    far = np.abs(f[:, None] - link["carriers"]).min(axis=1) > 10 * bit_rate
    assert power[far].sum() / power.sum() < 1e-8

    looped = np.tile(samples, 3)
    mixed = np.abs(fmlo(len(looped), 1e6, 100e3, 300e3) + 0.01 * looped) ** 2
    noisy = mixed + 1e-3 * np.random.default_rng(0).standard_normal(len(mixed))
    for frames in receive(setup, noisy):
        bits = [frame.bits.tolist() for frame in frames]
        assert bits == (bits[:2] * 3)[:5]
        assert bits[0] != bits[1]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["-o", "a.wfm"], "must end in one of"),
        (["-o", "old.csv"], "--force"),
        (["-o", "a.csv", "--sample-rate", "20M"], "needs a sample rate of 2"),
        (["-o", "a.csv", "--send", "carriers", "--max-samples", 10**6], "over the 1000000 allowed"),
        (["-o", "a.csv", "--send", "carriers", "--frames", 500], "repeat after 133 frames"),
        (["-o", "a.csv", "--max-samples", 100], "one period"),
    ],
)
def test_refusals(words, message):
    Path("old.csv").write_text("kept")
    assert message in refusal("waveform", *words)
    assert [path.read_text() for path in Path().iterdir()] == ["kept"]


def test_the_text_says_how_to_play_it():
    said = execute("gr_rydberg", "waveform", "-o", "a.sc16").stdout
    assert said == "a.sc16: 1536 samples. Loop them at 30.72 MS/s around 4.5 GHz.\n"
