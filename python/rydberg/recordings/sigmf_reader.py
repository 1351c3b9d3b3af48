# SPDX-License-Identifier: GPL-3.0-or-later
"""Reading a SigMF record."""

import json
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import gr
from numpy.typing import NDArray

from ..errors import RydbergError, blame, warn
from ..setups.fields import positive
from .sigmf_format import EXTENSION, SETUP_KEY, sigmf_package

_TYPE = re.compile(r"[rc](?:(?:f32|f64|[iu]16|[iu]32)_[lb]e|[iu]8(?:_[lb]e)?)")


def _read_metadata(path: Path) -> dict[str, Any]:
    try:
        metadata = json.loads(path.read_bytes())  # this finds UTF-16 and a byte-order mark
    except OSError as error:
        raise RydbergError(f"cannot be read: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise RydbergError(f"is not valid JSON: {error}") from None
    if not isinstance(metadata, dict) or not isinstance(metadata.get("global"), dict):
        raise RydbergError("has no 'global' object, so it is not SigMF metadata")
    return metadata


def _check_layout(metadata: dict[str, Any], real: bool) -> None:
    datatype = metadata["global"].get("core:datatype")
    if real and isinstance(datatype, str) and re.match(r"c[fiu]\d", datatype):
        raise RydbergError(f"holds complex samples ({datatype}); a photodetector's are real")
    if not isinstance(datatype, str) or not _TYPE.fullmatch(datatype):
        raise RydbergError(f"core:datatype is {datatype!r}, not a SigMF type such as 'ri16_le'")
    if any(capture.get("core:header_bytes") for capture in metadata.get("captures", [])[1:]):
        raise RydbergError("has headers among its samples (core:header_bytes); remove them first")


class Record:
    """The first channel of a SigMF recording. Integer samples are scaled to ±1."""

    def __init__(self, path: Path, real: bool = True) -> None:
        self._real = real
        sigmf = sigmf_package()
        with blame(str(path)):
            if path.is_dir():
                raise RydbergError("is a folder; name the record's .sigmf-meta file")
            names = sigmf.sigmffile.get_sigmf_filenames(path)
            if not names["meta_fn"].exists():
                raise RydbergError(
                    f"is not a SigMF recording: {names['meta_fn'].name} is missing"
                    if path.exists()
                    else "no such file"
                )
        self.path: Path = names["meta_fn"]
        with blame(str(self.path)):
            metadata = _read_metadata(self.path)
            self._global = metadata["global"]
            self._open(sigmf, metadata, names["data_fn"])
            self.sample_rate: float | None = None
            if "core:sample_rate" in self._global:
                with blame("core:sample_rate"):
                    self.sample_rate = positive("S/s")(self._global["core:sample_rate"])

    def _open(self, sigmf: Any, metadata: dict[str, Any], usual_data: Path) -> None:
        try:
            _check_layout(metadata, self._real)
            data = sigmf.sigmffile.get_dataset_filename_from_metadata(self.path, metadata)
            if data is None:
                raise RydbergError(f"its samples are missing: there is no {usual_data.name}")
            if data.stat().st_size == 0:
                raise RydbergError(f"{data.name} is empty")
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                unsummed = "core:sha512" not in self._global
                self._file = sigmf.SigMFFile(metadata, data, skip_checksum=unsummed)
        except RydbergError:
            raise
        except (sigmf.error.SigMFError, OSError) as error:
            raise RydbergError(str(error)) from None
        except (AttributeError, ArithmeticError, LookupError, TypeError, ValueError) as error:
            # The package does not validate what it is given, and fails wherever it trips.
            raise RydbergError(f"is not valid SigMF: {error}") from None
        for message in {str(w.message) for w in caught if w.category is UserWarning}:
            warn(f"{self.path}: {message}")
        self.samples: int = self._file.sample_count
        if self._file.num_channels > 1:
            warn(f"{self.path} has {self._file.num_channels} channels; reading the first")

    def stored_setup(self) -> Any:
        """Return the setup that the record carries, as plain data, or None."""
        declared = self._global.get("core:extensions")
        for extension in declared if isinstance(declared, list) else []:
            ours = isinstance(extension, dict) and extension.get("name") == EXTENSION["name"]
            if ours and not str(extension.get("version")).startswith("1."):
                raise RydbergError(
                    f"{self.path}: its setup has the format {extension.get('version')}, newer "
                    "than this release; upgrade gr-rydberg or give --setup"
                )
        stored = self._global.get(SETUP_KEY)
        if not isinstance(stored, dict | None):
            raise RydbergError(f"{self.path}: {SETUP_KEY} is not an object; give --setup")
        return stored

    def read(self, first: int, count: int) -> NDArray[Any]:
        """Return `count` samples from `first` on."""
        return np.asarray(self._file.read_samples(first, count).reshape(count, -1)[:, 0])


class record_source(gr.sync_block):
    """Plays a record once. `check` raises what went wrong while it did."""

    def __init__(self, record: Record) -> None:
        gr.sync_block.__init__(self, "rydberg_record_source", in_sig=None, out_sig=[np.float32])
        self.set_min_output_buffer(0, 1 << 19)
        self._record = record
        self._failure: Exception | None = None
        self.position = 0

    def work(self, input_items: Any, output_items: Any) -> int:
        """Give the next samples."""
        count = min(len(output_items[0]), self._record.samples - self.position)
        if count <= 0:
            return -1
        try:
            output_items[0][:count] = self._record.read(self.position, count)
        except (OSError, ValueError) as error:
            self._failure = error
            return -1
        self.position += count
        return count

    def check(self) -> None:
        """Raise if the record could not be read to its end."""
        if self._failure:
            raise RydbergError(
                f"{self._record.path}: cannot read beyond sample {self.position}: {self._failure}"
            )
