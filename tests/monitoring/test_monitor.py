# SPDX-License-Identifier: GPL-3.0-or-later
"""The monitor block, on stepped records that are made in NumPy."""

import functools
import gc

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, rydberg
from gnuradio.rydberg._blocks import step_reducer
from gnuradio.rydberg.monitoring.events import EventSource
from gnuradio.rydberg.monitoring.reports import REPORT
from gnuradio.rydberg.monitoring.steps import Step

from support.harness import simulate, through, watch
from support.imperfect import FIVE, keyed, noise_like
from support.reference import db, pole
from support.scenes import CENTER
from support.stepped import (
    SteppedBench,
    Transmission,
    bursts,
    busy_band,
    entries,
    entries_of,
    entries_of_burst,
)

FEW = (
    Transmission(123.456e6, 0.008, 0.113, 0.871, drift=80),
    Transmission(-250.0707e6, 0.004, 0.237, 0.93, 5e3, keyed(5e3)),
    Transmission(-31.9e6, 0.005, 0.31, 1.2),
)
PERFECT = dict.fromkeys(
    ["deviation_error", "distortion", "wander", "linewidth", "echo", "gain_noise", "hum"], 0
) | {"response": pole, "highest_if": 4.5e5, "clock_error": 0, "settling": 0}


@functools.cache
def few():
    bench = SteppedBench(0)
    return bench.setup(), bench.record(FEW, 1.2), bench.boundaries


def check(sent, events, others=0):
    """Each is logged once, with its times and level, and so many other entries at most."""
    for one in sent:
        (entry,) = entries_of(one, events)
        assert entry["start"] == pytest.approx(one.start, abs=0.06)
        assert entry["stop"] == pytest.approx(one.stop, abs=0.06)
    assert sum(not entry["ambiguous"] for entry in entries(events)) == len(sent)
    assert len(entries(events)) <= len(sent) + others


def test_each_emitter_has_its_frequency_width_level_and_times():
    setup, samples, _ = few()
    events, monitor = watch(setup, samples)
    check(FEW, events)
    for one in FEW:
        (entry,) = entries_of(one, events)
        assert entry["frequency"] == pytest.approx(one.frequency, abs=20 + one.width / 50)
        assert entry["width"] == pytest.approx(0.8 * one.width, rel=0.2)
        assert db(entry["amplitude"] / one.amplitude) == pytest.approx(0, abs=1)
        assert (entry["start"], entry["stop"]) == pytest.approx((one.start, one.stop), abs=0.003)
        on, _ = (event for event in events if event["id"] == entry["id"])
        assert (on["event"], on["stop"], on["ambiguous"]) == ("on", None, False)
        assert on["time"] < one.start + 0.5
    assert (monitor.seconds(), monitor.emitters()) == (1.2, [])
    assert monitor.blind_seconds() < 0.01


def test_the_scheduler_has_no_say():
    setup, samples, _ = few()
    assert watch(setup, samples[:600_000], 3000)[0] == watch(setup, samples[:600_000])[0] != []


def test_the_trigger_and_the_time_of_day():
    setup, samples, _ = few()
    events, _ = watch(setup, samples, trigger=0.007, start_time=1e9)
    check(FEW[:1], events)
    assert [event["datetime"][:21] for event in events] == [
        f"2001-09-09T01:46:40.{n}" for n in "18"
    ]


def test_the_triggers_setter(capsys):
    setup, samples, _ = few()
    top, monitor = gr.top_block(), rydberg.monitor(setup, trigger=1, report=True)
    monitor.set_trigger(0.007)
    top.connect(blocks.vector_source_f(samples[:550_000]), monitor)
    top.run()
    on, off = capsys.readouterr().out.splitlines()
    assert (on.split()[2], off.split()[2], "4623.45" in on) == ("on", "off", True)


def test_a_comb_line_that_flickers_is_no_emitter():
    bench = SteppedBench(3)
    samples = bench.record([], 0.5)
    start, setting = bench.boundaries[4]
    time = np.arange(2000) / 1e6
    samples[round(start * 1e6) + 20_000 :][:2000] += sum(
        size * np.cos(2 * np.pi * n * FIVE[setting][0] * time) for n, size in ((1, 1e-4), (2, 6e-5))
    )
    assert watch(bench.setup(), samples)[0] == []


