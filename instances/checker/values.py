"""The objective values of a feasible schedule."""

from collections.abc import Callable

import numpy as np

from paretoshop.instances.checker.timeline import Timeline
from paretoshop.instances.schedule import Floats, Ints


def objective_values(line: Timeline) -> dict[str, float]:
    facts = line.facts
    loads = np.bincount(line.machine, line.work, len(facts.shop.machines))
    completion = line.end[facts.last]
    lateness = (completion - facts.due).clip(min=0)
    spent = (line.work * facts.cost_rate[line.machine] / facts.shop.units_per_hour).cumsum()
    spent_earlier = np.concatenate([[0], spent])[facts.first]
    job_cost = spent + (facts.material_cost - spent_earlier)[facts.job_of]
    energy = energy_by_kind(line)
    values = {
        "makespan": line.makespan,
        "total_workload": loads.sum(),
        "max_workload": loads.max(),
        "workload_balance": np.sqrt(((loads - loads.mean()) ** 2).sum()),
        "weighted_tardiness": facts.weight @ lateness,
        "tardy_jobs": (lateness > line.slack).sum(),
        "max_tardiness": lateness.max(),
        "flow_time": (completion - facts.release).sum(),
        "changeover_time": line.changeover.sum(),
        "cost": spent[-1] + facts.material_cost.sum(),
        "quality_loss": line.defect_rate @ job_cost,
        "idle_energy": energy["idle"].sum(),
        "energy": sum(amounts.sum() for amounts in energy.values()),
    }
    if facts.shop.tariff:
        values["energy_cost"] = sum(amounts.sum() for amounts in energy_cost_by_kind(line).values())
    return {name: float(value) for name, value in values.items()}


def energy_by_kind(line: Timeline) -> dict[str, Floats]:
    """Energy over the machines for each kind of draw. Transport and auxiliary have one entry."""
    return _draws(line, lambda _, readings: readings, lambda times: times)


def energy_cost_by_kind(line: Timeline) -> dict[str, Floats]:
    wall = line.clocks[-1]
    return _draws(line, line.bill, lambda times: wall.bill(wall.reading(times)))


def _draws(
    line: Timeline, on_machine: Callable[[Ints, Floats], Floats], on_wall: Callable[[Floats], Floats]
) -> dict[str, Floats]:
    """Sum power × span, with spans measured by the given running totals."""
    facts, shop = line.facts, line.facts.shop
    machines = np.arange(len(shop.machines))
    begun, done = line.reading(line.machine, np.array([line.start, line.end]))
    marks = np.array([begun - line.changeover, begun, np.minimum(begun + line.setup, done), done])
    changeover, setup, processing = np.diff(on_machine(line.machine, marks), axis=0)
    switched_on = np.diff(on_machine(machines, line.reading(machines, line.switched_on())), axis=0)[0]
    trips = on_wall(line.leave + line.trip) - on_wall(line.leave)

    def by_machine(amounts: Floats) -> Floats:
        return np.bincount(line.machine, amounts, len(machines)).astype(float)

    draws = {
        "processing": by_machine(processing * line.power),
        "setup": by_machine(setup) * facts.setup_power,
        "changeover": by_machine(changeover) * facts.setup_power,
        "idle": (switched_on - by_machine(changeover + setup + processing)) * facts.idle_power,
        "transport": trips.sum(keepdims=True) * float(shop.transport.power if shop.transport else 0),
        "auxiliary": np.diff(on_wall(np.array([0, line.makespan]))) * float(shop.auxiliary_power),
    }
    return {kind: amounts / shop.units_per_hour for kind, amounts in draws.items()}
