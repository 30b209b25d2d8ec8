"""What the page shows, as JSON. Every value and energy figure comes from the checker."""

import json
import zlib
from collections import defaultdict
from contextlib import suppress
from datetime import datetime
from fractions import Fraction
from typing import Any

import numpy as np

from paretoshop.fronts.result import Point, Result
from paretoshop.instances.checker.facts import ShopFacts
from paretoshop.instances.checker.values import energy_by_kind, energy_cost_by_kind
from paretoshop.instances.errors import InputError
from paretoshop.instances.files import located
from paretoshop.instances.jobs import Job, Operation
from paretoshop.instances.objectives import Energy, available_objectives, terms_of, unit_of
from paretoshop.instances.plant import Machine
from paretoshop.instances.schedule import Floats
from paretoshop.instances.shop import Shop
from paretoshop.instances.wall_clock import clock_changes
from paretoshop.planning.baseline import BASELINE, compared_objectives, due_date_order
from paretoshop.planning.explaining import Explainer
from paretoshop.planning.history import history_of
from paretoshop.planning.plans import labels
from paretoshop.reports.bills import billed, bills_of
from paretoshop.reports.colours import JOB_COLOURS
from paretoshop.reports.dispatch_reader import info_titles
from paretoshop.reports.layout import Layout, charted_names, closed_spans, lay_out, price_steps
from paretoshop.reports.page.moves import moves_of
from paretoshop.reports.page.packing import Packer, deflated
from paretoshop.reports.page.reasons import Reasons
from paretoshop.reports.page.risks import risks_of
from paretoshop.reports.page.rosters import Rosters
from paretoshop.reports.spreadsheets import list_extras
from paretoshop.reports.times import Times
from paretoshop.reports.wording import (
    caveats,
    counted,
    objective_bounds,
    objective_title,
    operations_of,
    peak_remarks,
    printable,
    provenance,
    quality_line,
    short_forms,
    status_line,
)

_SPARE = 14 * 86_400  # seconds after the last date, in which the axis may still show one
_ROOM_FOR_DUE_DATES = 1.25  # the time axis reaches at most this far beyond the last end


def page_content(result: Result, chosen: int) -> dict[str, Any]:
    shop = result.shop
    available = available_objectives(shop)
    limited = [name for name in result.limits if name not in result.own_objectives]
    compared = compared_objectives(shop, [*result.objectives, *limited])
    measures = list(dict.fromkeys([*compared, *available]))
    count = result.stats.get("concessions")
    concessions = list(map(printable, result.notes[:count])) if isinstance(count, int) else []
    heading = {
        "title": printable(shop.name).strip() or "Production plan",
        "summary": [
            counted(len(shop.jobs), "order"),
            operations_of(shop),
            counted(len(shop.machines), "machine"),
        ],
        "status": result.status,
        "statusLine": status_line(result),
        "concessions": concessions,
        "notes": [note for note in (*objective_bounds(result), *caveats(result)) if note not in concessions],
        "provenance": provenance(result),
        "objectiveCount": len(result.objectives),
        "comparedCount": len(compared),
        "now": float(shop.now),
        "measures": [_measure(name, shop, available) for name in measures],
        "timeUnit": shop.time_unit,
        "origin": None,
        "points": [],
    }
    return heading | (_plans(result, measures, chosen) if result.points else {})


def _measure(name: str, shop: Shop, available: tuple[str, ...]) -> dict[str, Any]:
    terms = [term for _, term in terms_of(shop, name)] if name in available else []
    return {
        "name": name,
        "title": objective_title(name),
        "unit": unit_of(name, shop),
        "isMoney": Energy(curve="tariff") in terms,
        "parts": {part: float(weight) for part, weight in shop.sums.get(name, {}).items() if weight},
    }


