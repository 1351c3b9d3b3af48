# SPDX-License-Identifier: GPL-3.0-or-later
"""Setups from files, presets and dictionaries."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from ..common.errors import RydbergError, blame
from ..common.text import decode
from .fields import Section, key_name, stated, suggestion
from .link import LINK_LEVELS, LINK_RATES
from .schema import Setup

SetupSource = Setup | str | os.PathLike[str] | Mapping[str, Any]

_PRESETS = Path(__file__).with_name("presets")
# Room for the longest grid, and a guard against a record given in place of a setup
_MAX_BYTES = 32 << 20


class _TextLoader(yaml.BaseLoader):
    """Leaves every value as text: YAML's own rules would read 0110 as 72 and 1e3 as a word."""

    def construct_scalar(self, node: Any) -> Any:
        is_null = node.style is None and node.value.lower() in ("", "~", "null")
        return None if is_null else node.value

    def construct_mapping(self, node: Any, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for name, _ in node.value:
            if isinstance(name, yaml.ScalarNode):
                if key_name(name.value) in seen:
                    raise RydbergError(
                        f"line {name.start_mark.line + 1}: '{name.value}' is given twice; keep one"
                    )
                seen.add(key_name(name.value))
        return super().construct_mapping(node, deep)


def parse_yaml(text: str) -> Any:
    """Parse YAML into dictionaries, lists and text."""
    # No value holds a tab or a no-break space that matters, and YAML trips over both.
    text = text.replace("\u00a0", " ").expandtabs(4).rstrip("\x1a")
    try:
        return yaml.load(text, _TextLoader)
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        context = f"{error.context}, " if error.context else ""
        raise RydbergError(f"{line}not valid YAML: {context}{error.problem}") from None
    except yaml.YAMLError:
        raise RydbergError("this is not a text file, so not a YAML setup") from None
    except RecursionError:
        raise RydbergError("nested too deeply to be a setup") from None


def preset_names() -> list[str]:
    """List the built-in setups."""
    return sorted(path.stem for path in _PRESETS.glob("*.yaml"))


def _read_file(name: str) -> Any:
    path = Path(name).expanduser()
    if not os.path.isfile(path) and name in preset_names():
        path = _PRESETS / f"{name}.yaml"
    try:
        with path.open("rb") as file:
            raw = file.read(_MAX_BYTES + 1)
    except FileNotFoundError:
        presets = suggestion(name, preset_names()).replace("choices", "presets")
        raise RydbergError(f"no such file or preset; {presets}") from None
    except OSError as error:
        raise RydbergError(f"cannot be read: {error.strerror}") from None
    if len(raw) > _MAX_BYTES:
        raise RydbergError(f"over {_MAX_BYTES >> 20} MB, which is too large for a setup")
    written = parse_yaml(decode(raw))
    if written is None:
        raise RydbergError("is empty; a setup needs at least an fmlo section")
    for section in written if isinstance(written, dict) else ():
        if key_name(section) == "ladder" and written[section] is None:
            written[section] = {}  # to name it is to select it
    _anchor_recordings(written, path.absolute().parent)
    return written


def _anchor_recordings(written: Any, folder: Path) -> None:
    """Make the recordings that a file names relative to that file."""
    sections = written.items() if isinstance(written, dict) else ()
    tones = next((value for name, value in sections if key_name(name) == "tones"), None)
    for tone in tones if isinstance(tones, list) else [tones]:
        keys = tone if isinstance(tone, dict) else {}
        for name, value in keys.items():
            if key_name(name) == "recording" and isinstance(value, str) and value.strip():
                keys[name] = str(folder / os.path.expanduser(value))


def _changed(written: Any, changes: Mapping[str, Any]) -> Any:
    """Apply {"section.key": value} to what was written, before any of it is checked."""
    for path, value in changes.items():
        if not isinstance(written, Mapping | None):
            break
        name, _, rest = key_name(path).partition(".")
        written = {key_name(k): v for k, v in (written or {}).items()}
        if rest and isinstance(written.get(name), list):
            raise RydbergError(f"'{path}' reaches into a list; set all of '{name}' instead")
        written[name] = _changed(written.get(name), {rest: value}) if rest else value
        # These are ways to set one thing, so a change to one replaces the others.
        if name == "link" and value is not None and isinstance(written[name], dict):
            for ways in (LINK_LEVELS, LINK_RATES):
                for other in set(ways) - {key_name(rest)} if key_name(rest) in ways else ():
                    written[name].pop(other, None)
    return written


def load_setup(source: SetupSource, changes: Mapping[str, Any] | None = None) -> Setup:
    """Read and check a setup, the one description of an experiment that every block takes.

    Args:
        source: A YAML file's path, a preset's name, a dictionary of the same form as the file, or
            a :class:`Setup`. Numbers may have units, as in ``"126 kHz"``.
        changes: Values that replace the source's, as in ``{"link.ebn0": 6}``. None restores a
            key's default.

    Returns:
        The :class:`Setup`, with every number in its base unit.

    Raises:
        RydbergError: If the file cannot be read, or a key is unknown, missing or out of range.

    Example:
        >>> setup = rydberg.load_setup("seven-carriers", {"fmlo.deviation": "20 MHz"})
        >>> setup.fmlo.deviation, len(setup.link.carriers)
        (20000000.0, 7)
    """
    if isinstance(source, Setup):
        if not changes:
            return source
        source = source.to_dict()
    is_file = isinstance(source, str | os.PathLike)
    with blame(f"setup {source}" if is_file else "setup"):
        written = _read_file(str(source)) if is_file else source
        return Setup._read(_changed(written, changes or {}))


def setup_text(setup: Setup) -> str:
    """Write a setup as YAML, without the keys that have their defaults."""

    def brief(value: Any) -> Any:
        if isinstance(value, tuple):
            return [brief(item) for item in value]
        if not isinstance(value, Section):
            return value
        # Steps cannot be set on a generator, or their offsets read, without these.
        kept = ("center", "dwell") if value is setup.fmlo and setup.fmlo.steps else ()
        return {
            field.name: brief(held)
            for field, held in stated(value)
            if held != field.default or field.name in kept
        }

    return str(yaml.safe_dump(brief(setup), default_flow_style=None, sort_keys=False, width=96))
