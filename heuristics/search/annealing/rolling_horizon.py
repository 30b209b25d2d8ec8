"""The annealing on a rolling horizon: jobs enter a few at a time, and moves start from the last to enter.

In a whole, dense schedule a move spreads far, and time that it saves in the middle seldom reaches the end.
Here a move soon meets the end of what is there, and the next jobs take up what it saves.
"""

import math
from typing import NamedTuple

import numpy as np

from paretoshop.fronts.jit import inner, kernel
from paretoshop.fronts.jit.references import by_reference
from paretoshop.heuristics.engine.builder import begin_filling, settle
from paretoshop.heuristics.engine.evaluator import evaluate
from paretoshop.heuristics.engine.graph import TaskGraph
from paretoshop.heuristics.engine.insertion import Decisions, insert, reset_floors
from paretoshop.heuristics.engine.propagation import undo
from paretoshop.heuristics.engine.records import NEVER, NONE, Records
from paretoshop.heuristics.engine.timetable import Timetable, begin_move, solution_of
from paretoshop.heuristics.search.annealing.choice import Scope
from paretoshop.heuristics.search.annealing.search import Annealing
from paretoshop.heuristics.search.annealing.steps import anneal
from paretoshop.heuristics.search.construction import dead_ends, operation_due_dates, parts_first
from paretoshop.heuristics.search.operator import Cooling
from paretoshop.heuristics.search.scalarisation import Scalarisation, cost_of
from paretoshop.heuristics.search.workspace import Workspace
from paretoshop.instances.network.network import ABSENT, Network, Solution
from paretoshop.instances.objectives import MAKESPAN, Deviation, Term, TimeCost
from paretoshop.instances.schedule import Floats, Ints


class _Parameters(NamedTuple):
    """Weights are beside that of a tick by which an operation ends later, or after its due date."""

    window: float = 1.25  # jobs for each machine, from which moves start
    fewest_jobs: int = 12  # in the window
    stages: int = 3  # for which a job stays in it
    fewest_windows: int = 3  # of jobs, in a shop with no dates to keep
    fewest_operations: int = 250  # for due dates; a smaller shop gains in a short trial, and loses in the end
    acceptance: Cooling = Cooling(0.06, 0.004)  # in each stage
    work: float = 9.0  # the weight of a tick of work
    lateness: float = 30.0  # of a tick past a job's due date, a deadline or a latest start
    most_penalty: float = 300.0  # times that, while a hard rule stays broken
    makespan: float = 3.0  # of a tick on each machine's end, in the last stage
    objectives: float = 1e-6  # they only break ties, since they would count the jobs that are in so far
    free_lag: float = 2.0  # mean jobs, by which a job with no date enters later than it began before
    most_compared: int = 100  # jobs with no date, of which the one that fits best enters
    steps_per_comparison: int = 5
    # How much later such a job may start for each tick of its work, at first and in the end; and for each
    # tick by which its machines have more work to come than the others.
    length: tuple[float, float] = 0.7, 2.7
    backlog: float = 0.7


_PARAMETERS = _Parameters()
_QUEUED = [("job", np.int64), ("lead", float), ("is_free", bool)]


def _window(network: Network) -> int:
    return max(round(_PARAMETERS.window * network.machine_count), _PARAMETERS.fewest_jobs)


def _counts_due(terms: set[Term]) -> bool:
    return any(isinstance(term, TimeCost) and term.reference == "due" for term in terms)


