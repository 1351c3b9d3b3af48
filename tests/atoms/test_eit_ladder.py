# SPDX-License-Identifier: GPL-3.0-or-later
"""eit_ladder against matrix exponentials of the whole Liouvillian."""

import numpy as np
import pytest
from gnuradio import rydberg

from support.harness import through
from support.lindblad import GE, Ladder, maxwell
from support.reference import db, line, tone

RANDOM = np.random.default_rng(0)
TIME = np.arange(300) / 4e6
SHIFTS = {
    "a beat": -3e6 * np.abs(np.exp(8j * np.sin(8e5 * TIME)) + 0.5 * np.exp(4.4e5j * TIME)) ** 2,
    "large steps": np.repeat(RANDOM.uniform(-60e6, 60e6, 60), RANDOM.integers(1, 6, 60)),
    "gigahertz": np.repeat([0, 2e9, 3e6, -5e10, -1e6], 8),
}
ATOMS = {
    "the paper's": Ladder(coupling_detuning=2e6),
    "a detuned probe": Ladder(probe_detuning=-14e6, coupling_detuning=9e6),
    "weak lasers": Ladder(1e6, 2e6, transit_rate=5e4),
}


def solve(shifts, sample_rate, atoms=None, **settings):
    block = rydberg.eit_ladder(
        sample_rate=sample_rate, **(atoms or Ladder()).keywords(), **settings
    )
    return through(block, np.asarray(shifts, "f4"), dtype=np.float32)


def miss(got, wanted):
    return np.abs(got - wanted).max() / np.ptp(wanted)


@pytest.mark.parametrize("average", [False, True])
@pytest.mark.parametrize("shifts", SHIFTS)
@pytest.mark.parametrize("atoms", ATOMS)
def test_atoms_at_rest(atoms, shifts, average):
    atoms, shifts = ATOMS[atoms], SHIFTS[shifts].astype("f4").astype(float)
    got = solve(shifts, 4e6, atoms, average=average)
    assert miss(got, atoms.run(shifts, 4e6, average)) < 1e-3


@pytest.mark.parametrize("seed", range(30))
def test_random_atoms_at_random_rates(seed):
    random = np.random.default_rng(seed)
    rabi, linewidth = 10 ** random.uniform(5.5, 7.7, 2), 10 ** random.uniform(6, 7.3)
    detunings = random.uniform(-1, 1, 2) * 10 ** random.uniform(5, 7.5)
    atoms = Ladder(*rabi, *detunings, linewidth, *10 ** random.uniform(3.5, 6.3, 2))
    rate, average = 10 ** random.uniform(4, 8.5), bool(seed % 2)
    # Around the two-photon resonance, and well beyond
    shifts = detunings.sum() + random.standard_normal(80) * 10 ** random.uniform(5, 7.7, 80)
    shifts = shifts.astype("f4").astype(float)
    wanted = atoms.run(shifts, rate, average)
    height = np.ptp([*wanted, *atoms.steady(shifts)[:, GE].imag])
    assert np.abs(solve(shifts, rate, atoms, average=average) - wanted).max() < 2e-3 * height


@pytest.mark.parametrize("classes", [1, 20])
def test_it_starts_in_the_steady_state_of_its_first_sample(classes):
    got = solve(np.full(100, 4.3e6), 10e6, velocity_classes=classes)
    assert np.ptp(got) < 1e-6
    if classes == 1:
        assert got[0] == pytest.approx(Ladder().steady(4.3e6)[GE].imag, abs=2e-5)


@pytest.mark.parametrize("atoms", ["the paper's", "a detuned probe"])
def test_128_classes_give_the_doppler_average_of_the_line(atoms):
    atoms, shifts, (velocities, weights) = ATOMS[atoms], np.linspace(-30e6, 30e6, 21), maxwell()
    wanted = [weights @ atoms.steady(shift, velocities)[:, GE].imag for shift in shifts]
    assert miss(solve(shifts, 1e3, atoms, velocity_classes=128, average=False), wanted) < 0.01
    assert miss(solve(shifts, 1e3, atoms, velocity_classes=8, average=False), wanted) > 0.01


