# SPDX-License-Identifier: GPL-3.0-or-later
import contextlib
import fcntl
import os
import socket
import struct

import pytest


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True, scope="session")
def _own_settings(tmp_path_factory):
    """Keep Qt off the screen, and Qt and GRC out of the user's own settings."""
    home = str(tmp_path_factory.mktemp("home"))
    os.environ.update(HOME=home, XDG_CONFIG_HOME=home, XDG_STATE_HOME=home, XDG_RUNTIME_DIR=home)
    os.environ.update(QT_QPA_PLATFORM="offscreen")


@pytest.fixture(autouse=True, scope="session")
def _loopback_interface():
    """In the empty network namespace that ./run gives the tests, it is there but down."""
    if [name for _, name in socket.if_nameindex() if name.startswith(("e", "w"))]:
        return
    set_flags, up_and_running = 0x8914, 0x41
    with socket.socket() as any_socket, contextlib.suppress(PermissionError):
        fcntl.ioctl(any_socket, set_flags, struct.pack("16sH22x", b"lo", up_and_running))