def _plans(result: Result, measures: list[str], chosen: int) -> dict[str, Any]:
    shop, explainer, count = result.shop, Explainer(result.shop, result.objectives), len(result.points)
    checker, by_interest, bills = (
        explainer.checker,
        _by_interest(result, chosen),
        billed(shop, result.objectives),
    )
    packer, reasons, rosters = Packer(checker.facts, count), Reasons(explainer), Rosters(shop)
    points, details, latest = [dict[str, Any]()] * count, [""] * count, 0.0
    for index in by_interest:  # since the details are only for so many plans
        point = result.points[index]
        with located(f"point {index + 1}"):
            layout = lay_out(checker, point.schedule)
        packer.add(index, layout)
        points[index] = _point(point, layout, measures, bills) | {"quality": quality_line(result, index)}
        told = reasons.of_plan(point.schedule, layout) | {"stints": rosters.of_plan(layout)}
        details[index], latest = json.dumps(told, separators=(",", ":")), max(latest, layout.line.makespan)
    until = max(latest * _ROOM_FOR_DUE_DATES, 1)
    times, schedules, titles = Times(shop, latest), packer.pack(result.tick), info_titles(shop)
    baseline = None
    with suppress(InputError):  # the checker takes shops that no method does
        baseline = due_date_order(shop)
    return {
        "origin": (shop.start - datetime(1970, 1, 1)).total_seconds() * 1000
        if shop.start and times.dated
        else None,
        "clockChanges": _clock_changes(times, until) if times.dated and shop.time_zone else [],
        "fingerprint": f"{zlib.crc32(schedules['bytes'].encode()):08x}",
        "points": points,
        "bounds": None if result.bounds is None or result.status == "complete" else result.bounds.tolist(),
        "chosen": chosen,
        "room": _ROOM_FOR_DUE_DATES,
        "colours": JOB_COLOURS,
        "jobs": [
            _job(job, checker.facts, list(titles)) | {"lateAnyway": explainer.late_anyway(index, times)}
            for index, job in enumerate(shop.jobs)
        ],
        "schedules": schedules,
        "details": deflated("\n".join(details)),
        "people": rosters.people,
        "risks": risks_of(result, by_interest),
        "dueDateOrder": baseline and {"name": BASELINE, "values": [baseline.get(name) for name in measures]},
        "powerCap": result.limits.get("peak_power"),
        "infoTitles": list(titles.values()),
        "made": "repaired, from"
        if result.method == "repair"
        else "replanned at"
        if "history" in result.stats
        else "from",
        "moves": moves_of(result),
        "list": list_extras(shop, latest, history_of(result)),
        **_plant(shop, checker.facts, until),
    }


def _by_interest(result: Result, chosen: int) -> list[int]:
    """The chosen plan, the best in each objective, and then the others, ever closer together."""
    others = sorted(range(len(result.points)), key=lambda index: -((index + 1) & -(index + 1)))
    return list(dict.fromkeys([chosen, *result.values.argmin(axis=0).tolist(), *others]))


def _point(point: Point, layout: Layout, measures: list[str], bills: list[str]) -> dict[str, Any]:
    line = layout.line
    facts = {"values": [(point.values | layout.values)[name] for name in measures], "proven": point.proven}
    if "energy" in measures:
        facts["energy"] = {kind: _brief(amounts) for kind, amounts in energy_by_kind(line).items()}
    if "energy_cost" in measures:
        facts["bill"] = {kind: float(amounts.sum()) for kind, amounts in energy_cost_by_kind(line).items()}
    if charges := bills_of(layout, bills):
        facts["charges"] = list(charges.items())
    if remarks := peak_remarks(line.facts.shop, layout.values["peak_power"]):
        facts["peakRemarks"] = remarks
    if line.facts.transport.station or line.facts.transport.vehicles:
        trips, turns = (
            line.trips,
            [layout.trips.get(each, (0, 0))[1] for each in line.trips.operation.tolist()],
        )
        columns: list[Any] = [
            trips.operation,
            trips.vehicle,
            turns,
            trips.empty_start,
            trips.start,
            trips.end,
        ]
        facts["trips"] = np.column_stack(columns).tolist()
    if line.switched_off.any():
        facts["off"] = np.column_stack([*line.off_gaps(), line.before[line.switched_off]]).tolist()
    if ties := _instant_order(layout):
        facts["instants"] = ties
    return facts


def _instant_order(layout: Layout) -> list[int]:
    """The operations of zero time, in the order of the schedule's rows, which their times cannot tell."""
    order = layout.dispatch_order
    instants: list[int] = order[layout.line.work[order] == 0].tolist()
    return instants


