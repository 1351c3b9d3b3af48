# SPDX-License-Identifier: GPL-3.0-or-later
"""Emitters that start, stop and hop, and noise-like ones, against closed forms and each other."""

import numpy as np
import pytest
from gnuradio import rydberg
from scipy import signal
from scipy.io import wavfile

from support.harness import refusal, simulate, through
from support.reference import pole

SINGLE_TONE = {"fmlo": {"deviation": 0}, "atoms": {"bandwidth": 1e9}}


def envelope(samples, frequency):
    """Return the amplitude of the emitter that beats with a single tone at a frequency."""
    mixed = (samples - 1) * np.exp(-2e-6j * np.pi * frequency * np.arange(len(samples)))
    return np.abs(np.convolve(mixed, np.hanning(101) / 50, "same"))


@pytest.mark.parametrize("simulator", ["folded", "wideband"])
def test_an_emitter_keeps_its_times(simulator):
    times = {"start": "5 ms", "stop": "30 ms", "repeat": "40 ms", "dwell": "7 ms"}
    tones = [{"offset": 100e3, "hops": [200e3, 300e3], **times}]
    samples = simulate({**SINGLE_TONE, "tones": tones}, 100_000, simulator)
    since = np.arange(100_000) / 1e3 - 5
    for hop, frequency in enumerate((100e3, 200e3, 300e3)):
        wanted = (since >= 0) & (since % 40 < 25) & (since // 7 % 3 == hop)
        got = envelope(samples, frequency) / 0.01
        edges = np.flatnonzero(np.diff(wanted))
        # At the first start two edges coincide, that of the hop too.
        found = np.flatnonzero(np.diff(got > 0.5))[1 : len(edges)]
        assert found == pytest.approx(edges[1:], abs=5)
        steady = np.abs(np.arange(100, 99_900)[:, None] - edges).min(axis=1) > 900
        assert np.abs(got - wanted)[100:-100][steady].max() < 0.01


def test_an_emitter_with_no_start_is_on_from_the_first_sample_and_one_with_no_stop_stays():
    tones = [{"offset": 100e3, "stop": 0.004}, {"offset": 260e3, "start": 0.002}]
    samples = simulate({**SINGLE_TONE, "tones": tones}, 8000)
    assert envelope(samples, 100e3)[[60, 3000, 7000]] == pytest.approx([0.01, 0.01, 0], abs=1e-4)
    assert envelope(samples, 260e3)[[60, 3000, 7000]] == pytest.approx([0, 0.01, 0.01], abs=1e-4)


def test_a_recording_begins_at_its_start():
    rising = np.linspace(0, 1, 800, dtype=np.float32)
    wavfile.write("a.wav", 8000, np.stack([rising, 0 * rising], axis=1))
    late, early = (
        envelope(simulate({**SINGLE_TONE, "tones": [tone]}, count), 100e3)
        for tone, count in (
            ({"offset": 100e3, "recording": "a.wav", "start": 0.3}, 350_000),
            ({"offset": 100e3, "recording": "a.wav"}, 50_000),
        )
    )
    assert late[100:299_000].max() < 1e-5
    assert np.abs(late[302_000:-100] - early[2000:-100]).max() < 0.002 * early.max()


@pytest.mark.parametrize(("offset", "width"), [(100e3, 40e3), (400e3, 600e3)])
def test_noise_is_flat_within_its_width(offset, width):
    setup = {**SINGLE_TONE, "tones": [{"offset": offset, "width": width, "amplitude": 0.001}]}
    samples = simulate(setup, 100_000)
    frequencies, density = signal.welch(samples, 1e6, nperseg=1000)
    apart = np.abs(frequencies - offset) / width
    inside, outside = (apart < 0.45) & (frequencies < 400e3), (apart > 0.58) & (frequencies > 5e3)
    assert density[inside].mean() == pytest.approx(2 * 0.001**2 / width, rel=0.06)
    assert density[outside].max() < 1e-3 * density[inside].min()
    assert np.array_equal(samples[:5000], simulate(setup, 5000))
    assert not np.allclose(samples[:5000], simulate(setup, 5000, seed=1), rtol=0, atol=1e-4)


def cyclic_power(samples, period=10):
    """Return the power at each sample of the LO's period."""
    return np.var(samples.reshape(-1, period), axis=0)


@pytest.mark.parametrize(
    ("offset", "width", "sweep"),
    [(4e6, 1e6, "sine"), (-5e6, 6e6, "sine"), (9e6, 5e6, "triangle")],
)
def test_the_folded_bursts_have_the_wideband_power_and_timing(offset, width, sweep):
    setup = {
        "fmlo": {"deviation": 10e6, "rate": 100e3, "phase": 0.7, "sweep": sweep},
        "atoms": {"fm_to_am": [0.1]},
        "tones": [{"offset": offset, "width": width, "amplitude": 0.003}],
    }
    folded, wideband = (cyclic_power(simulate(setup, 80_000, s)) for s in ("folded", "wideband"))
    assert folded.mean() == pytest.approx(wideband.mean(), rel=0.06)
    assert np.abs(folded - wideband).max() < 0.08 * wideband.max()


def test_noise_far_wider_than_the_sample_rate_comes_at_the_passes_of_each_step():
    steps = [{"center": 4.5e9, "rate": 100e3}, {"center": 4.6e9, "rate": 125e3}]
    fmlo = {"deviation": 320e6, "steps": steps, "dwell": 0.1, "phase": 0}
    tones = [{"offset": 150e6, "width": 20e6, "stop": 0.2}]
    samples = simulate({"fmlo": fmlo, "tones": tones}, 220_000)
    assert np.std(samples[201_000:]) < 1e-6
    for held, step in zip(samples[:200_000].reshape(2, -1), steps, strict=True):
        cosine, bins = (4.65e9 - step["center"]) / 320e6, np.arange(1000, 15_000)
        spectrum = np.fft.rfft(held)[:40_000] / pole(10.0 * np.arange(40_000))
        # The LO is within the band for the share width/(π·deviation·sin θ) of the time.
        density = 2 * 0.01**2 / (np.pi * 320e6 * np.sqrt(1 - cosine**2))
        power = np.mean(np.abs(spectrum[bins]) ** 2)
        assert power / (100_000 * 1e6) == pytest.approx(density, rel=0.04)
        for k in (1, 2):
            shared = np.mean(spectrum[bins + round(k * step["rate"] / 10)] * spectrum[bins].conj())
            assert shared / power == pytest.approx(np.cos(k * np.arccos(cosine)), abs=0.04)


def test_a_wide_emitter_moves_in_the_wideband_simulator_too():
    tones = [{"offset": 200e3, "amplitude": 0.001}, {"offset": 0, "width": 600e3}]
    channel = rydberg.simulated_channel({**SINGLE_TONE, "tones": tones})
    channel.set_tone_offsets([100e3, 800e3])
    samples = through(channel, dtype=np.float32, count=10_000)
    assert np.median(envelope(samples, 100e3)) == pytest.approx(0.001, rel=0.05)
    assert np.median(envelope(samples, 200e3)) < 1e-4


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"start": 2, "stop": 1}, "stop must be after"),
        ({"stop": 0}, "stop must be after"),
        ({"repeat": 1}, "needs a stop"),
        ({"start": 1, "stop": 3, "repeat": 2}, "must be longer"),
        ({"hops": [1e5]}, "both hops and dwell"),
        ({"dwell": 1}, "both hops and dwell"),
        ({"width": 1e3, "fm_rate": 1, "fm_deviation": 1}, "keep one"),
        ({"stop": 1e-6}, "too quickly"),
        ({"width": 1e6}, "use the wideband one"),
    ],
)
def test_a_bad_emitter_is_refused(keys, words):
    with pytest.raises(rydberg.RydbergError, match=words):
        rydberg.simulated_channel({**SINGLE_TONE, "tones": [{"offset": 0, **keys}]}, 0, "folded")


@pytest.mark.parametrize(("keys", "words"), [("stop: 1", "a loop cannot"), ("width: 1k", "noise")])
def test_a_loop_refuses_what_it_cannot_hold(keys, words):
    tones = f"--set=tones=[{{offset: 70k, {keys}}}]"
    assert words in refusal(
        "waveform", "--setup=two-tones", tones, "--send=carriers", "-o", "a.npy"
    )


def test_the_demonstration_has_seven_emitters_on_at_most():
    time, on = np.arange(0, 3000, 0.005), 0
    for tone in rydberg.load_setup("monitor-demo").tones:
        since = time - (tone.start or 0)
        on += (since >= 0) & (since % (tone.repeat or np.inf) < tone.duration)
    assert (on.min(), on.max()) == (3, 7)
