"""One run of a study, as the process that does it sees it."""

import math
import pickle
import platform
import traceback
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np

from paretoshop.cluster.isolation import CrashError, call_isolated
from paretoshop.fronts.archive import Archive, Front
from paretoshop.fronts.conclusion import Reporter
from paretoshop.fronts.dominance import covered, nondominated
from paretoshop.fronts.result import Result
from paretoshop.fronts.run import Parameters, Run
from paretoshop.instances.errors import InputError, SearchWarning
from paretoshop.instances.generators import generate
from paretoshop.instances.network.network import Solution
from paretoshop.instances.schedule import Ints
from paretoshop.instances.shop import Shop
from paretoshop.methods import method_from
from paretoshop.solving import DEFAULT_TIME_LIMIT, solve
from paretoshop.studies.folder import ListedRun, RunRecord, Step

STEPS = 50  # of a convergence curve: smooth in print, and small on disk
_LEAST_SECONDS = 0.05  # to take in the seeds, where finding them has used up the time limit
_LIBRARIES = ("paretoshop", "numpy", "numba", "ortools", "pulp", "highspy", "moocore", "scipy")
_FrontAt = tuple[int, float, Ints]  # evaluations, seconds and values
Finished = tuple[RunRecord, Result | None]


@dataclass(frozen=True)
class SingleRun:
    """One solve of a study, as a call that can be sent to another process."""

    shop: dict[str, Any]
    method: bytes  # pickled apart, so that a user's code loads only in the child, and may fail there
    arguments: dict[str, Any]
    own_objectives: bytes  # likewise
    warm_start: ListedRun | Result | None = None  # another run gives way to its result before this one starts
    is_seeding: bool = False  # it does the `exact_seconds` of other runs

    def __call__(self) -> Finished:
        try:
            return self._solve()
        except (Exception, SystemExit) as error:
            if isinstance(error, InputError):
                return self.failure(str(error))
            return self.failure(f"{type(error).__name__}: {error}", traceback.format_exc())

    def failure(self, error: str, trace: str | None = None) -> Finished:
        return RunRecord(arguments=self.arguments, versions=versions(), error=error, trace=trace), None

    def _solve(self) -> Finished:
        warnings.simplefilter("error", SearchWarning)  # what is left of a method must not be scored as it
        source, own = pickle.loads(self.method), {name: name for name in pickle.loads(self.own_objectives)}
        method = method_from(source)
        if isinstance(source, str):
            _warm_up(source)
        history: list[Step] = []
        assert not isinstance(self.warm_start, ListedRun)
        seeding = self.warm_start if self.arguments.get("exact_seconds") else None
        seeding_seconds = seeding.stats["seconds"] if seeding else 0.0

        def search(run: Run, settings: Parameters) -> None:
            recorder = _Recorder(run, seeding_seconds)
            method.search(replace(run, archive=recorder), settings)
            history.extend(recorder.steps())

        arguments: dict[str, Any] = self.arguments | {
            "objectives": [own.get(name, name) for name in self.arguments["objectives"]],
            "limits": {
                own.get(name, name): limit for name, limit in self.arguments.get("limits", {}).items()
            },
        }
        if seeding:
            arguments["exact_seconds"] = 0
            if "time_limit" in arguments or "evaluations" not in arguments:
                left = arguments.get("time_limit", DEFAULT_TIME_LIMIT) - seeding_seconds
                arguments["time_limit"] = max(left, _LEAST_SECONDS)
        shop, recorded = Shop.from_dict(self.shop), replace(method, search=search)
        result = solve(shop, method=recorded, warm_start=self.warm_start, **arguments)
        if result.interrupted:
            return self.failure("it was interrupted")
        bounds = seeding.bounds if seeding and result.bounds is None else result.bounds
        record = RunRecord(
            arguments=self.arguments,
            versions=versions(),
            status=result.status,
            values=result.values.tolist(),
            bounds=None if bounds is None else bounds.tolist(),
            stats=result.stats | {"seconds": result.stats["seconds"] + seeding_seconds},
            history=history,
            seeds=None if result.seeds is None else result.seeds.tolist(),
        )
        return record, result


