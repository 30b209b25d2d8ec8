"""Tiny shops with just the rules that clause learning takes, and lateness or idle energy as objectives."""

import random
from functools import cache

import paretoshop as ps

from support.mixed_shops import mixed_shop
from support.plant_shops import _drains, _operations, _options, _sublots
from support.tiny_shops import with_few_schedules

OBJECTIVES = ("weighted_tardiness", "idle_energy", "tardy_jobs", "max_tardiness")


@cache
def tiny_sequence_shop(seed):
    rng = random.Random(f"sequence {seed}")
    sizes = {"jobs": (2, 2), "operations": (2, 2)} if seed % 2 else {"jobs": (3, 3), "operations": (1, 2)}
    fields = mixed_shop(seed, chance=0.45, strict=seed % 3 / 2, real=False, **sizes).to_dict()
    for record, keys in (
        (fields, ["resources", "carbon", "sums"]),
        (fields.get("transport", {}), ["vehicles"]),
        *((machine, ["switch_off"]) for machine in fields["machines"]),
        *((option, ["needs", "setup_needs", "holds", "amounts"]) for option in _options(fields)),
    ):
        for key in keys:
            record.pop(key, None)
    fields["jobs"][0].setdefault("due", 2)
    next((each for each in fields["machines"] if not each.get("unlimited")), {})["idle_power"] = 1
    if rng.random() < 0.2:
        fields["tariff"] = {"prices": [[0, 1], [3, 2]]}
    if rng.random() < 0.3 and not fields.get("permutation"):
        options = rng.choice(_operations(fields))["options"]
        options.append(options[0] | {"time": options[0]["time"] + 2})
    for add in (_sublots, _drains):
        if rng.random() < 0.3:
            add(fields, rng)
    return with_few_schedules(ps.Shop(**fields | {"sums": {"blend": {"max_tardiness": 2, "tardy_jobs": 3}}}))


def sequence_objectives(shop, seed):
    rng = random.Random(seed)
    idles = any(machine.idle_power for machine in shop.machines)
    names = [name for name in (*OBJECTIVES, "blend") if idles or name != "idle_energy"]
    return list(dict.fromkeys([*names[1:2] * (seed % 4 > 0), *rng.sample(names, rng.choice([1, 1, 2]))]))
