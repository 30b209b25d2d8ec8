"""The line that shows a running search."""

import sys
from typing import Self

from rich.live import Live
from rich.spinner import Spinner
from rich.text import Text

from paretoshop.cli.summary import percent
from paretoshop.cli.terminal import console, counted, number
from paretoshop.fronts.conclusion import Progress


class LiveProgress:
    """One line that rewrites itself on a terminal, and nothing anywhere else."""

    def __init__(self) -> None:
        # The clock stands still during a compilation, so something else has to move.
        self._spinner = Spinner("line", Text("Reading the shop"))
        self.visible = sys.stderr is not None and sys.stderr.isatty()
        self._live = Live(self._spinner, console=console(), transient=True) if self.visible else None

    def __enter__(self) -> Self:
        if self._live:
            self._live.start(refresh=True)
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def show(self, progress: Progress) -> None:
        self._spinner.update(text=Text(progress_line(progress)))

    def close(self) -> None:
        if self._live:
            self._live.stop()


def progress_line(progress: Progress) -> str:
    values = progress.values
    parts = [
        f"{progress.seconds:5.1f} s",
        f"best {number(values.item())}" if values.size == 1 else counted(len(values), "point"),
        f"gap {percent(progress.gap)}" if progress.gap else "",
        f"{progress.evaluations:,} schedules tried" if progress.evaluations else "",
        progress.activity,
    ]
    return "   ".join(filter(None, parts))
