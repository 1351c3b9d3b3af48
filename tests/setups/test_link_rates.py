# SPDX-License-Identifier: GPL-3.0-or-later
"""A link's modulation, and its two rates, of which a setup states one."""

import dataclasses
import json

import pytest
import yaml
from gnuradio import rydberg
from gnuradio.rydberg.setups.files import setup_text


def load(**keys):
    return rydberg.load_setup({"fmlo": {"deviation": 0}, "link": {"carriers": [25e3], **keys}})


def rates(link):
    return link.bit_rate, link.symbol_rate


@pytest.mark.parametrize(
    ("keys", "as_16qam", "as_qpsk"),
    [
        ({"symbol_rate": "4 kBd"}, (16000, 4000), (8000, 4000)),
        ({"symbol_rate": 250}, (1000, 250), (500, 250)),
        ({"bit_rate": "4 kbit/s"}, (4000, 1000), (4000, 2000)),
        ({}, (1000, 250), (1000, 500)),
    ],
)
def test_the_stated_rate_stays_and_the_other_follows_the_modulation(keys, as_16qam, as_qpsk):
    setup = load(modulation="16-QAM", **keys)
    stored = json.loads(json.dumps(setup.to_dict())), yaml.safe_load(setup_text(setup))
    copied = dataclasses.replace(setup, link=dataclasses.replace(setup.link, rolloff=0.35))
    for again in (setup, copied, *map(rydberg.load_setup, stored)):
        assert rates(again.link) == as_16qam
        assert again.link.bandwidth == 1.35 * as_16qam[1]
        assert rates(rydberg.load_setup(again, {"link.modulation": "qpsk"}).link) == as_qpsk
        assert rates(dataclasses.replace(again.link, modulation="qpsk")) == as_qpsk


def test_a_change_of_one_rate_replaces_the_other():
    by_symbols = rydberg.load_setup("seven-carriers", {"link.symbol_rate": 300})
    assert rates(by_symbols.link) == (300, 300)
    assert rates(rydberg.load_setup("16qam", {"link.bit_rate": 2400}).link) == (2400, 600)
    assert rates(rydberg.load_setup("16qam", {"link.symbol_rate": None}).link) == (1000, 250)
    assert rates(rydberg.load_setup("16qam", {"link.modulation": None}).link) == (4000, 4000)


def test_a_rate_copied_from_another_setup_counts_as_stated():
    assert rates(load(bit_rate=rydberg.load_setup("16qam").link.bit_rate).link) == (16000, 16000)


def test_both_rates_may_be_given_if_they_agree_and_bpsk_in_baud():
    assert rates(load(modulation="qpsk", bit_rate=600, symbol_rate=300).link) == (600, 300)
    assert rates(load(bit_rate="2 kBd").link) == (2000, 2000)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"bit_rate": 1000, "symbol_rate": 1000}, "is a bit_rate of 4000, not 1000; keep one"),
        ({"bit_rate": "4 kBd"}, "give it as symbol_rate"),
        ({"symbol_rate": "4 kbit/s"}, "symbol_rate: cannot read"),
        ({"symbol_rate": 0}, "symbol_rate: must be above 0"),
        ({"payload_bits": 1501}, "multiple of the 4 bits in a symbol of 16-QAM, such as 1500"),
        ({"modulation": "8psk"}, "modulation: must be one of bpsk, qpsk, 16qam, 64qam"),
        ({"modulation": 16}, "modulation: must be one of"),
        ({"pilot_spacing": -1}, "pilot_spacing: must be a whole number from 0"),
    ],
)
def test_mistakes(keys, message):
    with pytest.raises(rydberg.RydbergError, match=message):
        load(**{"modulation": "16qam", **keys})
