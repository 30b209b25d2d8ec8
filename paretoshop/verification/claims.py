"""Claimed points, each with the range of true values that it can stand for."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

from paretoshop.front_sources import FrontSource, is_table, read_front
from paretoshop.fronts.own_objectives import Objective, Violation, own_among, resolved, with_constraints
from paretoshop.fronts.result import Point, Result
from paretoshop.instances.checker import Checker
from paretoshop.instances.errors import InputError
from paretoshop.instances.files import PathLike
from paretoshop.instances.formats.notices import notify
from paretoshop.instances.formats.tables import read_values
from paretoshop.instances.objectives import require_fields
from paretoshop.instances.schedule import Schedule
from paretoshop.instances.shop import Shop

Reading = dict[str, Fraction]
_STORED_NOISE = Fraction(1, 10**6)  # the slack with which result files are read
_PRINTED_NOISE = Fraction(1, 10**9)
_RELATIVE_NOISE = Fraction(1, 10**12)


@dataclass(frozen=True)
class Claim:
    """A claimed point. Each true value may lie within its `tolerance`, on either side."""

    values: Reading
    tolerance: Reading
    own: Point | None = None  # the feasible schedule that came with it, with its true values

    @property
    def strictest(self) -> Reading:
        return {name: value - self.tolerance[name] for name, value in self.values.items()}

    @property
    def most_lenient(self) -> Reading:
        return {name: value + self.tolerance[name] for name, value in self.values.items()}

    def reached_by(self, point: Point) -> bool:
        """For a point with the checker's values, which carry the noise of floats."""
        return all(
            point.values[name] <= most + stored_noise(most) / 100 for name, most in self.most_lenient.items()
        )


@dataclass(frozen=True)
class ClaimedFront:
    objectives: tuple[str, ...]
    claims: list[Claim]
    limits: dict[str, float] = field(default_factory=dict)
    horizon: float | None = None
    notes: tuple[str, ...] = ()


def stored_noise(value: Fraction) -> Fraction:
    return _STORED_NOISE + _RELATIVE_NOISE * abs(value)


def read_claims(
    shop: Shop,
    source: FrontSource,
    objectives: str | Iterable[str] | None,
    tolerance: Mapping[str, Fraction],
    violations: list[Violation],
) -> ClaimedFront:
    """The points of a table, a result or an array, each with its tolerance."""
    wanted = None if objectives is None else resolved(shop, objectives)[0]
    own = {name.name: name for name in own_among([*(wanted or ()), *violations])}
    name = str(source) if isinstance(source, str | os.PathLike) else "the front"
    if is_table(source):
        front = _from_table(shop, source, wanted or shop.objectives, own)
    else:
        given = read_front(source, name)
        given.require_shop(shop)
        if given.result:
            _require_functions(name, given.result, own)
        names = tuple(own.get(each, each) for each in given.objectives or wanted or shop.objectives)
        require_fields(shop, [each for each in names if each not in own])
        claims = [_computed(names, row) for row in given.on(names).values.tolist()]
        front = ClaimedFront(names, claims)
        if given.result:
            front = _with_schedules(shop, front, given.result, own)
    if not front.claims:
        raise InputError(f"{name} has no points")
    if wanted and set(wanted) - (front.limits.keys() & own) != set(front.objectives) - (
        front.limits.keys() & own
    ):
        raise InputError(f"objectives: {name} names its own, {', '.join(front.objectives)}")
    for objective in tolerance:
        if objective not in front.objectives:
            raise InputError(f'tolerance: "{objective}" is not one of {", ".join(front.objectives)}')
    claims = [_with_tolerance(claim, tolerance) for claim in front.claims]
    return replace(front, claims=claims, limits=with_constraints(front.limits, violations))


def _require_functions(name: str, result: Result, given: Mapping[str, Objective]) -> None:
    """A result keeps only their names."""
    for own in result.own_objectives:
        if own not in given:
            argument = "constraints" if own in result.constraints else "objectives"
            raise InputError(
                f'{name}: "{own}" is a function of yours: pass it to verify, in {argument}=[...]'
            )


def _with_tolerance(claim: Claim, stated: Mapping[str, Fraction]) -> Claim:
    """A float that is printed in full is still off in its last digits, whatever the tolerance."""
    tolerance = claim.tolerance | dict(stated)
    for name, value in claim.values.items():
        if value.denominator > 1:
            tolerance[name] = max(tolerance[name], _PRINTED_NOISE + _RELATIVE_NOISE * abs(value))
    return replace(claim, tolerance=tolerance)


def _from_table(
    shop: Shop, path: PathLike, unless_named: tuple[str, ...], own: Mapping[str, Objective]
) -> ClaimedFront:
    table = read_values(path, shop, others=[name for name in own if name in unless_named], unnamed=True)
    names = tuple(own.get(name, name) for name in table.objectives) if table.is_named else unless_named
    if len(names) != len(table.objectives):
        raise InputError(f"{path}: expected a column for each of {', '.join(names)}. Title the columns")
    if not table.is_named:
        notify(f"{path}: no header names the objectives, so the columns are read as {', '.join(names)}")
    claims = [
        Claim(dict(zip(names, values, strict=True)), dict(zip(names, tolerances, strict=True)))
        for values, tolerances in zip(table.values, table.tolerances, strict=True)
    ]
    return ClaimedFront(names, claims)


def _computed(names: tuple[str, ...], row: list[float]) -> Claim:
    values = {name: Fraction(repr(number)) for name, number in zip(names, row, strict=True)}
    return Claim(values, {name: stored_noise(value) for name, value in values.items()})


def _with_schedules(
    shop: Shop, front: ClaimedFront, result: Result, functions: Mapping[str, Objective]
) -> ClaimedFront:
    checker, claims, unsupported = Checker(shop), [], []
    for number, (claim, point) in enumerate(zip(front.claims, result.points, strict=True), 1):
        own = _checked(shop, checker, point.schedule, list(functions.values()))
        if own:
            claim = Claim(claim.values, _widened(claim, own), own)
        if not (own and claim.reached_by(own)):
            unsupported.append(str(number))
        claims.append(claim)
    notes = []
    if unsupported:
        listed = ", ".join(unsupported[:10]) + ", ..." * (len(unsupported) > 10)
        notes.append(
            f"Points whose own schedule breaks a rule or misses their values: {listed}. "
            "The verdicts are on the values; `check` names the faults."
        )
    limits = {functions.get(name, name): limit for name, limit in result.limits.items()}
    return ClaimedFront(front.objectives, claims, limits, result.horizon, tuple(notes))


def _checked(shop: Shop, checker: Checker, given: Schedule, own: Sequence[Objective]) -> Point | None:
    try:
        schedule = Schedule.from_rows(shop, given)
    except InputError:
        return None
    judgement = checker.judge(schedule)
    if not judgement.feasible or any(rule(schedule) for rule in own if isinstance(rule, Violation)):
        return None
    return Point(judgement.values | {name.name: name(schedule) for name in own}, False, schedule)


def _widened(claim: Claim, own: Point) -> Reading:
    """A result file is at full precision, except where its schedule shows that a value was rounded."""
    tolerance = dict(claim.tolerance)
    for name, value in claim.values.items():
        places = next((places for places in range(7) if (value * 10**places).denominator == 1), 0)
        half = Fraction(1, 2 * 10**places)
        if places and tolerance[name] < abs(own.values[name] - value) <= half + _STORED_NOISE:
            tolerance[name] = half + _STORED_NOISE
    return tolerance
