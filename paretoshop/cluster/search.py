"""One solve on a cluster: its boxes and its islands go to the workers, and the archive stays here."""

from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Any

from paretoshop.cluster.islands import Islands
from paretoshop.cluster.pools import ConnectionLostError, Pool, dask_pool
from paretoshop.cluster.remote import GRACE, Call, Remote, end, is_compiling
from paretoshop.exact.bounds.bound_set import LowerBoundSet
from paretoshop.exact.epsilon.formulation import Formulation, Subproblem, SubproblemResult
from paretoshop.exact.epsilon.search import BoxSearch
from paretoshop.fronts.budget import Budget
from paretoshop.fronts.run import AnyMethod, Method, Parameters, Run
from paretoshop.fronts.sharing import is_small
from paretoshop.instances.network.builder import dispatch
from paretoshop.methods import method_named

_POLL_SECONDS = 0.2
Subsolver = Callable[[], None]


def search_on_cluster(
    address: str, method: AnyMethod, run: Run, settings: Parameters, slots: int | None
) -> None:
    """`slots` calls run at once: by default, one for each thread of the workers."""
    try:
        with dask_pool(address, end) as pool:
            # All subsolvers share this budget, so that a proof or an error ends them all.
            session = replace(run, budget=run.budget.part(run.budget.remaining - GRACE))
            _carry_out(_subsolvers(pool, method, session, settings, slots or pool.slots), pool, session)
    except ConnectionLostError as error:
        if not run.archive.front.schedules:
            raise
        run.findings.notes.append(f"The search ended early: it {error}.")


def _subsolvers(pool: Pool, method: AnyMethod, run: Run, settings: Any, slots: int) -> list[Subsolver]:
    if method.name not in ("auto", "cpsat", "milp"):
        return [partial(Islands(pool, method, settings, run).search, slots)]
    LowerBoundSet(run)  # publishes the instant bounds
    if method.name == "auto" and run.evaluations:  # must repeat, and so leaves the clock out
        return _subsolvers(pool, method_named("memetic"), run, Parameters(), slots)
    if not run.archive.front.schedules and (first := dispatch(run.network, stop=lambda: run.budget.spent)):
        run.offer(first)
    if method.name == "milp":
        from paretoshop.exact.milp.method import formulation_of

        return [partial(_prove, pool, run, formulation_of(run, settings), slots, merge=False)]
    from paretoshop.exact.cpsat.formulation import CpSat, fits, require_support

    if method.name == "cpsat":
        require_support(run.network)
    boxes = max(slots // (2 if is_small(run) or method.name == "cpsat" else 4), 1) if fits(run.network) else 0
    explorer = method_named("memetic") if method.name == "auto" else Method("cpsat", _lns, Parameters)
    islands = Islands(pool, explorer, explorer.parameters(), replace(run, evaluations=None))
    subsolvers: list[Subsolver] = [partial(islands.search, max(slots - boxes, 1)), partial(_relax, run)]
    if boxes:
        subsolvers.append(partial(_prove, pool, run, CpSat(run.network, run.measured), boxes, merge=True))
    return subsolvers


def _carry_out(subsolvers: list[Subsolver], pool: Pool, run: Run) -> None:
    findings = run.findings
    findings.activity = activity = "searching on the cluster"
    with ThreadPoolExecutor(len(subsolvers), "paretoshop-cluster") as threads, ExitStack() as pause:
        futures = [threads.submit(subsolver) for subsolver in subsolvers]
        while wait(futures, _POLL_SECONDS, FIRST_EXCEPTION).not_done:
            pause.close()
            if any(future.done() and future.exception() for future in futures):
                run.budget.stop()
                break
            # As in a local run, the one-off compilation of the kernels is outside the time limit.
            compiling = "rounds" not in findings.counts and any(pool.broadcast(is_compiling, pool.owner))
            findings.activity = "compiling the search kernels on the workers" if compiling else activity
            if compiling:
                pause.enter_context(run.budget.stopwatch.paused())
    for future in futures:
        future.result()


def _prove(pool: Pool, run: Run, formulation: Formulation, slots: int, merge: bool) -> None:
    remote = _RemoteFormulation(Remote(pool, formulation, run.budget))
    BoxSearch(run, remote, merge=merge).advance(run.budget, slots)
    run.budget.stop()


def _relax(run: Run) -> None:
    """The linear relaxation is cheap, and this machine has little else to do."""
    from paretoshop.exact.bounds.relaxation import Relaxation

    Relaxation(run).advance(run.budget)


def _lns(run: Run, _: Parameters) -> None:
    from paretoshop.exact.cpsat.lns import Neighbourhoods

    neighbourhoods = Neighbourhoods(run)
    while not run.budget.spent:
        neighbourhoods.step(run.budget)


class _RemoteFormulation:
    def __init__(self, remote: Remote) -> None:
        self._remote = remote

    def solve(self, subproblem: Subproblem, budget: Budget) -> SubproblemResult:
        return self._remote.call(_solve, budget, replace(subproblem, threads=1)) or SubproblemResult()


def _solve(call: Call, subproblem: Subproblem) -> SubproblemResult:
    formulation: Formulation = call.payload
    return formulation.solve(subproblem, call.budget)
