"""Deciding which local search to run next, and learning from the last."""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from paretoshop.fronts.archive import Front
from paretoshop.fronts.run import Run
from paretoshop.heuristics.engine.layout import Records
from paretoshop.heuristics.memetic.aim import levels, loss_of
from paretoshop.heuristics.memetic.bandit import Bandit
from paretoshop.heuristics.memetic.bench import overrun_price
from paretoshop.heuristics.memetic.codes import ASSIGNMENT_OBJECTIVES
from paretoshop.heuristics.memetic.compass import Compass
from paretoshop.heuristics.memetic.entry_order import line_of
from paretoshop.heuristics.memetic.ledger import exact_columns, graph_is_exact
from paretoshop.heuristics.memetic.niche import Niche
from paretoshop.heuristics.memetic.tasks import Member, Outcome, Style, Task
from paretoshop.instances.network.evaluator import measure
from paretoshop.instances.schedule import Ints

_NICHE_SHARE = 0.2  # of the effort, where there is a front to explore
_RECOMBINED = 0.25  # of the searches across the front
_LONGEST_TASK = 0.04  # as a share of the budget
_FEWEST_STEPS = 400


class Planner:
    """Not thread-safe: callers take turns."""

    def __init__(self, run: Run) -> None:
        self._run, self._rng, self._compass = run, np.random.default_rng(run.seed), Compass(run)
        self._began, self._seconds = run.budget.stopwatch.elapsed, run.budget.remaining
        self._tasks = self._steps_given = 0
        self._paces: dict[Style, float] = {}  # steps per second
        self._surveyed: Front | None = None
        self._suggestions: deque[Ints] = deque(maxlen=512)
        self._sketches = len(run.objectives) + (12 if run.network.operation_count < 20_000 else 3)

        self._pursued = [
            index for index, name in enumerate(run.objectives) if name not in ASSIGNMENT_OBJECTIVES
        ]
        self._niches = {index: Niche(run.network) for index in self._pursued or [0]}
        self._niche_cost, self._total_cost = dict.fromkeys(self._niches, 0.0), 0.0
        self._tabu_main = _objective_for_tabu(run)
        self._front_styles, self._niche_styles = _styles(run)
        self._front_bandit = Bandit(len(self._front_styles))
        self._niche_bandits = {index: Bandit(len(self._niche_styles)) for index in self._niches}

    def suggest(self, modes: Ints) -> None:
        """Queue a choice of modes, such as a relaxation's, to be sequenced."""
        self._suggestions.append(modes)

    @property
    def exhausted(self) -> bool:
        return self._run.evaluations is not None and self._steps_given >= self._run.evaluations

    def propose(self) -> Task:
        front, rng = self._survey(), self._rng
        niche = min(self._niche_cost, key=self._niche_cost.__getitem__)
        if self._tasks < self._sketches:
            task = self._sketch()
        elif self._suggestions and rng.random() < 0.5:
            task = self._sequence(self._suggestions.popleft())
        elif (
            len(self._run.objectives) == 1
            or len(front.values) == 0
            or sum(self._niche_cost.values()) < self._niche_share * self._total_cost
        ):
            task = self._breed(niche)
        else:
            task = self._explore(front)
        self._tasks += 1
        self._steps_given += task.steps
        return task

    def absorb(self, task: Task, outcome: Outcome) -> int:
        """Returns how many points entered the archive."""
        run = self._run
        self._survey()
        gain = self._compass.advance(outcome.values)
        entered = run.archive.add(outcome.values, outcome.schedules)
        run.findings.count("evaluations", outcome.evaluations)
        self._steps_given -= task.steps - outcome.evaluations
        # A run that must repeat exactly cannot go by the clock.
        cost = outcome.evaluations + 100 if run.evaluations else outcome.seconds
        self._total_cost += cost
        if task.style.heat is not None and outcome.evaluations > 100:
            self._paces[task.style] = outcome.evaluations / max(outcome.seconds, 1e-6)
        if outcome.best is not None and len(run.archive.front.values) == 0:
            self._compass.survey(outcome.best.values[None, : len(run.objectives)])
        if task.niche is not None:
            self._niche_cost[task.niche] += cost
            gain += self._settle(task, outcome, self._niches[task.niche])
            self._niche_bandits[task.niche].record(self._niche_styles.index(task.style), gain, cost)
        elif task.parents:
            self._front_bandit.record(self._front_styles.index(task.style), gain, cost)
        return entered

    def _sketch(self) -> Task:
        """A dispatched schedule as it is: first one for each objective, then mixtures."""
        names, rng = self._run.objectives, self._rng
        weights = (
            np.eye(len(names))[self._tasks]
            if self._tasks < len(names)
            else rng.dirichlet(np.ones(len(names)))
        )
        task = self._task(self._niche_styles[0], self._compass.weighted(weights), most_steps=1)
        return replace(task, leaning=dict(zip(names, weights.tolist(), strict=True)))

    def _sequence(self, modes: Ints) -> Task:
        run, front = self._run, self._survey()
        aim = self._compass.extreme(self._tabu_main or 0)
        if front.schedules:
            assigned = measure(run.network, front.schedules[0]._replace(mode=modes), run.objectives)
            heights = levels(self._compass.codes[: len(assigned)], assigned)
            for column, name in enumerate(run.objectives):
                if name in ASSIGNMENT_OBJECTIVES and heights[column] < aim["cap"][column]:
                    aim["cap"][column], aim["steep"][column] = (
                        heights[column],
                        20 / self._compass.scale[column],
                    )
        return replace(self._task(self._front_styles[0], aim), modes=modes, leaning={"makespan": 1})

    def _breed(self, index: int) -> Task:
        style = self._niche_styles[self._niche_bandits[index].choose()]
        aim, niche, front = self._compass.extreme(index), self._niches[index], self._survey()
        parents = niche.parents(self._rng, self._progress)
        if front.schedules and (len(parents) == 2 or self._niche_cost[index] == 0):
            # The archive may know better: from a warm start, a sketch or the exact search.
            leader = self._member(front, int(front.values[:, index].argmin()))
            if all(self._loss(aim, leader) < self._loss(aim, member) for member in niche.members):
                parents = (leader,)
        if len(parents) == 2 and style.heat is not None and self._rng.random() < 0.5:
            parents = parents[:1]
        leaning = {self._run.objectives[index]: 1.0} | dict.fromkeys(self._run.limits, self._rng.random())
        return replace(self._task(style, aim), parents=parents, leaning=leaning, niche=index)

    def _settle(self, task: Task, outcome: Outcome, niche: Niche) -> float:
        if outcome.best is None:
            return 0.0
        if outcome.still_improving and task.style.heat is None:
            niche.resume_later(outcome.best)
            return 0.1
        return 0.1 * niche.admit(outcome.best, lambda member: self._loss(task.aim, member), self._progress)

    def _explore(self, front: Front) -> Task:
        style = self._front_styles[self._front_bandit.choose()]
        row, aim = self._compass.explore(self._rng, self._tabu_main if style.heat is None else None)
        rows = [row, self._compass.neighbour(self._rng, row)] if self._rng.random() < _RECOMBINED else [row]
        parents = tuple(Member(front.values[row], front.schedules[row]) for row in rows)
        return replace(self._task(style, aim), parents=parents)

    def _task(self, style: Style, aim: Records, most_steps: float = math.inf) -> Task:
        run = self._run
        steps = min(
            max(style.steps_per_operation * max(run.network.operation_count, 100), _FEWEST_STEPS), most_steps
        )
        seconds = _LONGEST_TASK * self._seconds
        if run.evaluations is not None:
            steps = min(steps, max(_LONGEST_TASK * run.evaluations, 100), run.evaluations - self._steps_given)
            seconds = math.inf
        elif style in self._paces:  # an annealing that is cut short never cools
            steps = min(steps, 0.9 * self._paces[style] * seconds + 1)
        return Task(style, aim, int(steps), seconds, (run.seed, self._tasks), self._survey().values)

    def _survey(self) -> Front:
        front = self._run.archive.front
        if front is not self._surveyed and len(front.values):
            self._compass.survey(front.values)
        self._surveyed = front
        return front

    def _member(self, front: Front, row: int) -> Member:
        run, schedule = self._run, front.schedules[row]
        return Member(
            measure(run.network, schedule, run.measured) if run.limits else front.values[row], schedule
        )

    def _loss(self, aim: Records, member: Member) -> float:
        horizon = self._run.network.horizon
        return loss_of(aim, member.values) + max(int(member.schedule.end.max()) - horizon, 0) * overrun_price(
            horizon
        )

    @property
    def _niche_share(self) -> float:
        """A flow line's whole front hangs on a good order of entry, so that comes first."""
        return 0.6 if self._niche_styles[0].by_entry_order and self._progress < 0.3 else _NICHE_SHARE

    @property
    def _progress(self) -> float:
        run = self._run
        if run.evaluations is not None:
            return self._steps_given / run.evaluations
        elapsed = run.budget.stopwatch.elapsed - self._began
        return elapsed / min(self._seconds, 3600) % 1


