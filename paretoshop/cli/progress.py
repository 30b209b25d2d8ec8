"""The line that shows a running search."""

import sys
from typing import Self

from paretoshop.cli.summary import percent
from paretoshop.cli.terminal import console, counted, number
from paretoshop.fronts.conclusion import Progress


class LiveProgress:
    """One line that rewrites itself on a terminal, and nothing anywhere else."""

    def __init__(self) -> None:
        self._live = None
        if sys.stderr is not None and sys.stderr.isatty():
            from rich.live import Live

            self._live = Live(console=console(), auto_refresh=False, transient=True)

    def __enter__(self) -> Self:
        if self._live:
            self._live.start()
            self._draw("Reading the shop")
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def visible(self) -> bool:
        return self._live is not None

    def show(self, progress: Progress) -> None:
        self._draw(progress_line(progress))

    def close(self) -> None:
        if self._live:
            self._live.stop()

    def _draw(self, line: str) -> None:
        from rich.text import Text

        if self._live:
            self._live.update(Text(line, no_wrap=True, overflow="ellipsis"), refresh=True)


def progress_line(progress: Progress) -> str:
    values = progress.values
    parts = [
        f"{progress.seconds:5.1f} s",
        f"best {number(values.item())}" if values.size == 1 else counted(len(values), "point"),
        "" if progress.gap is None else f"gap {percent(progress.gap)}",
        f"{progress.evaluations:,} schedules tried" if progress.evaluations else "",
        progress.activity,
    ]
    return "   ".join(filter(None, parts))
