"""`pick`: one point out of a front."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from paretoshop.front_sources import GivenFront, is_table, read_front, read_fronts
from paretoshop.fronts.choice import cheapest, distances_to_ideal, normalised, weighted_scores
from paretoshop.fronts.dominance import noise
from paretoshop.fronts.gap import optimality_gap, reference_point
from paretoshop.fronts.outputs import require_output
from paretoshop.fronts.result import Point, Result
from paretoshop.fronts.sources import ResultSource, result_from
from paretoshop.instances.checker import Checker
from paretoshop.instances.errors import InputError
from paretoshop.instances.files import PathLike, located
from paretoshop.instances.frames import taking_frames
from paretoshop.instances.numbers import exact, shown
from paretoshop.instances.objectives import known_objectives, objectives_of, require_fields
from paretoshop.instances.schedule import Floats
from paretoshop.planning.tidying import tidied
from paretoshop.reports.ahp import PairwiseSource, ahp_weights, objective_named
from paretoshop.reports.layout import (
    best_row,
    default_row,
    index_of_point,
    late_line,
    lateness_objective,
    lay_out_point,
    measures,
    require_points,
    tardiness_of,
)
from paretoshop.reports.wording import counted, heading, number
from paretoshop.reports.writing import save_result

Rule = Literal["knee", "weights", "ahp", "global_criterion", "point", "best", "punctual"]
Amounts = Mapping[str, float | str]
_CURE = "Pick from the .json file that solve --out writes, which holds every plan"


@dataclass(frozen=True, eq=False)
class Choice:
    """What `pick` chose, and why.

    Attributes:
        point, number: The point, and its place in the front, counting from 1.
        rule, scores: The rule and each point's score. The highest wins with weights, and else the lowest.
        weights, consistency_ratio: Where the rule has them.
        result: Holds this point alone. For a table of values, this and the point's schedule are None.
        notes: How many orders it makes late, and what limits and allowances did.
    """

    point: Point
    number: int
    rule: Rule
    scores: Floats | None
    weights: dict[str, float] | None
    consistency_ratio: float | None
    result: Result
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<Choice: point {self.number} by {self.rule}, {self.point.values}>"


@taking_frames
def pick(
    result: ResultSource,
    *,
    weights: Amounts | None = None,
    ahp: PairwiseSource | None = None,
    global_criterion: bool = False,
    point: int | None = None,
    out: PathLike | None = None,
    best: str | None = None,
    limits: Amounts | None = None,
    allow: Amounts | None = None,
    knee: bool = False,
) -> Choice:
    """Choose a point by a rule, or else the most punctual. docs/reports.md gives the formulas.

    Args:
        result: A result, its file, or a table whose header names objectives.
        weights: By objective. The best weighted score wins.
        ahp: Pairwise comparisons, or their file, from which the weights follow.
        global_criterion: Choose the point nearest to the ideal values.
        point: Choose this point, counting from 1.
        out: A .json file gets the point alone, and any other the whole front with the point chosen.
        best: Choose the best point in this objective, which need not be one of the front's.
        limits: Upper limits on any objectives, which first narrow the front.
        allow: By objective, the most to give up for a tidier plan.
        knee: Choose the knee, which is the default where there are no due dates.
    """
    if sum(rule is not None for rule in (weights, ahp, point, best)) + global_criterion + knee > 1:
        raise InputError(
            "choose by one of best, weights, ahp, global criterion, knee and point, not by several"
        )
    if out is not None:
        require_output(out, inputs=[result, ahp])
    front = front_from(result)
    if front.result is None and (out is not None or allow):
        raise InputError(
            f"{front.name}: a table of values holds no schedule to {'tidy' if allow else 'write'}. {_CURE}"
        )
    names, most = front.objectives or (), _amounts("limits", limits)
    rows = _within(front, most)
    values, shares, ratio, scores = front.values[rows], None, None, np.full(len(front.values), np.nan)
    rule: Rule
    if ahp is not None:
        weights, ratio = ahp_weights(ahp, names)
    if weights is not None:
        shares = _shares(weights, names)
        rule, scores[rows] = (
            "weights" if ahp is None else "ahp",
            weighted_scores(values, np.array([*shares.values()])),
        )
        index = rows[cheapest(-scores[rows], values)]
    elif global_criterion:
        rule, scores[rows] = "global_criterion", distances_to_ideal(values)
        index = rows[cheapest(scores[rows], values)]
    elif point is not None:
        rule, index = "point", index_of_point(point, len(front.values))
        if index not in rows:
            raise InputError(f"point {point} is not within the limits")
    elif best := best or (front.result.stats.get("best") if front.result and not knee else None):
        rule, scores[rows] = "best", _column(front, best)[rows]
        index = rows[best_row(scores[rows], values, names)]
    elif not knee and (tardiness := _tardiness(front)) is not None:
        rule, scores[rows], index = (
            "punctual",
            tardiness[rows],
            rows[default_row(values, names, tardiness[rows])],
        )
    else:
        rule, scores[rows], index = (
            "knee",
            normalised(values).sum(axis=1),
            rows[default_row(values, names, None)],
        )
    notes = [f"{len(rows):,} of the {counted(len(scores), 'point')} keep the limits."] if most else []
    alone: Any = None
    if front.result is None:
        chosen = Point(dict(zip(names, front.values[index].tolist(), strict=True)), False, alone)
    else:
        lay_out_point(front.result, index)  # checks it
        whole = _tidied(front.result, index, _amounts("allow", allow), most, notes) if allow else front.result
        alone, chosen = _alone(whole, index), whole.points[index]
        notes += filter(None, [late_line(whole, index)])
    choice = Choice(
        chosen, index + 1, rule, None if rule == "point" else scores, shares, ratio, alone, tuple(notes)
    )
    if out is not None and front.result:
        save_choice(choice, front.result, out)
    return choice


def front_from(source: ResultSource) -> GivenFront:
    if is_table(source):
        if Path(source).stem.endswith("-dispatch"):
            raise InputError(f"{source}: a dispatch list is one plan, not a front. {_CURE}")
        [front] = read_fronts([(str(source), source)])
        return front.on(
            front.objectives or tuple(f"f{column + 1}" for column in range(front.values.shape[1]))
        )
    result = result_from(source)
    require_points(result)
    return read_front(result, "the result")


def save_choice(choice: Choice, front: Result, path: PathLike) -> list[Path]:
    """A tidied plan is no point of the front, and so is written alone."""
    if require_output(path) == ".json" or choice.point is not front.points[choice.number - 1]:
        return save_result(choice.result, path)
    return save_result(front, path, choice.number)


def _amounts(title: str, given: Amounts | None) -> dict[str, float]:
    with located(title):
        if not isinstance(given, Mapping | None):
            raise InputError('expected amounts by objective, such as {"makespan": 5}')
        return {name: float(exact(amount)) for name, amount in (given or {}).items()}


def _column(front: GivenFront, objective: str) -> Floats:
    names = front.objectives or ()
    if front.result is None and objective not in names and objective in objectives_of(None):
        raise InputError(f"{front.name} has no values of {objective}, only of {', '.join(names)}. {_CURE}")
    if front.result is None or objective in names:
        return front.values[:, names.index(objective_named(objective, names))]
    require_fields(front.result.shop, known_objectives([objective], front.result.shop))
    return measures(front.result, objective)


def _tardiness(front: GivenFront) -> Floats | None:
    if front.result is not None:
        return tardiness_of(front.result)
    name = lateness_objective(front.objectives or ())
    return _column(front, name) if name else None


def _within(front: GivenFront, limits: dict[str, float]) -> list[int]:
    rows = np.arange(len(front.values))
    for name, limit in limits.items():
        column = _column(front, name)[rows]
        if column.min() > limit + noise(limit):
            among = " among those within the other limits" * (len(rows) < len(front.values))
            raise InputError(
                f"no point has {name} at most {shown(limit)}: the least{among} is {shown(column.min())}"
            )
        rows = rows[column <= limit + noise(limit)]
    return list(map(int, rows))


def _tidied(
    result: Result, index: int, allow: dict[str, float], limits: dict[str, float], notes: list[str]
) -> Result:
    """The result with a tidier plan in this point's place."""
    with located("allow"):
        if result.own_objectives:
            raise InputError(
                f"{result.own_objectives[0]} is a function of your own, which a result does not keep"
            )
        require_fields(
            result.shop,
            [name for name in known_objectives(list(allow), result.shop) if name not in result.objectives],
        )
        if min(allow.values()) < 0:
            raise InputError(f"must not be negative, but is {shown(min(allow.values()))}")
    point, values = result.points[index], lay_out_point(result, index).values
    ceilings = {name: values[name] + allow.get(name, 0) for name in (*result.objectives, *allow)}
    for name, limit in [*result.limits.items(), *limits.items()]:
        ceilings[name] = min(ceilings.get(name, limit), limit)
    schedule, gains = tidied(
        point.schedule, {name: float(most + noise(most)) for name, most in ceilings.items()}
    )
    notes += gains
    if schedule is point.schedule:
        return result
    after = Checker(result.shop).judge(schedule).values
    prices = {
        name: after[name] - values[name]
        for name in ceilings
        if after[name] > values[name] + noise(values[name])
    }
    paid = " and ".join(
        f"{number(prices[name], 4)} in {heading(name, result.shop)}" for name in allow if name in prices
    )
    notes.append(f"That costs {paid or 'nothing'}.")
    is_equal = all(abs(after[name] - values[name]) <= noise(values[name]) for name in result.objectives)
    new = (
        replace(point, schedule=schedule)
        if is_equal
        else Point({name: after[name] for name in result.objectives}, False, schedule)
    )
    points = (*result.points[:index], new, *result.points[index + 1 :])
    return replace(
        result, points=points, status=result.status if is_equal else "partial", notes=(*result.notes, *gains)
    )


