# SPDX-License-Identifier: GPL-3.0-or-later
"""Bad settings are refused by name, before anything runs."""

import math

import numpy as np
import pytest
from gnuradio import rydberg

from support.harness import through
from support.lindblad import Ladder

TABLE = [[25e3, -75e3]]
FORMAT = {"bit_rate": 1000.0, "payload_bits": 100, "rolloff": 0.35}
GOOD = {
    "fmlo_source": {
        **{"sample_rate": 24e6, "deviation": 10e6, "rate": 1e5},
        **{"phase": 0.0, "amplitude": 1.0, "first_sample": 0},
    },
    "bpsk_mod": {
        **{"sample_rate": 4e3, "amplitude": 1.0, **FORMAT},
        **{"gap_bits": 0, "delay_bits": 16.0, "tail_bits": 16.0},
    },
    "upconverter": {"sample_rate": 1e6, "interpolation": 10, "offsets": [1e5]},
    "atomic_mixer": {
        **{"sample_rate": 24e6, "decimation": 24, "bandwidth": 126e3},
        **{"stark": [1.0], "fm_to_am": [0.1], "fm_to_am_span": 1e7},
    },
    "folded_channel": {
        **{"sample_rate": 1e6, "interpolation": 10, "offsets": [1e5], "deviation": 1e7},
        **{"rate": 1e5, "phase": 0.0, "bandwidth": 126e3, "gain": 1.0},
    },
    "photodetector": {
        **{"sample_rate": 1e6, "noise": 0.0, "flicker_corner": 0.0},
        **{"bandwidth": 0.0, "adc_range": 1.0, "adc_bits": 8},
    },
    "eit_ladder": {
        **{
            "sample_rate": 1e6,
            **Ladder().keywords(),
            "probe_detuning": 0.0,
            "coupling_detuning": 0.0,
        },
        **{"velocity_classes": 2, "temperature": 300.0, "atomic_mass": 85.0},
        **{"probe_wavelength": 780e-9, "coupling_wavelength": 480e-9},
    },
    "replica_bank": {
        **{"sample_rate": 1e6, "frequencies": TABLE, "decimation": 250},
        **{"bandwidth": 1400.0, "transition": 0.0},
    },
    "bpsk_demod": {
        **{"sample_rate": 4e3, "frequencies": TABLE, **FORMAT},
        **{"max_offset": 10.0, "max_clock_error": 3e-5, "false_alarm_rate": 1e-7},
        **{"max_common_offset": 0.0, "max_drift": 0.0},
    },
    "mrc_combiner": {"vlen": 2, "replicas": 0},
}
SIGNED = {"phase", "offsets", "stark", "fm_to_am", "gain", "frequencies"}
SIGNED |= {"probe_detuning", "coupling_detuning"}


def spoilt(name, good):
    if isinstance(good, int):
        return [-1]
    values = [math.nan, math.inf, *([] if name in SIGNED else [-1.0])]
    return [np.full(np.shape(good), value).tolist() for value in values]


@pytest.mark.parametrize(
    ("block", "name"), [(block, name) for block, settings in GOOD.items() for name in settings]
)
def test_nan_infinity_and_negative_settings(block, name):
    make = getattr(rydberg, block)
    make(**GOOD[block])
    for value in spoilt(name, GOOD[block][name]):
        with pytest.raises(ValueError, match=name):
            make(**{**GOOD[block], name: value})


@pytest.mark.parametrize(
    ("block", "changes"),
    [
        ("fmlo_source", {"sample_rate": 20e6}),
        ("bpsk_mod", {"sample_rate": 1300}),
        ("upconverter", {"offsets": [6e5]}),
        ("replica_bank", {"frequencies": [[-499.5e3]]}),
        ("replica_bank", {"decimation": 1000}),
        ("bpsk_demod", {"max_offset": 1500}),
    ],
)
def test_rates_that_alias(block, changes):
    with pytest.raises(ValueError, match="would alias"):
        getattr(rydberg, block)(**{**GOOD[block], **changes})


def test_a_refused_setter_changes_nothing():
    source = rydberg.fmlo_source(24e6, 10e6, 100e3)
    with pytest.raises(ValueError, match="would alias"):
        source.set_deviation(20e6)
    source.set_phase(0.5)
    wanted = through(rydberg.fmlo_source(24e6, 10e6, 100e3, phase=0.5), count=100)
    assert np.array_equal(through(source, count=100), wanted)


def link(carriers, **changes):
    setup = {"fmlo": {"deviation": 10e6, "rate": 100e3}, "link": {"carriers": carriers}}
    return rydberg.load_setup(setup, changes)


@pytest.mark.parametrize("block", ["transmitter", "simulated_channel", "receiver"])
@pytest.mark.parametrize(
    ("setup", "message"),
    [
        (link([1.025e6, -12.02e6]), "-12.02 MHz is outside the comb"),
        (link([4.501025e9]), "offsets count from fmlo.center"),
        (link([1.0004e6]), "400 Hz from a comb line"),
        (link([-3e6]), "0 Hz from a comb line"),
        (link([1.0496e6]), "overlaps its own mirror"),
        (link([1.025e6], **{"detector.sample_rate": 48e3}), "would alias"),
        (link([1.025e6], **{"link.bit_rate": 50e3}), "wherever it is"),
    ],
)
def test_carriers_that_cannot_be_received(block, setup, message):
    with pytest.raises(rydberg.RydbergError, match=message):
        getattr(rydberg, block)(setup)


def test_carriers_that_fold_onto_each_other_need_interference_rejection():
    off = {"link.interference_rejection": False}
    with pytest.raises(rydberg.RydbergError, match="too close to tell apart"):
        rydberg.receiver(rydberg.load_setup(link([1.025e6, 3.075e6]), off))
    with pytest.warns(rydberg.RydbergWarning, match="will disturb each other"):
        rydberg.receiver(rydberg.load_setup(link([1.025e6, 3.026e6]), off))
    with pytest.warns(rydberg.RydbergWarning, match="will disturb each other"):
        rydberg.receiver(link([1.025e6, 1.026e6]))


@pytest.mark.parametrize("block", ["transmitter", "receiver", "ber_meter"])
def test_a_setup_with_no_link(block):
    with pytest.raises(rydberg.RydbergError, match="no link section"):
        getattr(rydberg, block)("single-tone")


def test_the_folded_simulator_does_not_drop_higher_orders_in_silence():
    with pytest.raises(rydberg.RydbergError, match="square law only"):
        rydberg.simulated_channel("higher-orders", simulator="folded")
