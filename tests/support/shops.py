"""Shops for tests: the traps with their known fronts, and seeded random ones that mix all features."""

import json
import random
from fractions import Fraction
from pathlib import Path

import paretoshop as ps
from paretoshop.instances.objectives import available_objectives

DATA = Path(__file__).parents[1] / "data"
FIRST_OBJECTIVES = ps.OBJECTIVES[: ps.OBJECTIVES.index("weighted_earliness")]
# Factors for `rescaled`: times that an exact grid holds, and times out of a spreadsheet that none does.
FRACTIONAL = ("1/3", "0.1", "0.7", "1/2")
ROUGH = ("0.3333333", "0.3333334", "0.6666667", "1/3")


def known_fronts(*names):
    """(shop, objectives, points) of each exact front on file for these cases and traps."""
    found = []
    for entry in json.loads((DATA / "fronts.json").read_text()):
        path = Path(entry["shop"])
        if path.stem in names and path.parent.name in ("cases", "traps"):
            shop = ps.case(path.stem) if path.parent.name == "cases" else ps.read(DATA / path)
            found.append((shop, entry["objectives"], entry["points"]))
    assert {shop.name for shop, _, _ in found} == set(names)
    return found


def random_shop(seed, *, jobs=(2, 3), operations=(1, 2), machines=(2, 3), real=True):
    """Each feature is present by chance. `real` adds calendars, changeovers, a tariff and a horizon."""
    rng = random.Random(seed)

    def sometimes(chance, value):
        return value if rng.random() < chance else None

    names = [f"M{number}" for number in range(1, rng.randint(*machines) + 1)]
    closing, changing = real and rng.random() < 0.5, real and rng.random() < 0.5
    shifts = [[[0, 4]], [[1, 3], [2, 5]], [[4, 2]], [[0, 2], [3, 6]]]
    speeds = [{"speed": 1, "power": 2}, {"speed": 2, "power": rng.choice([3, 7])}]

    def machine(name):
        begins = rng.randint(0, 5)
        return {
            "name": name,
            "power": rng.randint(1, 6),
            "idle_power": rng.choice([0, 0.5, 1, 3]),
            "setup_power": sometimes(0.3, rng.randint(0, 4)),
            "cost_rate": rng.randint(0, 3),
            "speeds": sometimes(0.2, speeds),
            "shifts": sometimes(0.6 * closing, {"period": 6, "open": rng.choice(shifts)}),
            "downtime": sometimes(0.4 * closing, [[begins, begins + rng.randint(1, 2)]]),
            "changeovers": sometimes(
                0.8 * changing, {a: {b: rng.choice([0, 0, 1, 3]) for b in "XY"} for a in "XY"}
            ),
        }

    fleet = [machine(name) for name in names]

    def option(machine):
        return {
            "machine": machine["name"],
            "time": rng.choice([0, 2, 2, 2] if machine["speeds"] else [0, 1, 1, 2, 2, 3, 3]),
            "setup": sometimes(0.2, 1),
            "defect_rate": rng.choice([0, 0.1, 0.25]),
            "power": None if machine["speeds"] else sometimes(0.2, rng.randint(1, 6)),
        }

    def operation():
        return {
            "family": sometimes(0.85 * changing, rng.choice("XY")),
            "pausable": sometimes(0.3 * closing, False),
            "options": [option(machine) for machine in rng.sample(fleet, rng.randint(1, min(2, len(fleet))))],
        }

    def job(number):
        return {
            "name": f"J{number}",
            "release": sometimes(0.3, rng.randint(1, 3)),
            "due": sometimes(0.8, rng.randint(-1, 7)),
            "weight": rng.choice([0.5, 1, 2]),
            "material_cost": rng.randint(0, 5),
            "operations": [operation() for _ in range(rng.randint(*operations))],
        }

    buffered = rng.sample(names, rng.randint(1, len(names)))
    groups = [buffered] if rng.random() < 0.5 else [[name] for name in buffered]
    trips = {a: {b: rng.choice([0, 0, 1, 2]) for b in names if a != b or rng.random() < 0.2} for a in names}
    prices = [[0, rng.choice([0.3, 0.1])], [2, rng.choice([-0.1, 0.1, 0.5])], [5, 0.2]]
    all_jobs = [job(number) for number in range(1, rng.randint(*jobs) + 1)]
    size = sum(len(job["operations"]) for job in all_jobs)
    return ps.Shop(
        name=f"random-{seed}",
        time_unit=sometimes(0.3, "min"),
        idle_window=rng.choice(["first_to_last", "first_to_last", "until_last", "makespan"]),
        auxiliary_power=sometimes(0.3, 1),
        transport=sometimes(0.4, {"power": 2, "times": trips}),
        buffers=sometimes(
            0.5, [{"machines": group, "capacity": rng.choice([0, 1, 1, 2])} for group in groups]
        ),
        tariff=sometimes(0.4 * real, {"period": sometimes(0.7, 7), "prices": prices}),
        horizon=sometimes(0.5 * real, 4 + 2 * size),
        machines=fleet,
        jobs=all_jobs,
    )


