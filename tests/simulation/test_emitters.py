# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulated emitters that are frequency-modulated, or played from a recording."""

from pathlib import Path

import numpy as np
import pytest
from gnuradio import rydberg
from scipy.io import wavfile
from scipy.special import jv

from support.harness import simulate, write_record
from support.reference import error_db, line, pole, tone


def scene(emitter, **detector):
    fmlo = {"deviation": 2e6, "rate": 100e3, "phase": 0.7}
    return {"fmlo": fmlo, "detector": {"sample_rate": 1e6, **detector}, "tones": [emitter]}


@pytest.mark.parametrize("simulator", ["folded", "wideband"])
@pytest.mark.parametrize(("deviation", "rate"), [(10e3, 1e3), (1e6, 99e3)], ids=["narrow", "broad"])
def test_fm_is_what_brute_force_gives(deviation, rate, simulator):
    emitter = {"offset": 325e3, "phase": 0.3, "fm_deviation": deviation, "fm_rate": rate}
    got = np.fft.rfft(simulate(scene(emitter), 3000, simulator)[2000:])[1:400] / 1000
    time = np.arange(16_000) / 16e6
    lo = np.exp(20j * np.sin(2 * np.pi * 100e3 * time + 0.7))
    angle = 2 * np.pi * 325e3 * time + 0.3 + deviation / rate * np.sin(2 * np.pi * rate * time)
    wanted = np.fft.rfft(np.abs(lo + 0.01 * np.exp(1j * angle)) ** 2)[1:400] / 16_000
    assert error_db(got, wanted * pole(np.arange(1, 400) * 1e3)) < -55


@pytest.mark.parametrize("kind", ["mono", "stereo", "sigmf"])
def test_a_recording_is_played_once_at_the_stated_rms(kind):
    sent, name = tone(1500 if kind == "mono" else -1500, 44_100, 4410), "a.wav"
    if kind == "sigmf":
        name = write_record("a", sent.view(float), 44_100, **{"core:datatype": "cf32_le"}).name
    else:
        channels = sent.real if kind == "mono" else sent.view(float).reshape(-1, 2)
        wavfile.write(name, 44_100, np.rint(3e4 * channels).astype("i2"))
    got = simulate(scene({"offset": 325e3, "recording": name}, clock_error=2e-5), 150_000)
    at = 26.5e3 if kind == "mono" else 23.5e3
    wanted = 0.01 * jv(3, 20) * np.exp(-2.1j) * pole(at)
    assert line(got[:90_000], at, 1.00002e6) == pytest.approx(wanted, rel=0.01)
    assert abs(line(got[110_000:], at, 1.00002e6)) < 1e-6


def test_a_setup_files_recording_lies_beside_it():
    Path("lab").mkdir()
    Path("lab/s.yaml").write_text(
        "fmlo: {deviation: 1M, rate: 9k}\ntones: {offset: 0, recording: a.wav}"
    )
    assert Path(rydberg.load_setup("lab/s.yaml").tones[0].recording) == Path("lab/a.wav").resolve()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"fm_rate": 1e3}, "both fm_deviation and fm_rate"),
        ({"fm_rate": 1e3, "fm_deviation": 5e6}, "too wide"),
        ({"recording": "none.wav"}, "does not exist"),
        ({"recording": "text.wav"}, "cannot be read as WAV"),
        ({"recording": "silent.wav"}, "is silent"),
        ({"recording": "fast.wav"}, "needs a detector.sample_rate"),
    ],
)
def test_bad_emitters(keys, message):
    Path("text.wav").write_text("not a wave file")
    wavfile.write("silent.wav", 8000, np.zeros(99, "i2"))
    wavfile.write("fast.wav", 10**6, np.ones(99, "i2"))
    with pytest.raises(rydberg.RydbergError, match=message):
        rydberg.simulated_channel(scene({"offset": 25e3, **keys}))
