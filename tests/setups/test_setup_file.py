# SPDX-License-Identifier: GPL-3.0-or-later
"""The setup file, as people write and save it."""

import dataclasses
from pathlib import Path

import pytest
from gnuradio import rydberg

from support.harness import ROOT, simulate

TEXT = """\
# Bench 2 at 23 °C
fmlo: {center: 4.5 GHz, deviation: 10 MHz, rate: 100 kHz}
atoms: {bandwidth: 126 kHz}
detector:
  sample_rate: 1 MHz
  noise: 0.001
tones: [{offset: 70 kHz, amplitude: 0.01}]
link: {bit_rate: 1000, carriers: [-9.99 MHz, 1.025 MHz]}
sense: {grid: [-6.301 MHz, 6.301 MHz]}
"""
PRESETS = sorted(path.stem for path in (ROOT / "python/rydberg/setups/presets").iterdir())


def load(content):
    Path("setup.yaml").write_bytes(content.encode() if isinstance(content, str) else content)
    return rydberg.load_setup("setup.yaml")


def test_values_and_defaults():
    setup = load(TEXT)
    assert (setup.fmlo.center, setup.fmlo.beta, setup.fmlo.phase) == (4.5e9, 100, None)
    assert setup.link.carriers == (-9_990_000, 1_025_000)
    assert (setup.tones[0].offset, setup.sense.grid) == (70e3, (-6.301e6, 6.301e6))
    assert (setup.link.preamble_bits, setup.link.payload_bits) == (260, 1500)
    impairments = setup.atoms.fm_to_am, setup.detector.flicker_corner, setup.detector.clock_error
    assert not any(impairments)
    assert setup.atoms.stark == (1,)


@pytest.mark.parametrize(
    "written", ["126000", "126e3", "1.26E+5", "126k", "126 kHz", "126KHZ", "0.126 MHz", "126_000"]
)
def test_ways_to_write_a_number(written):
    assert load(f"fmlo: {{deviation: 1, rate: {written}}}").fmlo.rate == 126e3


@pytest.mark.parametrize(
    "saved",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-be"),
        TEXT.encode("cp1252"),
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("-", "\u2212"),
        TEXT.replace(" MHz", "\u00a0MHz"),
        TEXT.replace("\n  ", "\n\t"),
        TEXT.replace("fmlo", "FMLO").replace("noise", "Noise"),
    ],
    ids=["BOM", "UTF-16", "no BOM", "cp1252", "CRLF", "minus", "no-break space", "tabs", "case"],
)
def test_ways_to_save_the_file(saved):
    assert load(saved) == load(TEXT)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("deviation", "deviaton", "fmlo: unknown key 'deviaton'; did you mean 'deviation'"),
        ("detector", "bench: {phase_noise: 1}\ndetector", "did you mean 'linewidth'"),
        ("detector", "bench: {rician_k: 10 dB}\ndetector", "a plain ratio, and not dB"),
        ("detector", "detecter", "unknown key 'detecter'; did you mean 'detector'"),
        (", rate: 100 kHz", "", "fmlo: 'rate' is missing"),
        ("100 kHz", "-100 kHz", "fmlo: rate: must be above 0"),
        ("100 kHz", ".nan", "fmlo: rate: cannot read '.nan'"),
        ("100 kHz", "1e999", "fmlo: rate: must be a finite number"),
        ("100 kHz", "100 kV", "cannot read '100 kV'"),
        ("10 MHz", "10 mhz", "could be milli or mega"),
        ("0.001", "0,001", "noise: cannot read '0,001'"),
        ("1.025 MHz", "1,025 MHz", "carriers: item 3: cannot read '025 MHz'"),
        ("noise: 0.001", "noise: 0.001\n  noise: 1", "line 7: 'noise' is given twice"),
        ("126 kHz}", "126 kHz", "line 4: not valid YAML"),
        ("bit_rate: 1000", "ebn0: [1, 2, 3]", "ebn0 has 3 values for 2 carriers"),
        (TEXT, "", "is empty"),
        (TEXT, "[" * 5000, "nested too deeply"),
    ],
    ids=lambda text: text[:20],
)
def test_mistakes_name_the_file_the_place_and_the_cause(old, new, message):
    with pytest.raises(rydberg.RydbergError, match=f"^setup setup.yaml: .*{message}"):
        load(TEXT.replace(old, new))


def test_a_misspelt_preset():
    with pytest.raises(rydberg.RydbergError, match="did you mean 'seven-carriers'"):
        rydberg.load_setup("seven_carriers")


def test_changes_replace_values_and_restore_defaults():
    changes = {"fmlo.deviation": "320 MHz", "link.amplitude": 0.1, "detector.clock_error": None}
    setup = rydberg.load_setup("seven-carriers", changes)
    assert (setup.fmlo.deviation, setup.fmlo.rate) == (320e6, 100e3)
    assert (setup.link.amplitude, setup.link.ebn0, setup.detector.clock_error) == ((0.1,), None, 0)


def test_a_setup_is_checked_however_it_is_made():
    with pytest.raises(rydberg.RydbergError, match="rate: must be above 0"):
        dataclasses.replace(load(TEXT).fmlo, rate=0)


@pytest.mark.parametrize("name", PRESETS)
def test_a_preset_simulates_and_survives_being_stored(name):
    setup = rydberg.load_setup(name)
    assert rydberg.load_setup(setup.to_dict()) == setup
    assert simulate(setup, 2000).std() > setup.detector.noise


def test_the_manual_lists_every_key():
    manual = (ROOT / "docs/setup.md").read_text()
    setup = load(TEXT)
    for section in (
        setup.fmlo,
        setup.atoms,
        setup.detector,
        setup.tones[0],
        setup.link,
        setup.sense,
        rydberg.load_setup("ladder-link").ladder,
        rydberg.load_setup("imperfect-bench").bench,
    ):
        for field in dataclasses.fields(section):
            assert f"`{field.name}`" in manual
