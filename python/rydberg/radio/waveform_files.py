# SPDX-License-Identifier: GPL-3.0-or-later
"""The files that a loop is written to."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from gnuradio import gr
from numpy.typing import NDArray

from ..common import flowgraphs
from ..common.errors import RydbergError
from ..common.output_files import check_room
from ..recordings.sigmf_writer import check_output, record_sink
from ..setups.schema import Setup
from .waveform import Loop

Writer = Callable[[BinaryIO, NDArray[np.complex64]], Any]


def _floats(file: BinaryIO, samples: NDArray[np.complex64]) -> None:
    file.write(samples.astype("<c8", copy=False).data)


def _integers(file: BinaryIO, samples: NDArray[np.complex64]) -> None:
    file.write(np.rint(samples.view(np.float32) * 32767).astype("<i2").data)


def _text(file: BinaryIO, samples: NDArray[np.complex64]) -> None:
    file.write(b"%.7f,%.7f\n" * len(samples) % tuple(samples.view(np.float32).tolist()))


# Each suffix's writer, and the most bytes that a sample takes.
_FORMATS: dict[str, tuple[Writer, int]] = {
    ".sc16": (_integers, 4),
    ".fc32": (_floats, 8),
    ".npy": (_floats, 8),
    ".csv": (_text, 22),
}
SUFFIXES = (".sigmf-meta", *_FORMATS)


class _file_sink(gr.sync_block):
    def __init__(self, file: BinaryIO, write: Writer) -> None:
        gr.sync_block.__init__(self, "rydberg_waveform_sink", in_sig=[np.complex64], out_sig=None)
        self._file, self._write, self.samples = file, write, 0
        self.failure: OSError | None = None

    def work(self, input_items: Any, output_items: Any) -> int:
        try:
            self._write(self._file, input_items[0])
        except OSError as error:
            self.failure = error
            return -1
        self.samples += len(input_items[0])
        return len(input_items[0])


def _run(loop: Loop, sink: Any, progress: Callable[[float], None]) -> None:
    top = gr.top_block()
    top.connect(loop.wire(top), sink)
    flowgraphs.run(top, lambda: progress(sink.samples / loop.samples))


def _write_sigmf(loop: Loop, setup: Setup, draft: Path, progress: Callable[[float], None]) -> None:
    tuned = loop.sample_rate, loop.center
    sink = record_sink(draft, setup, "A waveform to be looped", loop.samples, True, tuned)
    try:
        _run(loop, sink, progress)
    finally:
        sink.close()


def _write_plain(loop: Loop, draft: Path, progress: Callable[[float], None]) -> None:
    with draft.open("wb") as file:
        if draft.suffix == ".npy":
            header = {"descr": "<c8", "fortran_order": False, "shape": (loop.samples,)}
            np.lib.format.write_array_header_1_0(file, header)
        sink = _file_sink(file, _FORMATS[draft.suffix][0])
        _run(loop, sink, progress)
    if sink.failure:
        raise sink.failure


def write_loop(
    loop: Loop, setup: Setup, path: Path, overwrite: bool, progress: Callable[[float], None]
) -> None:
    """Write a loop in the format that the suffix names: whole, or not at all."""
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        raise RydbergError(f"{path}: the name must end in one of {', '.join(SUFFIXES)}")
    if suffix in _FORMATS:
        targets = [path]
        check_room(targets, _FORMATS[suffix][1] * loop.samples, overwrite)
    else:
        targets = list(check_output(path, 8 * loop.samples, overwrite))
    drafts = [t.with_name(f".{t.stem}-{os.getpid()}{t.suffix.lower()}") for t in targets]
    try:
        if suffix in _FORMATS:
            _write_plain(loop, drafts[0], progress)
        else:
            _write_sigmf(loop, setup, drafts[0], progress)
        for draft, target in zip(drafts, targets, strict=True):
            draft.replace(target)
    except OSError as error:
        raise RydbergError(f"cannot write {path}: {error.strerror}") from None
    finally:
        for draft in drafts:
            draft.unlink(missing_ok=True)
