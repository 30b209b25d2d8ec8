"""The report: one page that holds its own data, style and scripts. Every figure comes from the checker."""

import html
import json
import re
from datetime import datetime
from pathlib import Path
from typing import Any

from paretoshop.fronts.choice import knee
from paretoshop.fronts.result import Point, Result
from paretoshop.instances.checker import Checker
from paretoshop.instances.checker.facts import ShopFacts
from paretoshop.instances.checker.values import energy_by_kind, energy_cost_by_kind
from paretoshop.instances.files import located
from paretoshop.instances.objectives import available_objectives, unit_of
from paretoshop.instances.schedule import Floats
from paretoshop.instances.shop import Job, Shop
from paretoshop.reports.colours import JOB_COLOURS
from paretoshop.reports.layout import Dates, Layout, closed_spans, lay_out, price_steps
from paretoshop.reports.page.packing import Packer
from paretoshop.reports.wording import (
    caveats,
    counted,
    objective_title,
    printable,
    provenance,
    short_forms,
    status_line,
)

_SCRIPTS = "dom format plan front axis gantt power timeline panels dispatch main"
_ALSO_COMPARED = ("makespan", "tardy_jobs", "energy", "energy_cost")
_ROOM_FOR_DUE_DATES = 1.25  # the time axis reaches at most this far beyond the last end


def render_page(result: Result, chosen: int) -> str:
    """The page's text, with the point of this index selected."""
    content = page_content(result, chosen)
    parts = {
        "title": html.escape(content["title"]),
        "style": _asset("page.css"),
        # With no "<" in it, no name can end the element that holds the data.
        "content": json.dumps(content, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
        "script": "\n".join(_asset(f"{name}.js") for name in _SCRIPTS.split()),
    }
    return re.sub(r"\{\{(\w+)\}\}", lambda slot: parts[slot[1]], _asset("page.html"))


def _asset(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


def page_content(result: Result, chosen: int) -> dict[str, Any]:
    shop = result.shop
    extras = [name for name in _ALSO_COMPARED if name in available_objectives(shop)]
    measures = list(dict.fromkeys([*result.objectives, *extras]))
    sizes = (len(shop.jobs), "order"), (shop.operation_count, "operation"), (len(shop.machines), "machine")
    heading = {
        "title": printable(shop.name).strip() or "Production plan",
        "summary": [counted(*size) for size in sizes],
        "status": result.status,
        "statusLine": status_line(result),
        "notes": caveats(result),
        "provenance": provenance(result),
        "objectiveCount": len(result.objectives),
        "measures": [
            {"name": name, "title": objective_title(name), "unit": unit_of(name, shop)} for name in measures
        ],
        "timeUnit": shop.time_unit,
        "origin": None,
        "points": [],
    }
    return heading | (_plans(result, measures, chosen) if result.points else {})


def _plans(result: Result, measures: list[str], chosen: int) -> dict[str, Any]:
    shop, checker, packer = result.shop, Checker(result.shop), Packer()
    points, latest = [], 0.0
    for position, point in enumerate(result.points, 1):
        with located(f"point {position}"):
            layout = lay_out(checker, point.schedule)
        packer.add(layout)
        points.append(_point(point, layout, measures))
        latest = max(latest, layout.line.makespan)
    until = max(latest * _ROOM_FOR_DUE_DATES, 1)
    dates = Dates.of(shop, latest)
    return {
        "origin": dates and (dates.origin - datetime(1970, 1, 1)).total_seconds() * 1000,
        "points": points,
        "bounds": None if result.bounds is None or result.status == "complete" else result.bounds.tolist(),
        "chosen": chosen,
        "knee": knee(result.values),
        "room": _ROOM_FOR_DUE_DATES,
        "colours": JOB_COLOURS,
        "jobs": [_job(job) for job in shop.jobs],
        "schedules": packer.pack(result.tick),
        **_plant(shop, checker.facts, until),
    }


def _point(point: Point, layout: Layout, measures: list[str]) -> dict[str, Any]:
    line = layout.line
    facts = {"values": [(point.values | layout.values)[name] for name in measures], "proven": point.proven}
    if "energy" in measures:
        facts["energy"] = {kind: _brief(amounts) for kind, amounts in energy_by_kind(line).items()}
    if "energy_cost" in measures:
        facts["bill"] = {kind: float(amounts.sum()) for kind, amounts in energy_cost_by_kind(line).items()}
    if ties := _instant_order(layout):
        facts["instants"] = ties
    return facts


def _instant_order(layout: Layout) -> list[int]:
    """The operations of zero time, in the order of the schedule's rows, which their times cannot tell."""
    order = layout.dispatch_order
    instants: list[int] = order[layout.line.work[order] == 0].tolist()
    return instants


def _job(job: Job) -> dict[str, Any]:
    return {
        "name": printable(job.name),
        "labels": short_forms(printable(job.name)),
        "release": float(job.release),
        "due": None if job.due is None else float(job.due),
        "weight": float(job.weight),
        "operations": [printable(operation.name or "") for operation in job.operations],
    }


def _plant(shop: Shop, facts: ShopFacts, until: float) -> dict[str, Any]:
    clocks = facts.clocks(until) if facts.has_clocks else []
    return {
        "machines": [
            {
                "name": printable(machine.name),
                "labels": [printable(machine.name)],
                "idlePower": float(machine.idle_power),
                "setupPower": float(machine.power_in_setup),
                "calendar": int(calendar),
                "hasSpeeds": bool(machine.speeds),
            }
            for machine, calendar in zip(shop.machines, facts.clock_of, strict=True)
        ],
        "closed": [closed_spans(clock, until).tolist() for clock in clocks[:-1]],
        "prices": price_steps(clocks[-1], until).tolist() if shop.tariff else None,
        "idleWindow": shop.idle_window,
        "auxiliaryPower": float(shop.auxiliary_power),
        "transportPower": float(shop.transport.power) if shop.transport else 0,
        "unitsPerHour": shop.units_per_hour,
    }


def _brief(amounts: Floats) -> list[float]:
    return [float(f"{amount:.7g}") for amount in amounts.round(9).tolist()]
