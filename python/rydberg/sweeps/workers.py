# SPDX-License-Identifier: GPL-3.0-or-later
"""Where batches run: in local processes or on a Dask cluster. Either may lose a worker."""

import asyncio
import contextlib
import logging
import multiprocessing
import os
import signal
import threading
from concurrent.futures import CancelledError, Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from multiprocessing.connection import wait
from typing import Any

from ..common.errors import RydbergError
from ..common.packages import package
from .batch import Tally, run_batch


def _serve_parent() -> None:
    """Leave Ctrl-C and standard output to the parent, and end when it does."""

    def watch() -> None:
        parent = multiprocessing.parent_process()
        wait([parent.sentinel] if parent else [])
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


class LocalWorkers:
    """Processes on this computer, by default one for each core."""

    deaths: tuple[type[BaseException], ...] = (BrokenProcessPool,)

    def __init__(self, count: int | None) -> None:
        self._count = count or len(os.sched_getaffinity(0))
        self._pool = self._new_pool()

    def _new_pool(self) -> ProcessPoolExecutor:
        # A fork would copy the locks of GNU Radio's and FFTW's threads.
        return ProcessPoolExecutor(self._count, multiprocessing.get_context("spawn"), _serve_parent)

    def count(self) -> int:
        """Return how many batches run at once."""
        return self._count

    def submit(self, job: tuple[Any, ...]) -> Future[Tally]:
        """Start a batch."""
        try:
            return self._pool.submit(run_batch, *job)
        except BrokenProcessPool:
            self._pool = self._new_pool()
            return self._pool.submit(run_batch, *job)

    def close(self) -> None:
        """End the workers, without waiting for batches that are no longer wanted."""
        for child in multiprocessing.active_children():
            child.kill()
        self._pool.shutdown(cancel_futures=True)


class DaskWorkers:
    """The workers of a running scheduler. Each needs the same gr-rydberg."""

    def __init__(self, address: str) -> None:
        if not address.rpartition(":")[2].isdigit():
            raise RydbergError(f"--scheduler {address} needs a port, as in 127.0.0.1:8786")
        distributed = package("distributed", "--scheduler")
        try:
            self._client = distributed.Client(address, timeout=5, set_as_default=False)
        except (OSError, ValueError) as error:
            raise RydbergError(f"no Dask scheduler answers at {address}: {error}") from None
        self._address = address
        self._executor = self._client.get_executor(pure=False)
        self.deaths: tuple[type[BaseException], ...] = distributed.KilledWorker, CancelledError

    def count(self) -> int:
        """Return how many batches run at once, which is 0 while no worker has joined."""
        if self._client.status == "running":
            try:
                return int(sum(self._client.nthreads().values()))
            except OSError:
                pass
        raise RydbergError(f"the scheduler at {self._address} is gone; run this again to go on")

    def submit(self, job: tuple[Any, ...]) -> Future[Tally]:
        """Start a batch."""
        future: Future[Tally] = self._executor.submit(run_batch, *job)
        return future

    def close(self) -> None:
        """Leave the cluster running."""
        logging.getLogger("distributed").setLevel(logging.CRITICAL)  # it would report each cancel
        with contextlib.suppress(OSError):  # the scheduler may be gone
            self._executor.shutdown(wait=False)
        with contextlib.suppress(OSError, asyncio.TimeoutError):
            self._client.close(timeout=2)


Workers = LocalWorkers | DaskWorkers
