"""One solve on a cluster: its boxes and its islands go to the workers, and the archive stays here."""

import math
from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import ExitStack
from functools import partial
from typing import Any

from paretoshop.bridge.cluster.islands import Islands
from paretoshop.bridge.cluster.pools import ConnectionLostError, Pool, dask_pool
from paretoshop.bridge.cluster.remote import GRACE, Call, Remote, end, is_compiling
from paretoshop.bridge.methods import method_named
from paretoshop.exact.formulation import Answer, Formulation, Question
from paretoshop.exact.search import BoxSearch
from paretoshop.fronts.budget import Budget
from paretoshop.fronts.run import AnyMethod, Parameters, Run
from paretoshop.instances.errors import InputError

_WATCH = 0.2


def search_on_cluster(
    address: str, method: AnyMethod, run: Run, settings: Parameters, lanes: int | None
) -> None:
    """`lanes` calls run at once: by default, one for each thread of the workers."""
    with dask_pool(address, end) as pool:
        session = run.budget.part(run.budget.remaining - GRACE)
        try:
            _search(pool, method, run, settings, session, lanes or pool.slots)
        except ConnectionLostError as error:
            if not run.archive.front.schedules:
                raise
            run.findings.notes.append(f"The search ended early: it {error}.")


def _search(
    pool: Pool, method: AnyMethod, run: Run, settings: Parameters, session: Budget, lanes: int
) -> None:
    jobs: list[Callable[[], None]] = []
    islands, box_lanes = None, 0
    if method.proves or method.name == "auto":
        box_lanes = _box_lanes(run, lanes) if method.name == "auto" else lanes
        boxes = BoxSearch(run, _RemoteFormulation(Remote(pool, _formulation(method, run, settings), session)))
        if box_lanes:
            jobs.append(partial(_prove, boxes, session, box_lanes))
    if method.name == "auto" or not method.proves:
        if method.name == "auto":
            method = method_named("memetic")
            settings = method.parameters()
        islands = Islands(pool, method, settings, run, session)
        jobs.append(partial(islands.search, max(lanes - box_lanes, 1)))
    run.findings.activity = activity = f"on {lanes} threads of the cluster"
    with ThreadPoolExecutor(len(jobs), "paretoshop-cluster") as threads, ExitStack() as pause:
        futures = [threads.submit(job) for job in jobs]
        while wait(futures, _WATCH, FIRST_EXCEPTION).not_done:
            if any(future.done() and future.exception() for future in futures):
                session.stop()
                break
            # As in a local run, the one-off compilation of the kernels is outside the time limit.
            compiling = (
                islands and not islands.have_reported and any(pool.broadcast(is_compiling, pool.owner))
            )
            pause.close()
            run.findings.activity = "compiling the search kernels on the workers" if compiling else activity
            if compiling:
                pause.enter_context(session.stopwatch.paused())
    for future in futures:
        future.result()


def _box_lanes(run: Run, lanes: int) -> int:
    """`auto`'s share for exact search. Counted runs must repeat, and so have none."""
    operations = run.shop.operation_count
    if operations > 2000 or run.evaluations or math.isinf(run.budget.remaining):
        return 0
    return max(lanes // (2 if operations <= 100 else 4), 1)


def _prove(boxes: BoxSearch, session: Budget, lanes: int) -> None:
    boxes.advance(session, lanes)
    session.stop()


def _formulation(method: AnyMethod, run: Run, settings: Any) -> Formulation:
    if method.name in ("auto", "cpsat"):
        from paretoshop.exact.cpsat.formulation import CpSat

        return CpSat(run.shop, run.measured)
    if method.name != "milp":
        raise InputError(f"{method.name} cannot run on a cluster")
    from paretoshop.exact.milp.method import formulation_of

    return formulation_of(run, settings)


class _RemoteFormulation:
    def __init__(self, remote: Remote) -> None:
        self._remote = remote

    def solve(self, question: Question, budget: Budget) -> Answer:
        return self._remote.call(_answer, budget, question) or Answer()


def _answer(call: Call, question: Question) -> Answer:
    formulation: Formulation = call.payload
    return formulation.solve(question, call.budget)
