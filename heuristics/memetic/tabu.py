"""Tabu search on critical paths, under caps on the other objectives.

Moves are N7 (Zhang et al., 2007) and changes of mode. Their scores are in ticks of makespan. The price
of exceeding a cap rises while it is exceeded and falls while it is kept, so the search runs along it.
"""

from typing import NamedTuple

import numpy as np

from paretoshop.heuristics.engine.jit import inlined, inner, kernel
from paretoshop.heuristics.engine.layout import NONE, FlatShop, Records
from paretoshop.heuristics.engine.rng import Rng, below
from paretoshop.heuristics.memetic.aim import level, loss_of
from paretoshop.heuristics.memetic.codes import MAKESPAN
from paretoshop.heuristics.memetic.graph import Graph, makespan_of, move, position_of
from paretoshop.heuristics.memetic.harvest import (
    BEST,
    END,
    LEAVE,
    MODE,
    RANK,
    START,
    Harvest,
    claim_best,
    claim_row,
)
from paretoshop.heuristics.memetic.ledger import Ledger, book, open_ledger, read_ledger, side_effect
from paretoshop.heuristics.memetic.neighbours import (
    CHOICE,
    best_insertion,
    consider,
    random_critical_path,
    shift_earlier,
    shift_later,
)
from paretoshop.instances.objectives import OBJECTIVES
from paretoshop.instances.schedule import Floats, Ints

_SHORTEST_TENURE = 2
_PRICE_RISE, _PRICE_FALL, _PRICE_RANGE = 1.05, 0.95, 100.0
_OFF_PATH_SAMPLE = 12
_TEMPER = np.dtype([("thrift", float), ("tenure", float)])


class TabuMemory(NamedTuple):
    frozen_until: Ints  # the step from which each operation may move again
    path: Ints
    choice: Records
    first_steeps: Floats
    temper: Records  # `thrift`: the score of a tick of added work. `tenure`: steps per operation of the path


def new_memory(operation_count: int) -> TabuMemory:
    frozen_until, path = np.zeros((2, operation_count), dtype=np.int64)
    choice, temper = np.zeros(1, dtype=CHOICE), np.zeros(1, dtype=_TEMPER)
    return TabuMemory(frozen_until, path, choice, np.zeros(len(OBJECTIVES)), temper)


@kernel
def tabu_search(
    shop: FlatShop,
    graph: Graph,
    ledger: Ledger,
    memory: TabuMemory,
    aim: Records,
    prices: Records,
    harvest: Harvest,
    rng: Rng,
    first_step: int,
    last_step: int,
) -> None:
    """`aim` decides which schedule is best. `prices` is the same aim in ticks of makespan, and is adapted."""
    open_ledger(shop, graph, ledger)
    choice = memory.choice[0]
    for step in range(first_step, last_step):
        makespan = makespan_of(graph)
        read_ledger(graph, ledger, makespan)
        if claim_best(harvest, ledger.values, loss_of(aim, ledger.values), step):
            _store(graph, harvest.schedules[BEST])
        row = claim_row(harvest, ledger.values, step)
        if row != NONE:
            _store(graph, harvest.schedules[row])
        leeway = _adapt_prices(ledger, memory, prices)

        length = random_critical_path(graph, rng, makespan, memory.path)
        choice.score, choice.operation = np.inf, NONE
        _weigh_shifts(shop, graph, memory, rng, length, step)
        _weigh_modes(shop, graph, ledger, memory, prices, leeway, rng, length, makespan, step)
        if choice.operation == NONE:
            memory.frozen_until[memory.path[below(rng, length)]] = 0
            continue
        book(shop, graph, ledger, choice.operation, choice.mode)
        move(shop, graph, choice.operation, choice.mode, choice.position)
        tenure = _SHORTEST_TENURE + below(rng, 3 + int(length * memory.temper[0].tenure))
        memory.frozen_until[choice.operation] = step + tenure


