"""paretoshop compare"""

from typing import TYPE_CHECKING, Annotated

import typer

from paretoshop.cli.terminal import say, table, warn

if TYPE_CHECKING:
    from paretoshop.comparing import Comparison


def compare(
    fronts: Annotated[
        list[str],
        typer.Argument(metavar="FRONT...", help="Result files, or tables whose header names the objectives."),
    ],
    reference: Annotated[
        str | None,
        typer.Option(
            "--reference",
            metavar="FRONT",
            help="An exact front, a result with bounds, or a table. Default: the best of all the fronts.",
        ),
    ] = None,
    objectives: Annotated[
        str | None, typer.Option("--objectives", metavar="A,B", help="Compare on these objectives only.")
    ] = None,
    out: Annotated[
        str | None, typer.Option("--out", metavar="FILE", help="Write .json, .csv, .md or .tex.")
    ] = None,
) -> None:
    """Score fronts of one shop: hypervolume, IGD+, epsilon, coverage and more."""
    from paretoshop.comparing import compare
    from paretoshop.reports.comparison_file import require_comparison_output, save_comparison

    if out is not None:
        require_comparison_output(out, inputs=[*fronts, reference])
    comparison = compare(fronts, reference=reference, objectives=objectives)
    if out is not None:
        save_comparison(comparison, out)
    _show(comparison)


def _show(comparison: "Comparison") -> None:
    from paretoshop.fronts.indicators import INDICATORS, LOWER_IS_BETTER

    names, scores = list(comparison.indicators), comparison.indicators.values()
    rows = [
        [indicator, "lower" if indicator in LOWER_IS_BETTER else "higher", *(s[indicator] for s in scores)]
        for indicator in INDICATORS
    ]
    say(table(["indicator", "better", *names], rows))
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
