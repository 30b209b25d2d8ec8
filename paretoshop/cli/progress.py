"""The line that shows a running search."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import paretoshop as ps
from paretoshop.cli.summary import percent
from paretoshop.cli.terminal import console, counted, number


@contextmanager
def live_progress() -> Iterator[Callable[["ps.Progress"], None] | None]:
    """One line that rewrites itself on a terminal, and nothing anywhere else."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield None
        return
    from rich import live, spinner, text

    # The clock stands still during a compilation, so something else has to move.
    line = spinner.Spinner("line", text.Text("Reading the shop"))
    with live.Live(line, console=console(), transient=True):
        yield lambda progress: line.update(text=text.Text(progress_line(progress)))


def progress_line(progress: "ps.Progress") -> str:
    values = progress.values
    parts = [
        f"{progress.seconds:5.1f} s",
        f"best {number(values.item())}" if values.size == 1 else counted(len(values), "point"),
        f"gap {percent(progress.gap)}" if progress.gap else "",
        f"{progress.evaluations:,} schedules tried" if progress.evaluations else "",
        progress.activity,
    ]
    return "   ".join(filter(None, parts))
