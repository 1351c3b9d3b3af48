# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's own streams through the simulated channel, against closed forms and brute force."""

import numpy as np
import pytest
from gnuradio import blocks, gr, rydberg
from scipy import fft
from scipy.special import jv

from support.companion import draw, generate
from support.harness import simulate, through
from support.reference import error_db, line, pole, tone

BOTH = pytest.mark.parametrize("simulator", ["folded", "wideband"])
FMLO = {"deviation": 2e6, "rate": 100e3, "phase": 0.7}


def received(setup, streams, offsets, rates, simulator="auto", **more):
    channel = rydberg.simulated_channel(setup, 0, simulator, offsets, rates, **more)
    return through(channel, *streams, dtype=np.float32)


def multitone(time, width, seed=0):
    """A signal of 0.01 rms that is known at every time. It repeats each millisecond."""
    last = int(width / 2e3)
    frequencies = 1e3 * np.rint(np.linspace(-last, last, 11))
    phases = np.random.default_rng(seed).uniform(0, 2 * np.pi, len(frequencies))
    lines = np.exp(1j * (2 * np.pi * np.outer(time, frequencies) + phases))
    return 0.01 * lines.sum(axis=1) / np.sqrt(len(phases))


@pytest.mark.parametrize(
    ("rate", "simulator"),
    [(48e3, "folded"), (31_415.9, "folded"), (500e3, "folded"), (31_415.9, "wideband")],
)
def test_the_replicas_have_their_gains_and_no_delay(rate, simulator):
    shift = -0.39 * rate
    sent = 0.01 * tone(shift, rate, round(0.02 * rate))
    got = received({"fmlo": FMLO}, [sent], 1.23e6 - shift, rate, simulator)
    assert 0 <= len(got) - 1e6 * len(sent) / rate < 1e6 / rate
    for m in range(9, 17):
        at = 1.23e6 - m * 100e3
        wanted = 0.01 * jv(m, 20) * np.exp(-0.7j * m) * pole(at)
        assert line(got, at, 1e6) == pytest.approx(wanted, rel=2e-3)


