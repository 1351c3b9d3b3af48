# SPDX-License-Identifier: GPL-3.0-or-later
"""Sensing at known offsets, and calibration."""

import numpy as np
import pytest
from gnuradio import rydberg
from scipy.special import jv

from support.harness import simulate
from support.reference import db, pole
from support.scenes import CENTER, Bench

CENTRED = (np.arange(101) - 50) * 6301e3
FIVE = [-250.013e6, -90.031e6, 20.047e6, 170.005e6, 290.022e6]


def on_grid(bench, grid, offsets, amplitudes, known_phase=True):
    record = bench.tones(offsets, amplitudes, np.random.default_rng(0))
    return rydberg.sense([record], [bench.setup(known_phase, sense={"grid": grid})]).tones


def offsets_of(tones):
    return np.array([tone.frequency for tone in tones]) - CENTER


@pytest.mark.parametrize(
    ("grid", "known_phase", "flagged"),
    [(CENTRED, True, [50]), (CENTRED - 4.95e6, True, []), (CENTRED - 4.95e6, False, [])],
    ids=["centred", "from -320 MHz", "unknown phase"],
)
def test_the_papers_101_tones(grid, known_phase, flagged):
    amplitudes = 10 ** np.random.default_rng(1).uniform(-3, -2, 101)
    tones = on_grid(Bench(rate=252e3), grid, grid, amplitudes, known_phase)
    assert offsets_of(tones) == pytest.approx(grid, abs=1)
    assert [i for i, tone in enumerate(tones) if tone.on_comb_line] == flagged
    assert [i for i, tone in enumerate(tones) if tone.ambiguous] == flagged
    errors = np.delete(db([tone.amplitude for tone in tones] / amplitudes), flagged)
    assert np.sqrt(np.mean(errors**2)) < 0.2


def test_a_symmetric_grid_needs_the_phase():
    grid = [-6.301e6, 6.301e6, -100.02e6, 100.02e6]
    tones = on_grid(Bench(seconds=0.1), grid, grid[:3], np.array([0.01, 0.003, 0.005]), False)
    assert [tone.ambiguous for tone in tones] == [True] * 3
    for tone in tones:
        assert sum(tone.candidates) == pytest.approx(2 * CENTER, abs=1)


def test_a_second_centre_settles_a_symmetric_grid_and_a_comb_line():
    grid, amplitudes = np.array([-100.02e6, 0, 100.02e6]), np.array([0.01, 0.004, 0.002])
    random, receivers = (
        np.random.default_rng(0),
        [Bench(seconds=0.1), Bench(shift=17e3, seconds=0.1)],
    )
    records = [bench.tones(grid, amplitudes, random) for bench in receivers]
    tones = rydberg.sense(
        records, [receivers[0].setup(sense={"grid": grid}), receivers[1].setup()]
    ).tones
    assert [tone.ambiguous for tone in tones] == [False] * 3
    assert [tone.amplitude for tone in tones] == pytest.approx(amplitudes, rel=0.03)


