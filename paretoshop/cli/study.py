"""paretoshop study"""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

import paretoshop as ps
from paretoshop.cli import status
from paretoshop.cli.options import Scheduler, option
from paretoshop.cli.terminal import console, counted, say, table, warn


def study(
    plan: Annotated[str, typer.Argument(metavar="PLAN.toml", help="The shops, methods and seeds to run.")],
    out: Annotated[str, option("FOLDER", "Where runs, tables and figures go.")],
    data: Annotated[
        str | None, option("FOLDER", "Where the shops' files are. Default: beside the plan.")
    ] = None,
    workers: Annotated[
        int | None, option("N", "How many runs at once. Default: what the cores allow.")
    ] = None,
    scheduler: Scheduler = None,
) -> None:
    """Run methods × shops × seeds, with statistics. The same command resumes a stopped study."""
    from paretoshop.reports.study_report import overview

    try:
        with _progress() as show:
            done = ps.study(plan, out, data=data, workers=workers, scheduler=scheduler, progress=show)
    except KeyboardInterrupt:
        warn(f"Interrupted. The finished runs are in {out}, and the same command resumes the study.")
        raise typer.Exit(status.INTERRUPTED) from None
    if rows := overview(done):
        say(table(list(rows[0]), [list(row.values()) for row in rows]))
    say(f"\nMeans of {counted(len(done.tables['runs']), 'run')}. More is in {done.folder / 'report.md'}.")
    if failures := done.tables["failures"]:
        warn(f"{counted(len(failures), 'run')} failed. The same command tries them again.")
        raise typer.Exit(status.REFUTED)


@contextmanager
def _progress() -> Iterator[Callable[["ps.StudyProgress"], None]]:
    """A bar on a terminal, and a line for each run in a log."""
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn, TimeRemainingColumn

    live = sys.stderr is not None and sys.stderr.isatty()
    columns = (BarColumn(), MofNCompleteColumn(), "runs", TimeElapsedColumn(), TimeRemainingColumn())
    with Progress(*columns, console=console(), transient=True, disable=not live) as bar:
        task = bar.add_task("", total=None)

        def show(progress: "ps.StudyProgress") -> None:
            bar.update(task, total=progress.total, completed=progress.done)
            count = f"[{progress.done}/{progress.total}]"
            if progress.error:
                warn(f"{count} {progress.latest} failed: {progress.error}")
            elif not progress.latest and progress.done:
                warn(f"{count} runs are stored already")
            elif progress.latest and not live:
                warn(f"{count} {progress.latest}")

        yield show