def first_objectives(shop):
    """Those of a shop's objectives that every method takes."""
    return tuple(name for name in available_objectives(shop) if name in FIRST_OBJECTIVES)


def random_objectives(shop, seed, counts=(1, 2, 2, 3)):
    rng = random.Random(seed)
    return rng.sample(first_objectives(shop), rng.choice(counts))


def rescaled(shop, seed, factors):
    """The shop with each of its times multiplied by one of the factors: thirds, say, or 0.3333333."""
    rng, fields = random.Random(seed), shop.to_dict()
    clock = Fraction(rng.choice(factors))

    def scale(record, keys, factor=None):
        for key in (key for key in keys if key in (record or {})):
            record[key] = times(record[key], factor)

    def times(value, factor):
        if isinstance(value, dict):
            return {key: times(item, factor) for key, item in value.items()}
        if isinstance(value, list):
            return [times(item, factor) for item in value]
        return Fraction(str(value)) * (factor or Fraction(rng.choice(factors)))

    scale(fields, ["horizon"], Fraction(max(factors, key=Fraction)))
    scale(fields.get("transport"), ["times"])
    scale(fields.get("tariff"), ["period"], clock)
    for step in fields.get("tariff", {}).get("prices", []):
        step[0] *= clock
    for machine in fields["machines"]:
        scale(machine, ["changeovers"])
        scale(machine, ["downtime"], clock)
        scale(machine.get("shifts"), ["period", "open"], clock)
    for job in fields["jobs"]:
        scale(job, ["release", "due"])
        for option in (option for operation in job["operations"] for option in operation["options"]):
            scale(option, ["time", "setup"])
    return ps.Shop(**fields)


def small_shop(routes, *, machines=None, jobs=None, **fields):
    """A shop out of {"A": [("M1", 3), ("M2", 2, {"setup": 1})]}, with more fields by machine or job name."""

    def operation(machine, time, more=None):
        own = {key: value for key, value in (more or {}).items() if key in ps.Operation.model_fields}
        option = {key: value for key, value in (more or {}).items() if key not in own}
        return {"options": [{"machine": machine, "time": time, **option}], **own}

    names = sorted({step[0] for route in routes.values() for step in route} | set(machines or {}))
    return ps.Shop(
        machines=[{"name": name, **(machines or {}).get(name, {})} for name in names],
        jobs=[
            {"name": name, "operations": [operation(*step) for step in route], **(jobs or {}).get(name, {})}
            for name, route in routes.items()
        ],
        **fields,
    )


def rows_of(shop, **times):
    """Rows out of A=[(start, end), (start, end, leave)], each on its operation's first machine."""
    jobs = {job.name: job for job in shop.jobs}
    return [
        {"job": name, "operation": number, "machine": operation.options[0].machine}
        | dict(zip(("start", "end", "leave"), span, strict=False))
        for name, spans in times.items()
        for number, (operation, span) in enumerate(zip(jobs[name].operations, spans, strict=False), 1)
    ]
