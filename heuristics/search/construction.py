"""First schedules of any size in one pass, by randomised dispatching rules that favour some objectives."""

from typing import NamedTuple

import numpy as np

from paretoshop.fronts.run import Run
from paretoshop.heuristics.engine.builder import decide
from paretoshop.heuristics.engine.records import NEVER, NONE, Records
from paretoshop.heuristics.engine.timetable import solution_of
from paretoshop.heuristics.search.admission import (
    by_apparent_cost,
    expected_work,
    in_turn,
    job_cost_among,
    job_work,
    latest_starts,
    parts_first,
)
from paretoshop.heuristics.search.dispatching import dispatched, late_jobs_last, new_priorities
from paretoshop.heuristics.search.projection import projected_order
from paretoshop.heuristics.search.scalarisation import Scalarisation
from paretoshop.heuristics.search.workspace import Workspace
from paretoshop.instances.network.builder import viable_modes
from paretoshop.instances.network.evaluator import Evaluator
from paretoshop.instances.network.network import ABSENT, Network, Solution
from paretoshop.instances.network.routes import balanced_routes
from paretoshop.instances.objectives import Deviation, Energy, ModeSum, PeakPower, Term, TimeCost
from paretoshop.instances.schedule import Flags, Floats, Ints


class _Parameters(NamedTuple):
    """A pair is the range from which a rule draws its value."""

    draws: int = 8  # of rules for one objective, since they differ by more than a short search can mend
    drawing: float = 0.01  # of the time, at the most
    projection_seconds: float = 10  # with less time, it gets fewer rounds
    most_drawn: int = 10_000  # operations, up to which that pays
    most_spread: int = 5000  # operations, up to which the whole of each range is drawn from
    duration_weight: tuple[float, float] = 0.5, 6  # of a mode, beside its end
    cost_weight: float = 4  # of a mode's cost, in mean operations
    tail_weight: tuple[float, float] = 0.05, 1.5  # of the work that remains, beside the start
    urgency: tuple[float, float] = 0.7, 4  # for so many mean operations the least urgent job gives way
    look_ahead: tuple[float, float] = 0.02, 0.15  # of the apparent tardiness cost, as a share of the makespan
    utilisation: tuple[float, float] = 0.65, 1  # from which that is guessed
    noise: tuple[float, float] = 0.02, 0.8  # in its logarithm
    admission_pace: tuple[float, float] = 0.8, 1.4  # beside that at which the shop can work the jobs off
    overtaking: int = 60  # jobs, by so many of which one may enter before its turn
    patience: int = 24  # times that an operation gives way, which bounds the work where queues are long
    deadline_margin: tuple[float, float] = 0.1, 10  # by so many times its work, a job goes before it must
    tied_wait: tuple[float, float] = 0.5, 20  # mean operations; with a shorter one, no job comes between
    # Nor does one before a buffer with few places. The larger the shop, the sooner a buffer fills.
    operations_per_place: int = 200
    most_places: int = 8
    closing: float = 0.7  # the chance that a schedule for energy alone leaves some routes' machines off
    lower_peak: tuple[float, float] = 0.35, 0.9  # a cap, as a share of the peak without one


_PARAMETERS = _Parameters()
_BARRED = 1e12  # in horizons: the penalty of a mode that leads nowhere
_CLOSED = _BARRED / 100  # the same on a route that is to be left off
_PLAN_TERMS = {Deviation("planned"), ModeSum("reassignment")}


def term_weights(run: Run, weights: Floats) -> dict[Term, float]:
    """Given a weight for each measured objective, that of each of their terms."""
    by_term: dict[Term, float] = {}
    for name, weight in zip(run.measured, weights.tolist(), strict=True):
        if weight:
            for _, term in run.network.terms[name]:
                by_term[term] = by_term.get(term, 0) + weight
    return by_term


