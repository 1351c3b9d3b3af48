# SPDX-License-Identifier: GPL-3.0-or-later
"""NumPy and MATLAB files: named arrays, of which some are channels and some tell the rate."""

import functools
import itertools
import math
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..common.errors import RydbergError
from ..common.packages import package
from . import labels
from .contents import MAX_CHANNELS, MAX_NESTING, Channel, Contents, check_size
from .labels import Label
from .time_axis import AXIS_SAMPLES, axis_facts, rate_of_interval

_NUMBERS = "iufc"
_MATLAB_NUMBERS = {
    "double",
    "single",
    *(f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64)),
}

# Empirical. An axis has this fraction of its steps within this fraction of their median, which
# lets rounded stamps and a few gaps pass, and hardly any signal.
_EVEN_STEPS, _STEP_TOLERANCE = 0.99, 0.5
# Empirical. An array shorter than this, beside a longer one, holds settings and not samples.
_FEWEST_SAMPLES = 16


@dataclass(frozen=True)
class _Array:
    path: tuple[str, ...]
    shape: tuple[int, ...]
    take: Callable[[tuple[Any, ...]], Any]

    @property
    def label(self) -> Label:
        return Label.read(self.path[-1])

    def columns(self) -> list[Callable[[int, int], NDArray[Any]]]:
        """Return a reader for each column. Time runs along the longest axis."""
        along = int(np.argmax(self.shape))
        places = [range(1 if axis == along else size) for axis, size in enumerate(self.shape)]
        if math.prod(map(len, places)) > MAX_CHANNELS:
            raise RydbergError(
                f"'{self.path[-1]}' has over {MAX_CHANNELS} channels; save the one that you need"
            )

        def reader(place: tuple[int, ...]) -> Callable[[int, int], NDArray[Any]]:
            return lambda first, count: np.array(
                self.take((*place[:along], slice(first, first + count), *place[along + 1 :]))
            )

        return [reader(place) for place in itertools.product(*places)]


def _stated_rate(scalars: list[_Array], beside: tuple[str, ...]) -> float | None:
    """Return the rate that the nearest scalar gives, in the same structure or one around it."""
    near = [s for s in scalars if s.path[:-1] == beside[: len(s.path) - 1]] or scalars
    for scalar in sorted(near, key=lambda s: -len(s.path)):
        if scalar.label.means(labels.RATE) or scalar.label.means(labels.INTERVAL):
            value = float(np.real(scalar.take((0,) * len(scalar.shape)))) * scalar.label.factor
            if 0 < value < math.inf:
                return value if scalar.label.means(labels.RATE) else rate_of_interval(value)
    return None


def _ramp_step(channel: Channel) -> float:
    """Return the step by which a channel rises evenly, as an axis does, or 0."""
    steps = np.diff(channel.read(0, min(channel.samples, AXIS_SAMPLES)).real.astype(float))
    usual = float(np.median(steps)) if len(steps) > 2 else 0
    is_even = usual > 0 and np.mean(np.abs(steps / usual - 1) < _STEP_TOLERANCE) > _EVEN_STEPS
    return usual if is_even else 0


def _scaled(read: Callable[[int, int], NDArray[Any]], factor: float) -> Callable[[int, int], Any]:
    return read if factor == 1 else lambda first, count: read(first, count) * factor


def _channels(arrays: list[_Array], name: str) -> list[Channel]:
    scalars = [array for array in arrays if math.prod(array.shape) == 1]
    axes: list[tuple[_Array, dict[str, Any], int]] = []
    found: list[tuple[_Array, Channel]] = []
    for array in arrays:
        if math.prod(array.shape) <= 1:
            continue
        label, readers, count = array.label, array.columns(), max(array.shape)
        title, rate = (
            ".".join((*array.path[:-1], label.name)),
            _stated_rate(scalars, array.path[:-1]),
        )
        named = (
            label.unit in ("s", "Hz") or label.means(labels.TIME) or label.means(labels.FREQUENCY)
        )
        for number, read in enumerate(readers, 1):
            channel = Channel(
                f"{title} {number}" if readers[1:] else title, count, read, label.unit, rate
            )
            step = _ramp_step(channel) if number == 1 and (readers[1:] or named) else 0
            if step == 1 and readers[1:]:
                continue  # the samples' numbers
            if step or (named and not readers[1:] and label.is_word):
                axes.append(
                    (array, axis_facts(channel, Label("") if readers[1:] else label, name), count)
                )
            else:
                found.append((array, replace(channel, read=_scaled(read, label.factor))))
    if not found:
        raise RydbergError("holds no array of numbers")

    def with_axis(array: _Array, channel: Channel) -> Channel:
        """Take the axis of the same array, or else of the same structure or number."""

        def closeness(axis: _Array) -> tuple[bool, ...]:
            return (
                axis is array,
                axis.path[:-1] == array.path[:-1],
                axis.path[-1][-1] == array.path[-1][-1],
            )

        fitting = [
            (closeness(axis), facts) for axis, facts, count in axes if count == channel.samples
        ]
        return replace(channel, **max(fitting, key=lambda pair: pair[0], default=((), {}))[1])

    fewest = min(_FEWEST_SAMPLES, max(channel.samples for _, channel in found))
    return [with_axis(array, channel) for array, channel in found if channel.samples >= fewest]