class RollingHorizon(Annealing):
    """Of its start it keeps the routes, and the order of the jobs that have no date."""

    steps_per_operation = 10_000
    _builds_on_start = False

    @classmethod
    def applies(cls, network: Network, terms: set[Term]) -> bool:
        has_dates = (np.minimum(network.latest_start, network.latest_end) < NEVER).any() or (
            _counts_due(terms) and network.operation_count >= _PARAMETERS.fewest_operations
        )
        is_long = MAKESPAN in terms and len(network.shop.jobs) >= _PARAMETERS.fewest_windows * _window(
            network
        )
        delays = any(isinstance(term, Deviation) for term in terms)
        return bool((has_dates or is_long) and not (delays or network.shop.permutation))

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._window = _window(self.network)
        self._fastest = self.network.best_modes(self.network.duration)
        self._job_work = np.bincount(self.network.job_of, self.network.duration[self._fastest])
        self._penalties = self.network.duration + dead_ends(self.network)

    def begin(self, start: Solution, goals: Scalarisation, strength: float) -> None:
        network, space, pursued = self.network, self.space, self.pursued(goals)
        slight = goals.copy()
        for field in ("weight", "penalty"):
            slight[field] *= _PARAMETERS.objectives
        self._aim(start, slight)
        counts_due = _counts_due(set(pursued))
        targets = operation_due_dates(network, counts_due)
        is_dated = targets < network.horizon
        state, weights = self._state, self._weights.weights
        state["offer_every"], state["explores"], state["end_weight"] = NEVER, False, 0
        state["work_weight"], state["temperature"] = _PARAMETERS.work, network.duration.mean() / 10
        self._set_penalty(_PARAMETERS.lateness, most=_PARAMETERS.most_penalty)
        weights["target"], weights["urgency"] = targets * is_dated, 1
        if counts_due:
            is_weighted = any(isinstance(term, TimeCost) and term.weighted for term in pursued)
            rates = network.has_due * (
                network.weight / max(network.weight.mean(), 1e-9) if is_weighted else 1
            )
            weights["lateness"][network.last_operation] = _PARAMETERS.lateness * rates
        space.decisions.mode_penalties[: len(self._penalties)] = self._penalties
        space.decisions.modes[: len(start.mode)] = np.where(start.mode == ABSENT, ABSENT, NONE)
        self._queue = self._in_order(start, targets)
        self._start, self._entered, self._stage, self._steps_then = start, 0, NONE, 0
        self._last_stage = math.ceil(len(self._queue) / self._window * _PARAMETERS.stages)
        self._minds_makespan, self._is_stuck = MAKESPAN in pursued, False

    def _in_order(self, start: Solution, targets: Ints) -> Records:
        """A job with a date enters by its latest start, and a free one by when it began before."""
        network, first = self.network, self.network.first_operation[:-1]
        latest, queue = (targets - network.least(network.duration))[first], np.zeros(len(first), _QUEUED)
        queue["job"], queue["is_free"] = np.arange(len(first)), latest > start.end.max()
        begun = start.start[first] + _PARAMETERS.free_lag * self._job_work.mean()
        order = np.argsort(parts_first(network, np.where(queue["is_free"], begun, latest)), kind="stable")
        queue["is_free"][network.job_of[network.part_links]] = False  # parts must stay ahead of products
        return queue[order[start.mode[first[order]] != ABSENT]]

    def _leads(self) -> Floats:
        """For each job. Long ones, and those that need busy machines, must not be left to the end."""
        network, (first, last) = self.network, _PARAMETERS.length
        machine, work = network.machine[self._fastest], network.duration[self._fastest]
        is_queued = np.isin(network.job_of, self._queue["job"][self._entered :])
        backlogs = np.bincount(machine, work * is_queued, network.machine_count)
        backlog = np.bincount(network.job_of, backlogs[machine]) / np.bincount(network.job_of)
        length = first + (last - first) * (self._entered / len(self._queue)) ** 2
        return length * self._job_work + _PARAMETERS.backlog * backlog

    def advance(self, steps: int, progress: float) -> None:
        stage, within = divmod(progress * (self._last_stage + 1), 1)
        self._reach(min(int(stage), self._last_stage))
        if not self._is_stuck:
            space, self._state["acceptance"] = self.space, _PARAMETERS.acceptance.at(1, within)
            anneal(
                space.graph, space.table, self._memory, self._goals, space.archive, space.kernel_rng, steps
            )

    def best(self) -> Solution:
        self._reach(self._last_stage)
        return self._start if self._is_stuck else solution_of(self.space.graph, self.space.table)

    @property
    def is_improving(self) -> bool:
        return False

    def _reach(self, stage: int) -> None:
        """Let in the jobs of all stages up to this one. The last has no new ones."""
        if stage <= self._stage or self._is_stuck:
            return
        space, state, queue = self.space, self._state, self._queue
        entered, past = self._entered, len(queue) * min(stage + 1, self._last_stage) // self._last_stage
        steps = (int(state["steps"][0]) - self._steps_then) // max(past - entered, 1)
        compared = int(np.clip(steps // _PARAMETERS.steps_per_comparison, 1, _PARAMETERS.most_compared))
        queue["lead"] = self._leads()[queue["job"]]
        self._is_stuck = not _enter(space.graph, space.table, space.decisions, queue, entered, past, compared)
        self._stage, self._entered, self._steps_then = stage, past, int(state["steps"][0])
        owners = self.network.owner[queue["job"][max(min(past - self._window, entered), 0) : past]]
        is_in_scope = np.isin(self.network.owner, owners)
        scope = Scope(np.flatnonzero(is_in_scope), np.flatnonzero(is_in_scope[space.graph.tasks["job"]]))
        self._memory = self._memory._replace(scope=scope)
        state["excess"] = evaluate(space.graph, space.table, self._values)
        state["cost"] = cost_of(self._goals, self._values)
        if stage == self._last_stage and self._minds_makespan:
            state["deadline"], state["overrun_weight"] = 0, _PARAMETERS.makespan


@kernel
def _enter(
    whole_graph: TaskGraph,
    whole_table: Timetable,
    whole_decisions: Decisions,
    queue: Records,
    first: int,
    past: int,
    compared: int,
) -> bool:
    """The turn of a free job goes to the one of the next few that starts soonest, less its lead."""
    graph, table, decisions = (
        by_reference(whole_graph),
        by_reference(whole_table),
        by_reference(whole_decisions),
    )
    if first == 0:
        begin_filling(graph, table, decisions)
    reset_floors(decisions)
    for turn in range(first, past):
        least, best, left = np.inf, turn, compared if queue[turn].is_free and compared > 1 else 0
        for place in range(turn, len(queue)):
            if not left:
                break
            if queue[place].is_free:
                score = _mean_start(graph, table, decisions, queue[place].job) - queue[place].lead
                undo(graph, table)
                least, best, left = min(score, least), place if score < least else best, left - 1
        queue[turn].job, queue[best].job = queue[best].job, queue[turn].job
        queue[best].lead = queue[turn].lead
        if _mean_start(graph, table, decisions, queue[turn].job) == np.inf:
            return False
    return True


@inner
def _mean_start(graph: TaskGraph, table: Timetable, decisions: Decisions, index: int) -> float:
    """Of a job's operations, once a move has put them into the first gaps. Infinite if it cannot."""
    job, total = graph.jobs[index], 0.0
    begin_move(table)
    table.status[0].books = True
    for operation in range(job.first, job.last + 1):
        decisions.modes[operation], decisions.not_before[operation] = NONE, 0
        if not (insert(graph, table, decisions, operation) and settle(graph, table)):
            return np.inf
    for operation in range(job.first, job.last + 1):
        total += table.nodes[operation].start
    return float(total / (job.last + 1 - job.first))
