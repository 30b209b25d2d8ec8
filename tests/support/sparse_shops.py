"""Tiny shops whose best schedules take long: a thrifty machine is seldom open, and little else is easy.

They try the arguments for a sufficient horizon and the plain reasons for infeasibility. Most have no horizon.
A shop is a JSON object of whole numbers, which `sequence_oracle.py` reads.
"""

import random

from support.real_shops import Problem, operations_of, options_of


def sparse_problem(seed):
    draw = random.Random(f"sparse {seed}")
    period, kind = (
        draw.randint(4, 30),
        draw.choice([None] * 9 + [stay_on_one_machine] * 2 + [share_one_vehicle]),
    )
    shop = _plain_shop(draw, joins=0 if kind else draw.choice([0, 0.5, 0.8])) | {"name": f"sparse-{seed}"}
    for feature, chance in FEATURES.items():
        if draw.random() < (chance / 4 if kind else chance):
            feature(shop, draw, period)
    if kind:
        kind(shop, draw, period)
    slides = any("idle_power" in machine for machine in shop["machines"])
    of_time = ["makespan", "flow_time", "weighted_tardiness"]
    objectives = draw.choice([["energy"], ["energy"], ["cost"], [draw.choice(of_time)]])
    if objectives[0] not in of_time and not slides and draw.random() < 0.3:
        objectives.append(draw.choice(of_time))
    # Only a schedule that keeps off the dear machine is within this limit.
    limits = {"cost": sum(option["time"] for option in options_of(shop))} if draw.random() < 0.15 else {}
    return Problem(shop, objectives, limits)


def _plain_shop(draw, joins):
    machines = [{"name": name, "power": draw.randint(0, 3), "cost_rate": 1} for name in "AB"]
    machines.append({"name": "Dear", "power": 100, "cost_rate": 100})
    jobs = []
    for _ in range(draw.choice([2, 3, 3, 4])):
        if not jobs or draw.random() >= joins:
            jobs.append({"name": f"J{len(jobs) + 1}", "due": draw.randint(0, 30), "operations": []})
        names = [draw.choice("AAB"), "Dear"][: draw.choice([1, 2, 2])]
        options = [{"machine": name, "time": draw.choice([0, 1, 1, 1, 1, 1, 2, 2, 3])} for name in names]
        jobs[-1]["operations"].append({"options": options, "pausable": draw.random() < 0.8})
    return {"machines": machines, "jobs": jobs}


