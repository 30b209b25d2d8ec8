"""The commands that work on fronts that are found already."""

from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

import paretoshop as ps
from paretoshop.cli.options import Best, ResultArgument, option, pairs
from paretoshop.cli.summary import tell_plan_shown
from paretoshop.cli.terminal import say, say_written, table, warn
from paretoshop.fronts.outputs import REPORT_FORMATS, require_output, write_output
from paretoshop.reports.wording import heading, with_unit, within_limits

if TYPE_CHECKING:
    from paretoshop.front_sources import GivenFront


def pick(
    result: Annotated[
        str, typer.Argument(metavar="RESULT", help="A result file, or a table whose header names objectives.")
    ],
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
    best: Best = None,
    limits: Annotated[
        list[str] | None, option("B=100", "First narrow the front by this. May be repeated.", "--limit")
    ] = None,
    allow: Annotated[
        list[str] | None, option("B=5", "Give up at most this for a tidier plan. May be repeated.")
    ] = None,
    knee: Annotated[
        bool, typer.Option("--knee", help="Choose the point beyond which a small gain costs much.")
    ] = False,
) -> None:
    """Choose one point of a front. The default is the most punctual or, with no due dates, the knee."""
    from paretoshop.reports.picking import front_from, save_choice

    if out is not None:
        require_output(out, inputs=[result, ahp])
    front = front_from(result)
    choice = ps.pick(
        front.result or result,
        weights=pairs("--weights", weights) if weights else None,
        ahp=ahp,
        global_criterion=global_criterion,
        point=point,
        best=best,
        knee=knee,
        limits=pairs("--limit", limits),
        allow=pairs("--allow", allow),
        out=None if front.result else out,
    )
    _show_choice(choice, front, best)
    if out is not None and front.result:
        say_written(save_choice(choice, front.result, out))


def _show_choice(choice: "ps.Choice", front: "GivenFront", best: str | None) -> None:
    result, names = front.result, front.objectives or ()
    proof = f", proven optimal{within_limits(result)}" if result and choice.point.proven else ""
    reason = (
        f": the best in {best or (result and result.stats['best'])}"
        if choice.rule == "best"
        else _reason(choice)
    )
    say(f"point {choice.number} of {len(front.values)}{reason}{proof}", style="bold")
    say()
    columns: dict[str, list[object]] = {
        "objective": [
            heading(name, result.shop) if result else with_unit(name, front.units.get(name)) for name in names
        ],
        "value": [float(choice.point.values[name]) for name in names],
        "best": front.values.min(axis=0).tolist(),
        "worst": front.values.max(axis=0).tolist(),
    }
    if choice.weights:
        columns["weight"] = [f"{weight:.3f}" for weight in choice.weights.values()]
    say(table(list(columns), zip(*columns.values(), strict=True)))
    if choice.notes:
        say("\n" + "\n".join(choice.notes))
    if choice.consistency_ratio is not None:
        say()
        say(f"consistency ratio {choice.consistency_ratio:.3f} (up to 0.1 is acceptable)")


def _reason(choice: "ps.Choice") -> str:
    if choice.rule in ("knee", "punctual"):
        return ": the knee" if choice.rule == "knee" else ": the most punctual"
    if choice.scores is None:
        return ""
    name = "weighted score" if choice.weights else "global criterion"
    return f": {name} {choice.scores[choice.number - 1]:.4g}"


def report(
    result: ResultArgument,
    out: Annotated[
        str, option("FILE", "A page (.html), tables (.xlsx, .csv, .tsv) or a figure (.png, .svg, .pdf).")
    ],
    point: Annotated[
        int | None,
        option("N", "The point to show, counting from 1. Default: the most punctual, or else the knee."),
    ] = None,
    best: Best = None,
) -> None:
    """Turn a result into an interactive page, dispatch lists or a figure."""
    require_output(out, REPORT_FORMATS, inputs=[result])
    say_written(ps.report(front := ps.read_result(result), out, point=point, best=best))
    tell_plan_shown(front, out, point, best)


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
    from paretoshop.fronts.indicators import INDICATORS, is_minimised

    names, scores = list(comparison.indicators), comparison.with_seeds.values()
    rows = [
        [indicator, "lower" if is_minimised(indicator) else "higher", *(s[indicator] for s in scores)]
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