@pytest.mark.parametrize(
    ("simulator", "deviation", "stark"),
    [("folded", 2e6, [1]), ("wideband", 2e6, [1, -0.2]), ("folded", 0, [1]), ("wideband", 0, [1])],
)
def test_two_streams_and_a_tone_against_brute_force(simulator, deviation, stark):
    """Their beats with each other and with themselves count too."""
    setup = {"fmlo": FMLO | {"deviation": deviation}, "atoms": {"stark": stark}}
    setup["tones"] = [{"offset": 77e3, "amplitude": 0.02}]
    rates, offsets = (250e3, 44.1e3), (-130e3, 225e3)
    sent = [10 * multitone(np.arange(r // 100) / r, 0.8 * r, i) for i, r in enumerate(rates)]
    got = received(setup, sent, offsets, rates, simulator)[4000:5000]
    t = np.arange(16_000) / 16e6
    field = np.exp(1j * deviation / 100e3 * np.sin(2e5 * np.pi * t + 0.7))
    field += 0.02 * tone(77e3, 16e6, len(t))
    for i, (rate, offset) in enumerate(zip(rates, offsets, strict=True)):
        field += 10 * multitone(t, 0.8 * rate, i) * tone(offset, 16e6, len(t))
    wanted = fft.rfft(np.polyval([*stark[::-1], 0], np.abs(field) ** 2))[1:400] / 16
    assert error_db(fft.rfft(got)[1:400], wanted * pole(np.arange(1, 400) * 1e3)) < -70


def test_the_tuner_gives_back_what_was_sent():
    setup = {"fmlo": {"deviation": 320e6, "rate": 126e3}, "detector": {"noise": 1e-5}}
    sent = multitone(np.arange(9600) / 48e3, 10e3)
    got = through(rydberg.tuner(setup, 300.03e6, 12e3), received(setup, [sent], 300.03e6, 48e3))
    wanted = multitone(np.arange(len(got)) / rydberg.tuned_rate(setup, 12e3), 10e3)
    got, wanted = got[200:-200], wanted[200:-200]
    gain = np.vdot(wanted, got) / np.vdot(wanted, wanted)
    # The tuner may count on the replica at 480 kHz, 1.9 %, which the anti-alias filter removes.
    assert 0.975 < abs(gain) < 1.005
    assert error_db(got, gain * wanted) < -30


@BOTH
def test_the_bench_does_to_a_steady_stream_what_it_does_to_a_tone(simulator):
    bench = {"deviation_error": 0.01, "carrier_shift": 0.001, "deviation_wander": 0.01}
    bench |= {"echo": 0.1, "echo_delay": 170e-9, "linewidth": 20, "anti_alias": False}
    setup = {"fmlo": FMLO, "bench": bench, "detector": {"bandwidth": 200e3}}
    got = received(setup, [np.full(40, 0.01 + 0j)], 1.234e6, 2e3, simulator)
    wanted = simulate(setup | {"tones": [{"offset": 1.234e6}]}, len(got), simulator)
    empty = simulate(setup, len(got), simulator)
    assert error_db(got - empty, wanted - empty) < -55


def test_each_stream_fades_on_its_own():
    setup = {"fmlo": {"deviation": 0}, "detector": {"sample_rate": 100e3}}
    setup["bench"] = {"rician_k": 1, "fading_width": 100}
    got = received(setup, [np.full(4000, 0.01 + 0j)] * 2, [23e3, 34e3], 1e3).reshape(-1, 100)
    gains = [got @ tone(-f, 100e3, 100) / pole(f) for f in (23e3, 34e3)]
    assert np.mean(gains, axis=1) == pytest.approx(np.sqrt(0.5), abs=0.07)
    assert np.var(gains, axis=1) == pytest.approx(0.5, abs=0.07)
    assert abs(np.corrcoef(gains)[0, 1]) < 0.1


def test_a_stream_keeps_its_own_clock_when_the_recorders_is_wrong():
    setup = {"fmlo": {"deviation": 0}, "detector": {"clock_error": 0.005}}
    got = received(setup, [0.01 * tone(10e3, 48e3, 960)], 20e3, 48e3)
    assert len(got) == pytest.approx(20_100, abs=8)
    assert line(got, 30e3, 1.005e6) == pytest.approx(0.01 * pole(30e3), rel=1e-3)


def test_a_ladder_makes_the_same_harmonics_of_a_stream_as_of_a_tone():
    """With the default max_amplitude the harmonics would alias."""
    amplitude = 0.8
    ladder = {"velocity_classes": 1, "shot_noise": False, "temperature": 1e-6}
    setup = {"fmlo": {"deviation": 0}, "ladder": ladder}
    sent = amplitude * tone(10e3, 48e3, 240)
    got = received(setup, [sent], 120e3, 48e3, max_amplitude=amplitude)[2000:3000]
    setup["tones"] = [{"offset": 130e3, "amplitude": amplitude}]
    wanted = simulate(setup, 3000)[2000:]
    assert error_db(fft.rfft(got)[1:400], fft.rfft(wanted)[1:400]) < -50


def test_a_stream_beside_a_link_leaves_its_carriers_as_they_were():
    setup = {"fmlo": FMLO, "link": {"carriers": [1.025e6, -0.54e6], "amplitude": 0.003}}
    channel = rydberg.simulated_channel(setup, stream_offsets=1.51e6, stream_rates=48e3)
    top, sink = gr.top_block(), blocks.vector_sink_f()
    top.connect(rydberg.transmitter(setup), channel, sink)
    top.connect(blocks.vector_source_c([0.01] * 4800), (channel, 1))
    top.run()
    wanted = simulate(setup | {"tones": [{"offset": 1.51e6}]}, 100_000)
    others = simulate({"fmlo": FMLO, "tones": [{"offset": 1.51e6}]}, 100_000)
    assert error_db((sink.data() - others)[:90_000], (wanted - others)[:90_000]) < -55


@pytest.mark.parametrize("lengths", [(480, 4800), (4800, 480), (480, 0), (1, 1)])
def test_the_output_ends_with_the_shortest_stream(lengths):
    setup = {"fmlo": FMLO, "tones": [{"offset": 77e3}], "bench": {"linewidth": 1}}
    got = received(setup, [np.zeros(n, complex) for n in lengths], [1e6, -1e6], 48e3)
    assert 0 <= len(got) - min(lengths) / 0.048 < 1 / 0.048


@BOTH
def test_a_stream_moves_while_the_flowgraph_runs(simulator):
    setup = {"fmlo": FMLO, "tones": [{"offset": 0.51e6}]}
    channel = rydberg.simulated_channel(setup, 0, simulator, 25e3, 48e3)

    def move():
        channel.set_stream_offsets(-1.84e6)
        channel.set_tone_offsets([0.52e6])

    sent = np.full(48_000, 0.01 + 0j)
    got = through(channel, sent, dtype=np.float32, count=300_000, midway=move)
    assert abs(line(got[:2000], 25e3, 1e6)) == pytest.approx(
        0.01 * jv(0, 20) * abs(pole(25e3)), 0.01
    )
    for m, at in ((-18, -40e3), (5, 20e3)):
        wanted = 0.01 * jv(m, 20) * np.exp(-0.7j * m) * pole(at)
        assert line(got[-10_000:], at, 1e6) == pytest.approx(wanted, rel=2e-3)
    assert abs(line(got[-10_000:], 25e3, 1e6)) < 1e-6


def test_the_wideband_rate_allows_for_wherever_a_stream_may_be_moved():
    setup = {"fmlo": {"deviation": 0}, "atoms": {"stark": [1, 0.5]}}
    channel = rydberg.simulated_channel(setup, 0, "wideband", 5e3, 8e3)
    channel.set_stream_offsets(390e3)
    got = through(channel, np.full(80, 0.1 + 0j), dtype=np.float32)
    assert line(got, 390e3, 1e6) == pytest.approx(0.201 * pole(390e3), rel=2e-3)
    assert abs(line(got, 220e3, 1e6)) < 1e-6  # where the second harmonic would alias


def test_a_refused_move_changes_nothing_and_a_wider_comb_allows_it():
    channel = rydberg.simulated_channel({"fmlo": FMLO}, 0, "auto", 25e3, 48e3)
    for offsets, message in ((5.03e6, "outside the comb"), ([1e6, 2e6], "each of 1 streams")):
        with pytest.raises(rydberg.RydbergError, match=message):
            channel.set_stream_offsets(offsets)
    got = through(channel, np.full(480, 0.01 + 0j), dtype=np.float32)
    assert line(got, 25e3, 1e6) == pytest.approx(0.01 * jv(0, 20) * pole(25e3), rel=2e-3)
    channel.set_deviation(6e6)
    channel.set_stream_offsets(5.03e6)


@pytest.mark.parametrize(
    ("deviation", "arguments", "message"),
    [
        (2e6, (1e6, 501e3), "501 kHz is too wide .* raise that to 1.002 MHz"),
        (2e6, (4.501e9, 48e3), "4.501 GHz is outside the comb"),
        (0, (-600e3, 48e3), "beyond ±500 kHz no replica"),
        (2e6, (1e6,), "stream_rates: there are 0 for 1 stream_offsets"),
        (2e6, ((), 48e3), "stream_rates: there are 1 for 0 stream_offsets"),
        (2e6, ([1e6] * 3, [48e3] * 2), "there are 2 for 3"),
        (2e6, (1e6, 0), "stream_rates: must be above 0"),
        (2e6, (1e6, 1e-6), "stream_rates: .* interpolation"),
        (2e6, (float("nan"), 48e3), "stream_offsets: "),
        (2e6, (1e6, 48e3, -1), "max_amplitude: must be at least 0"),
    ],
)
def test_a_bad_stream_is_refused(deviation, arguments, message):
    with pytest.raises(rydberg.RydbergError, match=message):
        rydberg.simulated_channel({"fmlo": FMLO | {"deviation": deviation}}, 0, "auto", *arguments)


@pytest.mark.slow
@pytest.mark.parametrize(("carriers", "streams"), [(0, 0), (0, 1), (0, 3), (2, 0), (2, 2)])
def test_the_companion_shows_the_ports_that_the_block_has(carriers, streams):
    setup = {"fmlo": FMLO, "link": {"carriers": [1.025e6, -0.54e6]} if carriers else None}
    settings = {"setup": repr(setup), "stream_offsets": repr([30e3] * streams)}
    settings["stream_rates"] = "48e3" if streams else "[]"
    lengths = [carriers] * bool(carriers) + [1] * streams
    drawn = {f"in{i}": ("blocks_null_source", {"vlen": str(n)}) for i, n in enumerate(lengths)}
    wires = [(name, 0, "channel", port) for port, name in enumerate(drawn)]
    drawn["channel"] = "rydberg_simulated_channel", settings
    drawn["head"] = "blocks_head", {"type": "float", "num_items": "10"}
    drawn["sink"] = "blocks_vector_sink_x", {"type": "float"}
    graph = draw(drawn, [*wires, ("channel", 0, "head", 0), ("head", 0, "sink", 0)])
    assert [port.vlen for port in graph.get_block("channel").active_sinks] == lengths
    top = generate(graph)()
    top.run()
    assert top.sink.data() == pytest.approx([1] * 10, abs=1e-4)