@pytest.mark.slow
def test_a_busy_band():
    bench = SteppedBench(2)
    sent = busy_band(bench.random, 5)
    events, _ = watch(bench.setup(), bench.record(sent, 5))
    found = [(one, *entries_of(one, events)) for one in sent if entries_of(one, events)]
    assert len(found) >= 0.95 * len(sent) > 15
    assert sum(not entry["ambiguous"] for entry in entries(events)) == len(found)
    for time in ("start", "stop"):
        assert np.median([abs(entry[time] - getattr(one, time)) for one, entry in found]) < 0.002


@pytest.mark.parametrize(
    "faults",
    [
        PERFECT,
        PERFECT | {"noise": 1e-9},
        {"sweep": "triangle"},
        {"sweep": "ramp"},
        {"wander": 1e-3, "clock_error": -80e-6},
        {"distortion": 0.01, "deviation_error": 0.02},
        {"dwell": 0.02, "settings": FIVE[:4]},
        {"sample_rate": 2.5e6},
    ],
    ids=lambda faults: "-".join(list(faults)[-2:]),
)
def test_other_benches(faults):
    bench = SteppedBench(1, **faults)
    check(FEW, watch(bench.setup(), bench.record(FEW, 1.2))[0], others=1)


def test_noise_hum_and_spurs_give_nothing():
    bench = SteppedBench(3)
    time = np.arange(2_000_000) / 1e6
    spurs = sum(a * np.cos(2 * np.pi * f * time) for a, f in ((1e-3, 31250), (3e-5, 177e3)))
    assert watch(bench.setup(), bench.record([], 2) + spurs.astype("f4"))[0] == []


def test_with_no_step_in_the_signal_it_is_blind():
    noise = np.random.default_rng(0).normal(0, 1e-3, 500_000).astype("f4")
    events, monitor = watch(few()[0], noise)
    assert (events, monitor.blind_seconds()) == ([], pytest.approx(0.5))


def test_bursts_are_ambiguous_with_a_rough_frequency():
    bench = SteppedBench(4)
    sent = bursts(bench.random, 3.3)
    events, _ = watch(bench.setup(), bench.record(sent, 3.3))
    found = [entries_of_burst(one, events) for one in sent]
    assert sum(map(len, found)) == len(entries(events)) >= 0.9 * len(sent)
    assert np.median([e["frequency_uncertainty"] for e in entries(events)]) < 0.1 * 320e6


def on_the_ifs_of(emitter, bench, start, apart, snr=100):
    """Return a burst whose residue is so many Hz from an emitter's, in the step that is then on."""
    rate, _ = FIVE[next(setting for time, setting in bench.boundaries[::-1] if time < start)]
    line = bench.random.integers(-2000, 2000) * rate
    return Transmission(emitter.offset + line + apart, 0, start, start + 0.005, snr=snr)


def with_the_same_steps(seed, seconds):
    """Return a bench that has made a record. Its steps are even, and so those of every record."""
    bench = SteppedBench(seed, uneven=0)
    bench.record([], seconds)
    return bench


@pytest.mark.slow
@pytest.mark.parametrize(
    ("emitter", "apart", "least"),
    [
        (Transmission(12.3456e6, 0.01), 300, 0.9),
        (Transmission(12.3456e6, 0.006, width=6e3, envelope=noise_like(6e3)), 1000, 0.8),
    ],
    ids=["tone", "modulated"],
)
def test_bursts_on_the_ifs_of_an_emitter_with_a_hundred_times_their_energy(emitter, apart, least):
    # All are under one setting. Under several, their residues would be those of one emitter.
    bench = with_the_same_steps(15, 6)
    sent = [on_the_ifs_of(emitter, bench, t + 0.02, apart) for t, _ in bench.boundaries[6:-2:5]]
    samples = SteppedBench(15, uneven=0).record([emitter, *sent], 6)
    events, _ = watch(bench.setup(), samples)
    found = sum(bool(entries_of_burst(one, events)) for one in sent)
    assert found >= least * len(sent) > 15
    assert len(entries_of(emitter, events)) == 1
    assert len(entries(events)) <= found + 3


