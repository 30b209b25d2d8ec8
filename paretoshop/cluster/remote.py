"""Calls on a cluster that keep to a budget, and share one payload for the whole solve."""

import pickle
import threading
import uuid
from collections.abc import Callable
from concurrent.futures import wait
from dataclasses import dataclass, field
from typing import Any, TypeVar

import cloudpickle

from paretoshop.cluster.pools import Pool
from paretoshop.fronts.budget import Budget
from paretoshop.fronts.run import Findings
from paretoshop.instances.errors import InputError

Reply = TypeVar("Reply")
GRACE = 0.25  # for the last answers to come home
_POLL_SECONDS = 0.05
_SOLVES_REMEMBERED = 8


@dataclass
class Call:
    """What the function on the worker is given. `payload` is unpickled once for each worker."""

    payload: Any
    budget: Budget
    findings: Findings = field(default_factory=Findings)


class Remote:
    """The client's side. Dask repeats the calls of a worker that dies, so they must have no side effects."""

    def __init__(self, pool: Pool, payload: object, session: Budget) -> None:
        self._pool, self._session = pool, session
        try:
            self._payload = uuid.uuid4().hex, cloudpickle.dumps(payload)
        except Exception as error:
            raise InputError(f"the method cannot be sent to a worker: {error}") from None

    def call(self, function: Callable[..., Reply], budget: Budget, *arguments: object) -> Reply | None:
        """None if the budget was called off, or the session ended, before the answer came.

        Time in the queue does not count against the call's own budget.
        """
        pool, seconds, name = self._pool, budget.remaining, uuid.uuid4().hex
        due = budget.stopwatch.elapsed + seconds - _POLL_SECONDS
        pool.require_connection()
        future = pool.executor.submit(_serve, pool.owner, name, self._payload, function, seconds, *arguments)
        while not wait([future], _POLL_SECONDS).done:
            pool.require_connection()
            if self._session.spent or (budget.spent and budget.stopwatch.elapsed < due):
                pool.broadcast(stop, pool.owner, name)
                if not wait([future], GRACE).done:
                    future.cancel()
                    return None
        try:
            reply: Reply | None = future.result()
        except Exception:
            pool.require_connection()
            raise
        return reply


@dataclass
class _Solve:
    """A worker's side."""

    budget: Budget = field(default_factory=Budget)
    payloads: dict[str, Any] = field(default_factory=dict)
    calls: dict[str, Call] = field(default_factory=dict)
    loading: threading.Lock = field(default_factory=threading.Lock)


_lock = threading.Lock()
_solves: dict[str, _Solve] = {}


def _solve_of(owner: str) -> _Solve:
    """Nobody cleans up after a client that was killed, so the oldest idle solves are forgotten."""
    with _lock:
        for old in [key for key, solve in _solves.items() if not solve.calls][:-_SOLVES_REMEMBERED]:
            del _solves[old]
        return _solves.setdefault(owner, _Solve())


def _serve(
    owner: str,
    name: str,
    payload: tuple[str, bytes],
    function: Callable[..., Any],
    seconds: float,
    *rest: Any,
) -> Any:
    solve, (key, pickled) = _solve_of(owner), payload
    with solve.loading:
        if solve.budget.spent:
            return None
        if key not in solve.payloads:
            solve.payloads[key] = pickle.loads(pickled)
        call = solve.calls[name] = Call(solve.payloads[key], solve.budget.part(seconds))
    try:
        return function(call, *rest)
    finally:
        del solve.calls[name]


def stop(owner: str, name: str) -> None:
    if call := _solve_of(owner).calls.get(name):
        call.budget.stop()


def end(owner: str) -> None:
    solve = _solve_of(owner)
    solve.budget.stop()
    solve.payloads = {}


def is_compiling(owner: str) -> bool:
    return any(
        call.findings.activity.startswith("compiling") for call in list(_solve_of(owner).calls.values())
    )
