# SPDX-License-Identifier: GPL-3.0-or-later
"""The comb of each sweep, in the model and from fmlo_source, against quadrature."""

import cmath
from fractions import Fraction

import numpy as np
import pytest
from gnuradio import rydberg
from gnuradio.rydberg import model
from gnuradio.rydberg.model.comb import Comb

from support.harness import through
from support.reference import db, lo_lines, pole, sweep_phase

TERMS = ((2, 0.05, 0.9), (4, 0.02, -2.1))
SWEEPS = pytest.mark.parametrize(
    ("sweep", "terms"),
    [("sine", ()), ("sine", TERMS), ("triangle", ()), ("ramp", ()), ("ramp", TERMS)],
)


def gains_of(terms):
    orders = {k: cmath.rect(h, phi) for k, h, phi in terms}
    return tuple(orders.get(k, 0) for k in range(2, max(orders, default=0) + 1))


@SWEEPS
@pytest.mark.parametrize("beta", [0.3, 20, 2540])
def test_the_gains_and_their_table(sweep, terms, beta):
    comb = Comb(beta * 1e5, 1e5, sweep, gains_of(terms))
    lines = np.unique(np.linspace(-1.1 * beta - 3, 1.1 * beta + 3, 15).round())
    wanted = lo_lines(lines, beta, sweep, terms)
    assert np.abs(comb.gains(lines) - wanted).max() < 1e-6 * np.abs(wanted).max()
    (row,) = comb.table([1.01 * beta], lines.astype(int))
    assert np.abs(row - lo_lines(lines, 1.01 * beta, sweep, terms)).max() < 1e-3


@pytest.mark.parametrize("fm_to_am", [(), (0.1, -0.05)])
@pytest.mark.parametrize("betas", [[0, 0.3, 20], [2539.9, 2540]])
def test_the_table_of_a_plain_sine_is_real_and_exact(betas, fm_to_am):
    x, lines = np.arange(16384) * (2 * np.pi / 16384), np.arange(-3000, 3000).reshape(2, -1)
    envelope = np.polynomial.polynomial.polyval(np.cos(x), [1, *fm_to_am])
    wanted = np.fft.fft(envelope * np.exp(1j * np.outer(betas, np.sin(x))))[:, lines] / 16384
    table = Comb(2e6, 1e5, fm_to_am=fm_to_am).table(betas, lines)
    assert table.dtype == np.float32
    assert np.abs(table - wanted).max() < 1e-6


@SWEEPS
def test_the_passes_are_where_the_los_frequency_crosses_the_offset(sweep, terms):
    comb, part = Comb(2e6, 1e5, sweep, gains_of(terms)), np.arange(100_001) / 100_000
    shape = np.diff(sweep_phase(part, sweep, terms)) * 100_000 / (2 * np.pi)
    for share in (-0.8, 0.1, 0.7):
        crossings = 2 * np.pi * part[1:][np.flatnonzero(np.diff(shape > share))]
        assert comb.passes(share * 2e6) == pytest.approx(crossings, abs=2e-4)


def test_few_lines_of_a_sine_and_many_are_the_same_under_fm_to_am():
    comb, lines = Comb(2e6, 1e5, fm_to_am=(0.1, -0.05, 0.02)), np.arange(-50, 51)
    x = np.arange(256) * (2 * np.pi / 256)
    lo = (1 + 0.1 * np.cos(x) - 0.05 * np.cos(x) ** 2 + 0.02 * np.cos(x) ** 3) * np.exp(
        20j * np.sin(x)
    )
    wanted = np.fft.fft(lo)[lines] / 256
    assert comb.gains(lines) == pytest.approx(wanted, abs=1e-12)
    assert comb.gains(lines[::4]) == pytest.approx(wanted[::4], abs=1e-12)


@SWEEPS
def test_the_public_functions(sweep, terms):
    shape = {"sweep": sweep, "harmonics": gains_of(terms)}
    every = np.arange(-60, 61)
    levels = lo_lines(every, 20, sweep, terms)
    strong = every[db(levels) >= db(levels).max() - 30]
    lines, _, gains = model.comb_lines(2e6, 1e5, 0.4, 30, **shape)
    assert (lines[0], lines[-1]) == (strong[0], strong[-1])
    assert gains == pytest.approx(levels[lines + 60] * np.exp(0.4j * lines), abs=1e-6)
    assert model.recoverable_range(2e6, 1e5, 30, **shape) == 1e5 * min(-strong[0], strong[-1])
    share = np.mean(np.abs(levels[40:81]) > 0.14)
    assert model.channel_availability(2e6, 1e5, 0.14, **shape) == share

    lines, ifs, gains = model.replicas(1.23e6, 2e6, 1e5, 4e5, 0.4, **shape)
    wanted = np.conj(levels[lines + 60] * np.exp(0.4j * lines)) * pole(ifs)
    assert gains == pytest.approx(wanted, abs=1e-6)
    rows, matrix = model.sensing_matrix([1.23e6], 2e6, 1e5, 4e5, 1e3, 0.4, **shape)
    assert matrix.toarray()[np.searchsorted(rows, ifs), 0] == pytest.approx(wanted, abs=1e-6)
    found = model.compensate_envelope(0.01 * wanted[0], 1.23e6, 2e6, 1e5, **shape)
    assert found == pytest.approx(0.01, rel=1e-5)


@pytest.mark.parametrize("sweep", ["triangle", "ramp"])
@pytest.mark.parametrize("beta", [0.5, 5, 30, 100, 300])
def test_the_half_width_holds_all_but_the_skirts(sweep, beta):
    last = int(Comb(beta, 1, sweep).half_width())
    assert last < beta + 4 * beta ** (1 / 3) + 2
    assert np.sum(np.abs(lo_lines(np.arange(-last, last + 1), beta, sweep)) ** 2) > 0.997


@SWEEPS
@pytest.mark.parametrize("first", [0, 10**17])
def test_the_source_stays_on_the_closed_form(sweep, terms, first):
    source = rydberg.fmlo_source(768e6, 320e6, 125999.7, 1.1, 1, first, sweep, gains_of(terms))
    step = Fraction(125999.7) / Fraction(768e6)
    part = np.array([float(step * (first + n) % 1) for n in range(10_000)]) + 1.1 / (2 * np.pi)
    wanted = np.exp(1j * 320e6 / 125999.7 * sweep_phase(part, sweep, terms))
    assert db(through(source, count=10_000) - wanted).max() < -110


@pytest.mark.parametrize(
    ("shape", "message"),
    [
        ({"sweep": "square"}, "sweep must be"),
        ({"harmonics": [0.7]}, "harmonics"),
        ({"harmonics": [float("nan")]}, "harmonics"),
        ({"harmonics": [0] * 16}, "15"),
    ],
)
def test_a_bad_sweep_is_refused(shape, message):
    with pytest.raises(ValueError, match=message):
        rydberg.fmlo_source(24e6, 10e6, 1e5, **shape)
    with pytest.raises(ValueError, match=message):
        rydberg.folded_channel(1e6, 100, [1e6], 10e6, 1e5, **shape)
    with pytest.raises(rydberg.RydbergError, match=message):
        model.comb_lines(10e6, 1e5, **shape)


def test_harmonics_count_towards_the_span():
    rydberg.fmlo_source(24e6, 10e6, 1e5, harmonics=[0.01])
    with pytest.raises(ValueError, match="would alias"):
        rydberg.fmlo_source(24e6, 10e6, 1e5, harmonics=[0.1])
