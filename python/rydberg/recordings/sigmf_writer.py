# SPDX-License-Identifier: GPL-3.0-or-later
"""Writing a record as SigMF."""

import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from gnuradio import gr

from .._blocks import __version__
from ..common import flowgraphs
from ..common.errors import RydbergError
from ..common.output_files import check_not_input, check_room, write_whole
from ..common.wall_clock import iso_time
from ..setups.schema import Setup
from .gaps import GapLog
from .if_signal import IfSignal
from .playback import if_source
from .record import contents_of
from .sigmf_format import EXTENSION, SETUP_KEY, sigmf_package


def annotation(first: int, count: int, label: str, **facts: Any) -> dict[str, Any]:
    """Return an annotation of some samples. Each of `facts` becomes a key `rydberg:…`."""
    own = {f"{EXTENSION['name']}:{key}": value for key, value in facts.items()}
    return {"core:sample_start": first, "core:sample_count": count, "core:label": label, **own}


def check_output(
    path: Path, size: int, overwrite: bool, inputs: Sequence[Path] = ()
) -> tuple[Path, Path]:
    """Return the two files of a record of `size` bytes, if they may and can be written."""
    if not path.name:
        raise RydbergError(f"'{path}' is a folder; name a file, such as record.sigmf-meta")
    names = sigmf_package().sigmffile.get_sigmf_filenames(path)
    meta, data = names["meta_fn"], names["data_fn"]
    for own in (meta, data):
        check_not_input(own, inputs, "record")
    check_room([meta, data], size, overwrite)
    return meta, data


class record_sink(gr.sync_block):
    """Writes a stream as SigMF. The metadata comes first, so whatever is written opens.

    No file is made or replaced until a sample comes.

    It is the IF, as rf32_le, unless `tuned` gives the sample rate and the radio frequency of a
    baseband, which is written as cf32_le. The stream's `gap` tags become annotations.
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
        self.path, self._data = check_output(path, self._dtype.itemsize * expected, overwrite)
        self.samples = 0
        self._failure: OSError | RydbergError | None = None
        self._log = GapLog()
        self._marked: list[dict[str, Any]] = []
        self._global: dict[str, Any] = {
            "core:datatype": "cf32_le" if tuned else "rf32_le",
            "core:sample_rate": tuned[0] if tuned else setup.sample_rate,
            "core:description": description,
            "core:recorder": f"gr-rydberg {__version__}",
            "core:extensions": [EXTENSION],
            SETUP_KEY: setup.to_dict(),
        }
        self._capture: dict[str, Any] = {"core:sample_start": 0}
        self._capture |= {"core:frequency": tuned[1]} if tuned else {}
        self._file: BinaryIO | None = None
        self._closed, self._lock = False, threading.Lock()

    def _gap_annotations(self) -> list[dict[str, Any]]:
        made, rate, samples = [], self._global["core:sample_rate"], self.samples
        for gap in self._log.gaps():
            first, end = (
                min(round(t * rate), samples) for t in (gap.time, gap.time + gap.duration)
            )
            if first < samples:
                made.append(annotation(first, end - first, "gap", cause=gap.cause))
        return made

    def set_start_time(self, posix: float) -> None:
        """State when the first sample was taken."""
        with self._lock:
            self._capture["core:datetime"] = iso_time(posix)
            if self._file:
                self._write_metadata([])

    def mark_gaps(self) -> None:
        """Write the gaps so far into the metadata, in case the run never reaches `close`."""
        if self._gap_annotations() != self._marked:
            self._write_metadata([])

    def _write_metadata(self, annotations: Sequence[dict[str, Any]]) -> None:
        self._marked = self._gap_annotations()
        annotations = [*annotations, *self._marked]
        metadata = sigmf_package().SigMFFile(
            {
                "global": self._global,
                "captures": [self._capture],
                "annotations": sorted(annotations, key=lambda a: a["core:sample_start"]),
            }
        )
        write_whole(self.path, metadata.dumps() + "\n")

    def work(self, input_items: Any, output_items: Any) -> int:
        """Write the samples, or end the flowgraph if the disk refuses."""
        self._log.read_tags(self, 0, len(input_items[0]))
        with self._lock:
            if self._closed:  # while a flowgraph that would not stop runs on
                return -1
            try:
                if self._file is None:
                    # An old record's samples must never stand under the new metadata.
                    self._file = self._data.open("wb")
                    self._write_metadata([])
                self._file.write(input_items[0].astype(self._dtype, copy=False).data)
            except (OSError, RydbergError) as error:
                self._failure = error
                return -1
            self.samples += len(input_items[0])
        return len(input_items[0])

    def close(self, annotations: Sequence[dict[str, Any]] = ()) -> None:
        """Finish the record."""
        with self._lock:
            self._closed = True
        try:
            if self._file:
                self._file.close()
        except OSError as error:
            self._failure = error
        if isinstance(self._failure, OSError):
            raise RydbergError(f"cannot write {self._data}: {self._failure.strerror}")
        if self._failure:
            raise self._failure
        if self._file:
            self._write_metadata(annotations)


def write_annotated(
    signal: IfSignal,
    setup: Setup,
    annotations: Sequence[dict[str, Any]],
    path: Path,
    overwrite: bool,
) -> Path:
    """Copy a signal to SigMF, with its setup and annotations."""
    description = f"Channel '{signal.record.name}' of {signal.path.name}"
    top, source = gr.top_block(), if_source(signal)
    sink = record_sink(path, setup, description, signal.samples, overwrite)
    if (began := contents_of(signal.record)[0].start_time()) is not None:
        sink.set_start_time(began)
    top.connect(source, sink)
    try:
        flowgraphs.run(top)
    finally:
        sink.close(
            [
                a
                for a in annotations
                if a["core:sample_start"] + a["core:sample_count"] <= sink.samples
            ]
        )
    if sink.samples < signal.samples:
        source.check()
    return sink.path
