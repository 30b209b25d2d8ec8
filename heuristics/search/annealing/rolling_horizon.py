"""The annealing on a rolling horizon: jobs enter a few at a time, and moves start from the last to enter.

In a whole, dense schedule a move spreads far, and time that it saves in the middle seldom reaches the end.
Here a move soon meets the end of what is there, and the next jobs take up what it saves.
"""

from typing import NamedTuple

import numpy as np

from paretoshop.heuristics.engine.evaluator import evaluate
from paretoshop.heuristics.engine.records import NEVER, NONE
from paretoshop.heuristics.engine.timetable import solution_of
from paretoshop.heuristics.search.admission import (
    by_apparent_cost,
    in_turn,
    job_cost_among,
    job_work,
    operation_due_dates,
    parts_first,
)
from paretoshop.heuristics.search.annealing.choice import Scope
from paretoshop.heuristics.search.annealing.entry import enter, new_entry
from paretoshop.heuristics.search.annealing.search import Annealing
from paretoshop.heuristics.search.annealing.steps import anneal
from paretoshop.heuristics.search.construction import dead_ends
from paretoshop.heuristics.search.scalarisation import Scalarisation, cost_of
from paretoshop.heuristics.search.workspace import Workspace
from paretoshop.instances.network.network import ABSENT, Network, Solution
from paretoshop.instances.objectives import MAKESPAN, Deviation, Term, TimeCost
from paretoshop.instances.schedule import Floats, Ints


class _Parameters(NamedTuple):
    window: float = 1.25  # jobs for each machine, from which moves start
    fewest_jobs: int = 12  # in the window
    fewest_windows: int = 3  # of jobs, in a shop with no dates to keep
    fewest_operations: int = 250  # for due dates; a smaller shop gains in a short trial, and loses in the end
    acceptance: float = 0.02
    round_steps: int = 500  # between entries
    entry_share: float = 0.25  # of the steps
    last_share: float = 0.04  # of the search, in which all jobs are in

    # Weights, beside that of a tick by which a mean operation ends later.
    work: float = 9.0  # of a tick of work
    lateness: float = 30.0  # of a tick past a job's due date, a deadline or a latest start
    most_penalty: float = 300.0  # times that, while a hard rule stays broken
    backlog_lateness: float = 3.0  # the same in a shop that is far behind, where delay holds up the queue
    makespan: float = 1.5  # of a tick on each machine's end, once all jobs are in
    objectives: float = 1e-6  # they only break ties, since they would count the jobs that are in so far

    # The frontier.
    slack: float = 0.25  # of the window, by which the jobs that are in may differ from the number planned
    gain: float = 0.03
    most_rise: float = 0.5  # in a step, as a share of the time from one entry to the next
    notice: float = 1.2  # mean jobs, by which it lies before a job's latest start when that enters

    # A job's lead, for each tick of its work at first and in the end; and for each tick by which its
    # machines have more work to come than the others.
    length: tuple[float, float] = 0.65, 1.6
    backlog: float = 0.4
    # Where jobs are later on average than so many times their work, no search will make them punctual. They
    # then queue by their apparent tardiness cost, and each loses some lead for each tick until its turn.
    far_behind: float = 2.5
    look_ahead: float = 0.05
    turn: float = 0.12


_PARAMETERS = _Parameters()


def _window(network: Network) -> int:
    return max(round(_PARAMETERS.window * network.machine_count), _PARAMETERS.fewest_jobs)


