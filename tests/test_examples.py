# SPDX-License-Identifier: GPL-3.0-or-later
"""The examples, compiled with grcc and run as their generated scripts."""

import json
import re

import numpy as np
import pytest
from scipy.special import erfc

from companion import compile_example
from harness import RADIO, ROOT, execute
from lindblad import GE, Ladder
from reference import Scene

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


def test_link_headless():
    report = execute("python3", compile_example("link_headless"), "--ebn0", 2, "--frames", 3).stdout
    errors = re.findall(r"3 frames, 0 lost, (\d+) errors in 4500 bits", report)
    assert len(errors) == 7
    assert sum(map(int, errors)) / 31_500 == pytest.approx(erfc(10**0.1) / 2, rel=0.15)


def test_link_qt():
    steps = """
def steps(top):
    def counts():
        return [sum(getattr(c, n) for c in top.meter.counts()) for n in ("bits", "bit_errors")]
    while counts()[0] < 10_500:
        yield
    before = counts()
    top._replicas_win.d_widget.counter.setValue(1)
    while counts()[0] < 31_500:
        yield
    print("result", json.dumps([before, counts(), top.ber]))
"""
    before, after, shown = drive("link_qt", steps)
    assert before[1] / before[0] < 1e-3  # 8 dB
    assert after[1] / after[0] > 5e-3  # one replica alone is several decibels weaker
    assert shown > 2e-3


def test_sense_headless():
    report = execute("python3", compile_example("sense_headless")).stdout
    assert "candidates" not in report
    found = [float(ghz) * 1e9 for ghz in re.findall(r"s: ([\d.]+) GHz", report)]
    assert found == pytest.approx([4.21234e9, 4.50007e9, 4.7654321e9] * 2, abs=1)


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


def test_packets_headless():
    done = execute("python3", compile_example("packets_headless"), "--text", "Rydberg")
    assert done.stdout.count("52 79 64 62 65 72 67") == 20
    assert "sequence . 19" in done.stdout


def test_radio_transmit():
    done = execute("python3", compile_example("radio_transmit"), "--seconds", 0.5)
    assert "0.5 s, 0 underflows" in done.stdout


def test_radio_receive():
    scene = Scene(frames=1, ebn0_db=14)
    (0.3 * scene.record()).astype("f4").tofile("detector")
    device = f"{RADIO},detector=detector,loss=0,noise=0"
    done = execute("python3", compile_example("radio_receive"), "--device", device, "--seconds", 3)
    assert "10500 bits, 0 overflows" in done.stdout
    sent = sorted(list(frames[0]) for frames in scene.payloads)
    assert sorted(np.fromfile("bits.u8", "u1").reshape(7, -1).tolist()) == sent


def test_radio_loopback():
    done = execute("python3", compile_example("radio_loopback"), "--seconds", 2)
    assert done.stdout.count("1 frames, 0 lost, 0 errors in 1500 bits") == 7
    assert "attenuator" in done.stderr
