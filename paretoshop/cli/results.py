"""The commands that work on fronts that are found already."""

from functools import partial
from typing import Annotated

import typer

import paretoshop as ps
from paretoshop.cli.options import ResultArgument, option, pairs
from paretoshop.cli.terminal import say, say_written, table, warn
from paretoshop.fronts.outputs import require_output, write_output
from paretoshop.reports.wording import heading, within_limits


def pick(
    result: ResultArgument,
    weights: Annotated[list[str] | None, option("A=0.5,B=0.5", "Choose the best weighted score.")] = None,
    ahp: Annotated[
        str | None, option("FILE", "Take the weights from a table of pairwise comparisons.")
    ] = None,
    global_criterion: Annotated[
        bool, typer.Option("--global-criterion", help="Choose the point nearest to the ideal values.")
    ] = False,
    point: Annotated[int | None, option("N", "Choose this point, counting from 1.")] = None,
    out: Annotated[
        str | None, option("FILE", "Write the point alone (.json), or a report on it (.xlsx, .html, ...).")
    ] = None,
) -> None:
    """Choose one point of a front. The default is the knee."""
    from paretoshop.reports.picking import save_choice

    if out is not None:
        require_output(out, inputs=[result, ahp])
    front, given = ps.read_result(result), pairs("--weights", weights) if weights else None
    choice = ps.pick(front, weights=given, ahp=ahp, global_criterion=global_criterion, point=point)
    _show_choice(choice, front)
    if out is not None:
        say_written(save_choice(choice, front, out))


def _show_choice(choice: "ps.Choice", front: "ps.Result") -> None:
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


def _reason(choice: "ps.Choice") -> str:
    if choice.scores is None:
        return ""
    if choice.rule == "knee":
        return ": the knee"
    name = "weighted score" if choice.weights else "global criterion"
    return f": {name} {choice.scores[choice.number - 1]:.4g}"


def report(
    result: ResultArgument,
    out: Annotated[
        str, option("FILE", "A page (.html), tables (.xlsx, .csv, .tsv) or a figure (.png, .svg, .pdf).")
    ],
    point: Annotated[
        int | None, option("N", "The point to show, counting from 1. Default: the knee.")
    ] = None,
) -> None:
    """Turn a result into an interactive page, dispatch lists or a figure."""
    say_written(ps.report(result, out, point=point))


def compare(
    fronts: Annotated[
        list[str],
        typer.Argument(metavar="FRONT...", help="Result files, or tables whose header names the objectives."),
    ],
    reference: Annotated[
        str | None,
        option(
            "FRONT", "An exact front, a result with bounds, or a table. Default: the best of all the fronts."
        ),
    ] = None,
    objectives: Annotated[str | None, option("A,B", "Compare on these objectives only.")] = None,
    out: Annotated[str | None, option("FILE", "Write .json, .csv, .md or .tex.")] = None,
    reference_point: Annotated[
        list[str] | None, option("A=100,B=50", "For the hypervolume. Default: just beyond the worst values.")
    ] = None,
) -> None:
    """Score fronts of one shop: hypervolume, IGD+, epsilon, coverage and more."""
    from paretoshop.comparing import save_comparison
    from paretoshop.reports.text_tables import TABLE_EXTENSIONS

    if out is not None:
        require_output(out, (".json", *TABLE_EXTENSIONS), inputs=[*fronts, reference])
    corner = pairs("--reference-point", reference_point) if reference_point else None
    comparison = ps.compare(fronts, reference=reference, objectives=objectives, reference_point=corner)
    if out is not None:
        write_output(partial(save_comparison, comparison), out)
    _show_comparison(comparison)


def _show_comparison(comparison: "ps.Comparison") -> None:
    from paretoshop.fronts.indicators import INDICATORS, LOWER_IS_BETTER

    names, scores = list(comparison.indicators), comparison.with_seeds.values()
    rows = [
        [indicator, "lower" if indicator in LOWER_IS_BETTER else "higher", *(s[indicator] for s in scores)]
        for indicator in INDICATORS
    ]
    say(table(["indicator", "better", *comparison.with_seeds], rows))
    if len(names) > 1:
        say("\nCoverage: the share of the column's points that the row matches or dominates")
        say(table(["", *names], [[name, *shares.values()] for name, shares in comparison.coverage.items()]))
    say(f"\nMeasured against the {comparison.against}, with this normalisation and reference point")
    scales = [
        [name, *ends, comparison.reference_point[name]] for name, ends in comparison.normalisation.items()
    ]
    say(table(["objective", "0 at", "1 at", "reference point"], scales))
    for note in comparison.notes:
        warn(f"note: {note}")
