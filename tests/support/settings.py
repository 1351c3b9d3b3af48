# SPDX-License-Identifier: GPL-3.0-or-later
"""Seeded settings for every block, from the usual to the absurd."""

import numpy as np
from gnuradio import rydberg

WILD = [0, -1, 1e-300, 1e300, float("nan"), float("inf")]
WILD_COUNTS = [0, -1, 10**6, 10**9, 2**31 - 1]


class Draw:
    """Each value is near a usual one, or anywhere in its legal range, or seldom a wild one."""

    def __init__(self, seed):
        self.random = np.random.default_rng(seed)
        self.boldness = self.random.choice([0.1, 0.3, 0.7])

    def chance(self, share):
        return self.random.random() < share

    def one_of(self, *choices):
        return choices[self.random.integers(len(choices))]

    def _between(self, low, high):
        return float(np.exp(self.random.uniform(np.log(low), np.log(high))))

    def real(self, usual, low, high):
        if not self.chance(self.boldness):
            return usual
        if self.chance(0.1):
            return self.one_of(*WILD)
        return self.one_of(low, high) if self.chance(0.2) else self._between(low, high)

    def signed(self, usual, low, high):
        return self.real(usual, low, high) * self.one_of(1, -1)

    def count(self, usual, low, high):
        if self.chance(self.boldness / 10):
            return self.one_of(*WILD_COUNTS)
        return round(self._between(low, high)) if self.chance(self.boldness) else usual

    def some(self, usual, most):
        """Return a length of a list."""
        return round(self._between(1, most)) if self.chance(self.boldness) else usual

    def ifs(self, rate, most):
        return (self.random.uniform(-0.4, 0.4, self.some(3, most)) * rate).tolist()

    def bits(self):
        return self.random.integers(0, 2, self.some(64, 5000)).tolist()

    def frames(self):
        return {
            "preamble": self.bits(),
            "payload_bits": self.count(100, 1, 1e5),
            "rolloff": self.real(0.35, 0.05, 1),
        }

    def sweep(self):
        terms = [self.signed(0.01, 1e-9, 0.5) for _ in range(self.one_of(0, 0, self.some(2, 16)))]
        return {"sweep": self.one_of("sine", "triangle", "ramp"), "harmonics": terms}

    def atoms(self):
        terms = [self.signed(0.01, 1e-9, 1e3) for _ in range(self.one_of(0, 0, self.some(2, 32)))]
        return {
            "bandwidth": self.real(126e3, 1e-3, 1e12),
            "fm_to_am": terms,
            "fm_to_am_span": self.real(1e6, 1e-3, 1e12),
        }


def fmlo_source(d):
    steps = range(d.one_of(0, 0, d.some(2, 16)))
    return {
        "sample_rate": d.real(24e6, 1e-3, 1e15),
        "deviation": d.real(1e6, 1e-3, 1e12),
        "rate": d.real(1e5, 1e-3, 1e12),
        "phase": d.signed(1, 1e-3, 1e9),
        "amplitude": d.real(1, 1e-9, 1e6),
        "first_sample": d.count(0, 1, 1e18),
        **d.sweep(),
        "step_offsets": [d.signed(1e4, 1e-3, 1e12) for _ in steps],
        "step_rates": [d.real(1e5, 1e-3, 1e12) for _ in steps],
        "dwell": d.real(1e-3, 1e-9, 1e9),
    }


def bpsk_mod(d):
    bit_rate = d.real(1000, 1e-3, 1e12)
    return {
        "sample_rate": bit_rate * d.real(4, 1.1, 1e7),
        "bit_rate": bit_rate,
        **d.frames(),
        "amplitude": d.real(1, 1e-9, 1e6),
        "gap_bits": d.count(0, 1, 1e6),
        "delay_bits": d.real(16, 1e-3, 1e9),
        "tail_bits": d.real(16, 1e-3, 1e9),
    }


def upconverter(d):
    rate = d.real(1e6, 1e-3, 1e15)
    return {"sample_rate": rate, "interpolation": d.real(10, 1, 1e9), "offsets": d.ifs(rate, 1100)}


def atomic_mixer(d):
    stark = [d.signed(1, 1e-9, 1e3) for _ in range(d.some(1, 12))]
    rates = {"sample_rate": d.real(24e6, 1e-3, 1e15), "decimation": d.count(24, 1, 1e5)}
    return {**rates, "stark": stark, **d.atoms()}


def folded_channel(d):
    return {
        "sample_rate": d.real(1e6, 1e-3, 1e15),
        "interpolation": d.count(64, 1, 16384),
        "offsets": d.ifs(d.real(2e6, 1, 1e12), 1100),
        "deviation": d.real(1e6, 1e-3, 1e12),
        "rate": d.real(1e5, 1e-3, 1e12),
        "gain": d.signed(1, 1e-9, 1e9),
        **d.sweep(),
        **d.atoms(),
    }


def photodetector(d):
    return {
        "sample_rate": d.real(1e6, 1e-3, 1e15),
        "noise": d.real(1e-3, 1e-12, 1e6),
        "flicker_corner": d.real(0, 1e-3, 1e12),
        "bandwidth": d.real(0, 1e-3, 1e12),
        "adc_range": d.real(2, 1e-9, 1e9),
        "adc_bits": d.count(0, 1, 24),
    }