def test_bursts_that_a_change_of_step_cuts_in_half():
    bench = with_the_same_steps(16, 3)
    offsets = bench.random.uniform(-290e6, 290e6, len(bench.boundaries))
    sent = [
        Transmission(offset, 0, time - 0.00225, time + 0.00275, snr=100)
        for offset, (time, _) in zip(offsets, bench.boundaries, strict=True)
    ][2:-1:2]
    events, _ = watch(bench.setup(), SteppedBench(16, uneven=0).record(sent, 3))
    assert sum(bool(entries_of_burst(one, events)) for one in sent) >= 0.8 * len(sent) > 20


def test_the_splash_of_a_strong_emitters_start_or_stop_is_no_burst():
    bench = SteppedBench(18)
    sent = [Transmission((n - 1.7) * 71.1111e6, 0.03, 0.11 + n / 9, 0.62 + n / 7) for n in range(5)]
    check(sent, watch(bench.setup(), bench.record(sent, 1.4))[0])


def test_a_placed_emitter_gives_a_burst_its_side():
    bench = SteppedBench(5)
    sent = [Transmission(o, 0.01, t, t + 0.02) for o, t in ((-200e6, 0.4), (150e6, 0.6))]
    events, _ = watch(bench.setup(), bench.record([*sent, Transmission(-100.01e6)], 0.8))
    for one in sent:
        (entry,) = entries_of_burst(one, events)
        assert (entry["frequency"], entry["mirror"]) == (
            pytest.approx(one.frequency, abs=8e6),
            None,
        )


def test_a_hopper_is_never_placed_by_chance():
    bench = SteppedBench(6)
    offsets = 100e6 + bench.random.uniform(0, 3e6, 30)
    sent = [Transmission(o, 0.006, n / 20, (n + 1) / 20) for n, o in enumerate(offsets)]
    found = entries(watch(bench.setup(), bench.record(sent, 1.5))[0])
    assert found
    assert all(entry["ambiguous"] for entry in found)


def test_nor_is_one_that_hops_in_step_with_the_cycle():
    hops = {"offset": 123.4e6, "hops": [123.9e6, 124.4e6, 122.9e6, 122.4e6], "dwell": 0.05}
    setup = rydberg.load_setup("monitor-demo", {"tones": [{**hops, "amplitude": 0.008}]})
    found = entries(watch(setup, simulate(setup, 900_000))[0])
    assert found
    assert all(entry["ambiguous"] for entry in found)


@pytest.mark.parametrize("pause", [0.15, 0.045])
def test_an_emitter_that_comes_back_has_two_entries(pause):
    bench = SteppedBench(7)
    sent = [Transmission(77.7e6, 0.005, 0.05, 0.5), Transmission(77.7e6, 0.005, 0.5 + pause, 1)]
    check(sent, watch(bench.setup(), bench.record(sent, 1.1))[0])


def test_emitters_that_overlap_in_time_keep_no_past_step_alive():
    bench = SteppedBench(12)
    sent = [Transmission((n - 4) * 51.11e6, 0.005, n / 4, n / 4 + 0.6) for n in range(9)]
    rates = [rate for rate, _ in FIVE]
    reducer = step_reducer(1e6, 1e6, rates, 0.05, 0, 126e3, [1, 0.7, 0.4, 0.3, 0.2, 0.1, 0.1])
    reports = through(reducer, bench.record(sent, 2.5), dtype=REPORT)

    def steps_alive():
        gc.collect()
        return sum(isinstance(thing, Step) for thing in gc.get_objects())

    before, source = steps_alive(), EventSource(rydberg.load_setup(bench.setup()), 7, 0)
    events = [event for report in reports[:-1] for event in source.take(report)]
    assert sum(event["event"] == "on" for event in events) >= 9
    assert steps_alive() - before <= 20 < len(reports) / 2


