# SPDX-License-Identifier: GPL-3.0-or-later
"""Writing a record as SigMF."""

import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import gr

from .._blocks import __version__
from ..errors import RydbergError
from ..outputs import check_target, write_whole
from ..setups.schema import Setup
from .sigmf_format import EXTENSION, OFFSET_KEY, SENT_BITS_KEY, SETUP_KEY, sigmf_package


@dataclass(frozen=True)
class SentFrame:
    """A frame that the simulator sent: where it lies, in samples, and its payload."""

    first: int
    count: int
    offset: float
    bits: str


def _check_room(meta: Path, data: Path, size: int, overwrite: bool) -> None:
    for path in (meta, data):
        check_target(path, overwrite)
    free = shutil.disk_usage(meta.parent).free + (data.stat().st_size if data.exists() else 0)
    if size > free:
        raise RydbergError(
            f"{data} would take {size / 1e9:.3g} GB and the disk has {free / 1e9:.3g} GB free; "
            "make the record shorter"
        )


class record_sink(gr.sync_block):
    """Writes a stream as SigMF. The metadata comes first, so whatever is written opens.

    It is the IF, as rf32_le, unless `tuned` gives the sample rate and the radio frequency of a
    baseband, which is written as cf32_le.
    """

    def __init__(
        self,
        path: Path,
        setup: Setup,
        description: str,
        expected: int,
        overwrite: bool,
        tuned: tuple[float, float] | None = None,
    ) -> None:
        self._dtype = np.dtype("<c8" if tuned else "<f4")
        item = np.complex64 if tuned else np.float32
        gr.sync_block.__init__(self, "rydberg_record_sink", in_sig=[item], out_sig=None)
        if not path.name:
            raise RydbergError(f"'{path}' is a folder; name a file, such as record.sigmf-meta")
        names = sigmf_package().sigmffile.get_sigmf_filenames(path)
        self.path: Path = names["meta_fn"]
        self.samples = 0
        self._failure: OSError | None = None
        self._global = {
            "core:datatype": "cf32_le" if tuned else "rf32_le",
            "core:sample_rate": tuned[0] if tuned else setup.sample_rate,
            "core:description": description,
            "core:recorder": f"gr-rydberg {__version__}",
            "core:extensions": [EXTENSION],
            SETUP_KEY: setup.to_dict(),
        }
        self._capture = {"core:sample_start": 0} | ({"core:frequency": tuned[1]} if tuned else {})
        _check_room(self.path, names["data_fn"], self._dtype.itemsize * expected, overwrite)
        self._write_metadata([])
        self._file = names["data_fn"].open("wb")

    def _write_metadata(self, frames: Sequence[SentFrame]) -> None:
        annotations = [
            {
                "core:sample_start": frame.first,
                "core:sample_count": frame.count,
                "core:label": "sent frame",
                OFFSET_KEY: frame.offset,
                SENT_BITS_KEY: frame.bits,
            }
            for frame in sorted(frames, key=lambda frame: frame.first)
        ]
        metadata = sigmf_package().SigMFFile(
            {
                "global": self._global,
                "captures": [self._capture],
                "annotations": annotations,
            }
        )
        write_whole(self.path, metadata.dumps() + "\n")

    def work(self, input_items: Any, output_items: Any) -> int:
        """Write the samples, or end the flowgraph if the disk refuses."""
        try:
            self._file.write(input_items[0].astype(self._dtype, copy=False).data)
        except OSError as error:
            self._failure = error
            return -1
        self.samples += len(input_items[0])
        return len(input_items[0])

    def close(self, frames: Sequence[SentFrame] = ()) -> None:
        """Finish the record, with the frames as annotations."""
        try:
            self._file.close()
        except OSError as error:
            self._failure = error
        if self._failure:
            raise RydbergError(f"cannot write {self._file.name}: {self._failure.strerror}")
        self._write_metadata(frames)
