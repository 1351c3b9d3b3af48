# SPDX-License-Identifier: GPL-3.0-or-later
"""Make the manual's pictures, or those named: ./run exec python3 docs/pictures.py [folding]"""

import os
import runpy
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, gr, rydberg
from gnuradio.rydberg import model
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

DOCS = Path(__file__).parent
WIDTH = 640

# The FMLO of the drawing, in Hz: few enough comb lines to count.
DEVIATION, RATE = 500e3, 100e3
# The atoms' bandwidth, and the highest IF that is drawn.
BANDWIDTH, MAX_IF = 126e3, 250e3
# Each emitter's offset in Hz, and its colour.
EMITTERS = {"A": (320e3, "#0072b2"), "B": (-435e3, "#d55e00")}


def shrink(picture: Image.Image, name: str) -> None:
    """Save a small copy among the docs."""
    size = WIDTH, round(picture.height * WIDTH / picture.width)
    small = picture.convert("RGB").resize(size, Image.Resampling.LANCZOS)
    small.quantize(128, Image.Quantize.FASTOCTREE).save(DOCS / name, optimize=True)


def _write(axes: Axes, x: float, y: float, text: str, colour: str = "0.3", **style: Any) -> None:
    """Put text just above a point, with true minus signs."""
    style = {"ha": "center", "va": "bottom", "color": colour} | style
    axes.text(x, y + 0.008, text.replace("-", "\N{MINUS SIGN}"), **style)


def _draw_rf(axes: Axes) -> None:
    """Draw the comb and the emitters, and the two lowest beats of each."""
    comb = model.comb_lines(DEVIATION, RATE, depth_db=30)
    axes.vlines(comb.frequencies / 1e3, 0, abs(comb.gains), color="0.45", linewidth=2.5)
    for m, frequency, gain in zip(*comb, strict=True):
        _write(axes, frequency / 1e3, abs(gain), f"{m}")
    _write(axes, -50, 0.44, "the FMLO's comb:\nline $m$ is at $m$·rate,\nwith amplitude $|J_m(β)|$")
    for name, (offset, colour) in EMITTERS.items():
        at = offset / 1e3
        axes.vlines(at, 0, 0.64, color=colour, linewidth=2.5)
        _write(axes, at, 0.65, f"emitter {name} at {at:+.0f} kHz", colour, weight="bold")
        for beat in model.replicas(offset, DEVIATION, RATE, MAX_IF).frequencies[:2] / 1e3:
            line, side = at - beat, "right" if beat > 0 else "left"
            axes.plot([line, line, at], [0.47, 0.55, 0.55], color=colour, linewidth=1)
            _write(axes, line, 0.51, f" {beat:+.0f} kHz ", colour, ha=side)
    axes.set(xlabel="Offset from the FMLO's centre (kHz)", ylim=(0, 0.74), yticks=[])
    axes.set_title("At the atoms, an emitter beats with every comb line", loc="left")


def _draw_if(axes: Axes) -> None:
    """Draw the replicas at their signed IFs, and fold the negative ones over."""
    strongest = abs(model.comb_lines(DEVIATION, RATE).gains).max()
    ifs = np.linspace(0, MAX_IF, 200)
    axes.fill_between(ifs / 1e3, strongest / np.hypot(1, ifs / BANDWIDTH), color="0.93")
    axes.axvline(0, color="black", linewidth=0.8)
    for offset, colour in EMITTERS.values():
        found = model.replicas(offset, DEVIATION, RATE, MAX_IF, bandwidth=BANDWIDTH)
        for m, at, height in zip(
            found.lines, found.frequencies / 1e3, abs(found.gains), strict=True
        ):
            axes.vlines(abs(at), 0, height, color=colour, linewidth=2.5)
            _write(axes, abs(at), height, f"{m}", colour)
            if at < 0:
                axes.vlines(at, 0, height, color=colour, linestyle=":")
                _write(axes, at, height, f"{m}", colour)
    arrow = {"arrowstyle": "->", "connectionstyle": "arc3,rad=-0.45", "color": EMITTERS["A"][1]}
    axes.annotate("", (78, 0.375), (-78, 0.375), arrowprops=arrow)
    _write(axes, -170, 0.41, "the record is real, so a\nnegative IF folds over to $|f_m|$")
    _write(axes, 170, 0.41, "replica $m$ has the amplitude\n$|J_m(β)·H(f_m)|$ times the emitter's")
    _write(axes, 205, 0.25, "atoms' response $|H|$", "0.45")
    axes.set(xlabel="IF (kHz), $f_m$ = offset \N{MINUS SIGN} $m$·rate", ylim=(0, 0.58), yticks=[])
    axes.set_xlim(-MAX_IF / 1e3, MAX_IF / 1e3)
    axes.set_title(
        "At the photodetector, the beat with line $m$ is a replica of the emitter", loc="left"
    )