@inlined
def _adapt_prices(ledger: Ledger, memory: TabuMemory, prices: Records) -> float:
    """Returns the weight of the other objectives, which grows while the makespan keeps a cap of its own."""
    leeway = 1.0
    for column in range(len(prices)):
        price, first = prices[column], memory.first_steeps[column]
        exceeded = level(price.code, ledger.values[column]) > price.cap
        steep = price.steep * (_PRICE_RISE if exceeded else _PRICE_FALL)
        price.steep = min(max(steep, first / _PRICE_RANGE), first * _PRICE_RANGE)
        if price.code == MAKESPAN and first > 0:
            leeway = first / price.steep
    return leeway


@inlined
def _weigh_shifts(shop: FlatShop, graph: Graph, memory: TabuMemory, rng: Rng, length: int, step: int) -> None:
    """In each block of the path: its ends move inside, and its inner operations move to its ends."""
    path, choice, newest = memory.path, memory.choice[0], 0
    while newest < length:
        oldest = newest
        while oldest + 1 < length and graph.nodes[path[oldest]].before == path[oldest + 1]:
            oldest += 1
        if oldest > newest:
            first = graph.machines[graph.nodes[path[oldest]].machine].first + position_of(graph, path[oldest])
            last = first + oldest - newest
            # Only changeovers make the order inside a block, or at the path's ends, count.
            free = shop.has_changeovers
            head_counts = free or oldest + 1 < length or graph.nodes[path[oldest]].travel > 0
            tail_counts = free or newest > 0
            for at in range(first, last + 1):
                if memory.frozen_until[graph.sequences[at]] > step:
                    continue
                if at < last and (tail_counts or (at == first and head_counts)):
                    shift_later(shop, graph, choice, rng, at, last, free or (at == first and head_counts))
                if at > first and (head_counts or (at == last and tail_counts)):
                    shift_earlier(shop, graph, choice, rng, at, first, free or (at == last and tail_counts))
        newest = oldest + 1


@inlined
def _weigh_modes(
    shop: FlatShop,
    graph: Graph,
    ledger: Ledger,
    memory: TabuMemory,
    prices: Records,
    leeway: float,
    rng: Rng,
    length: int,
    makespan: int,
    step: int,
) -> None:
    """Other modes for the path's operations and, for the other objectives' sake, for a few random ones."""
    choice, thrift = memory.choice[0], memory.temper[0].thrift
    makespan_alone = len(prices) == 1 and prices[0].code == MAKESPAN
    for index in range(length + (0 if makespan_alone else _OFF_PATH_SAMPLE)):
        critical = index < length
        operation = memory.path[index] if critical else below(rng, len(graph.order))
        facts, node = shop.operations[operation], graph.nodes[operation]
        if memory.frozen_until[operation] > step:
            continue
        for mode in range(facts.first_mode, facts.first_mode + facts.mode_count):
            if mode == graph.modes[operation]:
                continue
            added = shop.modes[mode].duration - node.duration
            effect = (
                0.0 if makespan_alone else leeway * side_effect(shop, graph, ledger, prices, operation, mode)
            )
            if not critical and (effect >= 0 or makespan + effect > choice.score):
                continue
            effect += thrift * added
            if shop.modes[mode].machine == node.machine:
                estimate, position = (
                    node.end - node.duration + node.tail + added,
                    position_of(graph, operation),
                )
            else:
                estimate, position = best_insertion(shop, graph, operation, mode, choice.score - effect)
            if position != NONE:
                floor = makespan - _share_of_path(graph, operation) if critical else makespan
                consider(choice, rng, max(estimate, floor) + effect, operation, mode, position)


@inlined
def _share_of_path(graph: Graph, operation: int) -> int:
    """The most that a path can gain from a change to this operation."""
    node = graph.nodes[operation]
    lags = node.change + graph.nodes[node.after].change + graph.nodes[node.next].travel
    share: int = node.duration + lags + (node.travel if node.previous < len(graph.order) else 0)
    return share


@inner
def _store(graph: Graph, schedule: Ints) -> None:
    for operation in range(len(graph.order)):
        node = graph.nodes[operation]
        schedule[MODE, operation], schedule[RANK, operation] = graph.modes[operation], node.rank
        schedule[START, operation] = node.end - node.duration
        schedule[END, operation] = schedule[LEAVE, operation] = node.end
