# SPDX-License-Identifier: GPL-3.0-or-later
"""A file as packets. Each starts with their number, and the file's CRC-32 follows its last byte."""

import itertools
import math
import zlib
from collections.abc import Iterable
from pathlib import Path

import pmt

from ..common.errors import RydbergError
from ..common.flowgraphs import message_sink
from ..setups.derived import link_of
from ..setups.schema import Setup
from .packets import packet_size, packet_transmitter
from .traffic import MARGIN_SYMBOLS, link_traffic

_COUNT_BYTES = _CRC_BYTES = 4
# The file is kept in memory, and so much takes days at the paper's rate.
_MOST_BYTES = 64 << 20


def _crc(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(_CRC_BYTES, "big")


class Outgoing:
    """A file, cut up for a setup's link."""

    def __init__(self, path: Path, setup: Setup) -> None:
        size = packet_size(setup) - _COUNT_BYTES
        if size < 1:
            raise RydbergError("the packets are too short for a file; raise link.payload_bits")
        try:
            with path.open("rb") as file:
                data = file.read(_MOST_BYTES + 1)
        except OSError as error:
            raise RydbergError(f"cannot read {path}: {error.strerror}") from None
        if len(data) > _MOST_BYTES:
            raise RydbergError(f"{path} is over {_MOST_BYTES >> 20} MB, which would take days")
        data += _crc(data)
        starts = range(0, len(data), size)
        head = len(starts).to_bytes(_COUNT_BYTES, "big")
        self._setup, self.packets = setup, [head + data[at : at + size] for at in starts]

    @property
    def seconds(self) -> float:
        """How long it is on the air."""
        link = link_of(self._setup)
        frames = math.ceil(len(self.packets) / len(link.carriers))
        end = max(traffic.end(frames - 1) for traffic in link_traffic(link, 0))
        return end + (MARGIN_SYMBOLS - 1) / link.symbol_rate

    def transmitter(self, ends: bool = True) -> packet_transmitter:
        """Return a block that sends it, and then ends or idles."""
        block = packet_transmitter(self._setup, len(self.packets) if ends else 0)
        for packet in self.packets:
            block.send(packet)
        return block


class file_sink(message_sink):
    """Collects packets from its port `packets`, until they make a whole file.

    It may come in on the end of one file and go on to another, or to the same one sent again.
    """

    def __init__(self) -> None:
        super().__init__("rydberg_file_sink", "packets")
        self._files: dict[int, dict[int, bytes]] = {}  # by their number of packets
        self.data: bytes | None = None
        """The first file whose packets have all come, and agree with its CRC."""
        self.count: int | None = None
        """The packets that it has. Until then, those of the file of which the most have come."""
        self.packets = 0
        """All that have come, of a file or not."""

    @property
    def pieces(self) -> dict[int, bytes]:
        """What has come of that file, by sequence number."""
        return self._files.get(self.count or 0, {})

    def _handle(self, message: pmt.pmt_base) -> None:
        self.packets += 1
        sequence = pmt.to_python(pmt.car(message))["sequence"]
        data = bytes(pmt.u8vector_elements(pmt.cdr(message)))
        count, piece = int.from_bytes(data[:_COUNT_BYTES], "big"), data[_COUNT_BYTES:]
        fits = piece and sequence < count <= _MOST_BYTES // len(piece) + _CRC_BYTES + 1
        if not fits or self.data is not None:
            return
        pieces = self._files.setdefault(count, {})
        pieces[sequence] = piece
        if len(pieces) >= len(self.pieces):
            self.count = count
        if len(pieces) == count:
            whole = b"".join(piece for _, piece in sorted(pieces.items()))
            if _crc(whole[:-_CRC_BYTES]) == whole[-_CRC_BYTES:]:
                self.count, self.data = count, whole[:-_CRC_BYTES]


def number_ranges(numbers: Iterable[int]) -> list[str]:
    """Write rising numbers as runs, such as 3 and 7-12."""
    runs = itertools.groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])
    held = ([number for _, number in run] for _, run in runs)
    return [f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in held]
