"""Crews, tools and fixtures: how many there are, and when."""

from datetime import datetime, timedelta
from fractions import Fraction
from itertools import pairwise

from paretoshop.instances.formats.tables import Row
from paretoshop.instances.formats.tables.units import SECONDS
from paretoshop.instances.formats.workbook import hours
from paretoshop.instances.formats.workbook.draft import Draft, Fields, settle
from paretoshop.instances.formats.workbook.hours import DAY, EVERY_DAY, WEEK, Window

Override = tuple[Fraction, Fraction, Fraction]


def read_resources(draft: Draft) -> None:
    """Rows add to a base shop's resource or to an operator. One with no times replaces the capacity."""
    for resource, rows in resources_in(draft, "resources"):
        usual, before = [row for row in rows if not row.data["dated"]], resource.get("capacity", Fraction(0))
        resource["capacity"] = _capacity(usual, before, draft) if usual else before
        resource["overrides"] = [*(resource.get("overrides") or ()), *_overrides(rows, draft)] or None


def resources_in(draft: Draft, kind: str) -> list[tuple[Fields, list[Row]]]:
    """Each that these sheets name, with its rows. It is among the shop's, and has their skills."""
    resources = {each["name"]: each for each in draft.shop.get("resources") or ()}
    rows_of: dict[str, list[Row]] = {}
    for row in draft.rows(kind):
        rows_of.setdefault(name := draft.resource_names.of(row["resource"]), []).append(row)
        resource = resources.setdefault(name, {"name": name})
        if skills := [draft.resource_names.of(row["skills"], each) for each in row.data.get("skills", ())]:
            resource["skills"] = list(dict.fromkeys([*resource.get("skills", ()), *skills]))
    draft.shop["resources"] = list(resources.values()) or None
    return [(resources[name], rows) for name, rows in rows_of.items()]


def _capacity(rows: list[Row], before: Fraction | Fields, draft: Draft) -> object:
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
    if not (shifts := [(window, row.data["capacity"]) for row, window in hours.windows_of(rows)]):
        return fields["capacity"]
    scale, cell = draft.scale, rows[0]["from"]
    start = scale.require_start(cell)
    if isinstance(before, dict) and "capacity" not in fields:
        unit = timedelta(seconds=int(SECONDS[scale.unit or "s"]))
        if (cycle := float(before.get("period") or 0) * unit) not in (DAY, WEEK):
            raise cell.error(
                "the capacity so far repeats neither daily nor weekly. Replace it by a row with no times"
            )
        for (begins, n), (ends, _) in pairwise([*before["steps"], (before["period"], 0)]):
            opens, days = hours.since_monday(start) + float(begins) * unit, EVERY_DAY if cycle == DAY else [0]
            shifts.append((Window(days, opens, float(ends - begins) * unit), n))
    otherwise = fields.get("capacity", Fraction(0) if isinstance(before, dict) else before)
    period, levels = weekly_levels(shifts, otherwise, start)
    return {"period": scale.span(period, cell), "steps": [(scale.span(at, cell), n) for at, n in levels]}


def weekly_levels(
    shifts: list[tuple[Window, Fraction]], otherwise: Fraction, start: datetime
) -> tuple[timedelta, list[tuple[timedelta, Fraction]]]:
    """The period and the steps of a capacity. Where shifts overlap, their people add up."""
    period = hours.period_of([window for window, _ in shifts])
    spans = [(at, window.length, people) for window, people in shifts for at in window.offsets(start, period)]
    levels: list[tuple[timedelta, Fraction]] = []
    edges = {edge % period for at, length, _ in spans for edge in (at, at + length)}
    for moment in sorted({timedelta(0), *edges}):
        present = [people for at, length, people in spans if (moment - at) % period < length]
        level = sum(present, Fraction(0)) if present else otherwise
        if not levels or levels[-1][1] != level:
            levels.append((moment, level))
    return period, levels


def _overrides(rows: list[Row], draft: Draft) -> list[Override]:
    """Dated shifts that overlap add up, as weekly ones do. Of rows that count from time 0, the later wins."""
    dated = sorted(hours.spans_of(rows), key=lambda entry: entry[1])
    overlaps = any(later[0] < earlier[1] for (_, earlier), (_, later) in pairwise(dated))
    are_counted = (hours.is_counted(row, draft.scale) or draft.is_first_format(row.table) for row, _ in dated)
    if not overlaps or all(are_counted):
        return [(*span, row.data["capacity"]) for row, span in hours.spans_of(rows)]
    overrides = []
    for begins, ends in pairwise(sorted({edge for _, span in dated for edge in span})):
        present = [(row, b - a) for row, (a, b) in dated if a <= begins < b]
        for row, length in present:
            if present[1:] and (not row.data["capacity"] or length >= draft.scale.span(DAY, row["from"])):
                others = ", ".join(str(other.number) for other, _ in present if other is not row)
                raise row["capacity"].error(
                    f"this overlaps row {others}, and could add up with it or replace it. Split the rows"
                )
        if present:
            overrides.append((begins, ends, sum((row.data["capacity"] for row, _ in present), Fraction(0))))
    return overrides
