"""Shops that suit the MILP's tests."""

import random

import paretoshop as ps


def random_flow_shop(seed):
    """Up to three stages, with twins, unlike machines, zero times, trips and every size of buffer."""
    rng = random.Random(seed)
    stages = [[f"S{stage}M{n}" for n in range(rng.randint(1, 2))] for stage in range(rng.randint(2, 3))]
    names, alike = [name for stage in stages for name in stage], rng.random() < 0.6

    def operation(stage):
        time = rng.choice([0, 1, 2, 3, 5])
        return {
            "options": [
                {"machine": name, "time": time if alike else rng.randint(0, 4), "defect_rate": 0.1}
                for name in stage
            ]
        }

    trips = {a: {b: rng.randint(0, 3) for b in names} for a in names}
    return ps.Shop(
        name=f"flow-{seed}",
        idle_window=rng.choice(["first_to_last", "first_to_last", "until_last", "makespan"]),
        machines=[
            {"name": name, "power": 3, "idle_power": 1 if alike else rng.randint(0, 2), "cost_rate": 1}
            for name in names
        ],
        transport={"power": 1, "times": trips} if rng.random() < 0.3 else None,
        buffers=[{"machines": stage, "capacity": rng.choice([0, 1, 1, 2])} for stage in stages[1:]],
        jobs=[
            {
                "name": f"J{number}",
                "release": rng.choice([0, 0, 2]),
                "due": rng.randint(2, 10),
                "weight": rng.randint(1, 3),
                "operations": [operation(stage) for stage in stages],
            }
            for number in range(rng.randint(3, 6 - len(stages)))
        ],
    )


def roughened(shop, seed, time_factor, power_factor):
    """The shop with larger times and powers that share no factor, so that its integers are large too."""
    rng = random.Random(seed)
    factors = dict.fromkeys(["time", "setup", "release", "due"], time_factor)
    factors |= dict.fromkeys(["power", "idle_power"], power_factor)

    def grown(key, value):
        if isinstance(value, dict):
            return {key: grown(key, each) for key, each in value.items()}
        if isinstance(value, list):
            return [grown(key, each) for each in value]
        return value * factors[key] + 2 * rng.randint(0, 2) if factors.get(key, 1) > 1 and value else value

    return ps.Shop.from_dict(grown("", shop.to_dict()))