def test_128_classes_give_the_doppler_average_of_a_step():
    shifts, (velocities, weights) = [9e6, 4e6, 4e6, 4e6, -15e6, -15e6], maxwell(1201, half_width=3)
    wanted = Ladder().run(shifts, 2e6, True, velocities) @ weights
    assert miss(solve(shifts, 2e6, velocity_classes=128), wanted) < 0.01


@pytest.mark.parametrize(("classes", "bias"), [(1, 5.2e6), (128, 10e6)])
@pytest.mark.parametrize("frequency", [50e3, 414e3, 1.5e6])
def test_a_weak_swing_has_the_linear_response_and_no_harmonic(classes, bias, frequency):
    velocities, weights = maxwell() if classes > 1 else (np.zeros(1), np.ones(1))
    shifts = bias + 2e4 * tone(frequency, 100e6, 40_000).real
    got = solve(shifts, 100e6, velocity_classes=classes)
    wanted = weights @ Ladder().response(bias, frequency, velocities)
    got = got - got.mean()
    assert line(got, frequency, 100e6) / 1e4 == pytest.approx(wanted, rel=0.01)
    assert db(line(got, 3 * frequency, 100e6) / line(got, frequency, 100e6)) < -60


def test_an_invalid_shift_gives_nan_is_counted_and_harms_no_other_sample():
    block = rydberg.eit_ladder(1e6)
    got = through(block, np.array([1e6, np.nan, 2e6, 2e6, -np.inf, 1e13, 3e6]), dtype=np.float32)
    assert list(np.flatnonzero(np.isnan(got))) == [1, 4, 5]
    assert block.invalid_samples() == 3
    wanted = Ladder().steady(np.array([1e6, 2e6, 2e6, 3e6]))[:, GE].imag
    assert got[~np.isnan(got)] == pytest.approx(wanted, abs=2e-5)


@pytest.mark.parametrize(
    "name", ["probe_rabi", "coupling_rabi", "probe_detuning", "coupling_detuning"]
)
def test_a_setter_takes_running_atoms_to_the_new_steady_state(name):
    block = rydberg.eit_ladder(1e6)
    got = through(
        block,
        np.full(2_000_000, 2e6),
        dtype=np.float32,
        count=2_000_000,
        midway=lambda: getattr(block, f"set_{name}")(4e6),
    )
    wanted = [atoms.steady(2e6)[GE].imag for atoms in (Ladder(), Ladder(**{name: 4e6}))]
    assert got[[0, -1]] == pytest.approx(wanted, abs=5e-5)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"rydberg_decay_rate": 0, "transit_rate": 0}, "would never settle"),
        ({"rydberg_decay_rate": 0.012, "transit_rate": 0.7259}, "both are in 1/s"),
        ({"intermediate_linewidth": 6.07}, "intermediate_linewidth must be from 100"),
        ({"velocity_classes": 0}, "velocity_classes"),
        ({"probe_wavelength": 780}, r"probe_wavelength \(m\)"),
        ({"sample_rate": 1e12}, "single precision"),
    ],
)
def test_settings_that_make_no_sense(settings, message):
    with pytest.raises(ValueError, match=message):
        rydberg.eit_ladder(**{"sample_rate": 1e6, **settings})


def test_a_far_detuned_probe_finds_the_few_atoms_in_resonance():
    velocities, weights = maxwell(20_001, half_width=5)
    wanted = weights @ Ladder(probe_detuning=8e8).steady(0, velocities)[:, GE].imag
    block = rydberg.eit_ladder(1e6, probe_detuning=8e8, velocity_classes=512)
    assert through(block, np.zeros(3), dtype="f4") == pytest.approx(wanted, rel=3e-3)
