"""Places to run calls in: threads of this process, or the workers of a Dask scheduler."""

import logging
import re
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any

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