def _objective_for_tabu(run: Run) -> int | None:
    """The objective that shortening a critical path serves, if any."""
    served = [name for name in ("makespan", "energy", "energy_cost") if name in run.objectives]
    return run.objectives.index(served[0]) if served else None


def _styles(run: Run) -> tuple[list[Style], list[Style]]:
    """The searches worth trying across the front, and in the niches."""
    tabu, deep_tabu = [Style(None, 2), Style(None, 10)], [Style(None, 60)]
    tabu_is_exact = graph_is_exact(run.network) and exact_columns(run.network, run.measured).all()
    if tabu_is_exact and "workload_balance" not in run.measured:
        return tabu, deep_tabu
    front = [Style(0.03, 10), Style(0.15, 20), Style(0.6, 60)]
    niches = [Style(0.15, 100), Style(0.6, 100)]
    if tabu_is_exact:
        return [*tabu, *front[:2]], [*deep_tabu, niches[0]]
    if line_of(run.network) is not None:
        front += [Style(0.1, 20, by_entry_order=True), Style(0.2, 60, by_entry_order=True)]
        # Single operations get their turn across the front, if there is one.
        niches = [Style(0.12, 400, by_entry_order=True), *(niches if len(run.objectives) == 1 else ())]
    if not {"makespan", "energy", "max_workload", "workload_balance"}.isdisjoint(run.measured):
        front, niches = [*front, tabu[1]], [*niches, *deep_tabu]
    return front, niches
