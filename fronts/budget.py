"""The time that a run may take."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager


def work_timer() -> Callable[[], float]:
    """A function that gives this thread's CPU seconds from now on.

    Windows counts those in steps of 16 ms, so the wall clock stands in for shorter work.
    """
    cpu, wall = time.thread_time(), time.perf_counter()
    return lambda: min(time.thread_time() - cpu or math.inf, time.perf_counter() - wall)


class Stopwatch:
    """Seconds since its creation, except while it is paused for compilation."""

    def __init__(self) -> None:
        self._origin = time.perf_counter()
        self._pauses = 0
        self._paused_at = 0.0
        self._lock = threading.Lock()

    @property
    def elapsed(self) -> float:
        with self._lock:
            return (self._paused_at if self._pauses else time.perf_counter()) - self._origin

    @contextmanager
    def paused(self) -> Iterator[None]:
        with self._lock:
            if not self._pauses:
                self._paused_at = time.perf_counter()
            self._pauses += 1
        try:
            yield
        finally:
            with self._lock:
                self._pauses -= 1
                if not self._pauses:
                    self._origin += time.perf_counter() - self._paused_at


class Budget:
    """A deadline that can also be called off. A part of a budget ends with the whole at the latest."""

    def __init__(self, seconds: float = math.inf, parent: "Budget | None" = None) -> None:
        self.stopwatch: Stopwatch = parent.stopwatch if parent else Stopwatch()
        self.deadline = self.stopwatch.elapsed + seconds
        self._parent = parent
        self._stopped = False

    @property
    def remaining(self) -> float:
        if self._stopped:
            return 0.0
        own = max(self.deadline - self.stopwatch.elapsed, 0.0)
        return min(own, self._parent.remaining) if self._parent else own

    @property
    def spent(self) -> bool:
        return self.remaining <= 0

    def stop(self) -> None:
        self._stopped = True

    def part(self, seconds: float = math.inf) -> "Budget":
        return Budget(seconds, self)
