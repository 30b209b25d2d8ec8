"""The objective values of a feasible schedule."""

from collections.abc import Callable, Iterable
from functools import cache

import numpy as np

from paretoshop.instances.checker.clock import Clock
from paretoshop.instances.checker.profiles import peak_power, supply_profile
from paretoshop.instances.checker.timeline import Timeline
from paretoshop.instances.schedule import Floats, Ints


def objective_values(line: Timeline, objectives: Iterable[str] | None = None) -> dict[str, float]:
    """Those of the `objectives`, or else of all for which the shop has the curves."""
    shop, formulas = line.facts.shop, _formulas(line)

    def value(name: str) -> float:
        if name in shop.sums:
            return sum(float(weight) * value(part) for part, weight in shop.sums[name].items() if weight)
        if name in line.facts.amounts:
            return float(line.facts.amounts[name][line.option].sum())
        return float(formulas[name]())

    if objectives is None:
        known = [*formulas, *line.facts.amounts]
        sums = [name for name, parts in shop.sums.items() if all(p in known for p in parts if parts[p])]
        objectives = [*known, *sums]
    return {name: value(name) for name in objectives}


def _formulas(line: Timeline) -> dict[str, Callable[[], float]]:
    facts, planned = line.facts, line.facts.planned
    loads = np.bincount(line.machine, line.work * line.counts, len(facts.shop.machines))[~facts.unlimited]
    loads = loads if len(loads) else np.zeros(1)
    completion = line.end[facts.last]
    lateness = (completion - facts.due).clip(min=0)
    spent = (line.share * line.work * facts.cost_rate[line.machine] / facts.shop.units_per_hour).cumsum()
    spent_earlier = np.concatenate([[0], spent])[facts.first]
    energy = cache(lambda: energy_by_kind(line))
    formulas: dict[str, Callable[[], float]] = {
        "makespan": lambda: line.makespan,
        "total_workload": loads.sum,
        "max_workload": loads.max,
        "workload_balance": lambda: np.sqrt(((loads - loads.mean()) ** 2).sum()),
        "weighted_tardiness": lambda: facts.weight @ lateness,
        "tardy_jobs": (lateness > line.slack).sum,
        "flow_time": (completion - facts.release).sum,
        "cost": lambda: spent[-1] + facts.material_cost.sum() + changeover_costs(line).sum(),
        "quality_loss": lambda: (
            line.defect_rate @ (spent + (facts.material_cost - spent_earlier)[facts.job_of])
        ),
        "idle_energy": lambda: energy()["idle"].sum(),
        "energy": lambda: _total(energy()),
        "max_tardiness": lateness.max,
        "changeover_time": line.changeover.sum,
        "weighted_earliness": lambda: (
            facts.earliness_weight @ np.where(np.isfinite(facts.due), facts.due - completion, 0).clip(min=0)
        ),
        "peak_power": lambda: peak_power(line),
        "start_deviation": lambda: abs(line.start - facts.planned_start)[planned].sum(),
        "reassignments": lambda: (line.machine != facts.planned_machine)[planned].sum() + facts.dropped,
    }
    if facts.shop.tariff is not None:
        formulas["energy_cost"] = lambda: _total(energy_cost_by_kind(line))
    if facts.shop.carbon is not None:
        formulas["carbon"] = lambda: _total(energy_cost_by_kind(line, "carbon"))
    return formulas


def changeover_costs(line: Timeline) -> Floats:
    """Of the change that leads to each operation."""
    is_priced = any(machine.changeover_costs for machine in line.facts.shop.machines)
    return line.between("changeover_costs") if is_priced else 0 * line.start


def energy_by_kind(line: Timeline) -> dict[str, Floats]:
    """Energy over the machines for each kind of draw. Transport and auxiliary have one entry."""
    return _draws(line, lambda _, readings: readings, lambda times: times, np.ones_like)


def energy_cost_by_kind(line: Timeline, curve: str = "tariff") -> dict[str, Floats]:
    """The same, weighted by the shop's field `curve`: its tariff or its carbon.

    Where the site has power of its own, "own_power" is what that saves, as a negative amount.
    """
    clocks = line.facts.clocks(line.until, curve)
    wall = clocks[-1]

    def on_machine(machines: Ints, readings: Floats) -> Floats:
        # Clocks count from time -1, but a shop that needs none has plain times as its readings.
        return line.on_clocks(Clock.bill, clocks, machines, readings + (not line.clocks))

    def price(times: Floats) -> Floats:
        return wall.price[wall.piece(times + line.slack)]

    by_kind = _draws(line, on_machine, lambda times: wall.bill(wall.reading(times)), price)
    if line.facts.shop.generation is not None:
        times, _, own = supply_profile(line, saves_when_off=True)
        worth = np.diff(wall.bill(wall.reading(times)))
        if curve == "tariff":
            feed_in = line.facts.curve("feed_in", line.until)
            worth -= np.diff(feed_in.bill(feed_in.reading(times)))
        by_kind["own_power"] = np.array([-(own @ worth) / line.facts.shop.units_per_hour])
    return by_kind


def _total(by_kind: dict[str, Floats]) -> float:
    return float(sum(amounts.sum() for amounts in by_kind.values()))


def _draws(
    line: Timeline,
    on_machine: Callable[[Ints, Floats], Floats],
    on_wall: Callable[[Floats], Floats],
    price: Callable[[Floats], Floats],
) -> dict[str, Floats]:
    """Sum power × span, with spans measured by the given running totals, and restarts at their price."""
    facts, shop, trips = line.facts, line.facts.shop, line.trips
    machines, marks = np.arange(len(shop.machines)), on_machine(line.machine, line.marks)
    changeover, setup, processing = np.diff(marks, axis=0) * line.counts
    switched_on = np.diff(on_machine(machines, line.reading(machines, line.switched_on())), axis=0)[0]
    empty, loaded = np.diff(on_wall(np.array([trips.empty_start, trips.start, trips.end])), axis=0)
    moving = empty * float(facts.transport.power_when_empty) + loaded * float(facts.transport.power)

    def by_machine(amounts: Floats) -> Floats:
        return np.bincount(line.machine, amounts, len(machines)).astype(float)

    not_idle, restarts = changeover * line.changeover_when_on() + setup + processing, np.zeros(len(setup))
    if len(after := line.after[line.switched_off]):
        machine, off, on = line.off_gaps()
        not_idle[after] += marks[0, after] - on_machine(machine, line.reading(machine, off))
        energy = np.array([each.switch_off.energy if each.switch_off else 0 for each in shop.machines], float)
        restarts[after] = energy[machine] * price(on) * shop.units_per_hour
    draws = {
        "processing": by_machine(processing * line.power),
        "setup": by_machine(setup) * facts.setup_power,
        "changeover": by_machine(changeover) * facts.setup_power,
        "idle": (switched_on - by_machine(not_idle)) * facts.idle_power + by_machine(restarts),
        "transport": moving.sum(keepdims=True),
        "auxiliary": np.diff(on_wall(np.array([facts.now, line.makespan]))) * float(shop.auxiliary_power),
    }
    return {kind: amounts / shop.units_per_hour for kind, amounts in draws.items()}