@pytest.mark.parametrize(
    ("offset", "deviation", "rate", "lo_deviation"),
    [(25e3, 10e3, 1e3, 1e6), (0, 5e6, 125e3, 10e6)],
    ids=["narrowband", "broadband"],
)
def test_the_papers_fm_signals(offset, deviation, rate, lo_deviation):
    # By brute force: the square law at 40 MS/s over 1 ms, which is a period of everything.
    time = np.arange(40_000) / 40e6
    lo = np.exp(1j * 1.002 * lo_deviation / 126e3 * np.sin(2 * np.pi * 126e3 * time + 1.3))
    fm = np.exp(
        2j * np.pi * offset * time + 1j * deviation / rate * np.sin(2 * np.pi * rate * time + 0.4)
    )
    lines = np.fft.rfft(np.abs(lo + 0.01 * fm) ** 2)[:1250] * pole(np.arange(1250) * 1e3) / 16
    record = np.tile(np.fft.irfft(lines, 2500), 400)
    record += 3e-4 * np.random.default_rng(0).standard_normal(len(record))
    m = np.arange(-deviation // rate - 10, deviation // rate + 11)
    setup = Bench(deviation=lo_deviation).setup(True, sense={"grid": offset + m * rate})
    tones = rydberg.sense([record], [setup]).tones
    assert sum(tone.on_comb_line for tone in tones) == (offset == 0)
    assert all(tone.on_comb_line or tone.amplitude < 3e-5 for tone in tones if tone.ambiguous)
    found = {round(tone.frequency - CENTER, -2): tone.amplitude for tone in tones}
    sent = dict(zip(offset + m * rate, 0.01 * np.abs(jv(m, deviation / rate)), strict=True))
    assert found.keys() <= sent.keys()
    errors = [db(found[f] / amplitude) for f, amplitude in sent.items() if f and amplitude > 2e-4]
    assert np.abs(errors).max() < 0.5


def test_a_few_of_many_channels_and_an_emitter_beside_them():
    grid = np.arange(-300, 301) * 1e6 + 13e3
    offsets = [*grid[[20, 146, 333, 470, 590]], 295.0777e6]  # the first two share an IF
    tones = on_grid(Bench(seconds=0.2, clock_error=20e-6), grid, offsets, 0.008, known_phase=False)
    assert offsets_of(tones) == pytest.approx(offsets, abs=1)
    assert not any(tone.ambiguous for tone in tones)
    assert [tone.amplitude for tone in tones] == pytest.approx([0.008] * 6, rel=0.03)


def test_an_emitter_on_the_if_of_an_empty_place_is_not_put_there():
    offsets = [*FIVE[:4], FIVE[4] - 1000 * 126e3]
    tones = on_grid(Bench(seconds=0.1), FIVE, offsets, 0.01)
    assert len(tones) == 5
    candidates = np.concatenate([tone.candidates for tone in tones]) - CENTER
    assert np.abs(candidates - offsets[4]).min() < 1
    assert np.abs(candidates - FIVE[4]).min() > 1e6


def test_a_tone_halfway_between_two_comb_lines():
    grid = [-90.031e6, 800.5 * 126e3, 250.013e6]
    tones = on_grid(Bench(seconds=0.1), grid, grid, 0.005)
    assert [tone.amplitude for tone in tones] == pytest.approx([0.005] * 3, rel=0.05)


def test_an_empty_grid_gives_no_tone():
    assert on_grid(Bench(seconds=0.05), FIVE, [], 0) == ()


def test_a_grid_of_radio_frequencies_gets_a_warning():
    with pytest.warns(rydberg.RydbergWarning, match="outside the comb"):
        on_grid(Bench(seconds=0.05), [4.51e9], [], 0)


def calibrate(bench, groups):
    random = np.random.default_rng(0)
    records = [bench.tones(offsets, 0.01, random) for offsets in groups]
    setups = [bench.setup(tones=[{"offset": offset} for offset in offsets]) for offsets in groups]
    return rydberg.calibrate(records, setups)


@pytest.mark.slow
def test_calibration_finds_the_receiver_as_it_is():
    bench = Bench(response=lambda f: 0.7 * pole(f, 90e3), flicker_corner=30e3, clock_error=15e-6)
    made = calibrate(bench, [FIVE])
    setup = made.setup
    assert abs(setup.fmlo.deviation - 1.003 * 320e6) < 4 * made.deviation_uncertainty < 2e3
    assert (setup.atoms.bandwidth, *setup.atoms.stark) == pytest.approx((90e3, 0.7), rel=0.01)
    assert setup.atoms.response == ()
    assert setup.detector.noise == pytest.approx(3e-4, rel=0.02)
    assert setup.detector.flicker_corner == pytest.approx(30e3, rel=0.1)
    assert setup.detector.clock_error == pytest.approx(15e-6, abs=2e-8)


@pytest.mark.slow
def test_calibration_tabulates_a_response_that_is_no_pole_and_sensing_then_fits():
    bench = Bench(response=lambda f: 2 / (1 + 1j * f / 200e3 - (f / 250e3) ** 2), seconds=0.2)
    setup = calibrate(bench, [FIVE[:2], FIVE[2:]]).setup
    points = [point for point in setup.atoms.response if point.frequency > 10e3]
    gains = np.array([point.gain for point in points]) * setup.atoms.stark[0]
    assert np.abs(db(gains / bench.response(np.array([p.frequency for p in points])))).max() < 0.5
    record = bench.tones([-133.02e6], 0.003, np.random.default_rng(1))
    result = rydberg.sense([record], [setup])
    assert result.records[0].misfit < 0.02
    assert result.tones[0].amplitude == pytest.approx(0.003, rel=0.03)


@pytest.mark.slow
def test_calibration_says_when_the_tones_do_not_show_the_deviation():
    with pytest.warns(rydberg.RydbergWarning, match="leave the deviation uncertain"):
        setup = calibrate(Bench(seconds=0.05, deviation=100e6, sample_rate=1e6), [[70e3]]).setup
    assert abs(100.3e6 / setup.fmlo.deviation - 1) < setup.sense.max_deviation_error


@pytest.mark.parametrize(
    ("tones", "message"),
    [
        ([], "must list the steady tones"),
        ([{"offset": 1e6 + 7}], "none of its setup's tones shows"),
    ],
)
def test_calibration_needs_the_tones_that_were_on(tones, message):
    bench = Bench(seconds=0.05)
    with pytest.raises(rydberg.RydbergError, match=message):
        rydberg.calibrate(
            [bench.tones(FIVE, 0.01, np.random.default_rng(0))], [bench.setup(tones=tones)]
        )


def test_the_interval_of_a_tone_on_a_comb_line_holds_its_amplitude():
    setup = rydberg.load_setup("101-tones")
    tones = rydberg.sense(simulate(setup, round(0.4 * setup.sample_rate)), setup).tones
    (tone,) = (tone for tone in tones if tone.on_comb_line)
    sent = setup.tones[50].amplitude
    assert abs(tone.amplitude - sent) < 1.96 * tone.amplitude_uncertainty
    assert tone.amplitude < 3 * sent