def _shares(weights: Mapping[str, float | str], objectives: tuple[str, ...]) -> dict[str, float]:
    shares = dict.fromkeys(objectives, 0.0)
    with located("weights"):
        if not isinstance(weights, Mapping):
            raise InputError(f'expected weights by name, such as {{"{objectives[0]}": 2}}')
        for name, given in weights.items():
            objective = objective_named(name, objectives)
            with located(objective):
                shares[objective] = float(exact(given))
                if shares[objective] < 0:
                    raise InputError(f"must not be negative, but is {shown(shares[objective])}")
        if not (total := sum(shares.values())):
            raise InputError("at least one must be above 0")
    return {name: weight / total for name, weight in shares.items()}


def _alone(result: Result, index: int) -> Result:
    """The bounds still hold, but one point out of several is no complete front."""
    if len(result.points) == 1 and result.status == "complete":
        return result
    values = result.values[[index]]
    reference = reference_point(values, result.bounds)
    return replace(
        result,
        points=(result.points[index],),
        status="partial",
        reference=reference,
        gap=None if result.bounds is None else optimality_gap(values, result.bounds, reference),
        notes=(
            *result.notes,
            *[f"This is point {index + 1} of a front of {len(result.points)}."] * (len(result.points) > 1),
        ),
    )
