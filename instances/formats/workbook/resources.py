"""Crews, tools and fixtures: how many there are and when, and the machines that close without them."""

from collections.abc import Collection
from datetime import datetime, timedelta
from fractions import Fraction
from itertools import pairwise

from paretoshop.instances.formats.tables import Row
from paretoshop.instances.formats.workbook.draft import Draft, Fields, settle
from paretoshop.instances.formats.workbook.hours import (
    DAY,
    Window,
    is_counted,
    period_of,
    spans_of,
    windows_of,
)
from paretoshop.instances.formats.workbook.spans import Span, repeated, shifts_without, without
from paretoshop.instances.plant import Machine, Resource, Shifts, as_profile
from paretoshop.instances.shop import Shop
from paretoshop.instances.wall_clock import pattern_times

Override = tuple[Fraction, Fraction, Fraction]


def read_resources(draft: Draft) -> list[str]:
    """Return their names. Rows add to a base shop's resource, whose usual capacity they may replace."""
    rows_of: dict[str, list[Row]] = {}
    for row in draft.rows("resources"):
        if "capacity" not in row.data:
            raise row["capacity"].error("the capacity is missing")
        rows_of.setdefault(draft.resource_names.of(row["resource"]), []).append(row)
    resources = {each["name"]: each for each in draft.shop.get("resources", ())}
    for name, rows in rows_of.items():
        resource = resources.setdefault(name, {"name": name, "capacity": 0})
        if usual := [row for row in rows if not row.data["dated"]]:
            resource["capacity"] = _capacity(usual, draft)
        resource["overrides"] = [*resource.get("overrides", ()), *_overrides(rows, draft)] or None
    draft.shop["resources"] = list(resources.values()) or None
    return list(rows_of)


def _capacity(rows: list[Row], draft: Draft) -> object:
    """A row with no times gives the capacity wherever no other row does."""
    fields, steps = Fields(), []
    for row in rows:
        if "counted" in row.data:
            settle(fields, "period", row.data["counted"][0], row["period"])
            steps.append((row.data["counted"][1] or 0, row.data["capacity"]))
        elif not row.data["weekly"]:
            settle(fields, "capacity", row.data["capacity"], row["capacity"])
    if steps and len(steps) < len(rows):
        raise rows[0]["period"].error("a capacity goes either all by weekday or all by period")
    if steps:
        return {"period": fields["period"], "steps": sorted(steps)}
    if not (shifts := [(window, row.data["capacity"]) for row, window in windows_of(rows)]):
        return fields["capacity"]
    scale, cell = draft.scale, rows[0]["from"]
    period, levels = weekly_levels(shifts, fields.get("capacity", Fraction(0)), scale.require_start(cell))
    return {"period": scale.span(period, cell), "steps": [(scale.span(at, cell), n) for at, n in levels]}


def weekly_levels(
    shifts: list[tuple[Window, Fraction]], otherwise: Fraction, start: datetime
) -> tuple[timedelta, list[tuple[timedelta, Fraction]]]:
    """The period and the steps of a capacity. Where shifts overlap, their people add up."""
    period = period_of([window for window, _ in shifts])
    spans = [(at, window.length, people) for window, people in shifts for at in window.offsets(start, period)]
    levels: list[tuple[timedelta, Fraction]] = []
    for moment in sorted(
        {timedelta(0), *(edge % period for at, length, _ in spans for edge in (at, at + length))}
    ):
        present = [people for at, length, people in spans if (moment - at) % period < length]
        level = sum(present, Fraction(0)) if present else otherwise
        if not levels or levels[-1][1] != level:
            levels.append((moment, level))
    return period, levels


def _overrides(rows: list[Row], draft: Draft) -> list[Override]:
    """Dated shifts that overlap add up, as weekly ones do. Of rows that count from time 0, the later wins."""
    dated = sorted(spans_of(rows), key=lambda entry: entry[1])
    overlaps = any(later[0] < earlier[1] for (_, earlier), (_, later) in pairwise(dated))
    if not overlaps or all(
        is_counted(row, draft.scale) or row.table.sheet.file in draft.first_format for row, _ in dated
    ):
        return [(*span, row.data["capacity"]) for row, span in spans_of(rows)]
    overrides = []
    for begins, ends in pairwise(sorted({edge for _, span in dated for edge in span})):
        present = [(row, b - a) for row, (a, b) in dated if a <= begins < b]
        for row, length in present:
            if len(present) > 1 and (
                not row.data["capacity"] or length >= draft.scale.span(DAY, row["from"])
            ):
                others = ", ".join(str(other.number) for other, _ in present if other is not row)
                raise row["capacity"].error(
                    f"this overlaps row {others}, and could add up with it or replace it. Split the rows"
                )
        if present:
            overrides.append((begins, ends, sum((row.data["capacity"] for row, _ in present), Fraction(0))))
    return overrides


def closed_without_crew(shop: Shop, names: Collection[str]) -> Shop:
    """A machine is closed while there is none of a resource that all its work needs, so that work pauses."""
    varying = {
        r.name: r
        for r in shop.resources
        if r.name in names and (r.overrides or as_profile(r.capacity).period)
    }
    if not (varying and shop.start and shop.time_unit):
        return shop
    needed: dict[str, set[str]] = {}
    for option in shop.options():
        needed.setdefault(option.machine, set(varying)).intersection_update(
            n for n in option.needs if option.needs[n]
        )
    machines = list(shop.machines)
    for at, machine in enumerate(machines):
        for name in sorted(needed.get(machine.name, ())):
            machines[at] = _closed_without(varying[name], machines[at], shop)
    return shop if machines == list(shop.machines) else shop.replace(machines=machines)


def _closed_without(crew: Resource, machine: Machine, shop: Shop) -> Machine:
    usual = as_profile(crew.capacity)
    if usual.period is None and len(usual.steps) > 1:
        return machine
    period = usual.period or Fraction(24 * shop.units_per_hour)
    steps = pairwise([*usual.steps, (period, period)])
    absent = Shifts(
        period=period, open=tuple((begins, ends) for (begins, people), (ends, _) in steps if not people)
    )
    present: list[Span] = []
    away: list[Span] = []
    for begins, ends, people in crew.overrides:
        present, away = without(present, [(begins, ends)]), without(away, [(begins, ends)])
        (present if people else away).append((begins, ends))

    def within(spans: list[Span], shifts: Shifts | None) -> list[Span]:
        """The parts of the spans in which the shifts are open."""
        if shifts is None:
            return spans
        hour, parts = shop.units_per_hour, []
        for begins, ends in spans:
            edges = [edge for span in repeated(shifts, begins - 2 * hour, ends + 2 * hour) for edge in span]
            edges = pattern_times(shop, shifts.period, edges)
            parts += [(max(a, begins), min(b, ends)) for a, b in zip(edges[::2], edges[1::2], strict=True)]
        return [(begins, ends) for begins, ends in parts if begins < ends]

    changes: Fields = {}
    if absent.open and (shifts := shifts_without(machine.shifts, absent)) != machine.shifts:
        changes["shifts"] = shifts
    given = without(machine.overtime, [])
    overtime = without(given, without(within(given, absent), present))
    if (overtime := without(overtime + within(within(present, absent), machine.shifts), [])) != given:
        changes["overtime"] = overtime or None
    if downtime := without(away, machine.downtime):
        changes["downtime"] = [*machine.downtime, *downtime]
    return machine.replace(**changes) if changes else machine
