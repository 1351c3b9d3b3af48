# SPDX-License-Identifier: GPL-3.0-or-later
"""The constellations' points and theoretical BER, against the standard's formulas and noise."""

import itertools

import numpy as np
import pytest
from gnuradio.rydberg.model.constellation import CONSTELLATIONS
from scipy.special import erfc

from support.qam import BITS, nearest_bits, symbols_of


@pytest.mark.parametrize("modulation", BITS)
def test_the_points_are_the_standards(modulation):
    every = symbols_of(list(itertools.product((0, 1), repeat=BITS[modulation])), modulation)
    ours = CONSTELLATIONS[modulation]
    assert np.sort(ours.points.round(12)) == pytest.approx(np.sort(every.round(12)))
    assert ours.peak == pytest.approx(np.abs(every).max())


# At -8 dB, errors to points beyond the nearest are a large part of all.
@pytest.mark.parametrize("ebn0_db", [-8, 3])
@pytest.mark.parametrize("modulation", BITS)
def test_theory_is_what_noise_does(modulation, ebn0_db):
    random, ebn0 = np.random.default_rng(0), 10 ** (ebn0_db / 10)
    bits = random.integers(0, 2, 240_000)
    sent = symbols_of(bits, modulation)
    noise = random.standard_normal(2 * len(sent)).view(complex)
    received = sent + noise / np.sqrt(2 * BITS[modulation] * ebn0)
    errors = np.count_nonzero(nearest_bits(received, modulation) != bits)
    expected = len(bits) * CONSTELLATIONS[modulation].bit_error_rate(ebn0)
    assert abs(errors - expected) < 3 * np.sqrt(expected)


@pytest.mark.parametrize("ebn0", [0, 1, 10, 300])
def test_theory_is_the_closed_form_far_beyond_any_simulation(ebn0):
    first, third, fifth = erfc(np.sqrt(0.4 * ebn0) * np.array([1, 3, 5]))
    closed = {"qpsk": erfc(np.sqrt(ebn0)) / 2, "16qam": (3 * first + 2 * third - fifth) / 8}
    for modulation, ber in closed.items():
        assert CONSTELLATIONS[modulation].bit_error_rate(ebn0) == pytest.approx(ber, 1e-9, 0)
