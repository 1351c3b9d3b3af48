# SPDX-License-Identifier: GPL-3.0-or-later
"""Text tables, in the layouts that instruments write and in random ones."""

import re
import warnings
from pathlib import Path

import numpy as np
import pytest
from gnuradio import rydberg

VALUES = np.array([0.25, -1.5, 0.75, 2.25, -0.5, 1.25, -2.75, 0.5] * 5)


def rows(form, step=1e-6, start=0.0, values=VALUES):
    return "".join(
        form.format(t=start + i * step, v=v, w=2 * v + 1, i=i, mv=1e3 * v) + "\n"
        for i, v in enumerate(values)
    )


def opened(text, encoding="utf-8", **settings):
    Path("a.csv").write_bytes(text.encode(encoding))
    return rydberg.open_record("a.csv", **settings)


def beside():
    header = ["Record Length,4.000000e+01,", "Sample Interval,1.000000e-06,", "Trigger Point,20,"]
    header += [",,", "Source,CH1,", "Vertical Units,V,", "Horizontal Units,s,", "Pt Fmt,Y,"]
    body = rows("  {t:.12f},  {v:.5f},", start=-2e-5).splitlines()
    return "".join(f"{(header + [',,'] * 40)[i]},{row}\n" for i, row in enumerate(body))


def labview(columns, block):
    heading = (
        "\t\nChannels\t1\t\nSamples\t20\t\nY_Unit_Label\tVolts\t\nX0\t0,0E+0\t\nDelta_X\t1,0E-6\t\n"
    )
    heading += "***End_of_Header***\t\t\nX_Value\tVoltage\tComment\n"
    lines = rows(columns).replace(".", ",").splitlines(keepends=True)
    blocks = (heading + "".join(lines[i : i + block]) for i in range(0, 40, block))
    return (
        "LabVIEW Measurement\t\nWriter_Version\t2\nSeparator\tTab\n***End_of_Header***\t\n"
        + "".join(blocks)
    )


