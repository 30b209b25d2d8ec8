"""Seeded random shops that add loads, skills, routes, sublots, tanks and own power to a mixed shop."""

import copy
import random
from itertools import pairwise

import paretoshop as ps

from support.mixed_shops import mixed_shop


def plant_shop(seed, *, share=0.45, **options):
    """Each of these rules is present by `share`, on top of a `mixed_shop` with these options."""
    rng, fields = random.Random(f"plant {seed}"), mixed_shop(seed, **options).to_dict()
    fields["name"] = f"plant-{seed}"
    for add in (_routes, _repeats, _skills, _loads, _changeovers, _sublots, _drains, _bill):
        if rng.random() < share:
            add(fields, rng)
    return ps.Shop(**fields)


def with_routes(shop, seed):
    """With routes and with options that repeat a machine, but with no new resource."""
    rng, fields = random.Random(f"routes {seed}"), shop.to_dict()
    _routes(fields, rng)
    for operation in rng.sample(_operations(fields), 2):
        quick = rng.choice(operation["options"])
        operation["options"].append(quick | {"time": quick["time"] + 2, "setup": 0, "defect_rate": 0})
    return ps.Shop(**fields)


def _chains(fields):
    return [route["operations"] for job in fields["jobs"] for route in job.get("routes", [job])]


def _operations(fields):
    return [operation for chain in _chains(fields) for operation in chain]


def _options(fields):
    return [option for operation in _operations(fields) for option in operation["options"]]


def _has_vehicles(fields):
    return bool(fields.get("transport", {}).get("vehicles"))


def _routes(fields, rng):
    """The other route is a changed copy: of its tail, or on a second line if there is one order."""
    names, is_line = [machine["name"] for machine in fields["machines"]], fields.get("permutation")
    if is_line:
        fields["machines"] += [machine | {"name": machine["name"] + "b"} for machine in fields["machines"]]
    for job in rng.sample(fields["jobs"], rng.randint(1, min(len(fields["jobs"]), 3))):
        steps = job.pop("operations")
        other = copy.deepcopy(steps[rng.randrange(len(steps)) :])
        for key in ("min_wait", "max_wait"):
            other[0].pop(key, None)
        for operation in other:
            if operation.pop("pinned", None) or rng.random() < 0.5:
                operation.pop("planned", None)
            first = operation["options"][0]
            machine = first["machine"] + "b" if is_line else rng.choice(names)
            has_speeds = any(each["name"] == machine and each.get("speeds") for each in fields["machines"])
            operation["options"] = [
                first | {"machine": machine, "time": 2 if has_speeds else rng.randint(1, 3)}
            ]
            operation["options"][0].pop("power", None)
        routes = [{"name": "own", "operations": steps}, {"name": "other", "operations": other}]
        rng.choice(routes)["material_cost"] = rng.randint(0, 3)
        job["routes"] = rng.sample(routes, 2)


def _repeats(fields, rng):
    names = [resource["name"] for resource in fields.setdefault("resources", [])]
    fields["resources"] += [] if names else [{"name": "Crew", "capacity": 1}]
    for operation in rng.sample(_operations(fields), min(2, len(_operations(fields)))):
        expert = rng.choice(operation["options"])
        operation["options"].append(copy.deepcopy(expert) | {"time": expert["time"] + 2})
        expert["needs"] = {(names or ["Crew"])[0]: 1}


def _skills(fields, rng):
    late = {"period": 6, "steps": [[0, 1], [rng.randint(2, 5), rng.choice([0, 0.5])]]}
    fields["resources"] = [
        *fields.get("resources", []),
        {"name": "Ann", "capacity": 1, "skills": ["x", "y"]},
        {
            "name": "Bo",
            "capacity": rng.choice([0.5, 1, late]),
            "skills": rng.choice([["x"], ["y"], ["x", "z"]]),
        },
        {"name": "Cy", "capacity": 0.5, "skills": ["z"]},
    ]
    for option in _options(fields):
        for kind in ("needs", "setup_needs", "holds"):
            if rng.random() < (0.7 if kind == "needs" else 0.15):
                name = rng.choice(["x", "x", "y", "y", "z", "Ann"])
                amount = rng.choice([0.5, 1]) if kind == "needs" and name != "z" else 0.5
                option[kind] = option.get(kind, {}) | {name: amount}


def _loads(fields, rng):
    plain = [m for m in fields["machines"] if not (m.get("speeds") or m.get("unlimited"))]
    if fields.get("permutation") or not plain:
        return
    furnaces = {machine["name"]: machine for machine in rng.sample(plain, rng.randint(1, min(2, len(plain))))}
    for machine in furnaces.values():
        machine["load_capacity"] = rng.choice([2, 3, 4.5])
    for operation in _operations(fields):
        operation["size"] = rng.choice([1, 1, 1.5, 2])
        if rng.random() < 0.6:
            operation["family"] = "X"
        for option in (option for option in operation["options"] if option["machine"] in furnaces):
            option.pop("power", None)
            option["time"] = option["time"] or 1
            option["max_time"] = rng.choice([None, None, option["time"], option["time"] + 1])


def _changeovers(fields, rng):
    for operation in _operations(fields):
        operation.setdefault("family", rng.choice("XY"))
    for machine in (machine for machine in fields["machines"] if not machine.get("unlimited")):
        if rng.random() < 0.6:
            machine["changeover_costs"] = {
                "X": {"Y": rng.randint(0, 3)},
                "Y": {"X": 1.5, "Y": rng.choice([0, 1])},
            }
        if rng.random() < 0.6:
            machine["pausable_changeovers"] = False
            machine.setdefault("changeovers", {"X": {"Y": 1}, "Y": {"X": 2}})
            machine.setdefault("downtime", [[begins := rng.randint(1, 4), begins + 1]])


def _sublots(fields, rng):
    furnaces = {machine["name"] for machine in fields["machines"] if machine.get("load_capacity")}
    buffered = {name for buffer in fields.get("buffers", ()) for name in buffer["machines"]}
    for before, after in (pair for chain in _chains(fields) for pair in pairwise(chain)):
        earlier, later = ({option["machine"] for option in each["options"]} for each in (before, after))
        is_barred = (earlier | later) & furnaces or later & buffered or "max_wait" in after
        if rng.random() < 0.7 and not (is_barred or _has_vehicles(fields)):
            after["sublot"] = rng.choice([0.25, 0.5, "1/3", 1])


def _drains(fields, rng):
    for before, after in (pair for chain in _chains(fields) for pair in pairwise(chain)):
        can_go_on = {each["machine"] for each in after["options"]} - {before["options"][0]["machine"]}
        if rng.random() < 0.6 and can_go_on and "sublot" not in after and not _has_vehicles(fields):
            before["drains"] = True


def _bill(fields, rng):
    sun = [[0, rng.choice([0, 1])], [rng.randint(1, 3), rng.choice([2, 3.5, 6])], [rng.randint(4, 5), 1]]
    fields["generation"] = rng.choice([None, 2, {"steps": sun}, {"period": 6, "steps": sun}])
    fields["feed_in"] = rng.choice([None, 0.5, {"steps": [[0, 1], [3, -1]]}])
    fields["peak_interval"], fields["peak_so_far"] = rng.choice([None, 2, 3]), rng.choice([None, 1.5, 4])
    fields.setdefault("tariff", {"period": 6, "prices": [[0, 3], [2, rng.choice([-1, 1])], [5, 4]]})
