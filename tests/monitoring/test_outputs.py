# SPDX-License-Identifier: GPL-3.0-or-later
"""The log, the occupancy and the picture, from events that are written out by hand."""

import csv
import pickle
import resource
import signal
from pathlib import Path

import numpy as np
import pytest
from gnuradio import rydberg
from gnuradio.rydberg.common.wall_clock import iso_time, posix_time
from gnuradio.rydberg.monitoring.figure import Timeline
from gnuradio.rydberg.monitoring.log import EventLog
from gnuradio.rydberg.monitoring.occupancy import Occupancy
from gnuradio.rydberg.monitoring.watch import Watch
from matplotlib.image import imread

from support.events import BAND, emission, event, events_of, status

ON = event("on", 0.4, emission(1, 4612345678.9, 0.1))


def rows(path):
    with open(path, newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def log_one(path):
    log = EventLog(Path(path))
    log.write(ON)
    log.close()


def test_what_is_open_at_the_end_is_closed_once_with_its_time_of_day():
    watch, kept = Watch(), []
    watch.start_time = posix_time("2026-03-01T23:59:59Z")
    watch.keepers.append(kept.append)
    assert watch.add(ON)["datetime"] == "2026-03-01T23:59:59.100000Z"
    watch.add(event("on", 0.5, emission(2, 4.3e9, 0.2, ambiguous=True)))
    watch.add(event("placed", 0.9, emission(2, 4.301e9, 0.2)))
    watch.add({"event": "overload", "time": 1.0, "start": 1.0})
    ends = watch.close(2.5)
    assert [end["event"] for end in ends] == ["off", "off", "recovered"]
    assert {end["datetime"] for end in ends} == {"2026-03-02T00:00:01.500000Z"}
    assert [(e.frequency, e.stop) for e in kept] == [(4612345678.9, 2.5), (4.301e9, 2.5)]
    assert (watch.emissions, watch.overload_seconds, watch.close(3)) == (2, 1.5, [])


def test_times_of_day_are_read_as_recorders_write_them():
    for written in ("2001-09-09T01:46:40.250000000Z", "2001-09-09 03:46:40.25+02:00"):
        assert posix_time(written) == 1e9 + 0.25
    assert iso_time(posix_time("2016-12-31T23:59:60Z")) == "2017-01-01T00:00:00.000000Z"
    for written in ("2001-09-09T01:46:40", "2001-13-09T01:46:40Z", 7):
        with pytest.raises(rydberg.RydbergError, match="not a time with its zone"):
            posix_time(written)


def test_a_row_is_in_the_log_at_once_with_every_digit():
    log = EventLog(Path("log.csv"))
    log.write(ON | {"note": '=cmd("a,b")'})
    (row,) = rows("log.csv")
    log.close()
    assert (row["frequency"], row["level_db"], row["stop"]) == ("4612345678.9", "-40.00", "")
    assert row["note"] == '\'=cmd("a,b")'


@pytest.mark.parametrize(
    "resave",
    [
        lambda b: b,
        lambda b: b[: b.index(b'"on"') + 2],
        lambda b: b"\xef\xbb\xbf" + b.replace(b"\n", b"\r\n"),
    ],
    ids=["as written", "cut by a power failure", "from a spreadsheet"],
)
def test_a_second_run_adds_to_a_log(resave):
    log_one("log.csv")
    Path("log.csv").write_bytes(before := resave(Path("log.csv").read_bytes()))
    log_one("log.csv")
    first, second = rows("log.csv")
    assert Path("log.csv").read_bytes().startswith(before)
    assert first["run"] < second["run"]
    assert second["frequency"] == "4612345678.9"


@pytest.mark.parametrize(
    "resave",
    [lambda t: t.replace(",", ";").encode(), lambda t: t.encode("utf-16"), lambda t: b"\0\xff" * 9],
    ids=["semicolons", "UTF-16", "binary"],
)
def test_any_other_file_is_left_alone(resave):
    log_one("log.csv")
    Path("log.csv").write_bytes(before := resave(Path("log.csv").read_text()))
    with pytest.raises(rydberg.RydbergError, match="nothing is added"):
        log_one("log.csv")
    assert Path("log.csv").read_bytes() == before


def test_a_full_disk_leaves_whole_rows():
    log, limits = EventLog(Path("log.csv")), resource.getrlimit(resource.RLIMIT_FSIZE)
    assert signal.getsignal(signal.SIGXFSZ) == signal.SIG_IGN
    resource.setrlimit(resource.RLIMIT_FSIZE, (500, limits[1]))
    try:
        for _ in range(9):
            log.write(ON)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    log.close()
    with pytest.raises(rydberg.RydbergError, match=r"cannot write log\.csv: File too large"):
        log.check()
    assert [row["note"] for row in rows("log.csv")] == [""] * 4


def test_occupancy_is_that_of_sampling_each_channel_every_millisecond():
    random, watch, emissions = np.random.default_rng(0), Watch(), []
    for number in range(1500):
        first, length = random.integers(0, 560_000), random.integers(5, 400)
        length = 30_000 if number % 300 == 0 else length  # these end long after those within them
        place, width = 4.5e9 + random.uniform(-1.4e6, 1.4e6), random.choice([0, 0, 0.8e6])
        times = first / 1e3, (first + length) / 1e3
        emissions.append(emission(number, place, *times, 0.01, width, number % 7 == 1))
    occupancy = Occupancy(watch, BAND, 1e6, 4.5e9)
    for message in events_of(emissions):
        watch.add(message)
    channels = occupancy.channels(600, 0, idle_too=False)
    assert [c["frequency"] for c in channels] == [4.5e9 + n * 1e6 for n in range(-2, 3)]
    for channel in channels:
        busy = np.zeros((2, 600_000), bool)
        for e in emissions:
            if abs(e["frequency"] - channel["frequency"]) < (1e6 + e["width"]) / 2:
                busy[int(e["ambiguous"]) :, round(1e3 * e["start"]) : round(1e3 * e["stop"])] = True
        found = channel["occupancy"], channel["with_ambiguous"]
        assert found == pytest.approx(busy.mean(axis=1), abs=1e-6)


def test_a_channel_has_its_share_of_the_power_and_states_its_threshold():
    watch = Watch()
    occupancy = Occupancy(watch, BAND, 10e6, 4.505e9)
    watch.add_status(lambda: status(0.05, floor=[1e-3, 1e-3, 1e-1]))
    wide = emission(1, 4.21e9, 0, 4, 0.1, width=20e6)
    for message in events_of([wide, emission(2, 4.201e9, 4, 8, 0.01), emission(3, 4.7e9, 0, 1)]):
        watch.add(message)
    low, high, far = occupancy.channels(10, 0.002, idle_too=False)
    assert (low["frequency"], low["occupancy"], high["occupancy"]) == (4.205e9, 0.8, 0.4)
    assert low["max_level_db"] == pytest.approx(10 * np.log10(0.2**2 / 2), abs=0.01)
    assert low["mean_level_db"] == pytest.approx(10 * np.log10((0.005 + 1e-4) / 2), abs=0.01)
    assert low["threshold_db"] == pytest.approx(20 * np.log10(0.002), abs=0.01)
    assert far["threshold_db"] == pytest.approx(20 * np.log10(1e-3 + 0.099 * 205 / 320), abs=0.01)
    assert len(occupancy.channels(10, 0, idle_too=True)) == 65


def test_a_long_run_takes_no_more_memory_than_a_short_one():
    watch, sizes = Watch(), []
    outputs = Occupancy(watch, BAND, 1e6, 4.5e9), Timeline(watch, BAND)
    watch.add(event("on", 0.3, emission(0, 4.5e9, 0)))
    for number in range(1, 3001):
        for message in events_of([emission(number, 4.5e9, number, number + 0.5)]):
            watch.add(message)
        watch.add_status(lambda: status(0))
        if number in (600, 3000):
            sizes.append(len(pickle.dumps(outputs)))
    assert sizes[1] - sizes[0] < 10_000  # under four bytes for each emission


def test_the_picture_shows_a_burst_in_ten_hours_where_it_was():
    watch = Watch()
    timeline = Timeline(watch, BAND)
    corners = [emission(1, 4.2e9, 0, 0.005), emission(2, 4.8e9, 35_999, 36_000)]
    for message in events_of([*corners, emission(3, 4.35e9, 27_000, 27_000.005)]):
        watch.add(message)
    timeline.save(Path("run.png"), 36_000, "a $record$")
    picture = imread("run.png")[:, :1130, :3]  # without the colour scale
    rows, columns = np.nonzero(np.ptp(picture, axis=2) > 0.15)
    up, along = (rows.max() - rows) / np.ptp(rows), (columns - columns.min()) / np.ptp(columns)
    inside = (along > 0.1) & (along < 0.9)
    assert (np.mean(up[inside]), np.mean(along[inside])) == pytest.approx((0.25, 0.75), abs=0.01)