class RollingHorizon(Annealing):
    """Jobs enter on the start's routes. Dated ones come by their dates, and free ones by their fit."""

    steps_per_operation, reserve = 10_000, 0.04

    @classmethod
    def applies(cls, network: Network, terms: set[Term]) -> bool:
        has_limits = (np.minimum(network.latest_start, network.latest_end) < NEVER).any()
        timed = {term.reference for term in terms if isinstance(term, TimeCost)}
        has_due = "due" in timed and network.operation_count >= _PARAMETERS.fewest_operations
        is_long = len(network.shop.jobs) >= _PARAMETERS.fewest_windows * _window(network)
        delays = any(isinstance(term, Deviation) for term in terms)
        suits = has_limits or has_due or (is_long and timed - {"due"})
        return bool(suits and not (delays or network.shop.permutation))

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        network = self.network
        self._window, self._job_of_task = _window(network), workspace.graph.tasks["job"].copy()
        self._machine = network.machine[network.best_modes(network.duration)]
        self._work, self._job_work = network.least(network.duration), job_work(network)
        self._penalties = network.duration + dead_ends(network)

    def begin(self, start: Solution, goals: Scalarisation, strength: float) -> None:
        network, space, pursued = self.network, self.space, self.pursued(goals)
        slight = goals.copy()
        for field in ("weight", "penalty"):
            slight[field] *= _PARAMETERS.objectives
        self._aim(start, slight)
        term, backlog = job_cost_among(pursued), None
        if term:
            costs = network.time_costs(term)
            late = (start.end[costs.operation] - costs.reference).clip(min=0).sum() / len(network.shop.jobs)
            if term.reference != "due" or late > _PARAMETERS.far_behind * self._job_work.mean():
                backlog = term
            lateness = _PARAMETERS.backlog_lateness if backlog else _PARAMETERS.lateness
            rates, weights = costs.rate + costs.step, self._weights.weights
            weights["due"][costs.operation] = costs.reference
            weights["lateness"][costs.operation] = lateness * rates * len(rates) / max(rates.sum(), 1)
        targets = operation_due_dates(network, bool(term and term.reference == "due" and not backlog))
        self._set_weights(targets)
        space.decisions.mode_penalties[: len(self._penalties)] = self._penalties
        space.decisions.modes[: len(start.mode)] = np.where(start.mode == ABSENT, ABSENT, NONE)
        self._line_up(start, targets, backlog)
        self._start, self._minds_makespan, self._is_stuck = start, MAKESPAN in pursued, False
        self._steps, self._progress = 0, -np.inf

    def _tightened(self, start: Solution, cap: int, is_over: bool) -> Solution:
        return start

    def _set_weights(self, targets: Ints) -> None:
        network, state, weights = self.network, self._state, self._weights.weights
        state["offer_every"], state["explores"], state["end_weight"] = NEVER, False, 0
        state["work_weight"], state["temperature"] = _PARAMETERS.work, network.duration.mean() / 10
        state["acceptance"] = _PARAMETERS.acceptance
        self._set_penalty(_PARAMETERS.lateness, most=_PARAMETERS.most_penalty)
        is_dated = targets < network.horizon
        weights["target"] = np.where(is_dated, targets, 0)
        weights["urgency"] = np.where(is_dated, 1, self._work / max(self._work.mean(), 1))

    def _line_up(self, start: Solution, targets: Ints, backlog: TimeCost | None) -> None:
        """Parts must stay ahead of their products, so these count as dated."""
        network, first, makespan = self.network, self.network.first_operation[:-1], int(start.end.max())
        latest, turns = (targets - self._work)[first], start.start[first].astype(float)
        self._waits: Floats | None = None
        if backlog:
            span = max(makespan - network.now, 1)
            queue = by_apparent_cost(network, backlog, span, _PARAMETERS.look_ahead)
            turns = in_turn(network, queue, span)
            self._waits = turns - network.now
        is_free = latest > makespan
        turns = parts_first(network, np.where(is_free, turns, latest))
        is_free[network.job_of[network.part_links]] = False
        order = np.argsort(turns, kind="stable")
        order = order[start.mode[first[order]] != ABSENT]
        self._dated, self._entered, self._count = order[~is_free[order]], 0, len(order)
        self._dates = turns[self._dated] - _PARAMETERS.notice * self._job_work.mean()
        self._entry = new_entry(order[is_free[order]], self._job_work, 2 * self._window, self._work.mean())
        self._entry.state["frontier"] = network.now
        self._interval = max(makespan - network.now, 1) / self._count

    def advance(self, steps: int, progress: float) -> None:
        """Jobs enter at fixed counts of steps, so that a run can repeat."""
        space, length, share = self.space, _PARAMETERS.round_steps, _PARAMETERS.entry_share
        while steps and not self._is_stuck:
            if self._steps % length == 0:
                self._enter(progress, int(length * share))
            elif (progress - self._progress) * self._count > _PARAMETERS.slack * self._window:
                self._enter(progress, 0)
            taken = min(steps, length - self._steps % length)
            if len(self._memory.scope.jobs) and not self._is_stuck:
                memory = self._memory
                anneal(space.graph, space.table, memory, self._goals, space.archive, space.kernel_rng, taken)
            steps, self._steps = steps - taken, self._steps + taken

    def best(self) -> Solution:
        if not self._is_stuck:
            self._enter(1, 0)
        return self._start if self._is_stuck else solution_of(self.space.graph, self.space.table)

    @property
    def is_improving(self) -> bool:
        return False

    def _enter(self, progress: float, steps: int) -> None:
        """As many as the progress calls for: dated jobs as the frontier nears them, and else free ones."""
        space, entry, state = self.space, self._entry, self._entry.state[0]
        slack, queued = int(_PARAMETERS.slack * self._window), len(entry.queue)
        planned = min(int(self._count * progress / (1 - _PARAMETERS.last_share)) + slack, self._count)
        near = int(np.searchsorted(self._dates, state["frontier"])) if queued else 0
        dated = max(min(near, planned - int(state["count"]) + slack), planned - queued, self._entered)
        counts = planned - dated - slack, planned - dated
        if progress >= 1 - _PARAMETERS.last_share:
            dated, counts, steps = len(self._dated), (queued, queued + slack), 0
            if self._minds_makespan:
                self._state["deadline"], self._state["overrun_weight"] = 0, _PARAMETERS.makespan
        steps_per_job = 1 + _PARAMETERS.entry_share * self._steps / (progress * self._count + 1)
        state["gain"] = _PARAMETERS.gain * self._interval / steps_per_job
        state["most_rise"] = _PARAMETERS.most_rise * self._interval
        self._follow_routes()
        entry.leads[:] = self._leads(progress)
        engine, entering = (space.graph, space.table, space.decisions), self._dated[self._entered : dated]
        self._is_stuck = not enter(
            *engine, entry, entering, counts, steps if queued else 0, self._progress < 0, space.kernel_rng
        )
        self._entered, self._progress = dated, progress
        self._move_window()

    def _follow_routes(self) -> None:
        """A job that is in may have changed its route, and would else seem to be out."""
        network, entered = self.network, self._entry.queue[: self._entry.state["count"][0]]
        if network.has_routes:
            taken = np.flatnonzero(self.space.table.nodes["machine"][network.first_operation[:-1]] != NONE)
            entered[:] = taken[np.searchsorted(network.owner[taken], network.owner[entered])]

    def _leads(self, progress: float) -> Floats:
        """Long jobs, and those that need busy machines, must not be left to the end."""
        network, (first, last), entry = self.network, _PARAMETERS.length, self._entry
        longer = self._job_work - self._job_work.mean()
        if self._waits is not None:
            return np.asarray(first * longer - _PARAMETERS.turn * self._waits)
        is_queued = np.zeros(network.job_count, bool)
        is_queued[self._dated[self._entered :]] = is_queued[entry.queue[entry.state["count"][0] :]] = True
        backlogs = np.bincount(self._machine, self._work * is_queued[network.job_of], network.machine_count)
        backlog = np.add.reduceat(backlogs[self._machine], network.first_operation[:-1])
        backlog /= np.diff(network.first_operation)
        length = first + (last - first) * progress**2
        return np.asarray(length * longer + _PARAMETERS.backlog * (backlog - backlog.mean()))

    def _move_window(self) -> None:
        network, space, state = self.network, self.space, self._entry.state[0]
        free, dated = self._entry.queue[: state["count"]], self._dated[: self._entered]
        jobs = np.concatenate([free[-self._window :], dated[-self._window :]])
        is_owner = np.zeros(len(network.shop.jobs), bool)
        is_owner[network.owner[jobs]] = True
        is_in_scope = is_owner[network.owner]
        scope = Scope(np.flatnonzero(is_in_scope), np.flatnonzero(is_in_scope[self._job_of_task]))
        self._memory = self._memory._replace(scope=scope)
        self._state["excess"] = evaluate(space.graph, space.table, self._values)
        self._state["cost"] = cost_of(self._goals, self._values)
