# SPDX-License-Identifier: GPL-3.0-or-later
import os

import pytest


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True, scope="session")
def _own_settings(tmp_path_factory):
    """Keep Qt off the screen, and Qt and GRC out of the user's own settings."""
    home = str(tmp_path_factory.mktemp("home"))
    os.environ.update(HOME=home, XDG_CONFIG_HOME=home, XDG_RUNTIME_DIR=home)
    os.environ.update(QT_QPA_PLATFORM="offscreen")
