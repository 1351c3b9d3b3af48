# SPDX-License-Identifier: GPL-3.0-or-later
"""Handing out a sweep's batches until every point has enough."""

import collections
import itertools
import time
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any

from .._blocks import __version__
from ..common.errors import RydbergError, warn
from .batch import Tally, batch_seed
from .journal import Journal, job_name
from .points import Point
from .workers import Workers

Task = tuple[int, int]  # a point's place, and a batch's number

# A batch that loses its worker more often than this is taken to be the cause.
_MOST_DEATHS = 3


class Sweep:
    """A result depends on its point, its number and the seed, and never on who ran it or when."""

    def __init__(self, points: list[Point], simulator: str, seed: int, journal: Journal) -> None:
        self._points, self._simulator, self._seed, self._journal = points, simulator, seed, journal
        for place, point in enumerate(points):
            for batch in range(point.most_batches):
                tally = journal.known.get(job_name(self._job((place, batch))))
                if tally is None:
                    break
                point.batches[batch] = tally

    def _job(self, task: Task) -> tuple[Any, ...]:
        point, seed = self._points[task[0]], batch_seed(self._seed, task[1])
        return point.setup.to_dict(), self._simulator, point.batch_frames, seed, __version__

    @property
    def share_done(self) -> float:
        """From 0 to 1."""
        return sum(point.share_done for point in self._points) / len(self._points)

    def _wanted(self, running: set[Task]) -> Iterator[Task]:
        """Yield first the batches that are surely needed, and then those that may be."""
        ranges = [
            zip(itertools.repeat(place), range(point.counted()[0], point.most_batches))
            for place, point in enumerate(self._points)
            if point.share_done < 1
        ]
        for task in itertools.chain.from_iterable(itertools.zip_longest(*ranges)):
            if task and task not in running and task[1] not in self._points[task[0]].batches:
                yield task

    def run(self, workers: Workers, progress: Callable[[float], None]) -> None:
        """Run what is missing."""
        running: dict[Future[Tally], Task] = {}
        deaths: collections.Counter[Task] = collections.Counter()
        while self.share_done < 1:
            progress(self.share_done)
            free = max(workers.count() - len(running), 0)
            for task in itertools.islice(self._wanted(set(running.values())), free):
                running[workers.submit(self._job(task))] = task
            if not running:
                warn("the scheduler has no worker; waiting for one")
                time.sleep(0.5)
            for future in wait(running, 1, FIRST_COMPLETED).done:
                task = running.pop(future)
                try:
                    tally = future.result()
                except workers.deaths:
                    deaths[task] += 1
                    if deaths[task] > _MOST_DEATHS:
                        raise RydbergError(
                            f"workers keep dying at {self._points[task[0]].values}; if memory is "
                            "short, run fewer"
                        ) from None
                    warn("a worker was lost, and its batch is run again")
                except ImportError as error:
                    raise RydbergError(f"a worker lacks gr-rydberg: {error}") from None
                else:
                    self._journal.add(job_name(self._job(task)), tally)
                    self._points[task[0]].batches[task[1]] = tally