def _windows(draw, period):
    """A few short ones, and now and then one that is longer."""
    opens = draw.sample(range(0, period - 1, 2), draw.randint(1, max(min(period // 3, 5), 1)))
    windows = [[time, time + 1] for time in opens[: draw.choice([1, 1, 5])]]
    if draw.random() < 0.5:
        windows.append([begins := draw.randrange(period - 2), min(begins + draw.randint(2, 6), period)])
    return windows


def add_shifts(shop, draw, period):
    shared = draw.random() < 0.35 and {"period": period, "open": _windows(draw, period)}
    for machine, chance in zip(shop["machines"], (1, 0.4, 0.1), strict=True):
        if shared or draw.random() < chance:
            own = period * draw.choice([1, 1, 1, 2])
            machine["shifts"] = shared or {"period": own, "open": _windows(draw, own)}


def add_exceptions(shop, draw, period):
    begins, machine = draw.randint(0, 4 * period), draw.choice(shop["machines"][:2])
    kind = draw.choice(["downtime", "overtime"]) if "shifts" in machine else "downtime"
    machine[kind] = [[begins, begins + draw.randint(1, period)]]


def add_changeovers(shop, draw, period):
    for operation in operations_of(shop):
        operation["family"] = draw.choice(["X", "Y", "X", "Y", None])
    for machine in shop["machines"][: draw.randint(1, 2)]:
        machine["changeovers"] = {"X": {"Y": draw.randint(1, 4)}, "Y": {"X": draw.randint(0, 4)}}
        if draw.random() < 0.2:
            machine["family"] = draw.choice("XY")


def add_transport(shop, draw, period):
    """With trips within one machine. Vehicles exclude buffers."""
    places, transport = [machine["name"] for machine in shop["machines"]], {"power": draw.randint(0, 1)}
    if draw.random() < 0.45:
        transport |= {"vehicles": draw.choice([1, 1, 1, 2]), "empty_power": draw.randint(0, 2)}
    if draw.random() < (0.8 if "vehicles" in transport else 0.1):
        places.append(transport.setdefault("station", "Store"))
    far = period // 2 if "vehicles" in transport else 3
    transport["times"] = {
        a: {b: draw.choice([0, 1, 2, 3] if a == b else [0, 1, far - 1, far, far]) for b in places}
        for a in places
    }
    transport["times"].get("Store", {}).pop("Store", None)
    shop["transport"] = transport


def add_buffers(shop, draw, period):
    if "vehicles" not in shop.get("transport", {}):
        groups = draw.choice([[["A"]], [["A"], ["B"]], [["A", "B"]]])
        shop["buffers"] = [{"machines": group, "capacity": draw.choice([0, 0, 0, 1])} for group in groups]


def add_parts(shop, draw, period):
    for place, job in enumerate(shop["jobs"][1:], 1):
        if draw.random() < 0.8:
            draw.choice(job["operations"])["after"] = [shop["jobs"][draw.choice([0, place - 1])]["name"]]


def add_waits(shop, draw, period):
    for operation in (operation for job in shop["jobs"] for operation in job["operations"][1:]):
        operation["min_wait"] = draw.choice([0, 0, 1, period - 1])
        if draw.random() < 0.6:
            operation["max_wait"] = operation["min_wait"] + draw.randint(0, 3)


def add_fixture(shop, draw, period):
    """It is there for a part of each period."""
    steps = [[0, 1], [draw.randint(2, period - 1), 0]]
    shop["resources"] = [{"name": "Jig", "capacity": draw.choice([1, {"period": period, "steps": steps}])}]
    for option in options_of(shop):
        if option["machine"] != "Dear" and option["time"] and draw.random() < 0.7:
            option["holds"] = {"Jig": 1}


def add_dates(shop, draw, period):
    draw.choice(shop["jobs"])["release"] = draw.randint(0, 2 * period)
    if draw.random() < 0.5:
        draw.choice(shop["jobs"])["deadline"] = draw.randint(period, 6 * period)


def add_idle_power(shop, draw, period):
    shop["idle_window"] = draw.choice(["first_to_last", "first_to_last", "until_last", "makespan"])
    draw.choice(shop["machines"][:2])["idle_power"] = 1


def add_horizon(shop, draw, period):
    shop["horizon"] = draw.randint(period, 6 * period)


def stay_on_one_machine(shop, draw, period):
    """A job has no place to wait for its own changeover, but for a trip in which other work may fit."""
    jobs, changeover = shop["jobs"], draw.randint(1, 4)
    jobs[0]["operations"] += jobs.pop()["operations"]
    del jobs[draw.randint(1, 3) :]
    for operation, family in zip(jobs[0]["operations"], "XY", strict=True):
        operation |= {"family": family, "after": []}
        operation["options"][0]["machine"] = "A"
    shop["machines"][0]["changeovers"] = {"X": {"Y": changeover}}
    shop["transport"] = {"times": {"A": {"A": draw.choice([1, 2, changeover, changeover])}}}
    shop["buffers"] = [{"machines": ["A"], "capacity": 0}]
    short = [[time, time + 1] for time in range(0, 2 * draw.randint(3, 12), 2)]
    shifts = {"period": 70 + period, "open": [*short, [60, 60 + draw.randint(4, 10)]]}
    for machine in shop["machines"][: draw.choice([0, 1, 3, 3])]:
        machine["shifts"] = shifts


def share_one_vehicle(shop, draw, period):
    """The empty drives may be least if a part comes last, and the jobs that wait for it then miss shifts."""
    part, *others = shop["jobs"] = [{"name": f"J{number}", "due": period} for number in range(1, 5)]
    part["operations"] = [{"options": [{"machine": "B", "time": 1}], "pausable": True}]
    for job in others:
        options = [{"machine": name, "time": 1} for name in ("A", "Dear")]
        job["operations"] = [{"options": options, "pausable": True, "after": [part["name"]]}]
    shop["machines"][0]["shifts"] = {"period": period, "open": [[0, 1]]}
    far = [(period - 1) // 2 - draw.choice(cuts) for cuts in ([0, 0, 1], [1], [0, 0, 1])]
    times = {"Store": {"A": far[0], "B": 1, "Dear": 1}, "A": {"Store": far[1]}, "B": {"Store": far[2]}}
    shop["transport"] = {"station": "Store", "vehicles": 1, "empty_power": 1, "times": times}
    shop["buffers"] = []


FEATURES = {
    add_shifts: 0.9,
    add_exceptions: 0.15,
    add_changeovers: 0.55,
    add_transport: 0.75,
    add_buffers: 0.65,
    add_parts: 0.3,
    add_waits: 0.15,
    add_fixture: 0.12,
    add_dates: 0.2,
    add_idle_power: 0.15,
    add_horizon: 0.07,
}
