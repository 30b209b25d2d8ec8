"""`study`: a plan goes in, and a folder of runs, tables and figures comes out."""

import os
import pickle
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from paretoshop.cluster.isolation import dismiss
from paretoshop.cluster.pools import Pool, dask_pool, local_pool
from paretoshop.fronts.result_file import read_result
from paretoshop.instances.errors import InputError, require_function
from paretoshop.instances.files import PathLike, located
from paretoshop.instances.formats.notices import notify
from paretoshop.reports.study_report import write_report
from paretoshop.solving import SolveOptions, available_cores
from paretoshop.studies.expansion import expand
from paretoshop.studies.folder import Folder, ListedRun
from paretoshop.studies.plan import PlanSource, plan_label, read_plan
from paretoshop.studies.results import Study, read_study, store_own_scores
from paretoshop.studies.single_run import Finished, SingleRun, run_isolated, versions
from paretoshop.supervisor import CtrlC, holding_ctrl_c

_POLL_SECONDS = 0.1
_QUEUED_AHEAD = 64  # enough for workers that join later


@dataclass(frozen=True)
class StudyProgress:
    """A study's state when it starts, and after each run.

    Attributes:
        total, done, failed: Counts of runs. Those stored earlier and those that failed count as done.
        latest, error: The run that has just ended, and why it failed.
    """

    total: int
    done: int
    failed: int = 0
    latest: str = ""
    error: str | None = None


def study(
    plan: PlanSource,
    out: PathLike,
    *,
    data: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[StudyProgress], None] | None = None,
) -> Study:
    """Do the runs that a study's folder lacks, and write its tables and figures. The same call resumes it.

    Args:
        plan: A TOML file, or a mapping with the same keys: see docs/studies.md.
        out: The study's folder.
        data: The folder of the shops' files. The default is the plan's.
        workers: How many runs go at once. The default is what the cores allow.
        scheduler: The address of a Dask scheduler to send the runs to.
        progress: Called with a `StudyProgress` at the start, and after each run.
    """
    workers = SolveOptions(workers=workers).workers
    if data is not None and not (isinstance(data, str | os.PathLike) and Path(data).is_dir()):
        raise InputError(f"{data}: no such folder of shops")
    parsed = read_plan(plan)
    home = Path() if isinstance(plan, Mapping) else Path(plan).parent
    with located(plan_label(plan)):
        manifest, runs, outside_runs, own_indicators = expand(
            parsed, home, home if data is None else Path(data)
        )
    folder = Folder(out)
    folder.begin(manifest)
    for run, given in outside_runs.items():
        folder.store(run, given, None)
    stored = {
        record.versions.get("paretoshop")
        for run in runs
        if (record := folder.record(run)) and not record.error
    }
    if others := sorted(filter(None, stored - {versions()["paretoshop"]})):
        notify(
            f"{out} holds runs of paretoshop version {', '.join(others)}, "
            f"and this is {versions()['paretoshop']}. They are kept: give a new folder to do them again"
        )
    _run_missing(folder, runs, workers, scheduler, progress or (lambda _: None))
    if own_indicators:
        store_own_scores(folder, own_indicators)
    done = read_study(out)
    write_report(done, manifest.figures)
    for note in done.notes:
        notify(note)
    return done


def _run_missing(
    folder: Folder,
    runs: dict[ListedRun, SingleRun],
    processes: int | None,
    scheduler: str | None,
    show: Callable[[StudyProgress], None],
) -> None:
    """Failed runs count as missing, and are tried again."""
    require_function("progress", show)
    missing = {run: single for run, single in runs.items() if not _is_done(folder, run)}
    needed = {single.warm_start for single in missing.values() if isinstance(single.warm_start, ListedRun)}
    missing = {run: single for run, single in missing.items() if run in needed or not single.is_seeding}
    progress = StudyProgress(len(runs), len(runs) - len(missing))
    show(progress)
    if not missing:
        return
    slots = processes or max(
        available_cores() // max(single.arguments["workers"] for single in missing.values()), 1
    )
    with ExitStack() as stack:
        pool = stack.enter_context(
            local_pool(slots, dismiss) if scheduler is None else dask_pool(scheduler, dismiss)
        )
        # Ctrl-C must cut short neither the storing of a run nor the ending of the processes.
        with holding_ctrl_c() as ctrl_c, stack.pop_all():
            for run, (record, result) in _in_turn(folder, pool, missing, ctrl_c):
                folder.store(run, record, result)
                failed = progress.failed + (record.error is not None)
                progress = StudyProgress(len(runs), progress.done + 1, failed, str(run), record.error)
                show(progress)
    if ctrl_c.pressed:
        raise KeyboardInterrupt


def _in_turn(
    folder: Folder, pool: Pool, runs: dict[ListedRun, SingleRun], ctrl_c: CtrlC
) -> Iterator[tuple[ListedRun, Finished]]:
    """A run that starts from another's result waits until that is stored."""
    stored_result = cache(lambda source: read_result(folder.result_path(source)))
    while runs and not ctrl_c.pressed:
        ready, later = {}, {}
        for run, single in runs.items():
            if not isinstance(source := single.warm_start, ListedRun):
                ready[run] = single
            elif source in runs:
                later[run] = single
            elif _is_done(folder, source):
                ready[run] = replace(single, warm_start=stored_result(source))
            else:
                yield run, single.failure(f"it starts from a run that failed: {source}")
        yield from _finished(pool, ready, ctrl_c)
        runs = later


def _finished(
    pool: Pool, runs: dict[ListedRun, SingleRun], ctrl_c: CtrlC
) -> Iterator[tuple[ListedRun, Finished]]:
    waiting, pending = deque(runs), dict[Future[bytes], ListedRun]()
    while (waiting or pending) and not ctrl_c.pressed:
        pool.require_connection()
        while waiting and len(pending) < 2 * pool.slots + _QUEUED_AHEAD:
            run = waiting.popleft()
            pending[pool.executor.submit(run_isolated, pool.owner, runs[run])] = run
        for future in wait(pending, _POLL_SECONDS, FIRST_COMPLETED).done:
            run = pending.pop(future)
            yield run, _collect(future, runs[run], pool)


def _is_done(folder: Folder, run: ListedRun) -> bool:
    record = folder.record(run)
    return record is not None and record.error is None


def _collect(future: Future[bytes], single: SingleRun, pool: Pool) -> Finished:
    try:
        finished: Finished = pickle.loads(future.result())
    except Exception as error:
        pool.require_connection()
        return single.failure(f"{type(error).__name__}: {error}")
    return finished
