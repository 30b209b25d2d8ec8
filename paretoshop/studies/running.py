"""Doing the runs that a study's folder still lacks."""

import pickle
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack
from dataclasses import dataclass

from paretoshop.cluster.isolation import dismiss
from paretoshop.cluster.pools import Pool, dask_pool, local_pool
from paretoshop.instances.errors import require_function
from paretoshop.solving import available_cores
from paretoshop.studies.folder import Folder, ListedRun
from paretoshop.studies.task import Finished, Task, run_isolated
from paretoshop.supervisor import CtrlC, holding_ctrl_c

_BEAT = 0.1
_QUEUED_AHEAD = 64  # enough for workers that join later


@dataclass(frozen=True)
class StudyProgress:
    """A study's state when it starts, and after each run."""

    total: int
    done: int  # stored earlier, or finished or failed now
    failed: int = 0
    latest: str = ""
    error: str | None = None  # of the latest run


def run_missing(
    folder: Folder,
    tasks: dict[ListedRun, Task],
    processes: int | None,
    scheduler: str | None,
    show: Callable[[StudyProgress], None],
) -> None:
    """Failed runs count as missing, and are tried again."""
    require_function("progress", show)
    missing = {run: task for run, task in tasks.items() if not _is_done(folder, run)}
    progress = StudyProgress(len(tasks), len(tasks) - len(missing))
    show(progress)
    if not missing:
        return
    slots = processes or max(
        available_cores() // max(task.arguments["workers"] for task in missing.values()), 1
    )
    with ExitStack() as stack:
        pool = stack.enter_context(
            local_pool(slots, dismiss) if scheduler is None else dask_pool(scheduler, dismiss)
        )
        # Ctrl-C must cut short neither the storing of a run nor the ending of the processes.
        with holding_ctrl_c() as ctrl_c, stack.pop_all():
            for run, (record, result) in _finished(pool, missing, ctrl_c):
                folder.store(run, record, result)
                failed = progress.failed + (record.error is not None)
                progress = StudyProgress(len(tasks), progress.done + 1, failed, str(run), record.error)
                show(progress)
    if ctrl_c.pressed:
        raise KeyboardInterrupt


def _finished(
    pool: Pool, tasks: dict[ListedRun, Task], ctrl_c: CtrlC
) -> Iterator[tuple[ListedRun, Finished]]:
    waiting, pending = deque(tasks), dict[Future[bytes], ListedRun]()
    while (waiting or pending) and not ctrl_c.pressed:
        pool.require_connection()
        while waiting and len(pending) < 2 * pool.slots + _QUEUED_AHEAD:
            run = waiting.popleft()
            pending[pool.executor.submit(run_isolated, pool.owner, tasks[run])] = run
        for future in wait(pending, _BEAT, FIRST_COMPLETED).done:
            run = pending.pop(future)
            yield run, _outcome(future, tasks[run], pool)


def _is_done(folder: Folder, run: ListedRun) -> bool:
    record = folder.record(run)
    return record is not None and record.error is None


def _outcome(future: Future[bytes], task: Task, pool: Pool) -> Finished:
    try:
        finished: Finished = pickle.loads(future.result())
    except Exception as error:
        pool.require_connection()
        return task.failure(f"{type(error).__name__}: {error}")
    return finished
