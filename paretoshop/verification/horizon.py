"""A horizon that the solver chose proves nothing about schedules that run past it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from paretoshop.instances.fields import LONGEST_TIME
from paretoshop.instances.network.compiler import compile_shop
from paretoshop.instances.network.network import Network
from paretoshop.instances.shop import Shop
from paretoshop.verification.claims import ClaimedFront, Reading

MOST_STRETCH = 10  # how many times the chosen horizon a claim may call for


def horizon_is_chosen(shop: Network) -> bool:
    return shop.stated_horizon is not None and shop.shop.horizon is None


def compile_for(shop: Shop, objectives: Sequence[str], front: ClaimedFront) -> Network:
    """Stretch a chosen horizon, where that lets it hold every schedule that could reach a claim."""
    compiled = compile_shop(shop, objectives)
    if compiled.stated_horizon is None or shop.horizon is not None:
        return compiled
    wishes = [front.horizon, *(latest_end(shop, claim.most_lenient) for claim in front.claims)]
    wishes += [claim.own.values["makespan"] for claim in front.claims if claim.own]
    chosen = math.ceil(compiled.stated_horizon)
    most = min(MOST_STRETCH * chosen, LONGEST_TIME)
    horizon = max([chosen, *(math.ceil(wish) for wish in wishes if wish and wish <= most)])
    if horizon == chosen:
        return compiled
    return replace(compile_shop(shop.replace(horizon=horizon), objectives), shop=shop)


def latest_end(shop: Shop, reading: Reading) -> Fraction | None:
    """A time by which every schedule with these values, or better ones, has ended."""
    ends = []
    if "makespan" in reading:
        ends.append(reading["makespan"])
    if "flow_time" in reading:
        ends.append(max(job.release for job in shop.jobs) + reading["flow_time"])
    dues = [(job.due, job.weight) for job in shop.jobs if job.due is not None]
    if len(dues) == len(shop.jobs):
        if reading.get("tardy_jobs", 1) < 1:
            ends.append(max(due for due, _ in dues))
        if "weighted_tardiness" in reading and all(weight for _, weight in dues):
            ends.append(max(due + reading["weighted_tardiness"] / weight for due, weight in dues))
    if "energy" in reading and shop.auxiliary_power:
        ends.append(reading["energy"] * shop.units_per_hour / shop.auxiliary_power)
    return min(ends, default=None)


def without_calendars(shop: Shop, reading: Reading) -> tuple[Shop, Reading]:
    """An easier claim on a shop that needs no horizon. A schedule that reaches the claim reaches this one.

    With the same starts, work that no longer pauses ends sooner. Machines that used to close idle for
    free, and all energy is bought at the lowest price.
    """
    machines = [
        machine.replace(shifts=None, downtime=None, idle_power=0, setup_power=machine.power_in_setup)
        if machine.closes
        else machine
        for machine in shop.machines
    ]
    easier = {name: value for name, value in reading.items() if name != "energy_cost"}
    lowest_price = min(price for _, price in shop.tariff.prices) if shop.tariff else 0
    if "energy_cost" in reading and lowest_price > 0:
        affordable = reading["energy_cost"] / lowest_price
        easier["energy"] = min(affordable, easier.get("energy", affordable))
    return shop.replace(machines=machines, tariff=None), easier