def run_isolated(owner: str, run: SingleRun) -> bytes:
    """The pickled outcome. A process can die through no fault of its run, so a run gets a second one."""
    try:
        return call_isolated(owner, pickle.dumps(run))
    except CrashError:
        try:
            return call_isolated(owner, pickle.dumps(run))
        except CrashError as crash:
            return pickle.dumps(run.failure(str(crash)))


@cache
def _warm_up(method: str) -> None:
    """Loading a solver takes a second, which must not count against the first run in each process."""
    for shop in (generate(jobs=3, machines=2, operations=2), generate("flow", jobs=3, stages=2)):
        with suppress(InputError):
            solve(shop, "makespan,flow_time", method=method, evaluations=500, time_limit=5, workers=1)
            return


@cache
def versions() -> dict[str, str]:
    machine = {"python": platform.python_version(), "platform": f"{platform.system()} {platform.machine()}"}
    return {name: version(name) for name in _LIBRARIES} | machine


class _Recorder(Archive):
    """A view of a run's archive that remembers the last front in each fiftieth of the budget."""

    def __init__(self, run: Run, earlier_seconds: float) -> None:
        self._run, self.capacity, self._earlier_seconds = run, run.archive.capacity, earlier_seconds
        self._seeds = run.archive.front.values
        run.findings.arrivals = [] if run.evaluations else None
        self._seconds = earlier_seconds + run.budget.stopwatch.elapsed + run.budget.remaining
        self._fronts: dict[int, _FrontAt] = {}
        self._remember()

    @property
    def front(self) -> Front:  # type: ignore[override]
        return self._run.archive.front

    def add(self, values: Ints, schedules: Sequence[Solution]) -> int:
        if entered := self._run.archive.add(values, schedules):
            self._remember()
        return entered

    def steps(self) -> list[Step]:
        reporter, steps, earlier = Reporter(self._run, {}), list[Step](), self.front.values[:0]
        fronts = [front for _, front in sorted(self._fronts.items())]
        if is_exact := bool(self._run.findings.arrivals):
            fronts = list(self._fronts_by_arrival(fronts))
        for evaluations, seconds, values in fronts:
            fresh = reporter.floats(values[~covered(values, by=earlier)]).tolist()
            if fresh or (is_exact and not steps):  # an empty first step says that nothing came unseen
                seconds = round(seconds + self._earlier_seconds, 4)
                steps.append(Step(evaluations=evaluations, seconds=seconds, values=fresh))
            earlier = values
        return steps

    def _fronts_by_arrival(self, reported: list[_FrontAt]) -> Iterator[_FrontAt]:
        """A method reports in batches, but has noted the evaluation at which it found each point."""
        assert self._run.evaluations and self._run.findings.arrivals
        arrivals, values = np.concatenate(self._run.findings.arrivals), self._seeds
        counts, seconds = [front[0] for front in reported], [front[1] for front in reported]
        parts = np.ceil(STEPS * arrivals[:, 0] / self._run.evaluations)
        yield 0, seconds[0], values
        for part in np.unique(parts):
            rows = arrivals[parts == part]
            values, evaluations = np.concatenate([values, rows[:, 1:]]), int(rows[:, 0].max())
            values = values[nondominated(values)]
            yield evaluations, float(np.interp(evaluations, counts, seconds)), values

    def _remember(self) -> None:
        run = self._run
        evaluations, seconds = run.findings.counts["evaluations"], run.budget.stopwatch.elapsed
        share = (self._earlier_seconds + seconds) / max(self._seconds, 1e-9)
        if run.evaluations:
            share = evaluations / run.evaluations
        self._fronts[math.ceil(STEPS * share)] = evaluations, seconds, self.front.values
