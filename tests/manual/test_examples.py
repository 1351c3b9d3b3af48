# SPDX-License-Identifier: GPL-3.0-or-later
"""The examples, compiled with grcc and run as their generated scripts."""

import json
import math
import re

import numpy as np
import pytest
import yaml
from gnuradio import rydberg
from gnuradio.rydberg.link.traffic import link_traffic
from scipy.special import erfc, jv

from support.companion import compile_example
from support.harness import RADIO, ROOT, execute
from support.lindblad import GE, Ladder
from support.reference import Scene

# Runs a Qt example's own main(), and the given steps inside its event loop.
QT_DRIVER = """
import json, runpy, sys
from PyQt5 import Qt

script = runpy.run_path(sys.argv[1])
prepare = lambda top: None
exec(sys.argv[2])

class driven(script[sys.argv[3]]):
    def __init__(self):
        super().__init__()
        prepare(self)

    def show(self):
        super().show()
        script_steps, self.driver = steps(self), Qt.QTimer()
        def poll():
            if next(script_steps, "ended") == "ended":
                self.driver.stop()
                self.close()
        self.driver.timeout.connect(poll)
        self.driver.start(20)

script["main"](driven)
"""


def drive(name, steps):
    """Return what the generator function `steps(top)` prints last, as JSON."""
    done = execute("python3", "-c", QT_DRIVER, compile_example(name), steps, name)
    assert "Traceback" not in done.stderr
    return json.loads(re.findall(r"^result (.*)", done.stdout, re.MULTILINE)[0])


def test_every_example_has_a_test():
    for path in (ROOT / "examples").glob("*.grc"):
        assert f"test_{path.stem}" in globals()


@pytest.mark.slow
def test_link_headless():
    script = compile_example("link_headless")
    first, third = erfc(np.sqrt(0.4 * 10**0.2) * np.array([1, 3]))
    for words, ber in (
        ([], erfc(10**0.1) / 2),
        (["--modulation=16qam"], (3 * first + 2 * third) / 8),
    ):
        report = execute("python3", script, "--ebn0", 2, "--frames", 3, *words).stdout
        errors = re.findall(r"3 frames, 0 lost, .*?(\d+) errors in 4500 bits", report)
        assert len(errors) == 7
        assert sum(map(int, errors)) / 31_500 == pytest.approx(ber, rel=0.15)


# Every slider is moved by its own widget, and what reaches the Qt sinks is read off probes.
PROBES = """
import numpy as np
from gnuradio import blocks

def tap(top, source, points):
    probe = blocks.probe_signal_vf(points)
    top.connect(source, probe)
    return probe

def drag(top, name, value):
    slider = getattr(top, f"_{name}_win").d_widget.slider
    slider.setValue(round(getattr(top, f"_{name}_range").demap_range(value)))
"""


def sliders_of(name):
    blocks = yaml.safe_load((ROOT / "examples" / f"{name}.grc").read_text())["blocks"]
    return {block["name"] for block in blocks if block["id"] == "variable_qtgui_range"}


@pytest.mark.slow
def test_link_qt():
    steps = """
def prepare(top):
    top.throttle.set_sample_rate(8e6)
    top.taps = [tap(top, (top.marks, 0), 2048), tap(top, (top.profile, 0), 10)]
    top.taps.append(tap(top, top.history, 70))

def steps(top):
    def settled():
        end = sum(count.frames for count in top.meter.counts()) + 28
        while sum(count.frames for count in top.meter.counts()) < end:
            yield
        spectrum, snr, history = (np.array(probe.level()) for probe in top.taps)
        floor = np.median(spectrum[1500:])
        return {"floor": floor, "snr": snr.tolist(), "ber": top.ber, "chart": 10 ** history[-1]}
    seen = {"start": (yield from settled())}
    for name, value in (("replicas", 1), ("deviation", 12), ("noise", 1.5)):
        drag(top, name, value)
        seen[name] = yield from settled()
    print("result", json.dumps(seen))
"""
    seen = drive("link_qt", PROBES + steps)
    start, one, wide, noisy = seen.values()
    assert set(seen) - {"start"} == sliders_of("link_qt")
    assert start["ber"] < 1e-3  # 9 dB
    assert one["ber"] > 1e-2
    assert one["chart"] == pytest.approx(one["ber"], rel=0.5)
    assert noisy["floor"] - wide["floor"] == pytest.approx(20 * np.log10(1.5), abs=0.3)
    assert max(noisy["snr"]) - max(wide["snr"]) == pytest.approx(-20 * np.log10(1.5), abs=1)
    # The second replica of the carrier at -9.99 MHz is that of comb line -99.
    change = 20 * np.log10(abs(jv(99, 120) / jv(99, 100)))
    assert wide["snr"][1] - one["snr"][1] == pytest.approx(change, abs=1.5)


@pytest.mark.slow
def test_sense_qt():
    steps = """
def prepare(top):
    top.found, top.heard = tap(top, (top.recovered, 0), 661), blocks.probe_signal_vf(8192)
    top.connect(top.throttle0, blocks.stream_to_vector(4, 8192), top.heard)

def steps(top):
    seen = []
    for offset in (-319.95, 55.555):
        drag(top, "offset", offset)
        while np.argmax(top.found.level()) - 330 != round(offset):
            yield
        levels, spectrum = np.array(top.found.level()), np.abs(np.fft.rfft(top.heard.level()))
        strongest = (8 + np.argmax(spectrum[8:1000])) * 1e6 / 8192
        seen.append([(np.flatnonzero(levels > -100) - 330).tolist(), levels.max(), strongest])
    print("result", json.dumps(seen))
"""
    assert sliders_of("sense_qt") == {"offset"}
    for offset, seen in zip((-319.95e6, 55.555e6), drive("sense_qt", PROBES + steps), strict=True):
        places, level, strongest_if = seen
        assert {-212, round(offset / 1e6), 270} <= set(places)
        assert -45 < level < 20 * np.log10(0.03) + 1  # the window may hold a part of the drag
        folded = [abs(math.remainder(f, 126e3)) for f in (offset, strongest_if)]
        assert folded[1] == pytest.approx(folded[0], abs=150)


