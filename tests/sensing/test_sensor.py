# SPDX-License-Identifier: GPL-3.0-or-later
"""The streaming sensor."""

import threading
from types import SimpleNamespace

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, rydberg

from support.harness import feed
from support.scenes import CENTER, THREE, Bench

OFFSETS = [-15.033e6, 7.071e6, 12.012e6]


def messages(setups, records, seconds, longest=None):
    return run(rydberg.sensor(setups, seconds), [feed(record, longest) for record in records])


def run(sensor, feeds):
    top, sink = gr.top_block(), blocks.message_debug()
    for port, source in enumerate(feeds):
        top.connect(source, (sensor, port))
    top.msg_connect(sensor, "detections", sink, "store")
    top.run()
    found = [pmt.to_python(sink.get_message(i)) for i in range(sink.num_messages())]
    assert sensor.latest()["time"] == found[-1]["time"]
    return found


@pytest.mark.parametrize("longest", [None, 3000])
def test_each_window_gives_what_sense_does(longest):
    random = np.random.default_rng(0)
    receivers = [
        Bench(*setting, deviation=20e6, sample_rate=sample_rate, seconds=0.12)
        for setting, sample_rate in zip(THREE, (1e6, 2e6, 1.5e6), strict=True)
    ]
    records, setups = (
        [b.tones(OFFSETS, 0.01, random) for b in receivers],
        [b.setup() for b in receivers],
    )
    first, second = messages(setups, records, 0.05, longest)
    assert (first["time"], second["time"]) == (0, 0.05)
    windows = [record[len(record) * 5 // 12 : len(record) * 10 // 12] for record in records]
    assert list(second["tones"]) == rydberg.sense(windows, setups).to_dict()["tones"]
    assert [tone["frequency"] - CENTER for tone in second["tones"]] == pytest.approx(OFFSETS, abs=1)


def test_a_known_phase_is_carried_from_window_to_window():
    bench = Bench(deviation=20e6, sample_rate=1e6, seconds=0.42, clock_error=29e-6)
    record = bench.tones(OFFSETS, 0.01, np.random.default_rng(0))
    grid = [*OFFSETS, *(-offset for offset in OFFSETS)]
    found = messages(bench.setup(True, sense={"grid": grid}), [record], 0.05203)
    assert len(found) == 8
    for message in found:
        assert [t["frequency"] - CENTER for t in message["tones"]] == pytest.approx(OFFSETS, abs=1)
        assert not any(tone["ambiguous"] for tone in message["tones"])


def test_a_clipped_window_says_so_and_the_next_goes_on():
    bench = Bench(deviation=20e6, sample_rate=1e6, seconds=0.1)
    record = bench.tones(OFFSETS, 0.01, np.random.default_rng(0))
    record[:50_000] = np.minimum(record[:50_000], 1.01)
    clipped, whole = messages([bench.setup()], [record], 0.05)
    assert "clipped" in clipped["error"]
    assert (len(clipped["tones"]), len(whole["tones"])) == (0, 3)


class feed_that_tells_its_end(feed):
    def __init__(self, samples):
        super().__init__(samples)
        self.ended = threading.Event()

    def work(self, input_items, output_items):
        if not len(self.rest):
            self.ended.set()
        return super().work(input_items, output_items)


@pytest.mark.parametrize(
    ("live", "delay", "skipped"),
    [(True, 0, []), (True, 0.21, range(1, 11)), (True, 60, range(1, 18)), (False, 60, [])],
)
def test_a_live_sensor_skips_only_the_windows_that_it_is_late_for(
    live, delay, skipped, monkeypatch
):
    """Twenty windows are waiting. By a mock clock the first takes `delay`, and the rest no time.

    A window is skipped if it began before the present, and more than two are waiting behind it.
    """
    # The part of a 21st window is larger than the feed's buffer, so the twenty have all left that.
    bench = Bench(deviation=20e6, sample_rate=1e6, seconds=0.419)
    source = feed_that_tells_its_end(bench.tones(OFFSETS, 0.01, np.random.default_rng(0)))
    sensor = rydberg.sensor(bench.setup(), 0.02, live=live)

    def clock():
        if live:  # only then has the sensor room for the whole record
            source.ended.wait()
        return 100 + (delay if sensor.latest() else 0)

    monkeypatch.setattr("gnuradio.rydberg.sensing.sensor.time", SimpleNamespace(monotonic=clock))
    found = run(sensor, [source])
    assert [message["time"] for message in found] == pytest.approx(0.02 * np.arange(20))
    assert [(len(message["tones"]), message.get("error")) for message in found] == [
        (0, "skipped, to keep up with the source") if n in skipped else (3, None) for n in range(20)
    ]


@pytest.mark.parametrize(
    ("seconds", "message"), [(1e-4, "too short"), (100, "at most"), (-1, "above 0")]
)
def test_bad_lengths(seconds, message):
    with pytest.raises(rydberg.RydbergError, match=message):
        rydberg.sensor("two-tones", seconds)
