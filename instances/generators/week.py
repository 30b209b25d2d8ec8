"""An invented week of a machine shop, in minutes from Monday 06:00."""

import math
from collections.abc import Iterable
from random import Random
from typing import Any, NamedTuple

from paretoshop.instances.errors import InputError, quoted, suggestion
from paretoshop.instances.generators.sizes import require_size
from paretoshop.instances.shop import Shop

Fields = dict[str, Any]
HOUR, DAY, WEEK = 60, 1440, 10080
USUAL_ORDERS = 60
FEATURES = ("crews", "assemblies", "prices", "halls")
CREWS = {"Operators": (6, 5), "Setters": (2, 1)}  # in a hall's early and late shift
ASSEMBLED_SHARE = 0.5  # of the orders, as products or their parts


class Equipment(NamedTuple):
    name: str
    process: str
    power: float
    idle_power: float
    pace: float = 1
    """Processing time as a multiple of the routing's."""
    changeover: int = 0
    """Minutes to change to a cleaner material. The other way takes half as long."""


FLEET = [
    Equipment("Saw 1", "Saw", 4, 0.2),
    Equipment("Saw 2", "Saw", 7.5, 0.4, pace=0.7),
    Equipment("Lathe 1", "Turn", 28, 1.5, pace=0.8, changeover=30),
    Equipment("Lathe 2", "Turn", 18, 1, changeover=30),
    Equipment("Lathe 3", "Turn", 11, 0.6, pace=1.3, changeover=20),
    Equipment("Mill 1", "Mill", 35, 2, pace=0.8, changeover=40),
    Equipment("Mill 2", "Mill", 22, 1.2, changeover=30),
    Equipment("Mill 3", "Mill", 15, 0.8, pace=1.2, changeover=30),
    Equipment("Drill", "Drill", 5.5, 0.3),
    Equipment("Furnace", "Harden", 90, 2),
    Equipment("Grinder", "Grind", 15, 0.8, changeover=20),
    Equipment("Washer", "Wash", 24, 0.5),
]
MATERIALS = ["Steel", "Cast iron", "Stainless", "Aluminium"]  # From the least to the most delicate.
# Each part's material, and its minutes per piece at each step.
PARTS: dict[str, tuple[str, dict[str, float]]] = {
    "Shaft": ("Steel", {"Saw": 3, "Turn": 9, "Mill": 4, "Harden": 0, "Grind": 5}),
    "Gear": ("Steel", {"Saw": 2, "Turn": 5, "Mill": 11, "Harden": 0, "Grind": 4}),
    "Pin": ("Steel", {"Saw": 2, "Turn": 4, "Harden": 0, "Grind": 3}),
    "Flange": ("Stainless", {"Saw": 4, "Turn": 9, "Drill": 4, "Wash": 2}),
    "Valve body": ("Stainless", {"Saw": 4, "Turn": 6, "Mill": 10, "Drill": 4, "Wash": 2}),
    "Bracket": ("Aluminium", {"Saw": 2, "Mill": 8, "Drill": 3, "Wash": 2}),
    "Housing": ("Cast iron", {"Mill": 14, "Drill": 5, "Wash": 3}),
    "Pulley": ("Cast iron", {"Turn": 10, "Mill": 3, "Wash": 2}),
}
SETUPS = {"Saw": 5, "Turn": 20, "Mill": 25, "Drill": 10, "Harden": 15, "Grind": 15, "Wash": 5}
DOWNTIME = {
    "Lathe 2": [[DAY + 2 * HOUR, DAY + 8 * HOUR]],
    "Mill 1": [[2 * DAY, 2 * DAY + 8 * HOUR]],
    "Grinder": [[3 * DAY + 4 * HOUR, 3 * DAY + 7 * HOUR]],
}


