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
from ..setups.schema import Setup, link_of
from .packets import packet_size, packet_transmitter
from .traffic import MARGIN_BITS, link_traffic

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
        return end + (MARGIN_BITS - 1) / link.bit_rate

    def transmitter(self, ends: bool = True) -> packet_transmitter:
        """Return a block that sends it, and then ends or idles."""
        block = packet_transmitter(self._setup, len(self.packets) if ends else 0)
        for packet in self.packets:
            block.send(packet)
        return block


class file_sink(message_sink):
    """Collects a file's packets from its port `packets`."""

    def __init__(self) -> None:
        super().__init__("rydberg_file_sink", "packets")
        self.pieces: dict[int, bytes] = {}
        self.count: int | None = None
        """The packets that the file has, once any of them has come."""
        self.foreign_packets = 0
        """Those that cannot belong to the same file as the rest."""

    def _handle(self, message: pmt.pmt_base) -> None:
        sequence = pmt.to_python(pmt.car(message))["sequence"]
        data = bytes(pmt.u8vector_elements(pmt.cdr(message)))
        count, piece = int.from_bytes(data[:_COUNT_BYTES], "big"), data[_COUNT_BYTES:]
        fits = piece and sequence < count <= _MOST_BYTES // len(piece) + _CRC_BYTES + 1
        if (
            fits
            and self.count in (None, count)
            and self.pieces.setdefault(sequence, piece) == piece
        ):
            self.count = count
        else:
            self.foreign_packets += 1

    def data(self) -> bytes | None:
        """Return the file, if all its packets have come and they agree with its CRC."""
        whole = b"".join(piece for _, piece in sorted(self.pieces.items()))
        data = whole[:-_CRC_BYTES]
        return (
            data if len(self.pieces) == self.count and _crc(data) == whole[-_CRC_BYTES:] else None
        )


def number_ranges(numbers: Iterable[int]) -> list[str]:
    """Write rising numbers as runs, such as 3 and 7-12."""
    runs = itertools.groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])
    held = ([number for _, number in run] for _, run in runs)
    return [f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in held]
