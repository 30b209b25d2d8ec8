"""Seeded flow shops, which the permutation decoder takes."""

import random

import paretoshop as ps


def random_flow_shop(seed, *, plain=False, capacities=(0, 1, 1, 2, None)):
    """A `plain` one is as in Jiang and Zhang (2019).

    The others add unrelated machines, skipped stages, zero times, releases, setups and transport.
    """
    rng = random.Random(seed)
    stages = [[f"S{s}M{m}" for m in range(rng.randint(1, 3))] for s in range(rng.randint(2, 4))]
    names = [name for stage in stages for name in stage]

    def operation(stage):
        if plain:
            time = rng.randint(1, 12)
            return {"options": [{"machine": name, "time": time} for name in stage]}
        able = rng.sample(stage, rng.randint(1, len(stage)))
        times = [rng.choice([0, 1, 2, 3, 8]) for _ in able]
        return {
            "options": [
                {"machine": name, "time": time, "setup": rng.choice([0, 0, 0, 1])}
                for name, time in zip(able, times, strict=True)
            ]
        }

    def job(number):
        route = stages if plain else [stage for stage in stages if rng.random() < 0.85] or stages
        return {
            "name": f"J{number}",
            "due": rng.randint(0, 30),
            "weight": rng.randint(1, 3),
            "release": 0 if plain else rng.choice([0, 0, 0, 4]),
            "operations": [operation(stage) for stage in route],
        }

    buffers = [{"machines": stage, "capacity": rng.choice(capacities)} for stage in stages[1:]]
    trips = {a: {b: rng.choice([0, 1, 3]) for b in names} for a in names}
    return ps.Shop(
        objectives=["weighted_tardiness", "idle_energy"],
        machines=[{"name": name, "idle_power": rng.randint(1, 2), "power": 3} for name in names],
        buffers=[buffer for buffer in buffers if buffer["capacity"] is not None],
        transport=None if plain or rng.random() < 0.5 else {"power": 1, "times": trips},
        jobs=[job(number) for number in range(rng.randint(1, 9))],
    )
