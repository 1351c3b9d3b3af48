# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver on closed-form records, of which it is told only the nominal settings."""

import numpy as np
import pytest
from gnuradio import rydberg

from support.harness import receive, through
from support.reference import PREAMBLE, Scene, ebn0_db_of


def bits_of(found):
    return np.array([[frame.bits for frame in frames] for frames in found])


def loss_db(scene):
    found = receive(scene.setup(), scene.record())
    assert [len(frames) for frames in found] == [scene.frames] * len(scene.carriers)
    return scene.ebn0_db - ebn0_db_of(np.mean(bits_of(found) != scene.payloads))


@pytest.mark.slow
@pytest.mark.parametrize(("ebn0", "limit"), [(-2, 0.6), (0, 0.4), (4, 0.4), (8, 0.4)])
def test_ber_is_near_theory(ebn0, limit):
    scene = Scene(ebn0_db=ebn0, frames=10, clock_error=20e-6 * (-1) ** (ebn0 // 4), seed=ebn0 + 2)
    assert abs(loss_db(scene)) < limit


@pytest.mark.parametrize(
    "settings",
    [
        {"deviation": 320e6, "rate": 126e3, "carriers": (-318e6, 20e3, 250.01e6), "frames": 5},
        {"rate": 37e3, "carriers": (-7.02e6, 3e6), "frames": 7, "sample_rate": 500e3},
        {"carriers": (3.03e6,), "frames": 14, "sample_rate": 250e3},
        {"rate": 250e3, "carriers": [(i - 25) * 250e3 + 2.3e3 * (i + 1.5) for i in range(50)]},
        {"bit_rate": 200, "sample_rate": 200e3},
        {"bit_rate": 9600, "carriers": (-4.99e6, 1.025e6), "frames": 7},
        {"bit_rate": 1234.5, "sample_rate": 781250},
        {"carriers": (1_000_690, 3_049_300), "frames": 7, "sample_rate": 300e3},
        {"payload_bits": 20_000, "carriers": (1.025e6,), "frames": 1, "sample_rate": 200e3},
        {"rate": 10e3, "carriers": (1.0012e6, -2.0036e6), "frames": 7, "comb_lines": 0.001},
    ],
    ids=[
        "320 MHz",
        "37 kHz",
        "1 carrier",
        "50 carriers",
        "200 bit/s",
        "9600 bit/s",
        "odd rates",
        "beside a comb line and the mirror",
        "long frame",
        "100 replicas",
    ],
)
def test_ber_is_near_theory_away_from_the_defaults(settings):
    assert abs(loss_db(Scene(ebn0_db=1, **settings))) < 0.4


@pytest.mark.slow
def test_empty_replicas_do_no_harm():
    scene = Scene(carriers=(1.0012e6, -2.0036e6), rate=10e3, ebn0_db=-1, frames=6, comb_lines=0)
    setup = rydberg.load_setup(scene.setup(), {"atoms.bandwidth": 20e3})
    scene.bandwidth = 20e3
    samples = scene.record()

    def ebn0(replicas):
        found = receive(rydberg.load_setup(setup, {"link.max_replicas": replicas}), samples)
        return ebn0_db_of(np.mean(bits_of(found) != scene.payloads))

    assert ebn0(99) > ebn0(30) - 0.05


def test_estimates_are_the_truth():
    scene = Scene(ebn0_db=12, gap_bits=333, clock_error=-17e-6)
    for c, frames in enumerate(receive(scene.setup(), scene.record())):
        starts = (scene.starts[c] + np.array([0, 2.093])) * (1 - 17e-6)
        assert [frame.time for frame in frames] == pytest.approx(starts, abs=3e-5)
        for frame in frames:
            assert frame.frequency_offset == pytest.approx(scene.offsets[c], abs=0.01)
            assert frame.clock_error == pytest.approx(-17e-6, abs=1e-7)
            bound = np.sqrt((2 * scene.snr[c] + scene.snr[c] ** 2) / 1760)  # Cramér-Rao
            assert np.all(np.abs(frame.snr - scene.snr[c]) < 4 * bound + 1e-3)
            assert frame.noise == pytest.approx(1e-9, rel=0.1)
            assert frame.combined_snr == pytest.approx(10**1.2, rel=0.08)


@pytest.mark.slow
def test_the_frequency_is_as_exact_as_a_whole_frame_allows():
    scene = Scene(ebn0_db=12, frames=6)
    found = receive(scene.setup(), scene.record())
    errors = [f.frequency_offset - scene.offsets[f.carrier] for frames in found for f in frames]
    bound = np.sqrt(3 / (2 * np.pi**2 * 10**1.2 * 1760)) / 1.76  # Cramér-Rao, with no clock error
    assert np.sqrt(np.mean(np.square(errors))) < 1.6 * bound


def test_llrs_mean_what_they_say():
    scene = Scene(ebn0_db=0)
    found = receive(scene.setup(), scene.record())
    llrs = np.array([[frame.llrs for frame in frames] for frames in found])
    claimed = np.mean(1 / (1 + np.exp(np.abs(llrs))))
    assert np.mean(bits_of(found) != scene.payloads) == pytest.approx(claimed, rel=0.07)


@pytest.mark.parametrize("scale", [1e-6, -1, 3e4])
def test_the_records_unit_does_not_matter(scale):
    scene = Scene(ebn0_db=14, frames=1, sample_rate=300e3)
    assert np.array_equal(bits_of(receive(scene.setup(), scale * scene.record())), scene.payloads)


def test_the_last_frame_is_found_with_nothing_after_it_and_a_cut_one_is_not():
    scene = Scene(carriers=(1.025e6,), ebn0_db=14, sample_rate=300e3, clock_error=0)
    samples = scene.record()
    end = round((scene.starts[0] + 3.520) * 300e3)
    assert np.array_equal(bits_of(receive(scene.setup(), samples[:end])), scene.payloads)
    assert len(receive(scene.setup(), samples[: end - 30_000])[0]) == 1
    assert len(receive(scene.setup(), samples[: end - 480])[0]) == 1  # 0.6 bits short of the last


def test_a_record_may_begin_in_the_middle_of_a_frame():
    scene = Scene(ebn0_db=14, sample_rate=300e3)
    found = receive(scene.setup(), scene.record()[200_000:])
    assert np.array_equal(bits_of(found), scene.payloads[:, 1:])


def test_dropped_samples_cost_only_the_frame_that_they_touch():
    scene = Scene(ebn0_db=14, frames=3, sample_rate=300e3)
    samples = np.delete(scene.record(), slice(800_000, 911_111))
    assert np.array_equal(bits_of(receive(scene.setup(), samples))[:, ::2], scene.payloads[:, ::2])


def test_a_preamble_in_the_payload_starts_no_frame():
    bits = np.random.default_rng(0).integers(0, 2, (3, 1500))
    bits[:, 400:660] = PREAMBLE
    baseband = 0.01 * through(rydberg.bpsk_mod(4000), bits.ravel())
    channel = rydberg.folded_channel(300e3, 75, [1.025e6], 10e6, 100e3)
    setup = Scene(carriers=(1.025e6,), sample_rate=300e3).setup()
    assert np.array_equal(bits_of(receive(setup, through(channel, baseband, dtype="f4")))[0], bits)


@pytest.mark.parametrize("kind", ["noise", "silence", "constant", "bursts", "tone"])
def test_finds_no_frame_where_there_is_none(kind):
    scene = Scene(ebn0_db=-200, frames=8, sample_rate=300e3)
    samples = scene.record()
    t = np.arange(len(samples)) / 300e3
    samples = {
        "noise": lambda: samples,
        "silence": lambda: 0 * samples,
        "constant": lambda: 0 * samples + 1,
        "bursts": lambda: (samples - 1) * np.where(t % 1.3 < 0.05, 1000, 1),
        "tone": lambda: samples + 0.01 * np.cos(2 * np.pi * 25_003 * t),
    }[kind]()
    assert not any(receive(scene.setup(), samples))


def test_false_alarms_keep_to_the_stated_rate_at_any_noise_level():
    def false_frames(level):
        random = np.random.default_rng(0)
        rows = level * random.standard_normal((400_000, 3, 2)) @ [1, 1j]
        demod = rydberg.bpsk_demod(4000, [[25e3, -75e3, 125e3]], payload_bits=1, false_alarm_rate=1)
        return len(through(demod, rows))

    assert 1 <= false_frames(1) <= 100  # 100 seconds
    assert false_frames(2.0**-20) == false_frames(1)
