"""Places to run calls in, threads of this process or the workers of a Dask scheduler, and calls that keep
to a budget there.
"""

import logging
import pickle
import re
import threading
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pkgutil import resolve_name
from typing import Any, TypeVar

import cloudpickle

from paretoshop.fronts.budget import Budget
from paretoshop.fronts.run import Findings
from paretoshop.instances.errors import InputError

CONNECT_SECONDS = 10.0
WORKER_SECONDS = 30.0  # workers may still be starting
_ADDRESS = re.compile(r"((tcp|tls|ws|wss|inproc)://)?[^\s/]+(:\d{1,5}|(/\d+){2})")


class ConnectionLostError(InputError):
    """The scheduler went away during the work, or gave up on a call whose workers kept dying."""


@dataclass(frozen=True)
class Pool:
    executor: Executor
    slots: int  # how many calls can run at once
    owner: str  # marks what these calls leave behind on the workers
    require_connection: Callable[[], None] = lambda: None
    # Calls a function with its arguments on every worker that answers, and lists what they return.
    broadcast: Callable[..., list[Any]] = lambda function, *arguments: [function(*arguments)]


@contextmanager
def local_pool(slots: int, clean_up: Callable[[str], None]) -> Iterator[Pool]:
    pool = Pool(ThreadPoolExecutor(slots, "paretoshop-run"), slots, uuid.uuid4().hex)
    try:
        yield pool
    finally:
        clean_up(pool.owner)
        pool.executor.shutdown(cancel_futures=True)


@contextmanager
def dask_pool(address: str, clean_up: Callable[[str], None]) -> Iterator[Pool]:
    """`clean_up` runs on every worker at the end, since Dask cannot stop a call that has begun."""
    client = _connect(address)
    owner = uuid.uuid4().hex
    from distributed import KilledWorker

    def require_connection() -> None:
        if client.status != "running":
            raise ConnectionLostError(f"lost the connection to the Dask scheduler at {address}")

    def broadcast(function: Callable[..., Any], *arguments: object) -> list[Any]:
        with suppress(Exception):  # the cluster may be gone, which the calls themselves report
            require_connection()
            return list(client.run(function, *arguments, on_error="ignore", callback_timeout=1).values())
        return []

    # The client logs a traceback for each failed attempt to reconnect. Our own message is enough.
    with _silenced("distributed.client"):
        try:
            slots = _slots(client, address)
            _require_our_version(client, address)
            yield Pool(client.get_executor(pure=False), slots, owner, require_connection, broadcast)
        except KilledWorker:
            raise ConnectionLostError(
                f"lost several workers of {address} to one task, perhaps for lack of memory"
            ) from None
        finally:
            broadcast(clean_up, owner)
            with suppress(Exception):
                client.close(timeout=2)


def _connect(address: str) -> Any:
    # Given no address, Dask would start a cluster of its own, and given no port it would guess one.
    if not isinstance(address, str) or not _ADDRESS.fullmatch(address):
        raise InputError(f'scheduler: expected an address such as tcp://host:8786, not "{address}"')
    try:
        from distributed import Client
    except ImportError:
        raise InputError('a scheduler needs Dask. Install the extra: "paretoshop[dask]"') from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, OverflowError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None


def _slots(client: Any, address: str) -> int:
    try:
        client.wait_for_workers(1, timeout=WORKER_SECONDS)
    except TimeoutError:
        raise InputError(
            f'the scheduler at {address} has no workers. Start one with "dask worker {address}"'
        ) from None
    return max(int(sum(client.nthreads().values())), 1)


def _require_our_version(client: Any, address: str) -> None:
    """A task that a worker cannot unpickle kills it, so we ask with a function of the standard library."""
    name = "paretoshop:__version__"
    ours, answers = resolve_name(name), client.run(resolve_name, name, on_error="return")
    found = {f"the worker {worker}": answer for worker, answer in answers.items()}
    try:
        found[f"the scheduler {address}"] = client.run_on_scheduler(resolve_name, name)
    except ImportError as error:
        found[f"the scheduler {address}"] = error
    if faults := [
        f"{place} has paretoshop {theirs}"
        if isinstance(theirs, str)
        else f"{place} cannot load it ({theirs})"
        for place, theirs in found.items()
        if theirs != ours
    ]:
        raise InputError(f"the whole cluster needs paretoshop {ours}, but {', and '.join(faults)}")


@contextmanager
def _silenced(name: str) -> Iterator[None]:
    logger = logging.getLogger(name)
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        logger.setLevel(level)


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
