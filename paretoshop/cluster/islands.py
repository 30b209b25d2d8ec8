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

ROUNDS = 8
LEAST_EVALUATIONS = 5000  # of one island in a round, unless there is only one round
FIRST_ROUND, LONGEST_ROUND = 0.5, 30.0  # seconds
MOST_ROWS_SENT = 200_000  # schedules × operations


@dataclass(frozen=True)
class _Voyage:
    front: Front
    bounds: Ints | None
    seed: int
    evaluations: int | None


@dataclass(frozen=True)
class _Harvest:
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
            voyages = [self._voyage(island, turn, share) for island, share in enumerate(shares) if share]
            for harvest in threads.map(lambda voyage: self._send(voyage, self._budget), voyages):
                self._merge(harvest)

    def _at_own_pace(self, island: int) -> None:
        turn, seconds = 0, FIRST_ROUND
        while not self._budget.spent and not self._is_proved():
            self._merge(self._send(self._voyage(island, turn, None), self._budget.part(seconds)))
            turn, seconds = turn + 1, min(2 * seconds, self._longest)

    def _is_proved(self) -> bool:
        bounds = self._run.findings.bounds
        return bounds is not None and bool(covered(bounds, by=self._run.archive.front.values).all())

    def _voyage(self, island: int, turn: int, evaluations: int | None) -> _Voyage:
        run, (values, schedules) = self._run, self._run.archive.front
        rows = spread(values, max(MOST_ROWS_SENT // run.network.operation_count, len(run.objectives)))
        seed = int(np.random.SeedSequence([run.seed, island, turn]).generate_state(1)[0])
        return _Voyage(
            Front(values[rows], tuple(schedules[row] for row in rows)), run.findings.bounds, seed, evaluations
        )

    def _send(self, voyage: _Voyage, budget: Budget) -> _Harvest | None:
        try:
            return None if budget.spent else self._remote.call(_explore, budget, voyage)
        except BaseException:
            self._budget.stop()  # the other islands must not hold back the error
            raise

    def _merge(self, harvest: _Harvest | None) -> None:
        if harvest is None:
            return
        findings = self._run.findings
        findings.count("rounds")
        for what, amount in harvest.counts.items():
            findings.count(what, amount - findings.counts.get(what, 0) if what == "population" else amount)
        findings.notes += [note for note in harvest.notes if note not in findings.notes]
        self._run.archive.add(*harvest.front)


def _explore(call: Call, voyage: _Voyage) -> _Harvest:
    method, settings, shared, capacity = call.payload
    archive = Archive(len(shared["objectives"]), capacity)
    archive.add(*voyage.front)
    call.findings.bounds = voyage.bounds
    own: dict[str, Any] = {"seed": voyage.seed, "evaluations": voyage.evaluations, "workers": 1}
    method.search(Run(archive=archive, budget=call.budget, findings=call.findings, **shared | own), settings)
    values, schedules = archive.front
    fresh = np.flatnonzero(~covered(values, by=voyage.front.values))
    news = Front(values[fresh], tuple(schedules[row] for row in fresh))
    return _Harvest(news, call.findings.counts, call.findings.notes)
