"""Any heuristic as islands: it runs in rounds on the workers, each time from the shared archive."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from paretoshop.cluster.pools import Pool
from paretoshop.cluster.remote import Call, Remote
from paretoshop.fronts.archive import Archive, Front
from paretoshop.fronts.budget import Budget
from paretoshop.fronts.dominance import covered, spread
from paretoshop.fronts.run import AnyMethod, Parameters, Run
from paretoshop.instances.schedule import Ints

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
    def __init__(self, pool: Pool, method: AnyMethod, settings: Parameters, run: Run) -> None:
        self._run, self._budget = run, run.budget
        self._longest = min(max(run.budget.remaining / ROUNDS, FIRST_ROUND), LONGEST_ROUND)
        shared = {
            f.name: getattr(run, f.name)
            for f in fields(run)
            if f.name not in ("archive", "budget", "findings")
        }
        self._remote = Remote(pool, (method, settings, shared, run.archive.capacity), run.budget)

    def search(self, count: int) -> None:
        with ThreadPoolExecutor(count, "paretoshop-island") as threads:
            if self._run.evaluations:
                self._in_step(threads, count, self._run.evaluations)
            else:
                list(threads.map(self._at_own_pace, range(count)))

    def _in_step(self, threads: ThreadPoolExecutor, count: int, evaluations: int) -> None:
        """Every round waits for all islands and merges them in order, so that the run repeats exactly."""
        rounds = min(max(evaluations // (count * LEAST_EVALUATIONS), 1), ROUNDS)
        each, spare = divmod(evaluations, rounds * count)
        for turn in range(rounds):
            shares = [each + (turn * count + island < spare) for island in range(count)]
            epochs = [self._epoch(island, turn, share) for island, share in enumerate(shares) if share]
            for result in threads.map(lambda epoch: self._send(epoch, self._budget), epochs):
                self._merge(result)

    def _at_own_pace(self, island: int) -> None:
        turn, seconds = 0, FIRST_ROUND
        while not self._budget.spent and not self._is_proved():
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
