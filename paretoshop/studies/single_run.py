"""One run of a study, as the process that does it sees it."""

import math
import pickle
import platform
import traceback
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from importlib.metadata import version
from typing import Any

from paretoshop.cluster.isolation import CrashError, call_isolated
from paretoshop.fronts.archive import Archive, Front
from paretoshop.fronts.conclusion import Reporter
from paretoshop.fronts.dominance import covered
from paretoshop.fronts.result import Result
from paretoshop.fronts.run import Parameters, Run
from paretoshop.instances.errors import InputError, SearchWarning
from paretoshop.instances.generators import generate
from paretoshop.instances.network.network import Solution
from paretoshop.instances.schedule import Ints
from paretoshop.instances.shop import Shop
from paretoshop.methods import method_from
from paretoshop.solving import solve
from paretoshop.studies.folder import RunRecord, Step

STEPS = 50  # of a convergence curve: smooth in print, and small on disk
_LIBRARIES = ("paretoshop", "numpy", "numba", "ortools", "pulp", "highspy", "moocore", "scipy")
Finished = tuple[RunRecord, Result | None]


@dataclass(frozen=True)
class SingleRun:
    """One solve of a study, as a call that can be sent to another process."""

    shop: dict[str, Any]
    method: bytes  # pickled apart, so that a user's code loads only in the child, and may fail there
    arguments: dict[str, Any]
    own_objectives: bytes  # likewise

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

        def search(run: Run, settings: Parameters) -> None:
            recorder = _Recorder(run)
            method.search(replace(run, archive=recorder), settings)
            history.extend(recorder.steps())

        arguments: dict[str, Any] = self.arguments | {
            "objectives": [own.get(name, name) for name in self.arguments["objectives"]],
            "limits": {
                own.get(name, name): limit for name, limit in self.arguments.get("limits", {}).items()
            },
        }
        result = solve(Shop.from_dict(self.shop), method=replace(method, search=search), **arguments)
        record = RunRecord(
            arguments=self.arguments,
            versions=versions(),
            status=result.status,
            values=result.values.tolist(),
            bounds=None if result.bounds is None else result.bounds.tolist(),
            stats=result.stats,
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

    def __init__(self, run: Run) -> None:
        self._run, self.capacity = run, run.archive.capacity
        self._seconds = run.budget.stopwatch.elapsed + run.budget.remaining
        self._fronts: dict[int, tuple[int, float, Ints]] = {}
        self._remember()

    @property
    def front(self) -> Front:  # type: ignore[override]
        return self._run.archive.front

    def add(self, values: Ints, schedules: Sequence[Solution]) -> int:
        if entered := self._run.archive.add(values, schedules):
            self._remember()
        return entered

    def steps(self) -> list[Step]:
        reporter, steps, earlier = Reporter(self._run, {}), [], self.front.values[:0]
        for _, (evaluations, seconds, values) in sorted(self._fronts.items()):
            if fresh := reporter.floats(values[~covered(values, by=earlier)]).tolist():
                steps.append(Step(evaluations=evaluations, seconds=round(seconds, 4), values=fresh))
            earlier = values
        return steps

    def _remember(self) -> None:
        run = self._run
        evaluations, seconds = run.findings.counts["evaluations"], run.budget.stopwatch.elapsed
        share = evaluations / run.evaluations if run.evaluations else seconds / max(self._seconds, 1e-9)
        self._fronts[math.ceil(STEPS * share)] = evaluations, seconds, self.front.values
