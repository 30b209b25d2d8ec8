"""Hybrid flow shops with limited buffers, after Jiang and Zhang (2019), section V-A."""

from random import Random

from paretoshop.instances.generators.sizes import require_size
from paretoshop.instances.shop import Shop

TARDINESS_FACTOR, DUE_DATE_RANGE = 0.2, 0.3


def flow_shop(*, seed: int, jobs: int = 10, stages: int = 3, machines: int = 2, capacity: int = 1) -> Shop:
    """Each stage has `machines` identical machines, and all but the first share a buffer."""
    require_size(machines=stages * machines, operations=jobs * stages, flexibility=machines)
    rng = Random(seed)
    names = [[f"S{stage}M{k}" for k in range(1, machines + 1)] for stage in range(1, stages + 1)]
    times = [[rng.randint(1, 99) for _ in names] for _ in range(jobs)]
    bound = makespan_bound(times, machines)
    earliest, latest = (round(bound * (1 - TARDINESS_FACTOR + side * DUE_DATE_RANGE / 2)) for side in (-1, 1))
    return Shop.from_dict(
        {
            "name": f"flow-{jobs}x{machines}x{stages}-seed{seed}",
            "source": "Generated after Jiang and Zhang (2019), section V-A",
            "objectives": ["weighted_tardiness", "idle_energy"],
            "buffers": [{"machines": stage, "capacity": capacity} for stage in names[1:]] or None,
            "machines": [{"name": name, "idle_power": 1} for stage in names for name in stage],
            "jobs": [
                {
                    "name": f"J{number}",
                    "due": rng.randint(earliest, latest),
                    "weight": rng.randint(1, 10) / 10,
                    "operations": [
                        {"options": [{"machine": name, "time": time} for name in stage]}
                        for stage, time in zip(names, route, strict=True)
                    ],
                }
                for number, route in enumerate(times, 1)
            ],
        }
    )


def makespan_bound(times: list[list[int]], machines: int) -> float:
    """The longest job, or a stage's work per machine plus the shortest way to and from that stage."""
    bound: float = max(map(sum, times))
    heads, tails = [0] * len(times), [sum(route) for route in times]
    for stage in zip(*times, strict=True):
        tails = [tail - time for tail, time in zip(tails, stage, strict=True)]
        bound = max(bound, min(heads) + sum(stage) / machines + min(tails))
        heads = [head + time for head, time in zip(heads, stage, strict=True)]
    return bound
