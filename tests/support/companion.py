# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio Companion without its window: draw a flowgraph, check it, and load its script."""

import functools
import inspect
import runpy
import shutil
from pathlib import Path

from gnuradio import gr
from gnuradio.grc.core.platform import Platform

from support.harness import execute
from support.system import STAGE


@functools.cache
def platform():
    wants_prefix = "install_prefix" in inspect.signature(Platform.Config).parameters
    more = {"install_prefix": gr.prefix()} if wants_prefix else {}
    made = Platform(version=gr.version(), prefs=gr.prefs(), **more)
    made.build_library()
    return made


def draw(blocks, connections=(), window=False):
    """Return a flowgraph of {name: (GRC id, parameters)}."""
    state = {"coordinate": [0, 0], "rotation": 0, "state": "enabled"}
    options = {
        "id": "drawn",
        "generate_options": "qt_gui" if window else "no_gui",
        "run_options": "run",
    }
    graph = platform().make_flow_graph()
    graph.import_data(
        {
            "options": {"parameters": options, "states": state},
            "blocks": [
                {"name": name, "id": kind, "parameters": parameters, "states": state}
                for name, (kind, parameters) in blocks.items()
            ],
            "connections": [list(map(str, connection)) for connection in connections],
            "metadata": {"file_format": 1},
        }
    )
    graph.rewrite()
    graph.validate()
    return graph


def errors(element):
    """Return what makes a block or a flowgraph red."""
    return [message for _, message in element.iter_error_messages()]


def generate(graph):
    """Return the top block class of the script that the companion writes."""
    assert errors(graph) == []
    graph.grc_file_path = str(Path("drawn.grc").resolve())
    generator = platform().Generator(graph, ".")
    generator.write()
    return runpy.run_path(generator.file_path)["drawn"]


def compile_example(name):
    """Return the script that grcc makes of an example, as that is installed."""
    example = STAGE / f"share/gnuradio/examples/rydberg/{name}.grc"
    execute("python3", shutil.which("grcc"), "-o", ".", example)
    return Path(f"{name}.py").resolve()