@pytest.mark.slow
def test_monitor_qt():
    steps = """
def steps(top):
    table = top._view_win.table
    while not table.findItems("4248.68", Qt.Qt.MatchStartsWith):
        yield
    levels = []
    top.monitor.set_trigger = levels.append
    drag(top, "trigger", -40)
    print("result", json.dumps([top._view_win.isVisible(), levels[-1]]))
"""
    assert sliders_of("monitor_qt") == {"trigger"}
    assert drive("monitor_qt", PROBES + steps) == [True, pytest.approx(0.01)]


@pytest.mark.slow
def test_sense_headless():
    report = execute("python3", compile_example("sense_headless")).stdout
    assert "candidates" not in report
    found = [float(ghz) * 1e9 for ghz in re.findall(r"s: ([\d.]+) GHz", report)]
    assert found == pytest.approx([4.21234e9, 4.50007e9, 4.7654321e9] * 2, abs=1)


@pytest.mark.slow
def test_tune_qt():
    steps = """
import numpy as np
from gnuradio import blocks

def prepare(top):
    top.heard = blocks.vector_sink_f()
    top.connect(top.demodulator, top.heard)

def steps(top):
    def pitch():
        end = top.heard.nitems_read(0) + 1.5 * top.rate
        while top.heard.nitems_read(0) < end:
            yield
        spectrum = np.abs(np.fft.rfft(top.heard.data()[-round(top.rate / 10) :]))
        return 10 * int(np.argmax(spectrum))
    first = yield from pitch()
    top._offset_combo_box.setCurrentIndex(1)
    print("result", json.dumps([first, (yield from pitch())]))
"""
    assert drive("tune_qt", steps) == [400, 1000]


@pytest.mark.slow
def test_gmsk_headless():
    script = compile_example("gmsk_headless")
    assert " 0 errors in 7800 bits" in execute("python3", script).stdout
    weak = execute("python3", script, "--amplitude", 1e-3, status=1).stdout
    assert float(re.search(r"BER (\S+)", weak)[1]) > 0.01


@pytest.mark.slow
def test_ladder_qt():
    steps = """
import numpy as np
from gnuradio import blocks

def prepare(top):
    top.probe = blocks.probe_signal_vf(4000)
    top.connect(top.throttle, blocks.stream_to_vector(4, 4000), top.probe)

def steps(top):
    def lines():
        end = top.atoms.nitems_written(0) + 200_000
        while top.probe.nitems_read(0) * 4000 < end:
            yield
        return (np.abs(np.fft.rfft(top.probe.level()))[[0, 20, 40]] / 4000).tolist()
    seen = [(yield from lines())]
    for slider, value in ((top._level_win, -40), (top._detuning_win, -3), (top._coupling_win, 2)):
        slider.d_widget.counter.setValue(value)
        seen.append((yield from lines()))
    print("result", json.dumps(seen))
"""
    strong, weak, on_top, dim = drive("ladder_qt", steps)
    assert weak[2] / weak[1] < strong[2] / strong[1] / 10  # the second order fades first
    assert on_top[1] < weak[1] / 30
    assert dim[0] == pytest.approx(Ladder(coupling_rabi=2e6).steady(0)[GE].imag, rel=0.01)


@pytest.mark.slow
def test_packets_headless():
    done = execute("python3", compile_example("packets_headless"), "--text", "Rydberg")
    assert done.stdout.count("52 79 64 62 65 72 67") == 20
    assert "sequence . 19" in done.stdout


@pytest.mark.slow
def test_radio_transmit():
    done = execute("python3", compile_example("radio_transmit"), "--seconds", 0.5)
    assert "0.5 s, 0 underflows" in done.stdout


@pytest.mark.slow
def test_radio_receive():
    scene = Scene(frames=1, ebn0_db=14)
    (0.3 * scene.record()).astype("f4").tofile("detector")
    device = f"{RADIO},detector=detector,loss=0,noise=0"
    done = execute("python3", compile_example("radio_receive"), "--device", device, "--seconds", 3)
    assert "10500 bits, 0 overflows" in done.stdout
    sent = sorted(list(frames[0]) for frames in scene.payloads)
    assert sorted(np.fromfile("bits.u8", "u1").reshape(7, -1).tolist()) == sent


def hears_the_bits_as_it_comes(name):
    done = execute("python3", compile_example(name), "--seconds", 2.6)
    assert "10500 bits, 0 overflows" in done.stdout
    link = rydberg.load_setup("seven-carriers").link
    sent = np.array([carrier.payload(0) for carrier in link_traffic(link, 0)])
    heard = np.fromfile("bits.u8", "u1").reshape(7, 1, -1)
    assert (heard != sent).mean(axis=2).min(axis=0).max() < 0.04


@pytest.mark.slow
def test_radio_receive_with_no_argument():
    hears_the_bits_as_it_comes("radio_receive")


@pytest.mark.slow
def test_radio_send_receive():
    hears_the_bits_as_it_comes("radio_send_receive")


@pytest.mark.slow
def test_radio_loopback():
    done = execute("python3", compile_example("radio_loopback"), "--seconds", 2)
    assert done.stdout.count("1 frames, 0 lost, 0 errors in 1500 bits") == 7
    assert "attenuator" in done.stderr
