"""Seeded random shops that mix crews, vehicles, assemblies, waits and the rest with all earlier features."""

import json
import random

import paretoshop as ps
from paretoshop.instances.objectives import available_objectives

from support.shops import DATA, random_shop


def rule_fronts():
    """(shop, objectives, points) of a tiny shop for each rule, and of some mixtures."""
    entries = json.loads((DATA / "rules/fronts.json").read_text())
    shops = [ps.Shop(**json.loads((DATA / "rules" / entry["shop"]).read_text())) for entry in entries]
    return [(shop, entry["objectives"], entry["points"]) for shop, entry in zip(shops, entries, strict=True)]


def mixed_shop(seed, *, chance=0.3, strict=1.0, **sizes):
    """Each addition is present by `chance`. `strict` scales that of those that can leave no schedule."""
    rng, fields = random.Random(f"mixed {seed}"), random_shop(seed, **sizes).to_dict()
    fields["name"] = f"mixed-{seed}"
    for add in (_permutation, _machines, _transport, _resources, _assemblies, _windows, _plan, _objectives):
        add(fields, rng, lambda scale=1.0: rng.random() < chance * scale, strict)
    return ps.Shop(**fields)


def mixed_objectives(shop, seed, counts=(1, 2, 2, 3)):
    rng, names = random.Random(seed), available_objectives(shop)
    # Those that came later are drawn more often: they meet the most new code.
    weights = [3 if name not in ps.OBJECTIVES[:9] else 1 for name in names]
    return list(dict.fromkeys(rng.choices(names, weights, k=rng.choice(counts))))


def _operations(fields):
    return [operation for job in fields["jobs"] for operation in job["operations"]]


def _options(fields):
    return [option for operation in _operations(fields) for option in operation["options"]]


def _permutation(fields, rng, sometimes, strict):
    machines = fields["machines"]
    if sometimes(0.4) and all(len(job["operations"]) <= len(machines) for job in fields["jobs"]):
        fields["permutation"] = True
        for job in fields["jobs"]:
            for operation, machine in zip(job["operations"][::-1], machines[::-1], strict=False):
                time = rng.choice([0, 2, 2] if "speeds" in machine else [0, 1, 2, 3])
                operation["options"] = [{"machine": machine["name"], "time": time, "defect_rate": 0.1}]


def _machines(fields, rng, sometimes, strict):
    switches = sometimes()
    for machine in fields["machines"]:
        if sometimes(0.4) and "permutation" not in fields:
            machine |= {"unlimited": True, "idle_power": None, "changeovers": None}
            for buffer in fields.get("buffers", ()):
                buffer["machines"] = [name for name in buffer["machines"] if name != machine["name"]]
        elif switches:
            machine["switch_off"] = {"time": rng.randint(0, 3), "energy": rng.choice([0, 0.01, 1, 2])}
        if "shifts" in machine and sometimes():
            machine["overtime"] = [[begins := rng.randint(0, 6), begins + rng.randint(1, 3)]]
        if machine.get("changeovers") and sometimes(1.5):
            machine["family"] = rng.choice("XY")


def _transport(fields, rng, sometimes, strict):
    if not sometimes():
        return
    places = [machine["name"] for machine in fields["machines"]]
    transport = fields["transport"] = {"power": 2, "empty_power": rng.choice([None, 0, 1, 5])}
    if rng.random() < 0.5:
        transport["station"] = "Store"
        places.append("Store")
    transport["times"] = {
        a: {b: rng.choice([0, 1, 1, 2]) for b in places if a != b or rng.random() < 0.2} for a in places
    }
    if rng.random() < 0.7:
        transport["vehicles"], fields["buffers"] = rng.choice([1, 1, 2]), None


