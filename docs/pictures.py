# SPDX-License-Identifier: GPL-3.0-or-later
"""Make the README's two pictures: ./run exec python3 docs/pictures.py"""

import os
import runpy
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from PIL import Image

DOCS = Path(__file__).parent
WIDTH = 640


def shrink(picture: Image.Image, name: str) -> None:
    """Save a small copy among the docs."""
    size = WIDTH, round(picture.height * WIDTH / picture.width)
    small = picture.convert("RGB").resize(size, Image.Resampling.LANCZOS)
    small.quantize(128, Image.Quantize.FASTOCTREE).save(DOCS / name, optimize=True)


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


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        figure(Path(scratch))
        screenshot(Path(scratch))