def blanks(samples, boundaries):
    for start, _ in boundaries:
        part = samples[round(start * 1e6) :][:6000]
        part[:] = np.random.default_rng(0).normal(0, 2e-4, len(part))


def gaps(samples, _):
    samples[500_000:520_000], samples[700_000] = 0, np.nan


def clicks(samples, _):
    samples[423_456::234_567] += 0.3


@pytest.mark.parametrize("spoil", [blanks, gaps, clicks])
def test_spoilt_samples_neither_end_an_emitter_nor_make_one(spoil):
    setup, samples, boundaries = few()
    spoil(samples := samples.copy(), boundaries)
    check(FEW, watch(setup, samples)[0])


def test_a_step_with_a_tagged_gap_is_not_used():
    setup, samples, _ = few()
    samples = samples.copy()
    samples[500_000:510_000] *= np.linspace(0, 0.1, 10_000)  # as when a transmitter underflows
    gap = {"cause": "underflow", "time": 0.5, "duration": 0.01}
    tag = gr.python_to_tag({"offset": 500_000, "key": pmt.intern("gap"), "value": pmt.to_pmt(gap)})
    top, monitor = gr.top_block(), rydberg.monitor(setup)
    top.connect(blocks.vector_source_f(samples[:700_000], tags=[tag]), monitor)
    top.run()
    assert 0.04 < monitor.blind_seconds() < 0.13


def test_a_flood_is_an_overload_and_then_it_recovers():
    bench = SteppedBench(8)
    flood = [Transmission(o, 0.005, 0.4, 0.55) for o in bench.random.uniform(-290e6, 290e6, 70)]
    steady = Transmission(100.02e6, 0.02, 0, 0.9)
    events, _ = watch(bench.setup(), bench.record([steady, *flood], 0.9))
    overload, recovered = (event for event in events if "id" not in event)
    assert (overload["event"], recovered["event"]) == ("overload", "recovered")
    assert (recovered["start"], recovered["stop"]) == pytest.approx((0.4, 0.55), abs=0.06)
    check([steady], events, others=16)


@pytest.mark.parametrize(
    ("deviation", "offset", "width"),
    [(320e6, -180e6, 5e6), (320e6, 70e6, 1e6), (40e6, -14e6, 20e6), (320e6, 110e6, 2e5)],
)
def test_a_wide_emitter(deviation, offset, width):
    bench, scale = SteppedBench(9, deviation=deviation), np.sqrt(deviation / 320e6)
    wide = Transmission(offset, 0.008 * scale, 0.32, 0.58, width)
    tone = Transmission(0.6123 * deviation, 0.007 * scale)
    events, _ = watch(bench.setup(), bench.record([wide, tone], 0.7))
    (entry,) = (entry for entry in entries(events) if entry not in entries_of(tone, events))
    assert not entry["ambiguous"]
    assert entry["frequency"] == pytest.approx(wide.frequency, abs=0.025 * deviation)
    assert db(entry["amplitude"] / wide.amplitude) == pytest.approx(0, abs=2)
    assert (entry["start"], entry["stop"]) == pytest.approx((0.32, 0.58), abs=0.03)
    assert abs(np.log(entry["width"] / width)) < np.log(1.5 if width > deviation / 4 else 10)


def test_a_weak_wide_emitter_gains_its_width_from_many_looks():
    """One look hardly resolves it, and with no width it would be placed too far out."""
    bench = SteppedBench(9, deviation=40e6)
    wide, tone = Transmission(-24e6, 0.0017, 0.1, 0.7, 20e6), Transmission(24.5e6, 0.0025)
    events, _ = watch(bench.setup(), bench.record([wide, tone], 0.8))
    (entry,) = (entry for entry in entries(events) if entry["width"] > 1e5)
    assert entry["width"] == pytest.approx(20e6, rel=0.25)
    assert entry["frequency"] == pytest.approx(wide.frequency, abs=0.7e6)


