# SPDX-License-Identifier: GPL-3.0-or-later
"""The driver, through the real pyvisa-py, against virtual generators on loopback."""

import contextlib
import threading
from dataclasses import replace

import pytest
import pyvisa
from gnuradio import rydberg
from gnuradio.rydberg.instruments.connection import Connection, NoAnswerError
from gnuradio.rydberg.instruments.generator import Generator
from gnuradio.rydberg.instruments.stepping import fitted, step_until, tried
from gnuradio.rydberg.instruments.virtual_generator import MODELS

from support.generators import served

STEPS = [{"center": 4.5e9 + 21.3e3 * n, "rate": 126e3 - 3100.3 * n} for n in range(3)]
# The first is for an answer that will come, and the second for one that will not.
PATIENT, HASTY = 60, 0.7
DIALECTS = pytest.mark.parametrize("dialect", MODELS)


@pytest.fixture(autouse=True)
def _no_search(monkeypatch):
    for name in ("list_resources", "list_resources_info"):
        monkeypatch.delattr(pyvisa.ResourceManager, name)


def fmlo(**keys):
    return rydberg.load_setup({"fmlo": {"deviation": 10e6, "rate": 126e3} | keys}).fmlo


def driver(instrument, timeout=PATIENT):
    return contextlib.closing(Generator(instrument.resource, timeout))


def lacking(dialect, *names, **headers):
    kept = {name: header for name, header in MODELS[dialect].headers.items() if name not in names}
    return replace(MODELS[dialect], headers=kept | headers)