def machine_shop_week(*, seed: int, jobs: int = USUAL_ORDERS, features: str | Iterable[str] = ()) -> Shop:
    """Two shifts on weekdays, a furnace that runs unattended, and dear power from 08:00 to 18:00."""
    chosen = _chosen(features)
    halls = max(round(jobs / USUAL_ORDERS), 1) if "halls" in chosen else 1
    require_size(machines=len(FLEET) * halls, operations=5 * jobs, flexibility=3)
    rng = Random(seed)
    weeks = 1 if "halls" in chosen else -(-jobs // USUAL_ORDERS)
    # Crews and parts hold work up, and a power cap may too.
    spare = (WEEK if chosen else 0) + 2 * DAY + 16 * HOUR
    shop: Fields = {
        "name": "week",
        "source": f"Generated (seed {seed}): an invented machine shop, not a real company's data",
        "objectives": ["weighted_tardiness", "energy_cost"],
        "time_unit": "min",
        "start": "2027-03-15T06:00",
        "horizon": weeks * WEEK + spare,
        "tariff": {"period": DAY, "prices": [[0, 0.12], [2 * HOUR, 0.32], [12 * HOUR, 0.12]]},
        "machines": [_machine(equipment) for equipment in FLEET],
        "jobs": [_order(number, rng.randrange(weeks), rng) for number in range(jobs)],
    }
    if "crews" in chosen:
        _add_crews(shop, halls)
    if "assemblies" in chosen:
        _add_assemblies(shop, rng)
    if "prices" in chosen:
        shop["tariff"] = {"period": WEEK, "prices": _hourly_prices(rng)}
    if halls > 1:
        _spread_over_halls(shop, halls)
    return Shop.from_dict(shop)


def _chosen(features: str | Iterable[str]) -> set[str]:
    names = [name.strip() for name in (features.split(",") if isinstance(features, str) else features)]
    for name in names:
        if name not in (*FEATURES, "all", ""):
            raise InputError(f"no feature {quoted(name)}.{suggestion(name, [*FEATURES, 'all'])}")
    return set(FEATURES) if "all" in names else set(names) - {""}


def _add_crews(shop: Fields, halls: int) -> None:
    """Setters prepare the lathes and mills, which then need half an operator. The late shift is thinner."""
    shop["resources"] = [
        {"name": name, "capacity": {"period": DAY, "steps": [[0, early * halls], [8 * HOUR, late * halls]]}}
        for name, (early, late) in CREWS.items()
    ]
    for operation in (operation for job in shop["jobs"] for operation in job["operations"]):
        for option in operation["options"]:
            if operation["name"] in ("Turn", "Mill"):
                option |= {"setup_needs": {"Setters": 1}, "needs": {"Operators": 0.5}}
            elif operation["name"] != "Harden":
                option |= {"setup_needs": {"Operators": 1}, "needs": {"Operators": 1}}


def _add_assemblies(shop: Fields, rng: Random) -> None:
    """The last step of some orders takes in two others, which then have no due date of their own."""
    jobs = sorted(shop["jobs"], key=lambda job: job["due"])
    for first in range(0, len(jobs) - 2, 3):
        if rng.random() < ASSEMBLED_SHARE:
            *parts, product = jobs[first : first + 3]
            product["operations"][-1]["after"] = [part["name"] for part in parts]
            for part in parts:
                part["due"] = None


def _hourly_prices(rng: Random) -> list[list[float]]:
    """An exchange's: dear in the morning and the evening, cheap at night and at the weekend."""
    prices = []
    for hour in range(WEEK // HOUR):
        day, clock = divmod(hour + 6, 24)
        peaks = sum(0.12 * math.exp(-(((clock - peak) / 2.5) ** 2)) for peak in (8, 19))
        prices.append(
            [hour * HOUR, round((0.11 + peaks) * (0.7 if day in (5, 6) else 1) + rng.gauss(0, 0.015), 5)]
        )
    return prices


def _spread_over_halls(shop: Fields, halls: int) -> None:
    """Each hall has all the equipment, and takes its share of the orders. They share crews and parts."""
    shop["machines"] = [
        machine | {"name": f"Hall {hall + 1} {machine['name']}"}
        for hall in range(halls)
        for machine in shop["machines"]
    ]
    for number, job in enumerate(shop["jobs"]):
        for option in (option for operation in job["operations"] for option in operation["options"]):
            option["machine"] = f"Hall {number % halls + 1} {option['machine']}"


def _machine(equipment: Equipment) -> Fields:
    shifts = [[day * DAY + hour * HOUR, day * DAY + (hour + 8) * HOUR] for day in range(5) for hour in (0, 8)]
    changeovers = {
        before: {
            after: equipment.changeover if i < j else equipment.changeover // 2
            for j, after in enumerate(MATERIALS)
            if i != j
        }
        for i, before in enumerate(MATERIALS)
    }
    return {
        "name": equipment.name,
        "power": equipment.power,
        "idle_power": equipment.idle_power,
        "shifts": None if equipment.process == "Harden" else {"period": WEEK, "open": shifts},
        "downtime": DOWNTIME.get(equipment.name),
        "changeovers": changeovers if equipment.changeover else None,
    }


def _order(number: int, week: int, rng: Random) -> Fields:
    """Material arrives in the morning, and the order is due at the end of a shift."""
    part = rng.choice(list(PARTS))
    material, route = PARTS[part]
    quantity = rng.choice([10, 15, 20, 20, 25, 30, 40])
    arrives = rng.choice([0, 0, 0, 0, 1, 1, 2])
    leaves = min(4, arrives + rng.choice([1, 1, 2, 2, 3, 4]))
    return {
        "name": f"WO-{2001 + number} {part}",
        "release": week * WEEK + arrives * DAY,
        "due": week * WEEK + leaves * DAY + rng.choice([8, 16]) * HOUR,
        "weight": rng.choice([1, 1, 1, 2, 3]),
        "operations": [_operation(step, material, quantity * minutes) for step, minutes in route.items()],
    }


def _operation(process: str, material: str, minutes: float) -> Fields:
    hardening = process == "Harden"
    return {
        "name": process,
        "family": material,
        "pausable": False if hardening or process == "Wash" else None,
        "options": [
            {
                "machine": equipment.name,
                "time": 150 if hardening else 5 * round(minutes * equipment.pace / 5),
                "setup": SETUPS[process],
            }
            for equipment in FLEET
            if equipment.process == process
        ],
    }
