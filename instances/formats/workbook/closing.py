"""A machine is closed while nobody is there whom all of its work needs, so that the work pauses."""

from collections.abc import Collection
from fractions import Fraction
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

from paretoshop.instances.formats.workbook.draft import Fields
from paretoshop.instances.formats.workbook.spans import Span, repeated, shifts_with, shifts_without, without
from paretoshop.instances.plant import Machine, Profile, Resource, Shifts, as_profile
from paretoshop.instances.shop import Shop
from paretoshop.instances.wall_clock import pattern_times


class Presence(NamedTuple):
    """When there is someone: in the `usual` hours except while `away`, and in the `extra` ones."""

    usual: Shifts
    extra: list[Span]
    away: list[Span]


def closed_without_crew(shop: Shop, names: Collection[str]) -> Shop:
    """For the crews that have one of these resources among them. The same shop if nothing changes."""
    if not (names and shop.start and shop.time_unit):
        return shop
    people = {each.name: _presence(each, shop) for each in shop.resources}
    crews = {
        name: frozenset(each.name for each in shop.resources if name in (each.name, *each.skills))
        for name in shop.needed_names
    }
    varying = {name for name, crew in crews.items() if all(people[each] for each in crew)}
    needs: dict[str, set[frozenset[str]]] = {}
    if varying:
        for option in shop.options():
            needed = frozenset(name for name, n in option.needs.items() if n and name in varying)
            needs.setdefault(option.machine, set()).add(needed)
    has_choice = len(crews) > len(people) or shop.repeats_machines
    machines = list(shop.machines)
    for at, machine in enumerate(machines):
        if not all(sets := needs.get(machine.name, {frozenset()})):
            continue
        found = [crews[name] for name in sorted(frozenset.intersection(*sets))]
        if has_choice and not found:  # Such as the expert or the trainee.
            found = [frozenset(each for needed in sets for name in needed for each in crews[name])]
        for crew in (crew for crew in found if not crew.isdisjoint(names)):
            anyone = _together(list(filter(None, map(people.get, sorted(crew)))), shop)
            machines[at] = _closed_without(anyone, machines[at], shop)
    return shop if machines == list(shop.machines) else shop.replace(machines=machines)


def _presence(resource: Resource, shop: Shop) -> Presence | None:
    """None for a capacity that is constant, or changes without repeating."""
    usual = as_profile(resource.capacity)
    if usual.period is None and (len(usual.steps) > 1 or not resource.overrides):
        return None
    extra, away = list[Span](), list[Span]()
    for begins, ends, people in resource.overrides:
        extra, away = without(extra, [(begins, ends)]), without(away, [(begins, ends)])
        (extra if people else away).append((begins, ends))
    return Presence(
        hours_with_someone(usual, usual.period or Fraction(24 * shop.units_per_hour)), extra, away
    )


def hours_with_someone(capacity: Profile, period: Fraction) -> Shifts:
    steps = pairwise([*capacity.steps, (period, period)])
    return Shifts(
        period=period, open=tuple((begins, ends) for (begins, people), (ends, _) in steps if people)
    )


def _together(crew: list[Presence], shop: Shop) -> Presence:
    away = without([span for each in crew for span in each.away], [])
    for each in crew:
        away = without(away, [*each.extra, *_within(without(away, each.away), each.usual, shop)])
    extra = [span for each in crew for span in each.extra]
    return Presence(reduce(shifts_with, (each.usual for each in crew)), extra, away)


def _within(spans: list[Span], shifts: Shifts | None, shop: Shop) -> list[Span]:
    """The parts of the spans in which the shifts are open."""
    if shifts is None:
        return spans
    hour, parts = shop.units_per_hour, []
    for begins, ends in spans:
        edges = [edge for span in repeated(shifts, begins - 2 * hour, ends + 2 * hour) for edge in span]
        edges = pattern_times(shop, shifts.period, edges)
        parts += [(max(a, begins), min(b, ends)) for a, b in zip(edges[::2], edges[1::2], strict=True)]
    return [(begins, ends) for begins, ends in parts if begins < ends]


def _closed_without(crew: Presence, machine: Machine, shop: Shop) -> Machine:
    absent, changes = shifts_without(None, crew.usual), Fields()
    if absent.open and (shifts := shifts_without(machine.shifts, absent)) != machine.shifts:
        changes["shifts"] = shifts
    given = without(machine.overtime, [])
    overtime = without(given, without(_within(given, absent, shop), crew.extra))
    overtime = without(overtime + _within(_within(crew.extra, absent, shop), machine.shifts, shop), [])
    if overtime != given:
        changes["overtime"] = overtime or None
    if downtime := without(crew.away, machine.downtime):
        changes["downtime"] = [*machine.downtime, *downtime]
    return machine.replace(**changes) if changes else machine
