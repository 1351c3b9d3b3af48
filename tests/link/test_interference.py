# SPDX-License-Identifier: GPL-3.0-or-later
"""Other emitters and other carriers on one IF, and unlocked clocks, on closed-form records."""

import numpy as np
import pytest
from gnuradio import rydberg

from support.harness import command_json, execute, receive, simulate, write_record
from support.reference import Scene, ebn0_db_of

THREE = (3.03e6, -6.47e6, 8.03e6)
MIRRORED = (3.03e6, -6.47e6, -0.53e6)


def ebn0_by_carrier(scene, changes=None):
    """Each carrier must have all its frames and no other."""
    found = receive(rydberg.load_setup(scene.setup(), changes), scene.record())
    assert [len(frames) for frames in found] == [scene.frames] * len(scene.carriers)
    bits = np.array([[frame.bits for frame in frames] for frames in found])
    return ebn0_db_of(np.mean(bits != scene.payloads, axis=(1, 2)))


@pytest.mark.slow
@pytest.mark.parametrize(
    "interferer",
    [
        (-6.47e6, 20, "data"),
        (-6.47e6, 20, "tone"),
        (-6.47e6 + 3, 20, "frames"),
        (6.47e6, 20, "data"),
        (-6.47e6 + 400, 40, "data"),
    ],
    ids=["data", "tone", "with our preamble", "mirrored", "40 dB"],
)
def test_an_unknown_emitter_costs_little_more_than_an_ideal_null(interferer):
    scene = Scene(carriers=(3.03e6,), interferers=(interferer,), ebn0_db=3, frames=6)
    assert ebn0_by_carrier(scene)[0] > scene.bound(0, null=True) - 0.4


def test_without_rejection_that_emitter_drowns_the_carrier():
    scene = Scene(carriers=(3.03e6,), interferers=((-6.47e6, 20, "data"),), ebn0_db=8, frames=1)
    samples = scene.record()
    assert receive(scene.setup(), samples)[0][0].interference
    off = rydberg.load_setup(scene.setup(), {"link.interference_rejection": False})
    assert receive(off, samples) == [[]]


def test_the_llrs_and_the_first_replicas_snr_stay_true_under_interference():
    scene = Scene(carriers=(3.03e6,), interferers=((-6.47e6, 20, "data"),), ebn0_db=2, frames=6)
    setup = rydberg.load_setup(scene.setup(), {"link.replicas": 4})
    (frames,) = receive(setup, scene.record())
    scene.signatures = [signature[:4] for signature in scene.signatures]
    snr = np.mean([frame.combined_snr for frame in frames])
    assert 10 * np.log10(snr) == pytest.approx(scene.bound(0), abs=0.3)
    llrs = np.array([frame.llrs for frame in frames])
    claimed = np.mean(1 / (1 + np.exp(np.abs(llrs))))
    assert np.mean((llrs < 0) != scene.payloads[0]) == pytest.approx(claimed, rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("ebn0", [-2, 4])
def test_rejection_costs_under_a_tenth_of_a_db_on_a_clean_channel(ebn0):
    on, off = (
        ebn0_by_carrier(Scene(ebn0_db=ebn0, frames=3), {"link.interference_rejection": switch})
        for switch in (True, False)
    )
    assert on.mean() > off.mean() - 0.1


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["data", "tone"])
def test_a_strong_interferer_alone_gives_no_frame(kind):
    interferers = (-6.47e6, 140, kind), (8.03e6 + 2, 120, "data")
    scene = Scene(carriers=(3.03e6,), interferers=interferers, ebn0_db=-110, frames=6)
    assert receive(scene.setup(), scene.record()) == [[]]


@pytest.mark.slow
@pytest.mark.parametrize("carriers", [THREE, MIRRORED])
def test_three_carriers_on_one_if_come_near_the_mmse_bound(carriers):
    scene = Scene(carriers=carriers, ebn0_db=6, frames=12)
    assert np.all(ebn0_by_carrier(scene) > np.array([scene.bound(c) for c in range(3)]) - 0.6)


@pytest.mark.parametrize("ebn0", [6, 40])
@pytest.mark.parametrize(
    ("delays", "error"), [((30, 30, 30), 0), ((30, 30.4, 29.5), 1), ((30, 30, 31), 5)]
)
def test_preambles_that_lie_on_each_other(delays, error, ebn0):
    scene = Scene(carriers=MIRRORED, ebn0_db=ebn0, delays=delays, carrier_error=error)
    assert ebn0_by_carrier(scene).min() > 4


def test_a_silent_carrier_gets_none_of_its_neighbours_frames():
    scene = Scene(carriers=THREE[:2], ebn0_db=10, carrier_error=0)
    found = receive(rydberg.load_setup(scene.setup(), {"link.carriers": THREE}), scene.record())
    assert list(map(len, found)) == [2, 2, 0]


