"""A plan built again and again by the compiled builder, with other times for its operations."""

from collections.abc import Sequence
from dataclasses import replace
from math import ceil
from typing import NamedTuple

import numpy as np

from paretoshop.fronts.budget import Stopwatch
from paretoshop.fronts.jit import paused_in_compilation
from paretoshop.heuristics.engine.builder import decide_like, fill, follow
from paretoshop.heuristics.engine.evaluator import evaluate
from paretoshop.heuristics.engine.graph import task_graph
from paretoshop.heuristics.engine.insertion import new_decisions
from paretoshop.heuristics.engine.profiles import new_profiles
from paretoshop.heuristics.engine.timetable import expect_makespan, new_timetable
from paretoshop.instances.errors import InputError
from paretoshop.instances.network.compiler import MOST_TICKS_PER_UNIT, compile_shop
from paretoshop.instances.network.convert import Converter
from paretoshop.instances.network.evaluator import joined, loads_of
from paretoshop.instances.network.network import NEVER, Network
from paretoshop.instances.network.routes import on_its_routes
from paretoshop.instances.objectives import ModeSum, QualityLoss, Term
from paretoshop.instances.schedule import Flags, Floats, Ints, Schedule
from paretoshop.instances.shop import MOST_DAYS_ON_WALL_CLOCK
from paretoshop.planning.retiming import with_room_until

_TICKS_PER_OPERATION = 2000  # on average, so that rounding a sampled time does not show
_MOST_DEVIATIONS = 5  # of a factor's logarithm. The builder's memory must hold the longest times
_ROOM, _GROWTH, _MOST_GROWTHS = 3, 4, 2  # of the time that calendars cover, as multiples of the plan's


class Samples(NamedTuple):
    """A row for each sample.

    Attributes:
        ends, values: Of the jobs, and of the objectives.
        broken: By job, whether it passes a longest wait or a deadline.
        stuck: Whether some step finds no room at all, so that its sample's times are too early.
        slack: By how much rounding can have delayed an end.
    """

    ends: Floats
    values: Floats
    broken: Flags
    stuck: Flags
    slack: float


def sampled(plan: Schedule, objectives: Sequence[str], variation: Floats, count: int, seed: int) -> Samples:
    """`variation` is the standard deviation over the mean, for each operation on the plan's routes."""
    shop, sigma = plan.shop, np.sqrt(np.log1p(variation**2))
    cycle = max((pattern.period or 0 for pattern in shop.patterns()), default=0)
    if shop.time_unit:  # a longer one is a calendar that was spelt out, and slow to unroll
        cycle = min(cycle, MOST_DAYS_ON_WALL_CLOCK * 24 * shop.units_per_hour)
    until = ceil(_ROOM * plan.leave.max() + 2 * cycle + 1)
    with paused_in_compilation(Stopwatch()):
        for growths in range(_MOST_GROWTHS + 1):
            sampler = _Sampler(plan, _network(plan, objectives, until * _GROWTH**growths), sigma)
            samples = sampler.run(count, np.random.default_rng(seed), gives_up=growths < _MOST_GROWTHS)
            if samples:
                return samples
    raise AssertionError