def mode_penalties(run: Run, goals: Scalarisation) -> Floats:
    """How much dearer each mode is than its operation's cheapest, with a mean of one duration."""
    network, penalties = run.network, np.zeros(len(run.network.machine))
    for term in term_weights(run, goals["weight"] + goals["penalty"]):
        penalties += _dearness(network, network.mode_costs(term))
    penalties *= network.duration.mean() / max(penalties.mean(), 1e-9)
    return penalties


def dead_ends(network: Network) -> Floats:
    """A penalty on the modes from which a job cannot go on."""
    return np.where(viable_modes(network), 0, _BARRED * (network.horizon + 1))


def _dearness(network: Network, costs: Ints) -> Floats:
    excess = costs - network.least(costs)[network.operation_of]
    return np.asarray(excess / max(excess.mean(), 1e-9))


class Construction:
    def __init__(self, workspace: Workspace) -> None:
        self._space, network = workspace, workspace.network
        shortest = network.least(network.duration)
        self._pace = max(float(shortest.mean()), 1.0)
        self._job_work = job_work(network)
        self._tails = -latest_starts(network, 0 * shortest, NEVER)
        self._latest = np.full(len(shortest), NEVER // 2)
        if network.has_upper_limits:
            self._latest = latest_starts(
                network, network.latest_end.clip(max=NEVER // 2), network.latest_start
            )
        open_share = np.mean([each.worked[-1] for each in network.calendars]) / max(network.horizon, 1)
        load = expected_work(network).sum() / network.machine_count
        self._least_span = max(load / max(open_share, 0.05), 1)
        self._job_cost = job_cost_among(term_weights(workspace.run, np.ones(len(workspace.run.measured))))
        self._barred = dead_ends(network)
        self._off_plan = _off_plan(network)

    def build(self, weights: Floats, modes: Ints | None) -> Solution | None:
        """`weights` are those of the measured objectives. With none, the schedule is simply short."""
        space = self._space
        is_drawn = (
            modes is None and weights.max() == 1 and space.network.operation_count < _PARAMETERS.most_drawn
        )
        drawn, time = (
            list[Solution](),
            space.run.budget.part(_PARAMETERS.drawing * space.run.budget.remaining),
        )
        for turn in range(_PARAMETERS.draws if is_drawn else 1):
            if not (turn and time.spent and not space.run.evaluations) and (
                each := self._draw(weights, modes)
            ):
                drawn.append(each)
        if len(drawn) < 2:
            return next(iter(drawn), None)

        def faults_and_value(solution: Solution) -> tuple[int, bool, int]:
            values, _, excess = space.measured(solution)
            return excess, bool((values > space.run.ceiling).any()), int(values[weights.argmax()])

        return min(drawn, key=faults_and_value)

    def by_projection(self) -> Solution | None:
        """With the modes of a dispatched schedule."""
        space, network = self._space, self._space.network
        if not (drawn := self._draw(np.zeros(len(space.run.measured)), None)):
            return None
        share = (
            1
            if space.run.evaluations
            else min(space.run.budget.remaining / _PARAMETERS.projection_seconds, 1)
        )
        decide(space.decisions, projected_order(network, drawn.mode, share), drawn.mode)
        return space.filled(space.power_cap)

    def _draw(self, weights: Floats, modes: Ints | None) -> Solution | None:
        """A run's first schedule keeps to the earlier plan, like those that favour it."""
        space, network, rng = self._space, self._space.network, self._space.rng
        by_term, decisions = term_weights(space.run, weights), space.decisions
        priorities = self._priorities(job_cost_among(sorted(by_term, key=by_term.__getitem__, reverse=True)))
        penalties, not_before = self._mode_penalties(by_term), 0 * network.planned_start
        keeps_plan = not _PLAN_TERMS.isdisjoint(by_term)
        if modes is None and network.is_planned.any() and (keeps_plan or weights[0] == 1):
            penalties += self._off_plan * float(network.horizon + 1) * 10
            not_before = network.planned_start.clip(min=0)
            if keeps_plan and weights.max() == 1:
                priorities["low"] = priorities["high"]
            for field in ("low", "high"):
                priorities[field][network.is_planned] = network.planned_start[network.is_planned]
        if modes is None:
            cheapest = network.best_modes(penalties) if network.shop.permutation else NONE
            modes = np.full(len(not_before), cheapest)
        modes = self._on_routes(modes, penalties + self._route_prices(by_term) + self._closing(by_term))
        if network.shop.permutation:
            return self._in_one_order(priorities, modes, not_before)
        decide(decisions, not_before[:0], modes, not_before)
        decisions.mode_penalties[: len(penalties)] = penalties
        counts_late = by_term.get(TimeCost("due", "step"), 0)
        if rng.random() * weights.sum() < counts_late and not len(network.part_links):
            space.set_cap(space.power_cap)
            by_due = np.argsort(np.where(network.has_due, network.due, NEVER), kind="stable")
            queue = np.tile(by_due[modes[network.first_operation[by_due]] != ABSENT], 2)
            is_built = late_jobs_last(space.graph, space.table, decisions, queue)
            return solution_of(space.graph, space.table) if is_built else None
        first = dispatched(space, priorities, space.power_cap)
        if first and rng.random() * weights.sum() < by_term.get(PeakPower(), 0) and not not_before.any():
            cap = (
                Evaluator(network, first).value(PeakPower())
                / network.peak_interval
                * rng.uniform(*_PARAMETERS.lower_peak)
            )
            lower = dispatched(space, priorities, int(cap))
            return lower if lower and lower.end.max() <= network.horizon else first
        return first

    def _within(self, limits: tuple[float, float]) -> float:
        """A large shop has time for few draws, so these keep to the middle of the range."""
        spread = min(_PARAMETERS.most_spread / self._space.network.operation_count, 1)
        return float(limits[0] * (limits[1] / limits[0]) ** (0.5 + spread * (self._space.rng.random() - 0.5)))

    def _on_routes(self, modes: Ints, prices: Floats) -> Ints:
        """With one route for each job, unless they are chosen already."""
        network, rng = self._space.network, self._space.rng
        if not network.has_routes or (modes == ABSENT).any():
            return modes
        taken = balanced_routes(network, prices, rng.permutation(len(network.shop.jobs)))
        return np.where(taken[network.job_of], modes, ABSENT)

    def _route_prices(self, weights: dict[Term, float]) -> Floats:
        """The same as a mode's penalty, for what even its operation's cheapest costs."""
        network, prices = self._space.network, np.zeros(len(self._space.network.machine))
        costs = {
            term: each for term in weights if network.has_routes and (each := network.mode_costs(term)).any()
        }
        hurry = sum(weight for term, weight in weights.items() if term not in costs) + 1e-9
        for term, per_mode in costs.items():
            least = network.least(per_mode)[network.operation_of]
            prices += least / per_mode.mean() * self._pace * _PARAMETERS.cost_weight * weights[term] / hurry
        return prices

    def _closing(self, weights: dict[Term, float]) -> Floats:
        """Prices that keep work off the machines of some routes.

        Leaving a site off saves its idling, which no search finds by moving one job at a time.
        """
        network, rng = self._space.network, self._space.rng
        share = sum(weight for term, weight in weights.items() if isinstance(term, Energy))
        if not (
            network.has_routes and network.idle_power.any() and rng.random() < _PARAMETERS.closing * share
        ):
            return np.zeros(len(network.machine))
        routes = np.flatnonzero(network.owner == rng.choice(network.owner[network.is_optional]))
        closed = rng.choice(routes, rng.integers(1, len(routes)), replace=False)
        machines = network.machine[np.isin(network.job_of[network.operation_of], closed)]
        return np.where(np.isin(network.machine, machines), _CLOSED * (network.horizon + 1), 0.0)

    def _in_one_order(self, priorities: Records, modes: Ints, not_before: Ints) -> Solution | None:
        network = self._space.network
        turns = (network.earliest_start - priorities["lead"]).clip(priorities["low"], priorities["high"])
        order = np.argsort(turns[network.first_operation[:-1]][network.job_of], kind="stable")
        return self._space.decoded(order, modes, not_before)

    def _priorities(self, term: TimeCost | None) -> Records:
        """By urgency where the jobs' ends count or room is scarce, and else by the work that remains."""
        network, rng = self._space.network, self._space.rng
        priorities, has_waits = new_priorities(network), (network.max_wait < NEVER).any()
        if term or network.has_buffers or (has_waits and rng.random() < 0.5):
            admitted = parts_first(network, self._admissions(term or self._job_cost))[network.job_of]
            lead = -self._pace * self._within(_PARAMETERS.urgency) * admitted / max(admitted.max(), 1)
            overtaken = rng.random() * min(_PARAMETERS.overtaking / network.job_count, 1)
            priorities["low"] = admitted * (1 - overtaken)
        else:
            tail_weight = self._within(_PARAMETERS.tail_weight)
            lead = self._pace * rng.random(len(priorities)) + self._tails * tail_weight
        margin = self._job_work[network.job_of] * self._within(_PARAMETERS.deadline_margin)
        priorities["lead"], priorities["high"] = (
            lead,
            np.maximum(self._latest - margin, network.earliest_start - lead),
        )
        priorities["base"] = rng.random(network.job_count)[network.job_of]
        priorities["patience"] = _PARAMETERS.patience
        # With other jobs between steps that can hardly wait, the earlier one would be moved too often.
        is_tied = network.max_wait < self._pace * self._within(_PARAMETERS.tied_wait)
        if network.has_buffers:
            few = min(len(is_tied) // _PARAMETERS.operations_per_place, _PARAMETERS.most_places)
            is_tied |= network.most(network.places[network.machine]) <= few + rng.integers(3)
        for field in ("low", "high"):
            priorities[field][is_tied & (network.previous != NONE)] = -NEVER
        return priorities

    def _mode_penalties(self, weights: dict[Term, float]) -> Floats:
        """What a mode costs beyond its end time, in ticks."""
        network = self._space.network
        weight = self._within(_PARAMETERS.duration_weight)
        penalties: Floats = weight * network.duration.astype(float)
        costs = {term: per_mode for term in weights if (per_mode := network.mode_costs(term)).any()}
        hurry = sum(weight for term, weight in weights.items() if term not in costs) + 1e-9
        for term, per_mode in costs.items():
            penalties += (
                _dearness(network, per_mode) * self._pace * _PARAMETERS.cost_weight * weights[term] / hurry
            )
        return penalties + self._barred

    def _admissions(self, term: TimeCost | None) -> Floats:
        """Let the jobs in by urgency, about as fast as the shop can work them off."""
        network, rng = self._space.network, self._space.rng
        noise = rng.normal(size=network.job_count)
        if term:
            span = self._least_span / self._within(_PARAMETERS.utilisation)
            noise *= self._within(_PARAMETERS.noise)
            queue = by_apparent_cost(network, term, span, self._within(_PARAMETERS.look_ahead), noise)
        else:
            queue = np.argsort(self._job_work * np.exp(noise))
        span = self._least_span * self._within(_PARAMETERS.admission_pace)
        return in_turn(network, queue, span) - network.now


def _off_plan(network: Network) -> Flags:
    """The modes on another route or machine, or at another speed, than planned."""
    off_plan = network.reassigned | (network.dropped[network.job_of[network.operation_of]] > 0)
    machines = network.shop.machines
    if not network.is_planned.any():
        return off_plan
    for operation, record in enumerate(network.operations()):
        if record.planned and record.planned.speed:
            for mode in network.modes_of(operation):
                if speeds := machines[network.machine[mode]].speeds:
                    off_plan[mode] |= speeds[network.speed_level[mode]].speed != record.planned.speed
    return off_plan