def test_frames_go_to_the_right_carrier_with_a_rough_model_of_the_receiver():
    scene = Scene(carriers=THREE, ebn0_db=12, bandwidth=170e3, deviation_error=-0.009)
    assert ebn0_by_carrier(scene).min() > 8


def test_carriers_that_are_each_others_mirror_image_are_refused():
    with pytest.raises(rydberg.RydbergError, match="too alike to tell apart"):
        rydberg.receiver(Scene(carriers=(3.03e6, -3.03e6)).setup())


@pytest.mark.slow
@pytest.mark.parametrize(("searched", "offset", "drift"), [(2000, 1950, -12), (4500, -4400, 3)])
def test_a_common_offset_is_acquired_and_its_drift_followed(searched, offset, drift):
    scene = Scene(common_offset=offset, drift=drift, ebn0_db=2, frames=3)
    setup = rydberg.load_setup(scene.setup(), {"link.max_common_offset": searched})
    found = receive(setup, scene.record())
    bits = np.array([[frame.bits for frame in frames] for frames in found])
    assert ebn0_db_of(np.mean(bits != scene.payloads)) > 1.7
    for carrier, frames in enumerate(found):
        for frame in frames:
            wanted = scene.offsets[carrier] + drift * (frame.time + 0.88)
            assert (frame.frequency_offset, frame.drift) == pytest.approx((wanted, drift), abs=0.3)


@pytest.mark.slow
def test_after_a_jump_in_frequency_the_link_is_acquired_again():
    scenes = [
        Scene(carriers=(3.03e6,), common_offset=f, ebn0_db=14, frames=3) for f in (900, -1500)
    ]
    samples = np.concatenate([scene.record() for scene in scenes])
    setup = rydberg.load_setup(scenes[0].setup(), {"link.max_common_offset": 2000})
    offsets = [round(frame.frequency_offset, -2) for frame in receive(setup, samples)[0]]
    assert offsets[:3] + offsets[-2:] == [900] * 3 + [-1500] * 2


@pytest.mark.slow
@pytest.mark.parametrize("offset", [-2000, 4500])
def test_decode_looks_for_a_common_offset_by_itself(offset):
    scene = Scene(common_offset=offset, drift=5, ebn0_db=14, frames=1)
    path = write_record("free", scene.record(), 1e6, **{"rydberg:setup": scene.setup()})
    bits = [channel["frames"][0]["bits"] for channel in command_json("decode", path)["channels"]]
    assert bits == ["".join(map(str, frames[0])) for frames in scene.payloads]
    locked = execute("gr_rydberg", "decode", path, "--set", "link.max_common_offset=0")
    assert "No frame" in locked.stdout


@pytest.mark.parametrize(("over", "is_listed"), [(20, True), (30, True), (3, False), (20, False)])
def test_a_preamble_that_lies_under_a_far_stronger_one(over, is_listed):
    interferers = ((-6.47e6, over, "frames"),)
    scene = Scene(
        carriers=(3.03e6,), interferers=interferers, ebn0_db=6, delays=(10.3,), carrier_error=0
    )
    listed = {"link.carriers": [3.03e6, -6.47e6]} if is_listed else {}
    frames = receive(rydberg.load_setup(scene.setup(), listed), scene.record())[0]
    assert len(frames) == 2
    assert np.mean(np.array([frame.bits for frame in frames]) != scene.payloads[0]) < 0.01


def test_clicks_cost_only_the_bits_that_they_touch():
    scene = Scene(carriers=(3.03e6,), ebn0_db=6, frames=4)
    samples = scene.record()
    samples[np.random.default_rng(0).integers(0, len(samples), 15)] += 1
    (frames,) = receive(scene.setup(), samples)
    assert np.sum(np.array([frame.bits for frame in frames]) != scene.payloads[0]) < 15 + 15 * 3


@pytest.mark.parametrize("error", [-0.02, 0.03])
def test_a_deviation_that_is_some_per_cent_off_swaps_no_carriers(error):
    scene = Scene(carriers=THREE, ebn0_db=6, deviation_error=error)
    assert np.all(ebn0_by_carrier(scene) > np.array([scene.bound(c) for c in range(3)]) - 1)


@pytest.mark.parametrize("ebn0", [6, 25])
def test_carriers_on_neighbouring_comb_lines_need_a_closer_deviation(ebn0):
    scene = Scene(carriers=(3.03e6, -6.47e6, 3.13e6), ebn0_db=ebn0)
    with pytest.warns(rydberg.RydbergWarning, match="deviation is over 0.5 % off"):
        assert ebn0_by_carrier(scene).min() > 4.5


def test_rejection_keeps_the_timing_of_a_very_clean_link():
    changes = {"link.ebn0": 60, "detector.noise": 1e-6, "link.carrier_error": 0}
    setup = rydberg.load_setup("seven-carriers", changes)
    frames = [frame for found in receive(setup, simulate(setup, 2_000_000)) for frame in found]
    assert len(frames) == 7
    assert min(frame.combined_snr for frame in frames) > 10**4.5
