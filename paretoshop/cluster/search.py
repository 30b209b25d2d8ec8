"""One solve on a cluster: its boxes and its islands go to the workers, and the archive stays here."""

import time
from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import ExitStack
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any

import numpy as np

from paretoshop.cluster.pools import (
    GRACE,
    Call,
    ConnectionLostError,
    Pool,
    Remote,
    dask_pool,
    end,
    is_compiling,
)
from paretoshop.exact.bounds.bound_set import LowerBoundSet
from paretoshop.exact.epsilon.formulation import Formulation, Subproblem, SubproblemResult
from paretoshop.exact.epsilon.search import BoxSearch
from paretoshop.fronts.archive import Archive, Front
from paretoshop.fronts.budget import Budget
from paretoshop.fronts.dominance import covered, spread
from paretoshop.fronts.run import AnyMethod, Method, Parameters, Run
from paretoshop.fronts.sharing import is_small
from paretoshop.instances.errors import InputError
from paretoshop.instances.network.dispatch import dispatch
from paretoshop.instances.schedule import Ints
from paretoshop.methods import method_named

_POLL_SECONDS = 0.2
_REST_POLL_SECONDS = 0.02  # so that a proof ends the solve at once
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
    if run.network.has_own_functions:
        raise InputError(f'on a cluster, "{method.name}" takes no function of yours. Leave out scheduler')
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
    # With one thread, each box would wait for a whole round, where a proof is likely and takes many boxes.
    exploring = partial(islands.search, max(slots - boxes, 1), rests=boxes == slots and is_small(run))
    subsolvers: list[Subsolver] = [exploring, partial(_relax, run)]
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


ROUNDS = 8  # enough to share news, and few enough that sending costs little
LEAST_EVALUATIONS = 5000  # of one island in a round, unless there is only one round
FIRST_ROUND, LONGEST_ROUND = 0.5, 30.0  # seconds: a first front soon, and little lost with a worker
MOST_ROWS_SENT = 200_000  # schedules × operations


@dataclass(frozen=True)
class _Epoch:
    front: Front
    bounds: Ints | None
    seed: int
    evaluations: int | None


@dataclass(frozen=True)
class _EpochResult:
    front: Front
    counts: dict[str, int]
    notes: list[str]


class Islands:
    """Any heuristic runs in rounds on the workers, each time from the shared archive."""

    def __init__(self, pool: Pool, method: AnyMethod, settings: Parameters, run: Run) -> None:
        self._run, self._budget = run, run.budget
        self._longest = min(max(run.budget.remaining / ROUNDS, FIRST_ROUND), LONGEST_ROUND)
        shared = {
            f.name: getattr(run, f.name)
            for f in fields(run)
            if f.name not in ("archive", "budget", "findings")
        }
        self._remote = Remote(pool, (method, settings, shared, run.archive.capacity), run.budget)

    def search(self, count: int, rests: bool = False) -> None:
        """An island that `rests` leaves its thread to others for as long as a round, before each one."""
        with ThreadPoolExecutor(count, "paretoshop-island") as threads:
            if self._run.evaluations:
                self._in_step(threads, count, self._run.evaluations)
            else:
                list(threads.map(partial(self._at_own_pace, rests=rests), range(count)))

    def _in_step(self, threads: ThreadPoolExecutor, count: int, evaluations: int) -> None:
        """Every round waits for all islands and merges them in order, so that the run repeats exactly."""
        rounds = min(max(evaluations // (count * LEAST_EVALUATIONS), 1), ROUNDS)
        each, spare = divmod(evaluations, rounds * count)
        for turn in range(rounds):
            shares = [each + (turn * count + island < spare) for island in range(count)]
            epochs = [self._epoch(island, turn, share) for island, share in enumerate(shares) if share]
            for result in threads.map(lambda epoch: self._send(epoch, self._budget), epochs):
                self._merge(result)

    def _at_own_pace(self, island: int, rests: bool) -> None:
        turn, seconds = 0, FIRST_ROUND
        while not self._budget.spent and not self._is_proved():
            rest = self._budget.part(seconds * rests)
            while not rest.spent:
                time.sleep(_REST_POLL_SECONDS)
            self._merge(self._send(self._epoch(island, turn, None), self._budget.part(seconds)))
            turn, seconds = turn + 1, min(2 * seconds, self._longest)

    def _is_proved(self) -> bool:
        bounds = self._run.findings.bounds
        return bounds is not None and bool(covered(bounds, by=self._run.archive.front.values).all())

    def _epoch(self, island: int, turn: int, evaluations: int | None) -> _Epoch:
        run, (values, schedules) = self._run, self._run.archive.front
        rows = spread(values, max(MOST_ROWS_SENT // run.network.operation_count, len(run.objectives)))
        seed = int(np.random.SeedSequence([run.seed, island, turn]).generate_state(1)[0])
        return _Epoch(
            Front(values[rows], tuple(schedules[row] for row in rows)), run.findings.bounds, seed, evaluations
        )

    def _send(self, epoch: _Epoch, budget: Budget) -> _EpochResult | None:
        try:
            return None if budget.spent else self._remote.call(_explore, budget, epoch)
        except BaseException:
            self._budget.stop()  # the other islands must not hold back the error
            raise

    def _merge(self, result: _EpochResult | None) -> None:
        if result is None:
            return
        findings = self._run.findings
        findings.count("rounds")
        for what, amount in result.counts.items():
            findings.count(what, amount - findings.counts.get(what, 0) if what == "population" else amount)
        findings.notes += [note for note in result.notes if note not in findings.notes]
        self._run.archive.add(*result.front)


def _explore(call: Call, epoch: _Epoch) -> _EpochResult:
    method, settings, shared, capacity = call.payload
    archive = Archive(len(shared["objectives"]), capacity)
    archive.add(*epoch.front)
    call.findings.bounds = epoch.bounds
    own: dict[str, Any] = {"seed": epoch.seed, "evaluations": epoch.evaluations, "workers": 1}
    method.search(Run(archive=archive, budget=call.budget, findings=call.findings, **shared | own), settings)
    values, schedules = archive.front
    fresh = np.flatnonzero(~covered(values, by=epoch.front.values))
    news = Front(values[fresh], tuple(schedules[row] for row in fresh))
    return _EpochResult(news, call.findings.counts, call.findings.notes)
