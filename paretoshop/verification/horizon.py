"""A horizon that the solver chose proves nothing about schedules that run past it."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import TypeVar

from paretoshop.fronts import own_objectives
from paretoshop.instances.fields import LONGEST_TIME
from paretoshop.instances.jobs import USES, Job, Route
from paretoshop.instances.network.network import Network
from paretoshop.instances.objectives import (
    DEFINITIONS,
    Deviation,
    Energy,
    PeakPower,
    Term,
    TimeCost,
    terms_of,
)
from paretoshop.instances.shop import Shop
from paretoshop.verification.claims import ClaimedFront, Reading

MOST_STRETCH = 10  # how many times the chosen horizon a claim may call for
_Steps = TypeVar("_Steps", Job, Route)


def compile_for(shop: Shop, objectives: Sequence[str], front: ClaimedFront) -> Network:
    """Stretch a chosen horizon, where that lets it hold every schedule that could reach a claim."""
    network = own_objectives.compile_for(shop, objectives)
    if network.stated_horizon is None or not network.horizon_may_cut:
        return network
    wishes = [front.horizon, *(latest_end(shop, claim.most_lenient) for claim in front.claims)]
    wishes += [claim.own.values["makespan"] for claim in front.claims if claim.own]
    chosen = math.ceil(network.stated_horizon)
    most = min(MOST_STRETCH * chosen, LONGEST_TIME)
    horizon = max([chosen, *(math.ceil(wish) for wish in wishes if wish and wish <= most)])
    return network if horizon == chosen else own_objectives.compile_for(shop, objectives, Fraction(horizon))


def built_in(reading: Reading) -> Reading:
    """An easier claim, without the user's objectives."""
    return {name: value for name, value in reading.items() if not isinstance(name, own_objectives.Objective)}


def latest_end(shop: Shop, reading: Reading) -> Fraction | None:
    """A time by which every schedule with these values, or better ones, has ended."""
    ends = []
    for name, value in built_in(reading).items():
        if not _is_priced(shop, name):  # else one term may earn what another spends
            ends += [
                _latest_end(shop, term, value / weight) for weight, term in terms_of(shop, name) if weight
            ]
    return min((end for end in ends if end is not None), default=None)


def _latest_end(shop: Shop, term: Term, most: Fraction) -> Fraction | None:
    if term == Energy() and shop.auxiliary_power:
        return shop.now + most * shop.units_per_hour / shop.auxiliary_power
    if not isinstance(term, TimeCost):
        return None
    ends = []
    for job in shop.jobs:
        reference = {"zero": Fraction(0), "release": job.release, "due": job.due}[term.reference]
        weight = job.weight if term.weighted else 1
        if reference is None or not weight or (term.shape == "step" and most >= weight):
            return None
        ends.append(reference + (most / weight if term.shape == "excess" else 0))
    return max(ends)


def _is_priced(shop: Shop, objective: str) -> bool:
    return any(isinstance(term, Energy) and term.curve for _, term in terms_of(shop, objective))


def without_calendars(shop: Shop, reading: Reading) -> tuple[Shop, Reading]:
    """An easier claim on a shop that needs no horizon. A schedule that reaches the claim reaches this one.

    With the same starts, work that no longer pauses ends sooner. Machines that used to close idle for
    free, and all energy is bought at the lowest price. Resources, longest waits, earliness and the peak
    would notice the earlier ends, and are left out. Sublots would too, and then nothing is left of the claim.
    """
    machines = [
        machine.replace(shifts=None, downtime=None, idle_power=0, setup_power=machine.power_in_setup)
        if machine.closes
        else machine
        for machine in shop.machines
    ]
    easier = {
        name: value
        for name, value in reading.items()
        if not _is_priced(shop, name)
        and {PeakPower(), Deviation("due")}.isdisjoint(term for _, term in terms_of(shop, name))
    }
    if "sublot" in shop.operation_fields and any(machine.closes for machine in shop.machines):
        return shop, {}
    has_more_rules = shop.resources or "max_wait" in shop.operation_fields
    jobs = tuple(map(_without_uses_and_waits, shop.jobs)) if has_more_rules else shop.jobs
    lowest_price = min(price for _, price in shop.tariff.prices) if shop.tariff else 0
    energy = next(name for name, term in DEFINITIONS.items() if term == Energy())
    for name, value in reading.items():
        if terms_of(shop, name) == [(Fraction(1), Energy(curve="tariff"))] and lowest_price > 0:
            easier[energy] = min(value / lowest_price, easier.get(energy, value / lowest_price))
    return shop.replace(machines=machines, jobs=jobs, tariff=None, carbon=None, resources=None), easier


def _without_uses_and_waits(owner: _Steps) -> _Steps:
    if isinstance(owner, Job) and owner.routes:
        return owner.replace(routes=list(map(_without_uses_and_waits, owner.routes)))
    unused = dict.fromkeys(USES)
    return owner.replace(
        operations=[
            operation.replace(max_wait=None, options=[each.replace(**unused) for each in operation.options])
            for operation in owner.operations
        ]
    )