@DIALECTS
@pytest.mark.filterwarnings("ignore:check the triangle")
@pytest.mark.parametrize("turn_on", [False, True])
def test_it_sets_the_fmlo_from_any_state_and_puts_that_back(dialect, turn_on):
    with served(dialect) as instrument, driver(instrument) as generator:
        instrument.run("FREQ:MODE LIST;:FM:SOUR EXT1;:POW 3;:OUTP:MOD OFF")
        instrument.run("*CLS")
        before, instrument.messages = instrument.state, []
        generator.set(fmlo(sweep="triangle"), turn_on)
        source = {"rs": "LF1", "keysight": "INT"}[dialect]
        made = {"center": 4.5e9, "deviation": 10e6, "rate": 126e3, "shape": "TRI", "mode": "CW"}
        made |= {"source": source, "fm": True, "modulation": True, "output": turn_on}
        assert instrument.state == replace(before, **made)
        generator.restore()
        assert instrument.state == before
    sent = [message for message in instrument.messages if " " in message]
    output = [place for place, message in enumerate(sent) if message.startswith(":OUTP ")]
    assert output == ([len(sent) // 2 - 1, len(sent) // 2] if turn_on else [])
    assert not any("POW" in message or "*RST" in message for message in instrument.messages)


@DIALECTS
def test_the_deviation_never_passes_the_limit_of_the_band_that_it_is_in(dialect):
    with served(dialect, max_deviation=16e6) as instrument, driver(instrument) as generator:
        instrument.run("FREQ 10GHz;:FM 16MHz;:FM:STAT ON")
        before = instrument.state
        generator.set(fmlo(center=1e9, deviation=8e6))
        generator.restore()
        assert instrument.state == before


def test_a_single_tone_turns_fm_off_and_other_sweeps_depend_on_the_model():
    with served("keysight") as instrument, driver(instrument) as generator:
        instrument.run("FM:INT:FUNC:RAMP NEG")
        generator.set(fmlo(sweep="ramp"))
        assert (instrument.state.shape, instrument.state.slope) == ("RAMP", "POS")
        generator.set(fmlo(deviation=0, rate=None, center=2e9))
        assert (instrument.state.fm, instrument.state.center) == (False, 2e9)
    with served("rs") as instrument, driver(instrument) as generator:
        with pytest.raises(rydberg.RydbergError, match=r"SAWT as .* holds SINE \(-224"):
            generator.set(fmlo(sweep="ramp"))
        with pytest.warns(rydberg.RydbergWarning, match="check the triangle sweep"):
            generator.set(fmlo(sweep="triangle"))


@pytest.mark.parametrize(("dialect", "held"), [("rs", "1 kHz"), ("keysight", "16 MHz")])
def test_a_deviation_that_is_refused_or_clamped_is_named_and_the_output_stays_off(dialect, held):
    with served(dialect, max_deviation=16e6) as instrument, driver(instrument) as generator:
        before = instrument.state
        with pytest.raises(rydberg.RydbergError, match=f"320 MHz as its FM dev.* {held} .-222"):
            generator.set(fmlo(deviation=320e6), turn_on=True)
        assert not instrument.state.output
        generator.restore()
        assert instrument.state == before
        assert "No error" in instrument.run("SYST:ERR?")


def test_old_errors_are_told_and_not_held_against_the_run():
    with served() as instrument:
        instrument.run("FREQ 0")
        with pytest.warns(rydberg.RydbergWarning, match="before this run: -222"):
            opened = driver(instrument)
        with opened as generator:
            generator.set(fmlo())
            instrument.run("FREQ 0")
            with pytest.raises(rydberg.RydbergError, match="reports -222"):
                generator.verify()
            instrument.run("FREQ 4.4GHz")
            with pytest.raises(rydberg.RydbergError, match=r"holds 4\.4 GHz"):
                generator.verify()


@pytest.mark.slow
def test_a_model_with_other_headers_is_driven_as_far_as_it_goes():
    model = lacking("keysight", "shape", rate=":FM:INTernal:FUNCtion:FREQuency")
    with served(model) as instrument, driver(instrument, HASTY) as generator:
        generator.set(fmlo())
        assert instrument.state.rate == 126e3
        with pytest.raises(rydberg.RydbergError, match="has no FM shape to set to TRI"):
            generator.set(fmlo(sweep="triangle"))
    with (
        served(lacking("rs", "source")) as instrument,
        driver(instrument, HASTY) as generator,
        pytest.raises(rydberg.RydbergError, match=r"-113.* so its FM source cannot be set"),
    ):
        generator.set(fmlo())


def test_another_makers_instrument_is_only_asked_its_name():
    with served(replace(MODELS["rs"], identity="Acme,Rohde&Schwarz clone,1,1")) as instrument:
        with pytest.raises(rydberg.RydbergError, match=r"'Acme,.*only the R&S and Keysight"):
            driver(instrument)
        assert instrument.messages == ["*IDN?"]


@pytest.mark.parametrize(
    "resource",
    ["", "generator", "127.0.0.1:5025", "TCPIP::127.0.0.1::SOCKET", "TCPIP::127.0.0.1::x::SOCKET"],
)
def test_a_name_that_is_no_resource(resource):
    with pytest.raises(rydberg.RydbergError, match="is no VISA resource; write it like TCPIP::"):
        Connection(resource, PATIENT)


def test_a_generator_that_is_not_there():
    with served() as instrument:
        pass
    with pytest.raises(rydberg.RydbergError, match=r"SOCKET cannot be reached .*refused"):
        driver(instrument)


def test_a_late_answer_is_not_taken_for_the_next():
    with served(fault="late") as instrument:
        connection = Connection(instrument.resource, HASTY)
        with contextlib.closing(connection):
            connection.open()
            with pytest.raises(NoAnswerError):
                connection.ask("FREQ 2e9;FREQ?")
            assert [connection.ask(query) for query in ("FM?", "POW?")] == ["1000", "-30"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "message", "is_put_back"),
    [
        ("clamp", "sent 10 MHz as its FM deviation, and holds 5 MHz$", True),
        ("late", r"did not answer '.*\*OPC\?' within the --generator-timeout of 0.7 s", True),
        ("slow", "now answers late: 10 steps in a row", True),
        ("disconnect", "has gone away", True),
        ("gone", "has gone away", False),
        ("silent", "did not answer", False),
    ],
)
def test_a_fault_while_stepping(fault, message, is_put_back):
    with served(fault=fault, after=5) as instrument, driver(instrument, HASTY) as generator:
        before = instrument.state
        generator.set(fmlo(), turn_on=True)
        with pytest.raises(rydberg.RydbergError, match=message):
            step_until(threading.Event(), generator, fmlo(steps=STEPS))
        if is_put_back:
            generator.restore()
            assert instrument.state == before
        else:
            were = "were: .*FM rate 1 kHz, centre frequency 1 GHz, .*FM state OFF, RF output OFF"
            with pytest.raises(rydberg.RydbergError, match=were):
                generator.restore()


def test_each_step_is_one_message_with_the_rate_first_and_is_used_as_it_was_rounded():
    with served("keysight", switching_time=0.02) as instrument, driver(instrument) as generator:
        generator.set(fmlo())
        made, seconds = tried(generator, fmlo(steps=STEPS, dwell=10), lambda: None)
        assert [step.rate for step in made.steps] == [126e3, 122899.5, 119799.5]
        assert made.settling > seconds >= 0.02
        stopping, instrument.messages = threading.Event(), []
        instrument.on_message = lambda _: len(instrument.messages) >= 8 and stopping.set()
        with pytest.warns(rydberg.RydbergWarning, match="4 of 4 steps were confirmed only after"):
            step_until(stopping, generator, replace(made, dwell=0.002, settling=0.001))
    assert instrument.messages[::2] == [
        ":FM:INT:FREQ 126000;:FREQ 4500000000;*OPC?",
        ":FM:INT:FREQ 122899.5;:FREQ 4500021300;*OPC?",
        ":FM:INT:FREQ 119799.5;:FREQ 4500042600;*OPC?",
        ":FM:INT:FREQ 126000;:FREQ 4500000000;*OPC?",
    ]


def test_the_settling_time_is_raised_to_fit_or_a_dwell_is_named_that_does():
    assert fitted(fmlo(steps=STEPS), 0.0041, 0.005).settling == 0.006
    assert fitted(fmlo(steps=STEPS, settling=0.02), 0.0041, 0.005).settling == 0.02
    for times, dwell in ((0.024, 0.025), "75ms"), ((0.004, 0.064), "100ms"):
        with pytest.raises(rydberg.RydbergError, match=f"add --set fmlo.dwell={dwell}"):
            fitted(fmlo(steps=STEPS), *times)
        assert fitted(fmlo(steps=STEPS, dwell=dwell), *times).settling > times[0]
