# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks that take raw samples from a pipe or a ZeroMQ socket."""

import os
import select
from collections.abc import Callable
from typing import Any

import numpy as np

from ..common.errors import RydbergError, warn
from ..common.flowgraphs import python_block
from ..common.packages import package
from ..recordings.sigmf_format import SIGMF_TYPE, sigmf_type
from .wiring import ENDLESS, IF_BUFFER

# How long a read waits for a silent sender, which is also how long it can delay a stop.
_POLL_MS = 50


class sample_reader(python_block):
    """Converts raw bytes to floats. Integers are scaled to ±1, and imaginary parts dropped."""

    def __init__(self, datatype: str) -> None:
        super().__init__("rydberg_sample_reader", in_sig=[np.uint8], out_sig=[np.float32])
        self.set_min_output_buffer(0, IF_BUFFER)
        kind, number, order = SIGMF_TYPE.findall(sigmf_type(datatype))[0]
        bits = int(number[1:])
        self._dtype = np.dtype(f"{'>' if order == 'b' else '<'}{number[0]}{bits // 8}")
        self._parts = 2 if kind == "c" else 1
        self._scale = 1.0 if number[0] == "f" else 2.0 ** (1 - bits)
        self._middle = 1.0 if number[0] == "u" else 0.0
        self.size = self._parts * self._dtype.itemsize
        self._left = ENDLESS
        self._is_enough: Callable[[int], bool] | None = None

    def drop_until(self, is_enough: Callable[[int], bool]) -> None:
        self._is_enough = is_enough

    def end_after(self, samples: int) -> None:
        self._left = samples

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [self.size if self._left else 0]

    def general_work(self, input_items: Any, output_items: Any) -> int:
        if not self._left:
            return -1
        if self._is_enough:
            count = len(input_items[0]) // self.size
            if self._is_enough(self.nitems_read(0) // self.size + count):
                self._is_enough = None
            self.consume(0, count * self.size)
            return 0
        count = min(len(input_items[0]) // self.size, len(output_items[0]), self._left)
        self._left -= count
        values = input_items[0][: count * self.size].view(self._dtype)[:: self._parts]
        with np.errstate(all="ignore"):
            output_items[0][:count] = values * self._scale - self._middle
        self.consume(0, count * self.size)
        return int(count)


class pipe_reader(python_block):
    """Unlike a stock file source, it can be stopped while nothing comes."""

    def __init__(self, descriptor: int) -> None:
        super().__init__("rydberg_pipe_reader", in_sig=None, out_sig=[np.uint8])
        self.set_min_output_buffer(0, IF_BUFFER)
        self._descriptor, self.bytes = descriptor, 0
        self.failure: OSError | None = None

    def general_work(self, input_items: Any, output_items: Any) -> int:
        try:
            if not select.select([self._descriptor], [], [], _POLL_MS / 1000)[0]:
                return 0
            count = os.readv(self._descriptor, [output_items[0]])
        except BlockingIOError:
            return 0
        except OSError as error:
            self.failure = error
            return -1
        self.bytes += count
        return count or -1


class zmq_reader(python_block):
    """The bytes of one topic's messages: the one given, or else the first that comes.

    In a message of several parts, the first is the topic and the last has the samples. A topic that
    is given may also start a message of one part. The stock sources would pass it on as samples.
    """

    def __init__(self, address: str, socket: str, topic: str | None) -> None:
        super().__init__("rydberg_zmq_reader", in_sig=None, out_sig=[np.uint8])
        self.set_min_output_buffer(0, IF_BUFFER)
        zmq = package("zmq", "ZeroMQ")
        self._topic = None if topic is None else os.fsencode(topic)
        self._is_chosen, self._warned = topic is not None, set[str]()
        self._prefix, self._left = self._topic or b"", memoryview(b"")
        self._socket = zmq.Context.instance().socket(zmq.SUB if socket == "sub" else zmq.PULL)
        self._socket.linger = 0
        if socket == "sub":
            self._socket.subscribe(self._prefix)
        try:
            self._socket.connect(address)
        except zmq.ZMQError as error:
            self._socket.close()
            raise RydbergError(
                f"cannot connect to '{address}' ({error.strerror}); write it like "
                "tcp://127.0.0.1:5555"
            ) from None

    def _warn_once(self, kind: str, message: str) -> None:
        if kind not in self._warned:
            self._warned.add(kind)
            warn(message)

    def _samples(self, parts: list[bytes]) -> bytes:
        if len(parts) == 1:
            topic = self._prefix if parts[0].startswith(self._prefix) else b""
            parts = [topic, parts[0][len(topic) :]]
        if self._topic is None:
            self._topic = parts[0]
        if parts[0] != self._topic:
            if not self._is_chosen:
                read, other = (repr(name[:40])[1:] for name in (self._topic, parts[0]))
                said = f"only the topic {read} is read, and the sender also sent {other}"
                self._warn_once("topics", f"{said}; choose with --zmq-topic")
            return b""
        if len(parts) > 2:
            self._warn_once("parts", f"of a message's {len(parts)} parts, only the last is read")
        return parts[-1]

    def general_work(self, input_items: Any, output_items: Any) -> int:
        out, count = output_items[0], 0
        while count < len(out) and (self._left or self._socket.poll(0 if count else _POLL_MS)):
            self._left = self._left or memoryview(self._samples(self._socket.recv_multipart()))
            piece, self._left = self._left[: len(out) - count], self._left[len(out) - count :]
            if not piece:
                break
            out[count : count + len(piece)] = np.frombuffer(piece, np.uint8)
            count += len(piece)
        return count