# Each has VALUES at 1 MS/s in its first channel, whose name and unit follow.
LAYOUTS = {
    "keys on top": (
        "Model,X1\n\nSample Interval,1e-06,\nRecord Length,40,\nVertical "
        "Units,V,\nLabel,,\nTIME,CH1,CH2\n" + rows("{t:.5e},{v},{w}"),
        "CH1",
        "V",
    ),
    "keys beside": (beside(), "CH1", "V"),
    "numbers for names": (
        "x-axis,1,2\nsecond,Volt,Volt\n" + rows("{t:+.5E},{v:+E},{w:+E}"),
        "1",
        "V",
    ),
    "index and increment": (
        "X,CH2,Start,Increment,\r\nSequence,Volt,-3.5e-03,1.0e-06,\r\n" + rows("{i},{v:e},\r"),
        "CH2",
        "V",
    ),
    "increment in a title": ("CH1(V),t0 = -1.0e-3s, tInc = 1us,\n" + rows("{v:e},,"), "CH1", "V"),
    "channel before a value": (
        "Record Length,Analog:40\nSample Interval,CH1:0.000001\nSource,CH1\nSecond,Value\n"
        + rows("{t:.11f},{v:.5f}"),
        "Value",
        "",
    ),
    "segments": (
        "SCOPE,63891,Waveform\nSegments,1,SegmentSize,40\nSegment,TrigTime,TimeSinceSegment1\n"
        "#1,24-Feb-2016 16:34:36,0\nTime,Ampl\n" + rows("{t:g},{v:g}", start=-5.0003623e-6),
        "Ampl",
        "",
    ),
    "decimal commas": (
        "Zeit;Kanal A\n(\u00b5s);(mV)\n\n" + rows("{t:.4f};{mv:.4f}", 1).replace(".", ","),
        "Kanal A",
        "mV",
    ),
    "comments": (
        "#Scope\n#Sample rate: 1e+06Hz\n#Samples: 40\n\nTime (s),Channel 1 (V)\n"
        + rows("{t:g},{v}"),
        "Channel 1",
        "V",
    ),
    "titles in a comment": (
        "% Output 1 - 50.0 Hz, 3.2 Vpp\n% Time (s), In (1) (V)\n" + rows("{t:e}, {v:e}"),
        "In (1)",
        "V",
    ),
    "no x column": (labview("\t{v:f}", 40), "Voltage", "V"),
    "repeated headers": (labview("\t{v:f}", 20), "Voltage", "V"),
    "repeated headers, times": (labview("{t:f}\t{v:f}", 20), "Voltage", "V"),
    "bare": (rows("{t:.18e} {v:.18e}"), "channel 1", ""),
    "aligned": (
        "  Time [ms]   Probe out [V]\n" + rows("{t:11.4f} {v:15.3f}", 1e-3),
        "Probe out",
        "V",
    ),
    "quoted commas": (
        '"t/s","U/V"\n' + rows('"{t:.7f}";"{v}"').replace(".", ",").replace(";", ","),
        "U",
        "V",
    ),
    "count, then time": ("nr,time,ch1\n" + rows("{i},{t:g},{v}"), "ch1", ""),
    "whole microseconds": ("time_us,pd_mV\n" + rows("{i},{mv:.0f}"), "pd", "V"),
    "time of day": ("Stamp,In\n" + rows("2026-01-02 13:59:0{t:.6f},{v}"), "In", ""),
    "values alone": ("Sampling rate (kHz): 1000\n" + rows("{v}"), "channel 1", ""),
    "footer": ("t (s)|y\n" + rows("{t:g}|{v}") + "END\nMean|0.03\n", "y", ""),
    "typographic minus": ("t;y\n" + rows("{t:.6f};{v}").replace("-", "\u2212"), "y", ""),
    "grouped": ("t [s];U [mV]\n" + rows("{t:.6f};{mv:,.1f}"), "U", "V"),
    "time last": ("U (V),f (Hz),t (ms)\n" + rows("{v},{w},{t:.3f}", 1e-3), "U", "V"),
    "full width": ("t,U\uff08V\uff09\n" + rows("{t:g},{v}").replace("2", "\uff12"), "U", "V"),
    "a line for each": (
        ",".join(f"{i}e-6" for i in range(40)) + "\n" + ",".join(map(str, VALUES)),
        "channel 1",
        "",
    ),
    "camel case": ("timeMs,y\n" + rows("{t:g},{v}", 1e-3), "y", ""),
    "no last line end": ("t,y\n" + rows("{t:.6f},{v:.3f}").rstrip(), "y", ""),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layout(layout):
    text, name, unit = LAYOUTS[layout]
    record = opened(text)
    assert (record.kind, record.name, record.unit) == ("time", name, unit.removeprefix("m"))
    assert record.read() == pytest.approx(VALUES)
    assert record.sample_rate == 1e6


LEVELS = -90 + VALUES
TRACE = rows("{t:.0f},{v}", 500, 1e4, LEVELS)
TRACES = {
    "key;value;unit": "Type;SA;\nStart;10000.0;Hz\nRBW;1.0;kHz\n"
    "Trace 1:;;\nx-Unit;Hz;\ny-Unit;dBm;\nValues;40;\n" + rows("{t:.0f};{v};", 500, 1e4, LEVELS),
    "after DATA": "Trace\nNumber of Points,40\nRBW,1000\nX Axis Units,Hz\nY Axis Units,dBm\nDATA\n"
    + TRACE,
    "BEGIN and END": "! RBW 1000\n! DATA Freq,Level\n! FREQ UNIT Hz\n! DATA UNIT dBm\nBEGIN\n"
    + TRACE
    + "END\n",
    "units in cells": "RBW,1000\n" + rows("{t:.0f},Hz,{v},dBm", 500, 1e4, LEVELS),
    "kilohertz": "RBW: 1 kHz\nFrequency (kHz),Power (dBm)\n" + rows("{t},{v}", 0.5, 10, LEVELS),
    "no axis": "Start Frequency,1e4\nStop Frequency,29500\nRBW,1e3\nY Axis Units,dBm\n"
    + rows("{v}", values=LEVELS),
}


@pytest.mark.parametrize("layout", TRACES)
def test_trace(layout):
    record = opened(TRACES[layout])
    assert (record.kind, record.unit) == ("spectrum", "dBm")
    assert record.frequencies == pytest.approx(1e4 + 500 * np.arange(40))
    assert record.read() == pytest.approx(LEVELS)


def test_a_second_trace_is_a_second_channel():
    second = "Trace 2:;;\nx-Unit;Hz;\nValues;40;\n" + rows("{t:.0f};{w};", 500, 1e4, LEVELS)
    record = opened(TRACES["key;value;unit"] + second, channel=2)
    assert record.names == ["trace 1", "trace 2"]
    assert record.read() == pytest.approx(2 * LEVELS + 1)


@pytest.mark.parametrize("seed", range(200))
def test_random_tables_come_back(seed):
    random = np.random.default_rng(seed)

    def pick(*options):
        return options[random.integers(len(options))]

    separator, count, rate = (
        pick(",", ";", "\t", " ", "|", ", "),
        pick(5, 60, 700),
        pick(1e3, 48e3, 2.5e6, 312500),
    )
    mark = "." if "," in separator else pick(".", ",")
    values = random.standard_normal((count, pick(1, 2, 3))) * pick(1, 0.01, 300)
    (time_unit, per_second), (unit, per_volt) = (
        pick(("s", 1), ("ms", 1e3), ("\u00b5s", 1e6)),
        pick(("V", 1), ("mV", 1e3)),
    )
    names, units = (
        ["Time", "Pr\u00fcfling", "B", "C"][: values.shape[1] + 1],
        [time_unit] + [unit] * values.shape[1],
    )
    comment, quote, end = pick("", "# ", "% "), pick("", "", '"'), pick("", separator.strip())
    lines = pick(
        [],
        ["Bench 3, run 12"],
        ["# Taken 2026-03-04 10:11:12", ""],
        [f"Gain{separator}10", "", "Notes"],
    )
    header = pick(
        [
            [
                f"{name}{pick('', ' ') * (separator != ' ')}[{u}]"
                for name, u in zip(names, units, strict=True)
            ]
        ],
        [names, [f"({u})" for u in units]],
        [names, units],
    )
    lines = lines + [
        comment + separator.join(quote + cell + quote for cell in row) for row in header
    ]
    form, start = pick("{:.8e}", "{:+.12f}", "{:.10g}"), pick(0, -count / 2)
    for i, row in enumerate(values):
        cells = [
            form.format(x).replace(".", mark)
            for x in ((start + i) / rate * per_second, *(row * per_volt))
        ]
        lines.append(separator.join(quote + cell + quote for cell in cells) + end)
        if random.random() < 0.02:
            lines.append(pick("", "# paused", separator.strip()))
    newline, channel = pick("\n", "\r\n", "\r"), int(random.integers(values.shape[1]))
    encoding = pick("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
    record = opened(newline.join(lines) + newline, encoding, channel=channel + 1)
    assert (record.names, record.unit) == (names[1:], "V")
    assert record.read() == pytest.approx(values[:, channel], rel=1e-7, abs=1e-11)
    assert record.sample_rate == pytest.approx(rate, rel=1e-6)


@pytest.mark.parametrize(
    ("rate", "form"), [(312500, "{t:.6f}"), (2.5e6, "{t:.6f}"), (1e6 / 3, "{t:.4e}")]
)
def test_rounded_stamps_give_the_true_rate(rate, form):
    record = opened(rows(form + ",{v}", 1 / rate, -0.01, np.resize(VALUES, 20_000)))
    assert record.sample_rate == pytest.approx(rate, rel=1e-5)


def test_a_long_table_keeps_its_line_numbers():
    lines = ("t,v\n" + rows("{t:.6f},{v}", values=np.resize(VALUES, 200_000))).splitlines()
    lines[1000:1000] = ["# a note", ""]
    lines[150_000] = lines[150_000].replace(",", ",x")
    with pytest.raises(rydberg.RydbergError, match="line 150001: 'x"):
        opened("\n".join(lines))


def damaged(line, text):
    lines = ("t,v\n" + rows("{t:.6e},{v:.3e}")).splitlines()
    lines[line - 1 : line] = text
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (damaged(21, []), "uneven: at line 21 they step by 2e-06 s.*--sample-rate"),
        (damaged(4, ["2e-6,oops"]), "line 4: 'oops' is not a number"),
        (damaged(30, ["2.8e-5,1,5"]), "line 30 has 3 cells"),
        (damaged(30, ["2.8e-5"]), "line 30 has 1 cells"),
        (
            "Increment,1e-6\nn,v\n" + rows("{i},{v}").replace("\n17,", "\n18,"),
            "numbers jump at line 20",
        ),
        ("1,234\n2,517\n1,902\n7,115\n", "line 1: '1,234' can be read two ways.*--decimal"),
        ("a;b\n1,234;5\n2,517;6\n1,902;9\n", "line 2: '1,234' can be read two ways.*--decimal"),
        (damaged(2, ["#VALUE!,1.0"]), "line 2 has no time stamp"),
        (damaged(2, ["about 0.0,1.0"]), "line 2: 'about 0.0' is not a number"),
        ("a,b\n" + rows("{v} mV,{w}"), "line 2: cells such as '0.5 mV' hold units"),
        ("Time (jiffies),v\n" + rows("{t:g},{v}"), "'jiffies', a unit not known"),
        (rows("{t:.6f},{v:.3f}").replace(".", ","), "both separators and decimal marks"),
        ("just\nwords\n", "no table of numbers"),
        ("", "is empty"),
        ("1," * 2_000_000, "has a line of over"),
    ],
    ids=range(15),
)
def test_what_cannot_be_read_is_refused_with_its_place(text, message):
    with pytest.raises(rydberg.RydbergError, match=f"a.csv: .*{message}"):
        opened(text)


