"""One thread's working memory, and the local searches that it runs."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from paretoshop.fronts.budget import Budget, work_timer
from paretoshop.fronts.run import NO_LIMIT, Run
from paretoshop.heuristics.engine.layout import FlatShop, Records, new_plan
from paretoshop.heuristics.engine.measure import new_terms
from paretoshop.heuristics.engine.rng import Rng, new_rng
from paretoshop.heuristics.memetic.aim import levels
from paretoshop.heuristics.memetic.anneal import anneal, new_annealer
from paretoshop.heuristics.memetic.codes import codes_of
from paretoshop.heuristics.memetic.entry_order import anneal_entry_order, line_of, note_entry_order
from paretoshop.heuristics.memetic.genome import Genome, genome_of, new_genome
from paretoshop.heuristics.memetic.graph import load_graph, new_graph
from paretoshop.heuristics.memetic.harvest import BEST, Harvest, new_harvest
from paretoshop.heuristics.memetic.ledger import exact_columns, graph_is_exact, new_ledger
from paretoshop.heuristics.memetic.starts import Builder, inherit, log_uniform, recombine
from paretoshop.heuristics.memetic.tabu import new_memory, tabu_search
from paretoshop.heuristics.memetic.tasks import Member, Outcome, Task
from paretoshop.heuristics.memetic.timing import timing_for
from paretoshop.instances.network.network import Network

_SLICE_SECONDS = 0.02
_MOST_REMEASURED = 12
_POLISHING_HEAT = 0.05
_USUAL_TEMPER = 0.25, 0.7  # thrift and tenure
_DEEP_TENURE = 0.4


@dataclass
class _Effort:
    """What a task has left."""

    steps: int
    budget: Budget
    kernel_rng: Rng
    done: int = 0


class Bench:
    def __init__(self, run: Run, flat: FlatShop, builder: Builder) -> None:
        shop, count = run.network, run.network.operation_count
        self._shop, self._flat, self._builder = shop, flat, builder
        self._timing = timing_for(shop, run.measured)
        self._plan, self._trial = new_plan(flat), new_genome(shop)
        self._annealer = new_annealer(
            flat, self._timing, codes_of(run.measured), new_terms(shop, run.measured)
        )
        self._graph, self._memory = new_graph(flat), new_memory(count)
        self._line = line_of(shop)
        self._deep_temper = _thrift_for(shop), _DEEP_TENURE
        self._ledger = new_ledger(shop, run.measured)
        self._exact_columns = exact_columns(shop, run.measured)
        self._tabu_is_exact = graph_is_exact(shop) and bool(self._exact_columns.all())
        self._harvest = new_harvest(count, len(run.objectives), run.ceiling)
        unlimited = np.full_like(run.ceiling, NO_LIMIT)
        self._guesses = new_harvest(count, len(run.objectives), unlimited, _MOST_REMEASURED)

    def perform(self, task: Task, budget: Budget) -> Outcome:
        seconds, rng = work_timer(), np.random.default_rng(task.seed)
        effort = _Effort(task.steps, budget.part(task.most_seconds), new_rng(*task.seed))
        harvest = self._harvest.emptied(task.known)
        genome = self._start(task, rng)
        if self._line and task.style.by_entry_order and task.steps > 3:
            note_entry_order(self._shop, genome)
            kernel = partial(anneal_entry_order, self._line)
            self._anneal(genome, task.aim, harvest, effort, task.style.heat or 0, task.steps * 2 // 3, kernel)
            self._anneal(genome, task.aim, harvest, effort, _POLISHING_HEAT, task.steps - effort.done)
        elif task.style.heat is not None:
            self._anneal(genome, task.aim, harvest, effort, task.style.heat, task.steps)
        elif self._tabu_is_exact:
            temper = _USUAL_TEMPER if task.niche is None else self._deep_temper
            self._tabu(genome, task.aim, harvest, effort, task.steps, rng, temper)
        else:
            self._tabu_as_a_guide(genome, task, harvest, effort, rng)

        rows = np.flatnonzero(harvest.taken)
        found_any = math.isfinite(harvest.best_loss[0])
        return Outcome(
            best=Member(harvest.values[BEST].copy(), harvest.schedule(BEST)) if found_any else None,
            values=harvest.values[rows, : task.known.shape[1]],
            schedules=[harvest.schedule(row) for row in rows.tolist()],
            evaluations=effort.done,
            seconds=seconds(),
            still_improving=effort.done > 1 and harvest.best_step[0] > 0.8 * effort.done,
        )

    def _start(self, task: Task, rng: np.random.Generator) -> Genome:
        if not task.parents:
            return self._builder.build(self._plan, rng, task.leaning, task.modes)
        if len(task.parents) == 1:
            return inherit(self._shop, self._timing, rng, task.parents[0].schedule)
        return recombine(self._shop, rng, *(parent.schedule for parent in task.parents))

    def _anneal(
        self,
        genome: Genome,
        aim: Records,
        harvest: Harvest,
        effort: _Effort,
        heat: float,
        steps: int,
        kernel: Callable[..., None] = anneal,
    ) -> None:
        oven = self._annealer.oven
        oven["heat"], oven["steps"], oven["typical_rise"] = heat, steps, 0.3 / self._shop.operation_count
        oven["loss"], oven["overrun_price"] = math.inf, overrun_price(self._shop.horizon)
        state = (self._flat, self._plan, self._annealer, genome, self._trial, aim, harvest, effort.kernel_rng)
        kernel(*state, 0, 1)
        effort.done += 1
        if math.isfinite(oven["loss"][0]):
            _in_slices(partial(kernel, *state), 1, steps, effort)

    def _tabu(
        self,
        genome: Genome,
        aim: Records,
        harvest: Harvest,
        effort: _Effort,
        steps: int,
        rng: np.random.Generator,
        temper: tuple[float, float] = _USUAL_TEMPER,
    ) -> None:
        load_graph(self._flat, self._graph, genome.order, genome.modes)
        per_tick = self._ledger.rates["makespan"] @ (aim["slope"] + aim["steep"] / 2)
        per_tick = max(per_tick, 0.01 / max(self._graph.nodes["end"].max(), 1))
        prices = aim.copy()
        prices["slope"] /= per_tick
        prices["steep"] /= per_tick
        memory = self._memory
        memory.frozen_until[:], memory.first_steeps[: len(aim)] = 0, prices["steep"]
        thrift, tenure = temper
        memory.temper[0] = thrift * log_uniform(rng, 0.5, 2), tenure * rng.uniform(0.5, 1.5)
        state = (self._flat, self._graph, self._ledger, memory, aim, prices, harvest, effort.kernel_rng)
        _in_slices(partial(tabu_search, *state), 0, steps, effort)

    def _tabu_as_a_guide(
        self, genome: Genome, task: Task, harvest: Harvest, effort: _Effort, rng: np.random.Generator
    ) -> None:
        """Search on the graph's rough values, measure what turns up, and anneal the best of it."""
        self._anneal(genome, task.aim, harvest, effort, 0.0, 1)
        if task.steps < 4 * _MOST_REMEASURED or not math.isfinite(harvest.best_loss[0]):
            return
        codes, nothing = task.aim["code"], task.known[:0]
        self._tabu(genome, task.aim, self._guesses.emptied(nothing), effort, 1, rng)
        error = levels(codes, self._guesses.values[BEST]) - levels(codes, harvest.values[BEST])
        aim, guesses = task.aim.copy(), self._guesses.emptied(nothing)
        aim["cap"] += error * ~self._exact_columns
        self._tabu(genome, aim, guesses, effort, task.steps // 2, rng)
        for row in np.flatnonzero(guesses.taken).tolist():
            self._anneal(genome_of(self._shop, guesses.schedule(row)), task.aim, harvest, effort, 0.0, 1)
        best = genome_of(self._shop, guesses.schedule(BEST))
        self._anneal(best, task.aim, harvest, effort, _POLISHING_HEAT, task.steps - effort.done)


def _thrift_for(shop: Network) -> float:
    """Where modes differ little in duration, the search must mind small losses, or they pile up."""
    least = shop.least(shop.duration)[shop.operation_of]
    return min(0.3 * float(least.sum()) / max(float((shop.duration - least).sum()), 1), 6.0)


def overrun_price(horizon: int) -> float:
    """The loss per tick past the horizon, which must outweigh what the overrun could gain."""
    return 100 / max(horizon, 1) + 0.01


def _in_slices(advance: Callable[[int, int], None], step: int, steps: int, effort: _Effort) -> None:
    """A kernel cannot see that time is up, so it runs for a short while at a time."""
    size = 32
    while step < steps and not (step and effort.budget.spent):
        began, last = time.perf_counter(), min(step + size, steps)
        advance(step, last)
        effort.done += last - step
        step = last
        size = int(min(size * _SLICE_SECONDS / (time.perf_counter() - began), 64 * size)) + 1
