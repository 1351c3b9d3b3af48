# SPDX-License-Identifier: GPL-3.0-or-later
"""A generator for the length of a run: whatever ends that, its settings are put back."""

import contextlib
import signal
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from ..common.errors import RydbergError, warn
from ..radio.live_sources import Source
from ..radio.run_control import note_signals
from ..setups.derived import recentred
from ..setups.schema import Setup
from .freshness import Freshness
from .generator import Generator
from .stepping import prompt_threads, step_until, tried

# The seconds between two looks at a generator that holds one setting
_LOOK = 1.0


def settings_of(setup: Setup) -> list[Setup]:
    """Return a setup for each step, or the setup itself if it has none."""
    moved = [(recentred(setup, step.center), step.rate) for step in setup.fmlo.steps]
    return [replace(s, fmlo=replace(s.fmlo, rate=rate, steps=())) for s, rate in moved] or [setup]


class Drive:
    """A context in which a generator may be set. It connects when it is first asked to.

    From then until `release`, Ctrl-C, SIGTERM and a hang-up are only noted, and are acted on
    between two messages. A failure during a run ends that in order, and is raised when the context
    ends, so that the results still come out. The output is turned on only with `turn_on`. `timeout`
    is the generator's and `latency` the source's, in s. `tell` is given what the user should know.
    """

    def __init__(
        self,
        resource: str,
        timeout: float,
        latency: float,
        turn_on: bool,
        tell: Callable[[str], None],
    ) -> None:
        self._resource, self._timeout, self.latency = resource, timeout, latency
        self._turn_on, self._tell = turn_on, tell
        self._generator: Generator | None = None
        self._handlers: dict[int, Any] = {}
        self._signals: list[int] = []
        self._failure: Exception | None = None
        self._stepping: Setup | None = None
        self._freshness: Freshness | None = None

    def __enter__(self) -> "Drive":
        return self

    def __exit__(self, _kind: Any, error: BaseException | None, _traceback: Any) -> None:
        self.release()
        if self._failure and isinstance(error, Exception):
            warn(str(self._failure))
        elif self._failure:
            raise self._failure

    def failure(self) -> Exception | None:
        """Return what has gone wrong so far."""
        return self._failure

    def release(self) -> None:
        """Put the settings back, and end the session."""
        generator, self._generator = self._generator, None
        if generator is None:
            return
        try:
            generator.restore()
        except RydbergError as failure:
            warn(str(failure))  # now, in case the results cannot be printed
            self._failure = self._failure or RydbergError(
                f"{generator.name} may still have this run's settings; put them back by hand"
            )
        finally:
            generator.close()
            for number, handler in self._handlers.items():
                signal.signal(number, handler)

    def _between(self) -> None:
        if self._signals:
            raise KeyboardInterrupt

    def _connected(self) -> Generator:
        if self._generator is None:
            self._generator = Generator(self._resource, self._timeout, self._between)
            self._handlers = note_signals(self._signals)
            self._tell(f"driving {self._generator.identity}")
        return self._generator

    def hold(self, setup: Setup) -> Setup:
        """Set the FMLO's own centre and rate, and return the setup of what the generator makes."""
        is_first, generator = self._generator is None, self._connected()
        fmlo = generator.set(replace(setup.fmlo, steps=(), phase=None), self._turn_on)
        if is_first and not generator.is_on():
            warn(
                "the generator's RF output is off, so there is no LO; check its level, and turn "
                "it on or add --rf-on"
            )
        self._between()
        return replace(recentred(setup, fmlo.center), fmlo=fmlo)

    def verify(self) -> None:
        """Raise unless the generator still holds what `hold` set."""
        self._connected().verify()

    def prepare_steps(self, setup: Setup) -> Setup:
        """Try the steps that `running` will make. Return the setup of what the generator makes."""
        if not (setup.fmlo.steps and setup.fmlo.deviation):
            raise RydbergError(
                "to step the generator, the setup needs fmlo.steps and a deviation; "
                "plan --monitor chooses them"
            )
        deviation = self.hold(settings_of(setup)[0]).fmlo.deviation
        wanted = replace(setup.fmlo, deviation=deviation, phase=None)
        fmlo, seconds = tried(self._connected(), wanted, self._between)
        raised = f", so fmlo.settling is raised to {1e3 * fmlo.settling:g} ms"
        self._tell(
            f"it confirms a step in {1e3 * seconds:.1f} ms"
            + (raised if fmlo.settling > wanted.settling else "")
        )
        self._stepping = replace(setup, fmlo=fmlo)
        return self._stepping

    def watched(self, source: Source, sample_rate: float) -> Source:
        """Return a source that has nothing from before `running`, and ends on a failure."""
        self._freshness = freshness = Freshness(sample_rate, self.latency)
        dropped, is_fresh = 0, False

        def see(samples: int) -> bool:
            nonlocal dropped, is_fresh
            try:
                dropped, is_fresh = samples, freshness.see(time.monotonic(), samples)
            except RydbergError as error:
                self._failure = self._failure or error
            return is_fresh

        def check() -> None:
            source.check()
            if dropped and not is_fresh and not self._failure:
                warn(
                    f"all {dropped / sample_rate:.3g} s from {source.name} were left out, since "
                    "they may be from before the generator was set; it needs a live source"
                )

        source.drop_until(see)
        return replace(source, check=check, must_end=lambda: bool(self._signals or self._failure))

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        """Step the generator, or see that it holds its setting, in a thread. Then release it."""
        generator, stopping = self._connected(), threading.Event()

        def attend() -> None:
            try:
                if self._stepping:
                    with prompt_threads():
                        return step_until(stopping, generator, self._stepping.fmlo)
                while not stopping.is_set():
                    stopping.wait(_LOOK)
                    generator.verify()
            except Exception as error:  # raised again in the main thread
                self._failure = self._failure or error

        if self._freshness:
            self._freshness.change(time.monotonic())
        thread = threading.Thread(target=attend, daemon=True)
        thread.start()
        try:
            yield
        finally:
            stopping.set()
            thread.join()
            self.release()
