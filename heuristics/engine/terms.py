"""The objectives as the evaluator reads them, with its memory."""

from collections.abc import Sequence
from typing import NamedTuple, assert_never

import numpy as np

from paretoshop.heuristics.engine.graph import TaskGraph
from paretoshop.heuristics.engine.records import NEVER, NONE, Records, columns, records
from paretoshop.instances import objectives
from paretoshop.instances.network.network import Network
from paretoshop.instances.schedule import Ints

# The kinds up to ENERGY add up the tasks' shares. Those up to END_DEVIATION list the tasks that have one.
TIME_SUM, TIME_MAX, START_DEVIATION, END_DEVIATION, MODE_SUM, QUALITY, CHANGEOVERS, IDLE, ENERGY = range(9)
MAKESPAN, LOAD_MAX, LOAD_SQUARES, PEAK, OWN_POWER = range(9, 14)  # those from PEAK on need a sweep
_CURVES = None, "tariff", "carbon"
_MOST_CHANGES = 10  # of power, for one task: eight on its machine and two of its trip


class Sweep(NamedTuple):
    """Memory for a sweep. Machines with one calendar form a group, and the last group never closes."""

    changes: Records  # time, group, power
    order: Ints  # two rows, for merging
    edges: Records  # time, group, opens (1 or -1), the rise of `own` power; in order of time
    groups: Records  # power, is_open
    group_of: Ints


class Terms(NamedTuple):
    """Each row of `table` adds `factor` × the `value` of a term of some `kind` to an `objective`.

    A time cost or a deviation has the rows `first` to before `past` of `time_costs`, and a mode sum has
    `mode_costs[first]` and `load_rates[first]`. The squares have the number of machines as `constant`, and
    the peak what is paid for. An energy is `priced` by the tariff (1) or carbon (2), and changeovers may be.
    A search marks the terms that it `pursues`, and those where `delay_pays`.
    """

    table: Records
    time_costs: Records  # operation, reference, the rates for being `early` and `late`, and a `step` if late
    mode_costs: Ints
    load_rates: Ints
    rows: Ints  # [term, task]: its row of `time_costs`, or NONE
    shares: Ints  # [term, task]
    new_shares: Ints  # [term, place in the log of a move]
    sweep: Sweep


def new_terms(network: Network, graph: TaskGraph, names: Sequence[str]) -> Terms:
    listed = [(index, *pair) for index, name in enumerate(names) for pair in network.terms[name]]
    fields = "objective factor kind first past constant priced pursues delay_pays value new_value"
    table, rows = records(len(listed), fields), np.full((len(listed), len(graph.tasks)), NONE)
    time_costs, mode_costs = [records(0, "operation reference early late step")], list[Ints]()
    load_rates = np.zeros((len(listed), len(graph.machines)), np.int64)

    def list_costs(index: int, costs: Records) -> None:
        first = sum(map(len, time_costs))
        table["first"][index], table["past"][index] = first, first + len(costs)
        rows[index, costs["operation"]] = first + np.arange(len(costs))
        time_costs.append(costs)

    for index, (objective, factor, term) in enumerate(listed):
        row = table[index]
        row["objective"], row["factor"], row["kind"] = objective, factor, kind_of(term)
        match term:
            case objectives.TimeCost():
                operation, reference, rate, step = network.time_costs(term)
                list_costs(
                    index, columns(operation=operation, reference=reference, early=0, late=rate, step=step)
                )
            case objectives.Deviation():
                operation, reference, early, late, _ = network.deviations(term)
                list_costs(
                    index, columns(operation=operation, reference=reference, early=early, late=late, step=0)
                )
            case objectives.ModeSum():
                row["first"], row["constant"] = len(mode_costs), network.constant(term)
                load_rates[len(mode_costs), : network.machine_count] = network.load_rates(term)
                mode_costs.append(network.mode_costs(term))
            case objectives.Workloads():
                row["constant"] = (~network.unlimited).sum()
            case objectives.Energy() | objectives.OwnPower():
                row["priced"] = _CURVES.index(term.curve)
            case objectives.Changeovers():
                row["priced"] = term.priced
            case objectives.PeakPower():
                row["constant"] = network.peak_so_far
    by_mode = np.zeros((len(mode_costs), len(graph.modes)), np.int64)
    by_mode[:, : len(network.machine)] = np.reshape(mode_costs, (-1, len(network.machine)))
    new_shares = np.zeros((len(listed), len(graph.tasks) + len(graph.machines)), np.int64)
    sweep = _new_sweep(network, graph, bool((table["kind"] >= PEAK).any()))
    return Terms(table, np.concatenate(time_costs), by_mode, load_rates, rows, 0 * rows, new_shares, sweep)


def kind_of(term: objectives.Term) -> int:
    match term:
        case objectives.TimeCost():
            return MAKESPAN if term == objectives.MAKESPAN else TIME_MAX if term.join == "max" else TIME_SUM
        case objectives.Deviation():
            return START_DEVIATION if term.reference == "planned" else END_DEVIATION
        case objectives.ModeSum():
            return MODE_SUM
        case objectives.Workloads():
            return LOAD_MAX if term.join == "max" else LOAD_SQUARES
        case objectives.QualityLoss():
            return QUALITY
        case objectives.Changeovers():
            return CHANGEOVERS
        case objectives.Energy():
            return IDLE if term.idle_only else ENERGY
        case objectives.PeakPower():
            return PEAK
        case objectives.OwnPower():
            return OWN_POWER
    assert_never(term)


def _new_sweep(network: Network, graph: TaskGraph, is_needed: bool) -> Sweep:
    calendars = list(dict.fromkeys(network.calendars)) if is_needed else []
    edges = [
        (time, group, opens, 0)
        for group, calendar in enumerate(calendars)
        for opens, times in ((1, calendar.opens), (-1, calendar.closes))
        for time in times
    ]
    rises = np.diff(network.generation.price, prepend=0).tolist()
    edges += [
        (time, 0, 0, rise) for time, rise in zip(network.generation.starts.tolist(), rises, strict=True)
    ]
    time, group, opens, own = zip(*sorted(edges), (2 * NEVER, 0, 0, 0), strict=True)
    group_of = np.full(len(graph.machines), len(calendars))
    if is_needed:
        groups = {calendar: group for group, calendar in enumerate(calendars)}
        group_of[: network.machine_count] = [groups[calendar] for calendar in network.calendars]
    room = _MOST_CHANGES * len(graph.tasks) + 2 * len(graph.machines) + 3 if is_needed else 0
    return Sweep(
        records(room, "time group power"),
        np.zeros((2, room), np.int64),
        columns(time=time, group=group, opens=opens, own=own),
        records(len(calendars) + 1, "power is_open"),
        group_of,
    )
