"""The objectives of a timetable after a move, worked out from the nodes that the move has logged."""

import numpy as np

from paretoshop.fronts.jit import inlined, inner, signed
from paretoshop.heuristics.engine.calendars import curve_at, working_time
from paretoshop.heuristics.engine.layout import NEVER, NONE, UNTIL_MAKESPAN, WALL_BILL, FlatShop, Records
from paretoshop.heuristics.engine.measure import ENERGY, IDLE, LOAD_MAX, LOAD_SQUARES, MAKESPAN, TIME_MAX
from paretoshop.heuristics.search.timed.propagation import Timetable, share_of
from paretoshop.instances.schedule import Ints


@inlined
def log_all(shop: FlatShop, table: Timetable) -> None:
    """As if a move had made the whole timetable out of nothing."""
    status = table.status[0]
    status.logged, status.makespan, status.overrun, status.broken = len(table.nodes), NONE, 0, 0
    status.surcharge = 0
    for index in range(len(table.nodes)):
        table.log[index] = table.nodes[index]
        table.log[index].start = table.log[index].end = -NEVER
    for term in range(len(table.states)):
        table.states[term].value = table.terms.table[term].constant
        for operation in range(len(table.windows)):
            table.shares[term, operation] = 0


@inner
def evaluate(shop: FlatShop, table: Timetable, pursued: int, values: Ints) -> int:
    """Work out from the log the terms that are pursued, or the others. Returns the deadline's overrun."""
    nodes, status, count = table.nodes, table.status[0], len(table.windows)
    overrun: int = status.overrun
    if pursued:
        makespan, may_shrink = status.makespan, False
        for place in range(status.logged):
            old = table.log[place]
            node = nodes[np.uint64(old.index)]
            makespan, may_shrink = (
                max(makespan, node.end),
                may_shrink | (old.end == status.makespan > node.end),
            )
            overrun += max(node.end - status.deadline, 0) * (node.after >= count)
            overrun -= max(old.end - status.deadline, 0) * (old.after >= count)
        if may_shrink:
            makespan = 0
            for machine in range(count, len(nodes)):
                makespan = max(makespan, nodes[nodes[machine].before].end)
        status.new_makespan, status.new_broken = makespan, status.broken + max(makespan - shop.horizon, 0)
        status.new_surcharge = status.surcharge
        for old in table.log[: status.logged * status.has_surcharges]:
            if old.index < count:
                window, end = table.windows[old.index], nodes[old.index].end
                status.new_surcharge += window.surcharge * (
                    max(end - window.due, 0) - max(old.end - window.due, 0)
                )
        for old in table.log[: status.logged * status.has_upper_limits]:
            if old.index < count:
                window = table.windows[old.index]
                status.new_broken += _excess(window, nodes[old.index]) - _excess(window, old)
    for index in range(len(table.states)):
        state, kind = table.states[index], table.terms.table[index].kind
        if state.pursued != pursued:
            continue
        value, may_shrink = state.value, False
        if kind == MAKESPAN:
            value = status.new_makespan
        elif kind in (LOAD_MAX, LOAD_SQUARES):
            total = largest = squares = 0
            for node in nodes[count:]:
                total, largest, squares = total + node.load, max(largest, node.load), squares + node.load**2
            value = largest if kind == LOAD_MAX else len(shop.machines) * squares - total * total
        else:
            for place in range(status.logged):
                operation = table.log[place].index
                if operation < count:
                    node, old_share = (
                        nodes[np.uint64(operation)],
                        table.shares[np.uint64(index), np.uint64(operation)],
                    )
                    share = table.new_shares[index, place] = share_of(
                        shop, table, index, operation, node.start, node.end
                    )
                    may_shrink |= old_share == state.value > share
                    value = max(value, share) if kind == TIME_MAX else value + share - old_share
            if kind == TIME_MAX and may_shrink:
                value = 0
                for job in shop.jobs:
                    value = max(
                        value,
                        share_of(shop, table, index, job.last, nodes[job.last].start, nodes[job.last].end),
                    )
            if (kind in (ENERGY, IDLE)) and status.new_makespan != status.makespan:
                term = table.terms.table[index]
                value += _standing(shop, term, status.new_makespan) - _standing(
                    shop, term, max(status.makespan, status.now)
                )
        state.new_value = value
    for term in table.terms.table:
        values[term.objective] = 0
    for index in range(len(table.states)):
        values[table.terms.table[index].objective] += (
            table.terms.table[index].factor * table.states[index].new_value
        )
    return overrun


@inlined
def _excess(window: Records, node: Records) -> int:
    return signed(max(node.start - window.latest_start, 0) + max(node.end - window.latest_end, 0))


@inner
def _standing(shop: FlatShop, term: Records, makespan: int) -> int:
    """The energy that is drawn until the makespan, whatever else happens."""
    wall = curve_at(shop.curves, WALL_BILL + term.priced - 1, makespan) if term.priced else makespan
    drawn: int = shop.auxiliary_power * wall * (term.kind == ENERGY)
    for index in range(len(shop.machines) * (shop.idle_window == UNTIL_MAKESPAN)):
        machine, time = shop.machines[index], working_time(shop, index, makespan)
        drawn += machine.idle_power * (
            curve_at(shop.curves, machine.bill_curve + term.priced - 1, time) if term.priced else time
        )
    return drawn


@inlined
def commit(shop: FlatShop, table: Timetable) -> None:
    status = table.status[0]
    status.makespan, status.overrun, status.surcharge = (
        status.new_makespan,
        status.new_overrun,
        status.new_surcharge,
    )
    status.broken = status.new_broken - max(status.makespan - shop.horizon, 0)
    for index in range(len(table.states)):
        table.states[index].value = table.states[index].new_value
        for place in range(status.logged):
            if table.log[place].index < len(table.windows):
                table.shares[index, table.log[place].index] = table.new_shares[index, place]
