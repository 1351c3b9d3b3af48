# SPDX-License-Identifier: GPL-3.0-or-later
"""Which reader a file needs, by what is in it."""

import os
from collections.abc import Callable
from pathlib import Path

from ..common.errors import RydbergError, RydbergWarning, blame
from . import array_reader, sigmf_reader, stream_readers
from .contents import Contents
from .text.reader import read_text

Reader = Callable[[Path], Contents]

# A format's first bytes, its name in messages, and its reader. A new format gets a row here.
_BY_START: list[tuple[bytes, str, Reader]] = [
    (b"\x93NUMPY", "NumPy", array_reader.read_npy),
    (b"PK\x03\x04", "NumPy's .npz", array_reader.read_npz),
    (b"MATLAB 7.3", "MATLAB v7.3", array_reader.read_hdf5),
    (b"\x89HDF", "HDF5", array_reader.read_hdf5),
    (b"MATLAB 5.0", "MATLAB", array_reader.read_mat),
    (b"TDSm", "TDMS", stream_readers.read_tdms),
    *((start, "WAV", stream_readers.read_wav) for start in (b"RIFF", b"RIFX", b"RF64")),
]
# The first bytes of a pickle of protocol 2 to 5.
_PICKLE_STARTS = (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05")
# A file with such a suffix and not its format's first bytes is damaged, and is not tried as text.
_BY_SUFFIX = {".wav": "WAV", ".npy": "NumPy", ".npz": "NumPy", ".tdms": "TDMS"}


def _located(path: Path) -> Path:
    """Return the file to open, which for SigMF is the metadata's."""
    if path.is_dir():
        raise RydbergError("is a folder; name a file in it")
    stem = path.with_suffix("") if path.suffix == ".sigmf-data" else path
    meta = stem.with_name(stem.name + ".sigmf-meta")
    if path.suffix == ".sigmf-data" and not meta.exists() and path.exists():
        raise RydbergError(
            f"{meta.name} is missing; restore it, or give --datatype and --sample-rate"
        )
    if meta.exists() and (path.suffix == ".sigmf-data" or not path.exists()):
        return meta
    return path


def _reader(path: Path, datatype: str | None, decimal: str | None) -> tuple[str, Reader]:
    if not os.path.isfile(path):
        raise RydbergError("is not a regular file" if path.exists() else "no such file")
    with path.open("rb") as file:
        start = file.read(16)
    name = path.name.lower()
    if not start:
        raise RydbergError("is empty")
    if name.endswith(".sigmf-meta"):
        return "SigMF", sigmf_reader.read_sigmf
    if name.endswith(sigmf_reader.ARCHIVES):
        return "a SigMF archive", sigmf_reader.read_archive
    for mark, format_, reader in _BY_START:
        if start.startswith(mark):
            return format_, reader
    if datatype:
        return "raw binary", lambda path: sigmf_reader.read_raw(path, datatype)
    if name.endswith(".mat") and b"\0" in start:  # version 4 has no mark
        return "MATLAB", array_reader.read_mat
    if name.endswith((".pkl", ".pickle")) or start.startswith(_PICKLE_STARTS):
        raise RydbergError(
            "looks like a pickle, which is never loaded; save the samples with numpy.save"
        )
    if named := _BY_SUFFIX.get(path.suffix.lower()):
        raise RydbergError(
            f"cannot be read as {named}, since it does not begin like that; if it is raw binary, "
            "give --datatype"
        )
    return "text", lambda path: read_text(path, decimal)


def read_file(path: Path, datatype: str | None, decimal: str | None) -> Contents:
    """Read a file of any format. `datatype` is for one that shows no format of its own."""
    with blame(str(path)):
        path = path if datatype and path.is_file() else _located(path)
    with blame(str(path)):
        format_ = "a file"
        try:
            format_, reader = _reader(path, datatype, decimal)
            contents = reader(path)
        except (RydbergError, RydbergWarning):
            raise
        except PermissionError as error:
            raise RydbergError(f"cannot be read: {error.strerror}") from None
        except Exception as error:  # the libraries fail wherever a damaged file trips them
            raise RydbergError(
                f"cannot be read as {format_} ({' '.join(str(error).split())}); it may be "
                "truncated or damaged, so copy or export it again"
            ) from error
        if not any(channel.samples for channel in contents.channels):
            raise RydbergError("holds no samples")
    return contents
