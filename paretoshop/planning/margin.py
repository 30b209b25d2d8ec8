"""Planning for due dates that are earlier by a margin, and reporting against the true ones."""

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction

import numpy as np

from paretoshop.fronts.dominance import noise
from paretoshop.fronts.own_objectives import own_among
from paretoshop.fronts.result import Point, Result
from paretoshop.instances.checker import Checker
from paretoshop.instances.errors import InputError
from paretoshop.instances.numbers import ZERO
from paretoshop.instances.objectives import Deviation, TimeCost, terms_of
from paretoshop.instances.schedule import Schedule
from paretoshop.instances.shop import Shop
from paretoshop.reports.layout import tardiness_of
from paretoshop.reports.times import Duration, Times


def read_margin(shop: Shop, given: Duration | None, measured: Iterable[str]) -> Fraction:
    """One that could change nothing is refused."""
    margin = ZERO if given is None else Times(shop).read_duration("margin", given)
    if margin and not any(_reads_due_dates(shop, name) for name in measured):
        raise InputError("margin: it moves due dates, so give an objective such as weighted_tardiness")
    return margin


def _reads_due_dates(shop: Shop, objective: str) -> bool:
    if own_among([objective]):
        return True
    terms = (term for _, term in terms_of(shop, objective))
    return any(isinstance(term, TimeCost | Deviation) and term.reference == "due" for term in terms)


def with_margin(shop: Shop, margin: Fraction) -> Shop:
    if not margin:
        return shop
    return shop.replace(
        jobs=[job if job.due is None else job.replace(due=job.due - margin) for job in shop.jobs]
    )


def measured(checker: Checker, schedule: Schedule, names: Iterable[str]) -> dict[str, float] | None:
    """With the user's own objectives. None if the schedule breaks a rule."""
    own = own_among(names := list(names))
    judgement = checker.judge(schedule, [name for name in names if name not in own])
    return None if judgement.faults else judgement.values | {each.name: each(schedule) for each in own}


def against_true_dates(result: Result, shop: Shop, margin: Fraction, given: Iterable[str]) -> Result:
    """The result of a search `with_margin`, whose claims do not carry over. `given` has the `Objective`s.

    A safer plan may look worse by the true dates, so of two points that then compare, the safer one stays.
    """
    if not margin:
        return result
    names = [*given, *(name for name in (*result.objectives, *result.limits) if name not in given)]
    checker, tardiness = Checker(shop), tardiness_of(result)
    points, rows = list[Point](), np.zeros((0, len(result.objectives)))
    for index in range(len(result.points)) if tardiness is None else np.argsort(tardiness, kind="stable"):
        schedule = replace(result.points[index].schedule, shop=shop)
        values = measured(checker, schedule, names)
        assert values is not None  # a due date is no rule
        row = np.array([values[name] for name in result.objectives])
        compares = (rows <= row + noise(row)).all(axis=1) | (row <= rows + noise(rows)).all(axis=1)
        if not compares.any() and all(
            values[name] <= most + noise(most) for name, most in result.limits.items()
        ):
            points.append(Point({name: values[name] for name in result.objectives}, False, schedule))
            rows = np.vstack([rows, row])
    note = (
        f"Planned for due dates {Times(shop).length(float(margin))} earlier. The values are by the true ones."
    )
    result = replace(result, shop=shop, notes=(note, *result.notes), seeds=None)
    if result.status == "infeasible" and not (result.limits or result.constraints):
        return result
    return replace(
        result,
        points=tuple(sorted(points, key=lambda point: list(point.values.values()))),
        status="partial" if points else "unknown",
        bounds=None,
        reference=None,
        gap=None,
    )
