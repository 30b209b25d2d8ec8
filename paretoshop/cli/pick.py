"""`paretoshop pick`."""

from typing import TYPE_CHECKING, Annotated

import typer

from paretoshop.cli.options import ResultArgument, pairs
from paretoshop.cli.terminal import say, table, warn
from paretoshop.reports.wording import within_limits

if TYPE_CHECKING:
    from paretoshop.fronts.result import Result
    from paretoshop.reports.picking import Choice


def pick(
    result: ResultArgument,
    weights: Annotated[
        list[str] | None, typer.Option(metavar="A=0.5,B=0.5", help="Choose the best weighted score.")
    ] = None,
    ahp: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Take the weights from a table of pairwise comparisons."),
    ] = None,
    global_criterion: Annotated[
        bool, typer.Option("--global-criterion", help="Choose the point nearest to the ideal values.")
    ] = False,
    point: Annotated[
        int | None, typer.Option(metavar="N", help="Choose this point, counting from 1.")
    ] = None,
    out: Annotated[
        str | None,
        typer.Option(
            metavar="FILE", help="Write the point alone (.json), or a report on it (.xlsx, .html, ...)."
        ),
    ] = None,
) -> None:
    """Choose one point of a front. The default is the knee."""
    from paretoshop.outputs import require_output, saved_result
    from paretoshop.reports.picking import pick as pick_point
    from paretoshop.reports.picking import save_choice

    if out is not None:
        require_output(out, inputs=[result, ahp])
    front, given = saved_result(result), pairs("--weights", weights) if weights else None
    choice = pick_point(front, weights=given, ahp=ahp, global_criterion=global_criterion, point=point)
    _show(choice, front)
    if out is not None:
        warn(f"Wrote {' and '.join(map(str, save_choice(choice, front, out)))}")


def _show(choice: "Choice", front: "Result") -> None:
    from paretoshop.cli.summary import heading

    proof = f", proven optimal{within_limits(front)}" * choice.point.proven
    say(f"point {choice.number} of {len(front.points)}{_reason(choice)}{proof}", style="bold")
    say()
    columns: dict[str, list[object]] = {
        "objective": [heading(name, front.shop) for name in front.objectives],
        "value": front.values[choice.number - 1].tolist(),
        "best": front.values.min(axis=0).tolist(),
        "worst": front.values.max(axis=0).tolist(),
    }
    if choice.weights:
        columns["weight"] = [f"{weight:.3f}" for weight in choice.weights.values()]
    say(table(list(columns), zip(*columns.values(), strict=True)))
    if choice.consistency_ratio is not None:
        say()
        say(f"consistency ratio {choice.consistency_ratio:.3f} (up to 0.1 is acceptable)")


def _reason(choice: "Choice") -> str:
    if choice.scores is None:
        return ""
    if choice.rule == "knee":
        return ": the knee"
    name = "weighted score" if choice.weights else "global criterion"
    return f": {name} {choice.scores[choice.number - 1]:.4g}"
