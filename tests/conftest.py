# SPDX-License-Identifier: GPL-3.0-or-later
import contextlib
import fcntl
import os
import socket
import struct
import subprocess
import sys

import pytest


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="one case of each test that is not slow")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    if not config.getoption("quick"):
        return
    first_cases = {}
    for item in items:
        if not item.get_closest_marker("slow"):
            first_cases.setdefault((item.path, item.originalname), item)
    quick = list(first_cases.values())
    untouched = {item.path.parent.name for item in items} - {i.path.parent.name for i in quick}
    if untouched:
        raise pytest.UsageError(f"every test is marked slow in: {', '.join(sorted(untouched))}")
    config.hook.pytest_deselected(items=list(set(items) - set(quick)))
    items[:] = quick


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, tmp_path_factory, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # The virtual radio is claimed there, and an earlier test's may not have been collected yet.
    monkeypatch.setenv("XDG_RUNTIME_DIR", str(tmp_path_factory.mktemp("runtime")))


@pytest.fixture(autouse=True, scope="session")
def _own_settings(tmp_path_factory):
    """Keep Qt off the screen, and Qt and GRC out of the user's own settings."""
    home = str(tmp_path_factory.mktemp("home"))
    os.environ.update(HOME=home, XDG_CONFIG_HOME=home, XDG_STATE_HOME=home, XDG_RUNTIME_DIR=home)
    os.environ.update(QT_QPA_PLATFORM="offscreen")
    # In a new home, GNU Radio's first flowgraph and matplotlib's first import may each print a
    # line, which a test of a command's messages would count.
    first_use = (
        "import matplotlib.font_manager; from gnuradio import blocks, gr; top = gr.top_block(); "
        "top.connect(blocks.vector_source_f([0]), blocks.null_sink(4)); top.run()"
    )
    subprocess.run([sys.executable, "-c", first_use], capture_output=True, check=True)


@pytest.fixture(autouse=True, scope="session")
def _loopback_interface():
    """In the empty network namespace that ./run gives the tests, it is there but down."""
    if [name for _, name in socket.if_nameindex() if name.startswith(("e", "w"))]:
        return
    set_flags, up_and_running = 0x8914, 0x41
    with socket.socket() as any_socket, contextlib.suppress(PermissionError):
        fcntl.ioctl(any_socket, set_flags, struct.pack("16sH22x", b"lo", up_and_running))
