"""`pick`: one point out of a front."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from paretoshop.fronts.choice import cheapest, distances_to_ideal, knee, normalised, weighted_scores
from paretoshop.fronts.gap import optimality_gap, reference_point
from paretoshop.fronts.outputs import require_output
from paretoshop.fronts.result import Point, Result
from paretoshop.fronts.sources import ResultSource, result_from
from paretoshop.instances.errors import InputError
from paretoshop.instances.files import PathLike, located
from paretoshop.instances.numbers import exact, shown
from paretoshop.instances.schedule import Floats
from paretoshop.reports.ahp import PairwiseSource, ahp_weights, objective_named
from paretoshop.reports.layout import index_of_point, lay_out_point, require_points
from paretoshop.reports.writing import save_result

Rule = Literal["knee", "weights", "ahp", "global_criterion", "point"]


@dataclass(frozen=True, eq=False)
class Choice:
    """What `pick` chose, and why.

    Attributes:
        point, number: The point, and its place in the front, counting from 1.
        rule, scores: The rule and each point's score. The highest wins with weights, and else the lowest.
        weights, consistency_ratio: Where the rule has them.
        result: Holds this point alone.
    """

    point: Point
    number: int
    rule: Rule
    scores: Floats | None
    weights: dict[str, float] | None
    consistency_ratio: float | None
    result: Result

    def __repr__(self) -> str:
        return f"<Choice: point {self.number} by {self.rule}, {self.point.values}>"


def pick(
    result: ResultSource,
    *,
    weights: Mapping[str, float | str] | None = None,
    ahp: PairwiseSource | None = None,
    global_criterion: bool = False,
    point: int | None = None,
    out: PathLike | None = None,
) -> Choice:
    """Choose a point by one of four rules, or else the knee. docs/reports.md gives the formulas.

    Args:
        result: A result, or its file.
        weights: By objective. The best weighted score wins.
        ahp: Pairwise comparisons, or their file, from which the weights follow.
        global_criterion: Choose the point nearest to the ideal values.
        point: Choose this point, counting from 1.
        out: A .json file gets the point alone, and any other the whole front with the point chosen.
    """
    if sum([weights is not None, ahp is not None, global_criterion, point is not None]) > 1:
        raise InputError("choose by one of weights, ahp, global criterion and point, not by several")
    if out is not None:
        require_output(out, inputs=[result, ahp])
    result = result_from(result)
    require_points(result)
    values, shares, ratio = result.values, None, None
    scores: Floats | None
    rule: Rule
    if ahp is not None:
        weights, ratio = ahp_weights(ahp, result.objectives)
    if weights is not None:
        shares = _shares(weights, result.objectives)
        rule = "weights" if ahp is None else "ahp"
        scores = weighted_scores(values, np.array([*shares.values()]))
        index = cheapest(-scores, values)
    elif global_criterion:
        rule, scores = "global_criterion", distances_to_ideal(values)
        index = cheapest(scores, values)
    elif point is not None:
        rule, scores, index = "point", None, index_of_point(point, len(values))
    else:
        rule, scores, index = "knee", normalised(values).sum(axis=1), knee(values)
    lay_out_point(result, index)  # checks it
    choice = Choice(result.points[index], index + 1, rule, scores, shares, ratio, _alone(result, index))
    if out is not None:
        save_choice(choice, result, out)
    return choice


def save_choice(choice: Choice, front: Result, path: PathLike) -> list[Path]:
    if require_output(path) == ".json":
        return save_result(choice.result, path)
    return save_result(front, path, choice.number)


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
    if len(result.points) == 1:
        return result
    values = result.values[[index]]
    reference = reference_point(values, result.bounds)
    return replace(
        result,
        points=(result.points[index],),
        status="partial",
        reference=reference,
        gap=None if result.bounds is None else optimality_gap(values, result.bounds, reference),
        notes=(*result.notes, f"This is point {index + 1} of a front of {len(result.points)}."),
    )