def _network(plan: Schedule, objectives: Sequence[str], until: int) -> Network:
    """On a grid that divides the shop's own."""
    shop = with_room_until(plan.shop, until)
    network = compile_shop(shop, objectives)
    finer = ceil(_TICKS_PER_OPERATION / max(network.least(network.duration).mean(), 1))
    refine = min(finer, MOST_TICKS_PER_UNIT // network.tick.denominator)
    return compile_shop(shop, objectives, refine=refine) if network.exact_times and refine > 1 else network


def _timed(network: Network, modes: Ints, load: Ints, term: Term) -> Floats:
    """What each operation's usual time adds to a term that the evaluator reads from a table."""
    if term == QualityLoss():
        rates = network.defect_rate[modes].cumsum()
        onward = rates[network.last_operation][network.job_of] - rates + network.defect_rate[modes]
        is_alone = np.bincount(load)[load] == 1  # the cost of a shared load follows from its work
        return np.asarray(network.cost[modes] * onward * is_alone, float)
    return np.asarray(
        network.mode_costs(term)[modes] * (term in (ModeSum("cost"), ModeSum("workload"))), float
    )


class _Sampler:
    def __init__(self, plan: Schedule, network: Network, sigma: Floats) -> None:
        network, self._plan = on_its_routes(network, Converter(network).to_ticks(plan))
        self._network, self._sigma, self._load = network, sigma, loads_of(network, self._plan)
        longest = np.exp(_MOST_DEVIATIONS * sigma)[network.operation_of] * network.duration + 1
        free = replace(network, max_wait=0 * network.max_wait + NEVER, max_time=0 * network.max_time + NEVER)
        self._graph = graph = task_graph(free)
        profiles = new_profiles(replace(free, duration=longest.astype(np.int64)), graph)
        self._table = new_timetable(free, graph, [*network.terms])._replace(profiles=profiles)
        expect_makespan(self._table, int(self._plan.leave.max() * 1.25))
        self._decisions = new_decisions(graph)
        decide_like(self._decisions, network, self._plan, keeps_times=True)
        self._order, modes = self._decisions.order.copy(), self._plan.mode
        self._timed = np.array(
            [
                sum(factor * _timed(network, modes, self._load, term) for factor, term in each)
                for each in network.terms.values()
            ]
        )

    def run(self, count: int, rng: np.random.Generator, gives_up: bool) -> Samples | None:
        """None if it `gives_up` on a sample that passes the end of the calendars."""
        network, graph, table, decisions = self._network, self._graph, self._table, self._decisions
        nodes, tick = table.nodes[: network.operation_count], float(network.tick)
        ends, values = np.zeros((count, network.job_count)), np.zeros((count, len(network.terms)))
        units = np.zeros(len(network.terms), np.int64)
        broken, stuck = np.zeros(ends.shape, bool), np.zeros(count, bool)
        last, limited = network.last_operation, np.flatnonzero(network.max_wait < NEVER)
        deadlines, waits = network.latest_end[last], network.max_wait[limited]
        blocked_until = self._plan.leave * ((self._plan.leave > self._plan.end) & ~network.drains)
        for sample in range(count):
            deviations = rng.standard_normal(len(nodes)).clip(-_MOST_DEVIATIONS, _MOST_DEVIATIONS)
            self._vary(factors := np.exp(self._sigma * deviations - self._sigma**2 / 2))
            decisions.order[:] = self._order
            if not (follow(graph, table, decisions) or fill(graph, table, decisions)):
                raise InputError("with other times, the plan's orders block each other for good")
            nodes["leave"] = np.maximum(nodes["leave"], blocked_until)
            evaluate(graph, table, units)
            values[sample] = units + self._timed @ (factors - 1)
            ends[sample], stuck[sample] = nodes["end"][last], table.status["makespan"][0] > network.horizon
            if stuck[sample] and gives_up:
                return None
            broken[sample] = nodes["end"][last] > deadlines + network.rounding_slack
            waited = nodes["start"][limited] - nodes["end"][network.previous[limited]]
            broken[sample, network.job_of[limited[waited > waits + network.rounding_slack]]] = True
        scales = np.array([float(network.scale[name]) for name in network.terms])
        return Samples(ends * tick, values * scales, broken, stuck, network.rounding_slack * tick)

    def _vary(self, factors: Floats) -> None:
        network, graph, modes = self._network, self._graph, self._plan.mode
        setup, work = (
            np.maximum(np.rint(times[modes] * factors), times[modes] > 0)
            for times in (network.setup, network.duration)
        )
        graph.modes["setup"][modes], graph.modes["duration"][modes] = setup, work
        if network.in_sublots.any():
            for key in ("first_sublot", "last_sublot"):
                graph.modes[key][modes] = np.rint(getattr(network, key)[modes] * factors)
        if network.has_loads:
            work = joined(self._load, setup, np.maximum) + joined(self._load, work - setup, np.maximum)
        # Work that has outgrown every shift has to pause.
        pausable = network.pausable | (work > network.longest_shift[network.machine[modes]])
        graph.tasks["pausable"][: len(modes)] = pausable