def folding(_folder: Path) -> None:
    """Draw how two emitters fold into the IF."""
    drawing = Figure(figsize=(8.4, 6.2), layout="constrained")
    top, bottom = drawing.subplots(2, gridspec_kw={"hspace": 0.08})
    _draw_rf(top)
    _draw_if(bottom)
    for axes in (top, bottom):
        axes.spines[["left", "right", "top"]].set_visible(False)
    drawing.savefig(DOCS / "folding.png", dpi=100)


def figure(folder: Path) -> None:
    """Redraw the paper's link."""
    subprocess.run(["gr_rydberg", "reproduce", "-o", folder, "--figure", "fig5"], check=True)
    shrink(Image.open(folder / "fig5.png"), "link-figure.png")


def screenshot(folder: Path) -> None:
    """Run the live link off the screen. For a while it combines one replica, so the BER rises."""
    from PyQt5.QtCore import QTimer

    os.environ.update(QT_QPA_PLATFORM="offscreen", XDG_CONFIG_HOME=str(folder))
    example = DOCS.parent / "examples" / "link_qt.grc"
    subprocess.run([sys.executable, str(shutil.which("grcc")), "-o", folder, example], check=True)
    script = runpy.run_path(str(folder / "link_qt.py"))

    def posed() -> Any:
        window = script["link_qt"]()
        slider = window._replicas_win.d_widget.counter
        QTimer.singleShot(6000, lambda: slider.setValue(1))
        QTimer.singleShot(12000, lambda: slider.setValue(10))
        QTimer.singleShot(20000, lambda: window.grab().save(str(folder / "window.png")))
        QTimer.singleShot(22000, window.close)
        return window

    script["main"](posed)
    shrink(Image.open(folder / "window.png"), "link-window.png")


def monitor(folder: Path) -> None:
    """Watch the simulated band off the screen, zoom in on an emitter, and draw a short run."""
    os.environ.update(QT_QPA_PLATFORM="offscreen", XDG_CONFIG_HOME=str(folder))
    from PyQt5.QtWidgets import QApplication

    application = QApplication.instance() or QApplication(["pictures"])
    setup, top, view = rydberg.load_setup("monitor-demo"), gr.top_block(), rydberg.monitor_window()
    throttle = blocks.throttle(gr.sizeof_float, setup.sample_rate)
    watcher, window = rydberg.monitor(setup), view.widget()
    top.connect(rydberg.simulated_channel(setup), throttle, watcher)
    for port in ("events", "status"):
        top.msg_connect(watcher, port, view, port)
    window.resize(1200, 640)
    window.show()

    def grab(name: str) -> None:
        for _ in range(2):
            application.processEvents()
            window.refresh()
        window.grab().save(str(folder / name))
        Image.open(folder / name).convert("RGB").save(DOCS / name, optimize=True)

    top.start()
    while watcher.seconds() < 35.6:
        time.sleep(0.05)
    grab("monitor-window.png")
    window.plots.zoom(4687.603e6, 4687.606e6)
    grab("monitor-zoom.png")
    top.stop()
    top.wait()
    words = "monitor", "--setup", "monitor-demo", "--seconds", "12", "--plot"
    subprocess.run(["gr_rydberg", *words, folder / "run.png"], check=True)
    Image.open(folder / "run.png").convert("RGB").quantize(255).save(DOCS / "monitor-figure.png")


if __name__ == "__main__":
    makers = {maker.__name__: maker for maker in (folding, figure, screenshot, monitor)}
    with tempfile.TemporaryDirectory() as scratch:
        for name in sys.argv[1:] or makers:
            makers[name](Path(scratch))