def test_the_decimal_mark_can_be_given():
    text = "1,234\n2,517\n1,902\n7,115\n"
    assert opened(text, decimal="comma").read() == pytest.approx([1.234, 2.517, 1.902, 7.115])
    assert opened(text, decimal="point", channel=2).read() == pytest.approx([234, 517, 902, 115])
    assert opened("1,234;5\n2,517;6\n1,902;9\n", decimal="point").read() == pytest.approx(
        [1234, 2517, 1902]
    )
    assert opened("0,012\n-0,517\n1,902\n").read() == pytest.approx([0.012, -0.517, 1.902])


@pytest.mark.parametrize(
    ("text", "settings", "message", "count"),
    [
        (damaged(21, []), {"sample_rate": 1e6}, "uneven: at line 21", 39),
        (damaged(21, [])[:-4], {"sample_rate": 1e6}, "truncated in line 40", 38),
        ("Record Length,50\nt,v\n" + rows("{t:g},{v}"), {}, "promises 50 rows.*line 42", 40),
        ("Sample rate,2 MHz\nt,v\n" + rows("{t:g},{v}"), {}, "header says 2 MHz", 40),
        ("dt=1e-6\n" + rows("{v}") + "overrun\n" + rows("{v}"), {}, "line 42 is not data", 80),
        ("dt=1e-6\n" + rows("{v}") + "\n" + rows("{v}"), {}, "before line 43", 80),
        ("time,v\n" + rows("{t:g},{v}", 0.5), {}, "no unit of time", 40),
    ],
    ids=range(7),
)
def test_what_is_doubtful_gets_a_warning(text, settings, message, count):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert opened(text, **settings).samples == count
    assert any(re.search(f"a.csv.*{message}", str(warning.message)) for warning in caught)