def test_a_wide_emitter_alone_has_no_side():
    bench = SteppedBench(10)
    samples = bench.record([Transmission(-200e6, 0.005, width=10e6)], 0.3)
    (entry,) = entries(watch(bench.setup(), samples)[0])
    assert entry["ambiguous"]
    places = sorted([entry["frequency"] - CENTER, entry["mirror"] - CENTER])
    assert places == pytest.approx([-200e6, 200e6], abs=8e6)


def test_two_modulated_emitters_on_one_if_are_told_apart():
    bench = SteppedBench(11)
    # They overlap under the first setting.
    sent = [
        Transmission(1000 * 126e3 + 30e3, 0.006, 0, 0.8, 8e3, noise_like(8e3)),
        Transmission(-1729 * 126e3 + 33e3, 0.006, 0, 0.8, 6e3, keyed(6e3)),
    ]
    check(sent, watch(bench.setup(), bench.record(sent, 0.8))[0], others=1)


def test_tones_a_kilohertz_apart_are_two():
    bench = SteppedBench(13)
    sent = [Transmission(25.1111e6, 0.01, 0, 0.9), Transmission(25.1123e6, 0.005, 0.3, 0.7)]
    check(sent, watch(bench.setup(), bench.record(sent, 0.9))[0])


@functools.cache
def steady():
    bench = SteppedBench(14, dwell=0.025)
    sent = [Transmission(offset, 0.007) for offset in (-255e6, -140e6, 60e6, 171e6, 222e6)]
    return bench.setup(), bench.record(sent, 1), sent


def moved(steps, key, by):
    return [{**steps[0], key: steps[0][key] + by}, *steps[1:]]


@pytest.mark.parametrize(
    ("key", "change", "message"),
    [
        ("deviation", lambda deviation: 0.85 * deviation, "check fmlo.deviation"),
        ("steps", lambda steps: moved(steps, "center", 1e4), "check its center"),
        ("steps", lambda steps: [*steps, {"center": CENTER, "rate": 110e3}], "110 kHz does not"),
        ("steps", lambda steps: steps[::-1], "another order"),
        ("dwell", lambda _: 0.05, "last about 0.02"),
    ],
)
def test_a_wrong_setup_is_named_and_places_nothing_wrongly(key, change, message):
    setup, samples, sent = steady()
    with pytest.warns(rydberg.RydbergWarning, match=message):
        events, _ = watch(
            {**setup, "fmlo": {**setup["fmlo"], key: change(setup["fmlo"][key])}}, samples
        )
    right = [entry for one in sent for entry in entries_of(one, events)]
    assert len(right) == sum(not entry["ambiguous"] for entry in entries(events)) > 0


def test_the_right_setup_gets_no_warning_but_of_clipping(capfd):
    setup, samples, _ = steady()
    watch(setup, samples)
    assert capfd.readouterr() == ("", "")
    with pytest.warns(rydberg.RydbergWarning, match="clipped"):
        watch(setup, np.minimum(samples[:200_000], np.quantile(samples, 0.9)))


def steps(*rates):
    return [{"center": CENTER + 1e4 * n, "rate": rate} for n, rate in enumerate(rates)]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fmlo.steps": None}, "plan --monitor"),
        ({"fmlo.steps": steps(126e3, 126.1e3, 130e3)}, "must differ by 0.5 %"),
        (
            {"fmlo.dwell": 0.008, "fmlo.steps": steps(126e3, 129e3, 135e3)},
            "the dwell must be 13 ms",
        ),
        ({"fmlo.dwell": 1}, "at most 0.5 s"),
        ({"fmlo.steps": steps(7e3, 8e3, 9e3)}, "600 periods of the rate"),
        (
            {"fmlo.steps": [{"center": CENTER + 1e7 * n, "rate": 1e5 + 5e3 * n} for n in range(3)]},
            "within 3.2 MHz",
        ),
        ({"fmlo.deviation": 1e5}, "deviation of 5 times the rate"),
        ({"detector.sample_rate": 250e3}, "a sample rate of 548.4 kHz or more"),
    ],
)
def test_a_setup_that_cannot_be_watched(changes, message):
    with pytest.raises(rydberg.RydbergError, match=message):
        rydberg.monitor(rydberg.load_setup(SteppedBench(0).setup(), changes))
