"""Results of shops with loads, skills, routes, sublots, tanks and own power, made without a search."""

from functools import cache

import paretoshop as ps

from support.plans import dispatched
from support.plant_shops import plant_shop
from support.results import result_of


@cache
def plant_results(count=30):
    """One plan each of random shops, of which half have dates and awkward seconds."""
    shops = [plant_shop(seed, share=0.6, strict=0.2, jobs=(4, 6), operations=(2, 3)) for seed in range(count)]
    dated = {"time_unit": "s", "start": "2027-03-15T06:00"}
    plans = (
        dispatched(shop.replace(horizon=None, **dated if at % 2 else {})) for at, shop in enumerate(shops)
    )
    return [result_of([plan], ["makespan"]) for plan in plans if plan]


@cache
def heat_shop():
    """Two plans. In the first, "Gear" and "Axle" share a load and "Pin" is bought. In the second, it is made.

    The sun gives 20 kW from 08:00 to 10:00. Ann can turn and mill, and Bo can turn until 07:00.
    """

    def step(name, machine, time, skill=None, **fields):
        return {
            "name": name,
            "options": [{"machine": machine, "time": time, "needs": {skill: 1} if skill else {}}],
            **fields,
        }

    expert, trainee = ({"machine": "Lathe", "time": time, "needs": {"turn": 1}} for time in (60, 90))
    gear = [
        {"name": "Turn", "options": [trainee, expert]},
        step("Harden", "Furnace", 120, size=30, family="hot"),
    ]
    axle = [step("Mill", "Mill", 30, "mill"), step("Harden", "Furnace", 90, size=45, family="hot")]
    pin = [step("Turn", "Lathe", 60, "turn"), step("Mill", "Mill", 60, sublot=0.5)]
    oil = [step("Mix", "Tank", 60, drains=True), step("Fill", "Filler", 90)]
    routes = [
        {"name": "make", "operations": pin},
        {"name": "buy", "operations": [step("Buy", "Supplier", 200)], "material_cost": 50},
    ]
    furnace = {
        "load_capacity": 100,
        "power": 60,
        "cost_rate": 10,
        "family": "cold",
        "changeover_costs": {"cold": {"hot": 7}},
    }
    shop = ps.Shop(
        name="Heat shop",
        time_unit="min",
        start="2027-03-15T06:00",
        tariff={"prices": [[0, 0.3]]},
        generation={"steps": [[0, 0], [120, 20], [240, 0]]},
        feed_in=0.1,
        peak_interval=120,
        sums={"bill": {"energy_cost": 1, "peak_power": 2, "cost": 1}},
        resources=[
            {"name": "Ann", "capacity": 1, "skills": ["turn", "mill"]},
            {"name": "Bo", "capacity": {"steps": [[0, 1], [60, 0]]}, "skills": ["turn"]},
        ],
        machines=[
            {"name": "Lathe", "power": 10},
            {"name": "Mill"},
            {"name": "Furnace", **furnace},
            {"name": "Tank"},
            {"name": "Filler"},
            {"name": "Supplier", "unlimited": True},
        ],
        jobs=[
            {"name": "Gear", "due": 300, "operations": gear},
            {"name": "Axle", "due": 300, "operations": axle},
            {"name": "Pin", "due": 190, "routes": routes},
            {"name": "Oil", "operations": oil},
        ],
    )
    common = [
        ps.Row("Gear", 1, "Lathe", 1, 0, 90, 90),
        ps.Row("Axle", 1, "Mill", 1, 0, 30, 30),
        ps.Row("Gear", 2, "Furnace", 1, 90, 210, 210),
        ps.Row("Axle", 2, "Furnace", 1, 90, 210, 210),
        ps.Row("Oil", 1, "Tank", 1, 0, 60, 150),
        ps.Row("Oil", 2, "Filler", 1, 60, 150, 150),
    ]
    ways = {
        "buy": [ps.Row("Pin", 1, "Supplier", 1, 0, 200, 200)],
        "make": [ps.Row("Pin", 1, "Lathe", 1, 90, 150, 150), ps.Row("Pin", 2, "Mill", 1, 120, 180, 180)],
    }
    plans = [
        ps.Schedule.from_rows(shop, [*common, *rows], None, {"Pin": route}, {("Gear", 1): 1})
        for route, rows in ways.items()
    ]
    return result_of(plans, ["weighted_tardiness", "bill"])