def eit_ladder(d):
    return {
        "sample_rate": d.real(1e6, 1, 1e12),
        "probe_rabi": d.real(18.5e6, 1e3, 1e11),
        "coupling_rabi": d.real(7.7e6, 1e3, 1e11),
        "probe_detuning": d.signed(0, 1, 1e11),
        "coupling_detuning": d.signed(0, 1, 1e11),
        "intermediate_linewidth": d.real(6e6, 100, 1e11),
        "rydberg_decay_rate": d.real(12e3, 1, 1e11),
        "transit_rate": d.real(7e5, 1, 1e11),
        "velocity_classes": d.count(1, 1, 64),
        "temperature": d.real(300, 1e-9, 2000),
    }


def _table(d, rate):
    row = d.ifs(rate, 300)
    return [row] * min(d.some(2, 1100), 1100 if d.chance(0.02) else 300 // len(row))


def replica_bank(d):
    rate, decimation = d.real(1e6, 1e-3, 1e15), d.count(250, 1, 1e6)
    out = rate / (decimation or 1)
    return {
        "sample_rate": rate,
        "frequencies": _table(d, rate),
        "decimation": decimation,
        "bandwidth": out * d.real(0.35, 1e-6, 1),
        "transition": out * d.real(0, 1e-4, 0.5),
    }


def bpsk_demod(d):
    bit_rate = d.real(1000, 1e-3, 1e12)
    return {
        "sample_rate": bit_rate * d.real(4, 2, 256),
        "frequencies": _table(d, bit_rate * d.real(1000, 1, 1e6)),
        "bit_rate": bit_rate,
        **d.frames(),
        "max_offset": bit_rate * d.real(0.01, 1e-6, 100),
        "max_clock_error": d.real(30e-6, 1e-9, 1e-3),
        "false_alarm_rate": d.real(1e-7, 1e-20, 1e3),
        "search_replicas": d.count(0, 1, 256),
        "interference_rejection": d.chance(0.7),
        "max_common_offset": bit_rate * d.real(0, 1e-6, 100),
        "max_drift": d.real(0, 1e-6, 1e3),
    }


def mrc_combiner(d):
    weighting = d.one_of("sum", "paper", "best", "")
    return {"vlen": d.count(8, 1, 1024), "weighting": weighting, "replicas": d.count(0, 1, 2000)}


def blind_combiner(d):
    rate = d.real(1e4, 1e-3, 1e12)
    return {
        "sample_rate": rate,
        "frequencies": d.ifs(rate * d.real(100, 1, 1e6), 300),
        "averaging": d.real(1, 1e-6, 1e6),
        "max_clock_error": d.real(30e-6, 1e-9, 1e-3),
    }


BLOCKS = {
    getattr(rydberg, draw.__name__): draw
    for draw in (
        fmlo_source, bpsk_mod, upconverter, atomic_mixer, folded_channel, photodetector,
        eit_ladder, replica_bank, bpsk_demod, mrc_combiner, blind_combiner,
    )
}  # fmt: skip


def link_setup(d):
    rate = d.real(1e5, 1e2, 1e9)
    deviation = rate * d.real(100, 1e-2, 1e6)
    places = d.random.uniform(-1, 1, d.some(2, 60))
    return {
        "fmlo": {"deviation": deviation, "rate": rate},
        "atoms": {"bandwidth": rate * d.real(1.26, 1e-3, 1e4)},
        "detector": {
            "sample_rate": rate * d.real(2.5, 1e-1, 1e4),
            "noise": d.real(1e-3, 1e-9, 1e6),
            "flicker_corner": d.real(0, 1, 1e12),
            "clock_error": d.signed(0, 1e-9, 1e-2),
        },
        "link": {
            "carriers": (places * deviation).tolist(),
            "bit_rate": rate * d.real(0.01, 1e-7, 1),
            "rolloff": d.real(0.35, 0.05, 1),
            "preamble_bits": d.count(64, 32, 4096),
            "payload_bits": d.count(100, 1, 1e5),
            "gap_bits": d.count(0, 1, 1e6),
            "max_replicas": d.count(8, 1, 256),
            "max_offset": d.real(10, 1e-3, 1e9),
            "max_clock_error": d.real(30e-6, 1e-9, 1e-3),
        },
    }


def listening(d):
    """Return a setup with tones, a sensor's window, and a tuner's width."""
    rate = d.real(1e5, 1e2, 1e9)
    deviation = rate * d.real(100, 1e-2, 1e6)
    places = d.random.uniform(-1, 1, d.some(2, 30))
    setup = {
        "fmlo": {"deviation": deviation, "rate": rate},
        "atoms": {"bandwidth": rate * d.real(1.26, 1e-3, 1e4)},
        "detector": {"sample_rate": rate * d.real(10, 1e-1, 1e4), "noise": d.real(1e-3, 1e-9, 1e6)},
        "tones": [{"offset": p * deviation, "amplitude": d.real(0.01, 1e-9, 1e3)} for p in places],
        "sense": {"max_deviation_error": d.real(0.02, 1e-6, 0.2), "drift": d.real(5, 1e-3, 1e9)},
    }
    return setup, d.real(400, 10, 1e8) / (rate or 1), rate * d.real(0.01, 1e-8, 1)
