# SPDX-License-Identifier: GPL-3.0-or-later
"""The module's public interface as it is now: each part as a name and a list of its items."""

import argparse
import inspect
import json
import re

import yaml
from gnuradio import rydberg
from gnuradio.rydberg.cli.main import _parser

from support.commands import COMMANDS, write_inputs
from support.harness import RADIO, ROOT, execute

PUBLIC = {name: getattr(rydberg, name) for name in rydberg.__all__} | {
    f"model.{name}": getattr(rydberg.model, name) for name in rydberg.model.__all__
}
# What GNU Radio calls
_CALLBACKS = {"work", "general_work", "forecast", "start", "stop", "to_basic_block"}


def arguments(thing):
    """Return `name` or `name=default` for each argument, with * before one that must be named."""
    function = thing.__init__ if inspect.isclass(thing) else thing
    if inspect.isfunction(inspect.unwrap(function)):
        return [
            "*" * (p.kind == p.KEYWORD_ONLY)
            + p.name
            + ("" if p.default is p.empty else f"={_default(p.default)}")
            for p in inspect.signature(function).parameters.values()
            if p.name != "self" and not p.name.startswith("_")
        ]
    # pybind11 writes the signature as the docstring's first line. Its types differ by version.
    line = re.match(r"\w+(\(.*)\) -> ", function.__doc__ or "")
    pieces = re.split(r"(?:^\(|, )(\w+): ", line[1])[1:] if line else []
    return [
        "=".join([name, *rest.split(" = ")[1:]])
        for name, rest in zip(pieces[::2], pieces[1::2], strict=True)
        if name != "self"
    ]


def _default(value):
    return repr(value) if isinstance(value, int | float | str | tuple | None) else "..."


def members(cls):
    """Return the public methods and properties that a class has from this module."""
    ours = [base for base in reversed(cls.__mro__) if "rydberg" in base.__module__]
    names = {name for base in ours for name in vars(base) if not name.startswith("_")}
    fields = getattr(cls, "__dataclass_fields__", ())
    return {name: getattr(cls, name) for name in sorted(names - _CALLBACKS - set(fields))}


def _attributes(cls):
    """Return the public names that a Python class's own code sets on an instance."""
    code = inspect.getsource(cls) if "_blocks" not in cls.__module__ else ""
    targets = re.findall(r"^ +(self\.[^=(]*) = ", code, re.M)
    return sorted(set(re.findall(r"self\.([a-z]\w*)", " ".join(targets))))


def python_names():
    found = {"names": list(PUBLIC)}
    for name, thing in PUBLIC.items():
        if callable(thing):
            found[f"{name}()"] = arguments(thing)
        if inspect.isclass(thing):
            found[name] = list(dict.fromkeys([*_attributes(thing), *members(thing)]))
            for method, value in members(thing).items():
                if callable(value):
                    found[f"{name}.{method}()"] = arguments(value)
    return found


def setup_keys():
    section = rydberg.Setup.__base__
    return {cls.__name__: arguments(cls) for cls in section.__subclasses__()}


def grc_blocks():
    found = {}
    for path in sorted((ROOT / "grc").glob("*.block.yml")):
        block = yaml.safe_load(path.read_text())
        found[block["id"]] = [
            f"{p['id']}={p.get('default', '')}" for p in block.get("parameters", [])
        ] + [
            f"{p['id']} may be {option}"
            for p in block.get("parameters", [])
            for option in p.get("options", [])
        ]
        for side in ("inputs", "outputs"):
            ports = block.get(side, [])
            found[f"{block['id']} {side}()"] = [p.get("id") or p["dtype"] for p in ports]
    return found


def flags():
    (commands,) = [a for a in _parser()._actions if isinstance(a, argparse._SubParsersAction)]
    found = {}
    for name, parser in commands.choices.items():
        found[name] = []
        for action in parser._actions:
            for flag in action.option_strings or [action.dest.upper()]:
                found[name] += [flag, *(f"{flag} {word}" for word in action.choices or ())]
    return found


# The runs that give each form of JSON. A list that is empty shows no fields.
JSON_RUNS = {name: f"{name} {words}" for name, (words, _) in COMMANDS.items()} | {
    "doctor": "doctor",
    "monitor --json-lines": "monitor --setup monitor-demo --seconds 0.8 --json-lines",
    "plan --sense": "plan --setup seven-tones --sense",
    "plan --monitor": "plan --setup two-tones --monitor",
    "reproduce": "reproduce -o paper --quick --figure SMfig1",
    "rx --json-lines": f"rx --file {COMMANDS['decode'][0]} --json-lines",
    "rx --json-lines, sensing": f"rx --device {RADIO},overflow_at=0.07,gap=0.01 --if-center 10M "
    "--setup single-tone --stretch 0.05 --seconds 0.1 --json-lines",
    "rx": f"rx --file {COMMANDS['sense'][0]} --stretch 0.05",
}


def _paths(value, path=""):
    if isinstance(value, list):
        return {found for item in value for found in _paths(item, f"{path}[]")}
    if not isinstance(value, dict) or path.endswith((".setup", ".values")):
        return set()
    below = [{f"{path}.{key}", *_paths(item, f"{path}.{key}")} for key, item in value.items()]
    return set().union(*below)


def json_fields(run):
    write_inputs()
    words = JSON_RUNS[run].split()
    if "--json-lines" in words:
        printed = {}
        for event in map(json.loads, execute("gr_rydberg", *words).stdout.splitlines()):
            printed.setdefault(event["event"], {}).update(event)
        printed.pop("status", None)  # it comes only on a slow computer, and `end` has its fields
        printed.pop("placed", None)  # it depends on the evidence, and `on` has its fields
    else:
        printed = json.loads(execute("gr_rydberg", *words, "--json").stdout)
    return sorted(path[1:] for path in _paths(printed))