def _job(job: Job, facts: ShopFacts, titles: list[str]) -> dict[str, Any]:
    return {
        "name": printable(job.name),
        "labels": short_forms(printable(job.name)),
        "due": None if job.due is None else float(job.due),
        "weight": float(job.weight),
        "info": [printable(job.info.get(title, "")) for title in titles],
        "operations": [
            _operation(each, label, facts) | {"number": number} | ({"route": printable(name)} if name else {})
            for name, route in zip(job.route_names, [*map(job.on_route, job.routes)] or [job], strict=True)
            for number, (each, label) in enumerate(zip(route.operations, labels(route), strict=True), 1)
        ],
    }


def _operation(operation: Operation, label: str, facts: ShopFacts) -> dict[str, Any]:
    """Only what it has."""
    plan = operation.planned
    fields = {
        "name": printable(operation.name or ""),
        "label": printable(label),
        "hasId": operation.id is not None,
        "parts": [facts.job_index[name] for name in operation.after],
        "planned": plan and {"start": float(plan.start)},
        "size": operation.size != 1 and float(operation.size),
        "family": facts.load_capacity.any() and printable(operation.family or ""),
        "sublot": float(operation.sublot or 0),
        "drains": operation.drains,
    }
    return {key: value for key, value in fields.items() if value}


def _clock_changes(times: Times, until: float) -> list[tuple[float, float]]:
    """From which time on the clock is how many seconds ahead of that at time 0."""
    latest = max([until, *(float(job.due or 0) for job in times.shop.jobs)]) + _SPARE / times.unit_seconds
    changes = clock_changes(times.shop, Fraction(latest))
    return [(float(change.time), round(change.after * times.unit_seconds)) for change in changes]


def _capacity(facts: ShopFacts, resource: int, until: float) -> list[tuple[float, float]]:
    supply = facts.supply(resource, until)
    overrides = np.array(facts.shop.resources[resource].overrides, float).reshape(-1, 3)
    changes = np.unique(np.concatenate([supply.knots, overrides[:, :2].ravel()]).clip(0, until))
    capacity = supply.price[supply.piece(changes)]
    for begins, ends, amount in overrides:
        capacity[(begins <= changes) & (changes < ends)] = amount
    return list(zip(changes.tolist(), capacity.tolist(), strict=True))


def _machine(machine: Machine, calendar: int) -> dict[str, Any]:
    return {
        "name": printable(machine.name),
        "labels": [printable(machine.name)],
        "idlePower": float(machine.idle_power),
        "setupPower": float(machine.power_in_setup),
        "calendar": calendar,
        "hasSpeeds": bool(machine.speeds),
        "unlimited": machine.unlimited,
        "capacity": float(machine.load_capacity or 0),
    }


def _plant(shop: Shop, facts: ShopFacts, until: float) -> dict[str, Any]:
    clocks, offered_by = facts.clocks(until) if facts.has_clocks else [], defaultdict[str, list[int]](list)
    for index, resource in enumerate(shop.resources):
        for name in (resource.name, *resource.skills):
            offered_by[name].append(index)
    return {
        "machines": list(map(_machine, shop.machines, facts.clock_of.tolist())),
        "closed": [closed_spans(clock, until).tolist() for clock in clocks[:-1]],
        "prices": price_steps(clocks[-1], until).tolist() if shop.tariff else None,
        "idleWindow": shop.idle_window,
        "auxiliaryPower": float(shop.auxiliary_power),
        "transportPower": float(shop.transport.power) if shop.transport else 0,
        "emptyPower": float(facts.transport.power_when_empty),
        "vehicles": facts.transport.vehicles or 0,
        "hasBuffers": bool(shop.buffers),
        "hasChangeovers": facts.has_changeovers,
        "hasOptions": shop.repeats_machines,
        "resources": [
            {"name": printable(each.name), "capacity": _capacity(facts, index, until)}
            for index, each in enumerate(shop.resources)
        ],
        "names": list(map(printable, shop.needed_names)),
        "needs": [
            {"name": name, "offeredBy": offered_by[shop.needed_names[name]]} for name in charted_names(facts)
        ],
        "pools": facts.pools,
        "generation": None
        if shop.generation is None
        else price_steps(facts.curve("generation", until), until).tolist(),
        "peakSoFar": float(shop.peak_so_far),
        "peakInterval": shop.peak_interval and float(shop.peak_interval),
        "unitsPerHour": shop.units_per_hour,
    }


def _brief(amounts: Floats) -> list[float]:
    return [float(f"{amount:.7g}") for amount in amounts.round(9).tolist()]
