"""Random flexible job shops, to which each feature of the model can be added."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from random import Random
from typing import Any

from paretoshop.instances.errors import InputError, suggestion
from paretoshop.instances.generators.sizes import require_size
from paretoshop.instances.shop import Shop

Fields = dict[str, Any]
DAY = 1440
MOST_MACHINES_WITH_TRANSPORT = 1_000


def flexible_shop(
    *,
    seed: int,
    jobs: int = 10,
    machines: int = 6,
    operations: int = 5,
    flexibility: int = 3,
    features: str | Iterable[str] = (),
) -> Shop:
    """An operation takes 10 to 80 time units, give or take a fifth from machine to machine."""
    flexibility = min(flexibility, machines)
    require_size(machines=machines, operations=jobs * operations, flexibility=flexibility)
    chosen = _known_features(features)
    rng = Random(seed)
    names = [f"M{number}" for number in range(1, machines + 1)]

    def operation() -> Fields:
        usual = rng.randint(10, 80)
        able = sorted(rng.sample(range(machines), rng.randint(1, flexibility)))
        return {
            "options": [{"machine": names[k], "time": round(usual * rng.uniform(0.8, 1.2))} for k in able]
        }

    fields: Fields = {
        "name": f"flexible-{jobs}x{machines}-seed{seed}",
        "source": "Generated",
        "objectives": _objectives(chosen),
        "machines": [{"name": name} for name in names],
        "jobs": [
            {"name": f"J{number}", "operations": [operation() for _ in range(operations)]}
            for number in range(1, jobs + 1)
        ],
    }
    span = 45 * operations * max(1, jobs / machines) * (1.5 if "shifts" in chosen else 1)
    for name in chosen:
        # A stream of its own, so that adding one feature leaves the others as they were.
        FEATURES[name](_Draft(fields, Random(f"{seed} {name}"), round(span)))
    return Shop.from_dict(fields)


@dataclass(frozen=True)
class _Draft:
    """A shop being made. `span` is a rough guess at its makespan."""

    fields: Fields
    rng: Random
    span: int

    def operations(self) -> Iterator[Fields]:
        return (operation for job in self.fields["jobs"] for operation in job["operations"])

    def options(self) -> Iterator[Fields]:
        return (option for operation in self.operations() for option in operation["options"])


def _add_release(draft: _Draft) -> None:
    for job in draft.fields["jobs"]:
        job["release"] = draft.rng.randint(0, draft.span // 3)


def _add_due(draft: _Draft) -> None:
    for job in draft.fields["jobs"]:
        work = sum(min(option["time"] for option in step["options"]) for step in job["operations"])
        job["due"] = job.get("release", 0) + work + draft.rng.randint(0, 2 * draft.span // 3)
        job["weight"] = draft.rng.choice([1, 1, 2, 2, 4])


def _add_setup(draft: _Draft) -> None:
    for option in draft.options():
        option["setup"] = draft.rng.randint(1, 10)


def _add_power(draft: _Draft) -> None:
    for machine in draft.fields["machines"]:
        machine.update(power=draft.rng.randint(4, 20), idle_power=draft.rng.randint(1, 6) / 2)


def _add_cost(draft: _Draft) -> None:
    for machine in draft.fields["machines"]:
        machine["cost_rate"] = draft.rng.randint(2, 9)
    for job in draft.fields["jobs"]:
        job["material_cost"] = 10 * draft.rng.randint(5, 30)
    for option in draft.options():
        option["defect_rate"] = draft.rng.randint(1, 10) / 100


def _add_transport(draft: _Draft) -> None:
    """Trips follow the aisles between random places on the floor."""
    if len(draft.fields["machines"]) > MOST_MACHINES_WITH_TRANSPORT:
        raise InputError(f"transport times are generated for up to {MOST_MACHINES_WITH_TRANSPORT:,} machines")
    places = [(m["name"], draft.rng.randint(0, 5), draft.rng.randint(0, 5)) for m in draft.fields["machines"]]
    times = {a: {b: 1 + abs(x - u) + abs(y - v) for b, u, v in places if a != b} for a, x, y in places}
    draft.fields["transport"] = {"power": 2, "times": times}


def _add_buffers(draft: _Draft) -> None:
    names = [machine["name"] for machine in draft.fields["machines"]]
    draft.fields["buffers"] = [{"machines": [name], "capacity": draft.rng.randint(1, 3)} for name in names]


def _add_shifts(draft: _Draft) -> None:
    draft.fields["time_unit"] = "min"
    for machine in draft.fields["machines"]:
        machine["shifts"] = {"period": DAY, "open": [[0, 240], [270, 720], [750, 960]]}


def _add_downtime(draft: _Draft) -> None:
    for machine in draft.fields["machines"][::3]:
        begins = draft.rng.randint(0, draft.span)
        machine["downtime"] = [[begins, begins + draft.rng.randint(20, 120)]]


def _add_changeovers(draft: _Draft) -> None:
    families = "ABCD"
    for machine in draft.fields["machines"]:
        machine["changeovers"] = {
            a: {b: draft.rng.randint(5, 25) for b in families if a != b} for a in families
        }
    for operation in draft.operations():
        operation["family"] = draft.rng.choice(families)


def _add_tariff(draft: _Draft) -> None:
    draft.fields["time_unit"] = "min"
    draft.fields["tariff"] = {"period": DAY, "prices": [[0, 0.15], [120, 0.3], [360, 0.2], [840, 0.15]]}


FEATURES: dict[str, Callable[[_Draft], None]] = {
    "release": _add_release,
    "due": _add_due,
    "setup": _add_setup,
    "power": _add_power,
    "cost": _add_cost,
    "transport": _add_transport,
    "buffers": _add_buffers,
    "shifts": _add_shifts,
    "downtime": _add_downtime,
    "changeovers": _add_changeovers,
    "tariff": _add_tariff,
}


def _known_features(features: str | Iterable[str]) -> list[str]:
    names = {name.strip() for name in (features.split(",") if isinstance(features, str) else features)}
    for name in sorted(names - {"", "all", *FEATURES}):
        raise InputError(f'no feature "{name}".{suggestion(name, [*FEATURES, "all"])}')
    if "tariff" in names:
        names.add("power")
    return [name for name in FEATURES if name in names or "all" in names]


def _objectives(features: list[str]) -> list[str]:
    trade_offs = {"tariff": "energy_cost", "power": "energy", "cost": "cost"}
    second = next((name for feature, name in trade_offs.items() if feature in features), "total_workload")
    return ["weighted_tardiness" if "due" in features else "makespan", second]
