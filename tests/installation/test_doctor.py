# SPDX-License-Identifier: GPL-3.0-or-later
"""`doctor` on copies of the installation, each broken in one way."""

import json
import os
import re
import shlex
import shutil
import sys
from pathlib import Path

import pytest

from support.harness import ROOT, command_json, execute
from support.system import IS_CONDA, IS_DEBIAN, PREFIX, STAGE, share_cache, without

START = "import sys; from _gr_rydberg import main; sys.exit(main())"


@pytest.fixture
def site():
    shutil.copytree(STAGE, "stage", symlinks=True)
    return Path("stage/python").resolve()


def variables(site, *first):
    path = os.pathsep.join(map(str, [*first, site]))
    blocks = site.parent / "share/gnuradio/grc/blocks"
    return {**os.environ, "PYTHONPATH": path, "GRC_BLOCKS_PATH": str(blocks)}


def faults(env, python=sys.executable):
    done = execute(python, "-c", START, "doctor", "--json", status=1, env=env)
    checks = json.loads(done.stdout)["checks"]
    return {c["name"]: " ".join([c["found"], *c["cure"]]) for c in checks if not c["ok"]}


def put(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text)
    return Path(name.split("/")[0]).resolve()


@pytest.mark.slow
def test_the_checkout_is_healthy():
    result = command_json("doctor")
    assert result["ok"]
    names = {check["name"] for check in result["checks"]}
    assert {"interpreter", "pybind11", "numpy", "grc-blocks", "uhd"} <= names


@pytest.mark.slow
def test_a_build_that_an_upgrade_has_left_behind(site):
    facts = site / "gnuradio/rydberg/build.json"
    older = {"gnuradio": "3.10.1.1", "pybind11": "2.6.2", "uhd": "4.1.0"}
    facts.write_text(json.dumps(json.loads(facts.read_text()) | older))
    found = faults(variables(site))
    assert set(found) == set(older)
    assert all(older[name] in found[name] and "again" in found[name] for name in older)


@pytest.mark.slow
def test_a_lost_library_is_named_and_any_command_points_to_the_doctor(site):
    for library in site.parent.glob("lib*/libgnuradio-rydberg*"):
        library.unlink()
    assert "libgnuradio-rydberg" in faults(variables(site))["module"]
    said = execute(sys.executable, "-c", START, "demo", status=1, env=variables(site)).stderr
    assert "gr_rydberg doctor" in said
    assert "Traceback" not in said


def test_a_venv_that_does_not_see_the_system(site):
    execute(sys.executable, "-m", "venv", "--without-pip", "closed")
    found = faults(variables(site), Path("closed/bin/python3").absolute())
    assert "-m venv --system-site-packages" in found["interpreter"]


@pytest.mark.slow
def test_bindings_that_cannot_see_gnu_radios_are_found_whatever_the_versions_say(site):
    (binding,) = site.glob("gnuradio/rydberg/_blocks*.so")
    binding.write_bytes(re.sub(rb"(__pybind11_internals_v)\d", rb"\g<1>9", binding.read_bytes()))
    found = faults(variables(site))
    assert set(found) == {"pybind11", "module"}
    assert "unknown base type" in found["module"]
    assert "cannot see GNU Radio's" in found["pybind11"]


def test_a_numpy_on_the_path_that_gnu_radio_fails_with(site):
    hiding = put("new/numpy/__init__.py", "__version__ = '9.0.0'")
    found = faults(variables(site, hiding))
    assert "9.0.0 hides" in found["numpy"]
    assert f"comes from {hiding}" in found["numpy"]


def test_a_numpy_in_a_venv_that_gnu_radio_fails_with(site):
    import numpy

    execute(sys.executable, "-m", "venv", "--without-pip", "--system-site-packages", "venv")
    (packages,) = Path("venv").glob("lib/python3.*/site-packages")
    put(f"{packages}/numpy/__init__.py", "__version__ = '9.0.0'")
    found = faults(variables(site), Path("venv/bin/python3").absolute())
    assert f"venv/bin/python3 -m pip install numpy=={numpy.__version__}" in found["numpy"]


def test_a_numpy_that_even_gnu_radios_own_python_finds_first(site):
    execute(sys.executable, "-m", "venv", "--without-pip", "--system-site-packages", "venv")
    (packages,) = Path("venv").glob("lib/python3.*/site-packages")
    put(f"{packages}/numpy/__init__.py", "__version__ = '9.0.0'")
    own = "import _gr_rydberg.probes as probes, sys; probes.own_python = lambda: sys.executable"
    python = Path("venv/bin/python3").absolute()
    said = execute(python, "-c", f"{own}; {START}", "doctor", status=1, env=variables(site)).stdout
    assert "9.0.0 hides" in said
    assert "-m pip uninstall numpy" in said


@pytest.mark.slow
def test_a_broken_copy_of_a_package_is_taken_away_and_nothing_is_installed(site):
    execute(sys.executable, "-m", "venv", "--without-pip", "--system-site-packages", "venv")
    (packages,) = Path("venv").glob("lib/python3.*/site-packages")
    put(f"{packages}/h5py/__init__.py", "import h5py._lost")
    broken = put("broken/soundfile.py", "raise OSError('no library')")
    found = faults(variables(site, broken), Path("venv/bin/python3").absolute())["packages"]
    assert "-m pip uninstall h5py" in found
    assert f"soundfile comes from {broken}" in found
    assert not re.search(r"(apt-get|conda|mamba) install", found)