@pytest.mark.parametrize("cell", ["", "NaN", "-\u221e", "---", "inf", "#N/A", "9.9E+37"])
@pytest.mark.parametrize("line", [2, 20])
def test_a_missing_sample_keeps_its_place(cell, line):
    values = opened(damaged(line, [f"{(line - 2) * 1e-6:e},{cell}"])).read()
    assert np.flatnonzero(~np.isfinite(values)).tolist() == [line - 2]
    assert len(values) == 40


@pytest.mark.parametrize(
    "header",
    [
        "Sample rate: 250,000 Hz",
        "Rate: 0.25 MHz (max)",
        "fs = 250 ksamples/s",
        "Interval,4 us/pt",
        "Scan rate;250 kS/s/ch",
    ],
)
def test_ways_to_state_a_rate(header):
    assert opened(f"{header}\nCH1\n" + rows("{v}")).sample_rate == 250e3


def test_a_rate_in_an_unknown_unit_is_no_rate():
    with pytest.raises(rydberg.RydbergError, match="does not state its sample rate"):
        _ = opened("Sample rate: 3 furlongs\nCH1\n" + rows("{v}")).sample_rate


def test_each_channel_may_have_its_own_axis():
    lines = (f"{i}e-6,{v},{2 * i}e-6,{-v}\n" for i, v in enumerate(VALUES))
    record = opened("Time,CH1,Time,CH2\n" + "".join(lines), channel="CH2")
    assert (record.names, record.sample_rate) == (["CH1", "CH2"], 500e3)


def test_a_channel_that_begins_late_is_kept():
    text = (
        "t,A,B\n"
        + rows("{t:g},,{w}", values=VALUES[:25])
        + rows("{t:g},{v},{w}", 1e-6, 25e-6, VALUES[25:])
    )
    assert opened(text).read() == pytest.approx(np.r_[[np.nan] * 25, VALUES[25:]], nan_ok=True)
