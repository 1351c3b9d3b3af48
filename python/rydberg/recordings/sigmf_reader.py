# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF recordings and archives, and raw binary, which is SigMF's samples with no metadata."""

import functools
import io
import json
import tarfile
import warnings
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..common.errors import RydbergError, blame, warn
from ..common.wall_clock import posix_time
from ..setups.fields import number, positive, whole
from .contents import MAX_CHANNELS, MAX_LOADED_BYTES, Channel, Contents, check_size
from .sigmf_format import EXTENSION, SETUP_KEY, SIGMF_TYPE, sigmf_package, sigmf_type

ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
# In bytes. Parsed JSON takes several times its size in memory.
_MAX_METADATA = 256 << 20


def _parse_metadata(raw: bytes) -> dict[str, Any]:
    if len(raw) > _MAX_METADATA:
        raise RydbergError(f"has over {_MAX_METADATA >> 20} MB of metadata; remove its annotations")
    try:
        metadata = json.loads(raw)  # this finds UTF-16 and a byte-order mark
    except (ValueError, RecursionError) as error:
        raise RydbergError(f"is not valid JSON: {error}") from None
    if not isinstance(metadata, dict) or not isinstance(metadata.get("global"), dict):
        raise RydbergError("has no 'global' object, so it is not SigMF metadata")
    datatype = metadata["global"].get("core:datatype")
    match = SIGMF_TYPE.fullmatch(datatype) if isinstance(datatype, str) else None
    if not match or not (match[3] or match[2].endswith("8")):
        raise RydbergError(f"core:datatype is {datatype!r}, not a SigMF type such as 'ri16_le'")
    if any(capture.get("core:header_bytes") for capture in metadata.get("captures", [])[1:]):
        raise RydbergError("has headers among its samples (core:header_bytes); remove them first")
    return metadata


def _stored_setup(facts: dict[str, Any]) -> Any:
    declared = facts.get("core:extensions")
    for extension in declared if isinstance(declared, list) else []:
        ours = isinstance(extension, dict) and extension.get("name") == EXTENSION["name"]
        if ours and not str(extension.get("version")).startswith("1."):
            raise RydbergError(
                f"its setup has the format {extension.get('version')}, newer than this release; "
                "upgrade gr-rydberg or give --setup"
            )
    if not isinstance(facts.get(SETUP_KEY), dict | None):
        raise RydbergError(f"{SETUP_KEY} is not an object; give --setup")
    return facts.get(SETUP_KEY)


def _gaps(path: Path, metadata: dict[str, Any]) -> list[tuple[int, int, str]]:
    offset = metadata["global"].get("core:offset", 0)
    gaps = sorted(
        (a["core:sample_start"] - offset, a.get("core:sample_count", 0), str(a["rydberg:cause"]))
        for a in metadata.get("annotations", [])
        if a.get("core:label") == "gap" and "rydberg:cause" in a
    )
    if gaps:
        first, _, cause = gaps[0]
        warn(f"{path} has gaps, {len(gaps)} in all; the first ({cause}) is at sample {first}")
    return gaps


def _start_time(
    path: Path, facts: dict[str, Any], capture: dict[str, Any], rate: float | None
) -> float | None:
    if capture.get("core:datetime") is None:
        return None
    try:
        skipped = number()(capture.get("core:sample_start", 0)) - facts.get("core:offset", 0)
        return posix_time(capture["core:datetime"]) - (max(skipped, 0) / rate if rate else 0)
    except RydbergError as error:
        warn(f"{path}: its core:datetime is not used, since {error}")
        return None