def _check_depth(path: tuple[str, ...]) -> None:
    if len(path) > MAX_NESTING:
        raise RydbergError(f"is nested over {MAX_NESTING} deep; save the samples as a plain array")


def _loaded(path: tuple[str, ...], value: Any) -> Iterator[_Array]:
    """Yield the numeric arrays in a value, its fields and its cells."""
    _check_depth(path)
    if not isinstance(value, np.ndarray):
        return
    if value.dtype.names:
        for name in value.dtype.names:
            yield from _loaded((*path, name), value[name])
    elif value.dtype.kind == "O":
        if value.size > MAX_CHANNELS:
            raise RydbergError(
                f"'{path[-1]}' has over {MAX_CHANNELS} cells; save the samples as a plain array"
            )
        for number, item in enumerate(value.flat, 1):
            yield from _loaded(
                path if value.size == 1 else (*path[:-1], f"{path[-1]}{number}"), item
            )
    elif value.dtype.kind in _NUMBERS:
        yield _Array(path, value.shape, value.__getitem__)


def _refuse_objects(dtype: np.dtype[Any]) -> None:
    if dtype.hasobject:
        raise RydbergError(
            "holds pickled Python objects, which are never loaded; save a plain array"
        )


def _npy_header(file: Any) -> Any:
    """Return the shape, whether the order is Fortran's, and the type."""
    format_: Any = np.lib.format
    old = format_.read_magic(file) == (1, 0)
    return (format_.read_array_header_1_0 if old else format_.read_array_header_2_0)(file)


def read_npy(path: Path) -> Contents:
    """Read a .npy file, in place."""
    with path.open("rb") as file:
        shape, fortran, dtype = _npy_header(file)
        offset = file.tell()
    _refuse_objects(dtype)
    held, size = path.stat().st_size - offset, math.prod(shape) * dtype.itemsize
    if held < size:
        raise RydbergError(
            f"is truncated: it ends after {held} of its {size} bytes of data; copy it again"
        )

    def mapped() -> Any:  # anew for each read, or the pages that were read would stay in memory
        return np.memmap(path, dtype, "r", offset, shape, "F" if fortran else "C")

    arrays = [
        _Array((name,), shape, lambda at, name=name: mapped()[name][at])  # type: ignore[misc]
        for name in dtype.names or ()
        if dtype[name].kind in _NUMBERS
    ]
    if dtype.kind in _NUMBERS:
        arrays = [_Array(("channel",), shape, lambda at: mapped()[at])]
    return Contents("NumPy", path, _channels(arrays, str(path)))


def read_npz(path: Path) -> Contents:
    """Read a .npz file."""
    with zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        check_size(sum(member.file_size for member in members))
        for member in members:
            with archive.open(member) as file:
                shape, _, dtype = _npy_header(file)
            _refuse_objects(dtype)
            check_size(math.prod(shape) * dtype.itemsize)
    with np.load(path, allow_pickle=False) as stored:
        arrays = [array for name in stored for array in _loaded((name,), stored[name])]
    return Contents("NumPy", path, _channels(arrays, str(path)))


def read_mat(path: Path) -> Contents:
    """Read a MATLAB file of version 4 to 7."""
    from scipy import io

    check_size(
        max(path.stat().st_size, sum(8 * math.prod(shape) for _, shape, _ in io.whosmat(path)))
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of variables that are no samples
        stored = io.loadmat(path)
    arrays = [
        a for name, value in stored.items() if name[:2] != "__" for a in _loaded((name,), value)
    ]
    return Contents("MATLAB", path, _channels(arrays, str(path)))


def _complex(pairs: Any, at: tuple[Any, ...]) -> Any:
    return pairs[at]["real"] + 1j * pairs[at]["imag"]


def _stored(path: tuple[str, ...], group: Any) -> Iterator[_Array]:
    """Yield the numeric arrays in an HDF5 group and the groups below it."""
    h5py = package("h5py", "MATLAB v7.3")
    _check_depth(path)
    for name in group:
        # Links and external storage could lead to any other file.
        if name.startswith("#") or not isinstance(group.get(name, getlink=True), h5py.HardLink):
            continue
        item = group[name]
        if isinstance(item, h5py.Group):
            yield from _stored((*path, name), item)
            continue
        kind = item.attrs.get("MATLAB_class", b"double")
        kind = kind.decode() if isinstance(kind, bytes) else kind
        if (
            kind not in _MATLAB_NUMBERS
            or "MATLAB_empty" in item.attrs
            or item.external
            or item.is_virtual
        ):
            continue
        if item.dtype.names == ("real", "imag"):
            yield _Array((*path, name), item.shape, functools.partial(_complex, item))
        elif item.dtype.kind in _NUMBERS and item.shape is not None:
            yield _Array((*path, name), item.shape, item.__getitem__)


def read_hdf5(path: Path) -> Contents:
    """Read a MATLAB file of version 7.3, or other HDF5, in place."""
    file = package("h5py", "MATLAB v7.3").File(path, "r")
    arrays = list(itertools.islice(_stored((), file), 16 * MAX_CHANNELS))
    return Contents("HDF5", path, _channels(arrays, str(path)))