@pytest.mark.slow
@pytest.mark.skipif(IS_CONDA, reason="there the cure is to ignore ~/.local")
def test_a_copy_outside_the_venv_is_removed_by_the_python_under_it(site):
    version = "{}.{}".format(*sys.version_info)
    home = put(f"home/.local/lib/python{version}/site-packages/h5py.py", "raise ImportError")
    found = faults(variables(site) | {"HOME": str(home)})["packages"]
    assert f"{PREFIX}/bin/python3 -m pip uninstall" in found


@pytest.mark.slow
def test_another_numpy_that_works_and_another_gnu_radio_on_the_path_are_no_fault(site):
    renamed = put("new/sitecustomize.py", "import numpy; numpy.__version__ = '9.0.0'")
    other = put("other/grcc", "#!/nowhere/python3")
    put("other/gnuradio-config-info", "#!/bin/sh\necho 3.8.0")
    for program in other.iterdir():
        program.chmod(0o755)
    env = variables(site, renamed) | {"PATH": f"{other}:{os.environ['PATH']}"}
    assert "another GNU Radio's" in execute(sys.executable, "-c", START, "doctor", env=env).stdout


@pytest.mark.slow
def test_it_leaves_nothing_in_the_home_folder(site):
    home = put("home/.profile", "")
    env = {k: v for k, v in variables(site).items() if not k.startswith("XDG")}
    execute(sys.executable, "-c", START, "doctor", env=env | {"HOME": str(home)})
    assert [path.name for path in home.rglob("*")] == [".profile"]


@pytest.mark.slow
@pytest.mark.parametrize("folders", [[".grc_gnuradio"], [".grc_gnuradio", ".local/state/gnuradio"]])
def test_the_links_go_where_this_grc_looks(site, folders):
    for folder in folders:
        Path("home", folder).mkdir(parents=True)
    env = {k: v for k, v in variables(site).items() if not k.startswith(("XDG", "GRC"))}
    env["HOME"] = str(Path("home").resolve())
    share_cache("home")
    cure = faults(env)["grc-blocks"]
    execute("sh", "-c", cure[cure.index("mkdir") :], env=env)
    example = site.parent / "share/gnuradio/examples/rydberg/link_headless.grc"
    execute(sys.executable, shutil.which("grcc"), "-o", ".", example, env=env)
    execute(sys.executable, "-c", START, "doctor", env=env)


@pytest.mark.slow
def test_cures_come_from_where_gnu_radio_came(site):
    found = faults(without("matplotlib", "gnuradio.uhd", "gnuradio.qtgui", env=variables(site)))
    assert set(found) == {"packages", "uhd", "qt"}
    for text in found.values():
        assert ("apt-get install" in text) == IS_DEBIAN
        assert (f"install -p {PREFIX} -c conda-forge" in text) == IS_CONDA
    assert found["uhd"].endswith("gnuradio-uhd" if IS_CONDA else "gnuradio")


@pytest.mark.slow
def test_qt_sinks_that_import_and_then_abort(site):
    abort = "sys.exit('QWidget: Must construct a QApplication before a QWidget')"
    qtgui = f"types.SimpleNamespace(time_sink_f=lambda *_: {abort})"
    code = f"import sys, types; sys.modules['gnuradio.qtgui'] = {qtgui}"
    found = faults(variables(site, put("qt6/sitecustomize.py", code)))
    assert set(found) == {"qt"}
    assert "Qwt" in found["qt"]
    if IS_CONDA:
        assert f"- {shlex.split(found['qt'])[-1]}\n" in (ROOT / "environment.yml").read_text()


@pytest.mark.slow
def test_the_cure_for_a_stale_pip_install_names_its_source(site):
    source = {"url": "file:///lab/gr rydberg", "vcs_info": {"vcs": "git", "commit_id": "abc"}}
    put("stage/python/gnuradio_rydberg-0.1.0.dist-info/direct_url.json", json.dumps(source))
    next(site.glob("gnuradio/rydberg/_blocks*.so")).unlink()
    cure = "--force-reinstall --no-deps --no-cache-dir 'git+file:///lab/gr rydberg@abc'"
    assert cure in faults(variables(site))["pybind11"]


@pytest.mark.parametrize(
    ("extra", "cure"), [("README", "rm "), ("_gnuradio_other_editable.py", "without -e")]
)
def test_a_package_that_hides_gnu_radio(site, extra, cure):
    put(f"other/{extra}", "")
    assert cure in faults(variables(site, put("other/gnuradio/__init__.py", "")))["interpreter"]


@pytest.mark.slow
def test_missing_packages_and_a_second_copy_of_the_blocks(site):
    broken = put("broken/gi.py", "raise ValueError('Namespace Gtk not available')")
    env = without("sigmf", env=variables(site, broken))
    env["GRC_BLOCKS_PATH"] += f":{put('old/rydberg_receiver.block.yml', '')}"
    found = faults(env)
    assert set(found) == {"gtk", "packages", "grc-blocks"}
    assert ("pygobject" if IS_CONDA else "gir1.2-gtk-3.0") in found["gtk"]
    assert "pip install sigmf numpy==" in found["packages"]
    assert "another copy" in found["grc-blocks"]