def _contents(path: Path, metadata: dict[str, Any], size: int, **source: Any) -> Contents:
    """Open `size` bytes of samples. `source` is what SigMFFile.set_data_file takes of them."""
    sigmf, facts = sigmf_package(), metadata["global"]
    capture = (metadata.get("captures") or [{}])[0]
    with blame("core:num_channels"):
        count = facts["core:num_channels"] = whole(1, MAX_CHANNELS)(
            facts.get("core:num_channels", 1)
        )
    with blame("core:sample_rate"):
        rate = positive("S/s")(facts["core:sample_rate"]) if "core:sample_rate" in facts else None
    with blame("core:frequency"):
        center = number("Hz")(capture.get("core:frequency", 0))
    for later in metadata.get("captures", [])[1:]:
        start, index = later.get("core:sample_start", 0), later.get("core:global_index")
        jumps = index is not None and index - start != capture.get("core:global_index", 0)
        if jumps or later.get("core:frequency", center) != center:
            warn(f"{path} has a gap or a change of frequency at sample {start}; cut it there")
            break
    header = capture.get("core:header_bytes", 0)
    size -= header + facts.get("core:trailing_bytes", 0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # those that matter are given below, in our words
        file = sigmf.SigMFFile(metadata)
        samples, spare = divmod(size, count * file.get_sample_size())
        if samples <= 0:
            raise RydbergError(f"{source.get('data_file', path).name} is empty")
        source["offset"] = source.get("offset", 0) + header
        unsummed = "core:sha512" not in facts or source["offset"] > header
        file.set_data_file(**source, size_bytes=size - spare, skip_checksum=unsummed)
    ends = [
        a["core:sample_start"] + a.get("core:sample_count", 0)
        for a in metadata.get("annotations", [])
    ]
    if spare or max(ends, default=0) - facts.get("core:offset", 0) > samples:
        where = "in the middle of the next" if spare else "before its last annotation"
        warn(
            f"{path} is truncated: it ends after {samples} samples, {where}; check its type, or "
            "copy it again"
        )

    # Plain float32, which we write, is read directly: through the sigmf package, reading takes as
    # long as the replica bank's filtering.
    is_plain = facts["core:datatype"] == "rf32_le" and count == 1 and "data_file" in source

    def read(column: int, first: int, length: int) -> NDArray[Any]:
        if is_plain:
            start = source["offset"] + 4 * first
            return np.fromfile(source["data_file"], "<f4", length, offset=start)
        return np.asarray(file.read_samples(first, length).reshape(length, -1)[:, column])

    plain = (source["data_file"], source["offset"]) if is_plain else None
    channels = [
        Channel(f"channel {c + 1}", samples, functools.partial(read, c), "", rate, plain=plain)
        for c in range(count)
    ]
    others = [source["data_file"]] if "data_file" in source else []
    setup = functools.partial(_stored_setup, facts)
    gaps, began = _gaps(path, metadata), functools.partial(_start_time, path, facts, capture, rate)
    return Contents("SigMF", path, channels, others, None, center, setup, gaps, began)


def read_sigmf(path: Path) -> Contents:
    """Read a recording, given its metadata's file. Integers are scaled to ±1."""
    with path.open("rb") as file:
        metadata = _parse_metadata(file.read(_MAX_METADATA + 1))
    data = sigmf_package().sigmffile.get_dataset_filename_from_metadata(path, metadata)
    if data is None:
        raise RydbergError(f"its samples are missing: there is no {path.stem}.sigmf-data")
    return _contents(path, metadata, data.stat().st_size, data_file=data)


def _members(names: list[str]) -> tuple[str, str]:
    """Return the names of an archive's metadata and samples."""
    metas = [name for name in names if name.endswith(".sigmf-meta") and "/._" not in f"/{name}"]
    if len(metas) != 1:
        raise RydbergError(
            f"holds {len(metas)} recordings; unpack it, and name the one that you need"
        )
    data = metas[0].removesuffix("meta") + "data"
    if data not in names:
        raise RydbergError(f"its samples are missing: there is no {data} in it")
    return metas[0], data


def read_archive(path: Path) -> Contents:
    """Read an archive: in place if it is a plain tar, and otherwise in memory.

    The package's own reader would unpack any size, and pair one recording's metadata with
    another's samples.
    """
    if zipfile.is_zipfile(path) and path.suffix.lower() == ".zip":
        with zipfile.ZipFile(path) as packed:
            meta, data = _members(packed.namelist())
            check_size(sum(member.file_size for member in packed.infolist()))
            metadata, samples = _parse_metadata(packed.read(meta)), packed.read(data)
        return _contents(path, metadata, len(samples), data_buffer=io.BytesIO(samples))
    with tarfile.open(path) as tar:
        is_plain = isinstance(tar.fileobj, io.BufferedReader)
        files: dict[str, tarfile.TarInfo] = {}
        for member in tar:
            check_size(0 if is_plain else member.offset_data + member.size)
            files |= {member.name: member} if member.isfile() else {}
        meta, data = _members(list(files))
        extract: Any = tar.extractfile
        metadata = _parse_metadata(extract(files[meta]).read(_MAX_METADATA + 1))
        if is_plain:
            return _contents(
                path, metadata, files[data].size, data_file=path, offset=files[data].offset_data
            )
        buffer = io.BytesIO(extract(files[data]).read(MAX_LOADED_BYTES))
    return _contents(path, metadata, files[data].size, data_buffer=buffer)


def read_raw(path: Path, datatype: str) -> Contents:
    """Read one channel of bare samples. Integers are scaled to ±1."""
    metadata = {
        "global": {"core:datatype": sigmf_type(datatype)},
        "captures": [],
        "annotations": [],
    }
    return replace(_contents(path, metadata, path.stat().st_size, data_file=path), format="raw")