def _resources(fields, rng, sometimes, strict):
    if not sometimes(1.3):
        return
    steps = [[0, rng.choice([1, 2])], [rng.randint(1, 4), rng.choice([0, 0.5, 1, 1.5]) if strict else 1]]
    capacities = [1, 1.5, 2, {"period": 6, "steps": steps}, {"steps": [*steps, [5, 1]]}]
    names = ["Crew", "Tool"][: rng.randint(1, 2)]
    fields["resources"] = [
        {
            "name": name,
            "capacity": rng.choice(capacities),
            "overrides": [[2, 4, 0], [3, 5, 2]] if sometimes() else None,
        }
        for name in names
    ]
    kinds = rng.sample(["needs", "setup_needs", "holds"], rng.randint(1, 3))
    for option in _options(fields):
        for kind in kinds:
            if rng.random() < 1 / len(kinds):
                option[kind] = {rng.choice(names): rng.choice([0.5, 1] if len(kinds) < 3 else [0.5])}


def _assemblies(fields, rng, sometimes, strict):
    jobs = rng.sample(fields["jobs"], len(fields["jobs"]))
    for place, job in enumerate(jobs if sometimes() else ()):
        if place and rng.random() < 0.6:
            parts = rng.sample(jobs[:place], rng.randint(1, min(place, 2)))
            rng.choice(job["operations"])["after"] = [part["name"] for part in parts]


def _windows(fields, rng, sometimes, strict):
    size, waits = len(_operations(fields)), sometimes()
    if sometimes(0.7):
        fields["now"] = rng.randint(1, 2)
    for job in fields["jobs"]:
        if sometimes(0.3 * strict):
            job["deadline"] = rng.randint(4, 4 + 2 * size)
        for position, operation in enumerate(job["operations"]):
            if sometimes(0.2):
                operation["release"] = rng.randint(1, 4)
            if sometimes(0.2 * strict):
                operation["latest_start"] = rng.randint(2, 3 + 2 * size)
            if position and waits:
                operation["min_wait"] = least = rng.choice([0, 0, 1, 2])
                operation["max_wait"] = rng.choice([None, least, least + 1, least + 2]) if strict else None


def _plan(fields, rng, sometimes, strict):
    machines = {machine["name"]: machine for machine in fields["machines"]}
    for operation in _operations(fields) if sometimes(1.3) else ():
        operation["planned"] = {"machine": rng.choice([*machines, "Sold"]), "start": rng.randint(-1, 6)}
        if sometimes(0.5 * strict):
            name = rng.choice(operation["options"])["machine"]
            speed = rng.choice([None, 1, 2]) if "speeds" in machines[name] else None
            operation |= {
                "pinned": True,
                "planned": {"machine": name, "start": rng.randint(2, 6), "speed": speed},
            }


def _objectives(fields, rng, sometimes, strict):
    if sometimes(1.3):
        steps = [[0, rng.randint(0, 4)], [rng.randint(1, 4), rng.choice([0.5, 2, 5])]]
        fields["carbon"] = rng.choice([0.4, {"steps": steps}, {"period": 5, "steps": steps}])
    for option in _options(fields) if sometimes() else ():
        option["amounts"] = {"wear": rng.choice([0, 0.5, 1, 3])}
    for job in fields["jobs"]:
        job["earliness_weight"] = rng.choice([None, 0, 1.5])
    if sometimes(1.5):
        parts = [name for name in available_objectives(ps.Shop(**fields)) if name != "workload_balance"]
        fields["sums"] = {
            "blend": {name: rng.choice([0.5, 1, 3]) for name in rng.sample(parts, rng.randint(1, 3))}
        }


def roughened(shop, seed):
    """The shop with times out of a spreadsheet, which no exact grid holds."""
    rng, fields = random.Random(seed), shop.to_dict()
    planned = [operation["planned"] for operation in _operations(fields) if "planned" in operation]
    for record in (*_options(fields), *_operations(fields), *planned):
        for key in (
            sorted({"time", "setup", "min_wait", "start"} & record.keys()) if rng.random() < 0.6 else ()
        ):
            record[key] = round(record[key] * rng.choice([0.3333333, 0.7142857, 0.9090909]), 7)
    return ps.Shop(**fields)
