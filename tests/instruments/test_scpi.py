# SPDX-License-Identifier: GPL-3.0-or-later
"""The virtual generator against the rules of SCPI, and what real ones answer."""

import re
import socket

import pytest
from gnuradio import rydberg
from gnuradio.rydberg.instruments.server import Server
from gnuradio.rydberg.instruments.virtual_generator import MODELS, VirtualGenerator

from support.generators import served


def generator(dialect="rs"):
    return VirtualGenerator(MODELS[dialect], 16e6, 0)


def error_numbers(instrument):
    return list(iter(lambda: int(instrument.run("SYST:ERR?").split(",")[0]), 0))


@pytest.mark.parametrize(
    ("dialect", "message", "answer"),
    [
        ("rs", "FREQ 4.5GHz;FREQ?", "4500000000"),
        ("rs", ":SOURce1:FREQuency:CW 4500 mhz;:sour:freq?", "4500000000"),
        ("rs", "SOUR:FM1:DEV 2.5E3 KHZ;*WAI;STAT ON;DEV?;STATE?;:FM?", "2500000;1;2500000"),
        ("rs", "LFO:FREQ 122900.126;SHAP triangle;FREQ?;SHAP?", "122900.13;TRI"),
        ("rs", "FREQ 4 GHZ;:FM MAX;:FM?;:FM minimum;:FM?", "16000000;0"),
        ("rs", "OUTP 1;*RST;OUTP?;FREQ?;POW?;*OPC?", "0;1000000000;-30;1"),
        ("rs", "SYSTEM:ERROR:NEXT?", '0,"No error"'),
        ("rs", "POW -10 dBm", None),
        ("keysight", "FM:INT:FREQ 122900.3;FREQ?", "+1.2290050000000E+05"),
        ("keysight", "FM1:SOUR EXT1;SOUR?;SOUR internal;SOUR?", "EXT;INT"),
        ("keysight", ":OUTP:MOD OFF;MOD:STAT?;:SYST:ERR?", '0;+0,"No error"'),
    ],
)
def test_what_is_understood(dialect, message, answer):
    instrument = generator(dialect)
    assert instrument.run(message) == answer
    assert error_numbers(instrument) == []


@pytest.mark.parametrize(
    ("message", "number"),
    [
        ("FREQU 2e9", -113),  # neither the short form nor the long
        ("FM:INT:FREQ 2e3", -113),  # the other maker's
        ("FM:DEV 1e3;FREQ 2e9", -113),  # the path is still FM
        ("*IDN", -113),
        ("FREQ::CW 2e9", -102),
        ("FREQ2e9 \0", -113),
        ("FREQ", -109),
        ("FREQ 2e9,3e9", -108),
        ("FREQ nan", -104),
        ("FREQ 2 dBm", -131),
        ("FREQ 1e999", -222),
        ("LFO:SHAP RAMP", -224),
        ("OUTP maybe", -224),
    ],
)
def test_a_mistake_changes_nothing_and_has_its_standard_number(message, number):
    instrument = generator()
    assert instrument.run(message) is None
    assert error_numbers(instrument) == [number]
    assert instrument.state == generator().state


def test_only_a_command_that_is_not_understood_ends_its_list():
    assert generator().run("FREQ 1e15;*OPC?") == "1"
    assert generator().run("FRQ 1e9;*OPC?") is None


@pytest.mark.parametrize(("dialect", "held"), [("rs", 1e3), ("keysight", 16e6)])
def test_a_deviation_beyond_the_limit_is_refused_or_clamped(dialect, held):
    instrument = generator(dialect)
    assert float(instrument.run("FREQ 4.5GHz;:FM 320MHz;:FM?")) == held
    assert float(instrument.run("FM 16MHz;:FREQ 1GHz;:FM?")) == 8e6
    assert error_numbers(instrument) == [-222, -221]


def test_a_full_error_queue_keeps_the_oldest_and_ends_in_an_overflow():
    instrument = generator()
    instrument.run("FREQ 0;" * 40)
    assert error_numbers(instrument) == [-222] * 29 + [-350]
    instrument.run("FREQ 0;*CLS")
    assert error_numbers(instrument) == []


def test_the_socket_is_on_loopback_and_takes_messages_in_any_pieces():
    with served() as instrument:
        port = int(re.fullmatch(r"TCPIP::127\.0\.0\.1::(\d+)::SOCKET", instrument.resource)[1])
        assert instrument.server._listener.getsockname() == ("127.0.0.1", port)
        with pytest.raises(rydberg.RydbergError, match="in use; give another --port"):
            Server(instrument, port)
        with socket.create_connection(("127.0.0.1", port)) as client, client.makefile() as answers:
            for piece in b"FREQ 2", b"e9\r\n\nFREQ?\n", b"x" * 10_000, b"\nSYST:ERR?\n":
                client.sendall(piece)
            assert answers.readline() == "2000000000\n"
            assert answers.readline().startswith("-363,")
