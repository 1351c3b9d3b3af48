# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import rydberg
from gnuradio.rydberg import _blocks

from support.harness import through
from support.reference import PREAMBLE, add_bpsk, error_db


def test_the_preamble_is_numpys():
    assert rydberg.make_preamble() == list(PREAMBLE)
    assert "".join(map(str, PREAMBLE[:16])) == "1000111111110001"
    assert rydberg.make_preamble(64, 7) == list(np.random.RandomState(7).random_sample(64) >= 0.5)


@pytest.mark.parametrize(("sample_rate", "rolloff"), [(4000, 0.35), (3906.25, 0.1), (2345.6, 1)])
def test_frames_are_root_raised_cosine_bpsk(sample_rate, rolloff):
    bits = np.random.default_rng(0).integers(0, 2, 150)
    settings = {"payload_bits": 100, "gap_bits": 7, "delay_bits": 40.3, "tail_bits": 40}
    got = through(rydberg.bpsk_mod(sample_rate, rolloff=rolloff, amplitude=2, **settings), bits)

    preamble, payload = 1 - 2 * PREAMBLE, 1 - 2 * bits
    symbols = [*preamble, *payload[:100], *[0] * 7, *preamble, *payload[100:], *[1] * 50]
    assert len(got) == np.ceil((40.3 + len(symbols) - 1 + 40) * sample_rate / 1000)
    spectrum = np.zeros(len(got), complex)
    add_bpsk(spectrum, sample_rate / len(got), symbols, 0.0403, 1000, 0, 2, rolloff)
    assert error_db(got, np.fft.ifft(spectrum, norm="forward")) < -45


def test_no_bits_give_no_frame():
    assert not through(rydberg.bpsk_mod(4000), np.zeros(0, int)).any()


@pytest.mark.parametrize("rolloff", [0.1, 0.35, 1])
def test_the_peak_is_that_of_the_worst_bits(rolloff):
    def wave(bits):
        return through(rydberg.bpsk_mod(32e3, rolloff=rolloff, payload_bits=201), bits).real

    pulse = (wave(np.zeros(201, int)) - wave(np.eye(201, dtype=int)[100])) / 2
    worst = max(np.abs(pulse[first::32]).sum() for first in range(32))
    assert 1 - 1e-6 <= _blocks.bpsk_peak(rolloff) / worst <= 1.02
